//! The multigrid V(1,1)-cycle for A − σM (Briggs, Henson and McCormick, *A Multigrid Tutorial*).

use faer::Mat;

use super::gauss_seidel::GaussSeidel;
use crate::api::error::Result;
use crate::distributed::HaloExchange;
use crate::hierarchy::levels::Levels;
use crate::kernels::block::{Block, Panel, cols};
use crate::kernels::buffer::Buffer;
use crate::kernels::low_rank::LowRank;
use crate::kernels::simd::{LANES, Lanes};
use crate::kernels::strips::BlockSparse;
use crate::kernels::{dense, precision, tall};
use crate::ldlt::Factor;

/// A level this small is not coarsened.
pub(super) const COARSEST: usize = 400;
/// No row is smoothed as if it were softer than this share of the block's width.
const SOFTEST: f64 = 0.1;
/// The widths by which the shift of the coarsest level is lowered in turn, until that is definite.
const LOWER: [f64; 5] = [0.0, 1.0, 1e1, 1e2, 1e4];
/// The sum s of the ends of the interval for two Chebyshev steps. The spectrum that a cycle leaves ends
/// at 1 and a little rounding. They cut the error by about four from ¼ on, and help in proportion below.
const ENDS: f64 = 0.25 + 1.02;

#[derive(Clone, Copy)]
pub(crate) enum Cycles {
    /// The cycle C.
    One,
    /// C·(s − K·C) for K = A − σM, which is two Chebyshev steps up to a factor.
    Two,
}

/// One level of the cycle, and all coarser ones.
pub(super) struct VCycle<L: Lanes> {
    pub(super) exchange: HaloExchange,
    /// With the ghosts.
    rows: usize,
    solver: Solver<L>,
}

enum Solver<L: Lanes> {
    /// In double precision, so that the cycle stays definite however small the lowest eigenvalue is.
    Exact(Factor),
    Smoothed(GaussSeidel<L>, Option<Box<Transfer<L>>>),
}

struct Transfer<L: Lanes> {
    psi: BlockSparse<L>,
    restriction: BlockSparse<L>,
    cycle: VCycle<L>,
}

/// What a cycle writes to on one level.
pub(super) struct Vectors<L: Lanes> {
    pub(super) rhs: Buffer<L>,
    pub(super) result: Buffer<L>,
    residual: Buffer<L>,
}

impl<L: Lanes> VCycle<L> {
    /// For a block whose values end at about `shift` + `width`.
    pub(super) fn new(level: Levels<'_>, shift: f64, width: f64) -> Result<Self> {
        let below = match level.coarse.first() {
            Some(next) => Some(Box::new(Transfer {
                psi: BlockSparse::new(&next.psi)?,
                restriction: BlockSparse::new(&next.psi.transpose()?)?,
                cycle: Self::below(level, shift, width)?,
            })),
            None => None,
        };
        let solver = Solver::Smoothed(GaussSeidel::new(level, shift, SOFTEST * width)?, below);
        Ok(Self { exchange: level.exchange.clone(), rows: level.a.rows(), solver })
    }

    /// The same from the next level down, which must exist.
    pub(super) fn below(level: Levels<'_>, shift: f64, width: f64) -> Result<Self> {
        if let Some(analysis) = &level.coarse[0].analysis {
            // Rough Ritz values, or rounding, can leave the shift inside the spectrum.
            for lower in LOWER {
                if let Some(factor) = analysis.factorize_definite(shift - lower * width)? {
                    return Ok(Self {
                        exchange: HaloExchange::default(),
                        rows: level.coarse[0].a.rows(),
                        solver: Solver::Exact(factor),
                    });
                }
            }
        }
        Self::new(level.from(1), shift, width)
    }

    /// For each of its levels.
    pub(super) fn vectors<V: Lanes>(&self) -> Result<Vec<Vectors<V>>> {
        let cycles = std::iter::successors(Some(self), |cycle| match &cycle.solver {
            Solver::Smoothed(_, Some(below)) => Some(&below.cycle),
            _ => None,
        });
        let on_level = |cycle: &Self| {
            // The ghosts of a right-hand side must be zero.
            let new = if cycle.exchange.halo().is_some() { Buffer::zeroed } else { Buffer::unset };
            Ok(Vectors {
                rhs: new(cycle.rows)?,
                result: new(cycle.rows)?,
                residual: new(cycle.rows)?,
            })
        };
        cycles.map(on_level).collect()
    }

    /// From `rhs` to `result` in the first of `vectors`. The result's ghosts are left unset.
    pub(super) fn run<V: Lanes<Scalar = L::Scalar>>(
        &self,
        vectors: &mut [Vectors<V>],
    ) -> Result<()> {
        let [Vectors { rhs, result, residual }, coarser @ ..] = vectors else { return Ok(()) };
        let (smoother, below) = match &self.solver {
            Solver::Exact(factor) => return solve(factor, rhs, result),
            Solver::Smoothed(smoother, below) => (smoother, below.as_deref()),
        };
        smoother.forward(rhs, result, residual);
        self.exchange.share(result)?;
        if let Some(Transfer { psi, restriction, cycle }) = below {
            smoother.subtract(result, residual, false);
            restriction.multiply(residual, &mut coarser[0].rhs, false);
            cycle.exchange.collect(&self.exchange, &mut coarser[0].rhs)?;
            cycle.run(coarser)?;
            cycle.exchange.share(&mut coarser[0].result)?;
            psi.multiply(&coarser[0].result, result, true);
            self.exchange.share(result)?;
        }
        smoother.backward(rhs, result, residual);
        Ok(())
    }

    /// Y from X by so many `cycles`, on the rows that X has.
    pub(super) fn apply(&self, cycles: Cycles, x: &[Panel], y: &mut [Panel]) -> Result<()> {
        let per_line = L::COUNT / LANES;
        x.chunks(per_line).zip(y.chunks_mut(per_line)).try_for_each(|(x, y)| match x.len() {
            1 => self.apply_on::<L::Narrow>(cycles, x, y),
            _ => self.apply_on::<L>(cycles, x, y),
        })
    }

    /// The same for the columns of one line.
    fn apply_on<V: Lanes<Scalar = L::Scalar>>(
        &self,
        cycles: Cycles,
        x: &[Panel],
        y: &mut [Panel],
    ) -> Result<()> {
        let (rows, ones) = (x[0].len(), &[1.0; 2 * LANES][..cols(x)]);
        let vectors = &mut self.vectors::<V>()?;
        self.exchange.agree()?;
        precision::narrow(x, ones, &mut vectors[0].rhs[..rows]);
        self.run(vectors)?;
        if let (Cycles::Two, Solver::Smoothed(smoother, _)) = (cycles, &self.solver) {
            let (Vectors { rhs, result, .. }, sum) = (&mut vectors[0], V::splat(V::narrow(ENDS)));
            update_rows!(&mut rhs[..rows], rows, |simd, _i, old| old.mul(simd, sum));
            self.exchange.share(result)?;
            smoother.subtract(result, rhs, true);
            self.run(vectors)?;
        }
        precision::widen(&vectors[0].result[..rows], &vectors[0].rhs[..rows], ones, false, y);
        Ok(())
    }

    /// Z such that C − Z·Zᵀ is the cycle C for A − σM + shift·Y·Yᵀ. By Woodbury's identity
    /// Z·Zᵀ = CY·(I/shift + YᵀCY)⁻¹·YᵀC.
    pub(super) fn deflation(&self, y: &Block, shift: f64) -> Result<Option<LowRank<L>>> {
        let count = y.cols();
        let mut z = Block::zeros(y.rows(), count)?;
        self.apply(Cycles::One, y, &mut z)?;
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

/// A factor's solve on lines of either precision.
fn solve<L: Lanes>(factor: &Factor, rhs: &[L], result: &mut [L]) -> Result<()> {
    let (mut x, mut y) = (Panel::zeros(rhs.len(), LANES)?, Panel::zeros(rhs.len(), LANES)?);
    for first in (0..L::COUNT).step_by(LANES) {
        x.set_each(|i, j| rhs[i].lanes()[first + j].into());
        if x.iter().any(|line| line.0 != [0.0; LANES]) {
            factor.solve(&x, &mut y)?;
        } else {
            y.copy_from(&x);
        }
        for (to, from) in result.iter_mut().zip(y.iter()) {
            to.lanes_mut()[first..][..LANES].copy_from_slice(&from.0.map(L::narrow));
        }
    }
    Ok(())
}
