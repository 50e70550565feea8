//! The working copy of a problem: scaled to norm 1, and reordered if that helps the caches.
//!
//! The scales are powers of two, so a residual here is exactly the caller's, scaled.

use nalgebra::{DMatrix, DMatrixView};

use crate::api::error::{Error, Result};
use crate::kernels::block::Block;
use crate::kernels::buffer::ensure_room;
use crate::kernels::csr::Csr;
use crate::kernels::dense::power_of_two;
use crate::kernels::threads;
use crate::ldlt::ordering::inverse;
use crate::operator::{Pencil, Space};

/// A row with this many placed neighbours is as urgent as any.
const MOST_PULL: usize = 32;
/// An order with fewer cache misses than this is left as it is.
const FEW_MISSES: f64 = 0.03;

pub(crate) struct ScaledPencil {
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

impl ScaledPencil {
    pub(crate) fn new(a: &Csr, mass: Option<&Csr>) -> Result<Self> {
        let n = a.rows();
        ensure_room(64 * n)?;
        let mut order: Vec<u32> = (0..n as u32).collect();
        let misses = a.miss_rate(|j| j, |i| i);
        if misses > FEW_MISSES {
            ensure_room(4 * a.nnz())?;
            let clustered = clustered_order(a);
            let position = inverse(&clustered);
            let after = a.miss_rate(|j| position[j as usize], |i| clustered[i] as usize);
            if after < 0.8 * misses {
                order = clustered;
            }
        }
        let position = inverse(&order);
        let moved = |matrix: &Csr, scale: f64| {
            if order.is_sorted() && (0..n).all(|i| matrix.get(i, i) != 0.0) {
                return matrix.map(|_, _, value| value / scale);
            }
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
        let norm = a.norm();
        let a_scale = if norm > 0.0 { power_of_two(norm.max(f64::MIN_POSITIVE)) } else { 1.0 };
        let mass_root = mass.map_or(1.0, |mass| power_of_two(mass.norm().sqrt()));
        let (a, mass) = match mass {
            Some(mass) => {
                threads::join(|| moved(a, a_scale), || Some(moved(mass, mass_root * mass_root)))
            }
            None => (moved(a, a_scale), None),
        };
        Ok(Self { a: a?, mass: mass.transpose()?, order, a_scale, mass_root })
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
        value_scale(self.a_scale, self.mass_root)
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

/// The caller's eigenvalues over those of the pencil with these scales taken out.
pub(crate) fn value_scale(a_scale: f64, mass_root: f64) -> Result<f64> {
    Some(a_scale / mass_root / mass_root)
        .filter(|scale| scale.is_normal())
        .ok_or_else(|| Error::NotFinite("‖A‖/‖M‖ is outside the range of double precision".into()))
}

/// The caller's vectors on the rows of `space`, each scaled to a largest entry near 1.
pub(crate) async fn import_rows(
    space: &Space<'_>,
    vectors: Option<&DMatrix<f64>>,
) -> Result<Block> {
    let Some(vectors) = vectors else { return Ok(space.empty()) };
    let mut sizes: Vec<f64> = vectors.column_iter().map(|column| column.amax()).collect();
    space.sum(&mut sizes).await?;
    sizes.iter_mut().for_each(|size| *size = power_of_two(*size));
    Block::from_fn(vectors.nrows(), vectors.ncols(), |i, j| vectors[(i, j)] / sizes[j])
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

/// Rows in the order that always takes the one with the most neighbours taken, and the latest of
/// equals. It finishes each cluster of a graph before it moves on, and sweeps a mesh in a front.
fn clustered_order(a: &Csr) -> Vec<u32> {
    const PLACED: u8 = u8::MAX;
    let n = a.rows();
    let (mut order, mut pulls) = (Vec::with_capacity(n), vec![0u8; n]);
    // A row stays in the lower buckets when it rises; it is skipped there.
    let mut buckets = vec![Vec::new(); MOST_PULL + 1];
    buckets[0].extend((0..n as u32).rev());
    let mut top = 0;
    while order.len() < n {
        let Some(row) = buckets[top].pop() else {
            top -= 1;
            continue;
        };
        if std::mem::replace(&mut pulls[row as usize], PLACED) != PLACED {
            order.push(row);
            for &j in a.row(row as usize).0 {
                let pull = &mut pulls[j as usize];
                if (*pull as usize) < MOST_PULL {
                    *pull += 1;
                    top = top.max(*pull as usize);
                    buckets[*pull as usize].push(j);
                }
            }
        }
    }
    order
}
