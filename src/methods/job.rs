//! What the driver asks of a method.

use faer::Mat;

use crate::api::error::Result;
use crate::convergence::{ConvergenceTest, Residual};
use crate::iterations::subspace_iteration::SubspaceIteration;
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::kernels::tall;
use crate::operator::monitor::Monitor;
use crate::operator::{Pairs, Pencil, Pending};
use crate::verify::error_bounds::Inverse;
use crate::verify::search::Search;
use crate::verify::{Cutoff, Target, Verdict};

/// A refinement that gains a tenth of a digit in each round ends well within this.
const MOST_ROUNDS: usize = 300;

/// A part of the spectrum, and the number of eigenvalues below each of its ends.
#[derive(Clone, Copy)]
pub(crate) struct Interval {
    pub(crate) ends: [f64; 2],
    pub(crate) counts: [usize; 2],
}

/// What a method is asked to do.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub(crate) pencil: Pencil<'a>,
    pub(crate) convergence: &'a ConvergenceTest,
    /// Eigenpairs to leave out.
    pub(crate) deflated: &'a Pairs,
    /// The first pairs in the order of the target, which must converge.
    pub(crate) wanted: usize,
    pub(crate) monitor: &'a Monitor,
    pub(crate) target: Target,
    /// An interval around the target that holds just the wanted pairs, if one is known.
    pub(crate) interval: Option<Interval>,
    /// The number of finite eigenvalues, or a bound on it.
    pub(crate) finite: usize,
    /// A μ with M ⪰ μ·diag(M); zero if M is singular.
    pub(crate) least_mass: f64,
    /// Vectors of low energy, if the caller gave any.
    pub(crate) near_null: Option<&'a Block>,
    /// The caller's vector of ones; empty unless the rows were scaled.
    pub(crate) constant: &'a [f64],
}

impl<'a> Job<'a> {
    /// For the lowest pairs of a pencil whose M is definite.
    pub(crate) fn new(
        pencil: Pencil<'a>,
        convergence: &'a ConvergenceTest,
        deflated: &'a Pairs,
        wanted: usize,
        monitor: &'a Monitor,
    ) -> Self {
        Self {
            pencil,
            convergence,
            deflated,
            wanted,
            monitor,
            target: Target::Lowest,
            interval: None,
            finite: pencil.space.dimension,
            least_mass: 1.0,
            near_null: None,
            constant: &[],
        }
    }

    pub(crate) fn refinement(&self) -> SubspaceIteration<'a> {
        let Self { pencil, convergence, deflated, wanted, monitor, .. } = *self;
        SubspaceIteration {
            pencil,
            convergence,
            deflated: &deflated.vectors,
            wanted,
            max_rounds: MOST_ROUNDS,
            monitor,
        }
    }

    /// The search below `cutoff`, for a preconditioner near (A − shift·M)⁻¹.
    pub(crate) fn search(
        &self,
        pairs: &'a Pairs,
        cutoff: Cutoff,
        shift: f64,
        max_steps: usize,
    ) -> Search<'a> {
        let Self { pencil, deflated, monitor, .. } = *self;
        Search { pencil, deflated, pairs, level: cutoff.level(), shift, max_steps, monitor }
    }

    /// Fills `block` up to `width` columns with random vectors.
    pub(crate) fn fill(&self, block: &mut Block, width: usize, random: &mut Random) -> Result<()> {
        let mut fresh = self.pencil.space.random(width.saturating_sub(block.cols()), random)?;
        self.convergence.soften(&mut fresh);
        block.absorb(fresh)
    }

    /// How many of the ranked `values` belong among the wanted ones, beside those that are `locked`.
    pub(crate) fn entering(&self, locked: &[f64], values: impl Iterator<Item = f64>) -> usize {
        let place = |(j, value): (usize, f64)| {
            let key = self.target.key(value) + self.convergence.accuracy(value);
            j + locked.partition_point(|&locked| self.target.key(locked) <= key)
        };
        let entering = values.enumerate().map(place).take_while(|&place| place < self.wanted);
        entering.count().max(self.wanted.saturating_sub(locked.len())).max(1)
    }

    /// The pairs that the problem has, less the known ones.
    pub(crate) fn available(&self) -> usize {
        self.finite.saturating_sub(self.deflated.len())
    }

    /// The widest block that is of use. A Ritz value of a penalty's size would drown the others.
    pub(crate) fn widest(&self) -> usize {
        let free = self.convergence.free_rows().saturating_sub(self.deflated.len());
        free.max(self.wanted).min(self.available())
    }

    /// Whether M is definite, but far worse conditioned than any mass matrix.
    pub(crate) fn has_ill_conditioned_mass(&self) -> bool {
        self.least_mass > 0.0 && self.least_mass < f64::EPSILON.sqrt()
    }

    pub(crate) fn has_singular_mass(&self) -> bool {
        self.least_mass == 0.0
    }
}

/// Why a method stopped before its pairs converged, if it did.
pub(crate) type Stopped = Option<String>;

/// A method. It leaves the wanted pairs in `pairs`, and after them any rougher ones that it has.
pub(crate) trait Eigensolver: Send {
    /// Solves from nothing. The vectors in `pairs`, which have no values yet, are a warm start.
    fn start<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a mut Pairs,
        random: &'a mut Random,
    ) -> Pending<'a, Stopped>;

    /// A cheap attempt on the pairs whose `measures` fail, before [`Self::polish`]. False if it has none.
    fn iterative_refinement<'a>(
        &'a mut self,
        _job: Job<'a>,
        _pairs: &'a mut Pairs,
        _measures: &'a [Residual],
    ) -> Pending<'a, bool> {
        Box::pin(async { Ok(false) })
    }

    /// Improves pairs whose true residuals were worse than the method believed.
    fn polish<'a>(
        &'a mut self,
        _job: Job<'a>,
        _pairs: &'a mut Pairs,
        _random: &'a mut Random,
    ) -> Pending<'a, Stopped> {
        Box::pin(async { Ok(Some("rounding errors exceed the tolerance".into())) })
    }

    /// A shifted inverse near the `pairs`, for their error bounds, if it has one.
    fn inverse<'a>(&'a mut self, _job: Job<'a>, _pairs: &Pairs) -> Result<Option<Inverse<'a>>> {
        Ok(None)
    }

    /// Looks for skipped eigenvalues below the cutoff.
    fn check<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a Pairs,
        cutoff: Cutoff,
        random: &'a mut Random,
    ) -> Pending<'a, Verdict>;

    /// Finds pairs that a check showed to be missing. `start_vectors` may be empty.
    fn resume<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a mut Pairs,
        start_vectors: Block,
        random: &'a mut Random,
    ) -> Pending<'a, Stopped>;
}

/// `width` random combinations of `start_vectors`, or random vectors if it has too few columns.
pub(crate) fn mixed(
    job: Job<'_>,
    mut start_vectors: Block,
    width: usize,
    random: &mut Random,
) -> Result<Block> {
    let (stream, count) = (random.fork(), start_vectors.cols());
    if count > width {
        tall::rotate(
            &mut start_vectors,
            Mat::from_fn(count, width, |i, j| stream.at(i * width + j)).as_ref(),
        )?;
    }
    start_vectors.absorb(job.pencil.space.random(width - start_vectors.cols(), random)?)?;
    Ok(start_vectors)
}
