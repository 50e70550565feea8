//! The decomposition that a handle keeps, and its uses.

use std::ffi::c_int;

use nalgebra::DMatrix;
use sprs::CsMat;

use super::pointer::{self, OutputBlock, Shape};
use super::solve::wanted;
use super::solver::{State, hier_eig_solver, with};
use super::status::{Outcome, hier_eig_status, invalid, out_of_order};
use super::structure::index_base;
use crate::{Decomposition, Error, LevelSummary};

/// Column of a level's summary: the order of its matrix.
pub const HIER_EIG_SUMMARY_SIZE: c_int = 0;
/// Column of a level's summary: the entries of its A.
pub const HIER_EIG_SUMMARY_NNZ: c_int = 1;
/// Column of a level's summary: the 2-norm of its A.
pub const HIER_EIG_SUMMARY_NORM: c_int = 2;
/// Column of a level's summary: the entries of its M.
pub const HIER_EIG_SUMMARY_MASS_NNZ: c_int = 3;
/// Column of a level's summary: the bound epsilon_k on its compression error.
pub const HIER_EIG_SUMMARY_EPSILON: c_int = 4;
/// Column of a level's summary: that error as it was measured.
pub const HIER_EIG_SUMMARY_ERROR: c_int = 5;
/// Column of a level's summary: the condition factor delta_k of its partition.
pub const HIER_EIG_SUMMARY_DELTA: c_int = 6;
/// Column of a level's summary: the condition number of its M.
pub const HIER_EIG_SUMMARY_MASS_CONDITION: c_int = 7;
/// Column of a level's summary: the condition number of its B.
pub const HIER_EIG_SUMMARY_COMPLEMENT_CONDITION: c_int = 8;

/// Part of a level: Phi, with a row for each row of the next finer level.
pub const HIER_EIG_PART_PHI: c_int = 0;
/// Part of a level: Psi, which takes its vectors to those of the next finer level.
pub const HIER_EIG_PART_PSI: c_int = 1;
/// Part of a level: its matrix A^(k).
pub const HIER_EIG_PART_STIFFNESS: c_int = 2;
/// Part of a level: its mass matrix M^(k).
pub const HIER_EIG_PART_MASS: c_int = 3;

/// A decomposition, with its summary once that was asked for.
pub(super) struct Kept {
    decomposition: Decomposition,
    summary: Option<Vec<LevelSummary>>,
}

impl State {
    fn kept(&mut self) -> Outcome<&mut Kept> {
        self.decomposition.as_mut().ok_or_else(|| {
            out_of_order("there is no decomposition of this matrix: call hier_eig_decompose first")
        })
    }
}

/// Runs the body of an entry point on a handle's decomposition. It needs the caller's promise.
unsafe fn on(
    solver: *const hier_eig_solver,
    body: impl FnOnce(&Decomposition) -> Outcome,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { with(solver, |state| body(&state.kept()?.decomposition)) }
}

/// Writes to `x` what `map` makes of `b`. It needs the caller's promise.
unsafe fn map_block(
    solver: *const hier_eig_solver,
    count: i64,
    (b, ldb): (*const f64, i64),
    (x, ldx): (*mut f64, i64),
    map: impl FnOnce(&Decomposition, &DMatrix<f64>) -> Outcome<Result<DMatrix<f64>, Error>>,
) -> hier_eig_status {
    let body = |decomposition: &Decomposition| {
        let (n, count) = (decomposition.levels()[0].size, pointer::size("count", count)?);
        // SAFETY: the caller's promise. `b` is copied before `x` is written, so they may overlap.
        let (b, x) = unsafe {
            (
                pointer::read_block("b", b, Shape::new(n, count, ldb)?)?,
                OutputBlock::new("x", x, Shape::new(n, count, ldx)?)?,
            )
        };
        x.write(&map(decomposition, &b)??);
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { on(solver, body) }
}

fn part_of(decomposition: &Decomposition, level: i64, part: c_int) -> Outcome<CsMat<f64>> {
    let level = pointer::size("level", level)?;
    Ok(match part {
        HIER_EIG_PART_PHI => decomposition.phi(level),
        HIER_EIG_PART_PSI => decomposition.psi(level),
        HIER_EIG_PART_STIFFNESS => decomposition.stiffness(level),
        HIER_EIG_PART_MASS => decomposition.mass(level),
        _ => return Err(invalid(format!("part = {part} is no HIER_EIG_PART_ constant"))),
    }?)
}

/// Builds the paper's decomposition of A - shift M and keeps it in the handle, until the next one
/// or until a matrix is set or cleared. The options as they are now hold for all its uses. Level 0
/// is that matrix, and level k has a compressed inverse within epsilon_k of the true one.
///
/// Each hier_eig_decomposition_ function fails with HIER_EIG_OUT_OF_ORDER while there is none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_decompose(solver: *mut hier_eig_solver) -> hier_eig_status {
    let body = |state: &mut State| {
        let decomposition = Decomposition::new(&state.structure()?, &state.options)?;
        state.decomposition = Some(Kept { decomposition, summary: None });
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}

/// As hier_eig_solve, from the decomposition. The pairs are kept, and a later call computes only
/// those that it adds. Start vectors, deflation vectors and the progress callback are not used.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_decomposition_eigenpairs(
    solver: *mut hier_eig_solver,
    k: i64,
) -> hier_eig_status {
    let body = |state: &mut State| {
        let decomposition = &mut state.kept()?.decomposition;
        let result = decomposition.eigenpairs(wanted(k, decomposition.levels()[0].size)?);
        state.finish(result)
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}

/// Makes the k smallest pairs of a level, from 1 to the depth, the handle's result.
/// hier_eig_get_approximation gives their guarantee.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_decomposition_approximate(
    solver: *mut hier_eig_solver,
    level: i64,
    k: i64,
) -> hier_eig_status {
    let body = |state: &mut State| {
        let decomposition = &state.kept()?.decomposition;
        let k = wanted(k, decomposition.levels()[0].size)?;
        let result = decomposition.approximate(pointer::size("level", level)?, k);
        state.finish(result)
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}

/// Solves A X = B for n x count blocks, which may be the same. Each column meets
/// |b - A x| <= max(tolerance |b|, 100 eps |A| |x|). Fails with HIER_EIG_NOT_CONVERGED if A is
/// indefinite, or singular with a right-hand side outside its range.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_decomposition_solve(
    solver: *const hier_eig_solver,
    count: i64,
    b: *const f64,
    ldb: i64,
    x: *mut f64,
    ldx: i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { map_block(solver, count, (b, ldb), (x, ldx), |d, b| Ok(d.solve(b))) }
}

/// Applies a fixed, symmetric, positive definite approximation of the inverse of A - shift M.
/// The blocks are those of hier_eig_decomposition_solve.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_decomposition_precondition(
    solver: *const hier_eig_solver,
    count: i64,
    b: *const f64,
    ldb: i64,
    x: *mut f64,
    ldx: i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { map_block(solver, count, (b, ldb), (x, ldx), |d, b| Ok(d.precondition(b))) }
}

/// Applies the compressed inverse Theta of a level; that of level 0 is the inverse of A - shift M.
/// The blocks are those of hier_eig_decomposition_solve.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_decomposition_compressed_inverse(
    solver: *const hier_eig_solver,
    level: i64,
    count: i64,
    b: *const f64,
    ldb: i64,
    x: *mut f64,
    ldx: i64,
) -> hier_eig_status {
    let map = |d: &Decomposition, b: &DMatrix<f64>| {
        Ok(d.compressed_inverse(pointer::size("level", level)?, b))
    };
    // SAFETY: the caller's promise.
    unsafe { map_block(solver, count, (b, ldb), (x, ldx), map) }
}

/// Stores K, the number of coarse levels.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_decomposition_get_depth(
    solver: *const hier_eig_solver,
    depth: *mut i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe {
        on(solver, |decomposition| {
            pointer::slot("depth", depth)?.write(decomposition.depth() as i64);
            Ok(())
        })
    }
}

/// Stores the shift: 0, unless A is indefinite, singular or nearly so.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_decomposition_get_shift(
    solver: *const hier_eig_solver,
    shift: *mut f64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe {
        on(solver, |decomposition| {
            pointer::slot("shift", shift)?.write(decomposition.shift());
            Ok(())
        })
    }
}

/// Stores one figure of the paper's Table 2 for a level from 0 to the depth; column is a
/// HIER_EIG_SUMMARY_ constant. Level 0 has a size, entries and a norm, and 0 for the rest. The
/// first call estimates all norms and condition numbers, to about 1%.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_decomposition_get_summary(
    solver: *const hier_eig_solver,
    level: i64,
    column: c_int,
    value: *mut f64,
) -> hier_eig_status {
    let body = |state: &mut State| {
        let Kept { decomposition, summary } = state.kept()?;
        // SAFETY: the caller's promise.
        let slot = unsafe { pointer::slot("value", value) }?;
        let rows = match summary {
            Some(rows) => rows,
            None => summary.insert(decomposition.summary()?),
        };
        let row = rows.get(pointer::size("level", level)?).ok_or_else(|| {
            invalid(format!("level = {level} must be from 0 to {}", decomposition.depth()))
        })?;
        let figure = match column {
            HIER_EIG_SUMMARY_SIZE => Some(row.size as f64),
            HIER_EIG_SUMMARY_NNZ => Some(row.nnz as f64),
            HIER_EIG_SUMMARY_NORM => Some(row.norm),
            HIER_EIG_SUMMARY_MASS_NNZ => row.mass_nnz.map(|nnz| nnz as f64),
            HIER_EIG_SUMMARY_EPSILON => row.epsilon,
            HIER_EIG_SUMMARY_ERROR => row.error,
            HIER_EIG_SUMMARY_DELTA => row.delta,
            HIER_EIG_SUMMARY_MASS_CONDITION => row.mass_condition,
            HIER_EIG_SUMMARY_COMPLEMENT_CONDITION => row.complement_condition,
            _ => {
                return Err(invalid(format!("column = {column} is no HIER_EIG_SUMMARY_ constant")));
            }
        };
        slot.write(figure.unwrap_or(0.0));
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}

/// Stores the patch of a level, from 1 to the depth, for each of the count rows of the next finer
/// one, numbered from base (0 or 1). The level's own rows are the vectors of its patches in order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_decomposition_get_patches(
    solver: *const hier_eig_solver,
    level: i64,
    count: i64,
    patches: *mut i64,
    base: c_int,
) -> hier_eig_status {
    let body = |decomposition: &Decomposition| {
        let (found, base) =
            (decomposition.patches(pointer::size("level", level)?)?, index_base(base)?);
        if count != found.len() as i64 {
            return Err(invalid(format!(
                "count = {count}, but level {} has {} rows",
                level - 1,
                found.len()
            )));
        }
        // SAFETY: the caller's promise.
        let output = unsafe { pointer::output("patches", patches, found.len()) }?;
        pointer::fill(output, found.iter().map(|&patch| patch as i64 + base));
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { on(solver, body) }
}

/// Stores the shape and the entries of a part of a level from 1 to the depth. part is a
/// HIER_EIG_PART_ constant.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_decomposition_get_shape(
    solver: *const hier_eig_solver,
    level: i64,
    part: c_int,
    rows: *mut i64,
    cols: *mut i64,
    nnz: *mut i64,
) -> hier_eig_status {
    let body = |decomposition: &Decomposition| {
        let matrix = part_of(decomposition, level, part)?;
        // SAFETY: the caller's promise.
        let (rows, cols, nnz) = unsafe {
            (pointer::slot("rows", rows)?, pointer::slot("cols", cols)?, pointer::slot("nnz", nnz)?)
        };
        rows.write(matrix.rows() as i64);
        cols.write(matrix.cols() as i64);
        nnz.write(matrix.nnz() as i64);
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { on(solver, body) }
}

/// Copies that part as compressed sparse rows, with both triangles and indices from base (0 or 1).
/// rows and nnz are those of hier_eig_decomposition_get_shape; row_starts has rows + 1 items.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_decomposition_get_csr64(
    solver: *const hier_eig_solver,
    level: i64,
    part: c_int,
    rows: i64,
    nnz: i64,
    row_starts: *mut i64,
    columns: *mut i64,
    values: *mut f64,
    base: c_int,
) -> hier_eig_status {
    let body = |decomposition: &Decomposition| {
        let (matrix, base) = (part_of(decomposition, level, part)?, index_base(base)?);
        let (own_rows, own_nnz) = (matrix.rows(), matrix.nnz());
        if (rows, nnz) != (own_rows as i64, own_nnz as i64) {
            return Err(invalid(format!(
                "rows = {rows} and nnz = {nnz}, but the part has {own_rows} and {own_nnz}"
            )));
        }
        // SAFETY: the caller's promise.
        let (row_starts, columns, values) = unsafe {
            (
                pointer::output("row_starts", row_starts, own_rows + 1)?,
                pointer::output("columns", columns, own_nnz)?,
                pointer::output("values", values, own_nnz)?,
            )
        };
        let based = |&index: &usize| index as i64 + base;
        pointer::fill(row_starts, matrix.proper_indptr().iter().map(based));
        pointer::fill(columns, matrix.indices().iter().map(based));
        pointer::fill(values, matrix.data().iter().copied());
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { on(solver, body) }
}
