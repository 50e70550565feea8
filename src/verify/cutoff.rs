//! Where a result ends, and what a check says about the eigenvalues up to there.

use crate::api::error::Result;
use crate::api::solution::Check;
use crate::kernels::block::Block;
use crate::operator::Pairs;

/// The order in which eigenvalues are wanted. Cutoffs and levels are values of its key.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Target {
    Lowest,
    Nearest(f64),
}

impl Target {
    pub(crate) fn key(self, value: f64) -> f64 {
        match self {
            Self::Lowest => value,
            Self::Nearest(target) => (value - target).abs(),
        }
    }

    /// The indices of `values`, the most wanted first.
    pub(crate) fn rank(self, values: &[f64]) -> Vec<usize> {
        let mut order: Vec<usize> = (0..values.len()).collect();
        order.sort_by(|&i, &j| self.key(values[i]).total_cmp(&self.key(values[j])));
        order
    }

    pub(crate) fn sort(self, pairs: &mut Pairs) -> Result<()> {
        pairs.select(&self.rank(&pairs.values))
    }
}

/// The outcome of a check for skipped eigenvalues.
pub(crate) enum Verdict {
    Complete(Proof),
    /// Something is missing; the block, which may be empty, points towards it.
    Missing(Block),
    /// No answer, and why.
    Undecided(String),
}

/// No eigenvalue whose key is below `level` is missing.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Proof {
    pub(crate) check: Check,
    pub(crate) level: f64,
}

impl Proof {
    pub(crate) const FULL_SPECTRUM: Self =
        Self { check: Check::FullSpectrum, level: f64::INFINITY };
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Cutoff {
    pub(crate) target: Target,
    /// The key of the last wanted eigenvalue.
    pub(crate) last: f64,
    /// Eigenvalues closer to it than this cannot be told from it.
    pub(crate) margin: f64,
    /// The key of the Ritz value after it, which is not below that of the next eigenvalue.
    pub(crate) next: Option<f64>,
    /// The most that a relative change of ε in the entries moves a wanted eigenvalue near it.
    pub(crate) rounding: f64,
}

impl Cutoff {
    pub(crate) fn cuts_cluster(&self) -> bool {
        self.next.is_some_and(|next| next <= self.last + 2.0 * self.margin)
    }

    /// No eigenvalue below this may be missing. Unless a cluster is known to be cut, it lies above
    /// the last eigenvalue, so that a check also shows that none is.
    pub(crate) fn level(&self) -> f64 {
        self.last + if self.cuts_cluster() { -self.margin } else { self.margin }
    }
}
