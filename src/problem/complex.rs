//! Complex Hermitian matrices as real symmetric ones.
//!
//! H = S + iT acts on the real and imaginary parts of a vector as [S −T; T S], which has each
//! eigenvalue of H twice: with z, i·z is an eigenvector too (Golub and Van Loan, *Matrix
//! Computations*, problem 8.3.6). The parts are interleaved, as they are in a complex array.

use crate::api::error::Result;
use crate::kernels::csr::Csr;

/// The real form of `re + i·im`. It need not be square, and a triangle stays a triangle.
pub(crate) fn real_form(re: &Csr, im: Option<&Csr>) -> Result<Csr> {
    let entries = 2 * (re.nnz() + im.map_or(0, Csr::nnz));
    Csr::from_rows(2 * re.rows(), 2 * re.cols(), entries, |row, entries| {
        let (i, part) = (row / 2, row % 2);
        entries.extend(re.entries(i).map(|(j, value)| ((2 * j + part) as u32, value)));
        let sign = if part == 0 { -1.0 } else { 1.0 };
        let crossed = im.into_iter().flat_map(|im| im.entries(i));
        entries.extend(crossed.map(|(j, value)| ((2 * j + 1 - part) as u32, sign * value)));
    })
}

/// The complex entries that a real form stands for.
pub(crate) fn complex_entries(form: &Csr) -> usize {
    let entries = |i: usize| form.row(i).0.chunk_by(|j, k| j / 2 == k / 2).count();
    (0..form.rows()).step_by(2).map(entries).sum()
}
