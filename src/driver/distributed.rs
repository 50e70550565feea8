//! The way into the pipeline for matrices whose rows are distributed over ranks.

use std::sync::Arc;

use super::operators::Operators;
use super::pipeline;
use super::scaled_pencil::ScaledPencil;
use super::scaling::Form;
use super::setting::Request;
use super::watch::{Watcher, watched};
use crate::api::error::{Error, Result, concluded, opened};
use crate::api::options::Options;
use crate::api::solution::{Level, Solution};
use crate::distributed::{Layout, Rows};
use crate::kernels::random::Random;
use crate::operator::monitor::Monitor;
use crate::operator::task::Task;
use crate::problem::complex::complex_entries;
use crate::problem::{Vectors, Wanted};

/// A problem that [`Layout::admit`] has passed, by the rows held here.
pub(crate) struct Problem<'a> {
    pub(crate) layout: Layout,
    pub(crate) a: &'a Rows,
    pub(crate) mass: Option<&'a Rows>,
    /// Whether either matrix is complex. The layout is then that of the real forms.
    pub(crate) complex: bool,
    pub(crate) wanted: Wanted,
    pub(crate) start: Option<Vectors<'a>>,
    pub(crate) deflated: Option<Vectors<'a>>,
}

/// As [`crate::solve`]. A break from the watcher of any rank cancels on all.
pub(crate) fn solve(
    problem: &Problem<'_>,
    options: &Options,
    watcher: Option<Watcher<'_>>,
) -> Result<Solution> {
    let ranks = &problem.layout.ranks;
    let monitor = Arc::new(Monitor::new(watcher.is_some(), options.max_iterations));
    ranks.attach(&monitor);
    let task = Task::new(options.threads, Box::pin(run(problem, options, &monitor)))?;
    watched(task, &monitor, watcher, || ranks.cancel())
}

async fn run(problem: &Problem<'_>, options: &Options, monitor: &Monitor) -> Result<Solution> {
    let Problem { ref layout, complex, wanted, start, deflated, .. } = *problem;
    let mass = problem.mass.map(|mass| mass.entries(complex)).transpose()?;
    let (a, mass, form) =
        (&*problem.a.entries(complex)?, mass.as_deref(), Form::of(wanted, complex));
    if let Some(mass) = mass.filter(|mass| mass.rows() != a.rows()) {
        let [own, other] = [a, mass].map(|matrix| matrix.rows() / form.copies());
        return Err(Error::InvalidArgument(format!(
            "the mass matrix has {other} rows here, but A has {own}"
        )));
    }
    if form.reversed && mass.is_none() {
        return Err(Error::InvalidArgument("buckling needs a geometric stiffness".into()));
    }
    let [nnz] = layout.ranks.total([if complex { complex_entries(a) } else { a.nnz() } as f64])?;
    let scaled = ScaledPencil::distributed(layout, a, mass, form)?;
    let products = scaled.top().products()?;
    let (operators, random) =
        (Operators::of_entries(&scaled, products.pencil()), &mut Random::new(options.seed));
    let request = Request { wanted, start, deflated, near_null: None, whole: None, kept: None };
    let (mut solution, shortfall) =
        opened(pipeline::solve(operators, request, options, monitor, random).await)?;
    let given =
        Level { size: layout.dimension() / form.copies(), nnz: nnz as usize, ..Level::default() };
    solution.report.levels.insert(0, given);
    solution.report.asymmetry =
        problem.mass.map_or(0.0, |mass| mass.asymmetry).max(problem.a.asymmetry);
    concluded(solution, shortfall)
}
