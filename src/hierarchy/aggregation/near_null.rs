//! Vectors of low energy, which every level must be able to represent.

use crate::api::error::Result;
use crate::distributed::HaloExchange;
use crate::kernels::block::Block;
use crate::kernels::csr::Csr;
use crate::kernels::random::Random;
use crate::kernels::simd::{LANES, Lanes, Line};
use crate::kernels::sparse::Product;

/// A matrix whose positive off-diagonal entries sum to less than this share of its negative ones
/// behaves like a Laplacian.
const LAPLACIAN_LIKE: f64 = 0.25;
const SWEEPS: usize = 3;
/// Smoothing steps on random vectors: they leave variation only over a few patches' length.
const DEGREE: usize = 60;

pub(super) enum NearNull {
    /// One positive vector, for a matrix like a Laplacian.
    Positive(Vec<f64>),
    /// Eight smooth vectors. On a patch they span what has low energy there, such as rigid motions.
    Smooth(Block),
}

impl NearNull {
    pub(super) fn find(
        a: &Csr,
        mass: Option<&Csr>,
        exchange: &HaloExchange,
        origin: f64,
        random: &mut Random,
    ) -> Result<Self> {
        if exchange.total([unlike_laplacian(a)])?[0] <= 0.0 {
            positive(a, mass, exchange, origin).map(Self::Positive)
        } else {
            smooth(a, exchange, random).map(Self::Smooth)
        }
    }
}

pub(crate) fn is_laplacian_like(a: &Csr) -> bool {
    unlike_laplacian(a) <= 0.0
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
    (0..a.rows()).map(share).sum()
}

/// Gauss-Seidel from the constant vector, which finds scalings, walls and potentials. Positive
/// entries go to the diagonal, so the result stays positive.
fn positive(a: &Csr, mass: Option<&Csr>, exchange: &HaloExchange, origin: f64) -> Result<Vec<f64>> {
    let n = a.rows();
    let mut z = vec![1.0; n];
    let relax = |z: &mut [f64], i: usize| {
        let mut diagonal = if origin == 0.0 {
            0.0
        } else {
            -origin * mass.map_or(1.0, |mass| mass.row(i).1.iter().sum())
        };
        let (mut pull, mut weight) = (0.0, 0.0);
        for (j, value) in a.entries(i) {
            if j == i || value > 0.0 {
                diagonal += value;
            } else {
                (pull, weight) = (pull - value * z[j], weight - value);
            }
        }
        // An indefinite row would let the vector run away.
        if weight > 0.0 {
            z[i] = (pull / diagonal.max(0.2 * weight)).clamp(1e-30, 1e10);
        }
    };
    exchange.agree()?;
    for _ in 0..SWEEPS {
        (0..n).chain((0..n).rev()).for_each(|i| relax(&mut z, i));
        exchange.share(&mut z)?;
    }
    Ok(z)
}

/// Random vectors under a Chebyshev polynomial in the matrix scaled by its absolute row sums.
fn smooth(a: &Csr, exchange: &HaloExchange, random: &mut Random) -> Result<Block> {
    let n = a.rows();
    let weights: Vec<f64> =
        (0..n).map(|i| a.absolute_row_sum(i).max(f64::MIN_POSITIVE).recip()).collect();
    let first = exchange.halo().map_or(0, |halo| halo.layout.own().start);
    let (mut current, mut next) =
        (Block::random(n, LANES, first, random)?, Block::zeros(n, LANES)?);
    exchange.agree()?;
    exchange.share(&mut current[0])?;
    // The damped interval is [low, 1], and the polynomial is about 1e3 times larger at 0.
    let low = (4.0 / DEGREE as f64).powi(2);
    let (centre, radius) = (0.5 * (1.0 + low), 0.5 * (1.0 - low));
    for step in 0..DEGREE {
        let (x, factor) = (&current[0][..], if step == 0 { 1.0 } else { 2.0 } / radius);
        let product = Product::new(a, x);
        update_rows!(&mut next[0], product.work(), |simd, i, previous| {
            let own = Line::splat(factor * centre).mul(simd, x[i]).sub(simd, previous);
            Line::splat(factor * weights[i]).neg_mul_add(simd, product.row(simd, i), own)
        });
        std::mem::swap(&mut current, &mut next);
        exchange.share(&mut current[0])?;
    }
    Ok(current)
}
