//! A starting block from the coarse levels: nested iteration, as in the paper's Algorithm 6.

use super::chebyshev_subspace::{Preconditioner, Refiner};
use super::enrich;
use crate::api::error::Result;
use crate::api::solution::Phase;
use crate::convergence::{ConvergenceTest, RowSizes};
use crate::distributed::Product;
use crate::hierarchy::aggregation::multigrid::ShiftedMultigrid;
use crate::hierarchy::levels::Levels;
use crate::iterations::lobpcg::Lobpcg;
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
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
/// The same for LOBPCG.
const ITERATIONS: (usize, usize) = (3, 8);
/// A level needs this many rows for each column of the block to resolve them all.
const ROWS_PER_COLUMN: usize = 3;
/// Up to this many, the dense solver is quicker than an iteration.
const DENSE_ROWS: usize = 5;

/// What improves the block on a level.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Iteration {
    Chebyshev,
    Lobpcg,
}

/// Fills the start vectors in `pairs` up to a block of `width` columns, from the levels if it can.
pub(super) async fn coarse_start(
    job: Job<'_>,
    levels: Levels<'_>,
    pairs: &mut Pairs,
    width: usize,
    iteration: Iteration,
    single: bool,
    random: &mut Random,
) -> Result<()> {
    let mut coarse = job.pencil.space.empty();
    if pairs.vectors.cols() < width {
        // LOBPCG works on whole panels.
        let unit = if iteration == Iteration::Lobpcg { LANES } else { 1 };
        let all = (width + job.deflated.len()).next_multiple_of(unit);
        coarse = nested_iteration(job, levels, all, iteration, single, random).await?;
    }
    enrich(job, pairs, coarse, width, random).await
}

/// Approximations to the lowest `width` eigenvectors; none if no level is large enough.
async fn nested_iteration(
    job: Job<'_>,
    levels: Levels<'_>,
    width: usize,
    iteration: Iteration,
    single: bool,
    random: &mut Random,
) -> Result<Block> {
    let resolves = |&depth: &usize| levels.from(depth).dimension() >= ROWS_PER_COLUMN * width;
    let deepest = (1..=levels.coarse.len()).take_while(resolves).count();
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
        let analysis = levels.coarse[depth - 1].analysis.clone();

        if depth == deepest && level.exchange.halo().is_none() && level.rows() <= DENSE_ROWS * width
        {
            pairs = Dense { a: level.a, mass: level.mass }.lowest(&deflated.vectors, width)?;
        } else if let Some(analysis) = analysis.filter(|_| iteration == Iteration::Lobpcg) {
            let strategy = Sizes::of(&analysis).strategy(width, false, true, f64::INFINITY);
            let gershgorin = Gershgorin::of(level.a, level.mass, width);
            pairs = Pairs::empty(level.rows());
            ShiftInvert::new(Sylvester::definite(analysis), gershgorin, strategy)
                .start(inner, &mut pairs, random)
                .await?;
            pairs.truncate(width)?;
            pairs.vectors.absorb(pencil.space.random(width - pairs.len(), random)?)?;
        } else {
            let inner = Job { wanted: (4 * width).div_ceil(5), ..inner };
            let limit = |(nested, first)| if depth < deepest { nested } else { first };
            if depth == deepest {
                pairs.vectors = pencil.space.random(width, random)?;
            }
            if iteration == Iteration::Lobpcg {
                let mut lobpcg = Lobpcg::new(inner.refinement(), &mut pairs, random).await?;
                let mut cycle = ShiftedMultigrid::new(single);
                for _ in 0..limit(ITERATIONS) {
                    if lobpcg.measure(&mut pairs).await?.converged == inner.wanted {
                        break;
                    }
                    let multigrid = cycle.at(level, &pairs.values, convergence.level())?;
                    lobpcg.step(&mut pairs, multigrid.shift, multigrid).await?;
                }
                pairs.truncate(width)?;
            } else {
                Refiner::new(level, Preconditioner::Multilevel, width, f64::INFINITY, single)
                    .refine(inner, &mut pairs, Some(limit(ROUNDS)), random)
                    .await?;
            }
        }
        let psi = &levels.coarse[depth - 1].psi;
        let mut x = Block::zeros(psi.rows(), pairs.vectors.cols())?;
        Product::new(level.exchange, psi)?.multiply(&pairs.vectors, &mut x)?;
        pairs.vectors = x;
    }
    Ok(pairs.vectors)
}
