//! What success means, and the tests of it that every method must pass.

pub(crate) mod inertia;
pub(crate) mod search;
#[cfg(test)]
mod tests;

use faer::Mat;

use crate::api::error::{Error, Result};
use crate::api::solution::Check;
use crate::kernels::block::Block;
use crate::kernels::simd::LANES;
use crate::kernels::{dense, tall};
use crate::operator::{Pairs, Space};

/// A tenth of the promised 1e-10, so that the caller's own rounding cannot break the promise.
const ORTHOGONALITY: f64 = 1e-11;
/// Makes the first `count` vectors orthonormal to the promised accuracy, each against the lower
/// ones. Fails if they are not close to independent.
pub(crate) async fn ensure_orthonormal(
    space: &Space<'_>,
    pairs: &mut Pairs,
    count: usize,
) -> Result<()> {
    let (count, all) = (count.min(pairs.len()), pairs.len());
    for _ in 0..3 {
        let x = &pairs.vectors[..count.div_ceil(LANES)];
        let gram = space.project(space.mass, x, 0, &mut space.empty()).await?;
        let gram = gram.submatrix(0, 0, count, count);
        let error = |i: usize, j: usize| gram[(i, j)] - f64::from(i == j);
        let column = |j: usize| (0..count).map(|i| error(i, j).powi(2)).sum::<f64>();
        if (0..count).all(|j| (0..=j).all(|i| error(i, j).abs() <= ORTHOGONALITY)) {
            return Ok(());
        }
        // To first order the inverse Cholesky factor is I less the upper half of the error. Most
        // of that is negligible, and what is left out then is at most 3·‖column‖².
        let first_order = (0..count).all(|j| 3.0 * column(j) <= ORTHOGONALITY);
        let exact = if first_order {
            None
        } else {
            Some(dense::inverse_cholesky(gram)?.ok_or_else(dependent)?)
        };
        let correction = Mat::from_fn(all, all, |i, j| match &exact {
            _ if i > j || j >= count => f64::from(i == j),
            Some(exact) => exact[(i, j)],
            None if i == j => 1.0 - 0.5 * error(i, j),
            None if error(i, j).abs() > ORTHOGONALITY => -error(i, j),
            None => 0.0,
        });
        tall::rotate(&mut pairs.vectors, correction.as_ref())?;
        if first_order {
            return Ok(());
        }
    }
    Err(dependent())
}

fn dependent() -> Error {
    Error::Internal("the computed vectors are linearly dependent".into())
}

/// The outcome of a check for skipped eigenvalues.
pub(crate) enum Verdict {
    Complete(Check),
    /// Something is missing; the block, which may be empty, points towards it.
    Missing(Block),
    /// No answer, and why.
    Undecided(String),
}

/// Where a result ends.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cutoff {
    /// The last wanted eigenvalue.
    pub(crate) last: f64,
    /// Its [`Residual::margin`].
    pub(crate) margin: f64,
    /// The Ritz value after it, which is not below the next eigenvalue.
    pub(crate) next: Option<f64>,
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
