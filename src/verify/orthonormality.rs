//! Orthonormality of a result to the promised accuracy, by Cholesky QR.

use faer::Mat;

use crate::api::error::{Error, Result};
use crate::kernels::simd::LANES;
use crate::kernels::{dense, tall};
use crate::operator::{Pairs, Space};

/// A tenth of the promised 1e-10, so that the caller's own rounding cannot break the promise.
const ORTHOGONALITY: f64 = 1e-11;
const PASSES: usize = 3;

/// Makes the first `count` vectors orthonormal to the promised accuracy, each against the lower
/// ones. Fails if they are not close to independent.
pub(crate) async fn ensure_orthonormal(
    space: &Space<'_>,
    pairs: &mut Pairs,
    count: usize,
) -> Result<()> {
    orthonormalize_within(ORTHOGONALITY, space, pairs, count).await
}

/// The same for an M so ill-conditioned that rounding in XᵀMX itself may exceed the promise. The
/// last pass settles for `limit`.
pub(crate) async fn orthonormalize_within(
    limit: f64,
    space: &Space<'_>,
    pairs: &mut Pairs,
    count: usize,
) -> Result<()> {
    let (count, all) = (count.min(pairs.len()), pairs.len());
    for pass in 1..=PASSES {
        let x = &pairs.vectors[..count.div_ceil(LANES)];
        let gram = space.project(space.mass, x, 0, &mut space.empty()).await?;
        let gram = gram.submatrix(0, 0, count, count);
        let error = |i: usize, j: usize| gram[(i, j)] - f64::from(i == j);
        let column = |j: usize| (0..count).map(|i| error(i, j).powi(2)).sum::<f64>();
        let limit = if pass < PASSES { ORTHOGONALITY } else { limit.max(ORTHOGONALITY) };
        if (0..count).all(|j| (0..=j).all(|i| error(i, j).abs() <= limit)) {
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
