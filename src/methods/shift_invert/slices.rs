//! Spectrum slicing: shift-invert Lanczos on each slice, with a shift in its middle and its count
//! known by inertia (Grimes, Lewis and Simon 1994).
//!
//! The cost of orthogonalisation is then linear in the number of pairs, slices run side by side,
//! and a slice that yields its known count has skipped nothing.

use super::slice_boundaries::{Boundary, SPLIT};
use super::transform::ShiftInverted;
use super::{cost, null_space, tolerance, uninvert};
use crate::api::error::Result;
use crate::api::solution::Phase;
use crate::convergence::ConvergenceTest;
use crate::iterations::lanczos::{BlockLanczos, SelectionRule};
use crate::kernels::buffer::BufferPool;
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
use crate::kernels::threads;
use crate::ldlt::Factor;
use crate::methods::job::Job;
use crate::operator::Pairs;
use crate::operator::monitor::Monitor;
use crate::operator::task::run_now;
use crate::verify::inertia::Sylvester;

/// The `count` eigenvalues that are nearest to the middle of a slice.
struct Inside<'a> {
    convergence: &'a ConvergenceTest,
    shift: f64,
    middle: f64,
    count: usize,
    /// The vectors that they usually take.
    basis: usize,
}

impl SelectionRule for Inside<'_> {
    fn rank(&self, values: &[f64]) -> Vec<usize> {
        let distance = |j: usize| (self.shift + values[j].recip() - self.middle).abs();
        let mut order: Vec<usize> = (0..values.len()).collect();
        order.sort_by(|&i, &j| distance(i).total_cmp(&distance(j)));
        order
    }

    fn wanted(&self, _: &[f64]) -> usize {
        self.count
    }

    fn first_look(&self, _: usize) -> usize {
        self.basis
    }

    fn next_look(&self, missing: usize) -> usize {
        cost::further_basis(missing)
    }

    fn bears_shortcuts(&self) -> bool {
        true
    }

    fn tolerance(&self, theta: f64) -> f64 {
        tolerance(self.convergence, self.shift, theta)
    }
}

/// Fills `pairs` with all eigenpairs between the `boundaries`, and returns up to where that is proved.
/// If a slice fails or the solve is halted, there is no proof and `pairs` has those done so far.
/// The first slice runs on `base`, a factor below the spectrum, if there is one.
pub(crate) async fn solve(
    sylvester: &Sylvester,
    job: Job<'_>,
    mut base: Option<Factor>,
    boundaries: &[Boundary],
    pairs: &mut Pairs,
    random: &mut Random,
) -> Result<Option<Boundary>> {
    job.monitor.enter(Phase::Extend).await;
    let slices: Vec<&[Boundary]> =
        boundaries.windows(2).filter(|ends| ends[0].below < ends[1].below).collect();
    let mut pools: Vec<BufferPool> =
        (0..threads::width()).map(|_| BufferPool::unlimited()).collect();
    for wave in slices.chunks(threads::width()) {
        let limit = job.monitor.iterations_left().div_ceil(wave.len());
        let work = wave.iter().map(|ends| (ends[0], ends[1], base.take(), random.fork()));
        let done = threads::map(
            work.zip(&mut pools).collect(),
            |((lower, upper, factor, mut random), pool)| {
                let monitor = Monitor::new(false, Some(limit));
                let job = Job { monitor: &monitor, ..job };
                (
                    pool.during(|| {
                        run_now(slice(sylvester, job, [lower, upper], factor, &mut random))
                    }),
                    monitor.iterations(),
                )
            },
        );
        let (mut whole, mut steps) = (true, 0);
        for (found, taken) in done {
            steps += taken;
            let Some(found) = found? else {
                whole = false;
                continue;
            };
            pairs.values.extend(found.values);
            pairs.vectors.absorb(found.vectors)?;
        }
        if !job.monitor.advance(steps, pairs.len()).await || !whole {
            return Ok(None);
        }
    }
    Ok(boundaries.last().copied())
}

/// All pairs between two boundaries, ascending, or `None` if they cannot be had.
async fn slice(
    sylvester: &Sylvester,
    job: Job<'_>,
    ends: [Boundary; 2],
    factor: Option<Factor>,
    random: &mut Random,
) -> Result<Option<Pairs>> {
    let [lower, upper] = ends;
    let (space, count) = (job.pencil.space, upper.below - lower.below);
    let middle = factor.as_ref().map_or(0.5 * (lower.shift + upper.shift), |base| base.shift);
    let factor = match factor {
        None => sylvester.factorize(lower.shift + 0.5 * SPLIT * (upper.shift - lower.shift))?,
        base => base,
    };
    let Some(factor) = factor else { return Ok(None) };
    let (mut pairs, mut width) = (Pairs::empty(space.rows), LANES);
    while pairs.len() < count {
        let missing = count - pairs.len();
        let basis = if factor.inertia.below == 0 {
            cost::lowest_basis(missing, 0.0)
        } else {
            cost::slice_basis(missing)
        };
        let lanczos = BlockLanczos {
            transform: &ShiftInverted::new(job, &factor),
            space,
            deflated: &[&pairs.vectors],
            selection: &Inside {
                convergence: job.convergence,
                shift: factor.shift,
                middle,
                count: missing,
                basis,
            },
            max_basis: basis + 3 * width,
            max_steps: cost::basis(missing),
            guards: 0,
            purify: true,
            monitor: job.monitor,
        };
        let start = space.random(width, random)?;
        let Some(found) = null_space::run(job, &factor, lanczos, start, random).await? else {
            return Ok(None);
        };
        let converged = found.converged;
        // A block finds only as many copies as it is wide, and fills up from outside the slice.
        let mut found = uninvert(found, factor.shift);
        let inside = found
            .values
            .iter()
            .take_while(|&&value| lower.shift < value && value < upper.shift)
            .count();
        let uncertain = |value: &f64| {
            ends.iter().any(|boundary| (value - boundary.shift).abs() < boundary.uncertainty)
        };
        if !converged || inside == 0 || found.values.iter().any(uncertain) {
            return Ok(None);
        }
        found.truncate(inside)?;
        pairs.merge(found)?;
        width = (2 * width).min(8 * LANES);
    }
    Ok(Some(pairs))
}
