//! The selection rule of Lanczos from a shift below the spectrum.

use super::shift::Evidence;
use super::tolerance;
use crate::iterations::lanczos::SelectionRule;
use crate::kernels::simd::LANES;
use crate::methods::job::Job;

/// The lowest `wanted` eigenvalues, of which those in `locked` may have been found already.
pub(crate) struct Lowest<'a> {
    pub(crate) job: Job<'a>,
    pub(crate) locked: &'a [f64],
    pub(crate) shift: f64,
    pub(crate) may_move: bool,
    pub(crate) max_basis: usize,
}

impl Lowest<'_> {
    pub(crate) fn evidence<'e>(&'e self, ranked: &'e [f64]) -> Evidence<'e> {
        Evidence {
            convergence: self.job.convergence,
            shift: self.shift,
            ranked,
            wanted: self.job.wanted,
        }
    }
}

impl SelectionRule for Lowest<'_> {
    fn wanted(&self, ranked: &[f64]) -> usize {
        self.job.entering(self.locked, ranked.iter().map(|theta| self.shift + theta.recip()))
    }

    fn bears_shortcuts(&self) -> bool {
        true
    }

    fn tolerance(&self, theta: f64) -> f64 {
        tolerance(self.job.convergence, self.shift, theta)
    }

    fn misplaced(&self, ranked: &[f64]) -> bool {
        let (evidence, tried) = (self.evidence(ranked), ranked.len() + LANES > self.max_basis);
        self.may_move && evidence.too_close().or(evidence.too_far(tried)).is_some()
    }
}
