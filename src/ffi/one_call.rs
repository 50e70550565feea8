//! The common case in one call: CSR in, values and vectors out.

use std::ffi::c_int;

use super::guard::guard;
use super::pointer::{self, OutputBlock, Shape};
use super::problem::read_csr;
use super::solve::wanted;
use super::status::{Failure, Outcome, hier_eig_status};
use crate::{Matrix, Options, Problem};

/// Solves into the caller's arrays, for which it needs the caller's promise.
unsafe fn solve_into(
    a: &Matrix,
    k: i64,
    eigenvalues: *mut f64,
    eigenvectors: *mut f64,
    ld: i64,
) -> Outcome {
    let (k, vectors) = (wanted(k, a.size())?, !eigenvectors.is_null());
    let shape = Shape::new(a.size(), if vectors { k } else { 0 }, ld)?;
    // SAFETY: the caller's promise.
    let (values, block) = unsafe {
        (
            pointer::output("eigenvalues", eigenvalues, k)?,
            OutputBlock::new("eigenvectors", eigenvectors, shape)?,
        )
    };
    let result = crate::solve(&Problem::smallest(a, k), &Options { vectors, ..Options::default() });
    if let Some(solution) = result.as_ref().map_or_else(|error| error.partial(), Some) {
        pointer::fill(
            values,
            solution.eigenvalues.iter().copied().chain(std::iter::repeat(f64::NAN)),
        );
        block.write(&solution.eigenvectors);
    }
    result.map(drop).map_err(Failure::from)
}

/// Finds the k algebraically smallest eigenpairs of a symmetric matrix, with the default options.
///
/// The first seven arguments and their failures are those of hier_eig_set_matrix_csr32; the
/// guarantee and the other failures are those of hier_eig_solve. eigenvalues receives k values,
/// ascending, and eigenvectors an orthonormal n x k block. For values only, pass NULL as
/// eigenvectors; ld is then ignored. After HIER_EIG_NOT_CONVERGED or HIER_EIG_NOT_CERTIFIED, the
/// pairs that converged come first and the rest is NaN.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_solve_csr32(
    n: i64,
    nnz: i64,
    row_starts: *const i32,
    columns: *const i32,
    values: *const f64,
    base: c_int,
    storage: c_int,
    k: i64,
    eigenvalues: *mut f64,
    eigenvectors: *mut f64,
    ld: i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    guard(|| unsafe {
        let a = read_csr(n, nnz, row_starts, columns, values, base, storage)?;
        solve_into(&a, k, eigenvalues, eigenvectors, ld)
    })
}

/// As hier_eig_solve_csr32, with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_solve_csr64(
    n: i64,
    nnz: i64,
    row_starts: *const i64,
    columns: *const i64,
    values: *const f64,
    base: c_int,
    storage: c_int,
    k: i64,
    eigenvalues: *mut f64,
    eigenvectors: *mut f64,
    ld: i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    guard(|| unsafe {
        let a = read_csr(n, nnz, row_starts, columns, values, base, storage)?;
        solve_into(&a, k, eigenvalues, eigenvectors, ld)
    })
}
