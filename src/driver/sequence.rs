//! Solves that follow each other on one pattern.

use std::ops::ControlFlow;

use super::kept::Kept;
use super::watch;
use crate::api::error::Result;
use crate::api::options::Options;
use crate::api::solution::{Progress, Solution};
use crate::problem::Problem;

/// Solves problems whose matrices keep their pattern and change their values, as those of a
/// self-consistent field or a design loop do.
///
/// It keeps the orderings and the symbolic factor, which changes no bit of a result. A problem with
/// [start vectors](Problem::start) also takes over the last hierarchy, if its values are close; the
/// result's last bits then depend on the earlier problems. Any problem may be given, and every result
/// has the guarantee of [`solve`](crate::solve).
#[derive(Default)]
pub struct Sequence(Kept);

impl std::fmt::Debug for Sequence {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Sequence").finish_non_exhaustive()
    }
}

impl Sequence {
    /// As [`solve`](crate::solve).
    pub fn solve(&mut self, problem: &Problem<'_>, options: &Options) -> Result<Solution> {
        watch(problem, options, Some(&self.0), None)
    }

    /// As [`solve_with_progress`](crate::solve_with_progress).
    pub fn solve_with_progress(
        &mut self,
        problem: &Problem<'_>,
        options: &Options,
        mut progress: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Solution> {
        watch(problem, options, Some(&self.0), Some(&mut progress))
    }
}
