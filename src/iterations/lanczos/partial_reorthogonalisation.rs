//! Partial reorthogonalisation (Simon 1984): an estimate of how much orthogonality to the old
//! Lanczos blocks the newest ones have lost.
//!
//! The loss grows fastest along the pairs that converged first, which lie in the first blocks.
//! Every step takes out that head, and skips the rest of the basis while the estimate stays small.
//! Then one pass serves two blocks. A loss ω in a block that the recurrence has used puts a
//! relative error ω into the residuals. The estimate starts from errors that were measured, so an
//! inexact operator never skips, and each step checks it against what the head gave up.

use faer::{Mat, MatRef};

use crate::api::error::Result;
use crate::iterations::orthogonalisation::Coefficients;
use crate::kernels::dense;
use crate::kernels::simd::LANES;

/// The loss that a block may have when it is used: at most this, and this share of the tolerance.
const MOST: f64 = 3e-11;
const SHARE: f64 = 0.02;
/// Taking less than this from orthonormal columns leaves them orthonormal.
const FIRST_ORDER: f64 = 3e-7;
/// Full steps after a start or restart, in which the error of a step is measured.
const MEASURED_STEPS: usize = 3;

/// The head is this share of the basis, and at least so many panels.
const HEAD: (f64, usize) = (0.2, 3);

#[derive(Default)]
pub(crate) struct OrthogonalityLoss {
    /// The panels in the head.
    pub(crate) head: usize,
    /// The part beyond the head that rounding gives a step, over the size of the step's result.
    noise: f64,
    limit: f64,
    /// The loss of the newest block; zero if it is orthogonal to the whole basis.
    newest: f64,
    full_steps: usize,
}

impl OrthogonalityLoss {
    /// Lets the head grow with a basis of so many panels, if no loss is outstanding.
    pub(crate) fn follow(&mut self, panels: usize) {
        if !self.is_pending() {
            self.head = ((HEAD.0 * panels as f64) as usize).max(HEAD.1).min(panels);
        }
    }

    pub(crate) fn is_pending(&self) -> bool {
        self.newest != 0.0
    }

    pub(crate) fn may_begin(&self) -> bool {
        self.full_steps >= MEASURED_STEPS && self.noise <= 0.5 * self.limit
    }

    pub(crate) fn is_excessive(&self) -> bool {
        self.newest > self.limit
    }

    /// Takes note of a step with this diagonal block of T, which `skipped` the old blocks or not.
    pub(crate) fn record(
        &mut self,
        diagonal: &Mat<f64>,
        found: &Coefficients,
        skipped: bool,
        tolerance: impl Fn(f64) -> f64,
    ) -> Result<()> {
        let upper = found.upper.as_ref();
        let (squares, _) = dense::eigen(dense::multiply(upper.transpose(), upper).as_ref())?;
        let (least, size) = (squares.first().map_or(0.0, |s| s.max(0.0).sqrt()), upper.norm_max());
        self.limit = MOST.min(SHARE * tolerance(size) / size);
        if least <= FIRST_ORDER * size {
            // The block has lost rank, and nothing is known of the directions that fill it up.
            (self.newest, self.full_steps) = (f64::from(skipped), 0);
        } else if skipped {
            // A loss just beyond the head reaches its last panel in one step, and was measured
            // there.
            let head = found.along.last().expect("a step that skips takes out the head");
            let seen = head.get(head.nrows() - LANES.., ..).norm_max();
            let grown = 2.0 * (diagonal.norm_l2() + size) * self.newest + self.noise * size;
            self.newest = grown.max(seen) / least;
        } else if found.along[0].nrows() > (self.head + 1) * LANES {
            let beyond = found.along[0].get(self.head * LANES.., ..);
            self.noise = (beyond.norm_max() / size).max(f64::EPSILON);
            self.full_steps += 1;
        }
        Ok(())
    }

    /// Takes note of the parts that were found in the last two blocks and removed. Returns whether
    /// the newest is still orthonormal.
    pub(crate) fn clear(&mut self, used: MatRef<'_, f64>, newest: MatRef<'_, f64>) -> bool {
        self.newest = 0.0;
        if used.norm_max() > self.limit {
            // The estimate was too low, so the noise is measured again.
            self.full_steps = 0;
        }
        newest.norm_max() < FIRST_ORDER
    }

    pub(crate) fn restart(&mut self) {
        self.full_steps = MEASURED_STEPS.min(self.full_steps).saturating_sub(2);
    }
}
