//! From a problem and options to a verified result.

pub(crate) mod below;
pub(crate) mod converge;
mod cost_model;
pub(crate) mod distributed;
pub(crate) mod mass;
pub(crate) mod matrix_free;
pub(crate) mod paper;
mod plan;
pub(crate) mod scaling;

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::Poll;

use nalgebra::{DMatrix, DMatrixView};

use crate::api::error::{Error, Result, Shortfall};
use crate::api::options::Options;
use crate::api::solution::{Level, Phase, Progress, Report, Solution};
use crate::convergence::ConvergenceTest;
use crate::hierarchy::aggregation::Levels;
use crate::iterations::rayleigh_ritz::rayleigh_ritz;
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::ldlt::Analysis;
use crate::methods::dense::Dense;
use crate::methods::hierarchical::{Iterative, Preconditioner};
use crate::methods::job::{Eigensolver, Job};
use crate::methods::shift_invert::ShiftInvert;
use crate::operator::monitor::Monitor;
use crate::operator::task::Task;
use crate::operator::{Pairs, Pencil};
use crate::problem::{Problem, Wanted};
use crate::verify::{Cutoff, Verdict, inertia};
use converge::{Certifier, Outcome, drive};
use plan::{Choice, Plan};
use scaling::ScaledPencil;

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
    let scaled = ScaledPencil::new(&problem.a.0, problem.mass.map(|mass| &mass.0))?;
    mass::ensure_definite(&scaled, &mut random).await?;
    let (pencil, scale) = (scaled.pencil(), scaled.value_scale()?);
    let convergence =
        ConvergenceTest::of_matrices(options.tolerance, &scaled.a, scaled.mass.as_ref());
    let import = |vectors: Option<DMatrixView<'_, f64>>| {
        vectors.map_or(Ok(pencil.space.empty()), |v| scaled.import(v))
    };
    let deflated =
        deflated_pairs(&pencil, &convergence, import(problem.deflated)?, &mut random).await?;
    let mut job =
        Job { pencil, convergence: &convergence, deflated: &deflated, wanted: 0, monitor };

    let mut start = import(problem.start)?;
    let (outcome, report) = match problem.wanted {
        Wanted::Smallest(wanted) if options.hierarchy.is_set() => {
            paper::solve(&scaled, options, Job { wanted, ..job }, start, &mut random).await?
        }
        Wanted::Below(_) if options.hierarchy.is_set() => {
            return Err(Error::InvalidArgument(
                "the paper's controls need a number of pairs, not a bound".into(),
            ));
        }
        Wanted::Smallest(wanted) => {
            attempt(&scaled, options, Job { wanted, ..job }, start, &mut random).await?
        }
        Wanted::Below(bound) => {
            job.wanted = below::first_count(job, start.cols())?;
            loop {
                let (mut outcome, report) =
                    attempt(&scaled, options, job, start, &mut random).await?;
                match below::next_count(job, bound / scale, &mut outcome)? {
                    Some(count) => (job.wanted, start) = (count, outcome.pairs.vectors),
                    None => break (outcome, report),
                }
            }
        }
    };

    let given = Level { size: problem.a.size(), nnz: problem.a.nnz(), ..Level::default() };
    publish(&scaled, given, options, outcome, report, monitor)
}

/// An outcome in the caller's terms. `given` is the size of their matrix.
pub(crate) fn publish(
    scaled: &ScaledPencil,
    given: Level,
    options: &Options,
    outcome: Outcome,
    mut report: Report,
    monitor: &Monitor,
) -> Result<Solution> {
    report.levels.insert(0, given);
    let export = |outcome: &mut Outcome| match options.vectors {
        true => scaled.export(outcome.take_vectors()),
        false => Ok(DMatrix::zeros(scaled.a.rows(), 0)),
    };
    complete(outcome, [scaled.value_scale()?, scaled.residual_scale()], export, report, monitor)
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
pub(crate) async fn deflated_pairs(
    pencil: &Pencil<'_>,
    convergence: &ConvergenceTest,
    vectors: Block,
    random: &mut Random,
) -> Result<Pairs> {
    let mut deflated = Pairs { values: Vec::new(), vectors };
    if deflated.vectors.is_empty() {
        return Ok(deflated);
    }
    let mut room = pencil.space.empty();
    if !rayleigh_ritz(pencil, &[], &mut deflated, 0, &mut room, random).await? {
        rayleigh_ritz(pencil, &[], &mut deflated, 0, &mut room, random).await?;
    }
    let measures = convergence.measure_pairs(pencil, &deflated, deflated.len()).await?;
    match measures.iter().map(|measure| measure.ratio).fold(0.0, f64::max) {
        ratio if ratio <= ROUGHEST_KNOWN => Ok(deflated),
        ratio => Err(Error::InvalidArgument(format!(
            "the deflation vectors are dependent or do not span eigenvectors: a residual is {ratio:.1e} times the tolerance"
        ))),
    }
}

/// Runs the planned methods in turn, until one succeeds or none is left.
async fn attempt(
    scaled: &ScaledPencil,
    options: &Options,
    job: Job<'_>,
    mut start: Block,
    random: &mut Random,
) -> Result<(Outcome, Report)> {
    job.monitor.set_wanted(job.wanted);
    let (a, mass) = (&scaled.a, scaled.mass.as_ref());
    let mut plan = Plan::new(scaled, options, job);
    let (gershgorin, room) = (plan.forecast.gershgorin, plan.forecast.room);
    let counted = AtomicBool::new(false);
    let count = |pairs: &Pairs, cutoff: Cutoff| {
        counted.store(true, Relaxed);
        let left = room - 8.0 * (a.rows() * pairs.len()) as f64;
        let analysis = Analysis::within(a, mass, left);
        match analysis.and_then(|analysis| {
            inertia::count(&analysis, job.convergence, job.deflated, pairs, cutoff)
        }) {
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
            let mut eigensolver: Box<dyn Eigensolver> = match choice {
                Choice::Dense => Box::new(Dense { a, mass }),
                Choice::Direct(ordering, strategy) => Box::new(ShiftInvert::new(
                    Analysis::new(a, mass, ordering)?,
                    gershgorin,
                    strategy,
                )),
                Choice::Hierarchical { max_steps } => {
                    coarse =
                        crate::methods::hierarchical::decompose(job, a, mass, &gershgorin, random)
                            .await?;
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
            levels = eigensolver.levels();
            drive(&mut *eigensolver, job, warm, certifier, random).await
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
