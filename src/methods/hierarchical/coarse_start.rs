//! A starting block from the coarse levels: the paper's Algorithm 6 on the lean hierarchy.

use super::{Preconditioner, Refiner};
use crate::api::error::Result;
use crate::api::solution::Phase;
use crate::convergence::{ConvergenceTest, RowSizes};
use crate::distributed::Product;
use crate::hierarchy::aggregation::Levels;
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::ldlt::{Analysis, ordering};
use crate::methods::dense::Dense;
use crate::methods::gershgorin::Gershgorin;
use crate::methods::job::{Eigensolver, Job};
use crate::methods::shift_invert::ShiftInvert;
use crate::methods::shift_invert::cost::Sizes;
use crate::operator::Pairs;
use crate::operator::monitor::Monitor;
use crate::verify::inertia::Sylvester;

/// A level's pairs are rougher than this as pairs of the next, so more accuracy would be wasted.
const TOLERANCE: f64 = 0.03;
/// Rounds on a level that starts from a coarser one's vectors, and from random ones.
const ROUNDS: (usize, usize) = (1, 5);

/// Approximations to the lowest `width` eigenvectors; none if no level is large enough.
pub(crate) async fn coarse_start(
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
        let sizes = RowSizes::of_matrices(level.a, level.mass, level.exchange)?.into();
        let (convergence, monitor) =
            (ConvergenceTest::new(TOLERANCE, &sizes, width), Monitor::silent());
        let products = level.products()?;
        let pencil = products.pencil();
        let deflated = Pairs::empty(pencil.space.rows);
        let inner = Job::new(pencil, &convergence, &deflated, width, &monitor);

        if depth < deepest
            || level.exchange.halo().is_some()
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
        Product::new(level.exchange, psi)?.multiply(&pairs.vectors, &mut x)?;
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
        *pairs = Dense { a, mass }.lowest(&job.deflated.vectors, job.wanted)?;
        return Ok(true);
    }
    let usage = ordering::Usage { factorisations: 1.0, solves: job.wanted as f64 / 4.0 };
    let order = ordering::choose(&ordering::Graph::of(a, mass)?, usage)?;
    let sizes = Sizes { rows: a.rows() as f64, entries: order.entries, flops: order.flops };
    let strategy = sizes.strategy(job.wanted, true, false, f64::INFINITY);
    if strategy.cost > crate::methods::cost::round_cost(fine_rows, job.wanted) {
        return Ok(false);
    }
    *pairs = Pairs::empty(a.rows());
    ShiftInvert::new(
        Sylvester::definite(Analysis::new(a, mass, order)?),
        Gershgorin::of(a, mass, job.wanted),
        strategy,
    )
    .start(job, pairs, random)
    .await?;
    pairs.truncate(job.wanted)?;
    Ok(true)
}
