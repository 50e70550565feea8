//! The pairs on their way out, and the evidence for them.

use std::ffi::c_int;

use super::pointer::{self, OutputBlock, Shape};
use super::solver::{State, hier_eig_solver, with};
use super::status::{Outcome, hier_eig_status, invalid, out_of_order};
use crate::{Check, Solution};

/// Check for skipped eigenvalues: none, as the result is partial or comes from a coarse level.
pub const HIER_EIG_CHECK_UNCHECKED: c_int = 0;
/// Check for skipped eigenvalues: a search from fresh random vectors found no lower one.
pub const HIER_EIG_CHECK_SEARCH: c_int = 1;
/// Check for skipped eigenvalues: those below a gap were counted by inertia.
pub const HIER_EIG_CHECK_INERTIA: c_int = 2;
/// Check for skipped eigenvalues: the dense method computed all of them.
pub const HIER_EIG_CHECK_FULL_SPECTRUM: c_int = 3;

fn check_code(check: Check) -> c_int {
    match check {
        Check::Unchecked => HIER_EIG_CHECK_UNCHECKED,
        Check::Search => HIER_EIG_CHECK_SEARCH,
        Check::Inertia => HIER_EIG_CHECK_INERTIA,
        Check::FullSpectrum => HIER_EIG_CHECK_FULL_SPECTRUM,
    }
}

/// Stores one fact about a handle's result in the argument `name`. It needs the caller's promise.
pub(super) unsafe fn get<T>(
    solver: *const hier_eig_solver,
    name: &str,
    output: *mut T,
    fact: impl FnOnce(&Solution) -> Outcome<T>,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe {
        with(solver, |state| {
            pointer::slot(name, output)?.write(fact(state.solution()?)?);
            Ok(())
        })
    }
}

/// The number of pairs that C wants to read, if the result has that many.
fn readable(count: i64, solution: &Solution) -> Outcome<usize> {
    match (pointer::size("count", count)?, solution.eigenvalues.len()) {
        (count, held) if count <= held => Ok(count),
        (_, held) => Err(invalid(format!("count = {count}, but the result has {held} pairs"))),
    }
}

/// Stores the number of pairs in the result. This and every other getter of the result fails with
/// HIER_EIG_OUT_OF_ORDER until a solve has given one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_count(
    solver: *const hier_eig_solver,
    count: *mut i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { get(solver, "count", count, |solution| Ok(solution.eigenvalues.len() as i64)) }
}

/// Stores the order n of the problem that the result belongs to.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_size(
    solver: *const hier_eig_solver,
    n: *mut i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { get(solver, "n", n, |solution| Ok(solution.eigenvectors.nrows() as i64)) }
}

/// Copies the first count eigenvalues, ascending. count is at most that of hier_eig_get_count.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_eigenvalues(
    solver: *const hier_eig_solver,
    count: i64,
    eigenvalues: *mut f64,
) -> hier_eig_status {
    let body = |state: &mut State| {
        let solution = state.solution()?;
        // SAFETY: the caller's promise.
        let output =
            unsafe { pointer::output("eigenvalues", eigenvalues, readable(count, solution)?) }?;
        pointer::fill(output, solution.eigenvalues.iter().copied());
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}

/// Copies the 2-norms of A x - lambda M x for the first count pairs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_residuals(
    solver: *const hier_eig_solver,
    count: i64,
    residuals: *mut f64,
) -> hier_eig_status {
    let body = |state: &mut State| {
        let solution = state.solution()?;
        // SAFETY: the caller's promise.
        let output =
            unsafe { pointer::output("residuals", residuals, readable(count, solution)?) }?;
        pointer::fill(output, solution.residuals.iter().copied());
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}

/// Copies the first count eigenvectors into an n x count block. They are M-orthonormal, and the
/// entry of largest magnitude in each is positive. Fails with HIER_EIG_OUT_OF_ORDER if the solve
/// was for values only.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_eigenvectors(
    solver: *const hier_eig_solver,
    count: i64,
    eigenvectors: *mut f64,
    ld: i64,
) -> hier_eig_status {
    let body = |state: &mut State| {
        let solution = state.solution()?;
        let (vectors, count) = (&solution.eigenvectors, readable(count, solution)?);
        if count > vectors.ncols() {
            return Err(out_of_order("the solve was for values only, and kept no eigenvectors"));
        }
        let shape = Shape::new(vectors.nrows(), count, ld)?;
        // SAFETY: the caller's promise.
        unsafe { OutputBlock::new("eigenvectors", eigenvectors, shape) }?.write(vectors);
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}

/// Stores the check for skipped eigenvalues that the result passed, a HIER_EIG_CHECK_ constant.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_check(
    solver: *const hier_eig_solver,
    check: *mut c_int,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { get(solver, "check", check, |solution| Ok(check_code(solution.check))) }
}

/// Stores 1 if the next eigenvalue equals the last one to within the tolerance, and 0 if not. The
/// vectors of such a cluster are an arbitrary part of a larger eigenspace.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_cuts_cluster(
    solver: *const hier_eig_solver,
    cuts_cluster: *mut c_int,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe {
        get(solver, "cuts_cluster", cuts_cluster, |solution| Ok(solution.cuts_cluster.into()))
    }
}
