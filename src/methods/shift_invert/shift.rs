//! Where to put the shift below the spectrum.

use crate::api::error::{Error, Result};
use crate::convergence::ConvergenceTest;
use crate::ldlt::Factor;
use crate::methods::gershgorin::Gershgorin;
use crate::verify::inertia::Sylvester;

/// A shift is kept at least this many rounding errors from where an eigenvalue may be.
const CLEARANCE: f64 = 1e3;

/// The first shift to try: a little below where the spectrum most likely begins.
pub(crate) fn first(gershgorin: &Gershgorin, convergence: &ConvergenceTest) -> f64 {
    let origin = gershgorin.origin();
    origin - (2e-3 * gershgorin.width).max(CLEARANCE * convergence.noise(origin))
}

/// A shift most of the way from `shift` to a Ritz value `nearest` above it, if rounding allows that.
pub(crate) fn nearer(convergence: &ConvergenceTest, shift: f64, nearest: f64) -> Option<f64> {
    let left = 0.15 * nearest;
    (left > CLEARANCE * convergence.noise(shift + nearest)).then_some(shift + nearest - left)
}

/// The factor at `shift`, or at the first definite one of the shifts that follow in growing steps.
pub(crate) fn definite(
    sylvester: &Sylvester,
    gershgorin: &Gershgorin,
    mut shift: f64,
    mut step: f64,
) -> Result<Factor> {
    while shift.is_finite() {
        if let Some(factor) = sylvester.factorize_below(shift)? {
            return Ok(factor);
        }
        let safe = gershgorin.lower - 2e-3 * step;
        shift = if safe < shift && sylvester.constraints == 0 {
            safe.max(shift - step)
        } else {
            shift - step
        };
        step *= 8.0;
    }
    Err(Error::NotFinite("no shift below the spectrum gives a factor".into()))
}

/// Ritz values of (A − shift·M)⁻¹M in falling order, and what they say about the shift. Each
/// verdict is a better shift and the step down from it, should that one not be definite.
pub(crate) struct Evidence<'a> {
    pub(crate) convergence: &'a ConvergenceTest,
    pub(crate) shift: f64,
    pub(crate) ranked: &'a [f64],
    pub(crate) wanted: usize,
}

impl Evidence<'_> {
    /// How far above the shift the Ritz value of this rank lies.
    fn distance(&self, rank: usize) -> Option<f64> {
        self.ranked.get(rank).map(|theta| theta.abs().recip())
    }

    fn standing_off(&self, nearest: f64, distance: f64) -> (f64, f64) {
        let distance = distance.max(CLEARANCE * self.convergence.noise(self.shift + nearest));
        (self.shift + nearest - distance, 2.0 * distance)
    }

    /// Too close to the spectrum, the largest θ swamps the others in rounding.
    pub(crate) fn too_close(&self) -> Option<(f64, f64)> {
        let (nearest, last) = (self.distance(0)?, self.distance(self.wanted - 1)?);
        let bearable = self.convergence.accuracy(self.shift + last) / (20.0 * f64::EPSILON * last);
        (last / nearest > bearable.max(100.0))
            .then(|| self.standing_off(nearest, 0.05 * (last - nearest)))
    }

    /// Too far below it, the wanted θ crowd together and converge slowly. Copies of one eigenvalue
    /// look the same and are harmless, so they count only once a whole basis has been `tried`.
    pub(crate) fn too_far(&self, tried: bool) -> Option<(f64, f64)> {
        let (nearest, last) =
            (self.distance(0)?, self.distance(self.wanted + if tried { 0 } else { 3 })?);
        let (spread, noise) =
            (last - nearest, CLEARANCE * self.convergence.noise(self.shift + nearest));
        let distinct = spread > noise.max(self.convergence.accuracy(self.shift + nearest));
        (nearest > 4.0 * spread.max(noise) && (distinct || tried))
            .then(|| self.standing_off(nearest, (0.5 * spread).max(1e-3 * nearest)))
    }
}
