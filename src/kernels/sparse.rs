//! Sparse matrix times panel.

use pulp::Simd;

use super::block::{Panel, row_shares};
use super::csr::Csr;
use super::simd::{LANES, Lanes, Line, prefetch_near};
use super::threads;

/// How many entries ahead the lines of a scattered matrix are asked for.
const AHEAD: usize = 48;
/// Any other meets new lines at the end of its rows, and asks for them this many rows early.
const LEAD: u32 = 24;
/// Panels that share a pass over a matrix, which is otherwise bound by reading it from memory.
pub(crate) const GROUP: usize = 4;
/// The entries that serve those panels in turn. They stay in the second-level cache meanwhile.
pub(super) const CHUNK: usize = 8192;

/// A product A·X whose rows are computed on demand, so that a caller can fuse its own arithmetic
/// into the same pass over memory.
#[derive(Clone, Copy)]
pub(crate) struct Product<'a, L: Lanes> {
    starts: &'a [usize],
    columns: &'a [u32],
    values: &'a [L::Scalar],
    scattered: bool,
    x: &'a [L],
}

impl<'a, L: Lanes> Product<'a, L> {
    pub(crate) fn new(matrix: &'a Csr<L::Scalar>, x: &'a [L]) -> Self {
        assert_eq!(matrix.cols(), x.len());
        let (starts, columns, values) = matrix.arrays();
        Self { starts, columns, values, scattered: matrix.scattered(), x }
    }

    /// The work in all rows, for `update_rows!`.
    pub(crate) fn work(&self) -> usize {
        self.values.len() + 2 * self.starts.len()
    }

    #[inline(always)]
    pub(crate) fn row<S: Simd>(&self, simd: S, i: usize) -> L {
        let (start, end) = (self.starts[i], self.starts[i + 1]);
        // SAFETY: the `starts` of a `Csr` ascend, and end at the length of its columns and values.
        let (columns, values) = unsafe {
            (self.columns.get_unchecked(start..end), self.values.get_unchecked(start..end))
        };
        // SAFETY: a `Csr` has no column past `cols`, which `new` found to be the length of `x`.
        let x = |j: u32| unsafe { *self.x.get_unchecked(j as usize) };
        // Two sums halve the chain of dependent multiply-adds.
        let (mut even, mut odd) = (L::zeroed(), L::zeroed());
        let ((pairs, last), (factors, last_factor)) = (columns.as_chunks(), values.as_chunks());
        let fetch = |j: u32| prefetch_near(self.x.as_ptr().wrapping_add(j as usize));
        if self.scattered {
            let ahead = self.columns.get(start + AHEAD..end + AHEAD).unwrap_or(columns);
            for ((&[j, k], &[a, b]), later) in
                pairs.iter().zip(factors).zip(ahead.as_chunks::<2>().0)
            {
                fetch(later[0]);
                fetch(later[1]);
                even = L::splat(a).mul_add(simd, x(j), even);
                odd = L::splat(b).mul_add(simd, x(k), odd);
            }
            ahead.last().into_iter().for_each(|&j| fetch(j));
        } else {
            columns.last().into_iter().for_each(|&j| fetch(j.wrapping_add(LEAD)));
            for (&[j, k], &[a, b]) in pairs.iter().zip(factors) {
                even = L::splat(a).mul_add(simd, x(j), even);
                odd = L::splat(b).mul_add(simd, x(k), odd);
            }
        }
        if let (&[j], &[a]) = (last, last_factor) {
            even = L::splat(a).mul_add(simd, x(j), even);
        }
        even.add(simd, odd)
    }
}

/// `y = A·x` on bare lines of either precision.
pub(crate) fn multiply_lines<L: Lanes>(a: &Csr<L::Scalar>, x: &[L], y: &mut [L]) {
    assert_eq!(a.rows(), y.len());
    let product = Product::new(a, x);
    update_rows!(y, product.work(), |simd, i, _| product.row(simd, i));
}

/// `Y = A·X`.
pub(crate) fn multiply(a: &Csr, x: &[Panel], y: &mut [Panel]) {
    multiply_shifted(a, x, &[], y);
}

/// `y_j = (A − shifts_j·I)·x_j`. Only a square A can have shifts.
pub(crate) fn multiply_shifted(a: &Csr, x: &[Panel], shifts: &[f64], y: &mut [Panel]) {
    assert_eq!(x.len(), y.len());
    let mut shifts = shifts.chunks(LANES).map(|own| Line::from_fn(|j| *own.get(j).unwrap_or(&0.0)));
    // The lines of a scattered matrix need all of the cache for one panel.
    let group = if a.scattered() { 1 } else { GROUP };
    let chunk = 1 + CHUNK * a.rows() / (1 + a.nnz());
    for (x, y) in x.chunks(group).zip(y.chunks_mut(group)) {
        assert!(y.iter().all(|y| y.len() == a.rows()));
        x.iter().zip(&mut *y).for_each(|(x, y)| y.set_cols(x.cols()));
        let products: Vec<_> = x.iter().map(|x| (Product::new(a, &x[..]), shifts.next())).collect();
        threads::map(row_shares(y, x.len() * products[0].0.work()), |(rows, mut y)| {
            vectorized!(simd => for first in (0..rows.len()).step_by(chunk) {
                for (&(product, shift), y) in products.iter().zip(&mut y) {
                    for (i, y) in (rows.start + first..).zip(&mut y[first..rows.len().min(first + chunk)]) {
                        let row = product.row(simd, i);
                        *y = match shift {
                            Some(shift) => shift.neg_mul_add(simd, product.x[i], row),
                            None => row,
                        };
                    }
                }
            })
        });
    }
}
