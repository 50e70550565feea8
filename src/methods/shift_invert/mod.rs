//! Shift-invert block Lanczos on a sparse factor, for the lowest pairs (Ericsson and Ruhe 1980;
//! Grimes, Lewis and Simon 1994). Callers know it as the direct method.
//!
//! One shift below the spectrum serves few pairs or an expensive factor. For more, the shift moves
//! to their [`centre`], and very many on a cheap factor are cut into [`slices`].

mod centre;
pub(crate) mod cost;
mod density;
mod lowest;
pub(super) mod null_space;
pub(crate) mod shift;
pub(super) mod slice_boundaries;
pub(super) mod slices;
mod transform;

use super::gershgorin::Gershgorin;
use super::job::{Eigensolver, Job, Stopped};
use crate::api::error::Result;
use crate::api::solution::{Check, Phase};
use crate::convergence::{ConvergenceTest, Residual};
use crate::iterations::iterative_refinement::iterative_refinement;
use crate::iterations::lanczos::{BlockLanczos, RitzPairs};
use crate::iterations::subspace_iteration::InverseIteration;
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
use crate::ldlt::Factor;
use crate::methods::job::mixed;
use crate::operator::{Operator, Pairs, Pending};
use crate::verify::error_bounds::Inverse;
use crate::verify::inertia::{Sylvester, uncertainty};
use crate::verify::{Cutoff, Proof, Verdict};
use centre::Definite;
use cost::Strategy;
use density::Density;
use lowest::Lowest;
use slice_boundaries::Boundary;
use transform::ShiftInverted;

/// Lanczos aims at this share of the allowed residual: its estimate is in another norm, and
/// slices add to each other's residuals when they are made orthogonal.
const AIM: f64 = 0.2;
/// Times that the shift may move before Lanczos has to make do.
const MOST_SHIFTS: usize = 6;
const MAX_ESTIMATES: usize = 4;
/// Steps of a run, beyond four for each pair, after which it is taken to have stalled.
const PATIENCE: usize = 1500;

pub(crate) struct ShiftInvert {
    sylvester: Sylvester,
    gershgorin: Gershgorin,
    strategy: Strategy,
    /// A shift below the spectrum, and its factor while that is in memory.
    shift: f64,
    factor: Option<Factor>,
    /// The factor amid the pairs, if they came from one. Only one factor is held at a time.
    centre: Option<Factor>,
    /// Inertia has shown that every eigenvalue below this was found.
    proved: Option<Boundary>,
    /// The block width, which doubles whenever copies of an eigenvalue were missed.
    width: usize,
}

/// The largest Lanczos residual for the eigenvalue θ of (A − σM)⁻¹M. The purified vector's
/// residual in the pencil is this over θ².
pub(super) fn tolerance(convergence: &ConvergenceTest, shift: f64, theta: f64) -> f64 {
    AIM * convergence.accuracy(shift + theta.recip()) * theta * theta
}

/// Ritz pairs of (A − σM)⁻¹M as pairs of the pencil.
pub(super) fn uninvert(found: RitzPairs, shift: f64) -> Pairs {
    Pairs {
        values: found.values.iter().map(|theta| shift + theta.recip()).collect(),
        vectors: found.vectors,
    }
}

impl ShiftInvert {
    pub(crate) fn new(sylvester: Sylvester, gershgorin: Gershgorin, strategy: Strategy) -> Self {
        Self {
            sylvester,
            gershgorin,
            strategy,
            shift: f64::NAN,
            factor: None,
            centre: None,
            proved: None,
            width: LANES,
        }
    }

    fn release(&mut self) {
        (self.factor, self.centre) = (None, None);
    }

    /// A spectral density that shows the middle of the wanted eigenvalues. From far below they
    /// crowd together, so the shift moves up to them first.
    async fn density(&mut self, job: Job<'_>, random: &mut Random) -> Result<Option<Density>> {
        for left in (0..MAX_ESTIMATES).rev() {
            job.monitor.enter(Phase::Extend).await;
            let (from, density) = (self.shift, Density::take(job, self.factor()?, random).await?);
            let Some(nearest) = density.nearest().filter(|_| !job.monitor.halted()) else { break };
            if density.shows_middle(job.wanted) {
                return Ok(Some(density));
            }
            let Some(shift) = shift::nearer(job.convergence, from, nearest).filter(|_| left > 0)
            else {
                break;
            };
            job.monitor.enter(Phase::Factorize).await;
            self.settle(shift, 0.5 * (shift - from))?;
        }
        Ok(None)
    }

    /// Fills `pairs` from a shift amid them. False if no such shift was found, or Lanczos stalled.
    async fn centred(
        &mut self,
        job: Job<'_>,
        pairs: &mut Pairs,
        start_vectors: &mut Block,
        random: &mut Random,
    ) -> Result<bool> {
        let Some(density) = self.density(job, random).await? else { return Ok(false) };
        job.monitor.enter(Phase::Factorize).await;
        self.release();
        let tries = if self.strategy.count { 2 } else { 1 };
        let Some(factor) = density.centre(&self.sylvester, job.wanted, tries)? else {
            return Ok(false);
        };
        let start = mixed(job, start_vectors.split_off(0), self.width, random)?;
        let found = centre::solve(job, &factor, self.shift, self.strategy, start, random).await?;
        let Some(found) = found else { return Ok(false) };
        (*pairs, self.centre) = (found, Some(factor));
        Ok(true)
    }

    /// Those of the slices, from a shift near `first`. It keeps any factor that the first slice is to use.
    fn boundaries(&mut self, job: Job<'_>, first: f64) -> Result<Option<Vec<Boundary>>> {
        if self.strategy.across_gaps {
            self.settle(first, self.gershgorin.width)?;
            self.release();
            return slice_boundaries::across_gaps(&self.sylvester, job, self.shift);
        }
        let Self { sylvester, gershgorin, strategy, .. } = &*self;
        let (base, boundaries) =
            slice_boundaries::find(sylvester, gershgorin, job, first, strategy.slices)?;
        (self.shift, self.factor) = (base.shift, Some(base));
        Ok(boundaries)
    }

    /// Takes the factor at the first definite shift from `shift` down.
    fn settle(&mut self, shift: f64, step: f64) -> Result<()> {
        self.release();
        let factor = shift::definite(&self.sylvester, &self.gershgorin, shift, step)?;
        (self.shift, self.factor) = (factor.shift, Some(factor));
        Ok(())
    }

    fn factor(&mut self) -> Result<&Factor> {
        if self.factor.is_none() {
            self.settle(self.shift, self.gershgorin.width)?;
        }
        Ok(self.factor.as_ref().expect("it was just made"))
    }

    /// The factor that is at hand, or else the one below the spectrum.
    fn any_factor(&mut self) -> Result<&Factor> {
        if self.centre.is_none() {
            return self.factor();
        }
        Ok(self.centre.as_ref().expect("it was just seen"))
    }

    /// The search for a skipped eigenvalue, preconditioned by the factor that is at hand.
    async fn search(
        &mut self,
        job: Job<'_>,
        pairs: &Pairs,
        cutoff: Cutoff,
        random: &mut Random,
    ) -> Result<Verdict> {
        let found_below = |shift: f64| pairs.values.partition_point(|&value| value < shift);
        if let Some(factor) = &self.centre
            && found_below(factor.shift) == factor.inertia.below
        {
            let definite =
                Definite { factor, base: self.shift, pairs, count: job.wanted.min(pairs.len()) };
            let search = job.search(pairs, cutoff, self.shift, PATIENCE);
            return search.run(&mut (&definite as &dyn Operator), random).await;
        }
        let factor = self.factor()?;
        let search = job.search(pairs, cutoff, factor.shift, PATIENCE);
        search.run(&mut (factor as &dyn Operator), random).await
    }

    /// Adds to `pairs`, which have converged, what belongs among the lowest wanted.
    async fn extend(
        &mut self,
        job: Job<'_>,
        pairs: &mut Pairs,
        mut start_vectors: Block,
        random: &mut Random,
    ) -> Result<Stopped> {
        let guards = self.strategy.guards(job.wanted);
        for moves in 0.. {
            job.monitor.enter(Phase::Extend).await;
            let start = mixed(job, start_vectors, self.width, random)?;
            let (max_basis, factor) = (self.strategy.max_basis, self.factor()?);
            let may_move = pairs.len() == 0 && moves < MOST_SHIFTS;
            let selection =
                Lowest { job, locked: &pairs.values, shift: factor.shift, may_move, max_basis };
            let lanczos = BlockLanczos {
                transform: &ShiftInverted::new(job, factor),
                space: job.pencil.space,
                deflated: &[&job.deflated.vectors, &pairs.vectors],
                selection: &selection,
                max_basis,
                max_steps: PATIENCE + 4 * job.wanted,
                guards,
                purify: true,
                monitor: job.monitor,
            };
            let Some(mut found) = null_space::run(job, factor, lanczos, start, random).await?
            else {
                break;
            };
            let evidence = selection.evidence(&found.values);
            let better =
                evidence.too_close().or(evidence.too_far(true).filter(|_| !found.converged));
            if let Some((shift, step)) = better.filter(|_| may_move && !job.monitor.halted()) {
                job.monitor.enter(Phase::Factorize).await;
                self.settle(shift, step)?;
                start_vectors = found.vectors;
                continue;
            }
            // Rounding can leave a θ that is not positive, and means nothing, among the guards.
            found.values.retain(|&theta| theta > 0.0);
            found.vectors.resize(found.values.len())?;
            let converged = found.converged;
            pairs.merge(uninvert(found, self.shift))?;
            pairs.truncate(job.available().min(job.wanted + guards))?;
            return Ok((!converged).then(|| "Lanczos reached its iteration limit".into()));
        }
        self.polish(job, pairs, random).await
    }
}

impl Eigensolver for ShiftInvert {
    fn start<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a mut Pairs,
        random: &'a mut Random,
    ) -> Pending<'a, Stopped> {
        Box::pin(async move {
            job.monitor.enter(Phase::Factorize).await;
            let mut start_vectors =
                std::mem::replace(pairs, Pairs::empty(job.pencil.space.rows)).vectors;
            let first = shift::first(&self.gershgorin, job.convergence);
            if self.strategy.slices > 1 || self.strategy.across_gaps {
                if let Some(boundaries) = self.boundaries(job, first)? {
                    let base = self.factor.take();
                    if let Some(proved) =
                        slices::solve(&self.sylvester, job, base, &boundaries, pairs, random)
                            .await?
                    {
                        self.proved = Some(proved);
                        return Ok(None);
                    }
                    if job.monitor.halted() {
                        return Ok(Some("the iteration limit was reached".into()));
                    }
                    pairs.truncate(0)?;
                }
            } else {
                self.settle(first, self.gershgorin.width)?;
                if self.strategy.centre
                    && self.centred(job, pairs, &mut start_vectors, random).await?
                {
                    return Ok(job
                        .monitor
                        .halted()
                        .then(|| "the iteration limit was reached".into()));
                }
            }
            self.extend(job, pairs, start_vectors, random).await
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
            iterative_refinement(&job.refinement(), self.any_factor()?, pairs, measures).await?;
            Ok(true)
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
            let factor = self.factor()?;
            null_space::widen(job, factor, pairs, random).await?;
            job.refinement().run(pairs, &mut InverseIteration(factor), random).await
        })
    }

    fn inverse<'a>(&'a mut self, _: Job<'a>, _: &Pairs) -> Result<Option<Inverse<'a>>> {
        let factor = self.any_factor()?;
        Ok(Some(Inverse { solve: Box::new(factor as &dyn Operator), shift: factor.shift }))
    }

    fn check<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a Pairs,
        cutoff: Cutoff,
        random: &'a mut Random,
    ) -> Pending<'a, Verdict> {
        Box::pin(async move {
            let proved =
                self.proved.map(|end| end.shift - uncertainty(cutoff.rounding, end.growth));
            if let Some(level) = proved.filter(|&level| level > cutoff.level()) {
                return Ok(Verdict::Complete(Proof { check: Check::Inertia, level }));
            }
            // With constraints A − σM is indefinite on any space, so there can be no search.
            let counted =
                self.sylvester.constraints > 0 || (self.strategy.count && !cutoff.cuts_cluster());
            let count = |own: &mut Self| {
                own.release();
                own.sylvester.check(job.deflated, pairs, cutoff)
            };
            if counted {
                match count(self)? {
                    Verdict::Undecided(_) if self.sylvester.constraints == 0 => {}
                    verdict => return Ok(verdict),
                }
            }
            match self.search(job, pairs, cutoff, random).await? {
                // Rounding in penalty rows can keep the search's residual from falling.
                Verdict::Undecided(_) if !counted && !job.monitor.cancelled() => count(self),
                verdict => Ok(verdict),
            }
        })
    }

    fn resume<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a mut Pairs,
        start_vectors: Block,
        random: &'a mut Random,
    ) -> Pending<'a, Stopped> {
        Box::pin(async move {
            self.proved = None;
            self.width = (2 * self.width).min(job.wanted.next_multiple_of(LANES)).min(8 * LANES);
            pairs.truncate(job.wanted - 1)?;
            self.extend(job, pairs, start_vectors, random).await
        })
    }
}
