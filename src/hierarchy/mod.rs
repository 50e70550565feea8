//! Coarse levels of a pencil: the paper's multiresolution decomposition, and algebraic multigrid by
//! smoothed aggregation.

pub(crate) mod aggregation;
pub(crate) mod multiresolution;
