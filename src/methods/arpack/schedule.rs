//! What ARPACK would do with the same arguments: where it starts, and when it tests.
//!
//! ARPACK tests only when its basis is full, so it overshoots the tolerance, often by many digits,
//! and programs have come to rely on that. From the same start, and after as many products, our
//! Krylov space holds ARPACK's. So a solve that tests at the same counts is as accurate, and no longer.

use super::request::Parameters;

/// The multiplier of LAPACK's congruential generator (Fishman, Math. Comp. 54, 1990), its modulus,
/// and the seed that ARPACK gives it: 1, 3, 5, 7 in digits of 12 bits.
const MULTIPLIER: u64 = 33_952_834_046_453;
const MODULUS: u64 = 1 << 48;
const SEED: u64 = 1 << 36 | 3 << 24 | 5 << 12 | 7;
/// The products by which each further column of a block delays convergence.
pub(super) const LAG: usize = 10;
/// ARPACK's restarts may make it take a cycle more than we need, and end this far below the tolerance.
pub(super) const OVERSHOOT: f64 = 1e-3;
/// To keep up with that, a run goes on for this share of its products.
const EXTRA: f64 = 0.1;
/// The logarithm of an estimate falls by at most this much in as many products again as a run has
/// taken. All of double precision is 36, so this allows for a threefold speeding up.
const FASTEST: f64 = 100.0;
/// Tests are skipped for no more than this share of the products, in case it falls faster still.
const LONGEST_SKIP: f64 = 0.2;

/// Rows `first_row..` of the start vector of ARPACK's first solve.
pub(super) fn default_start(first_row: usize, rows: &mut [f64]) {
    let bits = (0..usize::BITS).rev().map(|bit| first_row >> bit & 1 == 1);
    let skipped = bits.fold(1u64, |power, bit| {
        power.wrapping_mul(power).wrapping_mul(if bit { MULTIPLIER } else { 1 })
    });
    let mut state = SEED.wrapping_mul(skipped);
    for entry in rows {
        state = state.wrapping_mul(MULTIPLIER) % MODULUS;
        *entry = 2.0 * state as f64 / MODULUS as f64 - 1.0;
    }
}

/// The state of the wanted pairs at a look.
pub(super) struct Progress {
    /// Those that have not converged.
    pub(super) open: usize,
    /// The largest estimate over its target, or 1.
    pub(super) residual_ratio: f64,
    /// Whether all are within [`OVERSHOOT`] of the tolerance.
    pub(super) ample: bool,
}

/// When a run looks at its Ritz pairs, and when the tolerance may end it. All counts are products.
pub(super) struct Schedule {
    parameters: Parameters,
    /// Whether a run may end between the tests once it is at rounding level. That pays where a product
    /// is a solve. But a given start may be close to the wrong vectors, which only a full basis shows.
    eager: bool,
    /// Whether the run is for pairs that ARPACK would have missed, and has no tests to keep to.
    later: bool,
    /// ARPACK's next test. It would take at least this many.
    planned: usize,
    /// How long after that ours comes.
    delay: usize,
    extended: bool,
    /// No test before this could pass.
    hopeless_until: usize,
    /// A look between the tests.
    look_at: usize,
}

impl Schedule {
    pub(super) fn new(parameters: Parameters, given_start: bool) -> Self {
        let eager = parameters.inverted && !given_start;
        let planned = parameters.basis + 1;
        Self {
            parameters,
            eager,
            later: false,
            planned,
            delay: 0,
            extended: false,
            hopeless_until: 0,
            look_at: 0,
        }
    }

    pub(super) fn planned(&self) -> usize {
        self.planned
    }

    /// Starts a run of this `width`, which may ask for a `first_look`.
    pub(super) fn begin(&mut self, later: bool, width: usize, first_look: Option<usize>) {
        (self.later, self.delay, self.hopeless_until) = (later, LAG * (width - 1), 0);
        self.look_at = if self.eager { self.earliest() } else { first_look.unwrap_or(usize::MAX) };
        if later {
            self.planned = 0;
        }
    }

    /// Hardly any run is at rounding level before this.
    fn earliest(&self) -> usize {
        2 * self.parameters.count + LAG + self.delay
    }

    /// Makes the next look one that is not due.
    pub(super) fn postpone(&mut self, products: usize) {
        self.planned = self.planned.max(products + 1);
    }

    /// Whether the tolerance is enough now.
    pub(super) fn is_due(&self, products: usize) -> bool {
        products >= self.planned + self.delay
    }

    pub(super) fn wants_look(&self, products: usize) -> bool {
        products >= self.look_at || (self.is_due(products) && products >= self.hopeless_until)
    }

    /// Whether a run whose pairs are all at rounding level may end.
    pub(super) fn may_end_settled(&self, products: usize) -> bool {
        self.eager || self.is_due(products)
    }

    /// Whether a run whose pairs have all converged may end.
    pub(super) fn may_end(&mut self, products: usize, progress: &Progress) -> bool {
        if !self.is_due(products) {
            return self.eager;
        }
        // At the first test our space is ARPACK's. One pair has no products to spare.
        let ahead =
            self.planned > self.parameters.basis + 1 && self.parameters.count > 1 && !self.later;
        if ahead && !progress.ample && !std::mem::replace(&mut self.extended, true) {
            self.delay += (EXTRA * products as f64) as usize;
        }
        self.is_due(products)
    }

    /// Sets the next look, after one at a basis of `size` that did not end the run. It comes soon if
    /// there is something to `watch`.
    pub(super) fn plan(&mut self, products: usize, size: usize, progress: &Progress, watch: bool) {
        let Progress { open, residual_ratio, .. } = *progress;
        while self.is_due(products) {
            self.planned = match self.later {
                true => products + 2 + size / 4,
                false => self.planned + self.cycle(self.parameters.count.saturating_sub(open)),
            };
        }
        // A look costs size³, which is more than a few steps.
        let needed = (residual_ratio.ln() / FASTEST).min(LONGEST_SKIP) * products as f64;
        self.hopeless_until = if self.later { 0 } else { products + needed as usize };
        self.look_at = match () {
            () if watch => products + 1 + size / 16,
            () if self.eager => (products + open.max(3 + size / 16)).max(self.earliest()),
            () if self.look_at > products => self.look_at,
            () => usize::MAX,
        };
    }

    /// The products between two of ARPACK's tests, when so many pairs have `converged`.
    fn cycle(&self, converged: usize) -> usize {
        let Parameters { count, basis, .. } = self.parameters;
        let kept = match count + converged.min((basis - count) / 2) {
            1 if basis >= 6 => basis / 2,
            1 if basis > 2 => 2,
            kept => kept,
        };
        basis - kept
    }
}
