//! The eigensolvers. Each finds pairs and can look for skipped ones; the driver judges them.

pub(crate) mod arpack;
pub(crate) mod cost;
pub(crate) mod dense;
pub(crate) mod filtered_lanczos;
pub(crate) mod folded_spectrum;
pub(crate) mod gershgorin;
pub(crate) mod hierarchical;
pub(crate) mod interior;
pub(crate) mod jacobi_davidson;
pub(crate) mod job;
pub(crate) mod paper;
pub(crate) mod shift_invert;
pub(crate) mod surrogate;
