//! The working copy of a problem: scaled to norm 1, and reordered if that helps the caches.
//!
//! The scales are powers of two, so a residual here is exactly the caller's, scaled.

use nalgebra::{DMatrix, DMatrixView};

use crate::error::{Error, Result};
use crate::factor::ordering::inverse;
use crate::kernels::block::Block;
use crate::kernels::buffer::ensure_room;
use crate::kernels::csr::Csr;
use crate::kernels::dense::power_of_two;
use crate::kernels::threads;
use crate::operator::Pencil;

/// Rows in a cluster of the working order: their lines fill the first-level cache.
const CLUSTER: usize = 256;

pub(crate) struct Prepared {
    /// Every diagonal entry is stored, zero or not.
    pub(crate) a: Csr,
    pub(crate) mass: Option<Csr>,
    /// The caller's row at each working row.
    order: Vec<u32>,
    /// The caller's A over this one.
    a_scale: f64,
    /// The square root of the caller's M over this one.
    mass_root: f64,
}

impl Prepared {
    pub(crate) fn new(a: &Csr, mass: Option<&Csr>) -> Result<Self> {
        let n = a.rows();
        ensure_room(64 * n)?;
        let (given, clustered): (Vec<u32>, _) = ((0..n as u32).collect(), clustered_order(a));
        let better = scatter(a, &inverse(&clustered)) < 0.8 * scatter(a, &given);
        let order = if better { clustered } else { given };
        let position = inverse(&order);
        let moved = |matrix: &Csr, scale: f64| {
            Csr::from_rows(n, n, matrix.nnz() + n, |i, row| {
                row.extend(
                    matrix
                        .entries(order[i] as usize)
                        .map(|(j, value)| (position[j], value / scale)),
                );
                if matrix.get(order[i] as usize, order[i] as usize) == 0.0 {
                    row.push((i as u32, 0.0));
                }
            })
        };
        let a_scale = power_of_two(a.norm().max(f64::MIN_POSITIVE));
        let mass_root = mass.map_or(1.0, |mass| power_of_two(mass.norm().sqrt()));
        let mass = mass.map(|mass| moved(mass, mass_root * mass_root)).transpose()?;
        Ok(Self { a: moved(a, a_scale)?, mass, order, a_scale, mass_root })
    }

    pub(crate) fn pencil(&self) -> Pencil<'_> {
        Pencil::of_matrices(&self.a, self.mass.as_ref())
    }

    /// The caller's number for a working row.
    pub(crate) fn original_row(&self, row: usize) -> usize {
        self.order[row] as usize
    }

    /// The working row of each of the caller's.
    pub(crate) fn positions(&self) -> Vec<u32> {
        inverse(&self.order)
    }

    /// The caller's A over the working one.
    pub(crate) fn matrix_scale(&self) -> f64 {
        self.a_scale
    }

    /// The square root of the caller's M over the working one.
    pub(crate) fn mass_root(&self) -> f64 {
        self.mass_root
    }

    /// The caller's eigenvalues over the working ones.
    pub(crate) fn value_scale(&self) -> Result<f64> {
        Some(self.a_scale / self.mass_root / self.mass_root)
            .filter(|scale| scale.is_normal())
            .ok_or_else(|| {
                Error::NotFinite("‖A‖/‖M‖ is outside the range of double precision".into())
            })
    }

    /// The caller's residual norms over the working ones.
    pub(crate) fn residual_scale(&self) -> f64 {
        self.a_scale / self.mass_root
    }

    /// The caller's vectors in the working order, each scaled to a largest entry near 1.
    pub(crate) fn import(&self, vectors: DMatrixView<'_, f64>) -> Result<Block> {
        let scales: Vec<f64> =
            vectors.column_iter().map(|column| power_of_two(column.amax())).collect();
        Block::from_fn(vectors.nrows(), vectors.ncols(), |i, j| {
            vectors[(self.original_row(i), j)] / scales[j]
        })
    }

    /// Working eigenvectors as the caller's.
    pub(crate) fn export(&self, vectors: Block) -> Result<DMatrix<f64>> {
        let (rows, cols, position) = (vectors.rows(), vectors.cols(), inverse(&self.order));
        let mut values = vectors.into_column_major(|i| position[i] as usize)?;
        threads::map(values.chunks_mut(rows).collect(), |column| {
            orient(column, 1.0 / self.mass_root)
        });
        Ok(DMatrix::from_vec(rows, cols, values))
    }
}

/// Scales a vector, with the sign that makes its first entry of largest magnitude positive.
pub(crate) fn orient(column: &mut [f64], scale: f64) {
    let largest =
        column.iter().fold(
            0.0,
            |largest: f64, &value| if value.abs() > largest.abs() { value } else { largest },
        );
    let factor = scale.copysign(largest);
    if factor != 1.0 {
        column.iter_mut().for_each(|value| *value *= factor);
    }
}

/// The bits in the distance of an entry from the diagonal, summed over a sample of rows.
fn scatter(a: &Csr, position: &[u32]) -> f64 {
    let bits = |i: usize, j: usize| f64::from((position[i].abs_diff(position[j]) + 1).ilog2());
    (0..a.rows()).step_by(7).map(|i| a.entries(i).map(|(j, _)| bits(i, j)).sum::<f64>()).sum()
}

/// Rows in small breadth-first clusters, each seeded on the border of the earlier ones.
fn clustered_order(a: &Csr) -> Vec<u32> {
    let n = a.rows();
    let (mut order, mut placed, mut queued) =
        (Vec::with_capacity(n), vec![false; n], vec![false; n]);
    let mut border = std::collections::VecDeque::new();
    let mut unseen = 0..n as u32;
    while let Some(seed) = border.pop_front().or_else(|| unseen.next()) {
        if std::mem::replace(&mut placed[seed as usize], true) {
            continue;
        }
        let start = order.len();
        order.push(seed);
        let mut next = start;
        while let Some(&row) = order.get(next) {
            next += 1;
            for &j in a.row(row as usize).0 {
                if placed[j as usize] {
                } else if order.len() - start < CLUSTER {
                    placed[j as usize] = true;
                    order.push(j);
                } else if !std::mem::replace(&mut queued[j as usize], true) {
                    border.push_back(j);
                }
            }
        }
    }
    order
}
