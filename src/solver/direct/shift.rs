//! Where to put the shift below the spectrum.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::factor::{Analysis, Factor};
use crate::solver::spectrum::Outline;
use crate::verify::Contract;

/// A shift is kept at least this many rounding errors from where an eigenvalue may be.
const CLEARANCE: f64 = 1e3;

/// The first shift to try: a little below where the spectrum most likely begins.
pub(super) fn first(outline: &Outline, contract: &Contract) -> f64 {
    let origin = outline.origin();
    origin - (2e-3 * outline.width).max(CLEARANCE * contract.noise(origin))
}

/// The factor at `shift`, or at the first definite one of the shifts that follow in growing steps.
pub(crate) fn definite(
    analysis: &Arc<Analysis>,
    outline: &Outline,
    mut shift: f64,
    mut step: f64,
) -> Result<Factor> {
    while shift.is_finite() {
        if let Some(factor) = analysis.factorize(shift)?.filter(|factor| factor.inertia.below == 0)
        {
            return Ok(factor);
        }
        let safe = outline.lower - 2e-3 * step;
        shift = if safe < shift { safe.max(shift - step) } else { shift - step };
        step *= 8.0;
    }
    Err(Error::NotFinite("no shift makes A − σM positive definite".into()))
}

/// A better shift, and the step down from it, given Ritz values of (A − shift·M)⁻¹M in falling
/// order. Far below the spectrum, the wanted θ crowd together and converge slowly. Too close, the
/// largest θ swamps the others in rounding.
pub(super) fn better(
    contract: &Contract,
    shift: f64,
    ranked: &[f64],
    wanted: usize,
) -> Option<(f64, f64)> {
    let (nearest, last) = (ranked.first()?.recip(), ranked.get(wanted - 1)?.abs().recip());
    let beyond = ranked.get(wanted + 3).map_or(last, |theta| theta.abs().recip());
    let clearance = CLEARANCE * contract.noise(shift + nearest);
    let spread = (beyond - nearest).max(clearance);
    let far = nearest > 4.0 * spread && spread > clearance.max(contract.accuracy(shift + nearest));
    let close = last / nearest
        > (contract.accuracy(shift + last) / (20.0 * f64::EPSILON * last)).max(100.0);
    let distance = if far { 0.5 * spread } else { 0.05 * (last - nearest) }.max(clearance);
    (far || close).then_some((shift + nearest - distance, 2.0 * distance))
}
