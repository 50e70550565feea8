//! The hierarchical method: algebraic multigrid gives a [start](coarse_start), and preconditions a
//! block iteration on A. That is [`lobpcg`] for systems and for few pairs, and otherwise
//! [`chebyshev_subspace`] iteration, which without the levels is the filtered method.

pub(crate) mod chebyshev_subspace;
mod coarse_start;
pub(crate) mod lobpcg;

use super::gershgorin::Gershgorin;
use super::job::Job;
use crate::api::error::Result;
use crate::api::solution::Phase;
use crate::hierarchy::aggregation::multigrid::ShiftedMultigrid;
use crate::hierarchy::aggregation::{LowModes, coarsen, is_system};
use crate::hierarchy::levels::{Coarse, Levels};
use crate::iterations::rayleigh_ritz::rayleigh_ritz;
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
use crate::operator::{Pairs, Precondition};
use chebyshev_subspace::{Preconditioner, Refiner};
use lobpcg::lobpcg_width;

/// Extra columns of the block for each wanted pair. It has a panel more, or for few pairs half as many again.
const GUARDS: f64 = 0.18;
/// Up to this many pairs LOBPCG is also the faster on a Laplacian with a consistent mass: 1.5 times, at 20.
const FEW: usize = 40;
/// Steps of the search, which is preconditioned to need about fifteen.
const SEARCH_STEPS: usize = 400;

/// The columns in which `wanted` pairs are refined. The extra ones set the gap, which a single
/// panel leaves too narrow in a crowded spectrum.
pub(crate) fn block_width(wanted: usize) -> usize {
    (wanted + ((wanted as f64 * GUARDS) as usize + LANES).min(wanted / 2))
        .next_multiple_of(LANES)
        .max(2 * LANES)
}

/// The levels below `top`, built before the eigensolver that borrows them.
pub(crate) async fn decompose(
    job: Job<'_>,
    top: Levels<'_>,
    random: &mut Random,
) -> Result<Vec<Coarse>> {
    job.monitor.enter(Phase::Decompose).await;
    coarsen(top, low_modes(job, top)?, random)
}

fn low_modes<'a>(job: Job<'a>, top: Levels<'_>) -> Result<LowModes<'a>> {
    Ok(LowModes {
        origin: Gershgorin::origin_of(top)?,
        width: block_width(job.wanted) + job.deflated.len(),
        near_null: job.near_null,
        constant: job.constant,
        tests: None,
    })
}

/// Whether the pencil is for [`lobpcg`], and has room for its three blocks.
pub(crate) fn suits_lobpcg(job: Job<'_>, top: Levels<'_>, is_system: bool) -> Result<bool> {
    let is_lumped = top.mass.is_none_or(|mass| mass.nnz() <= mass.rows());
    let few_consistent = !top.exchange.everywhere(is_lumped)? && job.wanted <= FEW;
    Ok(3 * (lobpcg_width(job.wanted + 1) + LANES) <= job.widest() && (few_consistent || is_system))
}

/// The multigrid corrector alone, to precondition another pencil with. `pairs` are rough lowest
/// pairs of its own.
pub(crate) async fn preconditioner<'a>(
    levels: Levels<'a>,
    pairs: &Pairs,
    random: &mut Random,
) -> Result<Box<dyn Precondition + 'a>> {
    if is_system(levels)? {
        let mut cycle = ShiftedMultigrid::new(false);
        cycle.at(levels, &pairs.values, 1.0)?;
        return Ok(Box::new(cycle.into_multigrid().expect("it was just made")));
    }
    Refiner::new(levels, Preconditioner::Multilevel, pairs.len(), f64::INFINITY, false)
        .into_preconditioner(pairs, random)
        .await
}

/// Adds the columns of `more` to the block, and keeps its best `width` Ritz vectors.
async fn enrich(
    job: Job<'_>,
    pairs: &mut Pairs,
    more: Block,
    width: usize,
    random: &mut Random,
) -> Result<()> {
    pairs.vectors.absorb(more)?;
    pairs.vectors.resize(pairs.vectors.cols().min(job.available()))?;
    if pairs.vectors.cols() > width {
        rayleigh_ritz(&job.pencil, &job.deflated.vectors, pairs, 0, random).await?;
        return pairs.truncate(width);
    }
    job.fill(&mut pairs.vectors, width, random)
}
