//! Subspace iteration: improve a whole block, then Rayleigh-Ritz (Rutishauser 1970; Saad,
//! *Numerical Methods for Large Eigenvalue Problems*, chapter 5). The improvement is left to a
//! [`Correct`]. With inverse iteration it is the paper's Algorithm 5.

use super::rayleigh_ritz::rayleigh_ritz;
use crate::api::error::Result;
use crate::convergence::{ConvergenceTest, Residual};
use crate::kernels::block::{Block, Panel};
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
use crate::kernels::tall;
use crate::operator::monitor::Monitor;
use crate::operator::{Operator, Pairs, Pencil, Pending, apply};

/// Panels that are corrected together: one line of single precision.
pub(crate) const BATCH: usize = 2;
/// The iteration aims this far below the allowed residual, so that a last orthonormalisation or
/// another order of summation cannot carry a residual over it.
pub(super) const AIM: f64 = 0.7;
/// Rounds without progress after which the iteration has stalled.
const PATIENCE: usize = 4;
/// It is progress if the digits that are lacking fall to this share,
const FEWER_DIGITS: f64 = 0.97;
/// or the sum of the wanted values falls by this share of the block's width.
const LOWER_VALUES: f64 = 1e-4;

/// Some adjacent columns of the block, and how they stand.
pub(crate) struct Batch<'a> {
    pub(crate) x: &'a mut [Panel],
    /// The position of the first in the block.
    pub(crate) first: usize,
    pub(crate) values: &'a [f64],
    pub(crate) measures: Vec<Residual>,
    /// A·x − θ·M·x for each.
    pub(crate) residual: Block,
}

/// A way to improve Ritz vectors.
pub(crate) trait Correct: Send {
    /// Called before each round with the Ritz pairs. Returns why to stop, if it sees no way on.
    fn prepare<'a>(
        &'a mut self,
        _pencil: &'a Pencil<'a>,
        _pairs: &'a Pairs,
        _wanted: usize,
    ) -> Pending<'a, Option<String>> {
        Box::pin(async { Ok(None) })
    }

    /// How many of a block's `batches` it would rather correct at once, a thread for each.
    fn workers(&self, _batches: usize) -> usize {
        1
    }

    /// Improves the columns of at most that many batches. They need not stay orthonormal.
    fn correct<'a>(&'a mut self, pencil: &'a Pencil<'a>, batches: Vec<Batch<'a>>) -> Pending<'a>;
}

/// x ← x − K⁻¹(A·x − θ·M·x), given K⁻¹. For K = A − σM that is inverse iteration.
pub(crate) struct InverseIteration<'a>(pub(crate) &'a dyn Operator);

impl Correct for InverseIteration<'_> {
    fn correct<'a>(&'a mut self, pencil: &'a Pencil<'a>, batches: Vec<Batch<'a>>) -> Pending<'a> {
        Box::pin(async move {
            let mut change = pencil.space.empty();
            for Batch { x, residual, .. } in batches {
                apply(self.0, &residual, &mut change).await?;
                tall::mix_columns(x, std::iter::repeat(1.0), &change, std::iter::repeat(-1.0));
            }
            Ok(())
        })
    }
}

/// The settings of one run.
pub(crate) struct SubspaceIteration<'a> {
    pub(crate) pencil: Pencil<'a>,
    pub(crate) convergence: &'a ConvergenceTest,
    /// Orthonormal eigenvectors to stay orthogonal to.
    pub(crate) deflated: &'a [Panel],
    /// The lowest pairs that must converge; the rest of the block guards them.
    pub(crate) wanted: usize,
    pub(crate) max_rounds: usize,
    pub(crate) monitor: &'a Monitor,
}

/// What a pass over the block found.
#[derive(Default)]
pub(crate) struct Sweep {
    /// The leading panels that it left alone.
    settled: usize,
    pub(crate) converged: usize,
    /// The digits that the wanted pairs still lack, in all.
    pub(crate) lacking: f64,
}

pub(super) fn is_done(measure: &Residual) -> bool {
    measure.ratio <= AIM
}

impl Sweep {
    pub(super) fn count(&mut self, wanted: &[Residual]) {
        for measure in wanted {
            self.converged += usize::from(is_done(measure));
            self.lacking += (measure.ratio / AIM).clamp(1.0, f64::MAX).log10();
        }
    }
}

/// The watch for a stall.
#[derive(Default)]
pub(crate) struct Progress {
    /// The least digits that were lacking, and the lowest sum of the wanted values.
    best: Option<(f64, f64)>,
    idle: usize,
}

impl Progress {
    /// The rounds since the last progress, given a block's `values` and how it stands.
    pub(crate) fn idle(
        &mut self,
        values: &[f64],
        wanted: usize,
        sweep: &Sweep,
        convergence: &ConvergenceTest,
    ) -> usize {
        let (least, lowest) = self.best.get_or_insert((f64::INFINITY, f64::INFINITY));
        // A mode that arrives late raises residuals for a while, but it lowers the values.
        let (sum, width) = (values[..wanted].iter().sum(), values[values.len() - 1] - values[0]);
        let falling = *lowest - sum > (LOWER_VALUES * width).max(convergence.accuracy(sum));
        if falling || sweep.lacking < FEWER_DIGITS * *least {
            (*least, self.idle) = (sweep.lacking, 0);
        } else {
            self.idle += 1;
        }
        *lowest = lowest.min(sum);
        self.idle
    }
}

impl SubspaceIteration<'_> {
    /// Turns the vectors in `pairs`, whose values are not read, into Ritz pairs and improves them.
    /// Returns why it stopped short, if it did.
    pub(crate) async fn run(
        &self,
        pairs: &mut Pairs,
        corrector: &mut dyn Correct,
        random: &mut Random,
    ) -> Result<Option<String>> {
        let mut orthonormal = rayleigh_ritz(&self.pencil, self.deflated, pairs, 0, random).await?;
        let mut progress = Progress::default();
        for _ in 0..self.max_rounds {
            if let Some(reason) = corrector.prepare(&self.pencil, pairs, self.wanted).await? {
                return Ok(Some(reason));
            }
            let sweep = self.sweep(pairs, corrector).await?;
            if sweep.converged == self.wanted {
                return Ok(None);
            }
            let settled = if orthonormal { sweep.settled } else { 0 };
            orthonormal =
                rayleigh_ritz(&self.pencil, self.deflated, pairs, settled, random).await?;
            if !self.monitor.advance(1, sweep.converged).await {
                return Ok(Some("the iteration limit was reached".into()));
            }
            if progress.idle(&pairs.values, self.wanted, &sweep, self.convergence) >= PATIENCE {
                return Ok(Some("the residuals stopped falling".into()));
            }
        }
        Ok(Some(format!("{} rounds of refinement were not enough", self.max_rounds)))
    }

    /// Measures each batch, and corrects those that need it. Changes nothing if all have converged.
    async fn sweep(&self, pairs: &mut Pairs, corrector: &mut dyn Correct) -> Result<Sweep> {
        let (mut sweep, space) = (Sweep::default(), &self.pencil.space);
        let (workers, mut due) = (corrector.workers(pairs.vectors.len() / BATCH), Vec::new());
        let batches = pairs.vectors.chunks_mut(BATCH).zip(pairs.values.chunks(BATCH * LANES));
        let mut changed = false;
        for (first, (x, values)) in (0..).step_by(BATCH * LANES).zip(batches) {
            if sweep.converged == self.wanted || self.monitor.cancelled() {
                break;
            }
            let (mut residual, mut workspace) = (space.empty(), space.empty());
            let weighted = self.pencil.residual(x, values, &mut residual, &mut workspace).await?;
            let measures =
                self.convergence.measure(space, values, [x, &residual, weighted]).await?;
            drop(workspace);
            sweep.count(&measures[..values.len().min(self.wanted.saturating_sub(first))]);
            if sweep.converged < self.wanted && !measures.iter().all(is_done) {
                due.push(Batch { x, first, values, measures, residual });
                changed = true;
            } else if !changed {
                sweep.settled += x.len();
            }
            if due.len() == workers {
                corrector.correct(&self.pencil, std::mem::take(&mut due)).await?;
                self.monitor.pulse().await;
            }
        }
        // Too few to keep most threads busy are better taken one by one, on all threads.
        let together = if due.len() > workers / 2 { due.len() } else { 1 };
        while !due.is_empty() {
            corrector.correct(&self.pencil, due.drain(..together).collect()).await?;
        }
        Ok(sweep)
    }
}
