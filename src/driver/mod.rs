//! From a problem and options to a verified result: scale, plan, run, verify, retry.
//!
//! [`entries`], [`distributed`] and [`matrix_free`] each scale their input into [`operators`], and
//! hand those to the one [`pipeline`]. It has [`plan`] choose methods and tries them in turn, each in the
//! loop of [`converge`].

pub(crate) mod converge;
mod decoupled;
mod deflation;
mod dispatch;
pub(crate) mod distributed;
mod entries;
mod inertia_count;
mod interval;
mod k_pairs;
mod kept;
pub(crate) mod mass;
pub(crate) mod matrix_free;
pub(crate) mod operators;
pub(crate) mod outcome;
pub(crate) mod paper;
mod pipeline;
mod plan;
mod reordering;
mod retry;
pub(crate) mod scaled_pencil;
pub(crate) mod scaling;
pub(crate) mod sequence;
mod setting;
mod watch;

use std::ops::ControlFlow;

use crate::api::error::Result;
use crate::api::options::Options;
use crate::api::solution::{Progress, Solution};
use crate::operator::monitor::Monitor;
use crate::operator::task::Task;
use crate::problem::Problem;
use kept::Kept;
use watch::{Watcher, watched};

/// Solves a problem.
///
/// Success means the wanted eigenvalues with every copy of a repeated one, residuals within
/// [`Options::tolerance`], a bound on each error, and max |XᵀMX − I| ≤ 1e-10. The same input, options
/// and thread count give the same bits on the same machine. Anything less is an error;
/// [`Error::partial`](crate::Error::partial) has the pairs that did converge.
pub fn solve(problem: &Problem<'_>, options: &Options) -> Result<Solution> {
    watch(problem, options, None, None)
}

/// [`solve`], calling `progress` on the calling thread between steps. If it breaks, the solve
/// ends with [`Shortfall::Cancelled`](crate::Shortfall::Cancelled).
pub fn solve_with_progress(
    problem: &Problem<'_>,
    options: &Options,
    mut progress: impl FnMut(&Progress) -> ControlFlow<()>,
) -> Result<Solution> {
    watch(problem, options, None, Some(&mut progress))
}

fn watch(
    problem: &Problem<'_>,
    options: &Options,
    kept: Option<&Kept>,
    watcher: Option<Watcher<'_>>,
) -> Result<Solution> {
    options.validate()?;
    let monitor = Monitor::new(watcher.is_some(), options.max_iterations);
    let task =
        Task::new(options.threads, Box::pin(entries::solve(problem, options, kept, &monitor)))?;
    watched(task, &monitor, watcher, || monitor.cancel())
}
