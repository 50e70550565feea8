//! Matrices and vectors on their way in.

use std::ffi::c_int;
use std::fmt::Display;

use nalgebra::{Complex, DMatrix};

use super::pointer;
use super::pointer::{Number, Shape};
use super::ranks::together;
use super::solver::{State, hier_eig_solver, with};
use super::status::{Outcome, hier_eig_status, invalid};
use crate::distributed::{Given, Rows, Values};
use crate::problem::{OwnedVectors, check_finite};
use crate::{Matrix, Storage};

/// Storage: the arrays hold both triangles.
pub const HIER_EIG_STORAGE_FULL: c_int = 0;
/// Storage: the arrays hold the entries whose column is at most their row.
pub const HIER_EIG_STORAGE_LOWER: c_int = 1;
/// Storage: the arrays hold the entries whose column is at least their row.
pub const HIER_EIG_STORAGE_UPPER: c_int = 2;

/// The order of a matrix, if it is in the range that the library supports.
pub(super) fn order(n: i64) -> Outcome<usize> {
    match i32::try_from(n) {
        Ok(n @ 1..) => Ok(n as usize),
        _ => Err(invalid(format!("n = {n} must be from 1 to {}", i32::MAX))),
    }
}

/// The type of the caller's entries.
pub(super) trait Entry: Number {
    fn values(values: &[Self]) -> Values<'_>;
    fn vectors(vectors: DMatrix<Self>) -> OwnedVectors;
}

impl Entry for f64 {
    fn values(values: &[Self]) -> Values<'_> {
        Values::Real(values)
    }

    fn vectors(vectors: DMatrix<Self>) -> OwnedVectors {
        OwnedVectors::Real(vectors)
    }
}

impl Entry for Complex<f64> {
    fn values(values: &[Self]) -> Values<'_> {
        Values::Complex(values)
    }

    fn vectors(vectors: DMatrix<Self>) -> OwnedVectors {
        OwnedVectors::Complex(vectors)
    }
}

/// The caller's doubles, taken in pairs.
fn pairs(doubles: *const f64) -> *const Complex<f64> {
    doubles.cast()
}

/// Copies and checks the caller's CSR arrays, for which it needs the caller's promise.
pub(super) unsafe fn read_csr<I: Copy + Display + TryInto<usize>, T: Entry>(
    n: i64,
    nnz: i64,
    row_starts: *const I,
    columns: *const I,
    values: *const T,
    base: c_int,
    storage: c_int,
) -> Outcome<Matrix> {
    // SAFETY: the caller's promise.
    let Given { row_starts, columns, values, base, storage } =
        unsafe { arrays(order(n)?, nnz, row_starts, columns, values, base, storage) }?;
    Ok(match values {
        Values::Real(values) => Matrix::from_csr(row_starts, columns, values, base, storage),
        Values::Complex(values) => {
            Matrix::from_complex_csr(row_starts, columns, values, base, storage)
        }
    }?)
}

/// The caller's CSR arrays for `n` rows, for which it needs the caller's promise.
unsafe fn arrays<'a, I, T: Entry>(
    n: usize,
    nnz: i64,
    row_starts: *const I,
    columns: *const I,
    values: *const T,
    base: c_int,
    storage: c_int,
) -> Outcome<Given<'a, I>> {
    let nnz = pointer::size("nnz", nnz)?;
    if !(0..=1).contains(&base) {
        return Err(invalid(format!("base = {base} must be 0 or 1")));
    }
    let storage = match storage {
        HIER_EIG_STORAGE_FULL => Storage::Full,
        HIER_EIG_STORAGE_LOWER => Storage::Lower,
        HIER_EIG_STORAGE_UPPER => Storage::Upper,
        _ => return Err(invalid(format!("storage = {storage} is no HIER_EIG_STORAGE_ constant"))),
    };
    // SAFETY: the caller's promise.
    let (row_starts, columns, values) = unsafe {
        (
            pointer::input("row_starts", row_starts, n + 1)?,
            pointer::input("columns", columns, nnz)?,
            pointer::input("values", values, nnz)?,
        )
    };
    Ok(Given { row_starts, columns, values: T::values(values), base: base as usize, storage })
}

/// Which of the handle's matrices a call sets.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    A,
    Mass,
}

/// Sets one of them, for which it needs the caller's promise.
unsafe fn set_csr<I: Copy + Display + TryInto<usize>, T: Entry>(
    (solver, role): (*mut hier_eig_solver, Role),
    (n, nnz): (i64, i64),
    row_starts: *const I,
    columns: *const I,
    values: *const T,
    base: c_int,
    storage: c_int,
) -> hier_eig_status {
    let body = |state: &mut State| {
        let (Some(ranks), Some(distributed)) = (state.ranks(), &mut state.distributed) else {
            // SAFETY: the caller's promise.
            let matrix = unsafe { read_csr(n, nnz, row_starts, columns, values, base, storage) }?;
            *(if role == Role::A { &mut state.a } else { &mut state.mass }) = Some(matrix);
            state.decomposition = None;
            return Ok(());
        };
        let rows = together(&ranks, || {
            // SAFETY: the caller's promise.
            let given = unsafe {
                arrays(pointer::size("n", n)?, nnz, row_starts, columns, values, base, storage)
            }?;
            Ok(Rows::read(&ranks, given)?)
        })?;
        *(if role == Role::A { &mut distributed.a } else { &mut distributed.mass }) = Some(rows);
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}

/// Copies and checks `count` of the caller's vectors, for which it needs the caller's promise.
pub(super) unsafe fn read_vectors<T: Number>(
    role: &str,
    (n, count): (i64, i64),
    vectors: *const T,
    ld: i64,
) -> Outcome<Option<DMatrix<T>>> {
    if count == 0 {
        return Ok(None);
    }
    let (n, count) = (order(n)?, pointer::size("count", count)?);
    if count > n {
        return Err(invalid(format!("count = {count} must be at most n = {n}")));
    }
    // SAFETY: the caller's promise.
    let block = unsafe { pointer::read_block("vectors", vectors, Shape::new(n, count, ld)?) }?;
    check_finite(role, (&block).into())?;
    Ok(Some(block))
}

/// The same for the vectors of a solve, of which a rank has only its own rows.
unsafe fn read_own_vectors<T: Entry>(
    state: &State,
    role: &str,
    (n, count): (i64, i64),
    vectors: *const T,
    ld: i64,
) -> Outcome<Option<OwnedVectors>> {
    let Some(ranks) = state.ranks() else {
        // SAFETY: the caller's promise.
        return Ok(unsafe { read_vectors(role, (n, count), vectors, ld) }?.map(T::vectors));
    };
    together(&ranks, || {
        let shape = Shape::new(pointer::size("n", n)?, pointer::size("count", count)?, ld)?;
        // SAFETY: the caller's promise.
        let block = unsafe { pointer::read_block("vectors", vectors, shape) }?;
        check_finite(role, (&block).into())?;
        Ok((count > 0).then(|| T::vectors(block)))
    })
}

/// Copies the symmetric matrix A from compressed sparse rows, in place of any earlier one.
///
/// row_starts has n + 1 items; columns and values have nnz. base, 0 or 1, is the first index in
/// row_starts and in columns, and messages count from it. storage is a HIER_EIG_STORAGE_ constant.
/// Columns may be unsorted, and duplicates are summed. Compressed columns can be passed as they
/// are, with LOWER and UPPER exchanged.
///
/// Fails with HIER_EIG_MALFORMED_MATRIX, HIER_EIG_NOT_SYMMETRIC or HIER_EIG_NOT_FINITE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_matrix_csr32(
    solver: *mut hier_eig_solver,
    n: i64,
    nnz: i64,
    row_starts: *const i32,
    columns: *const i32,
    values: *const f64,
    base: c_int,
    storage: c_int,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { set_csr((solver, Role::A), (n, nnz), row_starts, columns, values, base, storage) }
}

/// As hier_eig_set_matrix_csr32, with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_matrix_csr64(
    solver: *mut hier_eig_solver,
    n: i64,
    nnz: i64,
    row_starts: *const i64,
    columns: *const i64,
    values: *const f64,
    base: c_int,
    storage: c_int,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { set_csr((solver, Role::A), (n, nnz), row_starts, columns, values, base, storage) }
}

/// Copies the mass matrix M of A x = lambda M x. Arguments and failures are those of
/// hier_eig_set_matrix_csr32. The solve checks that M is positive semidefinite and as large
/// as A. Only finite eigenvalues count.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_mass_csr32(
    solver: *mut hier_eig_solver,
    n: i64,
    nnz: i64,
    row_starts: *const i32,
    columns: *const i32,
    values: *const f64,
    base: c_int,
    storage: c_int,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { set_csr((solver, Role::Mass), (n, nnz), row_starts, columns, values, base, storage) }
}

/// As hier_eig_set_mass_csr32, with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_mass_csr64(
    solver: *mut hier_eig_solver,
    n: i64,
    nnz: i64,
    row_starts: *const i64,
    columns: *const i64,
    values: *const f64,
    base: c_int,
    storage: c_int,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { set_csr((solver, Role::Mass), (n, nnz), row_starts, columns, values, base, storage) }
}

/// As hier_eig_set_matrix_csr32, for a complex Hermitian A. One triangle stands for its conjugate
/// too. Compressed columns, passed as they are, give the conjugate of A.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_complex_matrix_csr32(
    solver: *mut hier_eig_solver,
    n: i64,
    nnz: i64,
    row_starts: *const i32,
    columns: *const i32,
    values: *const f64,
    base: c_int,
    storage: c_int,
) -> hier_eig_status {
    let (matrix, values) = ((solver, Role::A), pairs(values));
    // SAFETY: the caller's promise.
    unsafe { set_csr(matrix, (n, nnz), row_starts, columns, values, base, storage) }
}

/// As hier_eig_set_complex_matrix_csr32, with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_complex_matrix_csr64(
    solver: *mut hier_eig_solver,
    n: i64,
    nnz: i64,
    row_starts: *const i64,
    columns: *const i64,
    values: *const f64,
    base: c_int,
    storage: c_int,
) -> hier_eig_status {
    let (matrix, values) = ((solver, Role::A), pairs(values));
    // SAFETY: the caller's promise.
    unsafe { set_csr(matrix, (n, nnz), row_starts, columns, values, base, storage) }
}

/// As hier_eig_set_mass_csr32, for a complex Hermitian M. The problem is complex if A or M is.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_complex_mass_csr32(
    solver: *mut hier_eig_solver,
    n: i64,
    nnz: i64,
    row_starts: *const i32,
    columns: *const i32,
    values: *const f64,
    base: c_int,
    storage: c_int,
) -> hier_eig_status {
    let (matrix, values) = ((solver, Role::Mass), pairs(values));
    // SAFETY: the caller's promise.
    unsafe { set_csr(matrix, (n, nnz), row_starts, columns, values, base, storage) }
}

/// As hier_eig_set_complex_mass_csr32, with 64-bit indices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_complex_mass_csr64(
    solver: *mut hier_eig_solver,
    n: i64,
    nnz: i64,
    row_starts: *const i64,
    columns: *const i64,
    values: *const f64,
    base: c_int,
    storage: c_int,
) -> hier_eig_status {
    let (matrix, values) = ((solver, Role::Mass), pairs(values));
    // SAFETY: the caller's promise.
    unsafe { set_csr(matrix, (n, nnz), row_starts, columns, values, base, storage) }
}

/// Drops the mass matrix, so that M is the identity again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_clear_mass(solver: *mut hier_eig_solver) -> hier_eig_status {
    let body = |state: &mut State| {
        state.mass = None;
        state.decomposition = None;
        state.distributed.iter_mut().for_each(|distributed| distributed.mass = None);
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}

/// Copies an n x count block from which later solves start, such as the eigenvectors of a nearby
/// problem. It need not be orthonormal or complete, and it affects only the cost. count = 0 drops
/// the block. Fails with HIER_EIG_NOT_FINITE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_start_vectors(
    solver: *mut hier_eig_solver,
    n: i64,
    count: i64,
    vectors: *const f64,
    ld: i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe {
        with(solver, |state| {
            state.start = read_own_vectors(state, "start", (n, count), vectors, ld)?;
            Ok(())
        })
    }
}

/// Copies an n x count block of known eigenvectors, at least as accurate as the tolerance. Later
/// solves give the wanted pairs that are M-orthogonal to them. count = 0 drops the block. Fails
/// with HIER_EIG_NOT_FINITE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_deflation_vectors(
    solver: *mut hier_eig_solver,
    n: i64,
    count: i64,
    vectors: *const f64,
    ld: i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe {
        with(solver, |state| {
            state.deflated = read_own_vectors(state, "deflation", (n, count), vectors, ld)?;
            Ok(())
        })
    }
}

/// As hier_eig_set_start_vectors, with complex vectors for a complex problem.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_complex_start_vectors(
    solver: *mut hier_eig_solver,
    n: i64,
    count: i64,
    vectors: *const f64,
    ld: i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe {
        with(solver, |state| {
            state.start = read_own_vectors(state, "start", (n, count), pairs(vectors), ld)?;
            Ok(())
        })
    }
}

/// As hier_eig_set_deflation_vectors, with complex vectors for a complex problem.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_complex_deflation_vectors(
    solver: *mut hier_eig_solver,
    n: i64,
    count: i64,
    vectors: *const f64,
    ld: i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe {
        with(solver, |state| {
            state.deflated = read_own_vectors(state, "deflation", (n, count), pairs(vectors), ld)?;
            Ok(())
        })
    }
}

/// Copies the positions of a structure's nodes, as a nodes x axes block with 1 to 3 axes. The
/// unknowns of each node must be adjacent. Algebraic multigrid takes its rigid motions from them.
/// They affect only the cost, and not that of a solve over ranks. nodes = 0 drops them. Fails with
/// HIER_EIG_NOT_FINITE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_coordinates(
    solver: *mut hier_eig_solver,
    nodes: i64,
    axes: i64,
    points: *const f64,
    ld: i64,
) -> hier_eig_status {
    let read = || -> Outcome<DMatrix<f64>> {
        if !(1..=3).contains(&axes) {
            return Err(invalid(format!("axes = {axes} must be from 1 to 3")));
        }
        let shape = Shape::new(pointer::size("nodes", nodes)?, axes as usize, ld)?;
        // SAFETY: the caller's promise.
        let points = unsafe { pointer::read_block("points", points, shape) }?;
        check_finite("coordinate", (&points).into())?;
        Ok(points)
    };
    let body = |state: &mut State| {
        state.hints.coordinates = (nodes != 0).then(read).transpose()?;
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}

/// Copies an n x count block of vectors of low energy, such as the rigid-body modes of a solid.
/// hier_eig_decompose takes Phi from them on each patch, and they cannot be combined with elements.
/// A solve of order n uses them in the place of coordinates, if it has none. count = 0 drops the
/// block.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_near_null_vectors(
    solver: *mut hier_eig_solver,
    n: i64,
    count: i64,
    vectors: *const f64,
    ld: i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe {
        with(solver, |state| {
            state.hints.near_null = read_vectors("near-null", (n, count), vectors, ld)?;
            Ok(())
        })
    }
}
