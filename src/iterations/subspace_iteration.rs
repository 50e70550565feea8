//! Refinement: improve a whole block, then Rayleigh-Ritz. This is the paper's Algorithm 5, with
//! the improvement left to a [`Correct`].

use super::rayleigh_ritz::rayleigh_ritz;
use crate::api::error::Result;
use crate::convergence::{ConvergenceTest, Residual};
use crate::kernels::block::{Block, Panel, cols};
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
use crate::kernels::tall;
use crate::operator::monitor::Monitor;
use crate::operator::{Operator, Pairs, Pencil, Pending, apply};

/// Panels that are corrected together: one line of single precision.
pub(crate) const BATCH: usize = 2;
/// Refinement aims this far below the contract, so that a last orthonormalisation or another
/// order of summation cannot carry a residual over it.
pub(super) const AIM: f64 = 0.7;
/// Rounds without progress after which a refinement has stalled.
const PATIENCE: usize = 4;

/// Some adjacent columns of the block, and how they stand.
pub(crate) struct Batch<'a> {
    /// The position of the first in the block.
    pub(crate) first: usize,
    pub(crate) values: &'a [f64],
    pub(crate) measures: &'a [Residual],
    /// A·x − θ·M·x for each.
    pub(crate) residual: &'a [Panel],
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

    /// Improves the columns `x` of the batch. They need not stay orthonormal.
    fn correct<'a>(
        &'a mut self,
        pencil: &'a Pencil<'a>,
        x: &'a mut [Panel],
        batch: Batch<'a>,
    ) -> Pending<'a>;

    /// How many of a block's `batches` it would rather correct at once.
    fn abreast(&self, _batches: usize) -> usize {
        1
    }

    /// Improves several batches at once, and no more than [`Self::abreast`].
    fn correct_column_parallel(&mut self, _batches: Vec<(&mut [Panel], Batch<'_>)>) -> Result<()> {
        unreachable!("it takes one batch at a time")
    }
}

/// x ← x − K⁻¹(A·x − θ·M·x), given K⁻¹. For K = A − σM that is inverse iteration.
pub(crate) struct InverseIteration<'a>(pub(crate) &'a dyn Operator);

impl Correct for InverseIteration<'_> {
    fn correct<'a>(
        &'a mut self,
        pencil: &'a Pencil<'a>,
        x: &'a mut [Panel],
        batch: Batch<'a>,
    ) -> Pending<'a> {
        Box::pin(async move {
            let mut change = pencil.space.empty();
            apply(self.0, batch.residual, &mut change).await?;
            tall::mix_columns(x, std::iter::repeat(1.0), &change, std::iter::repeat(-1.0));
            Ok(())
        })
    }
}

/// The settings of one refinement.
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

/// A batch that waits for its correction.
struct Due<'a> {
    x: &'a mut [Panel],
    first: usize,
    values: &'a [f64],
    measures: Vec<Residual>,
}

/// What a pass over the block found.
struct Sweep {
    /// The leading panels that it left alone.
    settled: usize,
    converged: usize,
    /// The digits that the wanted pairs still lack, in all.
    lacking: f64,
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
        let (mut residuals, mut workspace) = (Vec::new(), self.pencil.space.empty());
        let mut orthonormal =
            rayleigh_ritz(&self.pencil, self.deflated, pairs, 0, &mut workspace, random).await?;
        let (mut least, mut lowest, mut idle, mut resting) = (f64::INFINITY, f64::INFINITY, 0, 0);
        for _ in 0..self.max_rounds {
            if let Some(reason) = corrector.prepare(&self.pencil, pairs, self.wanted).await? {
                return Ok(Some(reason));
            }
            let sweep =
                self.sweep(pairs, resting, corrector, &mut residuals, &mut workspace).await?;
            if sweep.converged == self.wanted {
                return Ok(None);
            }
            let settled = if orthonormal { sweep.settled } else { 0 };
            let before = pairs.values.clone();
            orthonormal =
                rayleigh_ritz(&self.pencil, self.deflated, pairs, settled, &mut workspace, random)
                    .await?;
            // Converged batches need no further look unless another mode has sunk in among them.
            let unmoved = |(old, new): &(&f64, &f64)| {
                (*old - *new).abs() <= 0.1 * self.convergence.accuracy(**new)
            };
            let unmoved = before.iter().zip(&pairs.values).take_while(unmoved).count();
            resting = (unmoved.min(self.wanted) / LANES).min(settled) / BATCH;
            if !self.monitor.advance(1, sweep.converged).await {
                return Ok(Some("the iteration limit was reached".into()));
            }

            // A mode that arrives late raises residuals for a while, but it lowers the values.
            let wanted = &pairs.values[..self.wanted];
            let (sum, spread) =
                (wanted.iter().sum::<f64>(), pairs.values[pairs.len() - 1] - wanted[0]);
            let falling = lowest - sum > (1e-4 * spread).max(self.convergence.accuracy(sum));
            if falling || sweep.lacking < 0.97 * least {
                (least, idle) = (sweep.lacking, 0);
            } else {
                idle += 1;
            }
            lowest = lowest.min(sum);
            if idle >= PATIENCE {
                return Ok(Some("the residuals stopped falling".into()));
            }
        }
        Ok(Some(format!("{} rounds of refinement were not enough", self.max_rounds)))
    }

    /// Measures each batch after the `resting` ones, and corrects those that need it. Changes
    /// nothing if all have converged.
    async fn sweep(
        &self,
        pairs: &mut Pairs,
        resting: usize,
        corrector: &mut dyn Correct,
        residuals: &mut Vec<Block>,
        workspace: &mut Block,
    ) -> Result<Sweep> {
        let (mut first, mut changed) = (resting * BATCH * LANES, false);
        let mut sweep = Sweep { settled: resting * BATCH, converged: first, lacking: 0.0 };
        let (abreast, mut due) = (corrector.abreast(pairs.vectors.len() / BATCH), Vec::new());
        residuals.resize_with(abreast, || self.pencil.space.empty());
        for x in pairs.vectors.chunks_mut(BATCH).skip(resting) {
            if sweep.converged == self.wanted || self.monitor.cancelled() {
                break;
            }
            let (values, residual) = (&pairs.values[first..][..cols(x)], &mut residuals[due.len()]);
            let weighted = self.pencil.residual(x, values, residual, workspace).await?;
            let measures = self
                .convergence
                .measure(&self.pencil.space, values, [x, residual, weighted])
                .await?;
            let done = |measure: &&Residual| measure.ratio <= AIM;
            let wanted = &measures[..measures.len().min(self.wanted.saturating_sub(first))];
            sweep.converged += wanted.iter().filter(done).count();
            sweep.lacking += wanted
                .iter()
                .map(|measure| (measure.ratio / AIM).log10().clamp(0.0, 300.0))
                .sum::<f64>();
            if sweep.converged < self.wanted && !measures.iter().all(|measure| done(&measure)) {
                due.push(Due { x, first, values, measures });
                changed = true;
            } else if !changed {
                sweep.settled += x.len();
            }
            if due.len() == abreast {
                self.correct(corrector, std::mem::take(&mut due), residuals).await?;
            }
            first += values.len();
        }
        self.correct(corrector, due, residuals).await?;
        Ok(sweep)
    }

    /// Corrects the batches at once, unless they are too few to keep most threads busy.
    async fn correct(
        &self,
        corrector: &mut dyn Correct,
        mut due: Vec<Due<'_>>,
        residuals: &[Block],
    ) -> Result<()> {
        let batches =
            due.iter_mut().zip(residuals).map(|(Due { x, first, values, measures }, residual)| {
                (&mut **x, Batch { first: *first, values, measures, residual })
            });
        let batches: Vec<_> = batches.collect();
        if batches.len() > (residuals.len() / 2).max(1) {
            corrector.correct_column_parallel(batches)?;
            self.monitor.pulse().await;
            return Ok(());
        }
        for (x, batch) in batches {
            corrector.correct(&self.pencil, x, batch).await?;
            self.monitor.pulse().await;
        }
        Ok(())
    }
}
