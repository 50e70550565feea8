//! From a choice to its method: each is built here, with whatever it borrows, and then run.

use super::converge::{Certifier, Run};
use super::outcome::Outcome;
use super::plan::{Choice, Preconditioning};
use super::setting::Setting;
use crate::api::error::Result;
use crate::api::solution::Level;
use crate::hierarchy::levels::{Coarse, Levels};
use crate::kernels::block::Block;
use crate::kernels::random::Random;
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
use crate::operator::Precondition;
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
    let (coarse, surrogate, square);
    let mut method: Box<dyn Eigensolver> = match (choice, job.target) {
        (Choice::Dense(top), _) => Box::new(Dense { a: top.a, mass: top.mass }),
        (Choice::Direct(top, ordering, strategy), _) => shift_invert(
            Sylvester::definite(Analysis::new(top.a, top.mass, ordering)?),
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
        (Choice::Hierarchical(top, max_steps), _) if hierarchical::suits_lobpcg(job, top)? => {
            let coarse = hierarchical::decompose(job, top, random).await?;
            Box::new(Adaptive::new(job, top, coarse, max_steps))
        }
        (Choice::Hierarchical(top, max_steps), _) => {
            coarse = hierarchical::decompose(job, top, random).await?;
            *levels = sizes(&coarse)?;
            let all = Levels { coarse: &coarse, ..top };
            Box::new(Iterative::new(job, all, Preconditioner::Multilevel, max_steps))
        }
        (Choice::Filtered(top, max_steps), _) => {
            Box::new(Iterative::new(job, top, Preconditioner::Polynomial, max_steps))
        }
        (Choice::SuppliedSolve(solve, shift), Target::Lowest) => Box::new(Preconditioned {
            preconditioner: Some(Box::new(solve)),
            solve: Some((solve, shift)),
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
            let preconditioner: Option<Box<dyn Precondition>> = match preconditioning {
                Preconditioning::None => None,
                Preconditioning::Jacobi => Some(Box::new(job.convergence.jacobi())),
                Preconditioning::Supplied(operator) => Some(Box::new(operator)),
                Preconditioning::Surrogate(given) => Some(given.preconditioner(random).await?),
                Preconditioning::Multigrid(top) => {
                    surrogate = Surrogate::definite(job, top, form.reversed, random).await?;
                    *levels = sizes(surrogate.coarse())?;
                    surrogate.fill(&mut start, job.wanted)?;
                    Some(surrogate.preconditioner(random).await?)
                }
            };
            Box::new(Preconditioned { preconditioner, solve: None })
        }
    };
    let outcome =
        Run { method: &mut *method, job, form, certifier, random }.converge(start).await?;
    if let Some(coarse) = method.coarse_levels() {
        *levels = sizes(coarse)?;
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
