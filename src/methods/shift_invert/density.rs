//! Finding a shift amid the wanted eigenvalues, from the spectral density that a few Lanczos
//! steps below them show.

use super::lowest::Lowest;
use super::transform::ShiftInverted;
use crate::api::error::Result;
use crate::iterations::lanczos::BlockLanczos;
use crate::iterations::spectral_density::SpectralDensity;
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
use crate::ldlt::Factor;
use crate::methods::job::Job;
use crate::verify::inertia::Sylvester;

/// The share of the wanted eigenvalues that is best put below the shift, on surfaces and in solids.
const BELOW: f64 = 0.52;
/// With more than this share below it, a shift is no better than one below the spectrum.
const MAX_BELOW: f64 = 0.85;
/// Lanczos steps from below the spectrum that show where its middle is.
const STEPS: usize = 5;
/// Nodes whose distances are within this factor of the nearest are too crowded to place a shift by.
const CROWDED: f64 = 1.2;
/// A count within this share of the aim is not worth another factorisation.
const NEAR: f64 = 0.4;
/// A count that misses changes the next aim by at most this factor.
const MAX_CHANGE: f64 = 5.0;

/// The eigenvalues as a shift below them shows them.
pub(crate) struct Density {
    base: f64,
    /// Over the logarithm of the distance from the base.
    density: SpectralDensity,
}

impl Density {
    pub(crate) async fn take(job: Job<'_>, base: &Factor, random: &mut Random) -> Result<Self> {
        let (shift, space) = (base.shift, job.pencil.space);
        let lanczos = BlockLanczos {
            transform: &ShiftInverted::new(job, base),
            space,
            deflated: &[],
            selection: &Lowest { job, locked: &[], shift, may_move: false, max_basis: usize::MAX },
            max_basis: usize::MAX,
            max_steps: STEPS,
            guards: 0,
            purify: false,
            monitor: job.monitor,
        };
        let rule = lanczos.density(space.random(LANES, random)?, random).await?;
        let scale = space.dimension as f64;
        let above = rule.iter().filter(|[theta, _]| *theta > 0.0);
        let density =
            SpectralDensity::new(above.map(|[theta, share]| (-theta.ln(), scale * share)));
        Ok(Self { base: shift, density })
    }

    /// The shift that should have `count` eigenvalues below it, unless they are too crowded to tell.
    fn shift_for(&self, count: f64) -> Option<f64> {
        let distance = self.density.quantile(count)?.exp();
        (distance > CROWDED * self.nearest()?).then_some(self.base + distance)
    }

    /// A factor with about half of the wanted eigenvalues below its shift, in so many `tries`.
    pub(crate) fn centre(
        &self,
        sylvester: &Sylvester,
        wanted: usize,
        tries: usize,
    ) -> Result<Option<Factor>> {
        let mut aim = BELOW * wanted as f64;
        for left in (0..tries).rev() {
            let Some(shift) = self.shift_for(aim) else { break };
            let Some(factor) = sylvester.factorize(shift)? else { break };
            let share = factor.inertia.below as f64 / wanted as f64;
            let near = (share - BELOW).abs() < NEAR * BELOW;
            if near || (left == 0 && 0.0 < share && share < MAX_BELOW) {
                return Ok(Some(factor));
            }
            aim *= (BELOW / share).clamp(MAX_CHANGE.recip(), MAX_CHANGE);
        }
        Ok(None)
    }

    /// How far above the shift the spectrum begins, at most.
    pub(crate) fn nearest(&self) -> Option<f64> {
        self.density.nodes.first().map(|node| node.exp())
    }

    pub(crate) fn shows_middle(&self, wanted: usize) -> bool {
        self.shift_for(BELOW * wanted as f64).is_some()
    }
}
