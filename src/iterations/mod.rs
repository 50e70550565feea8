//! The iterations of the textbooks, written over operators. None of them knows what a matrix is
//! stored as, or which method it serves.

pub(crate) mod cg;
pub(crate) mod chebyshev;
pub(crate) mod iterative_refinement;
pub(crate) mod jacobi_davidson;
pub(crate) mod lanczos;
pub(crate) mod linear_solve;
pub(crate) mod lobpcg;
pub(crate) mod orthogonalisation;
pub(crate) mod rayleigh_ritz;
pub(crate) mod shifted_solve;
pub(crate) mod spectral_density;
pub(crate) mod subspace_iteration;
mod tridiagonal;
