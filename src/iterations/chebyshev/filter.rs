//! A Chebyshev polynomial in A, which spreads out the low end of the spectrum.
//!
//! While it grows only modestly there, Lanczos on a polynomial of degree d needs about 1/d of the
//! steps. So it costs few more products than plain Lanczos, and saves most of the dense work.

use std::sync::{Mutex, PoisonError};

use crate::kernels::block::{Panel, cols};
use crate::operator::channel::{Columns, pack, unpack};
use crate::operator::{Operator, Pending, Transform};

/// The polynomial is about cosh of this at the lowest eigenvalue. A steeper one wastes products.
const GROWTH: f64 = 2.5;
/// Rounding in the recurrence grows with the degree, and a step should not take for ever.
const MOST_DEGREE: f64 = 2000.0;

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
        match bottom < cut && cut < top && degree >= 2.5 {
            true => Self::Chebyshev { cut, top, degree: degree.min(MOST_DEGREE) as usize | 1 },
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
        // The argument of the polynomial is centre − slope·A.
        let (centre, slope) = match self.polynomial {
            Polynomial::Negation => (0.0, 1.0),
            Polynomial::Chebyshev { cut, top, .. } => {
                ((top + cut) / (top - cut), 2.0 / (top - cut))
            }
        };
        let spare = || self.spare.lock().unwrap_or_else(PoisonError::into_inner);
        Box::pin(async move {
            let [mut current, mut previous, mut image] = std::mem::take(&mut *spare());
            for (x, y) in x.chunks(2).zip(y.chunks_mut(2)) {
                unpack(x, &mut current)?;
                unpack(x, &mut previous)?;
                for step in 0..self.polynomial.degree() {
                    self.a.multiply(cols(x), &mut current, &mut image).await?;
                    let (twice, carry) = if step == 0 { (1.0, 0.0) } else { (2.0, 1.0) };
                    for ((next, now), image) in previous.iter_mut().zip(&current).zip(&image) {
                        *next = twice * (centre * now - slope * image) - carry * *next;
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
