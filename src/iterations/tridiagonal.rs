//! The tridiagonal matrix of a short Lanczos run that keeps no basis (Lanczos 1950). Its
//! eigenvalues estimate the ends and the density of a spectrum.

use faer::Mat;

use crate::api::error::Result;
use crate::kernels::buffer::Buffer;
use crate::kernels::csr::Csr;
use crate::kernels::random::Random;
use crate::kernels::{dense, threads};

/// A coupling below this share of its diagonal entry shows an invariant subspace, as far as single
/// precision can tell.
const BREAKDOWN: f64 = 1e-5;

/// For each step, the diagonal entry α and the coupling β to the next.
#[derive(Clone, Default)]
pub(crate) struct Tridiagonal(pub(crate) Vec<[f64; 2]>);

impl Tridiagonal {
    /// From the three-term recurrence on one vector of random signs, unless it breaks down.
    pub(crate) fn by_lanczos(a: &Csr, steps: usize) -> Result<Option<Self>> {
        let (n, random) = (a.rows(), Random::new(0));
        let (mut current, mut other) = (Buffer::<f64>::zeroed(n)?, Buffer::<f64>::zeroed(n)?);
        for (i, value) in current.iter_mut().enumerate() {
            *value = (n as f64).sqrt().recip().copysign(random.at(i));
        }
        let (mut tridiagonal, mut beta) = (Self::default(), 0.0);
        for _ in 0..steps {
            let x = &current[..];
            threads::fill(&mut other, a.nnz(), |first, part| {
                for (i, y) in (first..).zip(part) {
                    *y = a.entries(i).map(|(j, entry)| entry * x[j]).sum::<f64>() - beta * *y;
                }
            });
            let alpha: f64 = x.iter().zip(other.iter()).map(|(x, y)| x * y).sum();
            other.iter_mut().zip(x).for_each(|(y, x)| *y -= alpha * x);
            beta = other.iter().map(|y| y * y).sum::<f64>().sqrt();
            if !tridiagonal.push(alpha, beta) {
                return Ok(None);
            }
            other.iter_mut().for_each(|y| *y *= beta.recip());
            std::mem::swap(&mut current, &mut other);
        }
        Ok(Some(tridiagonal))
    }

    /// Adds a step, and returns whether another can follow.
    pub(crate) fn push(&mut self, alpha: f64, beta: f64) -> bool {
        self.0.push([alpha, beta]);
        beta.is_normal() && beta > BREAKDOWN * alpha.abs()
    }

    /// The Ritz values, ascending, and the coordinates of their vectors.
    pub(crate) fn eigen(&self) -> Result<(Vec<f64>, Mat<f64>)> {
        let entry = |i: usize, j: usize| *self.0[i].get(j.wrapping_sub(i)).unwrap_or(&0.0);
        dense::eigen(Mat::from_fn(self.0.len(), self.0.len(), entry).as_ref())
    }
}
