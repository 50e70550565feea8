//! The paper's Algorithm 4: Lanczos on (A^(k))⁻¹M^(k) for the pairs that follow the locked ones.

use std::sync::{Mutex, PoisonError};

use super::algorithm6::{Algorithm6, Extent, Locked};
use super::inner_solve::{InnerSolve, Tolerance};
use crate::api::error::{Result, Shortfall};
use crate::api::solution::Work;
use crate::hierarchy::multiresolution::inverse::{MAX_STEPS, Splitting};
use crate::hierarchy::multiresolution::{checkpoint, gave_up};
use crate::iterations::lanczos::{BlockLanczos, SelectionRule};
use crate::iterations::rayleigh_ritz::orthonormal_ritz_pairs;
use crate::kernels::block::{Block, Panel};
use crate::kernels::simd::LANES;
use crate::operator::monitor::Monitor;
use crate::operator::{Pairs, Pending, Transform};
use crate::verify::Verdict;
use crate::verify::search::Search;

/// A solve may err by this share of the accuracy that is asked of a pair.
const SOLVE_ERROR: f64 = 0.3;
/// Nor may it err by more than this share of its result, or Lanczos would lose its symmetry.
const ROUGHEST: f64 = 1e-3;
/// Where μ is near ε, the accuracy alone would pass vectors too rough to build on.
const LOOSEST: f64 = 0.02;
/// Unconverged Ritz pairs kept for the search, whose gap they widen.
const GUARDS: usize = 2 * LANES;
/// Steps of a run, beyond one for each pair, after which it is taken to have stalled.
const PATIENCE: usize = 500;

/// OP, behind the lock that a shared transform needs.
struct Op<'a> {
    inner_solve: Mutex<InnerSolve<'a>>,
    tolerance: Tolerance,
    monitor: &'a Monitor,
}

impl Transform for Op<'_> {
    fn apply<'a>(
        &'a self,
        _: &'a [Panel],
        weighted: &'a [Panel],
        y: &'a mut [Panel],
    ) -> Pending<'a> {
        Box::pin(async move {
            checkpoint(self.monitor).await?;
            let mut inner_solve = self.inner_solve.lock().unwrap_or_else(PoisonError::into_inner);
            weighted
                .iter()
                .zip(y)
                .try_for_each(|(b, y)| inner_solve.solve(b, y, &self.tolerance).map(drop))
        })
    }
}

/// The pairs that a run adds: `step` at a time until one is below the threshold, and no more than
/// belong among the lowest `count` together with those `locked`.
struct NextPairs<'a> {
    extent: Extent,
    step: usize,
    locked: &'a [f64],
    accuracy: f64,
}

impl SelectionRule for NextPairs<'_> {
    fn wanted(&self, ranked: &[f64]) -> usize {
        let place = |(j, mu): (usize, &f64)| {
            j + self.locked.partition_point(|locked| locked.recip() + self.accuracy >= *mu)
        };
        let entering =
            ranked.iter().enumerate().map(place).take_while(|&p| p < self.extent.count).count();
        let most = entering.max(self.extent.count.saturating_sub(self.locked.len())).max(1);
        let above = ranked.partition_point(|&mu| mu >= self.extent.threshold);
        if self.extent.threshold > 0.0 {
            most.min((above + 1).next_multiple_of(self.step))
        } else {
            most
        }
    }

    fn tolerance(&self, mu: f64) -> f64 {
        self.accuracy.min(LOOSEST * mu)
    }
}

impl Algorithm6<'_> {
    /// Extends `locked` on a level; `wanted` is the paper's m_tar.
    pub(crate) async fn extend(
        &mut self,
        level: usize,
        locked: Locked,
        extent: Extent,
        wanted: usize,
    ) -> Result<Pairs> {
        let (Locked { mut pairs, ceiling }, pencil) = (locked, self.hierarchy.pencil(level));
        let (rows, accuracy, pairs_in) = (pencil.space.rows, self.accuracy(level), pairs.len());
        let extent = Extent { count: extent.count.min(rows), ..extent };
        let step = self.controls.search_step.unwrap_or(rows.min(wanted) / 10).clamp(1, rows);
        let error = [(SOLVE_ERROR * accuracy).min(ROUGHEST * ceiling); LANES];
        let op = Op {
            inner_solve: Mutex::new(InnerSolve::new(self.hierarchy, level)?),
            tolerance: Tolerance { ceiling, error, reduction: [0.0; LANES] },
            monitor: self.monitor,
        };
        let steps = Monitor::silent();
        let mut start_vectors = match pairs.len() < extent.count {
            true => Some(pencil.space.empty()),
            false => self.missing(level, &pairs, pairs.len()).await?,
        };
        // A block finds only as many copies of an eigenvalue as it is wide, so a search follows.
        while let Some(mut start) = start_vectors {
            start.absorb(pencil.space.random(LANES - start.cols(), self.random)?)?;
            if self.has_stiff_rows(level) {
                // A trace of a random vector on those rows would outweigh all other energies.
                let (mut workspace, mut smooth) =
                    (pencil.space.empty(), Block::zeros(rows, LANES)?);
                pencil.space.deflate(&mut start, &pairs.vectors, &mut workspace).await?;
                op.apply(&start, pencil.space.weighted(&start, &mut workspace).await?, &mut smooth)
                    .await?;
                start = smooth;
            }
            let selection = NextPairs { extent, step, locked: &pairs.values, accuracy };
            let lanczos = BlockLanczos {
                transform: &op,
                space: pencil.space,
                deflated: &[&pairs.vectors],
                selection: &selection,
                max_basis: 3 * extent.count.saturating_sub(pairs.len()) + 12 * LANES,
                max_steps: PATIENCE + extent.count,
                guards: GUARDS,
                purify: true,
                monitor: &steps,
            };
            let found = lanczos.run(start, self.random).await?;
            let added = selection.wanted(&found.values).min(found.values.len());
            if !found.converged && pairs.len() + found.values.len() < rows {
                return Err(gave_up(
                    Shortfall::NotConverged,
                    format!("Lanczos stalled on level {level}"),
                ));
            }
            let nothing_new = pairs.values.last().is_some_and(|last| {
                let reached = pairs.len() >= extent.count || last * extent.threshold > 1.0;
                reached && found.values[0] <= last.recip() + accuracy
            });
            let count = extent.count.min(pairs.len() + added);
            pairs.vectors.absorb(found.vectors)?;
            self.project(level, &mut pairs).await?;
            let above = pairs.values.partition_point(|value| value * extent.threshold <= 1.0);
            let count = count.min(above.saturating_add(step));
            start_vectors =
                if nothing_new { None } else { self.missing(level, &pairs, count).await? };
            pairs.truncate(count)?;
            self.monitor.advance(0, count).await;
        }
        let work = op.inner_solve.into_inner().unwrap_or_else(PoisonError::into_inner).work;
        let (pairs_out, iterations) = (pairs.len(), steps.iterations());
        self.levels[level - 1].extension =
            Some(self.account(level, Work { pairs_in, pairs_out, iterations, ..work }));
        Ok(pairs)
    }

    /// Rayleigh-Ritz on the level's pencil, which leaves the vectors orthonormal.
    async fn project(&mut self, level: usize, pairs: &mut Pairs) -> Result<()> {
        orthonormal_ritz_pairs(&self.hierarchy.pencil(level), &[], pairs, self.random).await
    }

    /// Vectors to go on from, unless the first `count` pairs are shown to skip no eigenvalue by
    /// more than the accuracy.
    async fn missing(
        &mut self,
        level: usize,
        pairs: &Pairs,
        count: usize,
    ) -> Result<Option<Block>> {
        let pencil = self.hierarchy.pencil(level);
        if pairs.len() == pencil.space.rows {
            return Ok(None);
        }
        let search = Search {
            pencil,
            deflated: &Pairs::empty(pencil.space.rows),
            pairs,
            level: (pairs.values[count - 1].recip() + self.accuracy(level)).recip(),
            shift: 0.0,
            max_steps: MAX_STEPS,
            monitor: self.monitor,
        };
        let verdict = search.run(&mut Splitting::new(self.hierarchy, level)?, self.random).await?;
        checkpoint(self.monitor).await?;
        Ok(match verdict {
            Verdict::Complete(_) => None,
            Verdict::Missing(start_vectors) => Some(start_vectors),
            Verdict::Undecided(_) => Some(pencil.space.empty()),
        })
    }
}
