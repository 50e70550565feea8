//! One step of iterative refinement for the few pairs that rounding in a factor has left short of
//! the tolerance: a Newton step from the true residual (Dongarra, Moler and Wilkinson 1983).

use std::iter::repeat;

use faer::Mat;

use super::subspace_iteration::{AIM, SubspaceIteration};
use crate::api::error::Result;
use crate::convergence::Residual;
use crate::kernels::block::Block;
use crate::kernels::simd::LANES;
use crate::kernels::tall;
use crate::operator::{Operator, Pairs, apply};

/// The most that is taken from another pair. More would not be a first-order change.
const MAX_MIXED: f64 = 1e-7;

/// Outside the wanted pairs such an error is rough, so an `inverse` at any shift near them removes
/// it. Along each of them it follows from the residual and the gap, with no Rayleigh-Ritz step.
///
/// The step has the length that leaves the least residual. That is 1 unless the rough modes have small
/// eigenvalues, as in buckling. A pair that this does not improve stays as it was.
pub(crate) async fn iterative_refinement(
    refinement: &SubspaceIteration<'_>,
    inverse: &dyn Operator,
    pairs: &mut Pairs,
    measures: &[Residual],
) -> Result<()> {
    let SubspaceIteration { pencil, convergence, deflated, wanted, .. } = *refinement;
    let (space, panels) = (pencil.space, wanted.min(pairs.len()).div_ceil(LANES));
    let (mut residual, mut change, mut workspace) = (space.empty(), space.empty(), space.empty());
    let mut image = space.empty();
    let failing: Vec<usize> = (0..measures.len()).filter(|&j| measures[j].ratio > AIM).collect();
    for columns in failing.chunks(LANES) {
        let mut x =
            Block::from_fn(space.rows, columns.len(), |i, j| pairs.vectors.get(i, columns[j]))?;
        let mut values: Vec<f64> = columns.iter().map(|&j| pairs.values[j]).collect();
        pencil.residual(&x, &values, &mut residual, &mut workspace).await?;
        apply(inverse, &residual, &mut change).await?;
        pencil.residual(&change, &values, &mut image, &mut workspace).await?;
        let (along, squares) =
            (space.dots(&image, &residual).await?, space.dots(&image, &image).await?);
        let lengths = along.iter().zip(squares).map(|(along, square)| along / square);
        tall::scale_columns(&mut change, lengths.map(|it| if it.is_normal() { it } else { 1.0 }));
        space.deflate(&mut change, deflated, &mut workspace).await?;
        let basis = &pairs.vectors[..panels];
        let present = space.gram(basis, space.weighted(&change, &mut workspace).await?).await?;
        let along = space.gram(basis, &residual).await?;
        let parts = Mat::from_fn(present.nrows(), present.ncols(), |i, j| {
            let mixed = along[(i, j)] / (pairs.values[i] - values[j]);
            let separate = i < wanted && mixed.abs() < MAX_MIXED;
            (if separate { mixed } else { 0.0 }) - present[(i, j)]
        });
        tall::add_product(&mut change, basis, parts.as_ref(), 1.0);
        tall::mix_columns(&mut x, repeat(1.0), &change, repeat(-1.0));

        // The quotient must be the new vector's: penalty rows can swamp that of the old one.
        pencil.residual(&x, &values, &mut residual, &mut workspace).await?;
        let steps = space.dots(&x, &residual).await?;
        values.iter_mut().zip(steps).for_each(|(value, step)| *value += step);
        let weighted = pencil.residual(&x, &values, &mut residual, &mut workspace).await?;
        let after = convergence.measure(&space, &values, [&x, &residual, weighted]).await?;
        let mut places = Mat::zeros(columns.len(), pairs.len());
        for (j, &i) in columns.iter().enumerate() {
            if after[j].ratio < measures[i].ratio {
                (pairs.values[i], places[(j, i)]) = (values[j], 1.0);
            }
        }
        tall::add_product(&mut pairs.vectors, &change, places.as_ref(), -1.0);
    }
    pairs.sort()
}
