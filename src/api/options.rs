//! What a caller can choose about a solve.

use super::error::{Error, Result};
use super::memory::usable_memory;
use super::method::Method;
use super::paper_controls::Hierarchy;

/// The settings of a solve. Start from [`Options::default`] and assign to fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Each pair meets ‖Ax − λMx‖₂ ≤ max(tolerance·|λ|·‖Mx‖₂, 100·2⁻⁵²·(‖A‖∞ + |λ|·‖M‖∞)·‖x‖₂),
    /// and the same bound on the equilibrated pencil, which no scaling or penalty can loosen.
    /// From 0, which asks for the attainable accuracy, to below 1; the default is 1e-8.
    pub tolerance: f64,
    /// The method; the default is [`Method::Auto`].
    pub method: Method,
    /// The threads to use; 0, the default, is one for each core. With 1, none is started.
    pub threads: usize,
    /// The seed of all random vectors.
    pub seed: u64,
    /// Prove by inertia that no eigenvalue was skipped, which costs a sparse factorisation.
    pub certify: bool,
    /// Return the eigenvectors; on by default.
    pub vectors: bool,
    /// The bytes that the solve may plan to use. The default is 80% of the machine's memory, or of
    /// the limit of the process's control group if that is lower.
    pub memory_limit: Option<usize>,
    /// A limit on [`Report::iterations`](crate::Report). Without one, a method still ends when
    /// it stalls.
    pub max_iterations: Option<usize>,
    /// The controls of the paper's own decomposition and algorithm; none is set by default.
    pub hierarchy: Hierarchy,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            tolerance: 1e-8,
            method: Method::Auto,
            threads: 0,
            seed: 0,
            certify: false,
            vectors: true,
            memory_limit: None,
            max_iterations: None,
            hierarchy: Hierarchy::default(),
        }
    }
}

/// More threads than any machine has cores is a mistake, and would exhaust the system.
const MOST_THREADS: usize = 4096;

/// The share of the usable memory that a solve plans for by default.
const MEMORY_SHARE: f64 = 0.8;

impl Options {
    /// The bytes that a solve may plan to use.
    pub(crate) fn memory(&self) -> f64 {
        self.memory_limit
            .map_or_else(|| MEMORY_SHARE * usable_memory() as f64, |limit| limit as f64)
    }

    /// Checks that each setting is in its range, as a solve does first.
    pub fn validate(&self) -> Result<()> {
        let refuse = |message: String| Err(Error::InvalidArgument(message));
        if !(0.0..1.0).contains(&self.tolerance) {
            return refuse(format!(
                "tolerance = {} must be at least 0 and below 1",
                self.tolerance
            ));
        }
        if self.threads > MOST_THREADS {
            return refuse(format!("threads = {} must be at most {MOST_THREADS}", self.threads));
        }
        if self.max_iterations == Some(0) {
            return refuse("max_iterations = 0 must be at least 1".into());
        }
        self.hierarchy.validate()
    }
}
