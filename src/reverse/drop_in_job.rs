//! What the ARPACK-compatible library asks for, and what it gets back.

use crate::api::error::Result;
use crate::api::options::Options;
use crate::distributed::Layout;
use crate::kernels::buffer::try_vec;
use crate::methods::arpack::Parameters;

/// A solve, as ARPACK's arguments describe it.
pub struct DropInJob {
    /// The rows of OP that are held here.
    pub size: usize,
    /// All rows, if they are distributed over ranks.
    pub layout: Option<Layout>,
    /// What is wanted.
    pub parameters: Parameters,
    /// Whether OP is the matrix itself, with no inverse in it.
    pub plain: bool,
    /// The caller's start vector, which is finite and not zero.
    pub start: Option<Vec<f64>>,
    /// As [`OperatorProblem::probe_products`](super::OperatorProblem::probe_products).
    pub probe_products: Option<usize>,
    /// The threads, the seed and the memory limit; the rest is not read.
    pub options: Options,
}

/// The methods that the library's pipeline may take.
#[derive(Clone, Copy)]
pub(super) enum Methods {
    /// Only those on a matrix that probing has recovered.
    ByEntries,
    Any,
}

/// The converged pairs of OP, in any order.
pub struct DropInResult {
    /// The eigenvalues θ.
    pub values: Vec<f64>,
    /// Their residual norms.
    pub estimates: Vec<f64>,
    /// The vectors, one after another.
    pub vectors: Vec<f64>,
    /// Whether they are all that was wanted.
    pub complete: bool,
    /// Block steps and rounds of refinement.
    pub steps: usize,
    /// How it went, in words.
    pub account: String,
}

impl DropInResult {
    /// With the pairs of another end of the spectrum.
    pub(super) fn joined(mut self, other: Self) -> Self {
        self.values.extend(other.values);
        self.estimates.extend(other.estimates);
        self.vectors.extend(other.vectors);
        let account = if self.complete { other.account } else { self.account };
        let (complete, steps) = (self.complete && other.complete, self.steps + other.steps);
        Self { complete, steps, account, ..self }
    }
}

/// Collects `len` numbers, without aborting if there is no room.
pub fn try_collect(len: usize, numbers: impl Iterator<Item = f64>) -> Result<Vec<f64>> {
    let mut all = try_vec(len)?;
    all.extend(numbers.take(len));
    Ok(all)
}
