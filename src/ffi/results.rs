//! The pairs on their way out, and the evidence for them.

use std::ffi::c_int;

use nalgebra::DMatrix;

use super::pointer::{self, Number, OutputBlock, Shape};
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

/// Copies a fact about each of the first `count` pairs. It needs the caller's promise.
unsafe fn get_each<T>(
    solver: *const hier_eig_solver,
    count: i64,
    name: &str,
    output: *mut T,
    fact: impl Fn(&Solution, usize) -> T,
) -> hier_eig_status {
    let body = |state: &mut State| {
        let solution = state.solution()?;
        let count = readable(count, solution)?;
        // SAFETY: the caller's promise.
        let output = unsafe { pointer::output(name, output, count) }?;
        pointer::fill(output, (0..count).map(|j| fact(solution, j)));
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}

/// Copies the first `count` of the `vectors`, which may instead say why there are none of this
/// type. It needs the caller's promise.
unsafe fn get_vectors<T: Number>(
    solver: *const hier_eig_solver,
    count: i64,
    output: *mut T,
    ld: i64,
    vectors: impl FnOnce(&Solution) -> Result<&DMatrix<T>, &'static str>,
) -> hier_eig_status {
    let body = |state: &mut State| {
        let solution = state.solution()?;
        let count @ 1.. = readable(count, solution)? else { return Ok(()) };
        let vectors = vectors(solution).map_err(out_of_order)?;
        if count > vectors.ncols() {
            return Err(out_of_order("the solve was for values only, and kept no eigenvectors"));
        }
        let shape = Shape::new(vectors.nrows(), count, ld)?;
        // SAFETY: the caller's promise.
        unsafe { OutputBlock::new("eigenvectors", output, shape) }?.write(vectors);
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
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
    let size = |Solution { eigenvectors, complex_eigenvectors, .. }: &Solution| {
        Ok(complex_eigenvectors.as_ref().map_or(eigenvectors.nrows(), DMatrix::nrows) as i64)
    };
    // SAFETY: the caller's promise.
    unsafe { get(solver, "n", n, size) }
}

/// Copies the first count eigenvalues, ascending. count is at most that of hier_eig_get_count.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_eigenvalues(
    solver: *const hier_eig_solver,
    count: i64,
    eigenvalues: *mut f64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe {
        get_each(solver, count, "eigenvalues", eigenvalues, |solution, j| solution.eigenvalues[j])
    }
}

/// Copies error bounds for the first count eigenvalues: the true eigenvalue of the same rank lies
/// within that distance. A bound that reaches |lambda| means that the value cannot be told from
/// zero. In a partial result, or one from a coarse level, it bounds the distance to some eigenvalue.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_error_bounds(
    solver: *const hier_eig_solver,
    count: i64,
    error_bounds: *mut f64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe {
        get_each(solver, count, "error_bounds", error_bounds, |solution, j| {
            solution.error_bounds[j]
        })
    }
}

/// Copies the 2-norms of A x - lambda M x for the first count pairs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_residuals(
    solver: *const hier_eig_solver,
    count: i64,
    residuals: *mut f64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { get_each(solver, count, "residuals", residuals, |solution, j| solution.residuals[j]) }
}

/// Copies the places of the first count pairs among the wanted ones, from 0. Only a partial result
/// has gaps.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_positions(
    solver: *const hier_eig_solver,
    count: i64,
    positions: *mut i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe {
        get_each(solver, count, "positions", positions, |solution, j| solution.positions[j] as i64)
    }
}

/// Copies the first count eigenvectors into an n x count block. They are M-orthonormal, and the
/// entry of largest magnitude in each is positive. Fails with HIER_EIG_OUT_OF_ORDER if the solve
/// was for values only, or the problem is complex.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_eigenvectors(
    solver: *const hier_eig_solver,
    count: i64,
    eigenvectors: *mut f64,
    ld: i64,
) -> hier_eig_status {
    let other = "the problem is complex: call hier_eig_get_complex_eigenvectors";
    // SAFETY: the caller's promise.
    unsafe {
        get_vectors(solver, count, eigenvectors, ld, |solution| {
            solution.complex_eigenvectors.is_none().then_some(&solution.eigenvectors).ok_or(other)
        })
    }
}

/// As hier_eig_get_eigenvectors, for a complex problem. The entry of largest modulus in each is
/// real and positive.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_complex_eigenvectors(
    solver: *const hier_eig_solver,
    count: i64,
    eigenvectors: *mut f64,
    ld: i64,
) -> hier_eig_status {
    let other = "the problem is real: call hier_eig_get_eigenvectors";
    // SAFETY: the caller's promise.
    unsafe {
        get_vectors(solver, count, eigenvectors.cast(), ld, |solution| {
            solution.complex_eigenvectors.as_ref().ok_or(other)
        })
    }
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

/// Stores the number of rows that are empty in both A and M. They were left out, and are zero in
/// the vectors.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_empty_rows(
    solver: *const hier_eig_solver,
    count: *mut i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { get(solver, "count", count, |solution| Ok(solution.report.empty_rows as i64)) }
}

/// Stores 0, unless mirrored entries of A or M differed as those of a matrix formed in single
/// precision do. Then it is their largest relative difference, at most about 1e-6. They were averaged.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_asymmetry(
    solver: *const hier_eig_solver,
    asymmetry: *mut f64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { get(solver, "asymmetry", asymmetry, |solution| Ok(solution.report.asymmetry)) }
}
