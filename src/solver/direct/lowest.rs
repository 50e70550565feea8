//! The goal of Lanczos from a shift below the spectrum.

use super::shift::Evidence;
use super::tolerance;
use crate::extend::Goal;
use crate::kernels::simd::LANES;
use crate::solver::driver::Job;

/// The lowest `wanted` eigenvalues, of which those in `held` may have been found already.
pub(super) struct Lowest<'a> {
    pub(super) job: Job<'a>,
    pub(super) held: &'a [f64],
    pub(super) shift: f64,
    pub(super) may_move: bool,
    pub(super) max_basis: usize,
}

impl Lowest<'_> {
    pub(super) fn evidence<'e>(&'e self, ranked: &'e [f64]) -> Evidence<'e> {
        Evidence { contract: self.job.contract, shift: self.shift, ranked, wanted: self.job.wanted }
    }
}

impl Goal for Lowest<'_> {
    fn wanted(&self, ranked: &[f64]) -> usize {
        let place = |(j, theta): (usize, &f64)| {
            let value = self.shift + theta.recip();
            j + self.held.partition_point(|&held| held <= value + self.job.contract.accuracy(value))
        };
        let entering = ranked
            .iter()
            .enumerate()
            .map(place)
            .take_while(|&place| place < self.job.wanted)
            .count();
        entering.max(self.job.wanted.saturating_sub(self.held.len())).max(1)
    }

    fn bears_shortcuts(&self) -> bool {
        true
    }

    fn tolerance(&self, theta: f64) -> f64 {
        tolerance(self.job.contract, self.shift, theta)
    }

    fn misplaced(&self, ranked: &[f64]) -> bool {
        let (evidence, tried) = (self.evidence(ranked), ranked.len() + LANES > self.max_basis);
        self.may_move && evidence.too_close().or(evidence.too_far(tried)).is_some()
    }
}
