//! One shift amid the wanted eigenvalues.
//!
//! Lanczos then converges at both ends of the transform's spectrum, and needs a third to a half
//! fewer vectors than from below. That can repay a second factorisation.

use faer::Mat;

use super::cost::Strategy;
use super::transform::ShiftInverted;
use super::{cost, null_space, tolerance, uninvert};
use crate::api::error::Result;
use crate::api::solution::Phase;
use crate::convergence::ConvergenceTest;
use crate::iterations::lanczos::{BlockLanczos, SelectionRule};
use crate::kernels::block::{Block, Panel};
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
use crate::kernels::tall;
use crate::ldlt::Factor;
use crate::methods::job::Job;
use crate::operator::{Operator, Pairs, Pending};

/// The lowest `wanted` eigenvalues, of which inertia has shown `below` to lie under `shift`.
struct Around<'a> {
    convergence: &'a ConvergenceTest,
    shift: f64,
    /// A shift below the spectrum.
    base: f64,
    below: usize,
    wanted: usize,
}

impl SelectionRule for Around<'_> {
    fn rank(&self, values: &[f64]) -> Vec<usize> {
        // A negative θ near zero is on its way down, or rounding.
        let real = |theta: &&f64| **theta * (self.base - self.shift) > 0.5;
        let below = values.iter().take(self.below).take_while(real).count();
        (0..below).rev().chain((below..values.len()).rev()).collect()
    }

    fn wanted(&self, _: &[f64]) -> usize {
        self.wanted
    }

    fn first_look(&self, _: usize) -> usize {
        cost::lowest_basis(self.wanted, self.below as f64 / self.wanted as f64)
    }

    fn next_look(&self, missing: usize) -> usize {
        cost::further_basis(missing)
    }

    fn bears_shortcuts(&self) -> bool {
        true
    }

    fn tolerance(&self, theta: f64) -> f64 {
        tolerance(self.convergence, self.shift, theta)
    }
}

/// The wanted pairs from a `factor` amid them, unless Lanczos stalls. `base` is below the spectrum.
pub(crate) async fn solve(
    job: Job<'_>,
    factor: &Factor,
    base: f64,
    strategy: Strategy,
    start: Block,
    random: &mut Random,
) -> Result<Option<Pairs>> {
    let Job { pencil, convergence, wanted, monitor, .. } = job;
    monitor.enter(Phase::Extend).await;
    let (shift, inertia) = (factor.shift, factor.inertia);
    let lanczos = BlockLanczos {
        transform: &ShiftInverted::new(job, factor),
        space: pencil.space,
        deflated: &[],
        selection: &Around { convergence, shift, base, below: inertia.below, wanted },
        max_basis: strategy.max_basis,
        max_steps: cost::basis(wanted) / 2,
        guards: strategy.guards(wanted),
        purify: true,
        monitor,
    };
    let found = null_space::run(job, factor, lanczos, start, random).await?;
    let Some(found) = found.filter(|found| found.converged || monitor.halted()) else {
        return Ok(None);
    };
    // A guard's θ can be of either sign near zero, and then means nothing.
    let (mut found, mut pairs) = (uninvert(found, shift), Pairs::empty(pencil.space.rows));
    found.truncate(
        found.values.iter().take_while(|&&value| base < value && value.is_finite()).count(),
    )?;
    pairs.merge(found)?;
    Ok(Some(pairs))
}

/// The inverse of A − σM for a σ inside the spectrum, made positive definite: on the pairs, which
/// include all below σ, it is the inverse at the shift `base`.
pub(crate) struct Definite<'a> {
    pub(crate) factor: &'a Factor,
    pub(crate) base: f64,
    pub(crate) pairs: &'a Pairs,
    /// How many of the pairs have converged.
    pub(crate) count: usize,
}

impl Operator for Definite<'_> {
    fn apply<'a>(&'a self, x: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a> {
        Box::pin(async move {
            self.factor.apply(x, y).await?;
            let vectors = &self.pairs.vectors[..self.count.div_ceil(LANES)];
            let parts = tall::gram(vectors, x);
            let change = |i: usize| match self.pairs.values[i] {
                _ if i >= self.count => 0.0,
                value => (value - self.base).recip() - (value - self.factor.shift).recip(),
            };
            let parts =
                Mat::from_fn(parts.nrows(), parts.ncols(), |i, j| change(i) * parts[(i, j)]);
            tall::add_product(y, vectors, parts.as_ref(), 1.0);
            Ok(())
        })
    }
}
