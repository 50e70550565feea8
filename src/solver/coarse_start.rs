//! A starting block from the coarse levels: the paper's Algorithm 6 on the lean hierarchy.

use super::dense::Dense;
use super::direct::Direct;
use super::direct::cost::Sizes;
use super::driver::{Engine, Job};
use super::iterative::{Preconditioner, Refiner};
use super::spectrum::Outline;
use crate::distributed::Product;
use crate::error::Result;
use crate::factor::{Analysis, ordering};
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::multigrid::Levels;
use crate::operator::Pairs;
use crate::operator::monitor::Monitor;
use crate::solution::Phase;

/// A level's pairs are rougher than this as pairs of the next, so more accuracy would be wasted.
const TOLERANCE: f64 = 0.03;
/// Rounds on a level that starts from a coarser one's vectors, and from random ones.
const ROUNDS: (usize, usize) = (1, 5);

/// Approximations to the lowest `width` eigenvectors; none if no level is large enough.
pub(super) async fn coarse_start(
    job: Job<'_>,
    levels: Levels<'_>,
    width: usize,
    single: bool,
    random: &mut Random,
) -> Result<Pairs> {
    let deepest = levels.deepest_for(width);
    let mut pairs = Pairs::empty(job.pencil.space.rows);
    for depth in (1..=deepest).rev() {
        job.monitor.enter(Phase::Coarse).await;
        let level = levels.from(depth);
        let (contract, monitor) = (super::spread::contract(level, TOLERANCE)?, Monitor::silent());
        let products = level.products()?;
        let pencil = products.pencil();
        let known = Pairs::empty(pencil.space.rows);
        let inner =
            Job { pencil, contract: &contract, known: &known, wanted: width, monitor: &monitor };

        if depth < deepest
            || level.seam.halo().is_some()
            || !solve_outright(inner, level, job.pencil.space.dimension, &mut pairs, random).await?
        {
            let rounds = if depth < deepest { ROUNDS.0 } else { ROUNDS.1 };
            if depth == deepest {
                pairs.vectors = pencil.space.random(width, random)?;
            }
            let mut refiner =
                Refiner::new(level, Preconditioner::Multilevel, width, f64::INFINITY, single);
            refiner
                .refine(
                    Job { wanted: (4 * width).div_ceil(5), ..inner },
                    &mut pairs,
                    Some(rounds),
                    random,
                )
                .await?;
        }
        let psi = &levels.coarse[depth - 1].psi;
        let mut x = Block::zeros(psi.rows(), pairs.vectors.cols())?;
        Product::new(level.seam, psi)?.multiply(&pairs.vectors, &mut x)?;
        pairs.vectors = x;
    }
    Ok(pairs)
}

/// Solves the first level densely or by the direct method, unless that would cost more than a
/// round of refinement on all `fine_rows`.
async fn solve_outright(
    job: Job<'_>,
    level: Levels<'_>,
    fine_rows: usize,
    pairs: &mut Pairs,
    random: &mut Random,
) -> Result<bool> {
    let Levels { a, mass, .. } = level;
    if a.rows() <= 5 * job.wanted {
        *pairs = Dense { a, mass }.lowest(&job.known.vectors, job.wanted)?;
        return Ok(true);
    }
    let usage = ordering::Usage { factorisations: 1.0, solves: job.wanted as f64 / 4.0 };
    let order = ordering::choose(&ordering::Graph::of(a, mass)?, usage)?;
    let sizes = Sizes { rows: a.rows() as f64, entries: order.entries, flops: order.flops };
    let strategy = sizes.strategy(job.wanted, true, false, f64::INFINITY);
    if strategy.cost > super::forecast::round_cost(fine_rows, job.wanted) {
        return Ok(false);
    }
    *pairs = Pairs::empty(a.rows());
    Direct::new(Analysis::new(a, mass, order)?, Outline::of(a, mass, job.wanted), strategy)
        .start(job, pairs, random)
        .await?;
    pairs.truncate(job.wanted)?;
    Ok(true)
}
