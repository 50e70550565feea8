//! The check by counting: A − σM has as many negative pivots as there are eigenvalues below σ.

use std::sync::Arc;

use super::{Contract, Edge, Verdict};
use crate::error::Result;
use crate::factor::{Analysis, Inertia};
use crate::kernels::block::Block;
use crate::operator::Pairs;
use crate::solution::Check;

/// Shifts to try before concluding that no factor near the edge can be trusted.
const ATTEMPTS: i32 = 8;
/// How far below a cluster the count may go to get clear of rounding, as a share of the cluster's
/// value and in rounding errors. What lies between is not counted.
const RETREAT: (f64, f64) = (1e-3, 1e6);

/// How far from the shift an eigenvalue must be for rounding not to move it across.
pub(crate) fn uncertainty(contract: &Contract, shift: f64, inertia: Inertia) -> f64 {
    8.0 * inertia.growth * contract.noise(shift)
}

/// Counts the eigenvalues below a gap at the edge, and compares with those `known` and in `pairs`.
/// If the edge cuts a cluster, the gap is the one below the cluster.
pub(crate) fn count(
    analysis: &Arc<Analysis>,
    contract: &Contract,
    known: &Pairs,
    pairs: &Pairs,
    edge: Edge,
) -> Result<Verdict> {
    let found = || known.values.iter().chain(&pairs.values);
    for attempt in 0..ATTEMPTS {
        let shift = if edge.cuts_cluster() {
            let most = (RETREAT.0 * edge.last.abs()).max(RETREAT.1 * contract.noise(edge.last));
            let retreat = edge.margin * 4f64.powi(attempt);
            if attempt > 1 && retreat > most {
                break;
            }
            edge.last - retreat
        } else {
            // Close to the last value, because the next is known only from above.
            let gap = edge.next.map_or(1e3 * edge.margin, |next| next - edge.last);
            edge.last + edge.margin.max(gap * (0.11 + 0.07 * f64::from(attempt)))
        };
        let Some(factor) = analysis.factorize(shift)? else { continue };
        let near = |distance: f64| found().any(|value| (value - shift).abs() < distance);
        if near(uncertainty(contract, shift, factor.inertia)) {
            continue;
        }
        let expected = found().filter(|&&value| value < shift).count();
        if factor.inertia.below == expected {
            return Ok(Verdict::Complete(Check::Inertia));
        }
        // A value just above the shift may stand for an eigenvalue below it.
        if factor.inertia.below > expected && !near(0.5 * edge.margin) {
            return Ok(Verdict::Missing(Block::empty(pairs.vectors.rows())));
        }
    }
    Ok(Verdict::Undecided(
        "no gap near the last eigenvalue is wide enough for the inertia of A − σM to be trusted"
            .into(),
    ))
}
