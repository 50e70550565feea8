//! The eigenpairs that the caller's deflation vectors span.

use super::operators::Operators;
use crate::api::error::{Error, Result};
use crate::convergence::ConvergenceTest;
use crate::iterations::rayleigh_ritz::orthonormal_ritz_pairs;
use crate::kernels::random::Random;
use crate::operator::Pairs;
use crate::problem::Vectors;

/// They may miss the tolerance by this factor: only the part of their residual along a new vector
/// limits that vector's.
const ROUGHEST: f64 = 1e3;

pub(super) async fn pairs(
    operators: Operators<'_>,
    vectors: Option<Vectors<'_>>,
    tolerance: f64,
    random: &mut Random,
) -> Result<Pairs> {
    let (pencil, vectors) = (&operators.pencil, operators.scaling.import(vectors).await?);
    let mut pairs = Pairs { values: Vec::new(), vectors };
    if pairs.vectors.is_empty() {
        return Ok(pairs);
    }
    orthonormal_ritz_pairs(pencil, &[], &mut pairs, random).await?;
    let test = ConvergenceTest::new(tolerance, operators.sizes, pairs.len());
    let measures = test.measure_pairs(pencil, &pairs, pairs.len()).await?;
    match measures.iter().map(|measure| measure.ratio).fold(0.0, f64::max) {
        ratio if ratio <= ROUGHEST => Ok(pairs),
        ratio => Err(Error::InvalidArgument(format!(
            "the deflation vectors are dependent or do not span eigenvectors: a residual is {ratio:.1e} times the tolerance"
        ))),
    }
}
