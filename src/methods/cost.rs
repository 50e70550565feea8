//! Predicted costs that several methods share.

use crate::kernels::threads;

/// Flops a second of one core in the tall products.
pub(crate) const DENSE_RATE: f64 = 25e9;

/// Predicted seconds for the dense part of one round of refinement.
pub(crate) fn round_cost(rows: usize, width: usize) -> f64 {
    let (rows, width) = (rows as f64, width as f64);
    rows * width * (5.0 * width / DENSE_RATE + 25e-9) / threads::width() as f64
        + 3e-9 * width.powi(3)
}
