//! The adaptive Chebyshev procedure (Hageman and Young, *Applied Iterative Methods*, chapter 5): the
//! rate that corrections achieve shows how far the spectrum reaches below their interval.
//!
//! A few Lanczos steps miss the weak spots of a multigrid cycle, such as the slivers of a mesh. They
//! are watched on the lowest pairs, whose own gap is too wide to slow them.

use super::schedule::DIGITS;
use super::solver::Polynomials;
use crate::iterations::subspace_iteration::Batch;

/// A correction that delivers less than this share of its digits has left modes below its interval.
const POOR: f64 = 0.6;
/// It counts as delivering at least this share, since Rayleigh-Ritz can raise residuals too.
const LEAST: f64 = 0.1;
/// The most that an interval is lowered in all. A stall has some other cause then.
const LOWEST: f64 = 0.01;

/// What the correction of the first batch should bring.
#[derive(Clone, Copy)]
pub(super) struct PredictedReduction {
    /// The digits that its wanted columns lack, and are to gain, in all.
    lacking: f64,
    due: f64,
}

/// The digits that each of the `wanted` columns of a batch lacks.
fn lacking<'a>(batch: &'a Batch<'_>, wanted: usize) -> impl Iterator<Item = f64> + 'a {
    let measures = batch.measures.iter().take(wanted);
    measures.map(|measure| measure.ratio.log10().max(0.0))
}

impl PredictedReduction {
    pub(super) fn new(batch: &Batch<'_>, wanted: usize, polynomials: &Polynomials) -> Self {
        let columns = lacking(batch, wanted).zip(&polynomials.columns);
        let due = columns.map(|(lacking, column)| {
            column.1.digits(polynomials.degree).min(lacking).clamp(0.0, DIGITS.1)
        });
        Self { lacking: lacking(batch, wanted).sum(), due: due.sum() }
    }

    /// The factor on the interval's low end, which was `lowered` so far, given the `batch` a round later.
    pub(super) fn lower(self, lowered: f64, batch: &Batch<'_>, wanted: usize) -> f64 {
        let share = (self.lacking - lacking(batch, wanted).sum::<f64>()) / self.due;
        // A mode at μ below the end gets the share 1 − √(1 − μ/end). Less than a digit shows nothing.
        match self.due >= 1.0 && share < POOR {
            true => (lowered * (1.0 - (1.0 - share.max(LEAST)).powi(2))).max(LOWEST),
            false => lowered,
        }
    }
}
