//! Results for people.

use std::io::{self, Write};

use hier_eig::{Approximation, Check, Report, Solution};

use super::digits::like_zero;
use super::levels::write_work;
use super::words::{bound, count, scientific};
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
        writeln!(out, "  {:10}{second}", reading.second_flag)?;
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
        let second = if reading.second_flag == "mass" { 'M' } else { 'G' };
        writeln!(out, "  residual  ‖Ax − λ{second}x‖ ≤ {worst:.1e}{remark}")?;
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
    notes(reading, solution).iter().try_for_each(|note| writeln!(out, "  note      {note}"))?;
    write_work(out, levels)?;
    write_pairs(out, solution, all)
}

fn notes(reading: &Reading, solution: &Solution) -> Vec<String> {
    let mut notes = Vec::new();
    if solution.cuts_cluster {
        notes.push(
            "the next eigenvalue equals the last, so the result cuts through a cluster".into(),
        );
    }
    if let zeros @ 1.. = like_zero(solution).count() {
        notes.push(format!("{} cannot be told from zero", count(zeros, "eigenvalue")));
    }
    if let rows @ 1.. = solution.report.empty_rows {
        notes.push(format!("left out {} with no entry in either matrix", count(rows, "row")));
    }
    if reading.asymmetry > 0.0 {
        notes.push(format!(
            "mirrored entries differed by {:.1e}, as in single precision, and were averaged",
            reading.asymmetry
        ));
    }
    notes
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
    writeln!(
        out,
        "\n{:>7}  {:>20}  {:>11}  {:>9}",
        "pair", "eigenvalue", "error bound", "residual"
    )?;
    for i in 0..k {
        if !hidden.contains(&i) {
            writeln!(
                out,
                "{:>7}  {:>20}  {:>11}  {:>9}",
                solution.positions[i] + 1,
                scientific(solution.eigenvalues[i], 11),
                bound(solution.error_bounds[i]),
                scientific(solution.residuals[i], 1)
            )?;
        } else if i == hidden.start {
            writeln!(out, "{:>7}  {} more; --all lists them", "...", hidden.len())?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_partial_result_keeps_its_numbers_and_no_bound_is_rounded_down() {
        let mut partial = Solution::default();
        (partial.eigenvalues, partial.positions) = (vec![2.0, 7.0], vec![1, 6]);
        (partial.error_bounds, partial.residuals) = (vec![1.049e-9, 3e-9], vec![1e-10; 2]);
        let mut table = Vec::new();
        write_pairs(&mut table, &partial, false).unwrap();
        let table = String::from_utf8(table).unwrap();
        let rows: Vec<Vec<_>> =
            table.lines().skip(2).map(|row| row.split_whitespace().collect()).collect();
        assert_eq!([rows[0][0], rows[1][0], rows[0][2]], ["2", "7", "1.1e-09"]);
    }
}
