//! The convergence test.

use crate::api::error::Result;
use crate::kernels::block::{Panel, cols};
use crate::kernels::csr::Csr;
use crate::kernels::simd::LANES;
use crate::kernels::tall;
use crate::operator::{Pairs, Pencil, Space};

/// The residual that rounding alone may leave, relative to the norms.
const FLOOR: f64 = 100.0 * f64::EPSILON;
/// A row is stiff if it is this many times heavier than the lightest tenth of the rows.
const STIFF: f64 = 1e4;

/// How much looser the bound is on a [`Balance`], so that it decides only where the other fails.
const UNEVEN: f64 = 10.0;

/// The accuracy that each pair must have.
///
/// Penalty entries inflate ‖A‖ until any vector meets the promised bound. So a pair must also
/// meet that bound with the stiff rows scaled down to ordinary size.
pub(crate) struct ConvergenceTest {
    tolerance: f64,
    norm: f64,
    mass_norm: f64,
    /// ‖A‖∞ with the stiff rows scaled down.
    soft_norm: f64,
    /// The scale of each row; empty if none is stiff.
    weights: Vec<f64>,
    /// Present if the diagonal of M varies widely.
    balance: Option<Balance>,
}

/// The pencil with the diagonal of M scaled to 1. Uneven units inflate the promised bound, so a pair
/// must also meet a like one there.
#[derive(Clone)]
struct Balance {
    scales: Vec<f64>,
    /// ‖A‖∞ after the scaling.
    norm: f64,
}

impl Balance {
    fn of(a: &Csr, mass: &Csr) -> Option<Self> {
        let scales: Vec<f64> = mass.diagonal().iter().map(|entry| entry.sqrt().recip()).collect();
        let range = |pick: fn(f64, f64) -> f64| scales.iter().copied().reduce(pick).unwrap_or(1.0);
        let sum = |i: usize| a.entries(i).map(|(j, value)| value.abs() * scales[j]).sum::<f64>();
        let norm = || (0..a.rows()).map(|i| scales[i] * sum(i)).fold(0.0, f64::max);
        let norm = ((range(f64::max) / range(f64::min)).powi(2) > STIFF).then(norm)?;
        norm.is_normal().then_some(Self { scales, norm })
    }
}

/// How one pair stands against the contract.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Residual {
    /// ‖A x − λ M x‖₂.
    pub(crate) residual: f64,
    /// ‖x‖₂.
    pub(crate) length: f64,
    /// The residual over the largest that is allowed: at most 1 for a pair that passes.
    pub(crate) ratio: f64,
    /// Eigenvalues closer than this to the pair's cannot be told from it.
    pub(crate) margin: f64,
}

impl Residual {
    pub(crate) fn passes(&self) -> bool {
        self.ratio <= 1.0
    }
}

impl ConvergenceTest {
    /// From the two ∞-norms, or from estimates of them that are not too high.
    pub(crate) fn from_norms(tolerance: f64, norm: f64, mass_norm: f64) -> Self {
        // A zero matrix has no scale, but shifts and margins need one.
        let soft_norm = if norm > 0.0 { norm } else { 1.0 };
        Self { tolerance, norm, mass_norm, soft_norm, weights: Vec::new(), balance: None }
    }

    pub(crate) fn of_matrices(tolerance: f64, a: &Csr, mass: Option<&Csr>) -> Self {
        let mut convergence = Self::from_norms(tolerance, a.norm(), mass.map_or(1.0, Csr::norm));
        convergence.balance = mass.and_then(|mass| Balance::of(a, mass));
        let sums = || (0..a.rows()).map(|i| a.absolute_row_sum(i));
        let mut nonzero: Vec<f64> = sums().filter(|&sum| sum > 0.0).collect();
        if nonzero.is_empty() {
            return convergence;
        }
        let tenth = nonzero.len() / 10;
        let limit = STIFF * *nonzero.select_nth_unstable_by(tenth, f64::total_cmp).1;
        // A row that is stiff by its diagonal alone pins its unknown, and adds no rounding.
        let size = |(i, sum): (usize, f64)| match sum > limit {
            true => 2.0 * a.entries(i).filter(|e| e.0 != i).map(|e| e.1.abs()).sum::<f64>(),
            false => sum,
        };
        let ordinary = if limit < convergence.norm {
            sums().enumerate().map(size).fold(0.0, f64::max).min(limit)
        } else {
            limit
        };
        convergence.softened(ordinary / STIFF, sums())
    }

    /// Finds the stiff rows from their absolute `sums`, of which a tenth are below `light`.
    pub(crate) fn softened(mut self, light: f64, sums: impl Iterator<Item = f64>) -> Self {
        let ordinary = STIFF * light;
        if ordinary < self.norm {
            self.soft_norm = ordinary;
            self.weights = sums.map(|sum| (ordinary / sum).min(1.0)).collect();
        }
        self
    }

    /// The contract for pairs that include an eigenvalue of this size, if that is above the
    /// ordinary rows. Rounding relative to it reaches the other pairs, so its rows are ordinary too.
    pub(crate) fn reaching(&self, value: f64) -> Option<Self> {
        let soft_norm = (value * self.mass_norm).min(STIFF * self.soft_norm).min(self.norm);
        let gain = soft_norm / self.soft_norm;
        let weights = self.weights.iter().map(|weight| (gain * weight).min(1.0));
        (gain > 1.0).then(|| Self {
            soft_norm,
            weights: weights.collect(),
            balance: self.balance.clone(),
            ..*self
        })
    }

    /// ‖A‖/‖M‖, or 1 for a zero A: the scale of the spectrum.
    pub(crate) fn width(&self) -> f64 {
        if self.norm > 0.0 { self.norm / self.mass_norm } else { 1.0 }
    }

    /// Damps the stiff rows of random vectors, whose energy would drown everything else.
    pub(crate) fn soften(&self, x: &mut [Panel]) {
        for panel in x {
            panel
                .iter_mut()
                .zip(&self.weights)
                .for_each(|(line, weight)| line.0 = line.0.map(|value| weight * value));
        }
    }

    /// Whether some rows are so stiff that single precision has no range left for the others.
    pub(crate) fn has_penalties(&self) -> bool {
        self.norm > STIFF * self.soft_norm
    }

    pub(crate) fn has_stiff_rows(&self) -> bool {
        !self.weights.is_empty()
    }

    /// The change in an eigenvalue that a relative change of ε in ordinary entries can cause.
    pub(crate) fn noise(&self, value: f64) -> f64 {
        f64::EPSILON * (self.soft_norm / self.mass_norm + value.abs())
    }

    /// A residual ‖A x − λ M x‖/‖M x‖ that is small enough whatever the vector.
    pub(crate) fn accuracy(&self, value: f64) -> f64 {
        (self.tolerance * value.abs()).max(FLOOR / f64::EPSILON * self.noise(value))
    }

    /// Measures the columns of `x`, given their residuals and M·x.
    pub(crate) async fn measure(
        &self,
        space: &Space<'_>,
        values: &[f64],
        [x, residual, weighted]: [&[Panel]; 3],
    ) -> Result<Vec<Residual>> {
        let mut squares = Vec::new();
        for ((x, residual), weighted) in x.iter().zip(residual).zip(weighted) {
            let sums = tall::squared_norms([x, weighted, residual], &self.weights);
            let balanced = self
                .balance
                .as_ref()
                .map(|balance| tall::squared_norms([x, weighted, residual], &balance.scales)[3]);
            let all = [sums[0], sums[1], sums[2], sums[3], balanced.unwrap_or(sums[3])];
            squares.extend((0..x.cols()).map(|j| all.map(|sum| sum.0[j])));
        }
        space.sum(squares.as_flattened_mut()).await?;
        let measure = |(squares, value): (&[f64; 5], &f64)| {
            let [length, weighted, residual, soft, balanced] = squares.map(f64::sqrt);
            let relative = self.tolerance * value.abs();
            let floor = |norm: f64| FLOOR * (norm + value.abs() * self.mass_norm) * length;
            let over = |size: f64, norm: f64| {
                if size == 0.0 { 0.0 } else { size / floor(norm).max(relative * weighted) }
            };
            let mut ratio = over(residual, self.norm).max(over(soft, self.soft_norm));
            // The floor can allow far more than a badly scaled pair's actual residual shows.
            let mut doubt = (4.0 * floor(self.soft_norm) * length).min(100.0 * soft / weighted);
            if let Some(Balance { norm, .. }) = self.balance {
                let allowed = UNEVEN * relative.max(FLOOR * (norm + value.abs()));
                (ratio, doubt) = (ratio.max(balanced / allowed), doubt.min(10.0 * balanced));
            }
            let margin =
                doubt.max(2.0 * relative).max(4.0 * FLOOR / f64::EPSILON * self.noise(*value));
            let sound = residual.is_finite() && length > 0.0 && !ratio.is_nan();
            Residual { residual, length, ratio: if sound { ratio } else { f64::INFINITY }, margin }
        };
        Ok(squares.iter().zip(values).map(measure).collect())
    }

    /// Measures the first `count` pairs from fresh products.
    pub(crate) async fn measure_pairs(
        &self,
        pencil: &Pencil<'_>,
        pairs: &Pairs,
        count: usize,
    ) -> Result<Vec<Residual>> {
        let (mut residual, mut workspace) = (pencil.space.empty(), pencil.space.empty());
        let mut measures = Vec::new();
        for x in pairs.vectors.chunks(1).take(count.div_ceil(LANES)) {
            let values = &pairs.values[measures.len()..][..cols(x)];
            let weighted = pencil.residual(x, values, &mut residual, &mut workspace).await?;
            measures.extend(self.measure(&pencil.space, values, [x, &residual, weighted]).await?);
        }
        measures.truncate(count);
        Ok(measures)
    }
}
