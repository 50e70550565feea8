//! The interval and the degree of each Chebyshev correction.
//!
//! A column with Ritz value θ must lose the modes above the block. In B·(A − θM) they lie between
//! the gap times B's response to them and the top of the spectrum. Modes below θ lie below zero,
//! where the polynomial grows, and that limits its degree.

use super::bounds::Bounds;
use super::recurrence::Interval;
use super::solver::{Kind, Polynomials};
use crate::iterations::subspace_iteration::Batch;

/// Digits asked of a column in the first round of a cold start, whose guards are too rough to show the
/// gap, and in the others, which single precision bounds.
pub(super) const DIGITS: (f64, f64) = (1.0, 3.5);
/// The guards are not eigenvectors, so the true gap is about this share of what the block shows.
const TRUST: f64 = 0.7;
/// A guard gets this share of the gap above the last wanted value, though its own is narrower.
const GUARD_GAP: f64 = 0.5;
/// Digits asked of a guard in a round: it only has to keep the gap open. Beside start vectors, a random
/// one has to catch up first.
const GUARD_DIGITS: (f64, f64) = (1.0, 2.0);
/// A column aims this many times below its allowed residual, so as not to need another round.
const MARGIN: f64 = 3.0;
/// Digits by which lower modes may grow in a round. Rayleigh-Ritz takes them out again, but only
/// as far as the iteration keeps eigenvectors.
const GROWTH: f64 = 2.0;
/// It does for B = I. Growth is then at least the first, and the second for each digit that is asked,
/// since the lower Ritz vectors are that much better in later rounds. That stays below the seven digits
/// of single precision, beyond which a cluster at the top of the block loses its gap.
const GROWTH_WITH_IDENTITY: (f64, f64) = (4.5, 1.8);
/// Digits by which the end of the spectrum may grow, which a rough block lies far above. Single
/// precision overflows at 38.
const RANGE: f64 = 20.0;
/// A correction is cut short if it needs this many times the steps that such growth allows.
const CUT_SHORT: f64 = 2.0;
/// The most steps of one correction, between which a solve cannot be cancelled.
const MAX_DEGREE: f64 = 2000.0;
/// An interval's low end over its high end: above rounding, and leaving it some width.
const RATIOS: (f64, f64) = (1e-14, 0.5);
/// The steps that measure B resolve nothing below this share of the top.
const RESOLUTION: f64 = 1e-3;
/// With B = I, an interval keeps this share of the spectrum's width even for a θ at its top.
const NARROWEST: f64 = 0.01;

/// What has been measured of B at its shift σ.
#[derive(Clone, Copy)]
pub(super) struct Spectrum {
    pub(super) kind: Kind,
    pub(super) shift: f64,
    /// Of B·(A − σM).
    pub(super) bounds: Bounds,
    /// The factor on their low end that [corrections](super::adaptive) have called for.
    pub(super) lowered: f64,
    /// The response xᵀM·B·M·x just outside the block, and the largest inside it.
    pub(super) outside: f64,
    pub(super) inside: f64,
}

impl Spectrum {
    /// For a column with Ritz value `value`, which must be told from modes `gap` above it.
    pub(super) fn interval(&self, value: f64, gap: f64) -> Interval {
        let (Bounds { low, high }, nearest) = (self.bounds, gap * self.outside);
        let (low, high) = match self.kind {
            Kind::Identity => (gap, (high + self.shift - value).max(NARROWEST * high)),
            Kind::Diagonal => (nearest, high),
            // A cycle's weak spots can lie below the smooth modes.
            Kind::Multilevel => (nearest.min(self.lowered * low.max(RESOLUTION * high)), high),
        };
        Interval { low: (TRUST * low).clamp(RATIOS.0 * high, RATIOS.1 * high), high }
    }
}

/// The columns of the first block that came from a nearby problem.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Start {
    Cold,
    /// The wanted ones, beside random guards.
    Wanted,
    Whole,
}

impl Start {
    /// [`Round::digits`], in the `first` round or a later one.
    pub(super) fn digits(self, first: bool) -> [f64; 2] {
        [
            if first && self == Self::Cold { DIGITS.0 } else { DIGITS.1 },
            if self == Self::Wanted { GUARD_DIGITS.1 } else { GUARD_DIGITS.0 },
        ]
    }
}

/// The block as a round begins.
#[derive(Clone, Copy, Default)]
pub(super) struct Round {
    /// The lowest Ritz value whose mode can grow.
    pub(super) lowest: f64,
    pub(super) last_wanted: f64,
    pub(super) highest: f64,
    pub(super) wanted: usize,
    /// A gap to assume even if the block shows none, as when it lies inside one cluster.
    pub(super) least_gap: f64,
    /// The most to ask of a wanted column, and of a guard.
    pub(super) digits: [f64; 2],
}

/// What the corrections of a round came to.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    /// The highest degree.
    pub(super) steps: usize,
    /// The steps that the slowest wanted column still needs, going by its interval.
    pub(super) forecast: f64,
    /// The least mean gap of the modes in a wanted column's error.
    pub(super) gap: Option<f64>,
    /// Whether the growth of lower modes has cut a correction short, in this round or before.
    pub(super) cut_short: bool,
}

impl Round {
    pub(super) fn schedule(
        &self,
        spectrum: &Spectrum,
        batch: &Batch<'_>,
        tally: &mut Tally,
    ) -> Polynomials {
        let least_gap = self.least_gap.max(GUARD_GAP * (self.highest - self.last_wanted));
        let growth = match spectrum.kind {
            Kind::Identity => GROWTH_WITH_IDENTITY.0.max(GROWTH_WITH_IDENTITY.1 * self.digits[0]),
            _ => GROWTH,
        };
        let (mut columns, mut needed, mut allowed) = (Vec::new(), 0.0f64, MAX_DEGREE);
        let mut finite = MAX_DEGREE;
        for (j, (&value, measure)) in (batch.first..).zip(batch.values.iter().zip(&batch.measures))
        {
            let interval = spectrum.interval(value, least_gap.max(self.highest - value));
            let (rate, wanted) = (interval.rate(0.0), j < self.wanted);
            let most = self.digits[usize::from(!wanted)];
            let digits = (MARGIN * measure.ratio).log10().min(most);
            needed = needed.max(interval.steps(digits));
            let excess = interval.rate((self.lowest - value) * spectrum.inside) - rate;
            allowed = allowed.min(growth / excess.max(f64::MIN_POSITIVE));
            let bottom = spectrum.bounds.low + (spectrum.shift - value) * spectrum.inside;
            finite = finite.min(RANGE / interval.rate(bottom.min(0.0)));
            if wanted {
                tally.forecast = tally.forecast.max(measure.ratio.log10() / rate);
            }
            columns.push((value - spectrum.shift, interval));
        }
        let degree = needed.min(allowed).min(finite).max(2.0).round() as usize;
        tally.cut_short |= batch.first < self.wanted && needed > CUT_SHORT * allowed;
        tally.steps = tally.steps.max(degree);
        Polynomials { columns, degree, growing: batch.first + batch.values.len() }
    }
}
