//! The check by counting. By Sylvester's law of inertia, A − σM gains a negative pivot for each
//! eigenvalue that σ passes (Parlett, *The Symmetric Eigenvalue Problem*, section 3.3).

use std::sync::Arc;

use super::cutoff::{Cutoff, Proof, Target, Verdict};
use crate::api::error::Result;
use crate::api::solution::Check;
use crate::kernels::block::Block;
use crate::ldlt::{Analysis, Factor};
use crate::operator::Pairs;

/// Shifts to try before concluding that no factor near the cutoff can be trusted.
const ATTEMPTS: i32 = 8;
/// Rounding errors by which a factor without growth may move an eigenvalue.
const ROUNDINGS: f64 = 8.0;

/// The factors of a pencil, as a means to count its eigenvalues.
#[derive(Clone)]
pub(crate) struct Sylvester {
    pub(crate) analysis: Arc<Analysis>,
    /// The negative pivots that A − σM has even below the spectrum: one for each constraint.
    pub(crate) constraints: usize,
}

/// How far from the shift an eigenvalue must be for rounding not to move it across, if a relative
/// change of ε in the entries moves it by `rounding`.
pub(crate) fn uncertainty(rounding: f64, growth: f64) -> f64 {
    ROUNDINGS * growth * rounding
}

impl Sylvester {
    /// For a pencil that some shift makes positive definite.
    pub(crate) fn definite(analysis: Arc<Analysis>) -> Self {
        Self { analysis, constraints: 0 }
    }

    /// [`Analysis::factorize`], with an inertia that counts only eigenvalues.
    pub(crate) fn factorize(&self, shift: f64) -> Result<Option<Factor>> {
        Ok(self.analysis.factorize(shift)?.map(|factor| self.less_constraints(factor)))
    }

    /// The same for [`Analysis::factorize_stable`].
    pub(crate) fn factorize_stable(&self, shift: f64) -> Result<Option<Factor>> {
        Ok(self.analysis.factorize_stable(shift)?.map(|factor| self.less_constraints(factor)))
    }

    fn less_constraints(&self, mut factor: Factor) -> Factor {
        factor.inertia.below = factor.inertia.below.saturating_sub(self.constraints);
        factor
    }

    /// The factor at `shift`, if that is below the spectrum.
    pub(crate) fn factorize_below(&self, shift: f64) -> Result<Option<Factor>> {
        match self.constraints {
            0 => self.analysis.factorize_definite(shift),
            _ => Ok(self.factorize_stable(shift)?.filter(|factor| factor.inertia.below == 0)),
        }
    }

    /// The eigenvalues whose key is below `level`, and the growth in the factors that say so.
    fn within(&self, target: Target, level: f64, stable: bool) -> Result<Option<(usize, f64)>> {
        let count = |shift: f64| {
            let factorize = if stable { Self::factorize_stable } else { Self::factorize };
            let counted = |factor: Factor| (factor.inertia.below, factor.inertia.growth);
            factorize(self, shift).map(|factor| factor.map(counted))
        };
        match target {
            Target::Lowest => count(level),
            Target::Nearest(_) if level <= 0.0 => Ok(Some((0, 0.0))),
            Target::Nearest(target) => {
                Ok(count(target + level)?.zip(count(target - level)?).and_then(|(upper, lower)| {
                    Some((upper.0.checked_sub(lower.0)?, upper.1.max(lower.1)))
                }))
            }
        }
    }

    /// Counts the eigenvalues up to a gap at the cutoff, and compares with those `deflated` and in
    /// `pairs`. If the cutoff cuts a cluster, the gap is the one before the cluster.
    pub(crate) fn check(&self, deflated: &Pairs, pairs: &Pairs, cutoff: Cutoff) -> Result<Verdict> {
        let Cutoff { target, last, margin, next, rounding } = cutoff;
        let found = || deflated.values.iter().chain(&pairs.values).map(|&value| target.key(value));
        // Where the gap after the last value has failed, it is as good as a cut cluster.
        let retreat_from = if cutoff.cuts_cluster() { 0 } else { ATTEMPTS / 2 };
        for attempt in 0..retreat_from + ATTEMPTS {
            let level = if attempt >= retreat_from {
                last - margin * 4f64.powi((attempt - retreat_from - 1).max(0))
            } else {
                // Close to the last value, because the next is known only from above.
                let gap = next.map_or(1e3 * margin, |next| next - last);
                last + margin.max(gap * (0.11 + 0.07 * f64::from(attempt)))
            };
            let Some((count, growth)) = self.within(target, level, attempt > 0)? else { continue };
            let near = |distance: f64| found().any(|key| (key - level).abs() < distance);
            let uncertainty = uncertainty(rounding, growth);
            if near(uncertainty) {
                continue;
            }
            let expected = found().filter(|&key| key < level).count();
            if count == expected {
                let level = level - uncertainty;
                return Ok(Verdict::Complete(Proof { check: Check::Inertia, level }));
            }
            // A value just above the level may stand for an eigenvalue below it.
            if count > expected && !near(0.5 * margin) {
                return Ok(Verdict::Missing(Block::empty(pairs.vectors.rows())));
            }
        }
        Ok(Verdict::Undecided(
            "no gap near the last eigenvalue is wide enough for a count by inertia to be trusted"
                .into(),
        ))
    }
}
