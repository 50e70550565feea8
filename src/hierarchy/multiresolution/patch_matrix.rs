//! Inertia and solves for the matrix of one patch, which is dense if small and sparse if not.

use std::sync::Arc;

use nalgebra::DMatrix;

use crate::api::error::Result;
use crate::kernels::block::Block;
use crate::kernels::csr::Csr;
use crate::ldlt::{Analysis, Factor};

/// Up to this order a dense factor takes less time than the analysis for a sparse one.
const DENSE_UP_TO: usize = 160;

pub(super) enum PatchMatrix {
    Dense(DMatrix<f64>),
    Sparse(Arc<Analysis>),
}

/// L·D·Lᵀ without pivoting.
pub(super) enum PatchFactor {
    /// D on the diagonal and L below it.
    Dense(DMatrix<f64>),
    Sparse(Factor),
}

impl PatchMatrix {
    pub(super) fn new(
        order: usize,
        entries: impl Iterator<Item = (u32, u32, f64)>,
    ) -> Result<Self> {
        if order <= DENSE_UP_TO {
            let mut dense = DMatrix::zeros(order, order);
            entries.for_each(|(i, j, value)| dense[(i as usize, j as usize)] += value);
            return Ok(Self::Dense(dense));
        }
        let mut entries: Vec<_> = entries.collect();
        entries.sort_by_key(|entry| entry.0);
        let matrix = Csr::from_rows(order, order, entries.len(), |i, row| {
            let rest = &entries[entries.partition_point(|entry| (entry.0 as usize) < i)..];
            row.extend(rest.iter().take_while(|entry| entry.0 as usize == i).map(|e| (e.1, e.2)));
        })?;
        Ok(Self::Sparse(Analysis::of(&matrix, None)?))
    }

    /// The factor of this matrix less `shift`·I, unless a pivot vanishes.
    pub(super) fn factorize(&self, shift: f64) -> Result<Option<PatchFactor>> {
        match self {
            Self::Sparse(analysis) => Ok(analysis.factorize(shift)?.map(PatchFactor::Sparse)),
            Self::Dense(matrix) => Ok(dense_factor(matrix.clone(), shift).map(PatchFactor::Dense)),
        }
    }
}

/// Column by column, passing over the zeros of L, which most patches are full of.
fn dense_factor(mut matrix: DMatrix<f64>, shift: f64) -> Option<DMatrix<f64>> {
    let m = matrix.nrows();
    for j in 0..m {
        let (done, rest) = matrix.as_mut_slice().split_at_mut(j * m);
        let column = &mut rest[j..m];
        column[0] -= shift;
        for (k, earlier) in done.chunks(m).enumerate().filter(|(_, earlier)| earlier[j] != 0.0) {
            let factor = earlier[j] * earlier[k];
            column.iter_mut().zip(&earlier[j..]).for_each(|(value, l)| *value -= factor * l);
        }
        let pivot = Some(column[0]).filter(|pivot| pivot.is_normal())?;
        column[1..].iter_mut().for_each(|value| *value /= pivot);
    }
    Some(matrix)
}

impl PatchFactor {
    /// The number of eigenvalues below the shift.
    pub(super) fn negatives(&self) -> usize {
        match self {
            Self::Dense(factor) => (0..factor.nrows()).filter(|&j| factor[(j, j)] < 0.0).count(),
            Self::Sparse(factor) => factor.inertia.below,
        }
    }

    pub(super) fn solve(&self, b: &DMatrix<f64>) -> Result<DMatrix<f64>> {
        let (m, count) = b.shape();
        match self {
            Self::Dense(factor) => {
                let mut x = b.clone();
                factor.solve_lower_triangular_with_diag_mut(&mut x, 1.0);
                for mut column in x.column_iter_mut() {
                    for j in (0..m).rev() {
                        let below = factor.view_range(j + 1.., j).dot(&column.rows_range(j + 1..));
                        column[j] = column[j] / factor[(j, j)] - below;
                    }
                }
                Ok(x)
            }
            Self::Sparse(factor) => {
                let (b, mut x) =
                    (Block::from_fn(m, count, |i, j| b[(i, j)])?, Block::zeros(m, count)?);
                b.iter().zip(x.iter_mut()).try_for_each(|(b, x)| factor.solve(b, x))?;
                Ok(DMatrix::from_fn(m, count, |i, j| x.get(i, j)))
            }
        }
    }
}
