//! The Laplacian D − W of a graph with weights W, whose row sums are D.

use super::assemble::Lower;
use super::entries::Entries;
use super::fault::Fault;
use super::limits::filled;
use super::number::{Complex, show};

/// Refuses a `weight` that entry `at` cannot have. A loop may have any, since it cancels out.
pub fn check_weight(entries: &Entries, at: usize, weight: Complex) -> Result<(), Fault> {
    let [row, column] = entries.places()[at];
    let cause = match weight {
        _ if row == column => return Ok(()),
        Complex { re: 0.0.., im: 0.0 } => return Ok(()),
        Complex { im: 0.0, .. } => "negative",
        _ => "complex",
    };
    let cause = format!(
        "the weight {} is {cause}; if this is already a Laplacian, leave out --laplacian",
        show(weight)
    );
    Err(Fault::at(entries.line(at), cause))
}

pub fn laplacian(weights: &Lower) -> Result<Lower, Fault> {
    let n = weights.order();
    let edges = |i: usize| {
        let row = weights.starts[i]..weights.starts[i + 1];
        let entries = row.map(|at| (weights.columns[at], weights.values[at]));
        entries.filter(move |&(j, _)| j as usize != i)
    };
    let mut degrees = filled(0.0, n)?;
    for i in 0..n {
        for (j, weight) in edges(i) {
            degrees[i] += weight;
            degrees[j as usize] += weight;
        }
    }
    if !degrees.iter().all(|degree: &f64| degree.is_finite()) {
        return Err(Fault::File("the weights at a vertex overflow when summed".into()));
    }

    let asymmetry = weights.asymmetry;
    let mut lower = Lower { starts: filled(0, n + 1)?, asymmetry, ..Lower::default() };
    lower.columns.try_reserve_exact(weights.values.len() + n)?;
    lower.values.try_reserve_exact(weights.values.len() + n)?;
    for (i, &degree) in degrees.iter().enumerate() {
        let diagonal = (degree != 0.0).then_some((i as u32, degree));
        for (j, value) in edges(i).map(|(j, weight)| (j, -weight)).chain(diagonal) {
            lower.columns.push(j);
            lower.values.push(value);
        }
        lower.starts[i + 1] = lower.values.len();
    }
    Ok(lower)
}
