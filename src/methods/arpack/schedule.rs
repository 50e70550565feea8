//! What ARPACK would do with the same arguments: where it starts, and when it tests.
//!
//! ARPACK tests only when its basis is full, so it overshoots the tolerance, often by many digits,
//! and programs have come to rely on that. From the same start, and after as many products, our
//! Krylov space holds ARPACK's. So a solve that tests at the same counts is as accurate, and no longer.

use super::request::Ends;

/// The multiplier of LAPACK's congruential generator (Fishman, Math. Comp. 54, 1990), its modulus,
/// and the seed that ARPACK gives it: 1, 3, 5, 7 in digits of 12 bits.
const MULTIPLIER: u64 = 33_952_834_046_453;
const MODULUS: u64 = 1 << 48;
const SEED: u64 = 1 << 36 | 3 << 24 | 5 << 12 | 7;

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

/// The products before ARPACK's first test.
pub(super) fn first_test(ends: Ends) -> usize {
    ends.basis + 1
}

/// The products between two of its tests, when so many pairs have `converged`.
pub(super) fn cycle(ends: Ends, converged: usize) -> usize {
    let kept = match ends.count + converged.min((ends.basis - ends.count) / 2) {
        1 if ends.basis >= 6 => ends.basis / 2,
        1 if ends.basis > 2 => 2,
        kept => kept,
    };
    ends.basis - kept
}
