//! The eigenpairs of a small symmetric matrix that is nearly tridiagonal, by Householder's reduction
//! and the implicit QR algorithm (Golub and Van Loan, *Matrix Computations*, section 8.3).
//!
//! Lanczos on an inverse gives a graded matrix, with its large entries first. Sweeps from the top,
//! and deflation beside the neighbouring entries alone, keep its small eigenvalues accurate beside
//! themselves. A general solver makes them accurate only beside the largest.

use bytemuck::Zeroable;
use faer::Mat;
use pulp::Simd;

use crate::api::error::{Error, Result};
use crate::kernels::dense::power_of_two;
use crate::kernels::simd::{LANES, Lanes, Line};

/// Two sweeps for each eigenvalue are usual; this many mean that the matrix is not finite.
const MOST_SWEEPS: usize = 60;
/// The square of an entry below this share of the largest could underflow.
const NEGLIGIBLE: f64 = 1e-100;

/// The eigenvalues, in no order, and their vectors. Both triangles of `a` are read.
pub(super) fn eigen(mut a: Mat<f64>) -> Result<(Vec<f64>, Mat<f64>)> {
    let (n, scale) = (a.nrows(), power_of_two(a.norm_max()));
    (0..n).for_each(|j| a.col_as_slice_mut(j).iter_mut().for_each(|entry| *entry /= scale));
    let stride = n.div_ceil(LANES);
    let mut vectors = vec![Line::zeroed(); stride * n];
    (0..n).for_each(|j| vectors[j * stride + j / LANES].0[j % LANES] = 1.0);
    let values = vectorized!(simd => {
        tridiagonalise(&mut a, bytemuck::cast_slice_mut(&mut vectors));
        let diagonal = (0..n).map(|j| a[(j, j)]).collect();
        diagonalise(simd, diagonal, (1..n).map(|j| a[(j - 1, j)]).collect(), &mut vectors)
    });
    let mut values = values.ok_or_else(|| {
        Error::Internal(format!("a tridiagonal eigenproblem of order {n} has no solution"))
    })?;
    values.iter_mut().for_each(|value| *value *= scale);
    Ok((values, Mat::from_fn(n, n, |i, j| vectors[j * stride + i / LANES].0[i % LANES])))
}

#[inline(always)]
fn add_multiple(y: &mut [f64], factor: f64, x: &[f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += factor * x;
    }
}

/// Works from the last column back, so that a tridiagonal tail costs nothing.
#[inline(always)]
fn tridiagonalise(a: &mut Mat<f64>, vectors: &mut [f64]) {
    let (n, mut touched) = (a.nrows(), 0);
    let stride = n.next_multiple_of(LANES);
    let (mut u, mut image) = (Vec::new(), vec![0.0; n]);
    for j in (2..n).rev() {
        let column = &a.col_as_slice(j)[..j];
        let above: f64 = column[..j - 1].iter().map(|entry| entry * entry).sum();
        if above <= NEGLIGIBLE * NEGLIGIBLE {
            continue;
        }
        let last = column[j - 1];
        let norm = (above + last * last).sqrt().copysign(last);
        // The reflection is I − u·uᵀ.
        let factor = (norm * (norm + last)).sqrt().recip();
        u.clear();
        u.extend(column.iter().map(|entry| entry * factor));
        u[j - 1] += norm * factor;
        a[(j - 1, j)] = -norm;

        image.fill(0.0);
        for (i, &u) in u.iter().enumerate() {
            add_multiple(&mut image[..j], u, a.col_as_slice(i));
        }
        let along: f64 = u.iter().zip(&image).map(|(u, image)| u * image).sum();
        add_multiple(&mut image, -0.5 * along, &u);
        for i in 0..j {
            add_multiple(a.col_as_slice_mut(i), -image[i], &u);
            add_multiple(a.col_as_slice_mut(i), -u[i], &image[..j]);
        }

        touched = j.max(touched);
        image.fill(0.0);
        for (column, &u) in vectors.chunks(stride).zip(&u) {
            add_multiple(&mut image[..touched], u, column);
        }
        for (column, &u) in vectors.chunks_mut(stride).zip(&u) {
            add_multiple(column, -u, &image[..touched]);
        }
    }
}

/// `e[j]` couples `d[j]` and `d[j + 1]`.
#[inline(always)]
fn diagonalise<S: Simd>(
    simd: S,
    mut d: Vec<f64>,
    mut e: Vec<f64>,
    vectors: &mut [Line],
) -> Option<Vec<f64>> {
    let (n, stride) = (d.len(), d.len().div_ceil(LANES));
    let (mut last, mut sweeps) = (n.saturating_sub(1), 0);
    while last > 0 {
        let splits = |&j: &usize| {
            let neighbours = 0.25 * f64::EPSILON * f64::EPSILON * (d[j] * d[j + 1]).abs();
            e[j] * e[j] <= neighbours + NEGLIGIBLE * NEGLIGIBLE
        };
        let first = (0..last).rfind(splits).map_or(0, |j| j + 1);
        if first > 0 {
            e[first - 1] = 0.0;
        }
        if first == last {
            last -= 1;
            continue;
        }
        sweeps += 1;
        if sweeps > MOST_SWEEPS * n {
            return None;
        }
        // Wilkinson's shift.
        let (half, square) = (0.5 * (d[last - 1] - d[last]), e[last - 1] * e[last - 1]);
        let shift = d[last] - square / (half + (half * half + square).sqrt().copysign(half));
        let (mut x, mut bulge) = (d[first] - shift, e[first]);
        for j in first..last {
            // The root and the reciprocal do not wait for each other.
            let square = x * x + bulge * bulge;
            let (radius, c, s) = if square >= NEGLIGIBLE * NEGLIGIBLE {
                let (radius, inverse) = (square.sqrt(), square.recip());
                (radius, x * inverse * radius, bulge * inverse * radius)
            } else {
                let radius = x.hypot(bulge);
                if radius > 0.0 { (radius, x / radius, bulge / radius) } else { (0.0, 1.0, 0.0) }
            };
            if j > first {
                e[j - 1] = radius;
            }
            let mixed = (d[j + 1] - d[j]) * s + 2.0 * c * e[j];
            (d[j], d[j + 1], e[j]) = (d[j] + s * mixed, d[j + 1] - s * mixed, c * mixed - e[j]);
            if j + 1 < last {
                (x, bulge, e[j + 1]) = (e[j], s * e[j + 1], c * e[j + 1]);
            }
            let (left, right) = vectors[j * stride..][..2 * stride].split_at_mut(stride);
            let (c, s) = (Line::splat(c), Line::splat(s));
            for (left, right) in left.iter_mut().zip(right) {
                let (x, y) = (*left, *right);
                *left = c.mul_add(simd, x, s.mul(simd, y));
                *right = s.neg_mul_add(simd, x, c.mul(simd, y));
            }
        }
    }
    Some(d)
}
