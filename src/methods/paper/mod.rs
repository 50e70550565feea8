//! The eigensolver of Hou, Huang, Lam and Zhang, on their multiresolution decomposition.
//!
//! [`algorithm6`] goes from level to level with [`extension`], their Algorithm 4, and
//! [`refinement`], their Algorithm 5. Both invert a level through [`inner_solve`].

pub(crate) mod algorithm6;
pub(crate) mod extension;
pub(crate) mod inner_solve;
pub(crate) mod refinement;
