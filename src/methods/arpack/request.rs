//! What ARPACK's arguments ask for.

use std::mem::replace;

/// Which eigenvalues θ of OP are wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Which {
    /// The algebraically largest.
    Largest,
    /// The algebraically smallest.
    Smallest,
    /// The largest in magnitude.
    LargestMagnitude,
    /// The smallest in magnitude.
    SmallestMagnitude,
    /// Half from each end, and the odd one from the top.
    BothEnds,
}

impl Which {
    /// The indices of `values`, the most wanted first, and of equal ones the earlier.
    pub(super) fn rank(self, values: &[f64]) -> Vec<usize> {
        let sorted = |key: fn(f64) -> f64| {
            let mut order: Vec<usize> = (0..values.len()).collect();
            order.sort_by(|&i, &j| key(values[i]).total_cmp(&key(values[j])));
            order
        };
        match self {
            Self::Largest => sorted(|value| -value),
            Self::Smallest => sorted(|value| value),
            Self::LargestMagnitude => sorted(|value| -value.abs()),
            Self::SmallestMagnitude => sorted(f64::abs),
            Self::BothEnds => {
                let mut parameters =
                    [Self::Largest, Self::Smallest].map(|end| end.rank(values).into_iter());
                let mut taken = vec![false; values.len()];
                (0..values.len())
                    .filter_map(|place| {
                        parameters[place % 2].find(|&j| !replace(&mut taken[j], true))
                    })
                    .collect()
            }
        }
    }
}

/// The settings of one solve.
#[derive(Clone, Copy, Debug)]
pub struct Parameters {
    /// The part of the spectrum.
    pub which: Which,
    /// The pairs wanted.
    pub count: usize,
    /// A pair has converged when its residual in the B norm is below this times |θ|.
    pub tolerance: f64,
    /// The rounding unit of the caller's arithmetic.
    pub epsilon: f64,
    /// The basis that the caller planned for. It is larger than `count`.
    pub basis: usize,
    /// The Lanczos steps allowed.
    pub steps: usize,
    /// Keep to one column and to that basis, so that `steps` bounds the effort as it does in ARPACK.
    pub frugal: bool,
    /// Whether B is the caller's [`Operation::Mass`], or else the identity.
    pub weighted: bool,
    /// Whether OP contains a shifted inverse. Its null space is then that of B, and unwanted.
    pub inverted: bool,
    /// For such an OP, the θ of an infinite λ: 0 in mode 3, and 1 in modes 4 and 5.
    pub infinity: f64,
}
