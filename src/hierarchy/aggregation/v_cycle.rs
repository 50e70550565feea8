//! The multigrid V(1,1)-cycle for A − σM (Briggs, Henson and McCormick, *A Multigrid Tutorial*).

use faer::Mat;

use super::shifted::{Shifted, narrowed};
use crate::api::error::Result;
use crate::distributed::HaloExchange;
use crate::hierarchy::levels::Levels;
use crate::kernels::block::{Block, cols};
use crate::kernels::buffer::Buffer;
use crate::kernels::csr::Csr;
use crate::kernels::low_rank::LowRank;
use crate::kernels::simd::{LANES, Lanes};
use crate::kernels::sparse::{Product, multiply_lines};
use crate::kernels::{dense, precision, tall};

/// A level this small is inverted densely.
pub(super) const COARSEST: usize = 400;
/// Times the inverse absolute row sums; anything below 2 converges.
const SMOOTHING: f64 = 1.7;
/// No row is smoothed as if it were softer than this share of the block's width. That matters only
/// while the shift is not yet below the spectrum.
const SOFTEST: f64 = 0.1;

/// One level of the cycle, and through `below` all coarser ones.
pub(super) struct VCycle<'a, L: Lanes> {
    pub(super) exchange: &'a HaloExchange,
    /// A − σM and the smoother's weights, or its inverse and none.
    matrix: Csr<L::Scalar>,
    weights: Option<Vec<L::Scalar>>,
    below: Option<Box<Transfer<'a, L>>>,
}

struct Transfer<'a, L: Lanes> {
    psi: Csr<L::Scalar>,
    restriction: Csr<L::Scalar>,
    cycle: VCycle<'a, L>,
}

/// What a cycle writes to on one level.
pub(super) struct Vectors<L: Lanes> {
    pub(super) rhs: Buffer<L>,
    pub(super) result: Buffer<L>,
    guess: Buffer<L>,
}

impl<L: Lanes> Vectors<L> {
    pub(super) fn new(rows: usize) -> Result<Self> {
        let buffer = || Buffer::zeroed(rows);
        Ok(Self { rhs: buffer()?, result: buffer()?, guess: buffer()? })
    }
}

impl<'a, L: Lanes> VCycle<'a, L> {
    /// For a block whose values end at about `shift` + `width`.
    pub(super) fn new(level: Levels<'a>, shift: f64, width: f64) -> Result<Self> {
        let (shifted, exchange) = (Shifted::new(level, shift)?, level.exchange);
        if level.dimension() <= COARSEST
            && let Some(inverse) = inverse(&shifted.matrix)?
        {
            return Ok(Self {
                exchange,
                matrix: narrowed::<L>(&inverse)?,
                weights: None,
                below: None,
            });
        }
        let weight = |i: usize| L::narrow(SMOOTHING * shifted.weight(i, SOFTEST * width));
        let weights = Some((0..level.a.rows()).map(weight).collect());
        let below = match level.coarse.first() {
            Some(next) => Some(Box::new(Transfer {
                psi: narrowed::<L>(&next.psi)?,
                restriction: narrowed::<L>(&next.psi.transpose()?)?,
                cycle: Self::new(level.from(1), shift, width)?,
            })),
            None => None,
        };
        Ok(Self { exchange, matrix: narrowed::<L>(&shifted.matrix)?, weights, below })
    }

    /// From `rhs` to `result` in the first of `vectors`. The result's ghosts are left unset.
    pub(super) fn run(&self, vectors: &mut [Vectors<L>]) -> Result<()> {
        let [Vectors { rhs, result, guess }, coarser @ ..] = vectors else { return Ok(()) };
        let (rhs, Some(weights)) = (&rhs[..], self.weights.as_deref()) else {
            multiply_lines(&self.matrix, rhs, result);
            return Ok(());
        };
        update_rows!(guess, rhs.len(), |simd, i, _| L::splat(weights[i]).mul(simd, rhs[i]));
        self.exchange.share(guess)?;
        if let Some(Transfer { psi, restriction, cycle }) = self.below.as_deref() {
            let (own, product) = (psi.rows(), Product::new(&self.matrix, guess));
            update_rows!(result, product.work(), |simd, i, _| rhs[i]
                .sub(simd, product.row(simd, i)));
            multiply_lines(restriction, &result[..own], &mut coarser[0].rhs);
            cycle.exchange.collect(self.exchange, &mut coarser[0].rhs)?;
            cycle.run(coarser)?;
            cycle.exchange.share(&mut coarser[0].result)?;
            let change = Product::new(psi, &coarser[0].result);
            update_rows!(&mut guess[..own], change.work(), |simd, i, old| old
                .add(simd, change.row(simd, i)));
            self.exchange.share(guess)?;
        }
        let (guess, product) = (&guess[..], Product::new(&self.matrix, guess));
        update_rows!(result, product.work(), |simd, i, _| {
            L::splat(weights[i]).mul_add(simd, rhs[i].sub(simd, product.row(simd, i)), guess[i])
        });
        Ok(())
    }

    /// Z such that C − Z·Zᵀ is the cycle C for A − σM + shift·Y·Yᵀ. By Woodbury's identity
    /// Z·Zᵀ = CY·(I/shift + YᵀCY)⁻¹·YᵀC.
    pub(super) fn deflation(
        &self,
        y: &Block,
        shift: f64,
        vectors: &mut [Vectors<L>],
    ) -> Result<Option<LowRank<L>>> {
        let count = y.cols();
        let mut z = Block::zeros(y.rows(), count)?;
        let (per_line, ones) = (L::COUNT / LANES, [1.0; 2 * LANES]);
        self.exchange.agree()?;
        for (y, z) in y.chunks(per_line).zip(z.chunks_mut(per_line)) {
            precision::narrow(y, &ones[..cols(y)], &mut vectors[0].rhs);
            self.run(vectors)?;
            precision::widen(&vectors[0].result, &vectors[0].rhs, &ones[..cols(y)], 0.0, z);
        }
        let gram = tall::upper_gram(y, &z);
        let mut gram: Vec<f64> = (0..count).flat_map(|j| gram.col_as_slice(j)).copied().collect();
        self.exchange.add(&mut gram)?;
        let capacitance =
            Mat::from_fn(count, count, |i, j| gram[i + j * count] + f64::from(i == j) / shift);
        let Some(root) = dense::inverse_cholesky(capacitance.as_ref())? else { return Ok(None) };
        tall::rotate(&mut z, root.as_ref())?;
        LowRank::new(&z).map(Some)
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
