//! The stepping handle, and the callback form on top of it.

use std::ops::ControlFlow;

use nalgebra::{Complex, DMatrixView, DMatrixViewMut};

use super::exchange::{Exchange, Turn};
use crate::api::error::{Error, Result, Shortfall};
use crate::api::options::Options;
use crate::api::solution::{Products, Progress, Solution};
use crate::driver::matrix_free;
use crate::driver::matrix_free::problem::OperatorProblem;
use crate::operator::channel::Operation;
use crate::operator::monitor::Monitor;

/// A block of columns to apply an operation to. All of Y must be overwritten.
#[derive(Debug)]
#[non_exhaustive]
pub struct Request<'a> {
    /// What to apply.
    pub operation: Operation,
    /// The number of columns.
    pub width: usize,
    /// The columns of X, one after another.
    pub x: &'a [f64],
    /// The columns of Y, likewise.
    pub y: &'a mut [f64],
}

impl Request<'_> {
    /// Each column of X with its column of Y.
    pub fn columns(&mut self) -> impl Iterator<Item = (&[f64], &mut [f64])> {
        let rows = self.x.len() / self.width;
        self.x.chunks(rows).zip(self.y.chunks_mut(rows))
    }

    /// The same for a [complex](OperatorProblem::complex) problem. It gives nothing if the columns
    /// have an odd number of entries, as only those of a real problem can.
    pub fn complex_columns(
        &mut self,
    ) -> impl Iterator<Item = (&[Complex<f64>], &mut [Complex<f64>])> {
        self.columns().filter_map(|(x, y)| {
            bytemuck::try_cast_slice(x).ok().zip(bytemuck::try_cast_slice_mut(y).ok())
        })
    }

    /// X and Y as matrices.
    pub fn matrices(&mut self) -> (DMatrixView<'_, f64>, DMatrixViewMut<'_, f64>) {
        let (rows, cols) = (self.x.len() / self.width, self.width);
        (
            DMatrixView::from_slice(self.x, rows, cols),
            DMatrixViewMut::from_slice(self.y, rows, cols),
        )
    }
}

/// Why [`Solver::step`] returned.
#[derive(Debug)]
#[non_exhaustive]
pub enum Step<'a> {
    /// Answer this, then step again.
    Apply(Request<'a>),
    /// News, if [`OperatorProblem::report_progress`] asked for it. Step again.
    Progress(Progress),
    /// The solve succeeded.
    Done(Box<Solution>),
}

/// A solve that its caller steps.
///
/// It holds all of its state, so solvers can interleave, nest, move between threads and be
/// dropped at any step.
pub struct Solver(Exchange<Solution>);

impl std::fmt::Debug for Solver {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Solver").field("products", &self.products()).finish_non_exhaustive()
    }
}

impl Solver {
    /// Checks the problem and the options. The work begins with the first step.
    pub fn new(problem: OperatorProblem, options: &Options) -> Result<Self> {
        options.validate()?;
        problem.validate()?;
        let monitor = Monitor::new(problem.progress, options.max_iterations);
        let (rows, width, options) = (problem.rows(), problem.max_width, options.clone());
        let layout = problem.layout.clone();
        let exchange = Exchange::new(rows, width, options.threads, monitor, |channel, monitor| {
            Box::pin(async move { matrix_free::solve(problem, &options, &channel, &monitor).await })
        });
        exchange.map(|exchange| Self(exchange.among(layout)))
    }

    /// Computes until there is a request, news or the result.
    ///
    /// An error ends the solve, with the meaning that it has in [`crate::solve`]. An answer that
    /// is not finite gives [`Error::NotFinite`]. A request left unanswered, or a step after the
    /// end, gives [`Error::OutOfOrder`].
    pub fn step(&mut self) -> Result<Step<'_>> {
        Ok(match self.0.advance()? {
            Turn::Request => {
                let piece = self.0.piece().expect("a request is out");
                let (operation, width) = (piece.operation, piece.cols);
                Step::Apply(Request { operation, width, x: piece.x, y: piece.y })
            }
            Turn::Progress(progress) => Step::Progress(progress),
            Turn::Done(solution) => Step::Done(Box::new(solution)),
        })
    }

    /// Asks the solve to end soon. Keep stepping: it needs products to judge the pairs that it
    /// has, and returns those that pass with [`Shortfall::Cancelled`].
    pub fn cancel(&self) {
        self.0.cancel();
    }

    /// The columns answered so far.
    pub fn products(&self) -> Products {
        self.0.counts()
    }
}

/// The caller's operators. A closure that takes a [`Request`] and returns nothing is one.
pub trait Operator {
    /// Answers a request. A break ends the solve at once, with [`Shortfall::Cancelled`] and no
    /// pairs, since none can be judged without products.
    fn apply(&mut self, request: Request<'_>) -> ControlFlow<()>;

    /// Receives news between steps. A break acts as [`Solver::cancel`].
    fn progress(&mut self, _progress: &Progress) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

impl<F: FnMut(Request<'_>)> Operator for F {
    fn apply(&mut self, request: Request<'_>) -> ControlFlow<()> {
        self(request);
        ControlFlow::Continue(())
    }
}

/// Steps a [`Solver`] to its end, with `operator` answering on the calling thread.
///
/// ```
/// use hier_eig::Options;
/// use hier_eig::reverse::{OperatorProblem, Request, solve};
///
/// let mut diagonal = |mut request: Request<'_>| {
///     for (x, y) in request.columns() {
///         (0..x.len()).for_each(|i| y[i] = i as f64 * x[i]);
///     }
/// };
/// let solution = solve(OperatorProblem::smallest(500, 3), &Options::default(), &mut diagonal)?;
/// assert!((solution.eigenvalues[2] - 2.0).abs() < 1e-10);
/// # Ok::<(), hier_eig::Error>(())
/// ```
pub fn solve(
    problem: OperatorProblem,
    options: &Options,
    operator: &mut (impl Operator + ?Sized),
) -> Result<Solution> {
    finish(Solver::new(problem.report_progress(), options)?, operator)
}

/// The same for a solver that may have been stepped already.
pub(crate) fn finish(
    mut solver: Solver,
    operator: &mut (impl Operator + ?Sized),
) -> Result<Solution> {
    loop {
        match solver.step()? {
            Step::Apply(request) => {
                let name = request.operation.description();
                if operator.apply(request).is_break() {
                    return Err(Error::Incomplete {
                        shortfall: Shortfall::Cancelled,
                        message: format!("the callback ended the solve instead of giving {name}"),
                        partial: Box::default(),
                    });
                }
            }
            Step::Progress(progress) => {
                if !solver.0.monitor().cancelled() && operator.progress(&progress).is_break() {
                    solver.cancel();
                }
            }
            Step::Done(solution) => return Ok(*solution),
        }
    }
}
