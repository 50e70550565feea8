//! What C can say about a matrix before it is decomposed.

use std::ffi::c_int;

use nalgebra::DMatrix;

use super::options::limit;
use super::pointer;
use super::problem::order;
use super::solver::{State, hier_eig_solver, with};
use super::status::{Outcome, hier_eig_status, invalid};
use crate::kernels::buffer::try_vec;
use crate::problem::near_null::NearNull;
use crate::{Elements, Structure};

/// The owned form of a [`Structure`], and the coordinates.
#[derive(Default)]
pub(super) struct Hints {
    elements: Option<Elements>,
    pub(super) near_null: Option<DMatrix<f64>>,
    pub(super) coordinates: Option<DMatrix<f64>>,
    partition: Option<Vec<usize>>,
    vectors_per_patch: Option<usize>,
    exact_basis: bool,
}

impl Hints {
    /// What a solve of order `n` takes. Vectors of another length are left from a decomposition.
    pub(super) fn near_null(&self, n: usize) -> Option<NearNull<'_>> {
        let vectors = self.near_null.as_ref().filter(|vectors| vectors.nrows() == n);
        let points = self.coordinates.as_ref().map(|points| NearNull::Coordinates(points.into()));
        points.or(vectors.map(|vectors| NearNull::Vectors(vectors.into())))
    }
}

impl State {
    pub(super) fn structure(&self) -> Outcome<Structure<'_>> {
        let Hints { elements, near_null, partition, vectors_per_patch, exact_basis, .. } =
            &self.hints;
        let structure = self.mass.iter().fold(Structure::of(self.matrix()?), Structure::mass);
        let structure = elements.iter().fold(structure, Structure::elements);
        let structure = near_null.iter().fold(structure, Structure::near_null);
        let structure = partition.as_deref().into_iter().fold(structure, Structure::partition);
        let structure =
            vectors_per_patch.iter().copied().fold(structure, Structure::vectors_per_patch);
        Ok(if *exact_basis { structure.exact_basis() } else { structure })
    }
}

/// An index base that C passed.
pub(super) fn index_base(base: c_int) -> Outcome<i64> {
    match base {
        0 | 1 => Ok(base.into()),
        _ => Err(invalid(format!("base = {base} must be 0 or 1"))),
    }
}

/// The caller's indices, counted from 0.
fn from_base(name: &str, indices: &[i64], base: c_int) -> Outcome<Vec<usize>> {
    let (base, mut counted) = (index_base(base)?, try_vec(indices.len())?);
    for &index in indices {
        let found = index.checked_sub(base).and_then(|index| usize::try_from(index).ok());
        counted.push(
            found.ok_or_else(|| invalid(format!("{name} holds {index}, but base = {base}")))?,
        );
    }
    Ok(counted)
}

/// Adds count energy elements of one size: symmetric positive semidefinite matrices, such as
/// element stiffness matrices. All that were added must sum to A. rows holds the size distinct
/// rows of each element, counted from base (0 or 1), and matrices its size x size entries.
///
/// This and the setters up to hier_eig_set_exact_basis affect only hier_eig_decompose.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_add_elements(
    solver: *mut hier_eig_solver,
    count: i64,
    size: i64,
    rows: *const i64,
    matrices: *const f64,
    base: c_int,
) -> hier_eig_status {
    let body = |state: &mut State| {
        let count = pointer::size("count", count)?;
        let size = limit("size", size)?.ok_or_else(|| invalid("size = 0 must be at least 1"))?;
        let square = size.saturating_mul(size);
        // SAFETY: the caller's promise.
        let (rows, matrices) = unsafe {
            (
                pointer::input("rows", rows, count.saturating_mul(size))?,
                pointer::input("matrices", matrices, count.saturating_mul(square))?,
            )
        };
        let mut added = Elements::new();
        for (rows, matrix) in rows.chunks(size).zip(matrices.chunks(square)) {
            added.push(&from_base("rows", rows, base)?, matrix)?;
        }
        match &mut state.hints.elements {
            Some(elements) => elements.append(added)?,
            none => *none = (count > 0).then_some(added),
        }
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}

/// Drops the energy elements.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_clear_elements(solver: *mut hier_eig_solver) -> hier_eig_status {
    let body = |state: &mut State| {
        state.hints.elements = None;
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}

/// Copies the patch of each of the n rows on level 1, numbered from base (0 or 1) with none left
/// out. Unless epsilon_1 is set, it is then measured. n = 0 drops the partition.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_partition(
    solver: *mut hier_eig_solver,
    n: i64,
    patches: *const i64,
    base: c_int,
) -> hier_eig_status {
    let body = |state: &mut State| {
        state.hints.partition = match n {
            0 => None,
            // SAFETY: the caller's promise.
            _ => Some(from_base(
                "patches",
                unsafe { pointer::input("patches", patches, order(n)?) }?,
                base,
            )?),
        };
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}

/// Sets q, the vectors of Phi on each patch, at most 64. With 0, the default, it is the number of
/// near-null vectors, or of the zero modes of a typical element, or else usually 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_vectors_per_patch(
    solver: *mut hier_eig_solver,
    q: i64,
) -> hier_eig_status {
    let body = |state: &mut State| {
        state.hints.vectors_per_patch = limit("q", q)?;
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}

/// If exact is not 0, Psi is not localised. The levels are then dense, so this is for small
/// matrices. The default is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_exact_basis(
    solver: *mut hier_eig_solver,
    exact: c_int,
) -> hier_eig_status {
    let body = |state: &mut State| {
        state.hints.exact_basis = exact != 0;
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}
