//! How far the newest Lanczos blocks have drifted from orthogonality to the old ones.
//!
//! A pass over the basis is bound by memory, so steps skip it while an estimate of the drift stays
//! small, and then one pass serves two blocks. Drift ω in a block that the recurrence has used puts
//! a relative error ω into the residuals. The estimate starts from errors that were measured, so an
//! inexact operator never skips.

use faer::{Mat, MatRef};

use crate::error::Result;
use crate::kernels::dense;
use crate::operator::orthonormal::Coefficients;

/// The drift that a block may have when it is used: at most this, and this share of the tolerance.
const MOST: f64 = 3e-11;
const SHARE: f64 = 0.02;
/// Taking less than this from orthonormal columns leaves them orthonormal.
const FIRST_ORDER: f64 = 3e-7;
/// Full steps after a start or restart, in which the error of a step is measured.
const MEASURED_STEPS: usize = 3;

#[derive(Default)]
pub(super) struct Drift {
    /// An estimate of the operator's norm.
    norm: f64,
    /// The part along the basis that rounding gives a step, over the size of the step's result.
    noise: f64,
    limit: f64,
    /// The drift of the newest block; zero if it is orthogonal to the whole basis.
    newest: f64,
    full_steps: usize,
}

impl Drift {
    pub(super) fn is_pending(&self) -> bool {
        self.newest != 0.0
    }

    pub(super) fn may_begin(&self) -> bool {
        self.full_steps >= MEASURED_STEPS && self.noise <= 0.5 * self.limit
    }

    pub(super) fn is_excessive(&self) -> bool {
        self.newest > self.limit
    }

    /// Takes note of a step with this diagonal block of T, which `skipped` the old blocks or not.
    pub(super) fn record(
        &mut self,
        diagonal: &Mat<f64>,
        found: &Coefficients,
        skipped: bool,
        tolerance: impl Fn(f64) -> f64,
    ) -> Result<()> {
        let upper = found.upper.as_ref();
        let (squares, _) = dense::eigen(dense::multiply(upper.transpose(), upper).as_ref())?;
        let (least, size) = (squares.first().map_or(0.0, |s| s.max(0.0).sqrt()), upper.norm_max());
        self.norm = self.norm.max(diagonal.norm_l2() + size);
        self.limit = MOST.min(SHARE * tolerance(size) / size);
        if least <= FIRST_ORDER * size {
            // The block has lost rank, and nothing is known of the directions that fill it up.
            (self.newest, self.full_steps) = (f64::from(skipped), 0);
        } else if skipped {
            self.newest = 2.0 * self.norm / least * self.newest + self.noise * size / least;
        } else {
            self.noise = (found.along[0].norm_max() / size).max(f64::EPSILON);
            self.full_steps += 1;
        }
        Ok(())
    }

    /// Takes note of the parts that were found in the last two blocks and removed. Returns whether
    /// the newest is still orthonormal.
    pub(super) fn clear(&mut self, used: MatRef<'_, f64>, newest: MatRef<'_, f64>) -> bool {
        self.newest = 0.0;
        if used.norm_max() > self.limit {
            // The estimate was too low, so the noise is measured again.
            self.full_steps = 0;
        }
        newest.norm_max() < FIRST_ORDER
    }

    pub(super) fn restart(&mut self) {
        self.full_steps = MEASURED_STEPS.min(self.full_steps).saturating_sub(2);
    }
}
