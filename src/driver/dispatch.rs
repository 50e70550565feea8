//! From a choice to its method: each is built here, with whatever it borrows, and then run.

use super::converge::{Certifier, Run};
use super::kept::KeptHierarchy;
use super::outcome::Outcome;
use super::plan::{Choice, Preconditioning};
use super::setting::Setting;
use crate::api::error::Result;
use crate::api::solution::Level;
use crate::api::solution::Phase;
use crate::hierarchy::aggregation::is_system;
use crate::hierarchy::coarsening::Bases;
use crate::hierarchy::levels::{Coarse, Levels};
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::kernels::simd::Line;
use crate::kernels::strips::BlockSparse;
use crate::ldlt::Analysis;
use crate::methods::dense::Dense;
use crate::methods::filtered_lanczos::Filtered;
use crate::methods::folded_spectrum::{FoldedSpectrum, Square};
use crate::methods::gershgorin::Gershgorin;
use crate::methods::hierarchical;
use crate::methods::hierarchical::chebyshev_subspace::{ChebyshevSubspace, Preconditioner};
use crate::methods::hierarchical::lobpcg::MultigridLobpcg;
use crate::methods::interior::Interior;
use crate::methods::jacobi_davidson::BlockJacobiDavidson;
use crate::methods::job::{Eigensolver, Job};
use crate::methods::shift_invert::ShiftInvert;
use crate::methods::shift_invert::cost::{Sizes, Strategy, usage};
use crate::methods::surrogate::Surrogate;
use crate::operator::{Pencil, Precondition};
use crate::verify::Target;
use crate::verify::inertia::Sylvester;

/// What any method is run on.
pub(super) struct Attempt<'a> {
    pub(super) setting: Setting<'a>,
    pub(super) job: Job<'a>,
    pub(super) start: Block,
    pub(super) certifier: Option<Certifier<'a>>,
    /// Gets any coarse levels that the method builds.
    pub(super) levels: &'a mut Vec<Level>,
    pub(super) random: &'a mut Random,
}

impl Attempt<'_> {
    pub(super) async fn run(&mut self, choice: Choice<'_>) -> Result<Outcome> {
        let (setting, job) = (self.setting, self.job);
        let square;
        let mut method: Box<dyn Eigensolver> = match (choice, job.target) {
            (Choice::Hierarchical(top, max_steps), _) => {
                return self.hierarchical(top, max_steps).await;
            }
            (Choice::Filtered(top, max_steps), _) => {
                let method =
                    &mut ChebyshevSubspace::new(job, top, Preconditioner::Polynomial, max_steps);
                return self.with_kept_guards(method, job, top).await;
            }
            (Choice::JacobiDavidson(preconditioning), _) => {
                return self.jacobi_davidson(preconditioning).await;
            }
            (Choice::Dense(top), _) => Box::new(Dense { a: top.a, mass: top.mass }),
            (Choice::Direct(top, ordering, strategy, gershgorin), _) => {
                let analysis = Analysis::new(top.a, top.mass, ordering, f64::INFINITY)?;
                Box::new(ShiftInvert::new(Sylvester::definite(analysis), gershgorin, strategy))
            }
            (Choice::Counted(top, sylvester, strategy), Target::Lowest) => {
                shift_invert(job, top, sylvester.clone(), strategy)
            }
            (Choice::Counted(_, sylvester, strategy), _) => {
                Box::new(Interior::factored(sylvester, strategy.slices))
            }
            (Choice::AcrossGaps(top), _) => across_gaps(setting, job, top)?,
            (Choice::SuppliedSolve(solve, shift), Target::Lowest) => {
                Box::new(BlockJacobiDavidson {
                    preconditioner: Some(Box::new(solve)),
                    solve: Some((solve, shift)),
                    max_steps: usize::MAX,
                })
            }
            (Choice::SuppliedSolve(solve, shift), _) => {
                Box::new(Interior::supplied(solve, shift, job.wanted))
            }
            (Choice::FilteredLanczos(a), _) => Box::new(Filtered::new(a)),
            (Choice::FoldedSpectrum(target), _) => {
                square = Square::new(job, target).await?;
                Box::new(FoldedSpectrum::new(job, &square)?)
            }
        };
        self.converge(&mut *method, job).await
    }

    async fn converge(&mut self, method: &mut dyn Eigensolver, job: Job<'_>) -> Result<Outcome> {
        let (form, start) = (self.setting.operators.scaling.form, self.start.split_off(0));
        Run { method, job, form, certifier: self.certifier, random: self.random }
            .converge(start)
            .await
    }

    /// The same for a block iteration, whose guard vectors a sequence hands on.
    async fn with_kept_guards(
        &mut self,
        method: &mut dyn Eigensolver,
        job: Job<'_>,
        Levels { a, mass, .. }: Levels<'_>,
    ) -> Result<Outcome> {
        let Some(kept) = self.setting.kept else { return self.converge(method, job).await };
        kept.add_guards(a, mass, &mut self.start)?;
        let mut outcome = self.converge(method, job).await?;
        if let Some(guards) = outcome.guards.take() {
            kept.put_guards(a, mass, guards);
        }
        Ok(outcome)
    }

    async fn hierarchical(&mut self, top: Levels<'_>, max_steps: f64) -> Result<Outcome> {
        let (setting, job, random) = (self.setting, self.job, &mut self.random.fork());
        let (row_sizes, pairs) = (setting.operators.sizes, job.wanted + job.deflated.len());
        let mut kept =
            setting.kept.map(|kept| KeptHierarchy::new(kept, top.a, top.mass, row_sizes, pairs));
        let mut coarse = match kept.as_mut().and_then(|kept| kept.take(!self.start.is_empty())) {
            Some(bases) => {
                job.monitor.enter(Phase::Decompose).await;
                bases.project(top)?
            }
            None => hierarchical::decompose(job, top, random).await?,
        };
        let is_system = is_system(top)?;
        let in_strips = is_system && top.exchange.halo().is_none();
        let strips = in_strips.then(|| BlockSparse::<Line>::new(top.a)).transpose()?;
        let a = strips.as_ref().map_or(job.pencil.a, |strips| strips);
        let job = Job { pencil: Pencil { a, ..job.pencil }, ..job };
        let outcome = if hierarchical::suits_lobpcg(job, top, is_system)? {
            let mut method = MultigridLobpcg::new(job, top, coarse, max_steps);
            let outcome = self.with_kept_guards(&mut method, job, top).await?;
            coarse = method.into_levels();
            outcome
        } else {
            let levels = Levels { coarse: &coarse, ..top };
            let method =
                &mut ChebyshevSubspace::new(job, levels, Preconditioner::Multilevel, max_steps);
            self.with_kept_guards(method, job, top).await?
        };
        *self.levels = sizes(&coarse)?;
        if let Some(kept) = kept.filter(|_| outcome.shortfall.is_none()) {
            kept.put(Bases::of(coarse));
        }
        Ok(outcome)
    }

    async fn jacobi_davidson(&mut self, preconditioning: Preconditioning<'_>) -> Result<Outcome> {
        let (job, reversed) = (self.job, self.setting.operators.scaling.form.reversed);
        let surrogate;
        let mut max_steps = usize::MAX;
        let preconditioner: Option<Box<dyn Precondition>> = match preconditioning {
            Preconditioning::None => None,
            Preconditioning::Jacobi => Some(Box::new(job.convergence.jacobi())),
            Preconditioning::Supplied(operator) => Some(Box::new(operator)),
            Preconditioning::Surrogate(given) => Some(given.preconditioner(self.random).await?),
            Preconditioning::Multigrid(top, steps) => {
                max_steps = steps;
                surrogate = Surrogate::definite(job, top, reversed, self.random).await?;
                *self.levels = sizes(surrogate.coarse())?;
                surrogate.fill(&mut self.start, job.wanted)?;
                Some(surrogate.preconditioner(self.random).await?)
            }
        };
        self.converge(&mut BlockJacobiDavidson { preconditioner, solve: None, max_steps }, job)
            .await
    }
}

fn shift_invert(
    job: Job<'_>,
    top: Levels<'_>,
    sylvester: Sylvester,
    strategy: Strategy,
) -> Box<ShiftInvert> {
    let gershgorin = Gershgorin::of(top.a, top.mass, job.wanted + job.deflated.len());
    Box::new(ShiftInvert::new(sylvester, gershgorin, strategy))
}

fn across_gaps(setting: Setting<'_>, job: Job<'_>, top: Levels<'_>) -> Result<Box<ShiftInvert>> {
    let (usage, memory) = (usage(job.wanted), setting.options.memory());
    let sylvester = match setting.inertia {
        Some(inertia) => inertia.sylvester.clone(),
        None => Sylvester::definite(Analysis::within(top.a, top.mass, usage, memory)?),
    };
    let strategy = Sizes::of(&sylvester.analysis).strategy(job.wanted, false, true, memory);
    Ok(shift_invert(job, top, sylvester, Strategy { across_gaps: true, ..strategy }))
}

fn sizes(coarse: &[Coarse]) -> Result<Vec<Level>> {
    let size = |Coarse { a, exchange, .. }: &Coarse| {
        let [nnz] = exchange.total([exchange.values(a).len() as f64])?;
        Ok(Level { size: exchange.dimension(a), nnz: nnz as usize, ..Level::default() })
    };
    coarse.iter().map(size).collect()
}
