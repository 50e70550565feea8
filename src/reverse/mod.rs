//! Solving with the caller's own products, where there are no arrays of entries to hand over.
//!
//! A [`Solver`] is stepped by its caller, and asks for a block of products at each step. [`solve`]
//! runs that loop on an [`Operator`]. Probing recovers a sparse operator from a few hundred
//! products, and it is then solved as a [`Matrix`](crate::Matrix); any other runs matrix-free.
//! Either way the result has the guarantee of [`crate::solve`], judged by the caller's products.
//!
//! ```
//! use hier_eig::Options;
//! use hier_eig::reverse::{OperatorProblem, Solver, Step};
//!
//! let n = 1000;
//! let mut solver = Solver::new(OperatorProblem::smallest(n, 10), &Options::default())?;
//! let solution = loop {
//!     match solver.step()? {
//!         Step::Apply(mut request) => {
//!             for (x, y) in request.columns() {
//!                 for i in 0..n {
//!                     let before = if i > 0 { x[i - 1] } else { 0.0 };
//!                     y[i] = 2.0 * x[i] - before - x.get(i + 1).unwrap_or(&0.0);
//!                 }
//!             }
//!         }
//!         Step::Done(solution) => break solution,
//!         _ => {}
//!     }
//! };
//! let lowest = 2.0 - 2.0 * (std::f64::consts::PI / 1001.0).cos();
//! assert!((solution.eigenvalues[0] - lowest).abs() < 1e-12);
//! # Ok::<(), hier_eig::Error>(())
//! ```

pub(crate) mod drop_in;
mod drop_in_job;
mod drop_in_pipeline;
mod exchange;
mod handle;

pub use crate::driver::matrix_free::problem::{OperatorProblem, Pattern};
pub use crate::operator::channel::Operation;
pub(crate) use handle::finish;
pub use handle::{Operator, Request, Solver, Step, solve};
