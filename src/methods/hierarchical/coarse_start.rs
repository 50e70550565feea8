//! A starting block from the coarse levels: the paper's Algorithm 6 on the lean hierarchy.

use super::{Preconditioner, Refiner};
use crate::api::error::Result;
use crate::api::solution::Phase;
use crate::convergence::ConvergenceTest;
use crate::distributed::Product;
use crate::hierarchy::aggregation::Levels;
use crate::kernels::block::Block;
use crate::kernels::csr::Csr;
use crate::kernels::random::Random;
use crate::ldlt::{Analysis, ordering};
use crate::methods::dense::Dense;
use crate::methods::gershgorin::Gershgorin;
use crate::methods::job::{Eigensolver, Job};
use crate::methods::shift_invert::ShiftInvert;
use crate::methods::shift_invert::cost::Sizes;
use crate::operator::Pairs;
use crate::operator::monitor::Monitor;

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
        let (convergence, monitor) =
            (super::coarse_start::convergence(level, TOLERANCE)?, Monitor::silent());
        let products = level.products()?;
        let pencil = products.pencil();
        let deflated = Pairs::empty(pencil.space.rows);
        let inner = Job {
            pencil,
            convergence: &convergence,
            deflated: &deflated,
            wanted: width,
            monitor: &monitor,
        };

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
    ShiftInvert::new(Analysis::new(a, mass, order)?, Gershgorin::of(a, mass, job.wanted), strategy)
        .start(job, pairs, random)
        .await?;
    pairs.truncate(job.wanted)?;
    Ok(true)
}

/// The binary exponents of a double.
const EXPONENTS: usize = 2048;

/// [`ConvergenceTest::of_matrices`] for a level that may be spread.
pub(crate) fn convergence(level: Levels<'_>, tolerance: f64) -> Result<ConvergenceTest> {
    let Levels { a, mass, exchange, .. } = level;
    if exchange.halo().is_none() {
        return Ok(ConvergenceTest::of_matrices(tolerance, a, mass));
    }
    // A ghost's row is never heavier than the true one.
    let mass_norm = exchange.largest(mass.map_or(1.0, Csr::norm))?;
    let convergence =
        ConvergenceTest::from_norms(tolerance, exchange.largest(a.norm())?, mass_norm);
    // A histogram gives the lightest tenth to a factor of 2, on the strict side.
    let sums = || (0..exchange.rows(a)).map(|i| a.absolute_row_sum(i));
    let mut counts = vec![0.0; EXPONENTS];
    sums()
        .filter(|sum| sum.is_normal())
        .for_each(|sum| counts[(sum.to_bits() >> 52) as usize] += 1.0);
    exchange.add(&mut counts)?;
    let mut tenth = 0.1 * counts.iter().sum::<f64>();
    let light = counts.iter().position(|count| {
        tenth -= count;
        tenth < 0.0
    });
    Ok(match light {
        Some(exponent) => convergence.softened(f64::from_bits((exponent as u64) << 52), sums()),
        None => convergence,
    })
}
