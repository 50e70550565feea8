//! The parts of a decomposition, in the caller's order and units.

use sprs::CsMat;

use super::{Decomposition, compute};
use crate::api::error::{Error, Result};
use crate::api::solution::Level;
use crate::hierarchy::multiresolution::estimates::Estimator;
use crate::kernels::buffer::try_vec;
use crate::kernels::csr::Csr;
use crate::kernels::float_environment::isolated;
use crate::kernels::random::Random;
use crate::operator::monitor::Monitor;

/// One row of the paper's Table 2. Level 0 has no value for the optional columns. Norms and
/// condition numbers are Lanczos estimates, good to about 1%.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct LevelSummary {
    /// The order of A^(k).
    pub size: usize,
    /// Its stored entries.
    pub nnz: usize,
    /// ‖A^(k)‖₂. For a pencil, level 0 is first scaled on both sides by the root of the lumped mass.
    pub norm: f64,
    /// The stored entries of M^(k).
    pub mass_nnz: Option<usize>,
    /// The bound ε_k.
    pub epsilon: Option<f64>,
    /// ‖A⁻¹ − Θ^(k)‖ as it was measured: to a few per cent, plus 0.4% of ε_k. A pencil is
    /// measured with its lumped mass, which overstates it.
    pub error: Option<f64>,
    /// The condition factor δ_k of the partition, which bounds ‖A^(k)‖ when Ψ is exact.
    pub delta: Option<f64>,
    /// κ(M^(k)).
    pub mass_condition: Option<f64>,
    /// κ(B^(k)), for an orthonormal U.
    pub complement_condition: Option<f64>,
}

impl Decomposition {
    /// σ: zero, unless A is indefinite, singular, or too near singular for 1/λ₁ to be known to ε₁.
    pub fn shift(&self) -> f64 {
        isolated(|| self.whole.fine.shift * self.whole.fine.value_scale)
    }

    /// K, the number of coarse levels.
    pub fn depth(&self) -> usize {
        self.whole.depth()
    }

    /// The sizes of levels 0 to K.
    pub fn levels(&self) -> Vec<Level> {
        let coarse = self.whole.coarse.iter().map(|level| (level.a.rows(), level.a.nnz()));
        let coarse = coarse.map(|(size, nnz)| Level { size, nnz, ..Level::default() });
        [self.given.clone()].into_iter().chain(coarse).collect()
    }

    /// ε_k, for a level from 1 to K.
    pub fn bound(&self, level: usize) -> Result<f64> {
        self.check_level(level, 1)?;
        Ok(isolated(|| self.whole.epsilon(level) / self.whole.fine.value_scale))
    }

    /// The paper's Table 2, for levels 0 to K. Each call estimates the norms anew.
    pub fn summary(&self) -> Result<Vec<LevelSummary>> {
        compute(self.options.threads, async {
            let (whole, scale) = (&self.whole, self.whole.fine.value_scale);
            let mut estimator = Estimator {
                random: &mut Random::new(self.options.seed),
                monitor: &Monitor::silent(),
            };
            let mut rows = Vec::new();
            for (k, Level { size, nnz, .. }) in self.levels().into_iter().enumerate() {
                let norm = scale * estimator.norm(whole.matrix(k)).await?;
                let mut row = LevelSummary { size, nnz, norm, ..LevelSummary::default() };
                if k > 0 {
                    let (level, mass) = (whole.compression(k), &whole.level(k).mass);
                    row.mass_nnz = Some(mass.nnz());
                    (row.epsilon, row.error) =
                        (Some(level.epsilon / scale), Some(level.error / scale));
                    row.delta = Some(level.delta * scale);
                    row.mass_condition = Some(estimator.condition(mass).await?);
                    row.complement_condition = Some(
                        estimator.complement_condition(whole.matrix(k - 1), &level.split).await?,
                    );
                }
                rows.push(row);
            }
            Ok(rows)
        })
    }

    /// For each row of level `level` − 1, the patch of `level` that holds it, counted from 0. The
    /// rows of `level` are the vectors of patch 0, then those of patch 1, and so on.
    pub fn patches(&self, level: usize) -> Result<Vec<usize>> {
        self.check_level(level, 1)?;
        let patch_of = &self.whole.compression(level).split.patch_of;
        Ok(self.row_order(level).into_iter().map(|row| patch_of[row as usize] as usize).collect())
    }

    /// Φ^(level), with a row for each row of the next finer level. ΦᵀΨ = I, and the columns are
    /// orthonormal, except on level 1 of a pencil, where they are so under the inverse lumped mass.
    pub fn phi(&self, level: usize) -> Result<CsMat<f64>> {
        self.check_level(level, 1)?;
        self.basis(level, &self.whole.compression(level).split.phi, 1)
    }

    /// Ψ^(level), which takes the vectors of `level` to those of the next finer one.
    pub fn psi(&self, level: usize) -> Result<CsMat<f64>> {
        self.check_level(level, 1)?;
        self.basis(level, &self.whole.level(level).psi, -1)
    }

    /// A^(level) = Ψᵀ(A − σM)Ψ, where Ψ is the product of the bases up to `level`.
    pub fn stiffness(&self, level: usize) -> Result<CsMat<f64>> {
        self.check_level(level, 1)?;
        let a = &self.whole.level(level).a;
        export(a, 0..a.rows(), |_| self.whole.fine.value_scale)
    }

    /// M^(level) = ΨᵀMΨ with the same Ψ.
    pub fn mass(&self, level: usize) -> Result<CsMat<f64>> {
        self.check_level(level, 1)?;
        let mass = &self.whole.level(level).mass;
        export(mass, 0..mass.rows(), |_| 1.0)
    }

    pub(crate) fn check_level(&self, level: usize, first: usize) -> Result<()> {
        match (first..=self.depth()).contains(&level) {
            true => Ok(()),
            false => Err(Error::InvalidArgument(format!(
                "level = {level} must be from {first} to {}",
                self.depth()
            ))),
        }
    }

    /// Where each of the caller's rows of level `level` − 1 is kept.
    fn row_order(&self, level: usize) -> Vec<u32> {
        match level {
            1 => self.scaled.positions(),
            _ => (0..self.whole.matrix(level - 1).rows() as u32).collect(),
        }
    }

    /// On level 1 the rows regain this `power` of the root of the lumped mass.
    fn basis(&self, level: usize, matrix: &Csr, power: i32) -> Result<CsMat<f64>> {
        let root = |row: usize| self.whole.fine.roots[row] * self.scaled.mass_root();
        let rows = self.row_order(level).into_iter().map(|row| row as usize);
        export(matrix, rows, |row| if level == 1 { root(row).powi(power) } else { 1.0 })
    }
}

fn export(
    matrix: &Csr,
    rows: impl Iterator<Item = usize>,
    scale: impl Fn(usize) -> f64,
) -> Result<CsMat<f64>> {
    let mut starts = try_vec(matrix.rows() + 1)?;
    let (mut columns, mut values) = (try_vec(matrix.nnz())?, try_vec(matrix.nnz())?);
    starts.push(0);
    for row in rows {
        columns.extend(matrix.entries(row).map(|entry| entry.0));
        isolated(|| values.extend(matrix.entries(row).map(|entry| scale(row) * entry.1)));
        starts.push(columns.len());
    }
    Ok(CsMat::new((matrix.rows(), matrix.cols()), starts, columns, values))
}
