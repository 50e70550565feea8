//! Chebyshev iteration: the [`recurrence`], a polynomial [`filter`] for Lanczos, and the
//! [`correction`] of Ritz vectors with a preconditioner.

mod adaptive;
mod bounds;
pub(crate) mod correction;
pub(crate) mod filter;
mod outliers;
pub(crate) mod recurrence;
mod schedule;
pub(crate) mod solver;
