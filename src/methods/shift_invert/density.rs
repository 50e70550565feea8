//! Finding a shift amid the wanted eigenvalues, from a few Lanczos steps below them.

use std::sync::Arc;

use super::lowest::Lowest;
use crate::api::error::Result;
use crate::iterations::lanczos::BlockLanczos;
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
use crate::ldlt::{Analysis, Factor};
use crate::methods::job::Job;
use crate::operator::{Inverted, Space};

/// The share of the wanted eigenvalues that is best put below the shift, on surfaces and in solids.
const BELOW: f64 = 0.52;
/// With more than this share below it, a shift is no better than one below the spectrum.
const MOST_BELOW: f64 = 0.85;
/// Lanczos steps from below the spectrum that show where its middle is.
const STEPS: usize = 5;

/// A Gauss rule for the eigenvalues' distances from a shift below them, ascending.
pub(crate) struct Survey {
    base: f64,
    /// Each node's distance, and the eigenvalues that are expected below it.
    nodes: Vec<[f64; 2]>,
}

impl Survey {
    pub(crate) async fn take(job: Job<'_>, base: &Factor, random: &mut Random) -> Result<Self> {
        let (shift, space) = (base.shift, job.pencil.space);
        let lanczos = BlockLanczos {
            transform: &Inverted(base),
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
        let scale = space.dimension as f64 / smooth_bias(space, random).await?;
        let (mut nodes, mut total) = (Vec::new(), 0.0);
        for [theta, weight] in rule {
            // About half of a node's weight lies below it.
            nodes.extend((theta > 0.0).then_some([theta.recip(), scale * (total + 0.5 * weight)]));
            total += weight;
        }
        Ok(Self { base: shift, nodes })
    }

    /// The shift that should have `count` eigenvalues below it, unless they are too crowded to tell.
    fn shift_for(&self, count: f64) -> Option<f64> {
        let at = self.nodes.iter().position(|node| node[1] >= count)?;
        let [[near, fewer], [far, more]] = [self.nodes[at.checked_sub(1)?], self.nodes[at]];
        let distance = near * (far / near).powf((count / fewer).ln() / (more / fewer).ln());
        (distance > 1.2 * self.nodes[0][0]).then_some(self.base + distance)
    }

    /// A factor with about half of the wanted eigenvalues below its shift, in so many `tries`.
    pub(crate) fn centre(
        &self,
        analysis: &Arc<Analysis>,
        wanted: usize,
        tries: usize,
    ) -> Result<Option<Factor>> {
        let mut aim = BELOW * wanted as f64;
        for left in (0..tries).rev() {
            let Some(shift) = self.shift_for(aim) else { break };
            let Some(factor) = analysis.factorize(shift)? else { break };
            let share = factor.inertia.below as f64 / wanted as f64;
            let near = (share - BELOW).abs() < 0.4 * BELOW;
            if near || (left == 0 && 0.0 < share && share < MOST_BELOW) {
                return Ok(Some(factor));
            }
            aim *= (BELOW / share).clamp(0.2, 5.0);
        }
        Ok(None)
    }

    /// How far above the shift the spectrum begins, at most.
    pub(crate) fn nearest(&self) -> Option<f64> {
        self.nodes.first().map(|node| node[0])
    }

    pub(crate) fn shows_middle(&self, wanted: usize) -> bool {
        self.shift_for(BELOW * wanted as f64).is_some()
    }
}

/// How much more than its share a smooth mode has of a random vector, in the M inner product.
async fn smooth_bias(space: Space<'_>, random: &mut Random) -> Result<f64> {
    if space.mass.is_none() {
        return Ok(1.0);
    }
    let (stream, mut workspace) = (random.fork(), space.empty());
    let x = Block::from_fn(space.rows, 2, |i, j| if j == 0 { 1.0 } else { stream.at(i).signum() })?;
    let weighted = space.weighted(&x, &mut workspace).await?;
    let (squares, masses) =
        (space.dots(weighted, weighted).await?, space.dots(&x, weighted).await?);
    Ok(squares[0] / masses[0] * space.dimension as f64 / masses[1])
}
