//! Which Ritz pairs are wanted beside the locked ones, and when one has converged.

use super::request::Parameters;
use super::ritz::{Pair, TIE};

/// The caller's own roundings that may lie between copies of a value, in single precision.
const COARSE_TIE: f64 = 4.0;
/// A solve splits copies by its condition times ε. Up to this, or the tolerance, they count as equal.
const SOLVE_TIE: f64 = 1e-10;

pub(super) struct Selection {
    pub(super) parameters: Parameters,
    /// The pairs of the locked vectors, wanted or not.
    pub(super) locked: Vec<Pair>,
    /// The largest product so far, which is a lower bound on ‖OP‖.
    pub(super) norm: f64,
    /// The size of the products that were nothing but error, if there have been any.
    pub(super) noise: f64,
}

impl Selection {
    /// The rounding unit of a product. A solve in single precision is exact for a nearby matrix.
    pub(super) fn rounding(&self) -> f64 {
        0.5 * if self.parameters.inverted { f64::EPSILON } else { self.parameters.epsilon }
    }

    /// The estimate at which the pair meets `tolerance`, or can become no more accurate.
    pub(super) fn target(&self, pair: &Pair, tolerance: f64) -> f64 {
        (tolerance * pair.value.abs()).max(self.rounding() * pair.scale).max(self.noise)
    }

    pub(super) fn meets(&self, pair: &Pair, tolerance: f64) -> bool {
        pair.estimate <= self.target(pair, tolerance)
    }

    pub(super) fn is_settled(&self, pair: &Pair) -> bool {
        self.meets(pair, 0.0)
    }

    /// Values closer than this to `value` are copies of it.
    pub(super) fn tie(&self, value: f64) -> f64 {
        let Parameters { epsilon, inverted, tolerance, .. } = self.parameters;
        let rounding = (0.5 * TIE * f64::EPSILON).max(COARSE_TIE * epsilon);
        match inverted {
            true => rounding.max(tolerance.min(SOLVE_TIE)) * value.abs(),
            false => (rounding * self.norm).max(4.0 * self.noise),
        }
    }

    /// Values closer than this to `value` are as good as it, at the caller's tolerance.
    pub(super) fn uncertainty(&self, value: f64) -> f64 {
        self.tie(value).max(self.parameters.tolerance * value.abs())
    }

    /// The indices of `pairs`, the most wanted first, and how many of them are wanted. A copy of a
    /// locked value comes after it, whichever way rounding has moved it.
    pub(super) fn rank(&self, pairs: &[Pair]) -> (Vec<usize>, usize) {
        let (which, locked) = (self.parameters.which, self.locked.len());
        let mut all: Vec<f64> = self.locked.iter().map(|pair| pair.value).collect();
        let originals = which.rank(&all);
        let own = which.rank(&pairs.iter().map(|pair| pair.value).collect::<Vec<_>>());
        for value in own.iter().map(|&j| pairs[j].value) {
            let (tie, mut originals) = (self.tie(value), originals.iter().map(|&j| all[j]));
            all.push(originals.rfind(|original| (original - value).abs() <= tie).unwrap_or(value));
        }
        let order = which.rank(&all);
        let wanted = order.iter().take(self.parameters.count).filter(|&&j| j >= locked).count();
        (order.iter().filter_map(|j| Some(own[j.checked_sub(locked)?])).collect(), wanted)
    }

    /// The indices of the wanted pairs among the locked ones, the most wanted first.
    pub(super) fn best(&self) -> Vec<usize> {
        let values: Vec<f64> = self.locked.iter().map(|pair| pair.value).collect();
        let mut order = self.parameters.which.rank(&values);
        order.truncate(self.parameters.count);
        order
    }
}
