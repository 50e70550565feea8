//! Results for programs. Keys are only ever added.

use std::io::{self, Write};

use hier_eig::{Error, Level, Shortfall, Solution};
use serde_json::{Map, Value, json};

pub fn write_solution(
    out: &mut dyn Write,
    solution: &Solution,
    error: Option<&Error>,
) -> io::Result<()> {
    let report = &solution.report;
    let status = match error {
        None => "converged",
        Some(Error::Incomplete { shortfall: Shortfall::NotCertified, .. }) => "not_certified",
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
        "residuals": solution.residuals,
        "check": solution.check.name(),
        "cuts_cluster": solution.cuts_cluster,
        "method": report.method.name(),
        "reason": report.reason,
        "seconds": report.seconds,
        "phases": phases,
        "iterations": report.iterations,
        "levels": report.levels.iter().map(level).collect::<Value>(),
    });
    writeln!(out, "{result}")
}

fn level(level: &Level) -> Value {
    json!({ "size": level.size, "nnz": level.nnz })
}
