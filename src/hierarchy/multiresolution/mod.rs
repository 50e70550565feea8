//! The multiresolution decomposition of a definite matrix (Hou, Huang, Lam and Zhang, section 2):
//! A⁻¹ = U·B⁻¹·Uᵀ + Ψ·(A¹)⁻¹·Ψᵀ, and the same again for A¹.
//!
//! [`energy`] gives the local energies by which [`patch`] judges a set of rows, and [`partition`]
//! clusters with that. [`split`] holds Φ and U, and [`basis`] finds Ψ. [`build`] stacks levels
//! and has [`estimates`] confirm the compression error of each.

mod basis;
pub(crate) mod build;
pub(crate) mod energy;
pub(crate) mod estimates;
pub(crate) mod inverse;
mod partition;
mod patch;
mod patch_matrix;
mod repair;
pub(crate) mod split;

use super::levels::Coarse;
use crate::api::error::{Error, Result, Shortfall};
use crate::kernels::block::Block;
use crate::kernels::csr::Csr;
use crate::kernels::sparse;
use crate::ldlt::Factor;
use crate::operator::Pencil;
use crate::operator::monitor::Monitor;
use split::Split;

/// Level 0: the pencil (A − σM, M), scaled on both sides by a diagonal that bounds M. The scaled
/// M is at most I, so an error that is small in the 2-norm is small in the norm of M.
pub(crate) struct Fine {
    pub(crate) a: Csr,
    pub(crate) mass: Option<Csr>,
    pub(crate) shift: f64,
    /// The square roots of that diagonal.
    pub(crate) roots: Vec<f64>,
    /// The caller's eigenvalues over these.
    pub(crate) value_scale: f64,
}

impl Fine {
    /// The diagonal is the lumped mass, taken after M's own diagonal is scaled to 1.
    pub(crate) fn roots(rows: usize, mass: Option<&Csr>) -> Vec<f64> {
        let Some(mass) = mass else { return vec![1.0; rows] };
        let own: Vec<f64> = mass.diagonal().into_iter().map(f64::sqrt).collect();
        let lumped = |i| mass.entries(i).map(|(j, m)| m.abs() * own[i] / own[j]).sum::<f64>();
        (0..rows).map(|i| lumped(i).sqrt()).collect()
    }

    pub(crate) fn new(
        a: &Csr,
        mass: Option<&Csr>,
        shift: f64,
        roots: Vec<f64>,
        value_scale: f64,
    ) -> Result<Self> {
        let scaled = |matrix: &Csr| matrix.map(|i, j, value| value / (roots[i] * roots[j]));
        let a = match mass {
            None => a.add_scaled(-shift, &Csr::from_diagonal(&roots)?)?,
            Some(_) if shift == 0.0 => scaled(a)?,
            Some(mass) => scaled(&a.add_scaled(-shift, mass)?)?,
        };
        Ok(Self { a, mass: mass.map(scaled).transpose()?, shift, roots, value_scale })
    }
}

/// What the paper's level k ≥ 1 has beside Ψ^(k), A^(k) and M^(k).
pub(crate) struct Compression {
    /// Φ and U on level k − 1.
    pub(crate) split: Split,
    pub(crate) psi_transposed: Csr,
    /// The bound on ‖A⁻¹ − Θ^(k)‖.
    pub(crate) epsilon: f64,
    /// That norm as measured, from below.
    pub(crate) error: f64,
    /// The condition factor of the partition.
    pub(crate) delta: f64,
}

/// A matrix and its coarse levels.
pub(crate) struct Multiresolution {
    pub(crate) fine: Fine,
    /// In both, level k is item k − 1.
    pub(crate) coarse: Vec<Coarse>,
    compressions: Vec<Compression>,
    /// The factor of the last level.
    pub(crate) factor: Factor,
}

impl Multiresolution {
    /// K.
    pub(crate) fn depth(&self) -> usize {
        self.coarse.len()
    }

    pub(crate) fn level(&self, level: usize) -> &Coarse {
        &self.coarse[level - 1]
    }

    pub(crate) fn compression(&self, level: usize) -> &Compression {
        &self.compressions[level - 1]
    }

    /// ε_k.
    pub(crate) fn epsilon(&self, level: usize) -> f64 {
        self.compression(level).epsilon
    }

    pub(crate) fn matrix(&self, level: usize) -> &Csr {
        if level == 0 { &self.fine.a } else { &self.level(level).a }
    }

    pub(crate) fn pencil(&self, level: usize) -> Pencil<'_> {
        Pencil::of_matrices(&self.level(level).a, Some(&self.level(level).mass))
    }

    /// Vectors of `level` as vectors of the next finer one.
    pub(crate) fn prolong(&self, level: usize, vectors: &Block) -> Result<Block> {
        product(&self.level(level).psi, vectors)
    }
}

/// `matrix·x` as a new block.
pub(crate) fn product(matrix: &Csr, x: &Block) -> Result<Block> {
    let mut y = Block::zeros(matrix.rows(), x.cols())?;
    sparse::multiply(matrix, x, &mut y);
    Ok(y)
}

/// The end of work that has no converged pairs to show.
pub(crate) fn gave_up(shortfall: Shortfall, message: impl Into<String>) -> Error {
    Error::Incomplete { shortfall, message: message.into(), partial: Box::default() }
}

/// Lets the caller look in, and fails if they cancel.
pub(crate) async fn checkpoint(monitor: &Monitor) -> Result<()> {
    match monitor.pulse().await {
        true => Ok(()),
        false => Err(gave_up(Shortfall::Cancelled, "the solve was cancelled")),
    }
}
