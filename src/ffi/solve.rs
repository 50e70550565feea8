//! The part of the spectrum that C asks for, and the solves on a handle's matrices.

use super::solver::{NO_MATRIX, State, hier_eig_solver, with};
use super::status::{Failure, HIER_EIG_COUNT_OUT_OF_RANGE, Outcome, hier_eig_status, out_of_order};
use crate::Problem;
use crate::problem::{OwnedVectors, Wanted};

/// A [`Wanted`] whose numbers have not been checked.
#[derive(Clone, Copy)]
pub(super) enum Part {
    Smallest(i64),
    Largest(i64),
    Nearest(i64, f64),
    Buckling(i64),
    Below(f64),
    Between(f64, f64),
}

impl Part {
    /// Checks it against a problem with so many pairs.
    pub(super) fn checked(self, available: usize) -> Outcome<Wanted> {
        let part = match self {
            Self::Smallest(k) => Wanted::Smallest(wanted(k, available)?),
            Self::Largest(k) => Wanted::Largest(wanted(k, available)?),
            Self::Nearest(k, target) => Wanted::Nearest(wanted(k, available)?, target),
            Self::Buckling(k) => Wanted::Buckling(wanted(k, available)?),
            Self::Below(bound) => Wanted::Below(bound),
            Self::Between(low, high) => Wanted::Between(low, high),
        };
        part.check(available)?;
        Ok(part)
    }

    /// What ranks must agree on.
    pub(super) fn settings(self) -> [(&'static str, u64); 5] {
        let (kind, k, [target, low, high]) = match self {
            Self::Smallest(k) => (0, k, [0.0; 3]),
            Self::Largest(k) => (1, k, [0.0; 3]),
            Self::Nearest(k, target) => (2, k, [target, 0.0, 0.0]),
            Self::Buckling(k) => (3, k, [0.0; 3]),
            Self::Below(bound) => (4, 0, [0.0, 0.0, bound]),
            Self::Between(low, high) => (5, 0, [0.0, low, high]),
        };
        [
            ("the part of the spectrum", kind),
            ("k", k as u64),
            ("the target", target.to_bits()),
            ("the lower bound", low.to_bits()),
            ("the bound", high.to_bits()),
        ]
    }

    /// Refuses buckling without a G. The message says which call would have `given` one.
    pub(super) fn ensure_geometric(self, has_mass: bool, given: &str) -> Outcome {
        match self {
            Self::Buckling(_) if !has_mass => {
                Err(out_of_order(&format!("buckling needs a geometric stiffness: {given}")))
            }
            _ => Ok(()),
        }
    }
}

pub(super) const AS_MASS: &str = "set it as the mass matrix first";

/// The number of pairs that C asked for, if it is from 1 to `available`.
pub(super) fn wanted(k: i64, available: usize) -> Outcome<usize> {
    usize::try_from(k).ok().filter(|k| (1..=available).contains(k)).ok_or_else(|| Failure {
        status: HIER_EIG_COUNT_OUT_OF_RANGE,
        message: format!("k = {k} is out of range: it must be from 1 to {available}"),
    })
}

impl State {
    fn solve(&mut self, part: Part) -> Outcome {
        if let Some(ranks) = self.ranks() {
            return self.solve_together(&ranks, part);
        }
        let [_, deflated] = self.vector_counts();
        let a = self.a.as_ref().ok_or_else(|| out_of_order(NO_MATRIX))?;
        part.ensure_geometric(self.mass.is_some(), AS_MASS)?;
        let mut problem = Problem::new(a, part.checked(a.size().saturating_sub(deflated))?);
        problem.mass = self.mass.as_ref();
        problem.start = self.start.as_ref().map(OwnedVectors::view);
        problem.deflated = self.deflated.as_ref().map(OwnedVectors::view);
        problem.near_null = self.hints.near_null(a.size());
        let result = match self.watcher {
            Some(watcher) => self
                .sequence
                .solve_with_progress(&problem, &self.options, |news| watcher.tell(news)),
            None => self.sequence.solve(&problem, &self.options),
        };
        self.finish(result)
    }
}

/// Finds the k algebraically smallest eigenpairs of the handle's problem, and keeps them in the
/// handle. Success means every copy of a repeated eigenvalue, residuals within the tolerance, a
/// bound on each error, and max |X'MX - I| <= 1e-10.
///
/// If the matrices have new values on the pattern of the last solve, its orderings and symbolic
/// factor serve again, and with start vectors so does its hierarchy.
///
/// After HIER_EIG_NOT_CONVERGED, HIER_EIG_CANCELLED or HIER_EIG_NOT_CERTIFIED, the result is the
/// pairs that converged; hier_eig_get_positions shows the gaps. Any other failure keeps
/// the previous result: HIER_EIG_COUNT_OUT_OF_RANGE, HIER_EIG_MASS_NOT_POSITIVE_DEFINITE,
/// HIER_EIG_NOT_FINITE, or HIER_EIG_OUT_OF_ORDER if no matrix was set.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_solve(solver: *mut hier_eig_solver, k: i64) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { with(solver, |state| state.solve(Part::Smallest(k))) }
}

/// As hier_eig_solve, for the k algebraically largest eigenpairs. They too come in ascending order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_solve_largest(
    solver: *mut hier_eig_solver,
    k: i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { with(solver, |state| state.solve(Part::Largest(k))) }
}

/// As hier_eig_solve, for the k eigenpairs whose eigenvalues are nearest to target, which may be
/// one of them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_solve_nearest(
    solver: *mut hier_eig_solver,
    k: i64,
    target: f64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { with(solver, |state| state.solve(Part::Nearest(k, target))) }
}

/// As hier_eig_solve, for every eigenpair whose eigenvalue is below bound. hier_eig_get_count
/// tells how many there are, which may be 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_solve_below(
    solver: *mut hier_eig_solver,
    bound: f64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { with(solver, |state| state.solve(Part::Below(bound))) }
}

/// As hier_eig_solve, for every eigenpair with low <= lambda < high. There may be none, and either
/// end may be infinite. An eigenvalue that equals an end to rounding counts as that end.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_solve_between(
    solver: *mut hier_eig_solver,
    low: f64,
    high: f64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { with(solver, |state| state.solve(Part::Between(low, high))) }
}

/// As hier_eig_solve, for the k lowest positive load factors of A x = lambda G x. A is positive
/// definite. The geometric stiffness G is set as the mass matrix, and may be indefinite. The modes
/// are A-orthonormal.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_solve_buckling(
    solver: *mut hier_eig_solver,
    k: i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { with(solver, |state| state.solve(Part::Buckling(k))) }
}
