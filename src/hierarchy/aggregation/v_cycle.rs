//! A V-cycle for A − σM on the coarse levels.

use std::sync::Arc;

use faer::Mat;

use super::{COARSEST, Coarse};
use crate::api::error::Result;
use crate::distributed::HaloExchange;
use crate::kernels::block::{Block, cols};
use crate::kernels::buffer::Buffer;
use crate::kernels::csr::Csr;
use crate::kernels::low_rank::LowRank;
use crate::kernels::simd::{LANES, Lanes};
use crate::kernels::sparse::{Product, multiply_lines};
use crate::kernels::{dense, precision, tall};

/// Times the inverse absolute row sums; anything below 2 converges.
const SMOOTHING: f64 = 1.7;
/// Where Jacobi alone damps the block's modes by this much, coarser levels add nothing.
const WELL_SMOOTHED: f64 = 0.3;

/// No row is smoothed as if it were softer than this share of the block's reach. That matters only
/// while the shift is not yet below the spectrum.
pub(super) const SAFE_STIFFNESS: f64 = 0.1;

pub(super) fn narrowed<L: Lanes>(matrix: &Csr) -> Result<Csr<L::Scalar>> {
    matrix.map(|_, _, value| L::narrow(value))
}

/// A − σM, with the inverses of its absolute row sums.
pub(super) struct Shifted {
    pub(super) matrix: Csr,
    pub(super) weights: Vec<f64>,
}

impl Shifted {
    pub(super) fn new(a: &Csr, mass: Option<&Csr>, shift: f64) -> Result<Self> {
        let matrix = match mass {
            Some(mass) => a.add_scaled(-shift, mass)?,
            None => a.map(|i, j, value| if i == j { value - shift } else { value })?,
        };
        // Any positive scaling gives a bound; this one makes it independent of how rows are scaled.
        let roots: Vec<f64> =
            (0..a.rows()).map(|i| mass.map_or(1.0, |mass| mass.get(i, i).sqrt())).collect();
        let sum = |i: usize| {
            roots[i] * matrix.entries(i).map(|(j, value)| value.abs() / roots[j]).sum::<f64>()
        };
        let weights = (0..a.rows()).map(|i| sum(i).recip()).collect();
        Ok(Self { matrix, weights })
    }

    /// Limits the weights to what a row of stiffness `least` would have, and returns the largest
    /// response that is left.
    pub(super) fn cap(&mut self, mass: Option<&Csr>, least: f64) -> f64 {
        let mut largest: f64 = 0.0;
        for (i, weight) in self.weights.iter_mut().enumerate() {
            let inertia = mass.map_or(1.0, |mass| mass.get(i, i));
            *weight = weight.min((least * inertia).recip());
            largest = largest.max(*weight * inertia);
        }
        largest
    }

    /// The mean absolute row sum, in units of the eigenvalues. Wanted modes may live anywhere.
    pub(super) fn stiffness(&self, mass: Option<&Csr>, exchange: &HaloExchange) -> Result<f64> {
        let weights = &self.weights[..exchange.rows(&self.matrix)];
        let inertia = mass.map_or(weights.len() as f64, |mass| exchange.values(mass).iter().sum());
        let [stiffness, inertia] =
            exchange.total([weights.iter().map(|w| w.recip()).sum(), inertia])?;
        Ok(stiffness / inertia)
    }
}

/// One level of the cycle, and through `below` all coarser ones.
pub(super) struct Cycle<L: Lanes> {
    /// A − σM, or its inverse.
    matrix: Arc<Csr<L::Scalar>>,
    inverted: bool,
    weights: Arc<Vec<L::Scalar>>,
    below: Option<Box<Transfer<L>>>,
    pub(super) exchange: HaloExchange,
    pub(super) rhs: Buffer<L>,
    pub(super) result: Buffer<L>,
    spare: Buffer<L>,
}

struct Transfer<L: Lanes> {
    psi: Arc<Csr<L::Scalar>>,
    restriction: Arc<Csr<L::Scalar>>,
    cycle: Cycle<L>,
}

impl<L: Lanes> Cycle<L> {
    /// For the first of `levels`.
    pub(super) fn new(levels: &[Coarse], shift: f64, reach: f64) -> Result<Self> {
        let (level, n) = (&levels[0], levels[0].a.rows());
        let mut shifted = Shifted::new(&level.a, Some(&level.mass), shift)?;
        let last = reach > WELL_SMOOTHED * shifted.stiffness(Some(&level.mass), &level.exchange)?
            || levels.len() == 1;
        shifted.cap(Some(&level.mass), SAFE_STIFFNESS * reach);
        let inverse = if level.exchange.dimension(&level.a) <= COARSEST {
            inverse(&shifted.matrix)?
        } else {
            None
        };
        let weights = if inverse.is_some() { &[][..] } else { &shifted.weights };
        let below = match levels.get(1).filter(|_| !last) {
            Some(next) => Some(Box::new(Transfer {
                psi: narrowed::<L>(&next.psi)?.into(),
                restriction: narrowed::<L>(&next.psi.transpose()?)?.into(),
                cycle: Self::new(&levels[1..], shift, reach)?,
            })),
            None => None,
        };
        Ok(Self {
            matrix: narrowed::<L>(inverse.as_ref().unwrap_or(&shifted.matrix))?.into(),
            inverted: inverse.is_some(),
            weights: Arc::new(weights.iter().map(|weight| L::narrow(SMOOTHING * weight)).collect()),
            below,
            exchange: level.exchange.clone(),
            rhs: Buffer::zeroed(n)?,
            result: Buffer::zeroed(n)?,
            spare: Buffer::zeroed(n)?,
        })
    }

    /// The same cycle with work space of its own.
    pub(super) fn twin(&self) -> Result<Self> {
        let below = self.below.as_deref().map(|Transfer { psi, restriction, cycle }| {
            let (psi, restriction) = (psi.clone(), restriction.clone());
            cycle.twin().map(|cycle| Box::new(Transfer { psi, restriction, cycle }))
        });
        let buffer = || Buffer::zeroed(self.rhs.len());
        Ok(Self {
            matrix: self.matrix.clone(),
            inverted: self.inverted,
            weights: self.weights.clone(),
            below: below.transpose()?,
            exchange: self.exchange.clone(),
            rhs: buffer()?,
            result: buffer()?,
            spare: buffer()?,
        })
    }

    /// Z such that C − Z·Zᵀ is the cycle C for A − σM + lift·MXXᵀM, given Y = ΨᵀMX. By Woodbury's
    /// identity Z·Zᵀ = CY·(I/lift + YᵀCY)⁻¹·YᵀC.
    pub(super) fn suppression(&mut self, y: &Block, lift: f64) -> Result<Option<LowRank<L>>> {
        let count = y.cols();
        let mut z = Block::zeros(y.rows(), count)?;
        let (per_line, ones) = (L::COUNT / LANES, [1.0; 2 * LANES]);
        self.exchange.agree()?;
        for (y, z) in y.chunks(per_line).zip(z.chunks_mut(per_line)) {
            precision::narrow(y, &ones[..cols(y)], &mut self.rhs);
            self.run()?;
            precision::widen(&self.result, &self.rhs, &ones[..cols(y)], 0.0, z);
        }
        let gram = tall::upper_gram(y, &z);
        let mut gram: Vec<f64> = (0..count).flat_map(|j| gram.col_as_slice(j)).copied().collect();
        self.exchange.add(&mut gram)?;
        let capacitance =
            Mat::from_fn(count, count, |i, j| gram[i + j * count] + f64::from(i == j) / lift);
        let Some(root) = dense::inverse_cholesky(capacitance.as_ref())? else { return Ok(None) };
        tall::rotate(&mut z, root.as_ref())?;
        LowRank::new(&z).map(Some)
    }

    /// From `rhs` to `result`, whose ghosts are left unset.
    pub(super) fn run(&mut self) -> Result<()> {
        let (rhs, weights, n) = (&self.rhs[..], &self.weights[..], self.rhs.len());
        if self.inverted {
            multiply_lines(&self.matrix, rhs, &mut self.result);
            return Ok(());
        }
        update_rows!(&mut self.spare, n, |simd, i, _| L::splat(weights[i]).mul(simd, rhs[i]));
        self.exchange.share(&mut self.spare)?;
        if let Some(below) = &mut self.below {
            let own = below.psi.rows();
            let product = Product::new(&self.matrix, &self.spare);
            update_rows!(&mut self.result, product.work(), |simd, i, _| rhs[i]
                .sub(simd, product.row(simd, i)));
            multiply_lines(&below.restriction, &self.result[..own], &mut below.cycle.rhs);
            below.cycle.exchange.collect(&self.exchange, &mut below.cycle.rhs)?;
            below.cycle.run()?;
            below.cycle.exchange.share(&mut below.cycle.result)?;
            let correction = Product::new(&below.psi, &below.cycle.result);
            update_rows!(&mut self.spare[..own], correction.work(), |simd, i, old| old
                .add(simd, correction.row(simd, i)));
            self.exchange.share(&mut self.spare)?;
        }
        let (guess, product) = (&self.spare[..], Product::new(&self.matrix, &self.spare));
        update_rows!(&mut self.result, product.work(), |simd, i, _| {
            L::splat(weights[i]).mul_add(simd, rhs[i].sub(simd, product.row(simd, i)), guess[i])
        });
        Ok(())
    }
}

/// The inverse with every entry stored, if the matrix is positive definite.
fn inverse(matrix: &Csr) -> Result<Option<Csr>> {
    let n = matrix.rows();
    let Some(root) = dense::inverse_cholesky(Mat::from_fn(n, n, |i, j| matrix.get(i, j)).as_ref())?
    else {
        return Ok(None);
    };
    let inverse = dense::multiply(root.as_ref(), root.transpose());
    Csr::from_rows(n, n, n * n, |i, row| row.extend((0..n).map(|j| (j as u32, inverse[(j, i)]))))
        .map(Some)
}
