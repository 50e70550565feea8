//! The paper's tables: the levels of a decomposition, and the work done on each.

use std::io::{self, Write};

use hier_eig::{Calls, Level, LevelSummary, Work};

use super::words::{count, scientific};
use crate::source::Reading;

const ABSENT: &str = "-";

/// Table 2.
pub fn write_decomposition(
    out: &mut dyn Write,
    name: &str,
    reading: &Reading,
    levels: &[LevelSummary],
    shift: f64,
    seconds: f64,
) -> io::Result<()> {
    let depth = count(levels.len().saturating_sub(1), "coarse level");
    writeln!(out, "{name}: {depth} in {seconds:.2} s")?;
    writeln!(out, "Read as {}.", reading.matrix)?;
    if shift != 0.0 {
        writeln!(out, "The levels are those of A − σM, with σ = {shift:e}.")?;
    }
    let real = |value: Option<f64>| value.map_or(ABSENT.into(), |value| scientific(value, 2));
    let row = |(k, level): (usize, &LevelSummary)| {
        [
            k.to_string(),
            level.size.to_string(),
            level.nnz.to_string(),
            level.mass_nnz.map_or(ABSENT.into(), |nnz| nnz.to_string()),
            real(Some(level.norm)),
            real(level.mass_condition),
            real(level.complement_condition),
            real(level.epsilon),
            real(level.error),
        ]
    };
    let titles = ["level", "size", "nnz(A)", "nnz(M)", "‖A‖", "κ(M)", "κ(B)", "ε", "‖A⁻¹ − Θ‖"];
    write_table(out, titles, levels.iter().enumerate().map(row).collect())
}

/// Tables 4 to 6, from coarse to fine as the work was done; nothing if there was none.
pub fn write_work(out: &mut dyn Write, levels: &[Level]) -> io::Result<()> {
    let calls = |calls: &Calls| match calls.count {
        0 => ABSENT.into(),
        count => format!("{count} × {:.1} ({})", calls.mean, calls.longest),
    };
    let row = |k: usize, step: &str, work: &Work| {
        [
            k.to_string(),
            step.into(),
            format!("{} > {}", work.pairs_in, work.pairs_out),
            work.iterations.to_string(),
            calls(&work.b_solves),
            calls(&work.a_solves),
            calls(&work.m_solves),
            scientific(work.main_cost, 2),
        ]
    };
    let (mut rows, mut cost) = (Vec::new(), 0.0);
    for (k, level) in levels.iter().enumerate().rev() {
        for (step, work) in [("refine", &level.refinement), ("extend", &level.extension)] {
            if let Some(work) = work {
                rows.push(row(k, step, work));
                cost += work.main_cost;
            }
        }
    }
    if rows.is_empty() {
        return Ok(());
    }
    let titles =
        ["level", "step", "pairs", "iterations", "CG on B", "PCG on A", "CG on M", "main cost"];
    write_table(out, titles, rows)?;
    writeln!(
        out,
        "  Solves are calls × mean length (longest). The main cost is {cost:.2e}·nnz(A) in all."
    )
}

fn write_table<const N: usize>(
    out: &mut dyn Write,
    titles: [&str; N],
    mut rows: Vec<[String; N]>,
) -> io::Result<()> {
    rows.insert(0, titles.map(String::from));
    let widths: [usize; N] =
        std::array::from_fn(|j| rows.iter().map(|row| row[j].chars().count()).max().unwrap_or(0));
    writeln!(out)?;
    for row in &rows {
        let cells = row.iter().zip(widths).map(|(cell, width)| format!("  {cell:>width$}"));
        writeln!(out, "{}", cells.collect::<String>())?;
    }
    Ok(())
}
