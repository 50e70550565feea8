//! Vectors of low energy that the caller knows of: given outright, or as the rigid motions of nodes.

use nalgebra::{DMatrix, DMatrixView};

use super::vectors::{check_finite, check_vectors};
use crate::api::error::{Error, Result};
use crate::kernels::buffer::ensure_room;

#[derive(Clone, Copy, Debug)]
pub(crate) enum NearNull<'a> {
    Vectors(DMatrixView<'a, f64>),
    /// A row for each node, whose unknowns are adjacent.
    Coordinates(DMatrixView<'a, f64>),
}

impl NearNull<'_> {
    pub(crate) fn check(self, n: usize) -> Result<()> {
        match self {
            Self::Vectors(vectors) => check_vectors("near-null", vectors, n),
            Self::Coordinates(points) => match points.shape() {
                (nodes @ 1.., 1..=3) if n.is_multiple_of(nodes) => {
                    check_finite("coordinate", points)
                }
                (nodes, axes) => Err(Error::InvalidArgument(format!(
                    "the coordinates are {nodes} × {axes}; they need 1 to 3 columns, and a row for each \
                     node, among which the {n} unknowns divide evenly"
                ))),
            },
        }
    }

    /// The vectors, for a problem of order `n`.
    pub(crate) fn vectors(self, n: usize) -> Result<DMatrix<f64>> {
        match self {
            Self::Vectors(vectors) => ensure_room(8 * vectors.len()).map(|()| vectors.into_owned()),
            Self::Coordinates(points) => rigid_motions(points, n / points.nrows()),
        }
    }
}

/// Translations and rotations, for nodes whose unknowns are displacements along the axes and then
/// any rotations about them. Other nodes get a constant for each unknown.
fn rigid_motions(points: DMatrixView<'_, f64>, unknowns: usize) -> Result<DMatrix<f64>> {
    let (nodes, axes) = points.shape();
    // Each rotation turns one axis into another.
    let rotations: &[(usize, usize)] = match (axes, unknowns) {
        (2, 2 | 3) => &[(0, 1)],
        (3, 3 | 6) => &[(1, 2), (2, 0), (0, 1)],
        _ => &[],
    };
    let translations = if rotations.is_empty() { unknowns } else { axes };
    let (centre, count) = (points.row_mean(), translations + rotations.len());
    ensure_room(8 * nodes * unknowns * count)?;
    Ok(DMatrix::from_fn(nodes * unknowns, count, |i, j| {
        let (node, unknown) = (i / unknowns, i % unknowns);
        let arm = |axis: usize| points[(node, axis)] - centre[axis];
        match j.checked_sub(translations).map(|j| rotations[j]) {
            Some((from, to)) if unknown == from => -arm(to),
            Some((from, to)) if unknown == to => arm(from),
            _ => f64::from(unknown == j),
        }
    }))
}
