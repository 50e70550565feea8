//! Storage and arithmetic. Nothing here knows about eigenvalue problems.
//!
//! Tall data lives in panels whose rows are one cache line each, so that one matrix entry meets
//! one SIMD register. Every kernel spreads its rows over [`threads::width`] threads.

#[macro_use]
pub(crate) mod simd;

pub(crate) mod accumulator;
pub(crate) mod block;
pub(crate) mod buffer;
pub(crate) mod csr;
pub(crate) mod dense;
pub(crate) mod float_environment;
pub(crate) mod low_rank;
pub(crate) mod nodes;
mod packing;
pub(crate) mod precision;
pub(crate) mod random;
pub(crate) mod sparse;
pub(crate) mod strips;
pub(crate) mod tall;
pub(crate) mod threads;
pub(crate) mod triangular;
pub(crate) mod vectors;
