//! From a problem and options to a verified result.

pub(crate) mod below;
mod coarse_start;
pub(crate) mod dense;
mod density;
pub(crate) mod direct;
pub(crate) mod driver;
mod forecast;
pub(crate) mod iterative;
pub(crate) mod mass;
pub(crate) mod paper;
mod plan;
pub(crate) mod prepared;
pub(crate) mod problem;
pub(crate) mod spectrum;
pub(crate) mod spread;

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::Poll;

use nalgebra::{DMatrix, DMatrixView};

use crate::error::{Error, Result, Shortfall};
use crate::factor::Analysis;
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::multigrid::Levels;
use crate::operator::monitor::Monitor;
use crate::operator::task::Task;
use crate::operator::{Pairs, Pencil};
use crate::options::Options;
use crate::refine::rayleigh_ritz::rayleigh_ritz;
use crate::solution::{Level, Phase, Progress, Report, Solution};
use crate::verify::{Contract, Edge, Verdict, inertia};
use dense::Dense;
use direct::Direct;
use driver::{Certifier, Engine, Job, Outcome, drive};
use iterative::{Iterative, Preconditioner};
use plan::{Choice, Plan};
use prepared::Prepared;
use problem::{Problem, Wanted};

/// Deflation vectors may miss the tolerance by this factor: only the part of their residual along
/// a new vector limits that vector's.
const ROUGHEST_KNOWN: f64 = 1e3;

/// Solves a problem.
///
/// Success means the algebraically smallest eigenvalues with every copy of a repeated one,
/// residuals within [`Options::tolerance`], and max |XᵀMX − I| ≤ 1e-10. The same input, options
/// and thread count give the same bits on the same machine. Anything less is an error;
/// [`Error::partial`] has the pairs that did converge.
pub fn solve(problem: &Problem<'_>, options: &Options) -> Result<Solution> {
    watch(problem, options, None)
}

/// [`solve`], calling `progress` on the calling thread between steps. If it breaks, the solve
/// ends with [`Shortfall::Cancelled`].
pub fn solve_with_progress(
    problem: &Problem<'_>,
    options: &Options,
    mut progress: impl FnMut(&Progress) -> ControlFlow<()>,
) -> Result<Solution> {
    watch(problem, options, Some(&mut progress))
}

pub(crate) type Watcher<'a> = &'a mut dyn FnMut(&Progress) -> ControlFlow<()>;

fn watch(
    problem: &Problem<'_>,
    options: &Options,
    watcher: Option<Watcher<'_>>,
) -> Result<Solution> {
    options.validate()?;
    let monitor = Monitor::new(watcher.is_some(), options.max_iterations);
    let task = Task::new(options.threads, Box::pin(run(problem, options, &monitor)))?;
    watched(task, &monitor, watcher, || monitor.cancel())
}

/// Runs a solve to its end, and calls `cancel` if the watcher breaks.
fn watched(
    mut task: Task<'_, Solution>,
    monitor: &Monitor,
    mut watcher: Option<Watcher<'_>>,
    cancel: impl Fn(),
) -> Result<Solution> {
    loop {
        if let Poll::Ready(result) = task.advance() {
            return result;
        }
        if let (Some(watcher), Some(progress)) = (&mut watcher, monitor.take_progress())
            && !monitor.cancelled()
            && watcher(&progress).is_break()
        {
            cancel();
        }
    }
}

/// The whole solve, as work that suspends only to report progress.
pub(crate) async fn run(
    problem: &Problem<'_>,
    options: &Options,
    monitor: &Monitor,
) -> Result<Solution> {
    problem.validate()?;
    let mut random = Random::new(options.seed);
    let prepared = Prepared::new(&problem.a.0, problem.mass.map(|mass| &mass.0))?;
    mass::ensure_definite(&prepared, &mut random).await?;
    let (pencil, scale) = (prepared.pencil(), prepared.value_scale()?);
    let contract = Contract::of_matrices(options.tolerance, &prepared.a, prepared.mass.as_ref());
    let import = |vectors: Option<DMatrixView<'_, f64>>| {
        vectors.map_or(Ok(pencil.space.empty()), |v| prepared.import(v))
    };
    let known = known_pairs(&pencil, &contract, import(problem.known)?, &mut random).await?;
    let mut job = Job { pencil, contract: &contract, known: &known, wanted: 0, monitor };

    let mut start = import(problem.start)?;
    let (outcome, report) = match problem.wanted {
        Wanted::Smallest(wanted) if options.hierarchy.is_set() => {
            paper::solve(&prepared, options, Job { wanted, ..job }, start, &mut random).await?
        }
        Wanted::Below(_) if options.hierarchy.is_set() => {
            return Err(Error::InvalidArgument(
                "the paper's controls need a number of pairs, not a bound".into(),
            ));
        }
        Wanted::Smallest(wanted) => {
            attempt(&prepared, options, Job { wanted, ..job }, start, &mut random).await?
        }
        Wanted::Below(bound) => {
            job.wanted = below::first_count(job, start.cols())?;
            loop {
                let (mut outcome, report) =
                    attempt(&prepared, options, job, start, &mut random).await?;
                match below::next_count(job, bound / scale, &mut outcome)? {
                    Some(count) => (job.wanted, start) = (count, outcome.pairs.vectors),
                    None => break (outcome, report),
                }
            }
        }
    };

    let given = Level { size: problem.a.size(), nnz: problem.a.nnz(), ..Level::default() };
    publish(&prepared, given, options, outcome, report, monitor)
}

/// An outcome in the caller's terms. `given` is the size of their matrix.
fn publish(
    prepared: &Prepared,
    given: Level,
    options: &Options,
    outcome: Outcome,
    mut report: Report,
    monitor: &Monitor,
) -> Result<Solution> {
    report.levels.insert(0, given);
    let export = |outcome: &mut Outcome| match options.vectors {
        true => prepared.export(outcome.take_vectors()),
        false => Ok(DMatrix::zeros(prepared.a.rows(), 0)),
    };
    complete(outcome, [prepared.value_scale()?, prepared.residual_scale()], export, report, monitor)
}

/// The same, given the caller's eigenvalues and residuals over the working ones.
pub(crate) fn complete(
    mut outcome: Outcome,
    [scale, residual_scale]: [f64; 2],
    export: impl FnOnce(&mut Outcome) -> Result<DMatrix<f64>>,
    mut report: Report,
    monitor: &Monitor,
) -> Result<Solution> {
    report.iterations = monitor.iterations();
    let eigenvectors = export(&mut outcome)?;
    let Outcome { pairs, residuals, check, cuts_cluster, shortfall } = outcome;
    let eigenvalues: Vec<f64> = pairs.values.iter().map(|value| value * scale).collect();
    if eigenvalues.iter().any(|value| !value.is_finite()) {
        return Err(Error::NotFinite(
            "an eigenvalue is outside the range of double precision".into(),
        ));
    }
    let residuals = residuals.iter().map(|residual| residual * residual_scale).collect();
    (report.seconds, report.phases) = monitor.times();
    let solution = Solution { eigenvalues, eigenvectors, residuals, check, cuts_cluster, report };
    match shortfall {
        None => Ok(solution),
        Some((shortfall, message)) => {
            Err(Error::Incomplete { shortfall, message, partial: Box::new(solution) })
        }
    }
}

/// The eigenpairs that the caller's deflation vectors span.
pub(crate) async fn known_pairs(
    pencil: &Pencil<'_>,
    contract: &Contract,
    vectors: Block,
    random: &mut Random,
) -> Result<Pairs> {
    let mut known = Pairs { values: Vec::new(), vectors };
    if known.vectors.is_empty() {
        return Ok(known);
    }
    let mut room = pencil.space.empty();
    if !rayleigh_ritz(pencil, &[], &mut known, 0, &mut room, random).await? {
        rayleigh_ritz(pencil, &[], &mut known, 0, &mut room, random).await?;
    }
    let measures = contract.measure_pairs(pencil, &known, known.len()).await?;
    match measures.iter().map(|measure| measure.excess).fold(0.0, f64::max) {
        excess if excess <= ROUGHEST_KNOWN => Ok(known),
        excess => Err(Error::InvalidArgument(format!(
            "the deflation vectors are dependent or do not span eigenvectors: a residual is {excess:.1e} times the tolerance"
        ))),
    }
}

/// Runs the planned methods in turn, until one succeeds or none is left.
async fn attempt(
    prepared: &Prepared,
    options: &Options,
    job: Job<'_>,
    mut start: Block,
    random: &mut Random,
) -> Result<(Outcome, Report)> {
    job.monitor.set_wanted(job.wanted);
    let (a, mass) = (&prepared.a, prepared.mass.as_ref());
    let mut plan = Plan::new(prepared, options, job);
    let (outline, room) = (plan.forecast.outline, plan.forecast.room);
    let counted = AtomicBool::new(false);
    let count = |pairs: &Pairs, edge: Edge| {
        counted.store(true, Relaxed);
        let left = room - 8.0 * (a.rows() * pairs.len()) as f64;
        let analysis = Analysis::within(a, mass, left);
        match analysis
            .and_then(|analysis| inertia::count(&analysis, job.contract, job.known, pairs, edge))
        {
            Err(Error::OutOfMemory(cause)) => {
                Ok(Verdict::Undecided(format!("there is no memory to count by inertia: {cause}")))
            }
            verdict => verdict,
        }
    };
    let certifier = options.certify.then_some(&count as Certifier<'_>);
    let (mut best, mut history): (Option<Result<(Outcome, Report)>>, _) = (None, String::new());
    loop {
        job.monitor.enter(Phase::Prepare).await;
        let (choice, reason) = match plan.next() {
            Ok(Some(next)) => next,
            Err(error) if best.is_none() => return Err(error),
            _ => break,
        };
        let (method, mut levels) = (choice.method(), Vec::new());
        let warm = std::mem::replace(&mut start, job.pencil.space.empty());
        let result = async {
            let coarse;
            let mut engine: Box<dyn Engine> = match choice {
                Choice::Dense => Box::new(Dense { a, mass }),
                Choice::Direct(ordering, strategy) => {
                    Box::new(Direct::new(Analysis::new(a, mass, ordering)?, outline, strategy))
                }
                Choice::Hierarchical { max_steps } => {
                    coarse = iterative::decompose(job, a, mass, &outline, random).await?;
                    Box::new(Iterative::new(
                        job,
                        Levels::whole(a, mass, &coarse),
                        Preconditioner::Multilevel,
                        max_steps,
                    ))
                }
                Choice::Filtered { max_steps } => Box::new(Iterative::new(
                    job,
                    Levels::whole(a, mass, &[]),
                    Preconditioner::Polynomial,
                    max_steps,
                )),
            };
            levels = engine.levels();
            drive(&mut *engine, job, warm, certifier, random).await
        }
        .await;
        let report =
            Report { method, reason: format!("{history}{reason}"), levels, ..Report::default() };
        let failure = match &result {
            Ok(Outcome { shortfall: None | Some((Shortfall::Cancelled, _)), .. }) => {
                return Ok((result?, report));
            }
            // The count does not depend on the method, so it would decline again.
            Ok(Outcome { shortfall: Some((Shortfall::NotCertified, _)), .. })
                if counted.load(Relaxed) =>
            {
                return Ok((result?, report));
            }
            Ok(Outcome { shortfall: Some((_, message)), .. }) => message.clone(),
            Err(error) => error.to_string(),
        };
        history += &format!("the {} method failed ({failure}); then, ", method.name());
        let pairs = |result: &Result<(Outcome, Report)>| {
            result.as_ref().ok().map(|done| done.0.pairs.len())
        };
        let result = result.map(|outcome| (outcome, report));
        best = best.filter(|best| pairs(best) > pairs(&result)).or(Some(result));
        if job.monitor.halted() {
            break;
        }
    }
    best.expect("a plan has a first method")
}
