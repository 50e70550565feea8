//! From what the caller offers to a result that their own products have judged.

pub(crate) mod caller;
pub(crate) mod entries;
pub(crate) mod problem;
mod surrogate;

use nalgebra::DMatrix;

use super::converge::{Certifier, Outcome, drive};
use super::scaling::import_rows;
use super::{below, deflated_pairs};
use crate::api::error::{Error, Result, Shortfall};
use crate::api::method::Method;
use crate::api::options::Options;
use crate::api::solution::{Check, Phase, Report, Solution};
use crate::convergence::ConvergenceTest;
use crate::distributed::Layout;
use crate::driver;
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::methods::filtered_lanczos::Filtered;
use crate::methods::job::{Eigensolver, Job};
use crate::methods::preconditioned::{Preconditioned, guards};
use crate::operator::channel::{Operation, RequestChannel};
use crate::operator::monitor::Monitor;
use crate::operator::{Operator, Pairs, Precondition, Space};
use crate::problem::{Problem, Wanted};
use crate::verify::{Cutoff, Verdict, ensure_orthonormal};
use caller::Caller;
use entries::{Entries, Matrices, obtain};
use problem::OperatorProblem;
use surrogate::Surrogate;

/// A matrix that is only close is solved to this tolerance: its pairs are just a start.
const ROUGH: f64 = 1e-3;

/// The whole solve, as work that suspends for the caller's products.
pub(crate) async fn solve(
    mut problem: OperatorProblem,
    options: &Options,
    channel: &RequestChannel,
    monitor: &Monitor,
) -> Result<Solution> {
    // A stream apart from that of the solve on entries, which starts from the same seed.
    let mut random = Random::new(options.seed).fork();
    let layout = problem.layout.clone();
    let space = space(problem.size, layout.as_ref());
    let caller = Caller::new(channel, space, problem.mass, &mut random).await?;
    let entries = obtain(&caller, &mut problem, options, monitor, &mut random).await?;
    Route { caller, problem, options, monitor, random, slack: 1.0 }.run(entries).await
}

/// The rows held here, with the Euclidean inner product.
pub(crate) fn space(rows: usize, layout: Option<&Layout>) -> Space<'_> {
    layout.map_or(Space::local(rows, None), |layout| layout.space(None))
}

pub(crate) struct Route<'a> {
    pub(crate) caller: Caller<'a>,
    pub(crate) problem: OperatorProblem,
    pub(crate) options: &'a Options,
    pub(crate) monitor: &'a Monitor,
    pub(crate) random: Random,
    /// How much coarser than double precision the judging of exact entries may be.
    pub(crate) slack: f64,
}

/// The pairs of a solve on entries, with what kept it from success.
type Found = (Solution, Option<(Shortfall, String)>);

impl Route<'_> {
    pub(crate) async fn run(mut self, entries: Entries) -> Result<Solution> {
        let before = self.caller.channel.counts();
        let read_back = entries.as_ref().is_ok_and(|matrices| matrices.exact);
        let (outcome, mut report) = match entries {
            Ok(matrices) => self.on_entries(matrices).await?,
            Err(cause) => {
                let convergence =
                    self.caller.convergence(self.options.tolerance, &mut self.random).await?;
                let start =
                    import_rows(&self.caller.space, self.problem.start.take().as_ref()).await?;
                self.on_products(&convergence, start, None, cause).await?
            }
        };
        report.read_back = read_back;
        report.products = self.caller.channel.counts();
        report.products.probing = before.a + before.mass;
        self.conclude(outcome, report)
    }

    /// Solves the matrices in place of the operators.
    async fn solve_matrices(&self, matrices: &Matrices) -> Result<Found> {
        self.caller.channel.tidy();
        let (given, mut options) = (&self.problem, self.options.clone());
        // The paper's controls, and its account of the levels, are in the caller's units.
        let unscaled =
            options.hierarchy.is_set().then(|| matrices.unscaled(&self.caller)).transpose()?;
        let (solved, scale) = (unscaled.as_ref().unwrap_or(matrices), self.caller.value_scale()?);
        let mut problem = Problem::smallest(&solved.a, 0);
        problem.mass = solved.mass.as_ref();
        problem.start = given.start.as_ref().map(DMatrix::as_view);
        problem.wanted = match given.wanted {
            Wanted::Below(bound) => Wanted::Below((bound / scale).clamp(f64::MIN, f64::MAX)),
            wanted => wanted,
        };
        options.vectors = true;
        if matrices.exact {
            problem.deflated = given.deflated.as_ref().map(DMatrix::as_view);
        } else {
            let count = if let Wanted::Smallest(count) = given.wanted { count } else { 1 };
            let deflated = given.deflated.as_ref().map_or(0, DMatrix::ncols);
            problem.wanted = Wanted::Smallest(given.size.min(deflated + count + guards(count)));
            (options.tolerance, options.certify) = (ROUGH, false);
        }
        let (mut solution, shortfall) = match driver::run(&problem, &options, self.monitor).await {
            Ok(solution) => (solution, None),
            Err(Error::Incomplete { shortfall, message, partial }) => {
                (*partial, Some((shortfall, message)))
            }
            Err(error) => return Err(error),
        };
        if unscaled.is_some() {
            solution.eigenvalues.iter_mut().for_each(|value| *value /= scale);
            solution.eigenvectors *= self.caller.mass_root();
        }
        Ok((solution, shortfall))
    }

    async fn on_entries(&mut self, matrices: Matrices) -> Result<(Outcome, Report)> {
        let (solution, shortfall) = self.solve_matrices(&matrices).await?;
        let Solution { eigenvalues: values, eigenvectors, check, cuts_cluster, report, .. } =
            solution;
        let vectors = Block::from_fn(self.problem.size, values.len(), |i, j| eigenvectors[(i, j)])?;
        drop(eigenvectors);
        let (mut pairs, tolerance) = (Pairs { values, vectors }, self.options.tolerance);
        let (a, mass) = (&matrices.a.0, matrices.mass.as_ref().map(|mass| &mass.0));
        let convergence = match matrices.exact {
            true if self.slack > 1.0 => {
                ConvergenceTest::from_norms(tolerance, self.slack * a.norm(), 1.0)
            }
            true => ConvergenceTest::of_matrices(tolerance, a, mass),
            false => self.caller.convergence(tolerance, &mut self.random).await?,
        };
        if matrices.exact {
            // The operators are the matrices, so the check for skipped eigenvalues carries over.
            self.monitor.enter(Phase::Verify).await;
            let (pencil, count) = (self.caller.pencil(), pairs.len());
            let coarse = report.approximation.is_some();
            if mass.is_some() && count > 0 && !coarse {
                ensure_orthonormal(&pencil.space, &mut pairs, count).await?;
            }
            let measures = convergence.measure_pairs(&pencil, &pairs, count).await?;
            let kept: Vec<usize> = (0..count).filter(|&j| coarse || measures[j].passes()).collect();
            if shortfall.is_some() || kept.len() == count {
                pairs.select(&kept)?;
                let residuals = kept.iter().map(|&j| measures[j].residual).collect();
                return Ok((Outcome { pairs, residuals, check, cuts_cluster, shortfall }, report));
            }
        }
        let surrogate =
            Surrogate::new(a, mass, &pairs, report.method, self.monitor, &mut self.random).await?;
        let preconditioner = surrogate.preconditioner(&pairs, &mut self.random).await?;
        let cause = "a close matrix gave the start and the preconditioner".into();
        let (mut outcome, Report { reason, .. }) =
            self.on_products(&convergence, pairs.vectors, Some(preconditioner), cause).await?;
        // Refinement moves exact entries' eigenvalues by rounding, so their count still holds.
        if matrices.exact && check == Check::Inertia && outcome.pairs.len() == pairs.values.len() {
            outcome.shortfall.take_if(|shortfall| shortfall.0 == Shortfall::NotCertified);
            outcome.check = if outcome.shortfall.is_none() { check } else { outcome.check };
        }
        Ok((outcome, Report { reason: format!("{reason}; on it, {}", report.reason), ..report }))
    }

    /// Iterates with the caller's products. `cause` says why entries do not do it all.
    async fn on_products(
        &mut self,
        convergence: &ConvergenceTest,
        mut start: Block,
        close: Option<Box<dyn Precondition + '_>>,
        cause: String,
    ) -> Result<(Outcome, Report)> {
        let Self { caller, problem, options, monitor, random, .. } = self;
        let (pencil, scale) = (caller.pencil(), caller.value_scale()?);
        let deflated = import_rows(&caller.space, problem.deflated.take().as_ref()).await?;
        let deflated = deflated_pairs(&pencil, convergence, deflated, random).await?;
        let offer = |operation| caller.channel.operator(operation, caller.a.estimate.scale);
        let (solve, given) = (offer(Operation::ShiftedSolve), offer(Operation::Preconditioner));
        let boxed = |operator| Some(Box::new(operator as &dyn Operator) as Box<dyn Precondition>);
        let refined = |preconditioner| Box::new(Preconditioned { preconditioner, solve: None });
        let (method, way, mut eigensolver): (_, _, Box<dyn Eigensolver>) =
            match (close, problem.shift) {
                (Some(close), _) => {
                    let close = Preconditioned { preconditioner: Some(close), solve: None };
                    (Method::Filtered, "refinement with products", Box::new(close))
                }
                (None, Some(shift)) if options.method != Method::Filtered => {
                    let (preconditioner, solve) =
                        (boxed(&solve), Some((&solve as _, shift / scale)));
                    let eigensolver = Box::new(Preconditioned { preconditioner, solve });
                    (Method::Direct, "Lanczos on the shifted solve", eigensolver)
                }
                _ if problem.preconditioner => {
                    (Method::Filtered, "refinement with the preconditioner", refined(boxed(&given)))
                }
                _ if problem.mass => {
                    (Method::Filtered, "refinement with products alone", refined(None))
                }
                _ => {
                    let eigensolver = Box::new(Filtered::new(&caller.a.operator));
                    (Method::Filtered, "Lanczos with products alone", eigensolver)
                }
            };
        let refuse = |_: &Pairs, _: Cutoff| {
            Ok(Verdict::Undecided("a count by inertia needs the operator's exact entries".into()))
        };
        let certifier = options.certify.then_some(&refuse as Certifier<'_>);
        let mut job = Job { pencil, convergence, deflated: &deflated, wanted: 0, monitor };
        job.wanted = match problem.wanted {
            Wanted::Smallest(count) => count,
            Wanted::Below(_) => below::first_count(job, start.cols())?,
        };
        let outcome = loop {
            monitor.set_wanted(job.wanted);
            let mut outcome = drive(&mut *eigensolver, job, start, certifier, random).await?;
            let Wanted::Below(bound) = problem.wanted else { break outcome };
            match below::next_count(job, bound / scale, &mut outcome)? {
                Some(count) => (job.wanted, start) = (count, outcome.pairs.vectors),
                None => break outcome,
            }
        };
        Ok((
            outcome,
            Report { method, reason: format!("{way}, since {cause}"), ..Report::default() },
        ))
    }

    fn conclude(&self, mut outcome: Outcome, report: Report) -> Result<Solution> {
        let (caller, estimate) = (&self.caller, &self.caller.a.estimate);
        if let Some((Shortfall::NotConverged, message)) = &mut outcome.shortfall
            && estimate.is_noisy()
        {
            *message +=
                &format!("; products with A are accurate only to about {:.0e}", estimate.epsilon);
        }
        let export = |outcome: &mut Outcome| match &self.problem.layout {
            _ if !self.options.vectors => Ok(DMatrix::zeros(self.problem.size, 0)),
            Some(layout) => layout.export(outcome.take_vectors(), caller.mass_root().recip()),
            None => caller.export(outcome.take_vectors()),
        };
        let scales = [caller.value_scale()?, caller.residual_scale()];
        driver::complete(outcome, scales, export, report, self.monitor)
    }
}
