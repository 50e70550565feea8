//! Finding every pair below a bound, by asking for more and more of the smallest.

use super::converge::Outcome;
use crate::api::error::{Error, Result};
use crate::methods::job::Job;

/// The pairs asked for first.
const FIRST_COUNT: usize = 32;

/// The count to begin with, given that many start vectors.
pub(crate) fn first_count(job: Job<'_>, start: usize) -> Result<usize> {
    match job.available() {
        0 => Err(Error::CountOutOfRange { count: 1, available: 0 }),
        available => Ok(FIRST_COUNT.max(start + 1).min(available)),
    }
}

/// The count to ask for next. If there is none, `outcome` is cut down to the answer.
pub(crate) fn next_count(job: Job<'_>, bound: f64, outcome: &mut Outcome) -> Result<Option<usize>> {
    let values = &outcome.pairs.values;
    let below = values.partition_point(|&value| value < bound);
    if outcome.shortfall.is_some() || below < job.wanted || below == job.available() {
        outcome.cuts_cluster = (1..values.len()).contains(&below)
            && values[below] - values[below - 1] <= 4.0 * job.convergence.accuracy(values[below]);
        outcome.residuals.truncate(below);
        outcome.pairs.truncate(below)?;
        return Ok(None);
    }
    // The density of the upper half predicts the rest, within reason.
    let (middle, last) = (values[below / 2], values[below - 1]);
    let growth = (1.1 + 0.6 * (bound - last) / (last - middle)).clamp(1.25, 8.0);
    Ok(Some(((below as f64 * growth) as usize).clamp(below + 1, job.available())))
}
