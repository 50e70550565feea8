//! The predicted cost and memory of the direct method, and the strategy that minimises them.

use crate::factor::BYTES_PER_ENTRY;
use crate::factor::ordering::{factor_cost, solve_cost};
use crate::kernels::simd::LANES;
use crate::kernels::threads;

/// Flops a second of one core in the tall products.
pub(crate) const DENSE_RATE: f64 = 25e9;
/// Solves that the search for a skipped eigenvalue takes.
const SEARCH_SOLVES: f64 = 14.0;

/// The size of a problem and of its factor.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sizes {
    pub(crate) rows: f64,
    pub(crate) entries: f64,
    pub(crate) flops: f64,
}

/// How to run the method.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Strategy {
    /// The parts of the spectrum, each with its own shift.
    pub(crate) slices: usize,
    /// The columns at which Lanczos restarts, if there is one shift.
    pub(crate) max_basis: usize,
    /// Check by inertia, which costs a factorisation, and not by the search.
    pub(crate) count: bool,
    /// Predicted seconds on all threads.
    pub(crate) cost: f64,
    /// Predicted bytes at the peak.
    pub(crate) memory: f64,
}

/// The Lanczos vectors in which `wanted` pairs usually converge.
pub(crate) fn basis(wanted: usize) -> usize {
    (wanted * 9 / 4 + 12 * LANES).next_multiple_of(LANES)
}

/// The rough pairs kept beyond the wanted ones; they shorten the search.
pub(super) fn guards(wanted: usize) -> usize {
    wanted / 4 + LANES
}

impl Sizes {
    /// One core's seconds in a Lanczos run for `wanted` pairs: the part that threads can share,
    /// and the projected eigenproblems.
    fn run(&self, wanted: usize) -> (f64, f64) {
        let size = basis(wanted) as f64;
        let products = 2.0 * self.rows * size * (size + wanted as f64 + 40.0) / DENSE_RATE;
        (
            size / LANES as f64 * solve_cost(self.rows, self.entries) + products,
            1.5e-9 * size.powi(3),
        )
    }

    /// The cheapest strategy within `limit` bytes, or else the smallest.
    pub(crate) fn strategy(
        &self,
        wanted: usize,
        may_slice: bool,
        certify: bool,
        limit: f64,
    ) -> Strategy {
        let threads = threads::width() as f64;
        let factor = factor_cost(self.rows, self.entries, self.flops);
        let (stored, column) = (BYTES_PER_ENTRY * self.entries, 8.0 * self.rows);
        // Only the dense part of a factorisation is shared between threads, and not perfectly.
        let alone = factor - self.flops / 22e9 * (1.0 - 2.0 / (1.0 + threads));
        let search = SEARCH_SOLVES
            * (solve_cost(self.rows, self.entries) + 40.0 * self.rows * wanted as f64 / DENSE_RATE)
            / threads;
        let (shared, projected) = self.run(wanted);
        let room = ((limit - stored) / column - 5.0 * LANES as f64).max(0.0) as usize;
        let max_basis =
            (2 * wanted + 10 * LANES).min(room).max(wanted + guards(wanted) + 4 * LANES);
        let mut best = Strategy {
            slices: 1,
            max_basis,
            count: certify || alone < search,
            cost: alone + alone.min(search) + shared / threads + projected,
            memory: stored + column * (max_basis + 5 * LANES) as f64,
        };
        // Speed is not bought with much more memory than one shift takes.
        let most = limit.min(1.15 * best.memory);
        for slices in (2..=wanted / (3 * LANES)).filter(|_| may_slice) {
            let (size, at_once) =
                ((wanted + wanted / 16).div_ceil(slices), threads.min(slices as f64));
            let (shared, projected) = self.run(size);
            let waves = (slices as f64 / threads).ceil();
            let cost = (2.0 * waves + 2.0) * factor
                + waves * (shared + projected)
                + self.rows * (wanted as f64).powi(2) / DENSE_RATE / threads;
            let memory = at_once * (stored + column * (basis(size) + 5 * LANES) as f64)
                + column * (wanted as f64 - at_once * size as f64).max(0.0);
            if memory <= most && (cost < best.cost || best.memory > limit) {
                best = Strategy { slices, cost, memory, ..best };
            }
        }
        best
    }
}
