//! Predicted costs that several methods share.

use crate::kernels::threads;

/// Flops a second of one core in the tall products.
pub(crate) const DENSE_RATE: f64 = 25e9;
/// Seconds for each entry of a block in the passes of a round, and for the cube of its width in the
/// projected problem.
const ROUND: (f64, f64) = (25e-9, 3e-9);
/// The flops of a round for each row and square of the width: two Gram matrices and a rotation.
const ROUND_FLOPS: f64 = 5.0;

/// Predicted seconds for the dense part of one round of refinement.
pub(crate) fn round_cost(rows: usize, width: usize) -> f64 {
    let (rows, width) = (rows as f64, width as f64);
    rows * width * (ROUND_FLOPS * width / DENSE_RATE + ROUND.0) / threads::width() as f64
        + ROUND.1 * width.powi(3)
}
