//! The ends of the spectrum of a preconditioned matrix, from a few Lanczos coefficients.

use faer::Mat;

use crate::api::error::{Error, Result};
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
use crate::kernels::{dense, tall};
use crate::operator::{Pencil, Precondition};

const STEPS: usize = 12;

/// Estimates: `low` is from above, and `high` has a margin for what the steps did not resolve.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    pub(crate) low: f64,
    pub(crate) high: f64,
}

/// For B·(A − shift·M), from eight independent three-term recurrences.
pub(crate) async fn bounds(
    pencil: &Pencil<'_>,
    shift: f64,
    b: &mut dyn Precondition,
    random: &mut Random,
) -> Result<Bounds> {
    let space = pencil.space;
    let (mut current, mut previous) =
        (space.random(LANES, random)?, Block::zeros(space.rows, LANES)?);
    let (mut smoothed, mut next, mut workspace) =
        (Block::zeros(space.rows, LANES)?, space.empty(), space.empty());
    // The vectors are not normalised; `squares` are their B-norms squared.
    let (mut diagonals, mut squares): (Vec<Vec<f64>>, Vec<Vec<f64>>) = (Vec::new(), Vec::new());
    for step in 0..=STEPS {
        b.precondition(&current, &mut smoothed).await?;
        let square = space.dots(&current, &smoothed).await?;
        let ratio: Vec<f64> =
            (0..LANES).map(|j| squares.last().map_or(0.0, |last| square[j] / last[j])).collect();
        let broke_down = |j: usize| {
            !square[j].is_normal()
                || diagonals.last().is_some_and(|last| ratio[j] < 1e-10 * last[j] * last[j])
        };
        let done = step == STEPS || (0..LANES).any(broke_down);
        squares.push(square.clone());
        if done {
            break;
        }
        pencil.residual(&smoothed, &[shift; LANES], &mut next, &mut workspace).await?;
        let diagonal: Vec<f64> = space
            .dots(&smoothed, &next)
            .await?
            .iter()
            .zip(&square)
            .map(|(energy, square)| energy / square)
            .collect();
        tall::mix_columns(
            &mut next,
            std::iter::repeat(1.0),
            &current,
            diagonal.iter().map(|value| -value),
        );
        tall::mix_columns(
            &mut previous,
            ratio.iter().map(|value| -value),
            &next,
            std::iter::repeat(1.0),
        );
        std::mem::swap(&mut current, &mut previous);
        diagonals.push(diagonal);
    }

    let size = diagonals.len();
    if size == 0 {
        return Err(Error::NotFinite("the preconditioner gave no usable vector".into()));
    }
    let mut found = Bounds { low: f64::INFINITY, high: 0.0 };
    for lane in 0..LANES {
        let coupling = |i: usize| (squares[i + 1][lane] / squares[i][lane]).max(0.0).sqrt();
        let entry = |i: usize, j: usize| {
            if i == j {
                diagonals[i][lane]
            } else if j == i + 1 {
                coupling(i)
            } else {
                0.0
            }
        };
        let (values, vectors) = dense::eigen(Mat::from_fn(size, size, entry).as_ref())?;
        let unresolved = coupling(size - 1) * vectors[(size - 1, size - 1)].abs();
        found.low = found.low.min(values[0]);
        found.high = found.high.max(1.02 * values[size - 1] + unresolved);
    }
    found.low = found.low.max(1e-3 * found.high);
    Ok(found)
}
