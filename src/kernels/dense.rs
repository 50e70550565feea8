//! The small dense problems of the iterations, on faer, on the solve's threads.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::cholesky::llt::factor as llt;
use faer::linalg::evd;
use faer::{Accum, Mat, MatRef, Par};

use super::buffer::{ensure_room, out_of_memory};
use super::threads;
use crate::api::error::{Error, Result};

/// Below this order faer is no faster on several threads than on one.
const PARALLEL_FROM: usize = 400;

fn par(order: usize) -> Par {
    if order < PARALLEL_FROM { Par::Seq } else { threads::faer_par() }
}

pub(crate) fn workspace(need: StackReq) -> Result<MemBuffer> {
    ensure_room(need.size_bytes())?;
    MemBuffer::try_new(need).map_err(|_| out_of_memory(need.size_bytes()))
}

pub(crate) fn zeros(rows: usize, cols: usize) -> Result<Mat<f64>> {
    ensure_room(rows.saturating_mul(cols).saturating_mul(size_of::<f64>()))?;
    Ok(Mat::zeros(rows, cols))
}

pub(crate) fn multiply(a: MatRef<'_, f64>, b: MatRef<'_, f64>) -> Mat<f64> {
    let mut product = Mat::zeros(a.nrows(), b.ncols());
    faer::linalg::matmul::matmul(&mut product, Accum::Replace, a, b, 1.0, par(a.nrows()));
    product
}

/// Copies the upper triangle over the lower.
pub(crate) fn mirror_upper(a: &mut Mat<f64>) {
    for j in 0..a.ncols() {
        for i in j + 1..a.nrows() {
            a[(i, j)] = a[(j, i)];
        }
    }
}

/// Ascending eigenvalues and their vectors; only the upper triangle is read.
pub(crate) fn eigen(a: MatRef<'_, f64>) -> Result<(Vec<f64>, Mat<f64>)> {
    let n = a.nrows();
    let failed = || Error::Internal(format!("a dense eigenproblem of order {n} has no solution"));
    if !a.is_all_finite() {
        return Err(failed());
    }
    // faer's thresholds are absolute, so it gets a matrix of norm near 1.
    let scale = power_of_two(a.norm_max());
    let mut scaled = zeros(n, n)?;
    (0..n).for_each(|j| (j..n).for_each(|i| scaled[(i, j)] = a[(j, i)] / scale));
    let (mut values, mut vectors) = (Diag::zeros(n), zeros(n, n)?);
    if n > 0 {
        let (wanted, params) = (evd::ComputeEigenvectors::Yes, Default::default());
        let mut memory =
            workspace(evd::self_adjoint_evd_scratch::<f64>(n, wanted, par(n), params))?;
        let (stack, u) = (MemStack::new(&mut memory), Some(vectors.as_mut()));
        evd::self_adjoint_evd(scaled.as_ref(), values.as_mut(), u, par(n), stack, params)
            .map_err(|_| failed())?;
    }
    Ok((values.column_vector().iter().map(|value| value * scale).collect(), vectors))
}

/// The largest power of two that is at most `size`; 1 if that is zero or subnormal.
pub(crate) fn power_of_two(size: f64) -> f64 {
    const EXPONENT: u64 = 0x7ff << 52;
    if size.is_normal() { f64::from_bits(size.to_bits() & EXPONENT) } else { 1.0 }
}

/// The upper triangular C with CᵀGC = I, or `None` if G is not positive definite. Only the upper
/// triangle is read.
pub(crate) fn inverse_cholesky(g: MatRef<'_, f64>) -> Result<Option<Mat<f64>>> {
    let n = g.nrows();
    let mut l = zeros(n, n)?;
    l.copy_from_triangular_lower(g.transpose());
    let params = Default::default();
    let mut memory = workspace(llt::cholesky_in_place_scratch::<f64>(n, par(n), params))?;
    let stack = MemStack::new(&mut memory);
    if llt::cholesky_in_place(l.as_mut(), Default::default(), par(n), stack, params).is_err() {
        return Ok(None);
    }
    let mut c = zeros(n, n)?;
    let inverse = c.as_mut().transpose_mut();
    faer::linalg::triangular_inverse::invert_lower_triangular(inverse, l.as_ref(), par(n));
    Ok(c.is_all_finite().then_some(c))
}

/// SVQB (Stathopoulos and Wu 2002): C with CᵀGC = I, which leaves out the eigenvalues of G below `lost`.
/// Also the least eigenvalue. G should be scaled to a unit diagonal.
pub(crate) fn svqb(g: MatRef<'_, f64>, lost: f64) -> Result<(Mat<f64>, f64)> {
    let (n, (squares, axes)) = (g.nrows(), eigen(g)?);
    let lost = squares.partition_point(|&square| square < lost);
    let c = Mat::from_fn(n, n - lost, |i, j| axes[(i, lost + j)] / squares[lost + j].sqrt());
    Ok((c, squares.first().copied().unwrap_or(1.0)))
}

/// The eigenpairs of CᵀAC, with the vectors taken back through C. With CᵀMC = I they are those
/// of the pencil (A, M) on the range of C. Both triangles of A are read.
pub(crate) fn eigen_in_basis(
    a: MatRef<'_, f64>,
    c: MatRef<'_, f64>,
) -> Result<(Vec<f64>, Mat<f64>)> {
    ensure_room(3 * size_of::<f64>() * c.nrows() * c.ncols())?;
    let (values, vectors) = eigen(multiply(c.transpose(), multiply(a, c).as_ref()).as_ref())?;
    Ok((values, multiply(c, vectors.as_ref())))
}
