//! What a result must pass beyond the convergence test: orthonormality, a bound on each error, and
//! a check for skipped eigenvalues.

pub(crate) mod cutoff;
pub(crate) mod error_bounds;
pub(crate) mod hermitian;
pub(crate) mod inertia;
mod orthonormality;
pub(crate) mod search;
pub(crate) mod springs;
#[cfg(test)]
mod tests;

pub(crate) use cutoff::{Cutoff, Proof, Target, Verdict};
pub(crate) use orthonormality::{ensure_orthonormal, orthonormalize_within};
