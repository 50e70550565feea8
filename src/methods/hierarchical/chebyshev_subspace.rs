//! Subspace iteration with Chebyshev corrections. With a multilevel preconditioner it is the
//! hierarchical method, the paper's Algorithm 5 on A itself. With none it is the filtered method
//! (Zhou, Saad, Tiago and Chelikowsky 2006).

use super::coarse_start::{Iteration, coarse_start};
use super::{SEARCH_STEPS, block_width, enrich};
use crate::api::error::Result;
use crate::api::solution::Phase;
use crate::hierarchy::aggregation::additive_schwarz::AdditiveSchwarz;
use crate::hierarchy::levels::Levels;
use crate::iterations::chebyshev::correction::{Chebyshev, Corrector, Limits, Start};
use crate::iterations::subspace_iteration::BATCH;
use crate::kernels::block::Block;
use crate::kernels::csr::Csr;
use crate::kernels::random::Random;
use crate::kernels::simd::{LANES, Lanes, Line, ShortLine};
use crate::methods::job::{Eigensolver, Job, Stopped};
use crate::operator::{Pairs, Pending, Precondition};
use crate::verify::{Cutoff, Verdict};

/// Single precision serves while its rounding of the mean row is below this share of the block's width.
/// The errors of the rows are independent, so a mode feels far less.
const RESOLUTION: f64 = 0.2;

/// The two preconditioners.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Preconditioner {
    Multilevel,
    Polynomial,
}

/// A refinement on one pencil, which takes stronger means whenever it stalls.
pub(crate) struct Refiner<'a> {
    levels: Levels<'a>,
    preconditioner: Preconditioner,
    wanted: usize,
    max_steps: f64,
    single: bool,
    start: Start,
    corrector: Option<Box<dyn Corrector + 'a>>,
}

impl<'a> Refiner<'a> {
    pub(crate) fn new(
        levels: Levels<'a>,
        preconditioner: Preconditioner,
        wanted: usize,
        max_steps: f64,
        single: bool,
    ) -> Self {
        Self {
            levels,
            preconditioner,
            wanted,
            max_steps,
            single,
            start: Start::Cold,
            corrector: None,
        }
    }

    fn make<L: Lanes>(&self, random: &mut Random) -> Result<Box<dyn Corrector + 'a>> {
        let Levels { a, mass, exchange, .. } = self.levels;
        let wanted = (self.preconditioner == Preconditioner::Multilevel).then_some(self.wanted);
        let operator = AdditiveSchwarz::<L>::new(self.levels, wanted)?;
        let total =
            |matrix: &Csr| exchange.values(matrix).iter().map(|value| value.abs()).sum::<f64>();
        let [stiffness, weight] =
            exchange.total([total(a), mass.map_or(exchange.rows(a) as f64, total)])?;
        let rounding = 0.5 * f64::from(f32::EPSILON) * stiffness / weight;
        let limits = Limits {
            steps: self.max_steps,
            width: if self.single { rounding / RESOLUTION } else { 0.0 },
        };
        Ok(Box::new(Chebyshev::new(operator, limits, self.start, random.fork())))
    }

    fn corrector(&mut self, random: &mut Random) -> Result<&mut (dyn Corrector + 'a)> {
        if self.corrector.is_none() {
            self.corrector = Some(if self.single {
                self.make::<ShortLine>(random)?
            } else {
                self.make::<Line>(random)?
            });
        }
        Ok(&mut **self.corrector.as_mut().expect("it was just made"))
    }

    /// Its corrector alone, made ready to precondition beyond `pairs`.
    pub(super) async fn into_preconditioner(
        mut self,
        pairs: &Pairs,
        random: &mut Random,
    ) -> Result<Box<dyn Precondition + 'a>> {
        let products = self.levels.products()?;
        self.corrector(random)?.settle(&products.pencil(), pairs).await?;
        Ok(self.corrector.expect("it was just made"))
    }

    /// Refines for at most `rounds`, in double precision if single does not do.
    pub(crate) async fn refine(
        &mut self,
        job: Job<'_>,
        pairs: &mut Pairs,
        rounds: Option<usize>,
        random: &mut Random,
    ) -> Result<Stopped> {
        let mut refinement = job.refinement();
        refinement.max_rounds = rounds.unwrap_or(refinement.max_rounds);
        loop {
            let before = job.monitor.iterations();
            let stopped = refinement.run(pairs, self.corrector(random)?, random).await?;
            let finished = job.monitor.iterations() - before >= refinement.max_rounds;
            if stopped.is_none() || !self.single || finished || job.monitor.halted() {
                return Ok(stopped);
            }
            (self.single, self.corrector) = (false, None);
        }
    }
}

pub(crate) struct ChebyshevSubspace<'a>(Refiner<'a>);

impl<'a> ChebyshevSubspace<'a> {
    /// Gives up after `max_steps` Chebyshev steps on any one column.
    pub(crate) fn new(
        job: Job<'_>,
        levels: Levels<'a>,
        preconditioner: Preconditioner,
        max_steps: f64,
    ) -> Self {
        Self(Refiner::new(
            levels,
            preconditioner,
            job.wanted,
            max_steps,
            !job.convergence.has_penalties(),
        ))
    }

    async fn finish(
        &mut self,
        job: Job<'_>,
        pairs: &mut Pairs,
        random: &mut Random,
    ) -> Result<Stopped> {
        job.monitor.enter(Phase::Refine).await;
        self.0.refine(job, pairs, None, random).await
    }
}

impl Eigensolver for ChebyshevSubspace<'_> {
    fn start<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a mut Pairs,
        random: &'a mut Random,
    ) -> Pending<'a, Stopped> {
        Box::pin(async move {
            let width = block_width(job.wanted).min(job.widest());
            let Refiner { levels, single, .. } = self.0;
            self.0.start = match pairs.vectors.cols() {
                given if given < job.wanted => Start::Cold,
                given if given < width && levels.coarse.is_empty() => Start::Wanted,
                _ => Start::Whole,
            };
            coarse_start(job, levels, pairs, width, Iteration::Chebyshev, single, random).await?;
            self.finish(job, pairs, random).await
        })
    }

    fn polish<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a mut Pairs,
        random: &'a mut Random,
    ) -> Pending<'a, Stopped> {
        Box::pin(self.finish(job, pairs, random))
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
                let single = self.0.single;
                let corrector = self.0.corrector(random)?;
                let shift = corrector.settle(&job.pencil, pairs).await?;
                let steps = if single { SEARCH_STEPS / 4 } else { SEARCH_STEPS };
                match job.search(pairs, cutoff, shift, steps).run(corrector, random).await? {
                    Verdict::Undecided(_) if single && !job.monitor.cancelled() => {
                        (self.0.single, self.0.corrector) = (false, None)
                    }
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
            let width = (block_width(job.wanted) + BATCH * LANES).min(job.widest());
            pairs.truncate(
                width.saturating_sub(start_vectors.cols().max(LANES)).max(job.wanted - 1),
            )?;
            start_vectors.resize(start_vectors.cols().min(width - pairs.len()))?;
            enrich(job, pairs, start_vectors, width, random).await?;
            self.finish(job, pairs, random).await
        })
    }
}
