//! Counting the eigenvalues of a pencil by inertia, before any is computed.
//!
//! Where M is singular, A − σM keeps negative pivots as σ → −∞, one for each constraint, and the
//! finite eigenvalues are the pivots that change their sign on the way to +∞.

use super::mass::Mass;
use super::scaled_pencil::ScaledPencil;
use crate::api::error::{Error, Result};
use crate::convergence::ConvergenceTest;
use crate::ldlt::Analysis;
use crate::methods::job::Interval;
use crate::verify::inertia::{Sylvester, uncertainty};

/// Infinity, over the largest ratio of the rows: if M's null space is that of its zero rows, and if
/// it is not, when rounding in σ·M must stay far below A.
const FAR: (f64, f64) = (1e9, 1e6);
/// A load factor counts up to this many times the least that any row alone would have.
const HIGHEST_LOAD: f64 = 1e8;
/// Shifts to try for one count.
const ATTEMPTS: i32 = 6;
/// An end beyond the spectrum is drawn in by this factor at a time.
const SHRINK: f64 = 8.0;

pub(crate) struct Census {
    pub(crate) sylvester: Sylvester,
    /// The finite eigenvalues.
    pub(crate) finite: usize,
    /// A magnitude beyond all of them.
    far: f64,
}

impl Census {
    /// Fails for want of memory if a factor would take more than `bytes`.
    pub(crate) fn take(scaled: &ScaledPencil, mass: Mass, bytes: f64) -> Result<Self> {
        let analysis = Analysis::within(&scaled.a, scaled.mass.as_ref(), bytes)?;
        let ratios = &scaled.sizes.ratios;
        if mass.least > 0.0 {
            let far = FAR.0 * ratios.range()[1] / mass.least;
            return Ok(Self { sylvester: Sylvester::definite(analysis), finite: mass.rank, far });
        }
        let far = ratios.range()[1] * if mass.rank == ratios.count() { FAR.0 } else { FAR.1 };
        let singular = |row: Option<usize>| {
            let place = row.map(|row| {
                format!(" that moves row {}, counting from 0", scaled.original_row(row))
            });
            Error::MassNotPositiveDefinite(format!(
                "A and M have a common null vector{}, so every number is an eigenvalue; a part without \
                 mass is not held, or a constraint is redundant",
                place.unwrap_or_default()
            ))
        };
        if let Some(row) = analysis.null_row(-far)? {
            return Err(singular(Some(row)));
        }
        let negative = |shift: f64| -> Result<usize> {
            Ok(analysis.factorize_stable(shift)?.ok_or_else(|| singular(None))?.inertia.below)
        };
        let constraints = negative(-far)?;
        let finite =
            if constraints == 0 { mass.rank } else { negative(far)?.saturating_sub(constraints) };
        Ok(Self { sylvester: Sylvester { analysis, constraints }, finite, far })
    }

    /// A shift at least `offset` beyond `end`, in the direction of its sign, and the eigenvalues below
    /// it. Rounding in the count cannot move one from `end` across.
    pub(crate) fn count(
        &self,
        test: &ConvergenceTest,
        end: f64,
        offset: f64,
    ) -> Result<(f64, usize)> {
        if end.abs() >= self.far {
            return Ok((self.far.copysign(end), if end < 0.0 { 0 } else { self.finite }));
        }
        let mut found = None;
        for shift in (0..ATTEMPTS).map(|attempt| end + offset * 16f64.powi(attempt)) {
            let Some(factor) = self.sylvester.analysis.factorize_stable(shift)? else { continue };
            found = Some((shift, self.sylvester.below(&factor)));
            if uncertainty(test.noise(end), factor.inertia.growth) <= (shift - end).abs() {
                break;
            }
        }
        found.ok_or_else(|| Error::NotFinite("no shift near the target gives a factor".into()))
    }

    /// Draws the upper end of an interval in towards the spectrum, if it lies far above.
    pub(crate) fn tightened(
        &self,
        test: &ConvergenceTest,
        mut interval: Interval,
    ) -> Result<Interval> {
        while interval.counts[1] == self.finite {
            let [low, high] = interval.ends;
            let nearer = low + (high - low) / SHRINK;
            if high <= test.width() || high - low <= test.accuracy(high) {
                break;
            }
            match self.count(test, nearer, test.accuracy(nearer))? {
                (shift, count) if count == self.finite && shift < high => interval.ends[1] = shift,
                _ => break,
            }
        }
        Ok(interval)
    }

    /// The positive load factors of a buckling problem, which are the negative working eigenvalues.
    pub(crate) fn load_factors(&self, test: &ConvergenceTest) -> Result<usize> {
        let factor = self.sylvester.analysis.factorize(-test.width() / HIGHEST_LOAD)?;
        Ok(factor.map_or(self.finite, |factor| factor.inertia.below))
    }
}
