//! The predicted cost and memory of shift-invert Lanczos, and the strategy that minimises them.

use crate::kernels::simd::LANES;
use crate::kernels::threads;
use crate::ldlt::ordering::{Usage, factor_cost, is_solid, solve_cost};
use crate::ldlt::{Analysis, BYTES_PER_ENTRY};
use crate::methods::cost::DENSE_RATE;

/// Solves that the search for a skipped eigenvalue takes.
const SEARCH_SOLVES: f64 = 11.0;
/// The same for an estimate of the spectral density.
const DENSITY_SOLVES: f64 = 6.0;
/// Columns beside the basis: in memory, and as the dense work of a step counts them.
const WORK_COLUMNS: usize = 5 * LANES;
/// Seconds for the cube of the basis in the projected eigenproblems.
const PROJECTED: f64 = 1.5e-9;
/// A factorisation speeds up by this power of the threads.
const SCALING: f64 = 0.85;
/// Speed is bought with at most this many times the memory of one shift.
const MORE_MEMORY: f64 = 1.15;
/// The vectors beyond twice the wanted ones at which Lanczos restarts, at the latest.
const SPARE: usize = 10 * LANES;

/// The first slice has its shift below it, so it gets only this share of the others' pairs.
pub(crate) const FIRST_SLICE: f64 = 0.82;
/// The eigenvalues of a solid crowd together, and take this many times the vectors from below.
const CROWDED: f64 = 1.6;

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
    /// Whether the slices are found by bisection, however many factors that takes.
    pub(crate) across_gaps: bool,
    /// Whether a single shift moves amid the wanted eigenvalues.
    pub(crate) centre: bool,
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

/// The same without restarts, on a surface, from a shift that has this share of them `below` it.
pub(crate) fn lowest_basis(wanted: usize, below: f64) -> usize {
    let each = (2.5 - 1.65 * below).max(2.9 * below);
    ((each * wanted as f64) as usize + 12 * LANES).next_multiple_of(LANES)
}

/// The same for a slice with eigenvalues beyond both of its ends.
pub(crate) fn slice_basis(count: usize) -> usize {
    (2 * count + 13 * LANES).next_multiple_of(LANES)
}

/// The vectors that are usually still needed when so many pairs are `missing` near the end of a run.
pub(crate) fn further_basis(missing: usize) -> usize {
    missing * 3 / 2 + LANES
}

/// The rough pairs kept beyond the wanted ones; they shorten the search.
fn guards(wanted: usize) -> usize {
    wanted / 4 + LANES
}

impl Strategy {
    /// The pairs that are kept beyond the wanted ones.
    pub(crate) fn guards(self, wanted: usize) -> usize {
        // Inertia needs to know only roughly where the next eigenvalue is.
        if self.count { 1 } else { guards(wanted) }
    }
}

/// What an order will be used for in finding so many pairs.
pub(crate) fn usage(wanted: usize) -> Usage {
    Usage { factorisations: 2.0 + wanted as f64 / 60.0, solves: 0.4 * wanted as f64 + 20.0 }
}

impl Sizes {
    pub(crate) fn of(analysis: &Analysis) -> Self {
        let [rows, entries, flops] = analysis.size();
        Self { rows, entries, flops }
    }

    /// One core's seconds in a Lanczos run for `wanted` pairs: the part that threads can share,
    /// and the projected eigenproblems.
    fn run(&self, wanted: usize, size: usize) -> (f64, f64) {
        let size = size as f64;
        let products =
            2.0 * self.rows * size * (size + (wanted + WORK_COLUMNS) as f64) / DENSE_RATE;
        (
            size / LANES as f64 * solve_cost(self.rows, self.entries) + products,
            PROJECTED * size.powi(3),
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
        let alone = factor / threads.powf(SCALING);
        let search = SEARCH_SOLVES
            * (solve_cost(self.rows, self.entries) + 40.0 * self.rows * wanted as f64 / DENSE_RATE)
            / threads;
        let crowded = if is_solid([self.entries, self.flops]) { CROWDED } else { 1.0 };
        let (shared, projected) = self.run(wanted, (crowded * basis(wanted) as f64) as usize);
        let room = ((limit - stored) / column - WORK_COLUMNS as f64).max(0.0) as usize;
        // Few pairs on a light factor restart sooner, lest their basis take most of the memory.
        let spare =
            ((0.5 * stored / column) as usize).max((wanted * 5 / 4).saturating_sub(2 * LANES));
        let least = (wanted + guards(wanted) + 2 * LANES).max(5 * LANES);
        let max_basis = (2 * wanted + spare.min(SPARE)).min(room).max(least);
        let mut best = Strategy {
            slices: 1,
            across_gaps: false,
            centre: false,
            max_basis,
            count: certify || alone < search,
            cost: alone + alone.min(search) + shared / threads + projected,
            memory: stored + column * (max_basis + WORK_COLUMNS) as f64,
        };
        let most = limit.min(MORE_MEMORY * best.memory);
        let centred = lowest_basis(wanted, 0.5);
        if may_slice && centred <= max_basis {
            let (shared, projected) = self.run(wanted, centred);
            let density = DENSITY_SOLVES * solve_cost(self.rows, self.entries);
            let cost = 2.0 * alone + alone.min(search) + (density + shared) / threads + projected;
            if cost < best.cost {
                best = Strategy { centre: true, cost, ..best };
            }
        }
        for slices in (2..=wanted / (3 * LANES)).filter(|_| may_slice) {
            let size =
                ((wanted + wanted / 16) as f64 / (slices as f64 - 1.0 + FIRST_SLICE)) as usize;
            let (basis, at_once) = (slice_basis(size), threads.min(slices as f64));
            let (shared, projected) = self.run(size, basis);
            let waves = (slices as f64 / threads).ceil();
            let cost = (2.0 * waves + 2.0) * factor
                + waves * (shared + projected)
                + self.rows * (wanted as f64).powi(2) / DENSE_RATE / threads;
            let memory = at_once * (stored + column * (basis + WORK_COLUMNS) as f64)
                + column * (wanted as f64 - at_once * size as f64).max(0.0);
            if memory <= most && (cost < best.cost || best.memory > limit) {
                best = Strategy { slices, centre: false, cost, memory, ..best };
            }
        }
        best
    }
}
