//! One correction of the few pairs that rounding in a factor has left short of the tolerance.

use faer::Mat;

use super::{AIM, Refinement};
use crate::error::Result;
use crate::kernels::block::Block;
use crate::kernels::simd::LANES;
use crate::kernels::tall;
use crate::operator::{Operator, Pairs, apply};
use crate::verify::Measure;

/// The most that is taken from another pair. More would not be a first-order change.
const MOST_MIXED: f64 = 1e-7;

/// Outside the wanted pairs such an error is rough, so an `inverse` at any shift near them removes
/// it. Along each of them it follows from the residual and the gap, with no Rayleigh-Ritz step.
pub(crate) async fn touch_up(
    refinement: &Refinement<'_>,
    inverse: &dyn Operator,
    pairs: &mut Pairs,
    measures: &[Measure],
) -> Result<()> {
    let Refinement { pencil, known, wanted, .. } = *refinement;
    let (space, panels) = (pencil.space, wanted.min(pairs.len()).div_ceil(LANES));
    let (mut residual, mut change, mut room) = (space.empty(), space.empty(), space.empty());
    let failing: Vec<usize> = (0..measures.len()).filter(|&j| measures[j].excess > AIM).collect();
    for columns in failing.chunks(LANES) {
        let x = Block::from_fn(space.rows, columns.len(), |i, j| pairs.vectors.get(i, columns[j]))?;
        let values: Vec<f64> = columns.iter().map(|&j| pairs.values[j]).collect();
        pencil.residual(&x, &values, &mut residual, &mut room).await?;
        apply(inverse, &residual, &mut change).await?;
        space.deflate(&mut change, known, &mut room).await?;
        let basis = &pairs.vectors[..panels];
        let held = space.gram(basis, space.weighted(&change, &mut room).await?).await?;
        let along = space.gram(basis, &residual).await?;
        let parts = Mat::from_fn(held.nrows(), held.ncols(), |i, j| {
            let mixed = along[(i, j)] / (pairs.values[i] - values[j]);
            let separate = i < wanted && mixed.abs() < MOST_MIXED;
            (if separate { mixed } else { 0.0 }) - held[(i, j)]
        });
        tall::add_product(&mut change, basis, parts.as_ref(), 1.0);
        columns.iter().enumerate().for_each(|(j, &i)| pairs.values[i] += along[(i, j)]);
        let places = Mat::from_fn(columns.len(), pairs.len(), |i, j| f64::from(columns[i] == j));
        tall::add_product(&mut pairs.vectors, &change, places.as_ref(), -1.0);
    }
    Ok(())
}
