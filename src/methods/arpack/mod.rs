//! Lanczos for any part of the spectrum of an operator that is all there is to go by.
//!
//! The operator OP is self-adjoint in an inner product B, which may be semidefinite, and neither
//! need be exact. So convergence is judged by the recurrence, as in ARPACK. A block of w random
//! columns finds up to w copies of an eigenvalue; whenever it finds that many, a wider block looks
//! for more, orthogonally to what is held.

use std::mem::replace;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use faer::Mat;

use super::preconditioned::lanczos_width;
use crate::api::error::{Error, Result};
use crate::iterations::lanczos::{BlockLanczos, SelectionRule};
use crate::kernels::block::Block;
use crate::kernels::dense::power_of_two;
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
use crate::kernels::{dense, tall};
use crate::operator::channel::{Operation, RequestChannel, UserOperator};
use crate::operator::monitor::Monitor;
use crate::operator::{Operator, Pairs, Space, apply};
use crate::verify::ensure_orthonormal;

/// Residuals below this many rounding errors of the projected matrix mean nothing.
const FLOOR: f64 = 4.0;
/// Rounding spreads the many copies of an eigenvalue over more than that, and differently in each
/// product. So a run that has restarted a few times settles for this floor.
const LATE_FLOOR: f64 = 64.0;
/// Values within this many tolerances of each other may be copies of one.
const CLUSTER: f64 = 100.0;
/// A value that stays outside the wanted ones need only be known to this share of its distance.
const OUTSIDE: f64 = 1e-3;
/// Eigenvalues of an inverse may be this many times the least wanted one, or more at a loose
/// tolerance. Larger ones would drown it in rounding, so they are found and deflated first.
const DOMINANT: f64 = 1e3;
/// The error that OP may have, as from an inner iteration. One further from symmetric never converges.
const NOISE: f64 = 1e-4;
/// An error lies in the null space of B if B sees this much less of it than of the vectors.
const UNSEEN: f64 = 0.1;
/// Sizes within this many rounding errors of zero count as zero.
const ROUNDING: f64 = 100.0;
/// Up to this order, one more product for each pair costs next to nothing.
const CHEAP: usize = 500;
/// Steps that a search for more copies may take, however low the caller's limit.
const SEARCH_STEPS: usize = 2000;
/// The widest block. Further copies take further runs.
const MOST_WIDTH: usize = 8 * LANES;

/// Which eigenvalues θ of OP are wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Which {
    /// The algebraically largest.
    Largest,
    /// The algebraically smallest.
    Smallest,
    /// The largest in magnitude.
    LargestMagnitude,
    /// The smallest in magnitude.
    SmallestMagnitude,
    /// Half from each end, and the odd one from the top.
    BothEnds,
}

impl Which {
    /// The indices of `values`, the most wanted first, and of equal ones the earlier.
    fn rank(self, values: &[f64]) -> Vec<usize> {
        let sorted = |key: fn(f64) -> f64| {
            let mut order: Vec<usize> = (0..values.len()).collect();
            order.sort_by(|&i, &j| key(values[i]).total_cmp(&key(values[j])));
            order
        };
        match self {
            Self::Largest => sorted(|value| -value),
            Self::Smallest => sorted(|value| value),
            Self::LargestMagnitude => sorted(|value| -value.abs()),
            Self::SmallestMagnitude => sorted(f64::abs),
            Self::BothEnds => {
                let mut ends =
                    [Self::Largest, Self::Smallest].map(|end| end.rank(values).into_iter());
                let mut taken = vec![false; values.len()];
                (0..values.len())
                    .filter_map(|place| ends[place % 2].find(|&j| !replace(&mut taken[j], true)))
                    .collect()
            }
        }
    }
}

/// The settings of one solve.
#[derive(Clone, Copy, Debug)]
pub struct Ends {
    /// The part of the spectrum.
    pub which: Which,
    /// The pairs wanted.
    pub count: usize,
    /// A pair has converged when its residual in the B norm is below this times |θ|.
    pub tolerance: f64,
    /// The rounding unit of the caller's arithmetic.
    pub epsilon: f64,
    /// The basis that the caller planned for. It is larger than `count`.
    pub basis: usize,
    /// The block steps allowed.
    pub steps: usize,
    /// Keep to one column and to that basis, so that `steps` bounds the effort as it does in ARPACK.
    pub frugal: bool,
    /// Whether B is the caller's [`Operation::Mass`], or else the identity.
    pub weighted: bool,
    /// Whether OP contains a shifted inverse. Its null space is then that of B, and unwanted.
    pub inverted: bool,
}

impl Ends {
    /// The basis for blocks of `width`, with which most solves need no restart.
    fn roomy(self, width: usize) -> usize {
        self.basis.max(5 * self.count / 2 + 16 * width.min(4) + 16).max(8 * width)
    }
}

/// The converged pairs, the most wanted first.
pub(crate) struct Found {
    pub(crate) pairs: Pairs,
    pub(crate) estimates: Vec<f64>,
    pub(crate) complete: bool,
}

/// The wanted values of a run, beside those in `locked`.
struct Wanted<'a> {
    ends: Ends,
    locked: &'a [f64],
    /// The bits of the largest |θ| that the run has seen.
    norm: AtomicU64,
    /// The dimension that is left beside the held pairs.
    room: usize,
    monitor: &'a Monitor,
    /// The iteration from which [`LATE_FLOOR`] applies.
    late: usize,
    width: usize,
    /// Whether the run was ended because rounding had brought up many more copies than its width.
    crowded: AtomicBool,
}

impl Wanted<'_> {
    fn norm(&self) -> f64 {
        f64::from_bits(self.norm.load(Relaxed))
    }

    /// The indices of `values` in rank order, each with its place when the held ones count too.
    /// A copy of a held value comes after it, whichever way rounding has moved it.
    fn places(&self, values: &[f64]) -> impl Iterator<Item = (usize, usize)> {
        let (which, rounding) = (self.ends.which, ROUNDING * f64::EPSILON * self.norm());
        let snapped = |&j: &usize| {
            let (value, blur) = (values[j], self.accuracy(values[j]).max(rounding));
            let original = self.locked.iter().rev().find(|&locked| (locked - value).abs() <= blur);
            *original.unwrap_or(&value)
        };
        let own = which.rank(values);
        let all: Vec<f64> = self.locked.iter().copied().chain(own.iter().map(snapped)).collect();
        let order = which.rank(&all).into_iter().enumerate();
        order.filter_map(move |(place, j)| Some((own[j.checked_sub(self.locked.len())?], place)))
    }

    fn entering(&self, ranked: &[f64]) -> usize {
        self.places(ranked).take_while(|&(_, place)| place < self.ends.count).count()
    }

    /// The leading values that must be deflated before the rest can be accurate.
    fn dominant(&self, ranked: &[f64]) -> usize {
        let entering = &ranked[..self.entering(ranked)];
        let least = entering.iter().fold(f64::INFINITY, |least, value| least.min(value.abs()));
        let limit = least * DOMINANT.max(0.01 * self.ends.tolerance / f64::EPSILON);
        match self.ends.inverted
            && entering.len() >= self.ends.count.saturating_sub(self.locked.len())
        {
            true => entering.iter().take_while(|value| value.abs() > limit).count(),
            false => 0,
        }
    }

    fn accuracy(&self, value: f64) -> f64 {
        let Ends { inverted, epsilon, tolerance, .. } = self.ends;
        let unit = if inverted { f64::EPSILON } else { f64::EPSILON.max(0.5 * epsilon) };
        let floor = match self.monitor.iterations() < self.late {
            true => FLOOR * unit * self.norm(),
            false => LATE_FLOOR * (unit * self.norm()).max(0.5 * epsilon * value.abs()),
        };
        floor.max(tolerance * value.abs())
    }

    /// Values closer than this to `value` cannot be told from it.
    fn blur(&self, value: f64) -> f64 {
        self.accuracy(value).max(self.ends.epsilon * self.norm())
    }
}

impl SelectionRule for Wanted<'_> {
    fn rank(&self, values: &[f64]) -> Vec<usize> {
        // The bits of positive numbers are in the order of the numbers.
        self.norm.fetch_max(values.iter().map(|v| v.abs().to_bits()).max().unwrap_or(0), Relaxed);
        self.places(values).map(|(j, _)| j).collect()
    }

    fn wanted(&self, ranked: &[f64]) -> usize {
        let lacking = self.ends.count.saturating_sub(self.locked.len());
        let ends = if self.ends.which == Which::BothEnds && lacking == 0 { 2 } else { 1 };
        match self.dominant(ranked) {
            0 => self.entering(ranked).max(lacking).max(ends).min(self.room),
            dominant => dominant,
        }
    }

    fn tolerance(&self, value: f64) -> f64 {
        let distance =
            self.locked.iter().fold(f64::INFINITY, |d, locked| d.min((locked - value).abs()));
        let outside = self.entering(&[value]) == 0;
        self.accuracy(value).max(if outside { OUTSIDE * distance } else { 0.0 })
    }

    /// Each copy that comes up mixes with the converged ones and spoils them, and they may never
    /// all pass at once. A wider block takes over from those that do.
    fn misplaced(&self, ranked: &[f64]) -> bool {
        let crowded = |&value: &f64| {
            let blur = self.blur(value).max(ROUNDING * f64::EPSILON * self.norm());
            ranked.iter().filter(|&other| (other - value).abs() <= blur).count() > 2 * self.width
        };
        let late = !self.ends.frugal && self.monitor.iterations() >= self.late;
        self.crowded.store(late && ranked[..self.entering(ranked)].iter().any(crowded), Relaxed);
        self.crowded.load(Relaxed)
    }

    fn noise(&self) -> f64 {
        // OP is scaled to a norm of about 1 or more.
        NOISE * self.norm().max(1.0)
    }
}

/// The state of a solve.
struct Run<'a> {
    ends: Ends,
    /// OP over `scale`.
    operator: UserOperator<'a>,
    space: Space<'a>,
    /// Whether start vectors are first multiplied by OP.
    in_range: bool,
    monitor: &'a Monitor,
    found: Found,
}

/// Solves on the rows of `space`, from `start`, which has one column or none.
pub(crate) async fn solve(
    ends: Ends,
    channel: &RequestChannel,
    space: Space<'_>,
    start: &Block,
    monitor: &Monitor,
    random: &mut Random,
) -> Result<Found> {
    let mass = channel.operator(Operation::Mass, 1.0);
    let space = Space { mass: ends.weighted.then_some(&mass as &dyn Operator), ..space };
    match attempt(ends, channel, space, start, monitor, random).await {
        // A semidefinite B of low rank has less room for a basis than there are rows.
        Err(fault @ Error::MassNotPositiveDefinite(_)) if ends.weighted => {
            let dimension = low_rank(ends, space, random).await?.ok_or(fault)?;
            attempt(ends, channel, Space { dimension, ..space }, start, monitor, random).await
        }
        result => result,
    }
}

/// The rank of B, if it is semidefinite, with room for the wanted pairs but not for a whole basis.
async fn low_rank(ends: Ends, space: Space<'_>, random: &mut Random) -> Result<Option<usize>> {
    let cols = (ends.count + ends.roomy(2 * LANES) + 2 * LANES).min(space.dimension);
    let sample = space.random(cols, random)?;
    let gram = space.project(space.mass, &sample, 0, &mut space.empty()).await?;
    let (sizes, _) = dense::eigen(gram.as_ref())?;
    let zero = ROUNDING * ends.epsilon * sizes[cols - 1];
    let rank = sizes.iter().filter(|&&size| size > zero).count();
    Ok((sizes[0] >= -zero && (ends.count..cols).contains(&rank)).then_some(rank))
}

async fn attempt(
    ends: Ends,
    channel: &RequestChannel,
    space: Space<'_>,
    given: &Block,
    monitor: &Monitor,
    random: &mut Random,
) -> Result<Found> {
    let blind = if ends.frugal { 1 - given.cols() } else { lanczos_width(ends.count) };
    let blind = blind.min(LANES - given.cols());
    let (mut start, mut image) = (space.random(blind, random)?, space.empty());
    start.append(given)?;
    apply(&channel.operator(Operation::A, 1.0), &start, &mut image).await?;
    let mut size = [image[0].iter().flat_map(|line| line.0).map(f64::abs).sum::<f64>()];
    space.sum(&mut size).await?;
    let scale = power_of_two(size[0] / space.dimension as f64);
    tall::scale_columns(&mut image, std::iter::repeat(scale.recip()));

    // Multiplying the start by OP would lose a zero eigenvalue. But a caller who imposes
    // constraints on the result alone has an OP that is symmetric only on its range.
    let mut in_range = ends.inverted || ends.which == Which::LargestMagnitude;
    if !in_range && start.cols() > 1 {
        let mut room = space.empty();
        let weighted = space.weighted(&start, &mut room).await?;
        let (gram, lengths) =
            (space.gram(weighted, &image).await?, space.dots(weighted, &start).await?);
        let typical = lengths[0] / (space.dimension as f64).sqrt();
        in_range = (gram[(0, 1)] - gram[(1, 0)]).abs() > ends.epsilon.sqrt() * typical;
    }
    let operator = channel.operator(Operation::A, scale.recip());
    let found = Found { pairs: Pairs::empty(space.rows), estimates: Vec::new(), complete: false };
    let mut run = Run { ends, operator, space, in_range, monitor, found };
    run.collect(if in_range { image } else { start }, blind, random).await?;
    run.finish(random).await?;
    let mut found = run.found;
    found.pairs.values.iter_mut().chain(&mut found.estimates).for_each(|value| *value *= scale);
    Ok(found)
}

impl Run<'_> {
    /// Runs Lanczos until nothing more can be missing. `blind` columns of `start` are random.
    async fn collect(
        &mut self,
        mut start: Block,
        mut blind: usize,
        random: &mut Random,
    ) -> Result<()> {
        let (ends, mut steps) = (self.ends, self.ends.steps);
        loop {
            let Found { pairs, estimates, .. } = &mut self.found;
            let (width, searching) = (start.cols(), pairs.len() == ends.count);
            let before = self.monitor.iterations();
            // The held values count towards rounding, but for those of an inverse, whose errors
            // lie along their own vectors.
            let locked = pairs.values.iter().filter(|_| !ends.inverted);
            let selection = Wanted {
                ends,
                locked: &pairs.values,
                norm: AtomicU64::new(locked.fold(0.0, |norm, v| v.abs().max(norm)).to_bits()),
                room: self.space.dimension - pairs.len(),
                monitor: self.monitor,
                late: before + 2 * ends.roomy(width) / width,
                width,
                crowded: AtomicBool::new(false),
            };
            let lanczos = BlockLanczos {
                transform: &self.operator,
                space: self.space,
                deflated: &[&pairs.vectors],
                selection: &selection,
                max_basis: if ends.frugal && !searching { ends.basis } else { ends.roomy(width) },
                max_steps: if searching { ends.steps.max(SEARCH_STEPS) } else { steps },
                guards: 0,
                purify: ends.inverted,
                monitor: self.monitor,
            };
            let mut new = lanczos.run(start, random).await?;
            steps = steps.saturating_sub(self.monitor.iterations() - before);

            let (entering, crowded) =
                (selection.entering(&new.values), selection.crowded.load(Relaxed));
            let passes = |&j: &usize| new.estimates[j] <= selection.tolerance(new.values[j]);
            let kept: Vec<usize> = (0..entering).filter(passes).collect();
            let values: Vec<f64> = kept.iter().map(|&j| new.values[j]).collect();
            let near = |value: f64| {
                values
                    .iter()
                    .filter(|&other| (other - value).abs() <= CLUSTER * selection.blur(value))
                    .count()
            };
            let saturated = values.iter().any(|&value| near(value) >= blind);
            let all = [&pairs.values[..], &values].concat();
            let mut order = ends.which.rank(&all);
            order.truncate(ends.count);
            let moved =
                |(old, &j): (&f64, &usize)| (old - all[j]).abs() > 2.0 * selection.blur(*old);
            let gained = !searching || pairs.values.iter().zip(&order).any(moved);

            new.vectors.select(&kept)?;
            pairs.vectors.absorb(new.vectors)?;
            pairs.values = all;
            pairs.select(&order)?;
            estimates.extend(kept.iter().map(|&j| new.estimates[j]));
            *estimates = order.iter().map(|&j| estimates[j]).collect();

            // A later run sees what an earlier one missed, unless it is saturated itself.
            let doubtful = crowded || (saturated && gained);
            let (full, room) = (pairs.len() == ends.count, self.space.dimension - pairs.len());
            let given_up = !new.converged && (!crowded || width == MOST_WIDTH && kept.is_empty());
            if given_up || (full && !doubtful) || room == 0 || ((crowded || !full) && steps == 0) {
                self.found.complete = full && new.converged;
                return Ok(());
            }
            let wider = if doubtful && (searching || !ends.frugal) { 2 * width } else { width };
            blind = if full { wider.max(2) } else { wider }.min(MOST_WIDTH).min(room);
            start = self.space.random(blind, random)?;
            if self.in_range {
                let mut image = self.space.empty();
                self.space.deflate(&mut start, &pairs.vectors, &mut image).await?;
                apply(&self.operator, &start, &mut image).await?;
                start = image;
            }
        }
    }

    /// Whether the vectors have parts in the null space of B, which the recurrence cannot see. OP
    /// has none in its range, so one product with a random combination of them tells.
    async fn polluted(&self, random: &mut Random) -> Result<bool> {
        let (space, pairs, stream) = (self.space, &self.found.pairs, random.fork());
        let factor = |j: usize| stream.at(j) + stream.at(j).signum();
        let mut sums = [Block::zeros(space.rows, 1)?, Block::zeros(space.rows, 1)?];
        for (sum, power) in sums.iter_mut().zip([0, -1]) {
            let mix = Mat::from_fn(pairs.len(), 1, |j, _| factor(j) * pairs.values[j].powi(power));
            tall::add_product(sum, &pairs.vectors, mix.as_ref(), 1.0);
        }
        let ([sum, preimage], mut error, mut room) = (sums, space.empty(), space.empty());
        apply(&self.operator, &preimage, &mut error).await?;
        tall::mix_columns(&mut error, [1.0], &sum, [-1.0]);
        space.deflate(&mut error, &pairs.vectors, &mut room).await?;
        error.absorb(sum)?;
        let plain = space.dots(&error, &error).await?;
        let seen = space.dots(&error, space.weighted(&error, &mut room).await?).await?;
        let (plain, seen) = ((plain[0] / plain[1]).sqrt(), (seen[0] / seen[1]).abs().sqrt());
        Ok(plain > ROUNDING * self.ends.epsilon && seen < UNSEEN * plain)
    }

    /// For an inverse, takes one more product with each vector if that is needed or cheap. It removes
    /// what lies in the null space of B, and makes each θ accurate beside itself, not the largest.
    async fn finish(&mut self, random: &mut Random) -> Result<()> {
        let (space, values) = (self.space, &self.found.pairs.values);
        if !self.ends.inverted || values.is_empty() || !values.iter().all(|v| v.is_normal()) {
            return Ok(());
        }
        let polluted = self.ends.weighted && self.polluted(random).await?;
        if !polluted && space.dimension > CHEAP {
            return Ok(());
        }
        let (pairs, mut image, mut room) = (&mut self.found.pairs, space.empty(), space.empty());
        for (x, values) in pairs.vectors.chunks_mut(1).zip(pairs.values.chunks_mut(LANES)) {
            apply(&self.operator, x, &mut image).await?;
            let weighted = space.weighted(x, &mut room).await?;
            let (above, below) =
                (space.dots(weighted, &image).await?, space.dots(weighted, x).await?);
            (0..values.len()).for_each(|j| values[j] = above[j] / below[j]);
            if polluted {
                tall::mix_columns(x, [0.0; LANES], &image, values.iter().map(|v| v.recip()));
            }
        }
        let count = pairs.len();
        if polluted { ensure_orthonormal(&space, pairs, count).await } else { Ok(()) }
    }
}
