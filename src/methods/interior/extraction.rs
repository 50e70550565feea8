//! Pairs near a target from a subspace, and inverse subspace iteration on them.
//!
//! Inside the spectrum a rough Ritz vector can have any value. So the pairs are ranked by
//! ‖(A − τM)·x‖, as refined Ritz vectors are (Jia 1997): it is never less than a true distance.

use std::iter::repeat;

use crate::api::error::Result;
use crate::convergence::Residual;
use crate::iterations::rayleigh_ritz::orthonormal_ritz_pairs;
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
use crate::kernels::tall;
use crate::methods::job::{Job, Stopped};
use crate::operator::{Operator, Pairs, apply};
use crate::verify::Target;

/// Rounds of inverse iteration that may fail to halve the worst residual.
const PATIENCE: usize = 4;

/// Replaces `pairs` by the Ritz pairs of their span, the nearest first. The rough ones get the
/// values that their residuals allow. Returns how each stands.
pub(crate) async fn extract(
    job: Job<'_>,
    pairs: &mut Pairs,
    random: &mut Random,
) -> Result<Vec<Residual>> {
    orthonormal_ritz_pairs(&job.pencil, &job.deflated.vectors, pairs, random).await?;
    let measures = job.convergence.measure_pairs(&job.pencil, pairs, pairs.len()).await?;
    let Target::Nearest(target) = job.target else { return Ok(measures) };
    let farthest = |(value, measure): (&f64, &Residual)| {
        let residual = if job.has_singular_mass() { measure.equilibrated } else { measure.lumped };
        let distance = (value - target).hypot(residual).copysign(value - target);
        if measure.passes() { *value } else { target + distance }
    };
    let values: Vec<f64> = pairs.values.iter().zip(&measures).map(farthest).collect();
    let order = job.target.rank(&values);
    order.iter().skip(job.wanted).for_each(|&j| pairs.values[j] = values[j]);
    pairs.select(&order)?;
    Ok(order.iter().map(|&j| measures[j]).collect())
}

/// x ← x − K⁻¹(A·x − θ·M·x) and [`extract`], until the wanted pairs pass. In this form the errors
/// of an inexact `inverse` shrink with the residual.
pub(super) async fn inverse_iteration(
    job: Job<'_>,
    inverse: &dyn Operator,
    pairs: &mut Pairs,
    random: &mut Random,
) -> Result<Stopped> {
    let space = job.pencil.space;
    let (mut residual, mut change, mut workspace) = (space.empty(), space.empty(), space.empty());
    let (mut least, mut idle) = (f64::INFINITY, 0);
    while idle < PATIENCE && job.monitor.advance(1, 0).await {
        let measures = extract(job, pairs, random).await?;
        let worst =
            measures.iter().take(job.wanted).map(|measure| measure.ratio).fold(0.0, f64::max);
        if worst <= 0.5 {
            return Ok(None);
        }
        (least, idle) = if worst < 0.5 * least { (worst, 0) } else { (least, idle + 1) };
        let panels = pairs.vectors.chunks_mut(1).zip(pairs.values.chunks(LANES));
        for (x, values) in panels.filter(|_| idle < PATIENCE) {
            job.pencil.residual(x, values, &mut residual, &mut workspace).await?;
            apply(inverse, &residual, &mut change).await?;
            tall::mix_columns(x, repeat(1.0), &change, repeat(-1.0));
        }
    }
    Ok(Some("the residuals stopped falling".into()))
}
