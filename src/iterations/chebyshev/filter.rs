//! A Chebyshev polynomial in A, as the operator of filtered Lanczos (Saad, *Numerical Methods for
//! Large Eigenvalue Problems*, chapter 7). It stretches the low end of the spectrum.
//!
//! While it grows only modestly there, Lanczos on a polynomial of degree d needs about 1/d of the
//! steps. So it costs few more products than plain Lanczos, and saves most of the dense work.

use std::sync::{Mutex, PoisonError};

use super::recurrence::Interval;
use crate::kernels::block::{Panel, cols};
use crate::operator::channel::{Columns, pack, unpack};
use crate::operator::{Operator, Pending, Transform};

/// The polynomial is about cosh of this at the lowest eigenvalue. A steeper one wastes products.
const GROWTH: f64 = 2.5;
/// Rounding in the recurrence grows with the degree, and a step should not take for ever.
const MAX_DEGREE: f64 = 2000.0;
/// The degree is odd, and one that would round to 1 filters nothing.
const MIN_DEGREE: f64 = 2.5;

/// A falling map from the low eigenvalues λ to the large eigenvalues θ of a transform.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Polynomial {
    /// θ = −λ.
    Negation,
    /// Within ±1 from `cut` to `top`. The degree is odd, so anything above `top` is negative.
    Chebyshev { cut: f64, top: f64, degree: usize },
}

impl Polynomial {
    /// For a spectrum from about `bottom` to at most `top`, wanted below `cut`.
    pub(crate) fn new(bottom: f64, cut: f64, top: f64) -> Self {
        let degree = GROWTH / (1.0 + 2.0 * (cut - bottom) / (top - cut)).acosh();
        match bottom < cut && cut < top && degree >= MIN_DEGREE {
            true => Self::Chebyshev { cut, top, degree: degree.min(MAX_DEGREE) as usize | 1 },
            false => Self::Negation,
        }
    }

    pub(crate) fn degree(self) -> usize {
        match self {
            Self::Negation => 1,
            Self::Chebyshev { degree, .. } => degree,
        }
    }

    /// θ, for a λ below the cut.
    pub(crate) fn at(self, value: f64) -> f64 {
        let Self::Chebyshev { cut, top, degree } = self else { return -value };
        let half_angle = ((cut - value).max(0.0) / (top - cut)).sqrt().asinh();
        (2.0 * degree as f64 * half_angle).cosh()
    }

    /// λ; the cut for any θ within ±1, and above the top for a θ below −1.
    pub(crate) fn invert(self, theta: f64) -> f64 {
        let Self::Chebyshev { cut, top, degree } = self else { return -theta };
        let half_angle = theta.abs().max(1.0).acosh() / (2.0 * degree as f64);
        let distance = (top - cut) * half_angle.sinh().powi(2);
        if theta < -1.0 { top + distance } else { cut - distance }
    }
}

/// The operator `offset + gain·p(A)`.
///
/// The recurrence runs on the caller's columns: for one or two of them, moving in and out of
/// panels at each step would cost more than a sparse product does.
pub(crate) struct Filter<'a> {
    a: &'a dyn Columns,
    polynomial: Polynomial,
    offset: f64,
    gain: f64,
    spare: Mutex<[Vec<f64>; 3]>,
}

impl<'a> Filter<'a> {
    pub(crate) fn new(a: &'a dyn Columns, polynomial: Polynomial, offset: f64, gain: f64) -> Self {
        Self { a, polynomial, offset, gain, spare: Mutex::default() }
    }
}

impl Operator for Filter<'_> {
    fn apply<'a>(&'a self, x: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a> {
        // The recurrence is on A − cut, since the polynomial is 1 at the cut. With a cut of −1 and
        // a gain of 1, its first step is the negation.
        let (cut, high) = match self.polynomial {
            Polynomial::Negation => (-1.0, 2.0),
            Polynomial::Chebyshev { cut, top, .. } => (cut, top - cut),
        };
        let spare = || self.spare.lock().unwrap_or_else(PoisonError::into_inner);
        Box::pin(async move {
            let [mut current, mut previous, mut image] = std::mem::take(&mut *spare());
            for (x, y) in x.chunks(2).zip(y.chunks_mut(2)) {
                unpack(x, &mut current)?;
                unpack(x, &mut previous)?;
                for [carry, gain] in
                    (Interval { low: 0.0, high }).coefficients().take(self.polynomial.degree())
                {
                    self.a.multiply(cols(x), &mut current, &mut image).await?;
                    let own = 1.0 + carry + gain * cut;
                    for ((next, now), image) in previous.iter_mut().zip(&current).zip(&image) {
                        *next = own * now - gain * image - carry * *next;
                    }
                    std::mem::swap(&mut current, &mut previous);
                }
                if (self.offset, self.gain) != (0.0, 1.0) {
                    unpack(x, &mut previous)?;
                    for (result, x) in current.iter_mut().zip(&previous) {
                        *result = self.gain * *result + self.offset * x;
                    }
                }
                pack(&current, x, y);
            }
            *spare() = [current, previous, image];
            Ok(())
        })
    }
}

impl Transform for Filter<'_> {
    fn apply<'a>(&'a self, x: &'a [Panel], _: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a> {
        Operator::apply(self, x, y)
    }
}
