//! The low end of a spectrum's density, from a few Lanczos steps on a random vector.
//!
//! The steps give a Gauss rule for the density. It resolves a few hundredths of the spectrum's
//! width, which is enough to tell where a polynomial filter is quick.

use faer::Mat;

use crate::api::error::Result;
use crate::kernels::buffer::Buffer;
use crate::kernels::csr::Csr;
use crate::kernels::random::Random;
use crate::kernels::{dense, threads};

const STEPS: usize = 24;
/// In three dimensions, λ_p is this many times its distance from λ_(p/2).
const WEYL: f64 = 2.7;

/// Predicted seconds of [`stiffness`].
pub(crate) fn cost(a: &Csr) -> f64 {
    STEPS as f64 * (1.5e-9 * a.nnz() as f64 / threads::width() as f64 + 5e-9 * a.rows() as f64)
}

/// The width of the spectrum over that of its lowest `count` eigenvalues, if those stand out enough
/// to be seen. Outliers at the very end are discounted.
pub(crate) fn stiffness(a: &Csr, count: usize) -> Result<Option<f64>> {
    let Some(recurrence) = lanczos(a)? else { return Ok(None) };
    let (nodes, vectors) = dense::eigen(recurrence.as_ref())?;
    let weight = |j: usize| (a.rows() as f64 * vectors[(0, j)].powi(2)).max(1e-3);
    // About half of a node's weight lies below it, and counts grow geometrically between nodes.
    let below = |j: usize| ((0..j).map(weight).sum::<f64>() + 0.5 * weight(j)).ln();
    let place = |count: f64| {
        let j = (1..STEPS).find(|&j| below(j) >= count.ln())?;
        let share = (count.ln() - below(j - 1)) / (below(j) - below(j - 1));
        (share >= 0.0).then(|| nodes[j - 1] + share * (nodes[j] - nodes[j - 1]))
    };
    let ends = place(count as f64).zip(place(0.5 * count as f64));
    let width = ends.map(|(last, middle)| (last - nodes[0]).min(WEYL * (last - middle)));
    Ok(width.map(|width| (nodes[STEPS - 1] - nodes[0]) / width))
}

/// The upper triangle of the tridiagonal matrix, unless the recurrence ends early.
fn lanczos(a: &Csr) -> Result<Option<Mat<f64>>> {
    let (n, random) = (a.rows(), Random::new(0));
    let (mut current, mut other) = (Buffer::<f64>::zeroed(n)?, Buffer::<f64>::zeroed(n)?);
    for (i, value) in current.iter_mut().enumerate() {
        *value = (n as f64).sqrt().recip().copysign(random.at(i));
    }
    let (mut recurrence, mut beta) = (Mat::zeros(STEPS, STEPS), 0.0);
    for step in 0..STEPS {
        let x = &current[..];
        threads::fill(&mut other, a.nnz(), |first, part| {
            for (i, value) in (first..).zip(part) {
                *value = a.entries(i).map(|(j, entry)| entry * x[j]).sum::<f64>() - beta * *value;
            }
        });
        let alpha: f64 = x.iter().zip(other.iter()).map(|(x, y)| x * y).sum();
        other.iter_mut().zip(x).for_each(|(y, x)| *y -= alpha * x);
        beta = other.iter().map(|y| y * y).sum::<f64>().sqrt();
        if beta <= 1e-10 * alpha.abs() || !beta.is_normal() {
            return Ok(None);
        }
        other.iter_mut().for_each(|y| *y *= beta.recip());
        std::mem::swap(&mut current, &mut other);
        recurrence[(step, step)] = alpha;
        if step + 1 < STEPS {
            recurrence[(step, step + 1)] = beta;
        }
    }
    Ok(Some(recurrence))
}
