//! Counting the eigenvalues of a pencil by inertia, before any is computed.
//!
//! Where M is singular, A − σM keeps negative pivots as σ → −∞, one for each constraint, and the
//! finite eigenvalues are the pivots that change their sign on the way to +∞.

use super::kept::{Kept, orderings};
use super::mass::Mass;
use super::scaled_pencil::ScaledPencil;
use crate::api::error::{Error, Result};
use crate::api::method::Method;
use crate::api::options::Options;
use crate::convergence::ConvergenceTest;
use crate::ldlt::Analysis;
use crate::methods::job::Interval;
use crate::methods::shift_invert::cost::usage;
use crate::problem::Wanted;
use crate::verify::inertia::{Sylvester, uncertainty};

/// Infinity, over the largest ratio of the rows: if M's null space is that of its zero rows, and if
/// it is not, when rounding in σ·M must stay far below A.
const FAR: (f64, f64) = (1e9, 1e6);
/// Two shifts, over the median ratio, that are not both eigenvalues of a regular pencil.
const PROBES: [f64; 2] = [-0.7319, -11.37];
/// A load factor counts up to this many times the least that any row alone would have.
const HIGHEST_LOAD: f64 = 1e8;
/// Pairs are few if there are this many times more.
const FEW: usize = 100;
/// What an order is chosen for, since the count comes only after it.
const PAIRS_IN_AN_INTERVAL: usize = 200;
/// Shifts to try for one count.
const ATTEMPTS: i32 = 6;
/// An end beyond the spectrum is drawn in by this factor at a time.
const SHRINK: f64 = 8.0;

pub(crate) struct InertiaCount {
    pub(crate) sylvester: Sylvester,
    /// The finite eigenvalues; for a few of the lowest, a lower bound that is far above their number.
    pub(crate) finite: usize,
    /// A magnitude beyond all of them.
    far: f64,
}

impl InertiaCount {
    /// A count by inertia of the entries, for anything but an end of a definite pencil's spectrum.
    pub(super) fn if_needed(
        entries: Option<&ScaledPencil>,
        mass: Mass,
        wanted: Wanted,
        options: &Options,
        kept: Option<&Kept>,
    ) -> Result<Option<Self>> {
        let at_an_end =
            matches!(wanted, Wanted::Smallest(_) | Wanted::Largest(_) | Wanted::Below(_));
        let Some(scaled) = entries.filter(|_| !(at_an_end && mass.least > 0.0)) else {
            return Ok(None);
        };
        match Self::take(
            scaled,
            mass,
            wanted,
            options.memory() - 26.0 * scaled.a.nnz() as f64,
            kept,
        ) {
            Err(Error::OutOfMemory(_)) if options.method == Method::Auto => Ok(None),
            inertia => inertia.map(Some),
        }
    }

    /// Fails for want of memory if a factor would take more than `bytes`.
    fn take(
        scaled: &ScaledPencil,
        mass: Mass,
        wanted: Wanted,
        bytes: f64,
        kept: Option<&Kept>,
    ) -> Result<Self> {
        let pairs = wanted.count().unwrap_or(PAIRS_IN_AN_INTERVAL) * scaled.scaling.form.copies();
        let ordering = orderings(kept, &scaled.a, scaled.mass.as_ref())?.best(usage(pairs))?;
        let analysis = Analysis::new(&scaled.a, scaled.mass.as_ref(), ordering, bytes)?;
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
        let constraints = match analysis.regular_inertia(-far)? {
            Ok(inertia) => inertia.below,
            // So far out, the Schur complement of a multiplier is small enough to look singular.
            Err(row) => {
                let typical = ratios.above(ratios.count() / 2).unwrap_or(1.0);
                let is_regular = |share: f64| -> Result<bool> {
                    Ok(analysis.regular_inertia(share * typical)?.is_ok())
                };
                let regular = is_regular(PROBES[0])? || is_regular(PROBES[1])?;
                let factor = if regular { analysis.factorize_stable(-far)? } else { None };
                factor.ok_or_else(|| singular(Some(row)))?.inertia.below
            }
        };
        // Each constraint takes at most one eigenvalue away.
        let least = mass.rank.saturating_sub(constraints);
        let few = matches!(wanted, Wanted::Smallest(_)) && pairs.saturating_mul(FEW) < least;
        let finite = if constraints == 0 || few {
            least
        } else {
            let factor = analysis.factorize_stable(far)?.ok_or_else(|| singular(None))?;
            factor.inertia.below.saturating_sub(constraints)
        };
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
            let Some(factor) = self.sylvester.factorize_stable(shift)? else { continue };
            found = Some((shift, factor.inertia.below));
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

    /// The positive load factors of a buckling problem, which are the negative working eigenvalues; or
    /// just `enough`. Rows that buckle alone, and do not touch, show as many without a factor.
    pub(crate) fn load_factors(
        &self,
        scaled: &ScaledPencil,
        test: &ConvergenceTest,
        enough: usize,
    ) -> Result<usize> {
        let (ScaledPencil { a, mass, sizes, .. }, shift) = (scaled, -test.width() / HIGHEST_LOAD);
        let (mut touched, mut apart) = (vec![false; a.rows()], 0);
        for i in (0..a.rows()).filter(|&i| a.get(i, i) < shift * sizes.mass[i]) {
            if !touched[i] {
                let neighbours = [a].into_iter().chain(mass).flat_map(|matrix| matrix.entries(i));
                neighbours.for_each(|(j, _)| touched[j] = true);
                apart += 1;
            }
            if apart == enough {
                return Ok(enough);
            }
        }
        let factor = self.sylvester.analysis.factorize(shift)?;
        Ok(factor.map_or(self.finite, |factor| factor.inertia.below))
    }
}
