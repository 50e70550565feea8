//! Results for programs. Keys are only ever added.

use std::io::{self, Write};

use hier_eig::{Calls, Error, Level, LevelSummary, Shortfall, Solution, Work};
use serde_json::{Map, Value, json};

use crate::input::Vertices;
use crate::source::Reading;

pub fn write_solution(
    out: &mut dyn Write,
    reading: &Reading,
    solution: &Solution,
    error: Option<&Error>,
) -> io::Result<()> {
    let report = &solution.report;
    let status = match error {
        None if report.approximation.is_some() => "approximate",
        None => "converged",
        Some(Error::Incomplete { shortfall: Shortfall::NotCertified, .. }) => "not_certified",
        Some(Error::Incomplete { shortfall: Shortfall::Cancelled, .. }) => "cancelled",
        Some(_) => "not_converged",
    };
    let phases: Map<_, _> = report
        .phases
        .iter()
        .map(|&(phase, seconds)| (phase.name().into(), seconds.into()))
        .collect();
    let result = json!({
        "status": status,
        "message": error.map(Error::to_string),
        "eigenvalues": solution.eigenvalues,
        "error_bounds": solution.error_bounds,
        "positions": solution.positions,
        "residuals": solution.residuals,
        "check": solution.check.name(),
        "cuts_cluster": solution.cuts_cluster,
        "method": report.method.name(),
        "reason": report.reason,
        "seconds": report.seconds,
        "phases": phases,
        "iterations": report.iterations,
        "approximation": report.approximation.as_ref().map(|it| json!({ "level": it.level, "bound": it.bound, "shift": it.shift })),
        "levels": report.levels.iter().map(level).collect::<Value>(),
        "inputs": inputs(reading),
        "warnings": reading.warnings,
        "empty_rows": report.empty_rows,
        "asymmetry": reading.asymmetry,
        "vertices": reading.vertices.as_ref().map(|vertices| match vertices {
            Vertices::Numbers(numbers) => json!(numbers),
            Vertices::Names(names) => json!(names),
        }),
    });
    writeln!(out, "{result}")
}

fn inputs(reading: &Reading) -> Value {
    json!({ "matrix": reading.matrix, reading.second_flag: reading.second })
}

fn level(level: &Level) -> Value {
    let mut fields = json!({ "size": level.size, "nnz": level.nnz });
    for (step, done) in [("refinement", &level.refinement), ("extension", &level.extension)] {
        if let Some(done) = done {
            fields[step] = work(done);
        }
    }
    fields
}

fn work(work: &Work) -> Value {
    let calls = |calls: &Calls| json!({ "count": calls.count, "mean": calls.mean, "longest": calls.longest });
    json!({
        "pairs_in": work.pairs_in,
        "pairs_out": work.pairs_out,
        "iterations": work.iterations,
        "accuracy": work.accuracy,
        "b_solves": calls(&work.b_solves),
        "a_solves": calls(&work.a_solves),
        "m_solves": calls(&work.m_solves),
        "main_cost": work.main_cost,
    })
}

pub fn write_decomposition(
    out: &mut dyn Write,
    reading: &Reading,
    levels: &[LevelSummary],
    shift: f64,
    seconds: f64,
) -> io::Result<()> {
    let level = |level: &LevelSummary| {
        json!({
            "size": level.size,
            "nnz": level.nnz,
            "norm": level.norm,
            "mass_nnz": level.mass_nnz,
            "epsilon": level.epsilon,
            "error": level.error,
            "delta": level.delta,
            "mass_condition": level.mass_condition,
            "complement_condition": level.complement_condition,
        })
    };
    let levels: Value = levels.iter().map(level).collect();
    let result =
        json!({ "inputs": inputs(reading), "levels": levels, "shift": shift, "seconds": seconds });
    writeln!(out, "{result}")
}
