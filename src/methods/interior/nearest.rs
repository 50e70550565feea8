//! The selection rule of Lanczos on (A − σM)⁻¹M for the eigenvalues nearest to a target.

use crate::iterations::lanczos::SelectionRule;
use crate::methods::job::Job;
use crate::methods::shift_invert::tolerance;

/// Rounding errors of the largest θ that reach each of the others.
const ROUNDINGS: f64 = 20.0;
/// No shift can be relied on to bring the wanted θ closer together than this.
const BEARABLE: f64 = 1e3;
/// Shifts are tried on both sides of the target, in steps of this share of the wanted range. It is
/// no round number, so that they miss the eigenvalues of a regular spectrum.
const STEP: f64 = 0.0131;
const STEPS: i32 = 12;

/// Whether another shift would bring these θ closer together.
pub(super) fn is_lopsided(values: &[f64]) -> bool {
    let least = values.iter().fold(f64::INFINITY, |least, theta| theta.abs().min(least));
    values.iter().any(|theta| theta.abs() > BEARABLE * least)
}

pub(super) struct Nearest<'a> {
    pub(super) job: Job<'a>,
    /// The eigenvalues that were found already, the most wanted first.
    pub(super) locked: &'a [f64],
    pub(super) shift: f64,
    pub(super) may_move: bool,
}

impl Nearest<'_> {
    fn value(&self, theta: f64) -> f64 {
        self.shift + theta.recip()
    }

    fn entering(&self, ranked: &[f64]) -> usize {
        self.job.entering(self.locked, ranked.iter().map(|&theta| self.value(theta)))
    }

    /// The leading values that are so close to the shift that their rounding swamps the others.
    pub(super) fn dominant(&self, ranked: &[f64]) -> usize {
        let wanted = &ranked[..self.entering(ranked).min(ranked.len())];
        let limit = |theta: &f64| {
            let accuracy = self.job.convergence.accuracy(self.value(*theta));
            (accuracy * theta * theta / (ROUNDINGS * f64::EPSILON)).max(BEARABLE * theta.abs())
        };
        let limit = wanted.iter().map(limit).fold(f64::INFINITY, f64::min);
        wanted.iter().rposition(|theta| theta.abs() > limit).map_or(0, |last| last + 1)
    }

    /// Whether the run is only for the dominant values.
    pub(super) fn is_early(&self, ranked: &[f64]) -> bool {
        (1..self.entering(ranked)).contains(&self.dominant(ranked))
    }

    /// A shift near the target that is clear of the Ritz values.
    pub(super) fn better_shift(&self, target: f64, ranked: &[f64]) -> f64 {
        let range = ranked.iter().map(|&theta| (self.value(theta) - target).abs());
        let range = range.filter(|distance| distance.is_finite()).fold(0.0, f64::max);
        let clearance = |shift: &f64| {
            let values = ranked.iter().map(|&theta| self.value(theta));
            values.map(|value| (value - shift).abs()).fold(STEP * range, f64::min)
        };
        let shifts = (1..=STEPS).rev().flat_map(|step| [-step, step]);
        let shifts = shifts.map(|step| target + f64::from(step) * STEP * range);
        shifts.max_by(|x, y| clearance(x).total_cmp(&clearance(y))).unwrap_or(target)
    }
}

impl SelectionRule for Nearest<'_> {
    fn rank(&self, values: &[f64]) -> Vec<usize> {
        self.job.target.rank(&values.iter().map(|&theta| self.value(theta)).collect::<Vec<_>>())
    }

    fn wanted(&self, ranked: &[f64]) -> usize {
        match self.dominant(ranked) {
            dominant @ 1.. if !self.may_move => dominant,
            _ => self.entering(ranked),
        }
    }

    fn tolerance(&self, theta: f64) -> f64 {
        tolerance(self.job.convergence, self.shift, theta).max(4.0 * f64::EPSILON * theta.abs())
    }

    fn misplaced(&self, ranked: &[f64]) -> bool {
        self.may_move && self.dominant(ranked) > 0
    }
}
