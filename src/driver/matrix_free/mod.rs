//! The way into the pipeline for a caller's products.
//!
//! A sparse operator is read back by probing and solved from its entries, and the caller's products
//! then judge the result. Any other is handed to the pipeline as it is.

pub(crate) mod caller;
pub(crate) mod probed;
pub(crate) mod problem;

use std::sync::Arc;

use nalgebra::DMatrix;

use super::entries;
use super::operators::{Access, Operators, Supplied};
use super::pipeline;
use super::scaling::Form;
use super::setting::Request;
use crate::api::error::{Result, Shortfall, concluded, opened};
use crate::api::method::Method;
use crate::api::options::Options;
use crate::api::solution::{Phase, Report, Solution};
use crate::convergence::{ConvergenceTest, RowSizes};
use crate::distributed::{Layout, WHOLE};
use crate::kernels::block::Block;
use crate::kernels::csr::Csr;
use crate::kernels::random::Random;
use crate::methods::jacobi_davidson::guards;
use crate::methods::surrogate::Surrogate;
use crate::operator::channel::{Operation, RequestChannel};
use crate::operator::monitor::Monitor;
use crate::operator::{Pairs, Space};
use crate::problem::matrix::Matrix;
use crate::problem::near_null::NearNull;
use crate::problem::{OwnedVectors, Problem, Vectors, Wanted};
use caller::Caller;
use probed::{Entries, Matrices, obtain};
use problem::OperatorProblem;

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
    let form = Form::of(problem.wanted, problem.complex);
    let caller =
        Caller::new(channel, problem.layout.clone(), form, problem.mass, &mut random).await?;
    let entries = obtain(&caller, &mut problem, options, monitor, &mut random).await?;
    MatrixFree { caller, problem, options, monitor, random, slack: 1.0 }.run(entries).await
}

/// The rows held here, with the Euclidean inner product.
pub(crate) fn space(rows: usize, layout: Option<&Layout>) -> Space<'_> {
    layout.map_or(Space::local(rows, None), |layout| layout.space(None))
}

pub(crate) struct MatrixFree<'a> {
    pub(crate) caller: Caller<'a>,
    pub(crate) problem: OperatorProblem,
    pub(crate) options: &'a Options,
    pub(crate) monitor: &'a Monitor,
    pub(crate) random: Random,
    /// How much coarser than double precision the judging of exact entries may be.
    pub(crate) slack: f64,
}

fn vectors(solution: &Solution) -> Vectors<'_> {
    match &solution.complex_eigenvectors {
        Some(vectors) => Vectors::Complex(vectors.as_view()),
        None => Vectors::from(&solution.eigenvectors),
    }
}

impl MatrixFree<'_> {
    pub(crate) async fn run(mut self, entries: Entries) -> Result<Solution> {
        let before = self.caller.channel.counts();
        let read_back = entries.as_ref().is_ok_and(|matrices| matrices.exact);
        let (mut solution, mut shortfall) = opened(match entries {
            Ok(matrices) if matrices.exact => self.on_entries(&matrices).await,
            Ok(matrices) => self.on_close(&matrices, None).await,
            Err(cause) => self.alone(cause).await,
        })?;
        let (report, epsilon) = (&mut solution.report, self.caller.a.epsilon);
        (report.read_back, report.products) = (read_back, self.caller.channel.counts());
        report.products.probing = before.a + before.mass;
        (report.seconds, report.phases) = self.monitor.times();
        if let Some((Shortfall::NotConverged, message)) =
            shortfall.as_mut().filter(|_| epsilon > f64::EPSILON)
        {
            *message += &format!("; products with A are accurate only to about {epsilon:.0e}");
        }
        concluded(solution, shortfall)
    }

    fn request(&self) -> Request<'_> {
        let [start, deflated] = [&self.problem.start, &self.problem.deflated]
            .map(|v| v.as_ref().map(OwnedVectors::view));
        Request {
            wanted: self.problem.wanted,
            start,
            deflated,
            near_null: None,
            whole: None,
            kept: None,
        }
    }

    /// Whether the working pencil's lowest pairs are wanted, so that a definite preconditioner helps.
    fn wants_lowest(&self) -> bool {
        matches!(
            self.problem.wanted,
            Wanted::Smallest(_) | Wanted::Largest(_) | Wanted::Below(_) | Wanted::Buckling(_)
        )
    }

    /// Solves exact matrices in place of the operators. The check for skipped eigenvalues carries over.
    async fn on_entries(&mut self, matrices: &Matrices) -> Result<Solution> {
        self.caller.channel.tidy();
        let (scaling, Request { wanted, start, deflated, .. }) =
            (&self.caller.scaling, self.request());
        let (a, mass) = matrices.restored(scaling)?;
        let mut problem = Problem::new(&a, wanted);
        (problem.mass, problem.start, problem.deflated) = (mass.as_ref(), start, deflated);
        problem.near_null = self.problem.near_null.as_ref().map(|z| NearNull::Vectors(z.into()));
        let options = Options { vectors: true, ..self.options.clone() };
        let (mut solution, shortfall) =
            opened(entries::solve(&problem, &options, None, self.monitor).await)?;

        self.monitor.enter(Phase::Verify).await;
        let (first, second) = scaling.form.arranged(a.0.norm(), mass.map(|mass| mass.0.norm()));
        let norms = [
            self.slack * first / scaling.a_scale,
            second.unwrap_or(1.0) / scaling.mass_root.powi(2),
        ];
        let mut sizes = RowSizes::of_matrices(&matrices.a, matrices.mass.as_ref(), &WHOLE)?;
        sizes.norms = norms.map(|norm| norm / scaling.form.norm_ratio());
        (sizes.epsilon, sizes.units) =
            (sizes.epsilon.max(self.slack * f64::EPSILON), scaling.units.clone());
        let (sizes, count) = (Arc::new(sizes), solution.eigenvalues.len());
        let passed = self.judge(&mut solution, &sizes).await?;
        if shortfall.is_none() && passed.len() < count {
            self.problem.start = Some(match solution.complex_eigenvectors {
                Some(vectors) => OwnedVectors::Complex(vectors),
                None => OwnedVectors::Real(solution.eigenvectors),
            });
            return self.on_close(matrices, Some(sizes)).await;
        }
        keep(&mut solution, &passed, self.options.vectors);
        concluded(solution, shortfall)
    }

    /// Recomputes the residuals with the caller's products, and returns the pairs that pass.
    async fn judge(&self, solution: &mut Solution, sizes: &Arc<RowSizes>) -> Result<Vec<usize>> {
        let (scaling, count) = (&self.caller.scaling, solution.eigenvalues.len());
        let copies = scaling.form.copies();
        let mut x = scaling.place(vectors(solution), &vec![scaling.mass_root; count])?;
        x.select(&(0..count).map(|j| copies * j).collect::<Vec<_>>())?;
        let values = solution.eigenvalues.iter().map(|&value| scaling.working_value(value));
        let pairs = Pairs { values: values.collect::<Result<_>>()?, vectors: x };
        let deflated = self.request().deflated.map_or(0, |vectors| vectors.shape().1);
        let test = ConvergenceTest::new(self.options.tolerance, sizes, copies * (count + deflated));
        let measures = test
            .measure_pairs(&self.caller.working().pencil(scaling.space()), &pairs, count)
            .await?;
        for (j, measure) in measures.iter().enumerate() {
            solution.residuals[j] = scaling.residual(measure.reported, solution.eigenvalues[j]);
        }
        let coarse = solution.report.approximation.is_some();
        Ok((0..count).filter(|&j| coarse || measures[j].passes()).collect())
    }

    /// Takes a start and a preconditioner from the matrices. `sizes` are theirs, if they are exact.
    async fn on_close(
        &mut self,
        matrices: &Matrices,
        sizes: Option<Arc<RowSizes>>,
    ) -> Result<Solution> {
        let (scaling, form) = (&self.caller.scaling, self.caller.scaling.form);
        if !self.wants_lowest() || (form.reversed && matrices.mass.is_none()) {
            return self
                .alone("matrices that are only close do not serve this request".into())
                .await;
        }
        self.caller.channel.tidy();
        let Request { wanted, start, deflated, .. } = self.request();
        let count = form.copies() * wanted.count().unwrap_or(1);
        let before = form.copies() * deflated.map_or(0, |vectors| vectors.shape().1);
        let given = scaling.import(start).await?;
        let start = DMatrix::from_vec(scaling.rows, given.cols(), given.into_column_major(|i| i)?);
        let (a, mass) = (
            Matrix::new(matrices.a.clone(), false),
            matrices.mass.clone().map(|mass| Matrix::new(mass, false)),
        );
        let mut problem =
            Problem::smallest(&a, scaling.rows.min(before + count + guards(count))).start(&start);
        problem.mass = mass.as_ref();
        let options =
            Options { tolerance: ROUGH, certify: false, vectors: true, ..self.options.clone() };
        let (rough, _) = opened(entries::solve(&problem, &options, None, self.monitor).await)?;
        if rough.eigenvalues.is_empty() {
            return self.alone("the close matrices gave no pairs".into()).await;
        }
        let Solution { eigenvalues: values, eigenvectors, report, .. } = rough;
        let pairs = Pairs {
            vectors: Block::from_fn(scaling.rows, values.len(), |i, j| eigenvectors[(i, j)])?,
            values,
        };
        let close = (&matrices.a, matrices.mass.as_ref());
        let surrogate =
            Surrogate::close(close, &pairs, report.method, self.monitor, &mut self.random).await?;
        self.problem.start = Some(match form.complex {
            true => OwnedVectors::Complex(scaling.export_complex(pairs.vectors)?),
            false => OwnedVectors::Real(scaling.export(pairs.vectors)?),
        });
        let exact = sizes.is_some().then_some(close);
        let sizes = match sizes {
            Some(sizes) => sizes,
            None => self.caller.sizes(None).await?,
        };
        let cause = "a close matrix gave the start and the preconditioner".into();
        let (mut solution, shortfall) =
            opened(self.on_products(&sizes, Some(&surrogate), exact, cause).await)?;
        let Report { reason, iterations, empty_rows, .. } = solution.report;
        solution.report = Report {
            reason: format!("{reason}; on it, {}", report.reason),
            iterations,
            empty_rows,
            ..report
        };
        concluded(solution, shortfall)
    }

    /// Without entries. `cause` says why there are none.
    async fn alone(&mut self, cause: String) -> Result<Solution> {
        let Request { wanted, deflated, .. } = self.request();
        let count = wanted.count().unwrap_or(1) + deflated.map_or(0, |vectors| vectors.shape().1);
        let supplied = self.problem.preconditioner
            || (self.problem.shift.is_some() && self.options.method != Method::Filtered);
        let equilibrate =
            (self.wants_lowest() && !supplied).then_some(count * self.caller.scaling.form.copies());
        let sizes = self.caller.sizes(equilibrate).await?;
        self.on_products(&sizes, None, None, cause).await
    }

    /// Hands the caller's operators to the pipeline.
    async fn on_products(
        &mut self,
        sizes: &Arc<RowSizes>,
        surrogate: Option<&Surrogate>,
        exact: Option<(&Csr, Option<&Csr>)>,
        cause: String,
    ) -> Result<Solution> {
        let mut random = self.random.fork();
        let (caller, scaling) = (&self.caller, &self.caller.scaling);
        let working = caller.working();
        let [solve, preconditioner] = [Operation::ShiftedSolve, Operation::Preconditioner]
            .map(|operation| caller.inverse(operation));
        let shift = self.problem.shift.map(|shift| scaling.working_value(shift)).transpose()?;
        let supplied = Supplied {
            a: &working.a,
            preconditioner: self.problem.preconditioner.then_some(&preconditioner as _),
            solve: shift.map(|shift| (&solve as _, shift)),
            surrogate,
            exact,
            has_mass: self.problem.mass,
            cause,
        };
        let operators = Operators {
            pencil: working.pencil(scaling.space()),
            sizes,
            scaling,
            access: Access::Products(&supplied),
        };
        pipeline::solve(operators, self.request(), self.options, self.monitor, &mut random).await
    }
}

/// Keeps the listed pairs, and their vectors if those are `wanted`.
fn keep(solution: &mut Solution, pairs: &[usize], wanted: bool) {
    if pairs.len() == solution.eigenvalues.len() && wanted {
        return;
    }
    for values in [&mut solution.eigenvalues, &mut solution.residuals, &mut solution.error_bounds] {
        *values = pairs.iter().map(|&j| values[j]).collect();
    }
    solution.positions = pairs.iter().map(|&j| solution.positions[j]).collect();
    let columns = if wanted { pairs } else { &[] };
    match &mut solution.complex_eigenvectors {
        Some(vectors) => *vectors = vectors.select_columns(columns),
        None => solution.eigenvectors = solution.eigenvectors.select_columns(columns),
    }
}
