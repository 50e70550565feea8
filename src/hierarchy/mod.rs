//! Coarse levels of a pencil. One loop, [`coarsening`], builds one structure, [`levels`], with two
//! choices of partition and basis:
//!
//! - [`aggregation`] is algebraic multigrid by smoothed aggregation. It is sparse and quick, and
//!   starts and preconditions an iteration on A itself.
//! - [`multiresolution`] is the paper's decomposition, in which each level has an error bound.

pub(crate) mod aggregation;
pub(crate) mod coarsening;
pub(crate) mod levels;
pub(crate) mod multiresolution;
