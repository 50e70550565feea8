//! LOBPCG with a multigrid preconditioner (Arbenz, Hetmaniuk, Lehoucq and Tuminaro 2005), for
//! systems such as elasticity.
//!
//! The first levels hold only the near-null vectors that are known. Where those miss the low modes,
//! as translations miss the bending of a thin part, the levels are built again with the Ritz vectors
//! as test vectors (bootstrap AMG; Brandt, Brannick, Kahl and Livshits 2011).

use super::coarse_start::{Iteration, coarse_start};
use super::{SEARCH_STEPS, enrich, low_modes};
use crate::api::error::Result;
use crate::api::solution::Phase;
use crate::hierarchy::aggregation::multigrid::{Cycles, Multigrid, ShiftedMultigrid};
use crate::hierarchy::aggregation::{LowModes, coarsen};
use crate::hierarchy::levels::{Coarse, Levels};
use crate::iterations::lobpcg::Lobpcg;
use crate::iterations::subspace_iteration::{BATCH, Progress};
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
use crate::kernels::tall;
use crate::methods::job::{Eigensolver, Job, Stopped};
use crate::operator::{Pairs, Pending};
use crate::verify::error_bounds::Inverse;
use crate::verify::{Cutoff, Verdict};

/// The least guards of the block, and their share of the wanted pairs.
const GUARDS: (usize, f64) = (3, 0.1);
/// Iterations without progress after which LOBPCG has stalled. Like any conjugate gradient method
/// it has plateaus under a weak preconditioner.
const PATIENCE: usize = 25;
/// Iterations between reviews of the preconditioner.
const REVIEW: usize = 3;
/// Digits that each pair gains in an iteration, below which the preconditioner is reviewed.
const SLOW: f64 = 0.35;
/// A forecast counts on at least so many, since a plateau ends.
const SLOWEST: f64 = 0.05;
/// Bulky solids have 0.4 and more with translations alone.
const LEAST_EFFICIENCY: f64 = 0.25;
/// Each gives an aggregate so many more vectors. A slender bar needs all three.
const MOST_REBUILDS: usize = 3;
const MORE_VECTORS: usize = 3;
/// What a solve that needs a rebuild goes on to cost, in Chebyshev steps.
const STEPS_AFTER_REBUILD: f64 = 500.0;
/// An iteration costs about so many Chebyshev steps.
const STEPS: f64 = 5.5;

/// The columns in which `wanted` pairs are sought, unless the space is too small for three such blocks.
pub(crate) fn lobpcg_width(wanted: usize) -> usize {
    (wanted + GUARDS.0.max((GUARDS.1 * wanted as f64) as usize)).next_multiple_of(LANES)
}

/// The first Ritz vectors, each with unit energy in A − `shift`·M.
fn test_vectors(pairs: &Pairs, shift: f64) -> Result<Block> {
    let mut x = Block::copy_of(&pairs.vectors[..BATCH.min(pairs.len() / LANES)])?;
    tall::scale_columns(&mut x, pairs.values.iter().map(|value| (value - shift).sqrt().recip()));
    Ok(x)
}

pub(crate) struct MultigridLobpcg<'a> {
    top: Levels<'a>,
    coarse: Vec<Coarse>,
    cycle: ShiftedMultigrid,
    rebuilds: usize,
    /// What it may still spend, and has, in Chebyshev steps on the block.
    max_steps: f64,
    steps: f64,
}

impl<'a> MultigridLobpcg<'a> {
    /// Gives up once it foresees the cost of `max_steps` Chebyshev steps.
    pub(crate) fn new(job: Job<'_>, top: Levels<'a>, coarse: Vec<Coarse>, max_steps: f64) -> Self {
        let cycle = ShiftedMultigrid::new(!job.convergence.has_penalties());
        Self { top, coarse, cycle, rebuilds: 0, max_steps, steps: 0.0 }
    }

    /// The coarse levels as they are now.
    pub(crate) fn into_levels(self) -> Vec<Coarse> {
        self.coarse
    }

    fn multigrid(&mut self, job: Job<'_>, pairs: &Pairs) -> Result<&mut Multigrid> {
        let levels = Levels { coarse: &self.coarse, ..self.top };
        self.cycle.at(levels, &pairs.values, job.convergence.level())
    }

    /// The least xᵀK·C·K·x / xᵀK·x of the first Ritz vectors, for one cycle C on K = A − σM. It is 1
    /// for an exact inverse, and small for a mode that the levels miss.
    async fn efficiency(&mut self, job: Job<'_>, pairs: &Pairs) -> Result<f64> {
        let (space, multigrid) = (job.pencil.space, self.multigrid(job, pairs)?);
        let (mut x, mut image) = (test_vectors(pairs, multigrid.shift)?, space.empty());
        job.pencil
            .residual(&x, &[multigrid.shift; BATCH * LANES], &mut image, &mut space.empty())
            .await?;
        multigrid.apply(Cycles::One, &image, &mut x)?;
        let all = space.dots(&image, &x).await?;
        Ok(all.into_iter().fold(1.0, f64::min))
    }

    /// Builds the levels again around the first Ritz vectors.
    async fn rebuild(&mut self, job: Job<'_>, pairs: &Pairs, random: &mut Random) -> Result<()> {
        job.monitor.enter(Phase::Decompose).await;
        let shift = self.multigrid(job, pairs)?.shift;
        self.coarse.clear();
        self.cycle.reset();
        let tests = test_vectors(pairs, shift)?;
        self.rebuilds += 1;
        let tests = Some((&tests, MORE_VECTORS * self.rebuilds));
        self.coarse = coarsen(self.top, LowModes { tests, ..low_modes(job, self.top)? }, random)?;
        job.monitor.enter(Phase::Refine).await;
        Ok(())
    }

    async fn iterate(
        &mut self,
        job: Job<'_>,
        pairs: &mut Pairs,
        random: &mut Random,
    ) -> Result<Stopped> {
        job.monitor.enter(Phase::Refine).await;
        let mut lobpcg = Lobpcg::new(job.refinement(), pairs, random).await?;
        let (mut progress, mut lacking) = (Progress::default(), Vec::new());
        let stopped = loop {
            let sweep = lobpcg.measure(pairs).await?;
            if sweep.converged == job.wanted {
                break None;
            }
            if progress.idle(&pairs.values, job.wanted, &sweep, job.convergence) >= PATIENCE {
                if !self.cycle.use_double() {
                    if self.rebuilds == MOST_REBUILDS
                        || self.steps + STEPS_AFTER_REBUILD > self.max_steps
                    {
                        break Some("the residuals stopped falling".into());
                    }
                    self.rebuild(job, pairs, random).await?;
                }
                progress = Progress::default();
            }
            lacking.push(sweep.lacking);
            if let [before, .., now] = lacking[..]
                && lacking.len() > REVIEW
            {
                lacking = vec![now];
                let is_slow =
                    before - now < SLOW * (REVIEW * job.wanted) as f64 && sweep.converged == 0;
                if is_slow
                    && self.rebuilds < MOST_REBUILDS
                    && self.efficiency(job, pairs).await? < LEAST_EFFICIENCY
                {
                    if self.steps + STEPS_AFTER_REBUILD > self.max_steps {
                        break Some("the coarse levels miss the low modes".into());
                    }
                    self.rebuild(job, pairs, random).await?;
                } else {
                    let rate = ((before - now) / REVIEW as f64).max(SLOWEST * job.wanted as f64);
                    if now / rate * STEPS > self.max_steps {
                        break Some("LOBPCG would take too long".into());
                    }
                }
            }
            self.steps += STEPS;
            if self.steps > self.max_steps {
                break Some("LOBPCG would take too long".into());
            }
            let multigrid = self.multigrid(job, pairs)?;
            if !lobpcg.step(pairs, multigrid.shift, multigrid).await? && !self.cycle.use_double() {
                break Some("the basis was lost to rounding errors".into());
            }
            if !job.monitor.advance(1, sweep.converged).await {
                break Some("the iteration limit was reached".into());
            }
        };
        pairs.truncate(pairs.len()).map(|()| stopped)
    }
}

impl Eigensolver for MultigridLobpcg<'_> {
    fn start<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a mut Pairs,
        random: &'a mut Random,
    ) -> Pending<'a, Stopped> {
        Box::pin(async move {
            let (width, levels) =
                (lobpcg_width(job.wanted), Levels { coarse: &self.coarse, ..self.top });
            let single = self.cycle.is_single();
            coarse_start(job, levels, pairs, width, Iteration::Lobpcg, single, random).await?;
            self.iterate(job, pairs, random).await
        })
    }

    fn polish<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a mut Pairs,
        random: &'a mut Random,
    ) -> Pending<'a, Stopped> {
        self.resume(job, pairs, job.pencil.space.empty(), random)
    }

    fn inverse<'a>(&'a mut self, job: Job<'a>, pairs: &Pairs) -> Result<Option<Inverse<'a>>> {
        let multigrid = self.multigrid(job, pairs)?;
        let below = job.deflated.values.iter().all(|&value| value > multigrid.shift);
        Ok(below.then(|| Inverse::iterative(job.pencil, multigrid.shift, multigrid)))
    }

    fn check<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a Pairs,
        cutoff: Cutoff,
        random: &'a mut Random,
    ) -> Pending<'a, Verdict> {
        Box::pin(async move {
            loop {
                let multigrid = self.multigrid(job, pairs)?;
                let search = job.search(pairs, cutoff, multigrid.shift, SEARCH_STEPS);
                match search.run(multigrid, random).await? {
                    Verdict::Undecided(_)
                        if !job.monitor.cancelled() && self.cycle.use_double() => {}
                    verdict => return Ok(verdict),
                }
            }
        })
    }

    fn resume<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a mut Pairs,
        mut start_vectors: Block,
        random: &'a mut Random,
    ) -> Pending<'a, Stopped> {
        Box::pin(async move {
            // The start vectors may be rough, so the block grows to hold them until they have sunk in.
            start_vectors.resize(start_vectors.cols().min(LANES))?;
            pairs.truncate(lobpcg_width(job.wanted))?;
            let width = (lobpcg_width(job.wanted) + start_vectors.cols()).next_multiple_of(LANES);
            enrich(job, pairs, start_vectors, width, random).await?;
            self.iterate(job, pairs, random).await
        })
    }
}
