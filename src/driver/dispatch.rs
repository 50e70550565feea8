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
use crate::methods::hierarchical::adaptive::Adaptive;
use crate::methods::hierarchical::{self, Iterative, Preconditioner};
use crate::methods::interior::Interior;
use crate::methods::job::{Eigensolver, Job};
use crate::methods::preconditioned::Preconditioned;
use crate::methods::shift_invert::ShiftInvert;
use crate::methods::shift_invert::cost::{Sizes, Strategy, usage};
use crate::methods::surrogate::Surrogate;
use crate::operator::{Pencil, Precondition};
use crate::verify::Target;
use crate::verify::inertia::Sylvester;

/// Runs `choice`, and lists in `levels` any coarse ones that it builds.
pub(super) async fn run(
    choice: Choice<'_>,
    setting: Setting<'_>,
    job: Job<'_>,
    (mut start, certifier): (Block, Option<Certifier<'_>>),
    levels: &mut Vec<Level>,
    random: &mut Random,
) -> Result<Outcome> {
    let form = setting.operators.scaling.form;
    let shift_invert = |sylvester: Sylvester, top: Levels<'_>, strategy: Strategy| {
        let gershgorin = Gershgorin::of(top.a, top.mass, job.wanted + job.deflated.len());
        Box::new(ShiftInvert::new(sylvester, gershgorin, strategy))
    };
    let sequence = match choice {
        Choice::Hierarchical(top, _) | Choice::Filtered(top, _) => {
            setting.kept.map(|kept| (kept, top))
        }
        _ => None,
    };
    if let Some((kept, top)) = sequence {
        kept.add_guards(top.a, top.mass, &mut start)?;
    }
    let (surrogate, square, strips);
    let (mut a, mut coarse, mut kept) = (job.pencil.a, Vec::new(), None);
    let mut method: Box<dyn Eigensolver> = match (choice, job.target) {
        (Choice::Dense(top), _) => Box::new(Dense { a: top.a, mass: top.mass }),
        (Choice::Direct(top, ordering, strategy), _) => shift_invert(
            Sylvester::definite(Analysis::new(top.a, top.mass, ordering, f64::INFINITY)?),
            top,
            strategy,
        ),
        (Choice::Counted(top, sylvester, strategy), Target::Lowest) => {
            shift_invert(sylvester.clone(), top, strategy)
        }
        (Choice::Counted(_, sylvester, strategy), _) => {
            Box::new(Interior::factored(sylvester, strategy.slices))
        }
        (Choice::AcrossGaps(top), _) => {
            let (usage, memory) = (usage(job.wanted), setting.options.memory());
            let sylvester = match setting.census {
                Some(census) => census.sylvester.clone(),
                None => Sylvester::definite(Analysis::within(top.a, top.mass, usage, memory)?),
            };
            let strategy = Sizes::of(&sylvester.analysis).strategy(job.wanted, false, true, memory);
            shift_invert(sylvester, top, Strategy { across_gaps: true, ..strategy })
        }
        (Choice::Hierarchical(top, max_steps), _) => {
            let (sizes, pairs) = (setting.operators.sizes, job.wanted + job.deflated.len());
            kept = setting.kept.map(|kept| KeptHierarchy::new(kept, top.a, top.mass, sizes, pairs));
            let random = &mut random.fork();
            job.monitor.enter(Phase::Decompose).await;
            coarse = match kept.as_mut().and_then(|kept| kept.take(!start.is_empty())) {
                Some(bases) => bases.project(top)?,
                None => hierarchical::decompose(job, top, random).await?,
            };
            let is_system = is_system(top)?;
            if is_system && top.exchange.halo().is_none() {
                strips = BlockSparse::<Line>::new(top.a)?;
                a = &strips;
            }
            if hierarchical::suits_lobpcg(job, top, is_system)? {
                Box::new(Adaptive::new(job, top, std::mem::take(&mut coarse), max_steps))
            } else {
                Box::new(Iterative::new(
                    job,
                    Levels { coarse: &coarse, ..top },
                    Preconditioner::Multilevel,
                    max_steps,
                ))
            }
        }
        (Choice::Filtered(top, max_steps), _) => {
            Box::new(Iterative::new(job, top, Preconditioner::Polynomial, max_steps))
        }
        (Choice::SuppliedSolve(solve, shift), Target::Lowest) => Box::new(Preconditioned {
            preconditioner: Some(Box::new(solve)),
            solve: Some((solve, shift)),
            max_steps: usize::MAX,
        }),
        (Choice::SuppliedSolve(solve, shift), _) => {
            Box::new(Interior::supplied(solve, shift, job.wanted))
        }
        (Choice::FilteredLanczos(a), _) => Box::new(Filtered::new(a)),
        (Choice::FoldedSpectrum(target), _) => {
            square = Square::new(job, target).await?;
            Box::new(FoldedSpectrum::new(job, &square)?)
        }
        (Choice::JacobiDavidson(preconditioning), _) => {
            let mut max_steps = usize::MAX;
            let preconditioner: Option<Box<dyn Precondition>> = match preconditioning {
                Preconditioning::None => None,
                Preconditioning::Jacobi => Some(Box::new(job.convergence.jacobi())),
                Preconditioning::Supplied(operator) => Some(Box::new(operator)),
                Preconditioning::Surrogate(given) => Some(given.preconditioner(random).await?),
                Preconditioning::Multigrid(top, steps) => {
                    max_steps = steps;
                    surrogate = Surrogate::definite(job, top, form.reversed, random).await?;
                    *levels = sizes(surrogate.coarse())?;
                    surrogate.fill(&mut start, job.wanted)?;
                    Some(surrogate.preconditioner(random).await?)
                }
            };
            Box::new(Preconditioned { preconditioner, solve: None, max_steps })
        }
    };
    let job = Job { pencil: Pencil { a, ..job.pencil }, ..job };
    let mut outcome =
        Run { method: &mut *method, job, form, certifier, random }.converge(start).await?;
    if let Some((guards, (kept, top))) = outcome.guards.take().zip(sequence) {
        kept.put_guards(top.a, top.mass, guards);
    }
    let coarse = method.into_levels().unwrap_or(coarse);
    levels.extend(sizes(&coarse)?);
    if let Some(kept) = kept.filter(|_| outcome.shortfall.is_none()) {
        kept.put(Bases::of(coarse));
    }
    Ok(outcome)
}

fn sizes(coarse: &[Coarse]) -> Result<Vec<Level>> {
    let size = |Coarse { a, exchange, .. }: &Coarse| {
        let [nnz] = exchange.total([exchange.values(a).len() as f64])?;
        Ok(Level { size: exchange.dimension(a), nnz: nnz as usize, ..Level::default() })
    };
    coarse.iter().map(size).collect()
}
