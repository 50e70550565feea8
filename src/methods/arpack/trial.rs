//! When Lanczos will do for the smallest pairs of a matrix, which the library has better methods for.
//!
//! Those methods first spend a few hundred products on probing the matrix. So Lanczos begins,
//! and gives way if it promises to take long, or if rounding may have spoilt its answer.

use std::f64::consts::FRAC_PI_2;

use super::krylov::{Krylov, sum_of_squares};
use super::request::Which;
use super::ritz::{Pair, Ritz};
use super::run::Lanczos;
use super::selection::Selection;
use crate::api::error::Result;

/// The products before the first forecast.
pub(super) const FIRST_FORECAST: usize = 30;
/// The other methods cost as much as this many Lanczos steps for many pairs, and twice that for few,
/// where a step is cheaper.
const RIVAL_STEPS: f64 = 500.0;
/// With this many pairs, half the cost of a step lies in the basis.
const FEW: f64 = 20.0;
/// The steps for each pair, in units of √(‖OP‖ / the span of the wanted values).
const STEPS_PER_PAIR: f64 = 3.0;
/// Up to this order, a few products for each row cost less than the other methods' set-up.
const SMALL_ORDER: usize = 400;
const PRODUCTS_PER_ROW: usize = 3;
/// A value below this share of ‖OP‖ may lose half its digits to the rounding of the products.
const TINY: f64 = 1e-6;
/// A vector whose rows are this much lighter than ‖OP‖ has a rounding level of its own, far lower.
const LIGHT: f64 = 1e-3;
/// On rows this much lighter, a value has fewer than six digits left.
const DROWNED: f64 = 1e-10;

impl Lanczos<'_> {
    /// Whether the smallest values are wanted, as far as these Ritz `pairs` tell.
    pub(super) fn seeks_smallest(&self, pairs: &[Pair]) -> bool {
        self.selection.parameters.which == Which::Smallest
            || pairs.iter().all(|pair| pair.value >= -self.selection.tie(0.0))
    }

    /// Whether the run promises to cost more than the rival, or has already cost twice as much.
    pub(super) fn is_slow(&self, ritz: &Ritz, order: &[usize]) -> bool {
        let Krylov { products, size, restarted, space, .. } = self.krylov;
        if space.dimension <= SMALL_ORDER {
            return products >= PRODUCTS_PER_ROW * space.dimension;
        }
        let count = self.selection.parameters.count as f64;
        let rival = RIVAL_STEPS * (count + 2.0 * FEW) / (count + FEW);
        let fresh = !restarted && self.selection.locked.is_empty() && size >= FIRST_FORECAST;
        products as f64 >= 2.0 * rival || (fresh && self.forecast(ritz, order) >= rival)
    }

    /// The steps that a run will take, to within a factor of about 1.5.
    ///
    /// Before a restart the Ritz values are the nodes of a Gauss quadrature, whose weights count the
    /// eigenvalues around each. They lie as Chebyshev's nodes do, so the share of them that covers the
    /// wanted values gives √(span / ‖OP‖), which is the rate of convergence.
    fn forecast(&self, ritz: &Ritz, order: &[usize]) -> f64 {
        let count = self.selection.parameters.count as f64;
        let (mut nodes, mut uncovered) = (0.0, count + 1.0);
        for &j in order {
            let around = self.krylov.space.dimension as f64 * ritz.weight(j, self.width);
            if around >= uncovered {
                // From the end of the spectrum, a count grows as the square of the nodes or faster.
                nodes +=
                    if nodes == 0.0 { (uncovered / around).sqrt() } else { uncovered / around };
                break;
            }
            (nodes, uncovered) = (nodes + 1.0, uncovered - around);
        }
        let rate = FRAC_PI_2 * nodes / self.krylov.size as f64;
        (STEPS_PER_PAIR * count - self.tolerance.clamp(f64::EPSILON, 1.0).ln()) / rate
    }

    /// How the rounding of heavy rows, such as penalties, stands to the `wanted` values that live on
    /// light ones. A product with a random vector shows the size of each row.
    pub(super) async fn rounding(&mut self, wanted: &[usize]) -> Result<Rounding> {
        let Selection { parameters, norm, ref locked, .. } = self.selection;
        let tiny: Vec<usize> =
            wanted.iter().copied().filter(|&j| locked[j].value.abs() < TINY * norm).collect();
        if parameters.inverted || tiny.is_empty() {
            return Ok(Rounding::Harmless);
        }
        let last = self.krylov.vectors.len();
        self.push_random()?;
        self.krylov.multiply_last().await?;
        let (vectors, mut shares) = (&self.krylov.vectors, Vec::new());
        for j in tiny {
            let rows = || vectors.get(j).iter().zip(vectors.get(last));
            let share = |most: f64| {
                let light = rows().filter(|(_, size)| **size != 0.0 && size.abs() < most * norm);
                light.map(|(x, _)| x * x).sum::<f64>()
            };
            shares.push([share(LIGHT), share(DROWNED), sum_of_squares(vectors.get(j))]);
        }
        self.krylov.space.sum(shares.as_flattened_mut()).await?;
        self.krylov.vectors.resize(last)?;
        let lives_on = |rows: usize| shares.iter().any(|shares| shares[rows] > 0.5 * shares[2]);
        Ok(match () {
            () if lives_on(1) => Rounding::Drowning,
            () if lives_on(0) => Rounding::Doubtful,
            () => Rounding::Harmless,
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rounding {
    Harmless,
    /// The library's own test would ask for more.
    Doubtful,
    Drowning,
}
