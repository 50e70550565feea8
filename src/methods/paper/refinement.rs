//! The paper's Algorithm 5: the pairs of one level become pairs of the next finer one, by inverse
//! iteration on the whole block with Rayleigh-Ritz after each round.

use super::algorithm6::{Algorithm6, Extent, Locked};
use super::inner_solve::{InnerSolve, Tolerance};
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
use crate::operator::monitor::Monitor;
use crate::operator::{Pairs, Pencil, Pending};

/// The solve with B reduces its residual by this much. The rounds that follow do the rest.
const START_REDUCTION: f64 = 1e-2;
/// A solve may leave this share of what a round would leave of the error if it were exact.
const SOLVE_ERROR: f64 = 0.2;
/// Pairs that have not converged by then are left to the extension.
const MAX_ROUNDS: usize = 40;
/// The pairs that will not be kept only widen the gap, so they are corrected once in so many rounds.
const GUARD_PERIOD: usize = 3;

/// x ← x − A⁻¹(A·x − λ·M·x) = λ·A⁻¹M·x: the paper's solve, started from μ·x.
struct InverseIteration<'a> {
    inner_solve: InnerSolve<'a>,
    mass: &'a Csr,
    monitor: &'a Monitor,
    extent: Extent,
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
    weighted: Panel,
    change: Panel,
}

impl InverseIteration<'_> {
    /// One step on the panel whose first column is the block's `first`.
    fn invert(
        &mut self,
        x: &mut Panel,
        first: usize,
        values: &[f64],
        residual: &Panel,
    ) -> Result<()> {
        let value = |j: usize| values[j.min(values.len() - 1)];
        let tolerance = Tolerance {
            ceiling: self.ceiling,
            error: std::array::from_fn(|j| SOLVE_ERROR * self.accuracy * value(j)),
            reduction: std::array::from_fn(|j| SOLVE_ERROR * (self.ceiling * value(j)).min(1.0)),
        };
        let unsolved = self.inner_solve.solve(residual, &mut self.change, &tolerance)?;
        add_scaled(x, [-1.0; LANES], &self.change);
        multiply_lines(self.mass, &self.change, &mut self.weighted);
        let squares = dot(&self.change, &self.weighted);
        for (j, value) in values.iter().enumerate() {
            self.errors[first + j] = (squares[j].sqrt() + unsolved[j]) / value;
        }
        Ok(())
    }

    fn converged(&self) -> usize {
        self.errors.iter().take(self.kept).take_while(|&&error| error <= self.accuracy).count()
    }
}

impl Correct for InverseIteration<'_> {
    fn prepare<'a>(
        &'a mut self,
        _: &'a Pencil<'a>,
        pairs: &'a Pairs,
        _: usize,
    ) -> Pending<'a, Option<String>> {
        Box::pin(async move {
            let threshold = self.extent.threshold.max(self.ceiling / self.rate);
            self.kept = pairs
                .values
                .partition_point(|value| value * threshold <= 1.0)
                .min(self.extent.count);
            if self.converged() == self.kept {
                return Ok(Some("the pairs above the threshold have converged".into()));
            }
            self.errors = vec![f64::INFINITY; pairs.len()];
            self.rounds += 1;
            Ok(None)
        })
    }

    fn correct<'a>(&'a mut self, _: &'a Pencil<'a>, batches: Vec<Batch<'a>>) -> Pending<'a> {
        Box::pin(async move {
            checkpoint(self.monitor).await?;
            for Batch { x, first, values, residual, .. } in batches {
                for (p, (x, values)) in x.iter_mut().zip(values.chunks(LANES)).enumerate() {
                    let first = first + p * LANES;
                    if first <= self.kept || self.rounds % GUARD_PERIOD == 1 {
                        self.invert(x, first, values, &residual[p])?;
                    }
                }
            }
            Ok(())
        })
    }
}

impl Algorithm6<'_> {
    /// Refines the prolonged pairs of level `level` + 1, and keeps those within `extent`.
    pub(crate) async fn refine(
        &mut self,
        level: usize,
        mut pairs: Pairs,
        extent: Extent,
    ) -> Result<Locked> {
        let (here, pairs_in) = (self.hierarchy.level(level), pairs.len());
        let gap = self.hierarchy.epsilon(level + 1);
        let whole_level = pairs_in == self.hierarchy.matrix(level + 1).rows();
        let ceiling = gap + if whole_level { 0.0 } else { pairs.values[pairs_in - 1].recip() };
        let b_solves = self.add_complement(level, &mut pairs).await?;

        let (alpha, beta) = self.controls.thresholds();
        let mut solves = InverseIteration {
            inner_solve: InnerSolve::new(self.hierarchy, level)?,
            mass: &here.mass,
            monitor: self.monitor,
            extent,
            accuracy: self.accuracy(level),
            rate: (1.0 + beta) / alpha,
            ceiling,
            kept: 0,
            rounds: 0,
            errors: Vec::new(),
            weighted: panel(here.a.rows())?,
            change: panel(here.a.rows())?,
        };
        // The corrector decides when to stop, so the convergence test asks for all that rounding allows.
        let (convergence, rounds) =
            (ConvergenceTest::of_matrices(0.0, &here.a, Some(&here.mass)), Monitor::silent());
        let refinement = SubspaceIteration {
            pencil: self.hierarchy.pencil(level),
            convergence: &convergence,
            deflated: &[],
            wanted: pairs_in,
            max_rounds: MAX_ROUNDS,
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
            ..solves.inner_solve.work
        };
        work.main_cost += b_solves.total() * here.a.nnz() as f64;
        self.levels[level - 1].refinement = Some(self.account(level, work));
        Ok(Locked { pairs, ceiling })
    }

    /// The first inverse iteration needs no solve with A: the coarse level has done its part, and
    /// what is left of A⁻¹ is U·B⁻¹·Uᵀ.
    async fn add_complement(&mut self, level: usize, pairs: &mut Pairs) -> Result<Calls> {
        let pencil = self.hierarchy.pencil(level);
        let mut complement = Complement::new(
            self.hierarchy.matrix(level),
            &self.hierarchy.compression(level + 1).split,
        )?;
        let (mut residual, mut workspace, mut calls) =
            (pencil.space.empty(), pencil.space.empty(), Calls::default());
        let mut change = panel(pencil.space.rows)?;
        let stop = Stop::relative(Norm::Energy, START_REDUCTION, Complement::MAX_STEPS);
        for (x, values) in pairs.vectors.chunks_mut(1).zip(pairs.values.chunks(LANES)) {
            checkpoint(self.monitor).await?;
            pencil.residual(x, values, &mut residual, &mut workspace).await?;
            calls.record(values.len(), complement.solve(&residual[0], &mut change, stop)?.steps);
            add_scaled(&mut x[0], [-1.0; LANES], &change);
        }
        Ok(calls)
    }
}
