//! Hundreds of the smallest eigenpairs of large sparse symmetric matrices.
//!
//! The problem is A x = λ M x, with A symmetric or Hermitian, and M positive semidefinite or absent.
//! Give the matrices and the pairs that you want, as a [`Problem`]. The method and any shift are
//! chosen for you. The result has a bound on each eigenvalue's error, and is checked for residuals,
//! orthogonality and skipped eigenvalues before it is returned.
//!
//! ```
//! use hier_eig::{Matrix, Options, Problem, solve};
//!
//! let n = 1000;
//! let mut entries = sprs::TriMat::new((n, n));
//! for i in 0..n {
//!     entries.add_triplet(i, i, 2.0);
//!     if i > 0 {
//!         entries.add_triplet(i, i - 1, -1.0);
//!         entries.add_triplet(i - 1, i, -1.0);
//!     }
//! }
//! let a = Matrix::from_sprs(entries.to_csr::<usize>().view())?;
//! let solution = solve(&Problem::smallest(&a, 10), &Options::default())?;
//!
//! let lowest = 2.0 - 2.0 * (std::f64::consts::PI / 1001.0).cos();
//! assert!((solution.eigenvalues[0] - lowest).abs() < 1e-12);
//! assert_eq!(solution.eigenvectors.shape(), (n, 10));
//! # Ok::<(), hier_eig::Error>(())
//! ```

#[macro_use]
mod kernels;

mod api;
mod convergence;
mod decomposition;
mod distributed;
mod driver;
mod ffi;
mod hierarchy;
#[doc(hidden)]
pub mod internal;
mod iterations;
#[cfg(test)]
mod kernel_tests;
mod ldlt;
#[cfg(doctest)]
mod manual;
mod methods;
mod operator;
mod probing;
mod problem;
pub mod reverse;
mod verify;

pub use api::error::{Error, Shortfall};
pub use api::method::Method;
pub use api::options::Options;
pub use api::paper_controls::Hierarchy;
pub use api::solution::{
    Approximation, Calls, Check, Level, Phase, Products, Progress, Report, Solution, Work,
};
pub use decomposition::Decomposition;
pub use decomposition::readout::LevelSummary;
pub use driver::sequence::Sequence;
pub use driver::{solve, solve_with_progress};
pub use problem::Problem;
pub use problem::elements::Elements;
pub use problem::matrix::{Matrix, Storage};
pub use problem::structure::Structure;
pub use {nalgebra, sprs};
