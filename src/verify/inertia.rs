//! The check by counting: A − σM has as many negative pivots as there are eigenvalues below σ.

use std::sync::Arc;

use super::{Cutoff, Verdict};
use crate::api::error::Result;
use crate::api::solution::Check;
use crate::convergence::ConvergenceTest;
use crate::kernels::block::Block;
use crate::ldlt::{Analysis, Inertia};
use crate::operator::Pairs;

/// Shifts to try before concluding that no factor near the cutoff can be trusted.
const ATTEMPTS: i32 = 8;
/// How far below a cluster the count may go to get clear of rounding, as a share of the cluster's
/// value and in rounding errors. What lies between is not counted.
const RETREAT: (f64, f64) = (1e-3, 1e6);

/// How far from the shift an eigenvalue must be for rounding not to move it across.
pub(crate) fn uncertainty(convergence: &ConvergenceTest, shift: f64, inertia: Inertia) -> f64 {
    8.0 * inertia.growth * convergence.noise(shift)
}

/// Counts the eigenvalues below a gap at the cutoff, and compares with those `deflated` and in `pairs`.
/// If the cutoff cuts a cluster, the gap is the one below the cluster.
pub(crate) fn count(
    analysis: &Arc<Analysis>,
    convergence: &ConvergenceTest,
    deflated: &Pairs,
    pairs: &Pairs,
    cutoff: Cutoff,
) -> Result<Verdict> {
    let found = || deflated.values.iter().chain(&pairs.values);
    for attempt in 0..ATTEMPTS {
        let shift = if cutoff.cuts_cluster() {
            let most =
                (RETREAT.0 * cutoff.last.abs()).max(RETREAT.1 * convergence.noise(cutoff.last));
            let retreat = cutoff.margin * 4f64.powi(attempt);
            if attempt > 1 && retreat > most {
                break;
            }
            cutoff.last - retreat
        } else {
            // Close to the last value, because the next is known only from above.
            let gap = cutoff.next.map_or(1e3 * cutoff.margin, |next| next - cutoff.last);
            cutoff.last + cutoff.margin.max(gap * (0.11 + 0.07 * f64::from(attempt)))
        };
        let Some(factor) = analysis.factorize(shift)? else { continue };
        let near = |distance: f64| found().any(|value| (value - shift).abs() < distance);
        if near(uncertainty(convergence, shift, factor.inertia)) {
            continue;
        }
        let expected = found().filter(|&&value| value < shift).count();
        if factor.inertia.below == expected {
            return Ok(Verdict::Complete(Check::Inertia));
        }
        // A value just above the shift may stand for an eigenvalue below it.
        if factor.inertia.below > expected && !near(0.5 * cutoff.margin) {
            return Ok(Verdict::Missing(Block::empty(pairs.vectors.rows())));
        }
    }
    Ok(Verdict::Undecided(
        "no gap near the last eigenvalue is wide enough for the inertia of A − σM to be trusted"
            .into(),
    ))
}
