//! Shift-invert block Lanczos for the pairs nearest to a target inside the spectrum (Ericsson and
//! Ruhe 1980; Grimes, Lewis and Simon 1994), on a pivoted factor or the caller's shifted solve.
//!
//! A wide interval is cut into slices, whose counts are known by inertia.

pub(super) mod extraction;
mod nearest;
pub(super) mod window;

use super::jacobi_davidson::lanczos_width;
use super::job::{Eigensolver, Job, Stopped, mixed};
use super::shift_invert::{null_space, slice_boundaries, slices, uninvert};
use crate::api::error::{Error, Result};
use crate::api::solution::Phase;
use crate::convergence::Residual;
use crate::iterations::iterative_refinement::iterative_refinement;
use crate::iterations::lanczos::BlockLanczos;
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
use crate::ldlt::Factor;
use crate::operator::{Inverted, Operator, Pairs, Pending};
use crate::verify::error_bounds::Inverse;
use crate::verify::inertia::Sylvester;
use crate::verify::{Cutoff, Target, Verdict};
use nearest::{Nearest, is_lopsided};

/// The first shift stands this many rounding errors off the target, which is often an eigenvalue.
/// It is no round number, so that it does not meet another.
const CLEARANCE: f64 = 617.0;
/// Times that a shift may move, for want of a factor or because an eigenvalue is too close.
const MOST_SHIFTS: usize = 8;
/// Steps of a run, beyond four for each pair, after which it has stalled.
const PATIENCE: usize = 1500;
/// A slice may have this many times its even share of the pairs.
const UNEVEN_SLICES: f64 = 1.25;
/// The widest block. Further copies take further runs.
const MOST_WIDTH: usize = 8 * LANES;

/// Where the shifted inverse comes from.
enum Source<'a> {
    Factors(&'a Sylvester, Option<Box<Factor>>),
    Supplied(&'a dyn Operator, f64),
}

pub(crate) struct Interior<'a> {
    source: Source<'a>,
    /// The block width, which doubles whenever copies of an eigenvalue were missed.
    width: usize,
    /// The parts that an interval is cut into.
    slices: usize,
}

fn centre(job: Job<'_>) -> f64 {
    match job.target {
        Target::Nearest(target) => target,
        Target::Lowest => unreachable!("the plan gives this method only targets"),
    }
}

impl<'a> Interior<'a> {
    pub(crate) fn factored(sylvester: &'a Sylvester, slices: usize) -> Self {
        Self { source: Source::Factors(sylvester, None), width: LANES, slices }
    }

    pub(crate) fn supplied(solve: &'a dyn Operator, shift: f64, wanted: usize) -> Self {
        Self { source: Source::Supplied(solve, shift), width: lanczos_width(wanted), slices: 1 }
    }

    /// Takes the factor at `shift`, or just above if there is none.
    fn factorize(&mut self, job: Job<'_>, shift: f64) -> Result<()> {
        let Source::Factors(sylvester, held) = &mut self.source else { return Ok(()) };
        *held = None;
        for attempt in 0..MOST_SHIFTS as i32 {
            let offset = CLEARANCE * job.convergence.noise(shift) * 16f64.powi(attempt);
            *held = sylvester.factorize_stable(shift + offset)?.map(Box::new);
            if held.is_some() {
                return Ok(());
            }
        }
        Err(Error::NotFinite("no shift near the target gives a factor".into()))
    }

    fn solve(&mut self, job: Job<'_>) -> Result<(&dyn Operator, f64)> {
        if let Source::Factors(_, None) = self.source {
            self.factorize(job, centre(job))?;
        }
        Ok(match &self.source {
            Source::Factors(_, held) => {
                held.as_deref().map(|f| (f as _, f.shift)).expect("it was made")
            }
            Source::Supplied(solve, shift) => (*solve, *shift),
        })
    }

    /// Adds to `pairs`, which have converged, what belongs among the wanted ones.
    async fn extend(
        &mut self,
        job: Job<'_>,
        pairs: &mut Pairs,
        mut start: Block,
        random: &mut Random,
    ) -> Result<Stopped> {
        let (width, factored) = (self.width, matches!(self.source, Source::Factors(..)));
        let guards = if factored { 1 } else { 4 + job.wanted / 5 };
        for moves in 0.. {
            job.monitor.enter(Phase::Extend).await;
            let (solve, shift) = self.solve(job)?;
            let may_move = factored && moves < MOST_SHIFTS;
            let selection = Nearest { job, locked: &pairs.values, shift, may_move };
            let lanczos = BlockLanczos {
                transform: &Inverted(solve),
                space: job.pencil.space,
                deflated: &[&job.deflated.vectors, &pairs.vectors],
                selection: &selection,
                max_basis: 2 * job.wanted + 10 * LANES,
                max_steps: PATIENCE + 4 * job.wanted,
                guards,
                purify: true,
                monitor: job.monitor,
            };
            let block = mixed(job, start, width, random)?;
            let Some(mut found) = null_space::run(job, solve, lanczos, block, random).await? else {
                break;
            };
            start = job.pencil.space.empty();
            let dominant = selection.dominant(&found.values);
            if dominant > 0 && may_move && !job.monitor.halted() {
                job.monitor.enter(Phase::Factorize).await;
                self.factorize(job, selection.better_shift(centre(job), &found.values))?;
                continue;
            }
            // A shift that cannot move has its dominant pairs locked first.
            let (converged, early) =
                (found.converged, found.converged && selection.is_early(&found.values));
            let finite = found.values.iter().take_while(|theta| theta.is_normal()).count();
            found.values.truncate(if early { dominant } else { finite });
            found.vectors.resize(found.values.len())?;
            pairs.merge(uninvert(found, shift))?;
            job.target.sort(pairs)?;
            if !early {
                pairs.truncate(job.available().min(job.wanted + guards))?;
                return Ok((!converged).then(|| "Lanczos reached its iteration limit".into()));
            }
        }
        self.polish(job, pairs, random).await
    }
}

impl Eigensolver for Interior<'_> {
    fn start<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a mut Pairs,
        random: &'a mut Random,
    ) -> Pending<'a, Stopped> {
        Box::pin(async move {
            job.monitor.enter(Phase::Factorize).await;
            let start = std::mem::replace(pairs, Pairs::empty(job.pencil.space.rows)).vectors;
            if let (Some(interval), &Source::Factors(sylvester, _)) = (job.interval, &self.source)
                && self.slices > 1
            {
                let size = (UNEVEN_SLICES * job.wanted as f64 / self.slices as f64) as usize;
                let boundaries = slice_boundaries::within(sylvester, job, interval, size)?;
                slices::solve(sylvester, job, None, &boundaries, pairs, random).await?;
                job.target.sort(pairs)?;
                if pairs.len() >= job.wanted || job.monitor.halted() {
                    return Ok(job
                        .monitor
                        .halted()
                        .then(|| "the iteration limit was reached".into()));
                }
            }
            self.extend(job, pairs, start, random).await
        })
    }

    fn iterative_refinement<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a mut Pairs,
        measures: &'a [Residual],
    ) -> Pending<'a, bool> {
        Box::pin(async move {
            job.monitor.enter(Phase::Refine).await;
            iterative_refinement(&job.refinement(), self.solve(job)?.0, pairs, measures).await?;
            job.target.sort(pairs).map(|()| true)
        })
    }

    fn polish<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a mut Pairs,
        random: &'a mut Random,
    ) -> Pending<'a, Stopped> {
        Box::pin(async move {
            job.monitor.enter(Phase::Refine).await;
            // Beside an eigenvalue, the errors of an ill-conditioned factor swamp the other pairs.
            let shift = self.solve(job)?.1;
            let ranked: Vec<f64> =
                pairs.values.iter().map(|value| (value - shift).recip()).collect();
            let selection = Nearest { job, locked: &[], shift, may_move: true };
            if is_lopsided(&ranked[..job.wanted.min(ranked.len())]) {
                self.factorize(job, selection.better_shift(centre(job), &ranked))?;
            }
            let (solve, _) = self.solve(job)?;
            null_space::widen(job, solve, pairs, random).await?;
            extraction::inverse_iteration(job, solve, pairs, random).await
        })
    }

    fn inverse<'a>(&'a mut self, job: Job<'a>, _: &Pairs) -> Result<Option<Inverse<'a>>> {
        self.solve(job).map(|(solve, shift)| Some(Inverse { solve: Box::new(solve), shift }))
    }

    fn check<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a Pairs,
        cutoff: Cutoff,
        random: &'a mut Random,
    ) -> Pending<'a, Verdict> {
        Box::pin(async move {
            match &mut self.source {
                Source::Factors(sylvester, held) => {
                    *held = None;
                    sylvester.check(job.deflated, pairs, cutoff)
                }
                &mut Source::Supplied(solve, shift) => {
                    window::search(job, (solve, shift), centre(job), pairs, cutoff.level(), random)
                        .await
                }
            }
        })
    }

    fn resume<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a mut Pairs,
        start: Block,
        random: &'a mut Random,
    ) -> Pending<'a, Stopped> {
        Box::pin(async move {
            self.width = (2 * self.width).min(job.wanted.next_multiple_of(LANES)).min(MOST_WIDTH);
            pairs.truncate(job.wanted - 1)?;
            self.extend(job, pairs, start, random).await
        })
    }
}
