//! The entries of a pencil, in the order that a factorisation reads them.

use super::ordering::Ordering;
use crate::api::error::Result;
use crate::kernels::buffer::try_vec;
use crate::kernels::csr::Csr;

/// One of the two matrices of A − σM.
#[derive(Clone, Copy)]
pub(super) enum Term {
    A,
    Mass,
}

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
        assert!(u32::try_from(most).is_ok(), "a pencil with a graph is small enough");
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

    pub(super) fn order(&self) -> usize {
        self.splits.len()
    }

    /// The rows and values in column `j` of one matrix, from the diagonal on.
    #[inline]
    pub(super) fn term(&self, j: usize, term: Term) -> (&[u32], &[f64]) {
        let range = match term {
            Term::A => self.starts[j] as usize..self.splits[j] as usize,
            Term::Mass => self.splits[j] as usize..self.starts[j + 1] as usize,
        };
        (&self.rows[range.clone()], &self.values[range])
    }

    /// Calls `add(row, value)` with the terms of column `j` of A − `shift`·M.
    #[inline]
    pub(super) fn column(&self, j: usize, shift: f64, mut add: impl FnMut(usize, f64)) {
        for (term, factor) in [(Term::A, 1.0), (Term::Mass, -shift)] {
            let (rows, values) = self.term(j, term);
            rows.iter().zip(values).for_each(|(&i, value)| add(i as usize, factor * value));
        }
    }

    /// Entry (`j`, `j`) of A − `shift`·M.
    pub(super) fn diagonal(&self, j: usize, shift: f64) -> f64 {
        self.term(j, Term::A).1[0] - shift * self.term(j, Term::Mass).1[0]
    }
}
