//! Which eigenpairs are asked for.

use crate::api::error::{Error, Result};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Wanted {
    Smallest(usize),
    Largest(usize),
    /// So many that are nearest to a target.
    Nearest(usize, f64),
    /// The lowest positive λ of A x = λ G x, with G in the place of M.
    Buckling(usize),
    Below(f64),
    /// All from the first number up to, but without, the second.
    Between(f64, f64),
}

impl Wanted {
    /// The number of pairs, unless the spectrum decides it.
    pub(crate) fn count(self) -> Option<usize> {
        match self {
            Self::Smallest(k) | Self::Largest(k) | Self::Nearest(k, _) | Self::Buckling(k) => {
                Some(k)
            }
            Self::Below(_) | Self::Between(..) => None,
        }
    }

    /// The same request for another number of pairs, if it is for a number.
    pub(crate) fn with_count(self, count: usize) -> Self {
        match self {
            Self::Smallest(_) => Self::Smallest(count),
            Self::Largest(_) => Self::Largest(count),
            Self::Nearest(_, target) => Self::Nearest(count, target),
            Self::Buckling(_) => Self::Buckling(count),
            interval => interval,
        }
    }

    /// Checks it against a problem with so many pairs.
    pub(crate) fn check(self, available: usize) -> Result<()> {
        if let Some(count) = self.count().filter(|count| !(1..=available).contains(count)) {
            return Err(Error::CountOutOfRange { count, available });
        }
        match self {
            Self::Below(bound) if !bound.is_finite() => {
                Err(Error::NotFinite(format!("the bound is {bound}")))
            }
            Self::Nearest(_, target) if !target.is_finite() => {
                Err(Error::NotFinite(format!("the target is {target}")))
            }
            Self::Between(low, high) if low.is_nan() || high.is_nan() => {
                Err(Error::NotFinite(format!("the interval is from {low} to {high}")))
            }
            Self::Between(low, high) if low > high => Err(Error::InvalidArgument(format!(
                "the interval is from {low} to {high}; its low end must come first"
            ))),
            _ => Ok(()),
        }
    }
}
