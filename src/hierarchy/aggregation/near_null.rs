//! The near-null space: vectors of low energy, which every level must be able to represent.
//!
//! A system has the caller's, or else its [translations](super::translations). Test vectors add to
//! them what an aggregate lacks: Ritz vectors if there are any yet, or else the result of relaxation
//! on A·z = 0, as in adaptive smoothed aggregation (Brezina and others 2004).

use super::corners::{self, Corners};
use super::{LowModes, translations};
use crate::api::error::Result;
use crate::distributed::Layout;
use crate::hierarchy::levels::Levels;
use crate::iterations::chebyshev::recurrence::Interval;
use crate::kernels::block::Block;
use crate::kernels::csr::Csr;
use crate::kernels::nodes::Nodes;
use crate::kernels::random::Random;
use crate::kernels::simd::{LANES, Lanes, Line};
use crate::kernels::sparse::Product;
use crate::kernels::threads;

/// A matrix whose positive off-diagonal entries sum to less than this share of its negative ones
/// behaves like a Laplacian.
const LAPLACIAN_LIKE: f64 = 0.25;
/// Symmetric Gauss-Seidel sweeps: enough to feel a scaling, a wall or a well from an aggregate away.
const SWEEPS: usize = 3;
/// An indefinite row would let the vector run away, so its diagonal counts as at least this share
/// of its couplings, and the entries stay in a range whose squares are finite.
const LEAST_DIAGONAL: f64 = 0.2;
const RANGE: (f64, f64) = (1e-30, 1e10);
/// Smoothing steps on random vectors: they leave variation only over a few aggregates' length.
const DEGREE: usize = 60;
/// Their polynomial is about cosh of twice this, or 1500, times larger at 0 than on its interval.
const DAMPING: f64 = 4.0;

/// With smoothed random vectors an aggregate has at most as many as a solid has rigid motions.
const MOST_VECTORS: usize = 6;

/// Where the vectors come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    /// One positive vector, for a matrix like a Laplacian.
    Positive,
    /// The first so many are `exact`, and every direction of them counts. The others are test
    /// vectors, whose main directions on an aggregate fill it up to at `most` so many.
    System { exact: usize, most: usize },
}

pub(super) struct NearNull {
    pub(super) source: Source,
    /// On the rows held here, and the positive one on the ghosts too.
    pub(super) vectors: Vec<Vec<f64>>,
}

/// The way down from a system itself.
pub(super) enum First {
    Nodes(Nodes),
    Corners(Corners),
}

impl NearNull {
    /// For a system it also finds what to coarsen first.
    pub(super) fn find(
        level: Levels<'_>,
        modes: LowModes<'_>,
        random: &mut Random,
    ) -> Result<(Self, Option<First>)> {
        let LowModes { origin, near_null: given, constant, tests, .. } = modes;
        let mut given = given.filter(|given| !given.is_empty()).map(columns);
        // Only their span matters, and rotations come in any unit of length.
        for vector in given.iter_mut().flatten() {
            let size =
                level.exchange.largest(vector.iter().fold(0.0, |most, x| x.abs().max(most)))?;
            vector.iter_mut().for_each(|x| *x /= size.max(f64::MIN_POSITIVE));
        }
        if !is_system(level)? && given.as_ref().is_none_or(|given| given.len() == 1) {
            let start = given.as_ref().map_or(constant, |given| &given[0]);
            let entry = |i: usize| start.get(i).map_or(1.0, |x| x.abs().max(RANGE.0));
            let z = positive(level, (0..level.a.rows()).map(entry).collect(), origin)?;
            return Ok((Self { source: Source::Positive, vectors: vec![z] }, None));
        }
        let (nodes, translations) = translations::find(level, constant)?;
        // Levels that are built again do without corners: theirs have missed the low modes.
        let may_be_quadratic =
            translations.len() > 1 && tests.is_none() && level.exchange.halo().is_none();
        let corners =
            if may_be_quadratic { corners::find(level, &nodes, &translations)? } else { None };
        let suffice = given.is_some() || translations.len() > 1;
        let mut vectors = given.unwrap_or(translations);
        let exact = vectors.len();
        let mut most = if suffice { exact } else { MOST_VECTORS };
        match tests {
            Some((tests, more)) => {
                vectors.extend(columns(tests));
                most += more;
            }
            None if suffice => {}
            None => vectors.extend(columns(&smoothed(level, random)?)),
        }
        Ok((
            Self { source: Source::System { exact, most }, vectors },
            Some(corners.map_or(First::Nodes(nodes), First::Corners)),
        ))
    }

    pub(super) fn positive(&self) -> Option<&[f64]> {
        (self.source == Source::Positive).then(|| &self.vectors[0][..])
    }

    /// From the rows that `layout` gives this rank to those that it has of `level`.
    pub(super) fn redistribute(&mut self, level: Levels<'_>, layout: &Layout) -> Result<()> {
        for vector in &mut self.vectors {
            *vector = match level.exchange.halo() {
                Some(halo) => halo.with_ghosts(|i| vector[i])?,
                None => layout.ranks.concatenate(vector)?,
            };
        }
        Ok(())
    }
}

fn columns(block: &Block) -> Vec<Vec<f64>> {
    (0..block.cols()).map(|j| (0..block.rows()).map(|i| block.get(i, j)).collect()).collect()
}

/// Whether the matrix, on all ranks together, is unlike a Laplacian.
pub(crate) fn is_system(level: Levels<'_>) -> Result<bool> {
    Ok(level.exchange.total([unlike_laplacian(level.a)])?[0] > 0.0)
}

/// A sum over the rows, to which each adds more the more its positive entries weigh.
fn unlike_laplacian(a: &Csr) -> f64 {
    let share = |i: usize| {
        let others = a.entries(i).filter(|entry| entry.0 != i);
        let (up, down) = others.fold((0.0, 0.0), |(up, down), (_, value): (_, f64)| {
            (up + value.max(0.0), down - value.min(0.0))
        });
        let all: f64 = up + down;
        if all > 0.0 { (up - LAPLACIAN_LIKE * down) / all } else { 0.0 }
    };
    let parts = threads::shares(a.rows(), a.nnz(), 1);
    threads::map(parts, |rows| rows.map(share).sum::<f64>()).into_iter().sum()
}

/// Gauss-Seidel on (A − origin·M)·z = 0. Positive entries go to the diagonal, so z stays positive.
fn positive(level: Levels<'_>, mut z: Vec<f64>, origin: f64) -> Result<Vec<f64>> {
    let (Levels { a, mass, exchange, .. }, n) = (level, z.len());
    let relax = |z: &mut [f64], i: usize| {
        let mut diagonal = -origin * mass.map_or(1.0, |mass| mass.row(i).1.iter().sum());
        let (mut pull, mut weight) = (0.0, 0.0);
        for (j, value) in a.entries(i) {
            if j == i || value > 0.0 {
                diagonal += value;
            } else {
                (pull, weight) = (pull - value * z[j], weight - value);
            }
        }
        if weight > 0.0 {
            z[i] = (pull / diagonal.max(LEAST_DIAGONAL * weight)).clamp(RANGE.0, RANGE.1);
        }
    };
    exchange.agree()?;
    for _ in 0..SWEEPS {
        (0..n).chain((0..n).rev()).for_each(|i| relax(&mut z, i));
        exchange.share(&mut z)?;
    }
    Ok(z)
}

/// Random vectors under a Chebyshev polynomial in the matrix over its absolute row sums, whose
/// spectrum ends at 1.
fn smoothed(level: Levels<'_>, random: &mut Random) -> Result<Block> {
    let (Levels { a, exchange, .. }, n) = (level, level.a.rows());
    let weights: Vec<f64> =
        (0..n).map(|i| a.absolute_row_sum(i).max(f64::MIN_POSITIVE).recip()).collect();
    let first = exchange.halo().map_or(0, |halo| halo.layout.own().start);
    let (mut current, mut next) =
        (Block::random(n, LANES, first, random)?, Block::zeros(n, LANES)?);
    exchange.agree()?;
    let interval = Interval { low: (DAMPING / DEGREE as f64).powi(2), high: 1.0 };
    for [carry, gain] in interval.coefficients().take(DEGREE) {
        exchange.share(&mut current[0])?;
        let (x, product) = (&current[0][..], Product::new(a, &current[0]));
        update_rows!(&mut next[0], product.work(), |simd, i, previous| {
            let kept = Line::splat(carry).mul_add(simd, x[i].sub(simd, previous), x[i]);
            Line::splat(gain * weights[i]).neg_mul_add(simd, product.row(simd, i), kept)
        });
        std::mem::swap(&mut current, &mut next);
    }
    Ok(current)
}
