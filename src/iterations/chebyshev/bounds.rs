//! The ends of the spectrum of a preconditioned matrix, from a few Lanczos steps.

use crate::api::error::Result;
use crate::iterations::tridiagonal::Tridiagonal;
use crate::kernels::random::Random;
use crate::operator::{Pencil, Precondition};

/// With eight starts, these find the largest eigenvalue to a few per cent.
const STEPS: usize = 12;
/// A polynomial grows fast above its interval, so the top gets this factor as well as its residual.
const SAFETY: f64 = 1.02;

/// Estimates: `low` is from above and may be negative, and `high` has a margin for what the steps did not resolve.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bounds {
    pub(super) low: f64,
    pub(super) high: f64,
}

/// For B·(A − shift·M).
pub(super) async fn bounds(
    pencil: &Pencil<'_>,
    shift: f64,
    b: &mut dyn Precondition,
    random: &mut Random,
) -> Result<Bounds> {
    let (mut low, mut high) = (f64::INFINITY, 0.0f64);
    for tridiagonal in Tridiagonal::of(pencil, shift, b, STEPS, random).await? {
        let ((values, vectors), top) = (tridiagonal.eigen()?, tridiagonal.0.len() - 1);
        let residual = tridiagonal.0[top][1] * vectors[(top, top)].abs();
        (low, high) = (low.min(values[0]), high.max(SAFETY * values[top] + residual));
    }
    Ok(Bounds { low, high })
}
