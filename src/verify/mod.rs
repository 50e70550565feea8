//! What success means, and the tests of it that every method must pass.

pub(crate) mod inertia;
pub(crate) mod search;
#[cfg(test)]
mod tests;

use faer::Mat;

use crate::error::{Error, Result};
use crate::kernels::block::{Block, Panel, cols};
use crate::kernels::csr::Csr;
use crate::kernels::simd::LANES;
use crate::kernels::{dense, tall};
use crate::operator::{Pairs, Pencil, Space};
use crate::solution::Check;

/// The residual that rounding alone may leave, relative to the norms.
const FLOOR: f64 = 100.0 * f64::EPSILON;
/// A tenth of the promised 1e-10, so that the caller's own rounding cannot break the promise.
const ORTHOGONALITY: f64 = 1e-11;
/// A row is stiff if it is this many times heavier than the lightest tenth of the rows.
const STIFF: f64 = 1e4;

/// How much looser the bound is on a [`Balance`], so that it decides only where the other fails.
const UNEVEN: f64 = 10.0;

/// The accuracy that each pair must have.
///
/// Penalty entries inflate ‖A‖ until any vector meets the promised bound. So a pair must also
/// meet that bound with the stiff rows scaled down to ordinary size.
pub(crate) struct Contract {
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
pub(crate) struct Measure {
    /// ‖A x − λ M x‖₂.
    pub(crate) residual: f64,
    /// ‖x‖₂.
    pub(crate) length: f64,
    /// The residual over the largest that is allowed: at most 1 for a pair that passes.
    pub(crate) excess: f64,
    /// Eigenvalues closer than this to the pair's cannot be told from it.
    pub(crate) margin: f64,
}

impl Measure {
    pub(crate) fn passes(&self) -> bool {
        self.excess <= 1.0
    }
}

impl Contract {
    /// From the two ∞-norms, or from estimates of them that are not too high.
    pub(crate) fn from_norms(tolerance: f64, norm: f64, mass_norm: f64) -> Self {
        // A zero matrix has no scale, but shifts and margins need one.
        let soft_norm = if norm > 0.0 { norm } else { 1.0 };
        Self { tolerance, norm, mass_norm, soft_norm, weights: Vec::new(), balance: None }
    }

    pub(crate) fn of_matrices(tolerance: f64, a: &Csr, mass: Option<&Csr>) -> Self {
        let mut contract = Self::from_norms(tolerance, a.norm(), mass.map_or(1.0, Csr::norm));
        contract.balance = mass.and_then(|mass| Balance::of(a, mass));
        let sums = || (0..a.rows()).map(|i| a.absolute_row_sum(i));
        let mut nonzero: Vec<f64> = sums().filter(|&sum| sum > 0.0).collect();
        if nonzero.is_empty() {
            return contract;
        }
        let tenth = nonzero.len() / 10;
        let limit = STIFF * *nonzero.select_nth_unstable_by(tenth, f64::total_cmp).1;
        // A row that is stiff by its diagonal alone pins its unknown, and adds no rounding.
        let size = |(i, sum): (usize, f64)| match sum > limit {
            true => 2.0 * a.entries(i).filter(|e| e.0 != i).map(|e| e.1.abs()).sum::<f64>(),
            false => sum,
        };
        let ordinary = if limit < contract.norm {
            sums().enumerate().map(size).fold(0.0, f64::max).min(limit)
        } else {
            limit
        };
        contract.softened(ordinary / STIFF, sums())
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
    ) -> Result<Vec<Measure>> {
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
            let mut excess = over(residual, self.norm).max(over(soft, self.soft_norm));
            // The floor can allow far more than a badly scaled pair's actual residual shows.
            let mut doubt = (4.0 * floor(self.soft_norm) * length).min(100.0 * soft / weighted);
            if let Some(Balance { norm, .. }) = self.balance {
                let allowed = UNEVEN * relative.max(FLOOR * (norm + value.abs()));
                (excess, doubt) = (excess.max(balanced / allowed), doubt.min(10.0 * balanced));
            }
            let margin =
                doubt.max(2.0 * relative).max(4.0 * FLOOR / f64::EPSILON * self.noise(*value));
            let sound = residual.is_finite() && length > 0.0 && !excess.is_nan();
            Measure { residual, length, excess: if sound { excess } else { f64::INFINITY }, margin }
        };
        Ok(squares.iter().zip(values).map(measure).collect())
    }

    /// Measures the first `count` pairs from fresh products.
    pub(crate) async fn measure_pairs(
        &self,
        pencil: &Pencil<'_>,
        pairs: &Pairs,
        count: usize,
    ) -> Result<Vec<Measure>> {
        let (mut residual, mut room) = (pencil.space.empty(), pencil.space.empty());
        let mut measures = Vec::new();
        for x in pairs.vectors.chunks(1).take(count.div_ceil(LANES)) {
            let values = &pairs.values[measures.len()..][..cols(x)];
            let weighted = pencil.residual(x, values, &mut residual, &mut room).await?;
            measures.extend(self.measure(&pencil.space, values, [x, &residual, weighted]).await?);
        }
        measures.truncate(count);
        Ok(measures)
    }
}

/// Makes the first `count` vectors orthonormal to the promised accuracy, each against the lower
/// ones. Fails if they are not close to independent.
pub(crate) async fn ensure_orthonormal(
    space: &Space<'_>,
    pairs: &mut Pairs,
    count: usize,
) -> Result<()> {
    let (count, all) = (count.min(pairs.len()), pairs.len());
    for _ in 0..3 {
        let x = &pairs.vectors[..count.div_ceil(LANES)];
        let gram = space.project(space.mass, x, 0, &mut space.empty()).await?;
        let gram = gram.submatrix(0, 0, count, count);
        let error = |i: usize, j: usize| gram[(i, j)] - f64::from(i == j);
        let column = |j: usize| (0..count).map(|i| error(i, j).powi(2)).sum::<f64>();
        if (0..count).all(|j| (0..=j).all(|i| error(i, j).abs() <= ORTHOGONALITY)) {
            return Ok(());
        }
        // To first order the inverse Cholesky factor is I less the upper half of the error. Most
        // of that is negligible, and what is left out then is at most 3·‖column‖².
        let first_order = (0..count).all(|j| 3.0 * column(j) <= ORTHOGONALITY);
        let exact = if first_order {
            None
        } else {
            Some(dense::inverse_cholesky(gram)?.ok_or_else(dependent)?)
        };
        let correction = Mat::from_fn(all, all, |i, j| match &exact {
            _ if i > j || j >= count => f64::from(i == j),
            Some(exact) => exact[(i, j)],
            None if i == j => 1.0 - 0.5 * error(i, j),
            None if error(i, j).abs() > ORTHOGONALITY => -error(i, j),
            None => 0.0,
        });
        tall::rotate(&mut pairs.vectors, correction.as_ref())?;
        if first_order {
            return Ok(());
        }
    }
    Err(dependent())
}

fn dependent() -> Error {
    Error::Internal("the computed vectors are linearly dependent".into())
}

/// The outcome of a check for skipped eigenvalues.
pub(crate) enum Verdict {
    Complete(Check),
    /// Something is missing; the block, which may be empty, points towards it.
    Missing(Block),
    /// No answer, and why.
    Undecided(String),
}

/// Where a result ends.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge {
    /// The last wanted eigenvalue.
    pub(crate) last: f64,
    /// Its [`Measure::margin`].
    pub(crate) margin: f64,
    /// The Ritz value after it, which is not below the next eigenvalue.
    pub(crate) next: Option<f64>,
}

impl Edge {
    pub(crate) fn cuts_cluster(&self) -> bool {
        self.next.is_some_and(|next| next <= self.last + 2.0 * self.margin)
    }

    /// No eigenvalue below this may be missing. Unless a cluster is known to be cut, it lies above
    /// the last eigenvalue, so that a check also shows that none is.
    pub(crate) fn level(&self) -> f64 {
        self.last + if self.cuts_cluster() { -self.margin } else { self.margin }
    }
}
