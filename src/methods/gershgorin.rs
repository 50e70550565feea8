//! What the entries alone say about the low end of the spectrum: Gershgorin's bound below it, a
//! Rayleigh quotient above its start, and Weyl's law for its spacing.

use crate::api::error::Result;
use crate::hierarchy::levels::Levels;
use crate::kernels::csr::Csr;

/// Cheap bounds, and a guess at the scale.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Gershgorin {
    /// No eigenvalue is below this; it may be −∞.
    pub(crate) lower: f64,
    /// Some eigenvalue is at or below this.
    pub(crate) upper: f64,
    /// A positive guess at λ_k − λ_1, by Weyl's law for a surface. It can be off by decades.
    pub(crate) width: f64,
    /// The median of a_ii/m_ii above [`Self::origin`]: the scale of the rough modes.
    pub(crate) typical: f64,
}

fn nth_smallest(values: &mut [f64], rank: usize) -> f64 {
    let rank = rank.min(values.len() - 1);
    *values.select_nth_unstable_by(rank, f64::total_cmp).1
}

impl Gershgorin {
    pub(crate) fn of(a: &Csr, mass: Option<&Csr>, count: usize) -> Self {
        let n = a.rows();
        let (mut lower, mut ratios, mut radii) =
            (f64::INFINITY, Vec::with_capacity(n), Vec::with_capacity(n));
        let row = |i: usize| {
            let (centre, weight) = (a.get(i, i), mass.map_or(1.0, |mass| mass.get(i, i)));
            let radius =
                a.entries(i).filter(|entry| entry.0 != i).map(|entry| entry.1.abs()).sum::<f64>();
            [centre, weight, radius, mass.map_or(0.0, |mass| mass.absolute_row_sum(i) - weight)]
        };
        for [centre, weight, radius, mass_radius] in a.per_row(row) {
            // The largest shift that leaves this row of A − σM diagonally dominant.
            let slack = centre - radius;
            let divisor = weight + mass_radius.copysign(slack);
            if divisor > 0.0 {
                lower = lower.min(slack / divisor);
            } else if slack < 0.0 {
                lower = f64::NEG_INFINITY;
            }
            if weight > 0.0 {
                ratios.push(centre / weight);
                radii.push(radius / weight);
            }
        }
        let n = ratios.len();
        if n == 0 {
            return Self { lower, upper: 0.0, width: 1.0, typical: 1.0 };
        }
        let upper = ratios.iter().copied().fold(f64::INFINITY, f64::min);
        let by_coupling = 3.0 * nth_smallest(&mut radii, n / 2) * count as f64 / n as f64;
        let by_diagonal = nth_smallest(&mut ratios, count) - upper;
        let width =
            [by_coupling, by_diagonal, upper.abs(), 1.0].into_iter().find(|&width| width > 0.0);
        let mut gershgorin = Self { lower, upper, width: width.unwrap_or(1.0), typical: 0.0 };
        gershgorin.typical =
            (nth_smallest(&mut ratios, n / 2) - gershgorin.origin()).max(gershgorin.width);
        gershgorin
    }

    /// [`Self::origin`] of a pencil that may be distributed.
    pub(crate) fn origin_of(level: Levels<'_>) -> Result<f64> {
        let own = (level.a.rows() > 0).then(|| Self::of(level.a, level.mass, 1));
        let least = |bound: fn(Self) -> f64| {
            level
                .exchange
                .largest(own.map_or(f64::NEG_INFINITY, |own| -bound(own)))
                .map(|most| -most)
        };
        let (lower, upper) = (least(|own| own.lower)?, least(|own| own.upper)?);
        Ok(Self { lower, upper, width: 1.0, typical: 1.0 }.origin())
    }

    /// Where the spectrum most likely begins: most matrices are semidefinite.
    pub(crate) fn origin(&self) -> f64 {
        if self.upper >= 0.0 {
            self.lower.max(0.0)
        } else if self.lower.is_finite() {
            self.lower
        } else {
            2.0 * self.upper
        }
    }
}
