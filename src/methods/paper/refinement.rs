//! Algorithm 5: the pairs of one level become pairs of the next finer one, by inverse iteration on
//! the whole block with Rayleigh-Ritz after each round.

use super::algorithm6::{Algorithm6, Held, Reach};
use super::inversion::{Demand, Inversion};
use crate::api::error::Result;
use crate::api::solution::{Calls, Work};
use crate::convergence::ConvergenceTest;
use crate::hierarchy::multiresolution::checkpoint;
use crate::hierarchy::multiresolution::split::Complement;
use crate::iterations::linear_solve::{Norm, Stop, add_scaled, dot, panel};
use crate::iterations::subspace_iteration::{Batch, Correct, SubspaceIteration};
use crate::kernels::block::Panel;
use crate::kernels::csr::Csr;
use crate::kernels::simd::LANES;
use crate::kernels::sparse::multiply_lines;
use crate::kernels::tall;
use crate::operator::monitor::Monitor;
use crate::operator::{Pairs, Pencil, Pending};

/// The solve with B reduces its residual by this much. The rounds that follow do the rest.
const START_REDUCTION: f64 = 1e-2;
/// A solve may leave this share of what a round would leave of the error if it were exact.
const SOLVE_ERROR: f64 = 0.2;
/// Pairs that have not converged by then are left to the extension.
const MOST_ROUNDS: usize = 40;
/// The pairs that will not be kept only widen the gap, so they are corrected once in so many rounds.
const GUARD_PERIOD: usize = 3;

/// x ← x − A⁻¹(A·x − λ·M·x) = λ·A⁻¹M·x: the paper's solve, started from μ·x.
struct WarmSolves<'a> {
    inversion: Inversion<'a>,
    mass: &'a Csr,
    monitor: &'a Monitor,
    reach: Reach,
    accuracy: f64,
    /// γ: a pair is kept only if it converges at least this fast.
    rate: f64,
    /// A bound on the μ outside the block, and the pairs that are far enough above it.
    ceiling: f64,
    kept: usize,
    /// The rounds that have begun.
    rounds: usize,
    /// ‖Θx − μx‖ for each pair, as of the last round; empty before the first.
    errors: Vec<f64>,
    left: Panel,
    change: Panel,
}

impl WarmSolves<'_> {
    fn converged(&self) -> usize {
        self.errors.iter().take(self.kept).take_while(|&&error| error <= self.accuracy).count()
    }
}

impl Correct for WarmSolves<'_> {
    fn prepare<'a>(
        &'a mut self,
        _: &'a Pencil<'a>,
        pairs: &'a Pairs,
        _: usize,
    ) -> Pending<'a, Option<String>> {
        Box::pin(async move {
            let threshold = self.reach.threshold.max(self.ceiling / self.rate);
            self.kept = pairs
                .values
                .partition_point(|value| value * threshold <= 1.0)
                .min(self.reach.count);
            if self.converged() == self.kept {
                return Ok(Some("the pairs above the threshold have converged".into()));
            }
            self.errors = vec![f64::INFINITY; pairs.len()];
            self.rounds += 1;
            Ok(None)
        })
    }

    fn correct<'a>(
        &'a mut self,
        _: &'a Pencil<'a>,
        x: &'a mut [Panel],
        batch: Batch<'a>,
    ) -> Pending<'a> {
        Box::pin(async move {
            checkpoint(self.monitor).await?;
            for (p, (x, residual)) in x.iter_mut().zip(batch.residual).enumerate() {
                if batch.first + p * LANES > self.kept && self.rounds % GUARD_PERIOD != 1 {
                    break;
                }
                let value = |j: usize| batch.values[(p * LANES + j).min(batch.values.len() - 1)];
                let demand = Demand {
                    ceiling: self.ceiling,
                    error: std::array::from_fn(|j| SOLVE_ERROR * self.accuracy * value(j)),
                    reduction: std::array::from_fn(|j| {
                        SOLVE_ERROR * (self.ceiling * value(j)).min(1.0)
                    }),
                };
                self.left.copy_from(residual);
                let unsolved = self.inversion.solve(&mut self.left, &mut self.change, &demand)?;
                add_scaled(x, [-1.0; LANES], &self.change);
                multiply_lines(self.mass, &self.change, &mut self.left);
                for (j, square) in
                    dot(&self.change, &self.left).into_iter().enumerate().take(x.cols())
                {
                    self.errors[batch.first + p * LANES + j] =
                        (square.sqrt() + unsolved[j]) / value(j);
                }
            }
            Ok(())
        })
    }
}

impl Algorithm6<'_> {
    /// Refines the pairs of level `level` + 1 on `level`, and keeps those within `reach`.
    pub(crate) async fn refine(
        &mut self,
        level: usize,
        coarse: Pairs,
        reach: Reach,
    ) -> Result<Held> {
        let (here, pairs_in) = (self.whole.level(level), coarse.len());
        let gap = self.whole.level(level + 1).epsilon;
        let whole_level = pairs_in == self.whole.matrix(level + 1).rows();
        let ceiling = gap + if whole_level { 0.0 } else { coarse.values[pairs_in - 1].recip() };
        let mut pairs =
            Pairs { vectors: self.whole.prolong(level + 1, &coarse.vectors)?, ..coarse };
        let b_solves = self.add_complement(level, &mut pairs).await?;

        let (alpha, beta) = self.controls.thresholds();
        let mut solves = WarmSolves {
            inversion: Inversion::new(self.whole, level)?,
            mass: &here.mass,
            monitor: self.monitor,
            reach,
            accuracy: self.accuracy(level),
            rate: (1.0 + beta) / alpha,
            ceiling,
            kept: 0,
            rounds: 0,
            errors: Vec::new(),
            left: panel(here.a.rows())?,
            change: panel(here.a.rows())?,
        };
        // The corrector decides when to stop, so the contract asks for all that rounding allows.
        let (convergence, rounds) =
            (ConvergenceTest::of_matrices(0.0, &here.a, Some(&here.mass)), Monitor::silent());
        let refinement = SubspaceIteration {
            pencil: self.whole.pencil(level),
            convergence: &convergence,
            deflated: &[],
            wanted: pairs_in,
            max_rounds: MOST_ROUNDS,
            monitor: &rounds,
        };
        refinement.run(&mut pairs, &mut solves, self.random).await?;
        let pairs_out = solves.converged();
        let ceiling = pairs.values.get(pairs_out).map_or(ceiling, |next| next.recip() + gap);
        pairs.truncate(pairs_out)?;

        let mut work = Work {
            pairs_in,
            pairs_out,
            iterations: rounds.iterations(),
            b_solves,
            ..solves.inversion.work
        };
        work.main_cost += b_solves.total() * here.a.nnz() as f64;
        self.levels[level - 1].refinement = Some(self.account(level, work));
        Ok(Held { pairs, ceiling })
    }

    /// The first inverse iteration needs no solve with A: the coarse level has done its part, and
    /// what is left of A⁻¹ is U·B⁻¹·Uᵀ.
    async fn add_complement(&mut self, level: usize, pairs: &mut Pairs) -> Result<Calls> {
        let pencil = self.whole.pencil(level);
        let mut complement =
            Complement::new(self.whole.matrix(level), &self.whole.level(level + 1).split)?;
        let (mut residual, mut workspace, mut calls) =
            (pencil.space.empty(), pencil.space.empty(), Calls::default());
        let stop = Stop::relative(Norm::Energy, START_REDUCTION, Complement::MOST_STEPS);
        for (x, values) in pairs.vectors.chunks_mut(1).zip(pairs.values.chunks(LANES)) {
            checkpoint(self.monitor).await?;
            pencil.residual(x, values, &mut residual, &mut workspace).await?;
            tall::scale_columns(&mut residual, std::iter::repeat(-1.0));
            calls.record(values.len(), complement.solve(&mut residual[0], &mut x[0], stop)?.steps);
        }
        Ok(calls)
    }
}
