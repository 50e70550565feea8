//! A − σM on one level, and its ℓ₁-Jacobi preconditioner (Baker, Falgout, Kolev and Yang 2011).

use crate::api::error::Result;
use crate::hierarchy::levels::Levels;
use crate::kernels::csr::Csr;
use crate::kernels::simd::Lanes;

/// A matrix in the precision of `L`.
pub(super) fn narrowed<L: Lanes>(matrix: &Csr) -> Result<Csr<L::Scalar>> {
    matrix.map(|_, _, value| L::narrow(value))
}

pub(super) struct Shifted<'a> {
    level: Levels<'a>,
    pub(super) matrix: Csr,
    /// Its absolute row sums.
    pub(super) sums: Vec<f64>,
}

impl<'a> Shifted<'a> {
    pub(super) fn new(level: Levels<'a>, shift: f64) -> Result<Self> {
        let matrix = match level.mass {
            Some(mass) => level.a.add_scaled(-shift, mass)?,
            None => level.a.map(|i, j, value| if i == j { value - shift } else { value })?,
        };
        // Any positive scaling gives a bound; this one makes it independent of how rows are scaled.
        let roots: Vec<f64> = (0..matrix.rows()).map(|i| level.mass_at(i).sqrt()).collect();
        let sum = |i: usize| {
            roots[i] * matrix.entries(i).map(|(j, value)| value.abs() / roots[j]).sum::<f64>()
        };
        Ok(Self { level, sums: matrix.per_row(sum), matrix })
    }

    /// The inverse of row `i`'s sum, which counts as at least `least` in units of the eigenvalues.
    pub(super) fn weight(&self, i: usize, least: f64) -> f64 {
        self.sums[i].max(least * self.level.mass_at(i)).recip()
    }

    /// The mean of the sums, in units of the eigenvalues.
    pub(super) fn mean(&self) -> Result<f64> {
        let (Levels { mass, exchange, .. }, rows) = (self.level, self.level.rows());
        let weight = mass.map_or(rows as f64, |mass| exchange.values(mass).iter().sum());
        let [sum, weight] = exchange.total([self.sums[..rows].iter().sum(), weight])?;
        Ok(sum / weight)
    }
}
