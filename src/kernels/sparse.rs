//! Sparse matrix times panel.

use pulp::Simd;

use super::block::Panel;
use super::csr::Csr;
use super::simd::{Lanes, prefetch_near};

/// How many entries ahead the lines of a scattered matrix are asked for.
const AHEAD: usize = 48;

/// A product A·X whose rows are computed on demand, so that a caller can fuse its own arithmetic
/// into the same pass over memory.
#[derive(Clone, Copy)]
pub(crate) struct Product<'a, L: Lanes> {
    matrix: &'a Csr<L::Scalar>,
    x: &'a [L],
}

impl<'a, L: Lanes> Product<'a, L> {
    pub(crate) fn new(matrix: &'a Csr<L::Scalar>, x: &'a [L]) -> Self {
        assert_eq!(matrix.cols(), x.len());
        Self { matrix, x }
    }

    /// The work in all rows, for `update_rows!`.
    pub(crate) fn work(&self) -> usize {
        self.matrix.nnz() + 2 * self.matrix.rows()
    }

    #[inline(always)]
    pub(crate) fn row<S: Simd>(&self, simd: S, i: usize) -> L {
        let (columns, values) = self.matrix.row(i);
        // SAFETY: a `Csr` has no column past `cols`, which `new` found to be the length of `x`.
        let x = |j: u32| unsafe { *self.x.get_unchecked(j as usize) };
        // Two sums halve the chain of dependent multiply-adds.
        let (mut even, mut odd) = (L::zeroed(), L::zeroed());
        let ((pairs, last), (factors, last_factor)) = (columns.as_chunks(), values.as_chunks());
        let fetch = |j: u32| prefetch_near(self.x.as_ptr().wrapping_add(j as usize));
        if self.matrix.scattered() {
            let ahead = self.matrix.columns_ahead(i, AHEAD);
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
    assert_eq!(x.len(), y.len());
    for (x, y) in x.iter().zip(y) {
        y.set_cols(x.cols());
        multiply_lines(a, x, y);
    }
}
