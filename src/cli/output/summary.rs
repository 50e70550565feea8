//! Results for people.

use std::io::{self, Write};

use hier_eig::{Approximation, Check, Report, Solution};

use super::levels::write_work;
use super::words::{count, scientific};
use crate::source::Reading;

/// Up to this many pairs are all listed; of more, only the ends.
const SHORT_LIST: usize = 20;
const FIRST_SHOWN: usize = 6;
const LAST_SHOWN: usize = 3;

pub fn write_solution(
    out: &mut dyn Write,
    name: &str,
    reading: &Reading,
    solution: &Solution,
    complete: bool,
    all: bool,
) -> io::Result<()> {
    let Report { method, reason, seconds, levels, .. } = &solution.report;
    let pairs = count(solution.eigenvalues.len(), "eigenpair");
    let verdict = if complete { "" } else { "INCOMPLETE, " };
    writeln!(out, "{name}: {verdict}{pairs} in {seconds:.2} s")?;
    writeln!(out, "  input     {}", reading.matrix)?;
    if let Some(second) = &reading.second {
        writeln!(out, "  mass      {second}")?;
    }
    if let [matrix, coarser @ ..] = &levels[..] {
        writeln!(
            out,
            "  matrix    {}, {}",
            count(matrix.size, "row"),
            count(matrix.nnz, "non-zero")
        )?;
        if !coarser.is_empty() {
            let sizes: Vec<String> = levels.iter().map(|level| level.size.to_string()).collect();
            writeln!(out, "  levels    {}", sizes.join(" > "))?;
        }
    }
    writeln!(out, "  method    {}: {reason}", method.name())?;
    writeln!(out, "  time      {}", phases(&solution.report))?;
    if let Some(worst) = solution.residuals.iter().copied().reduce(f64::max) {
        let is_exact = solution.report.approximation.is_none();
        let remark = if is_exact { "; the tolerance is relative to each λ" } else { "" };
        writeln!(out, "  residual  ‖Ax − λMx‖ ≤ {worst:.1e}{remark}")?;
    }
    if let Some(Approximation { level, bound, shift, .. }) = solution.report.approximation {
        let inverse = if shift == 0.0 {
            "1/λ".into()
        } else {
            format!("1/(λ − σ), with σ = {shift:e},")
        };
        writeln!(
            out,
            "  accuracy  APPROXIMATE, from level {level}: each {inverse} is within {bound:.2e}"
        )?;
    }
    let check = match solution.check {
        Check::Search => "a search from random vectors found no skipped eigenvalue",
        Check::Inertia => "a count by inertia proves that no eigenvalue was skipped",
        Check::FullSpectrum => "every eigenvalue was computed, so none was skipped",
        _ => "none; eigenvalues may have been skipped",
    };
    writeln!(out, "  check     {check}")?;
    if solution.cuts_cluster {
        writeln!(
            out,
            "  note      the next eigenvalue equals the last, so the result cuts through a cluster"
        )?;
    }
    if reading.asymmetry > 0.0 {
        writeln!(
            out,
            "  note      mirrored entries differed by {:.1e}, as in single precision, and were averaged",
            reading.asymmetry
        )?;
    }
    write_work(out, levels)?;
    write_pairs(out, solution, all)
}

fn phases(report: &Report) -> String {
    let phases =
        report.phases.iter().map(|(phase, seconds)| format!("{} {seconds:.2}", phase.name()));
    phases.collect::<Vec<_>>().join(", ")
}

fn write_pairs(out: &mut dyn Write, solution: &Solution, all: bool) -> io::Result<()> {
    let k = solution.eigenvalues.len();
    if k == 0 {
        return Ok(());
    }
    let hidden = if all || k <= SHORT_LIST { 0..0 } else { FIRST_SHOWN..k - LAST_SHOWN };
    writeln!(out, "\n{:>7}  {:>20}  {:>9}", "pair", "eigenvalue", "residual")?;
    for (i, (&value, &residual)) in solution.eigenvalues.iter().zip(&solution.residuals).enumerate()
    {
        if !hidden.contains(&i) {
            writeln!(
                out,
                "{:>7}  {:>20}  {:>9}",
                i + 1,
                scientific(value, 11),
                scientific(residual, 1)
            )?;
        } else if i == hidden.start {
            writeln!(out, "{:>7}  {} more; --all lists them", "...", hidden.len())?;
        }
    }
    Ok(())
}
