//! The convergence test: the one place that says whether a pair is accurate.
//!
//! With r = A x − λ M x and xᵀM x = 1, a pair must meet two bounds. The first is normwise, in the
//! caller's own units:
//!
//! ```text
//! ‖r‖₂ ≤ max(tol·|λ|·‖M x‖₂, 100·ε·(‖A‖∞ + |λ|·‖M‖∞)·‖x‖₂).
//! ```
//!
//! Its floor grows with the heaviest row, so that beside a penalty, or in uneven units, any vector
//! would pass. The second is the same bound on the pencil after equilibration (van der Sluis 1969;
//! Demmel and Veselić 1992). With the [`RowSizes`] aᵢ and mᵢ, and a level Λ, let
//! ‖v‖² = Σ vᵢ²/(mᵢ + aᵢ/Λ), gᵢ = aᵢ + |λ|·mᵢ and E = Σ gᵢxᵢ². Then
//!
//! ```text
//! ‖r‖ ≤ max(tol·|λ|·‖M x‖, 100·ε·(‖g∘x‖ + Λ·‖M x‖), 2·ε·E).
//! ```
//!
//! - A diagonal scaling D multiplies rᵢ by Dᵢ, xᵢ by 1/Dᵢ, and both sizes by Dᵢ². It cancels.
//! - A row with a penalty P has xᵢ of order 1/P. It adds O(1/P) to the squares of the floors, as it
//!   does to that of ‖r‖, however many such rows there are.
//! - Λ is the k-th smallest ratio aᵢ/mᵢ. The k unit vectors up to it span a trial space, so by the
//!   minimax principle it is about an upper bound on λ_k. It is a penalty's only if λ_k is.
//! - Changing each entry by ε of its rows' sizes moves λ by about ε·E. That is what the data allow,
//!   and it exceeds ε·Λ only where large entries cancel, as those of a stiff spring do. So the last
//!   term counts only if λ is the Rayleigh quotient to that accuracy: noise in a penalised row also
//!   makes E large, but does not cancel.
//!
//! A small ‖r‖ is a small backward error. The forward error is bounded apart from this, in
//! `verify::error_bounds`.

mod row_sizes;
mod sums;

use std::sync::Arc;

use crate::api::error::Result;
use crate::distributed::WHOLE;
use crate::kernels::block::{Panel, cols};
use crate::kernels::csr::Csr;
use crate::kernels::simd::{LANES, Lanes, Line};
use crate::kernels::threads;
use crate::operator::diagonal::Diagonal;
use crate::operator::{Pairs, Pencil, Space};
pub(crate) use row_sizes::{Histogram, RowSizes};
use sums::{SEGMENT, SUMS, add_sums};

/// The residual that rounding alone may leave, in rounding errors.
const FLOOR: f64 = 100.0;
/// The error of a Rayleigh quotient, in units of ε·E.
const QUOTIENT: f64 = 2.0;
/// A pair's own Λ is at most this many times its eigenvalue, or the least ratio. Its floor is then
/// 2e-10 of that, even where k reaches into the eigenvalues of the penalties.
const REACH: f64 = 1e4;
/// Without cancellation E is 2·|λ|, or a few times more with a consistent mass.
const NO_CANCELLATION: f64 = 64.0;
/// A ratio this far above Λ slows unpreconditioned iterations, and blurs a dense solver's values.
/// Its square exhausts single precision. It guides the choice of method, and no verdict.
const STIFF: f64 = 1e4;

/// The accuracy that each pair must have.
#[derive(Clone)]
pub(crate) struct ConvergenceTest {
    tolerance: f64,
    sizes: Arc<RowSizes>,
    /// Λ.
    level: f64,
    /// The least and the largest ratio.
    range: [f64; 2],
}

/// How one pair stands against the test.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Residual {
    /// ‖A x − λ M x‖₂.
    pub(crate) residual: f64,
    /// ‖x‖₂.
    pub(crate) length: f64,
    /// The residual over the largest that is allowed: at most 1 for a pair that passes.
    pub(crate) ratio: f64,
    /// ‖A x − λ M x‖₂ in the caller's units.
    pub(crate) reported: f64,
    /// The residual in the norm of diag(M)⁻¹.
    pub(crate) lumped: f64,
    /// The residual in the equilibrated norm.
    pub(crate) equilibrated: f64,
    /// ε·E.
    pub(crate) rounding: f64,
    /// The Rayleigh quotient less λ, or zero if the tolerance or rounding accounts for that.
    pub(crate) to_quotient: f64,
    /// The error in λ that the tolerance and rounding account for.
    pub(crate) allowed: f64,
    /// The same if nothing cancelled in E.
    pub(crate) ordinary: f64,
    /// The ratio in the normwise bound, and the limit of the equilibrated residual.
    normwise: f64,
    limit: f64,
}

impl Residual {
    pub(crate) fn passes(&self) -> bool {
        self.ratio <= 1.0
    }

    /// Sets the ratio, with a further `floor` under the equilibrated bound.
    fn judged(self, floor: f64) -> Self {
        let scaled = quotient(self.equilibrated, self.limit.max(floor));
        let sound =
            self.length > 0.0 && self.limit.is_finite() && (self.normwise + scaled).is_finite();
        let ratio = if sound { self.normwise.max(scaled) } else { f64::INFINITY };
        Self { ratio, allowed: self.allowed.max(floor), ..self }
    }
}

fn quotient(size: f64, limit: f64) -> f64 {
    if size == 0.0 { 0.0 } else { size / limit }
}

impl ConvergenceTest {
    /// For a solve that finds or deflates `count` pairs.
    pub(crate) fn new(tolerance: f64, sizes: &Arc<RowSizes>, count: usize) -> Self {
        // A zero matrix has no scale, but shifts and margins need one.
        let (level, range) = (sizes.ratios.above(count).unwrap_or(1.0), sizes.ratios.range());
        Self { tolerance, sizes: sizes.clone(), level, range }
    }

    /// For inner work on matrices in one process, whose results are only a start.
    pub(crate) fn of_matrices(tolerance: f64, a: &Csr, mass: Option<&Csr>) -> Self {
        let sizes = RowSizes::of_matrices(a, mass, &WHOLE).expect("only messages can fail");
        Self::new(tolerance, &sizes.into(), a.rows() / 10)
    }

    /// The same test with this share of the tolerance.
    pub(crate) fn tightened(&self, share: f64) -> Self {
        Self { tolerance: share * self.tolerance, ..self.clone() }
    }

    pub(crate) fn sizes(&self) -> &RowSizes {
        &self.sizes
    }

    /// Λ.
    pub(crate) fn level(&self) -> f64 {
        self.level
    }

    /// The largest ratio: the scale of the whole spectrum.
    pub(crate) fn width(&self) -> f64 {
        self.range[1]
    }

    /// The largest ratio over the least.
    pub(crate) fn span(&self) -> f64 {
        self.range[1] / self.range[0]
    }

    /// The Jacobi preconditioner of A + Λ·M.
    pub(crate) fn jacobi(&self) -> Diagonal {
        let RowSizes { stiffness, mass, .. } = &*self.sizes;
        Diagonal(stiffness.iter().zip(mass).map(|(a, m)| (a + self.level * m).recip()).collect())
    }

    /// Damps the stiff rows of random vectors, whose energy would drown everything else.
    pub(crate) fn soften(&self, x: &mut [Panel]) {
        let RowSizes { stiffness, mass, .. } = &*self.sizes;
        for panel in x.iter_mut().filter(|_| self.has_stiff_rows()) {
            for ((line, a), m) in panel.iter_mut().zip(stiffness).zip(mass) {
                let weight = (STIFF * self.level * m / a).min(1.0);
                line.0 = line.0.map(|value| weight * value);
            }
        }
    }

    /// Whether some rows are so stiff that single precision has no range left for the others.
    pub(crate) fn has_penalties(&self) -> bool {
        self.width() > STIFF * STIFF * self.level
    }

    /// The rows that have mass, and no such penalty.
    pub(crate) fn free_rows(&self) -> usize {
        self.sizes.ratios.count_below(STIFF * STIFF * self.level)
    }

    /// The ratio from which on a row is stiff.
    pub(crate) fn stiff_level(&self) -> f64 {
        STIFF * self.level
    }

    pub(crate) fn has_stiff_rows(&self) -> bool {
        self.width() > self.stiff_level()
    }

    /// The change that rounding causes in an eigenvalue, if nothing cancels in its vector's energy.
    pub(crate) fn noise(&self, value: f64) -> f64 {
        f64::EPSILON * (self.own_level(value).min(self.level) + value.abs())
    }

    /// A residual ‖A x − λ M x‖/‖M x‖ that is small enough whatever the vector.
    pub(crate) fn accuracy(&self, value: f64) -> f64 {
        (self.tolerance * value.abs()).max(FLOOR * self.noise(value))
    }

    /// Eigenvalues closer than this cannot be told from `value`, whose error is at most `bound`.
    pub(crate) fn margin(&self, value: f64, bound: f64) -> f64 {
        2.0 * bound.max(self.accuracy(value)).max(2.0 * FLOOR * self.noise(value))
    }

    /// Λ for one pair.
    fn own_level(&self, value: f64) -> f64 {
        self.level.min(REACH * self.range[0].max(value.abs())).max(value.abs())
    }

    /// Measures the columns of `x`, given their residuals and M·x.
    pub(crate) async fn measure(
        &self,
        space: &Space<'_>,
        values: &[f64],
        [x, residual, weighted]: [&[Panel]; 3],
    ) -> Result<Vec<Residual>> {
        let mut sums = Vec::new();
        for (p, values) in values.chunks(LANES).enumerate().take(x.len()) {
            let lanes = self.sums(values, [&x[p], &residual[p], &weighted[p]]);
            sums.extend((0..x[p].cols()).map(|j| lanes.map(|sum| sum[j])));
        }
        space.sum(sums.as_flattened_mut()).await?;
        Ok(sums.iter().zip(values).map(|(sums, &value)| self.residual(value, *sums)).collect())
    }

    fn residual(&self, value: f64, sums: [f64; SUMS]) -> Residual {
        let [squares @ .., along] = sums;
        let [length, residual, own_length, own_weighted, reported, rest @ ..] =
            squares.map(f64::sqrt);
        let [lumped, equilibrated, weighted, products, energy, _] = rest.map(|sum| sum / rest[5]);
        let ([norm_a, norm_m], level) = (self.sizes.norms, self.own_level(value));
        let (relative, unit) = (self.tolerance * value.abs(), self.sizes.epsilon);
        let floor = FLOOR * f64::EPSILON * (norm_a + value.abs() * norm_m) * own_length;
        let rounding = unit * level * energy * energy;
        let is_quotient = (along / squares[10]).abs() <= relative.max(FLOOR * rounding);
        let limit = (relative * weighted).max(FLOOR * unit * level * (products + weighted));
        let measured = Residual {
            residual,
            length,
            ratio: f64::INFINITY,
            reported,
            lumped: level * lumped,
            equilibrated: level * equilibrated,
            rounding,
            to_quotient: if is_quotient { 0.0 } else { along / squares[10] },
            allowed: relative.max(FLOOR * (rounding + unit * level)),
            ordinary: relative.max(FLOOR * unit * level),
            normwise: quotient(reported, floor.max(relative * own_weighted)),
            limit: if is_quotient { limit.max(QUOTIENT * rounding) } else { limit },
        };
        measured.judged(0.0)
    }

    /// The sums of [`Self::residual`] for a panel. A is taken over Λ, so that nothing underflows.
    fn sums(&self, values: &[f64], [x, r, mx]: [&[Line]; 3]) -> [[f64; LANES]; SUMS] {
        let value = |j: usize| values.get(j).map_or(0.0, |value| value.abs());
        let inverse = Line::from_fn(|j| self.own_level(value(j)).recip());
        let shares = Line::from_fn(|j| value(j) * inverse.0[j]);
        let parts = threads::map(threads::shares(x.len(), 8 * x.len(), 1), |rows| {
            let mut sums = [Line::splat(0.0); SUMS];
            vectorized!(simd => for first in rows.clone().step_by(SEGMENT) {
                let rows = first..rows.end.min(first + SEGMENT);
                add_sums(simd, &mut sums, &self.sizes, rows, [x, r, mx], [&inverse, &shares]);
            });
            sums
        });
        std::array::from_fn(|at| {
            std::array::from_fn(|j| parts.iter().map(|part| part[at].0[j]).sum())
        })
    }

    /// Measures the first `count` pairs from fresh products.
    ///
    /// Where large entries cancel in one pair's energy, the data leave its eigenvalue uncertain. No
    /// method can then separate it from the others any better, so they share that floor.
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
        let cancelled = |(measure, value): (&Residual, &f64)| match measure.passes() {
            true => measure.rounding - NO_CANCELLATION * self.sizes.epsilon * value.abs(),
            false => 0.0,
        };
        let shared =
            QUOTIENT * measures.iter().zip(&pairs.values).map(cancelled).fold(0.0, f64::max);
        Ok(measures.into_iter().map(|measure| measure.judged(shared)).collect())
    }
}
