//! Block Jacobi-Davidson with any definite preconditioner, or none. It needs only products with A
//! and M, and never inverts M (Sleijpen and van der Vorst 1996).
//!
//! A shifted solve is a preconditioner so good that Lanczos on it gives the start.

use super::interior::window;
use super::job::{Eigensolver, Job, Stopped, mixed};
use super::shift_invert::null_space;
use crate::api::error::{Error, Result};
use crate::api::solution::Phase;
use crate::convergence::ConvergenceTest;
use crate::iterations::jacobi_davidson::JacobiDavidson;
use crate::iterations::lanczos::{BlockLanczos, SelectionRule};
use crate::iterations::subspace_iteration::InverseIteration;
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
use crate::operator::{Inverted, Operator, Pairs, Pending, Precondition, Unpreconditioned};
use crate::verify::error_bounds::Inverse;
use crate::verify::{Cutoff, Proof, Verdict};

/// Lanczos aims at this share of the allowed residual, since its estimate is in another norm.
const AIM: f64 = 0.2;
/// Steps of Lanczos, beyond four for each pair, after which refinement takes over.
const PATIENCE: usize = 300;
/// A Ritz value this many times the largest ratio below zero is on its way to −∞.
const UNBOUNDED: f64 = 1e6;
/// Steps of the search, which may have no preconditioner.
const SEARCH_STEPS: usize = 400_000;

/// The columns beyond the wanted ones, which set the gap.
pub(crate) fn guards(wanted: usize) -> usize {
    4 + wanted / 5
}

/// The Lanczos block for `wanted` pairs. Wider ones save dense work, and cost more solves.
pub(crate) fn lanczos_width(wanted: usize) -> usize {
    match wanted {
        0..=15 => 2,
        16..=79 => 4,
        _ => LANES,
    }
}

pub(crate) struct BlockJacobiDavidson<'a> {
    pub(crate) preconditioner: Option<Box<dyn Precondition + 'a>>,
    /// (A − shift·M)⁻¹, and the shift.
    pub(crate) solve: Option<(&'a dyn Operator, f64)>,
    /// The most steps of conjugate gradients in a refinement or a search.
    pub(crate) max_steps: usize,
}

struct Nearest<'a> {
    convergence: &'a ConvergenceTest,
    shift: f64,
    wanted: usize,
}

/// Whether a Ritz value of (A − σM)⁻¹M is negative beyond what an inexact solve explains.
fn indefinite(largest: f64, least: f64) -> bool {
    least < -1e-3 * largest
}

impl SelectionRule for Nearest<'_> {
    fn wanted(&self, _: &[f64]) -> usize {
        self.wanted
    }

    fn tolerance(&self, theta: f64) -> f64 {
        let accuracy = self.convergence.accuracy(self.shift + theta.recip());
        (AIM * accuracy * theta * theta).max(4.0 * f64::EPSILON * theta)
    }

    fn misplaced(&self, ranked: &[f64]) -> bool {
        indefinite(ranked[0], ranked[ranked.len() - 1])
    }
}

/// A shift as far below the pairs as they are wide.
fn below(job: Job<'_>, pairs: &Pairs) -> f64 {
    let (first, last) = (pairs.values[0], pairs.values[pairs.len() - 1]);
    let lowest = job.deflated.values.iter().fold(first, |lowest, &value| lowest.min(value));
    lowest - (last - first).max(1e-6 * job.convergence.level().max(first.abs()))
}

impl BlockJacobiDavidson<'_> {
    /// Fills the block up with random columns, and refines it.
    async fn refine(
        &mut self,
        job: Job<'_>,
        pairs: &mut Pairs,
        random: &mut Random,
    ) -> Result<Stopped> {
        job.monitor.enter(Phase::Refine).await;
        if let Some((solve, _)) = self.solve.filter(|_| job.has_singular_mass()) {
            // Constraints may make the solve indefinite, which Jacobi-Davidson cannot bear.
            null_space::widen(job, solve, pairs, random).await?;
            return job.refinement().run(pairs, &mut InverseIteration(solve), random).await;
        }
        let width = (job.wanted + guards(job.wanted)).max(pairs.vectors.cols());
        let width = width.min(job.widest());
        pairs.vectors.resize(pairs.vectors.cols().min(width))?;
        job.fill(&mut pairs.vectors, width, random)?;
        let preconditioner = self.preconditioner.as_mut().map(|boxed| &mut **boxed as _);
        let depth = if job.has_singular_mass() { UNBOUNDED } else { f64::INFINITY };
        let floor = -depth * job.convergence.width();
        let mut correction =
            JacobiDavidson::new(preconditioner, &job.deflated.vectors, floor, job.monitor);
        correction.steps_left = self.max_steps;
        job.refinement().run(pairs, &mut correction, random).await
    }
}

impl Eigensolver for BlockJacobiDavidson<'_> {
    fn start<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a mut Pairs,
        random: &'a mut Random,
    ) -> Pending<'a, Stopped> {
        Box::pin(async move {
            let Some((solve, shift)) = self.solve else {
                return self.refine(job, pairs, random).await;
            };
            job.monitor.enter(Phase::Extend).await;
            let lanczos = BlockLanczos {
                transform: &Inverted(solve),
                space: job.pencil.space,
                deflated: &[&job.deflated.vectors],
                selection: &Nearest { convergence: job.convergence, shift, wanted: job.wanted },
                max_basis: 5 * job.wanted / 2 + 48,
                max_steps: PATIENCE + 4 * job.wanted,
                guards: guards(job.wanted),
                purify: true,
                monitor: job.monitor,
            };
            let start_vectors = std::mem::replace(&mut pairs.vectors, job.pencil.space.empty());
            let start = mixed(job, start_vectors, lanczos_width(job.wanted), random)?;
            let Some(mut found) = null_space::run(job, solve, lanczos, start, random).await? else {
                return self.refine(job, pairs, random).await;
            };
            if indefinite(found.values[0], found.last) {
                return Err(Error::InvalidArgument(
                    "the shifted solve is not positive definite: its shift must be below every eigenvalue"
                        .into(),
                ));
            }
            found.values.retain(|&theta| theta > 0.0);
            found.vectors.resize(found.values.len())?;
            let values = found.values.iter().map(|theta| shift + theta.recip()).collect();
            *pairs = Pairs { values, vectors: found.vectors };
            Ok(None)
        })
    }

    fn polish<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a mut Pairs,
        random: &'a mut Random,
    ) -> Pending<'a, Stopped> {
        Box::pin(self.refine(job, pairs, random))
    }

    fn inverse<'a>(&'a mut self, job: Job<'a>, pairs: &Pairs) -> Result<Option<Inverse<'a>>> {
        Ok(match (self.solve, &mut self.preconditioner) {
            (Some((solve, shift)), _) => Some(Inverse { solve: Box::new(solve), shift }),
            (None, Some(preconditioner)) => {
                Some(Inverse::iterative(job.pencil, below(job, pairs), &mut **preconditioner))
            }
            (None, None) => None,
        })
    }

    fn check<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a Pairs,
        cutoff: Cutoff,
        random: &'a mut Random,
    ) -> Pending<'a, Verdict> {
        Box::pin(async move {
            let shift = self.solve.map_or(below(job, pairs), |(_, shift)| shift);
            let search = job.search(pairs, cutoff, shift, SEARCH_STEPS.min(self.max_steps));
            let verdict = match &mut self.preconditioner {
                Some(preconditioner) => {
                    search.run_columns(1, &mut **preconditioner, random).await?
                }
                None => search.run_columns(1, &mut Unpreconditioned, random).await?,
            };
            // With constraints A − σM is indefinite, and only its inverse times M is definite.
            let (Verdict::Undecided(_), Some(solve), true) =
                (&verdict, self.solve, job.has_singular_mass())
            else {
                return Ok(verdict);
            };
            let level = cutoff.level();
            Ok(match window::search(job, solve, shift, pairs, level - shift, random).await? {
                Verdict::Complete(proof) => Verdict::Complete(Proof { level, ..proof }),
                verdict => verdict,
            })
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
            // Fresh columns take the place of the guards, which hold nothing of what is missing.
            pairs.truncate(job.wanted - 1)?;
            pairs.vectors.absorb(start_vectors)?;
            self.refine(job, pairs, random).await
        })
    }
}
