//! The entries of a pencil, in the order that a factorisation reads them.

use super::ordering::Ordering;
use super::too_large;
use crate::api::error::Result;
use crate::kernels::buffer::try_vec;
use crate::kernels::csr::Csr;

/// The lower triangles in elimination order. Each column has its entries of A and then those of
/// M, both unsorted after their diagonal one.
pub(super) struct Lower {
    starts: Vec<u32>,
    /// Where each column's entries of M begin.
    splits: Vec<u32>,
    rows: Vec<u32>,
    values: Vec<f64>,
}

impl Lower {
    pub(super) fn new(a: &Csr, mass: Option<&Csr>, ordering: &Ordering) -> Result<Self> {
        let most = (a.nnz() + mass.map_or(0, Csr::nnz)) / 2 + 2 * a.rows();
        i32::try_from(most).map_err(too_large)?;
        let (mut starts, mut splits) = (vec![0], try_vec(a.rows())?);
        let (mut rows, mut values) = (try_vec(most)?, try_vec(most)?);
        for (j, &original) in (0..).zip(&ordering.order) {
            for (matrix, ends) in [(Some(a), &mut splits), (mass, &mut starts)] {
                let diagonal = values.len();
                rows.push(j);
                values.push(f64::from(matrix.is_none()));
                for (i, value) in matrix.iter().flat_map(|m| m.entries(original as usize)) {
                    let i = ordering.position[i];
                    if i > j {
                        rows.push(i);
                        values.push(value);
                    } else if i == j {
                        values[diagonal] = value;
                    }
                }
                ends.push(rows.len() as u32);
            }
        }
        Ok(Self { starts, splits, rows, values })
    }

    /// Calls `add(row, value)` with the terms of column `j` of A − `shift`·M.
    #[inline]
    pub(super) fn column(&self, j: usize, shift: f64, mut add: impl FnMut(usize, f64)) {
        let [start, split, end] = [self.starts[j], self.splits[j], self.starts[j + 1]];
        for (range, factor) in [(start..split, 1.0), (split..end, -shift)] {
            let range = range.start as usize..range.end as usize;
            for (&i, value) in self.rows[range.clone()].iter().zip(&self.values[range]) {
                add(i as usize, factor * value);
            }
        }
    }

    /// |a_jj| + |`shift`|·m_jj.
    pub(super) fn diagonal_size(&self, j: usize, shift: f64) -> f64 {
        self.values[self.starts[j] as usize].abs()
            + shift.abs() * self.values[self.splits[j] as usize]
    }
}
