//! Complex eigenvectors from those of the real form, by Gram-Schmidt with column pivoting.
//!
//! 2k orthonormal real vectors span at least k complex dimensions. Of a repeated eigenvalue's, any
//! may be a complex combination of the others, so the independent ones have to be picked.

use nalgebra::Complex;

use super::cutoff::Target;
use crate::api::error::Result;
use crate::convergence::ConvergenceTest;
use crate::kernels::block::Block;
use crate::operator::{Pairs, Space};

/// A vector with less than this left of its square is a combination of those that were picked.
const DEPENDENT: f64 = 1e-6;

/// Entry `row` of the real form of iᵖ·z, given those of z.
pub(crate) fn turned(entry: impl Fn(usize) -> f64, row: usize, power: usize) -> f64 {
    match (power, row % 2) {
        (0, _) => entry(row),
        (_, 0) => -entry(row + 1),
        _ => entry(row - 1),
    }
}

/// Replaces the first `count` pairs by z₁, i·z₁, z₂, i·z₂, …, with each z one of them. Made
/// orthonormal in this order, they keep that form.
pub(crate) async fn pair_up(
    space: &Space<'_>,
    convergence: &ConvergenceTest,
    target: Target,
    pairs: &mut Pairs,
    count: usize,
) -> Result<()> {
    let (rows, count, x) = (space.rows, count.min(pairs.len()), &pairs.vectors);
    let Some(&last) = pairs.values[..count].last() else { return Ok(()) };
    let real = space.project(space.mass, x, 0, &mut space.empty()).await?;
    let times_i = Block::from_fn(rows, count, |i, j| turned(|i| x.get(i, j), i, 1))?;
    let imaginary = space.gram(space.weighted(&times_i, &mut space.empty()).await?, x).await?;
    drop(times_i);

    // The pairs before the last cluster are closed under i, so all of their span is taken first.
    let cutoff = target.key(last) - convergence.margin(last, 0.0);
    let closed = pairs.values[..count].partition_point(|&value| target.key(value) < cutoff);
    let mut left: Vec<f64> = (0..count).map(|j| real[(j, j)]).collect();
    let (mut picked, mut columns) = (Vec::new(), Vec::<Vec<Complex<f64>>>::new());
    while 2 * picked.len() < count {
        let best = |end: usize| (0..end).max_by(|&i, &j| left[i].total_cmp(&left[j]));
        let early = best(closed).filter(|&j| left[j] * count as f64 > 0.5);
        let Some(pivot) = early.or(best(count)).filter(|&j| left[j] > DEPENDENT) else { break };
        let entry = |i: usize| Complex::new(real[(i, pivot)], imaginary[(i, pivot)]);
        let mut column: Vec<_> = (0..count).map(entry).collect();
        for earlier in columns.iter().filter(|earlier| earlier[pivot].norm_sqr() > f64::EPSILON) {
            let factor = earlier[pivot].conj();
            column.iter_mut().zip(earlier).for_each(|(entry, other)| *entry -= other * factor);
        }
        let length = left[pivot].sqrt();
        column.iter_mut().for_each(|entry| *entry /= length);
        left.iter_mut().zip(&column).for_each(|(left, entry)| *left -= entry.norm_sqr());
        picked.push(pivot);
        columns.push(column);
    }
    picked.sort_unstable();
    let whole = 2 * picked.len() == count;
    let twins = picked.iter().flat_map(|&j| [(j, 0), (j, 1)]);
    let sources: Vec<_> =
        twins.chain((count..pairs.len()).filter(|_| whole).map(|j| (j, 0))).collect();
    let entry = |i: usize, j: usize| turned(|i| x.get(i, sources[j].0), i, sources[j].1);
    let vectors = Block::from_fn(rows, sources.len(), entry)?;
    *pairs = Pairs { values: sources.iter().map(|&(j, _)| pairs.values[j]).collect(), vectors };
    Ok(())
}
