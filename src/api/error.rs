//! Why a call did not succeed.

use super::solution::Solution;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call did not succeed. Each message names the argument or entry at fault.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The arrays do not describe a square sparse matrix.
    #[error("malformed matrix: {0}")]
    MalformedMatrix(String),
    /// Two mirrored entries differ by more than rounding.
    #[error("the matrix is not symmetric: {0}")]
    NotSymmetric(String),
    /// An entry or a product is NaN or infinite.
    #[error("not a finite number: {0}")]
    NotFinite(String),
    /// The number of pairs asked for is zero, or more than the problem has.
    #[error("k = {count} is out of range: it must be from 1 to {available}")]
    #[non_exhaustive]
    CountOutOfRange {
        /// The number asked for.
        count: usize,
        /// The order of the matrix, less any deflated vectors.
        available: usize,
    },
    /// An option or argument is outside its range, or does not fit the others.
    #[error("invalid argument: {0}")]
    InvalidArgument(String),
    /// The mass matrix is indefinite, or singular where that cannot be allowed.
    #[error("the mass matrix M is not positive definite: {0}")]
    MassNotPositiveDefinite(String),
    /// The system, or [`Options::memory_limit`](crate::Options), leaves too little memory.
    #[error("out of memory: {0}")]
    OutOfMemory(String),
    /// The solve ended short of the full guarantee. The pairs that converged are kept.
    #[error("{message}")]
    #[non_exhaustive]
    Incomplete {
        /// What is missing.
        shortfall: Shortfall,
        /// The details.
        message: String,
        /// Pairs that meet the tolerance. Lower eigenvalues may be missing between them.
        partial: Box<Solution>,
    },
    /// A step of a [`reverse::Solver`](crate::reverse::Solver) came when it should not have.
    #[error("call out of order: {0}")]
    OutOfOrder(String),
    /// A fault in this library.
    #[error("internal error: {0}")]
    Internal(String),
}

/// What an [`Error::Incomplete`] lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shortfall {
    /// Some pairs do not meet the tolerance: the method stalled or reached the iteration limit.
    NotConverged,
    /// The progress callback asked to stop.
    Cancelled,
    /// Every pair meets the tolerance, but the check for skipped eigenvalues reached no verdict.
    NotCertified,
}

impl Error {
    /// The pairs that converged before the solve ended, if it got that far.
    pub fn partial(&self) -> Option<&Solution> {
        match self {
            Self::Incomplete { partial, .. } => Some(partial),
            _ => None,
        }
    }
}

/// A solution, or the error that carries a partial one.
pub(crate) fn concluded(
    solution: Solution,
    shortfall: Option<(Shortfall, String)>,
) -> Result<Solution> {
    match shortfall {
        None => Ok(solution),
        Some((shortfall, message)) => {
            Err(Error::Incomplete { shortfall, message, partial: Box::new(solution) })
        }
    }
}

/// The reverse of [`concluded`]: an error remains only if it has no partial solution.
pub(crate) fn opened(result: Result<Solution>) -> Result<(Solution, Option<(Shortfall, String)>)> {
    match result {
        Err(Error::Incomplete { shortfall, message, partial }) => {
            Ok((*partial, Some((shortfall, message))))
        }
        other => other.map(|solution| (solution, None)),
    }
}

/// Runs `work`, and turns a panic inside it into [`Error::Internal`].
pub(crate) fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        let text = payload.downcast_ref::<&str>().map(|text| text.to_string());
        let text = text.or_else(|| payload.downcast_ref::<String>().cloned());
        Err(Error::Internal(text.unwrap_or_else(|| "a panic without a message".into())))
    })
}
