//! A method, with what it works on and what was worked out in choosing it.

use std::sync::Arc;

use crate::api::method::Method;
use crate::hierarchy::levels::Levels;
use crate::ldlt::ordering::Ordering;
use crate::methods::gershgorin::Gershgorin;
use crate::methods::shift_invert::cost::Strategy;
use crate::methods::surrogate::Surrogate;
use crate::operator::Operator;
use crate::operator::channel::Columns;
use crate::verify::inertia::Sylvester;

/// Up to this order the dense method is as fast as any.
const TINY: usize = 128;
/// Chebyshev steps on a column after which a method gives up, if no other is to follow.
pub(super) const MOST_STEPS: f64 = 30_000.0;

/// Whether a problem of order `n` goes to the dense method, or a factor, whichever was asked for.
pub(crate) fn is_small(n: usize, pairs: usize) -> bool {
    n <= TINY || 4 * pairs >= n
}

pub(crate) enum Choice<'a> {
    Dense(Levels<'a>),
    /// Shift-invert Lanczos for the lowest pairs of a definite pencil.
    Direct(Levels<'a>, Arc<Ordering>, Strategy, Gershgorin),
    /// Shift-invert Lanczos on the factors of a count by inertia.
    Counted(Levels<'a>, &'a Sylvester, Strategy),
    /// Spectrum slicing by bisection, where one shift has failed.
    AcrossGaps(Levels<'a>),
    /// With the Chebyshev steps after which it gives up, as in the next.
    Hierarchical(Levels<'a>, f64),
    Filtered(Levels<'a>, f64),
    /// Lanczos on the caller's solve at this shift.
    SuppliedSolve(&'a dyn Operator, f64),
    FilteredLanczos(&'a dyn Columns),
    /// Around this target.
    FoldedSpectrum(f64),
    JacobiDavidson(Preconditioning<'a>),
}

pub(crate) enum Preconditioning<'a> {
    None,
    Jacobi,
    /// With the steps after which it gives up.
    Multigrid(Levels<'a>, usize),
    Supplied(&'a dyn Operator),
    Surrogate(&'a Surrogate),
}

impl Choice<'_> {
    pub(crate) fn method(&self) -> Method {
        match self {
            Self::Dense(_) => Method::Dense,
            Self::Direct(..)
            | Self::Counted(..)
            | Self::AcrossGaps(_)
            | Self::SuppliedSolve(..) => Method::Direct,
            Self::Hierarchical(..) | Self::JacobiDavidson(Preconditioning::Multigrid(..)) => {
                Method::Hierarchical
            }
            _ => Method::Filtered,
        }
    }
}
