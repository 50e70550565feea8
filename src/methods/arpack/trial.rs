//! When Lanczos will do for the smallest pairs of a matrix, which the library has better methods for.
//!
//! Those methods first spend a few hundred products on reading the matrix back. So Lanczos begins,
//! and gives way if it promises to take long, or if rounding may have spoilt its answer.

use super::krylov::sum_of_squares;
use super::request::Which;
use super::ritz::Pair;
use super::run::Lanczos;
use crate::api::error::Result;

/// The products before the first forecast.
pub(super) const FIRST_FORECAST: usize = 30;
/// A run of this many products would repay reading the matrix back.
const LONG: f64 = 600.0;
/// Converging a value takes about this many times the products that tell it from its neighbours.
const CONVERGING_OVER_RESOLVING: f64 = 5.0;
/// A value is told from its neighbours when its estimate is below this share of the gap.
const RESOLVED: f64 = 0.1;
/// Up to this order, a few products for each row cost less than the other methods' set-up.
const SMALL_ORDER: usize = 400;
const PRODUCTS_PER_ROW: usize = 3;
/// A value below this share of ‖OP‖ may lose half its digits to the rounding of the products.
const TINY: f64 = 1e-6;
/// A vector whose rows are this much lighter than ‖OP‖ has a rounding level of its own, far lower.
const LIGHT: f64 = 1e-3;

impl Lanczos<'_> {
    /// Whether the smallest values are wanted, as far as these Ritz `pairs` tell.
    pub(super) fn seeks_smallest(&self, pairs: &[Pair]) -> bool {
        self.selection.ends.which == Which::Smallest
            || pairs.iter().all(|pair| pair.value >= -self.selection.tie(0.0))
    }

    /// Whether the run promises to be [`LONG`], given its Ritz `pairs` and their `order`.
    pub(super) fn is_slow(&self, pairs: &[Pair], order: &[usize]) -> bool {
        let (products, rows) = (self.krylov.products, self.krylov.space.dimension);
        let is_resolved = |two: &&[usize]| {
            let (pair, next) = (&pairs[two[0]], &pairs[two[1]]);
            self.selection.meets(pair, self.tolerance)
                || pair.estimate <= RESOLVED * (next.value - pair.value).abs()
        };
        let resolved =
            self.selection.locked.len() + order.windows(2).take_while(is_resolved).count();
        let lacking = self.selection.ends.count.saturating_sub(resolved);
        // A steady yield of pairs is as good as any method's.
        let forecast = CONVERGING_OVER_RESOLVING * products as f64;
        let steady = CONVERGING_OVER_RESOLVING * resolved as f64 >= products as f64;
        let early =
            products < if rows <= SMALL_ORDER { PRODUCTS_PER_ROW * rows } else { FIRST_FORECAST };
        !early
            && !steady
            && (forecast * (lacking as f64).sqrt() >= LONG || products as f64 >= 2.0 * LONG)
    }

    /// Whether the rounding of heavy rows, such as penalties, may have drowned a `wanted` value that
    /// lives on light ones. A product with x under random signs estimates |A||x|.
    pub(super) async fn is_drowned(&mut self, wanted: &[usize]) -> Result<bool> {
        let (norm, first_row) = (self.selection.norm, self.krylov.space.first_row);
        for &j in wanted {
            if self.selection.locked[j].value.abs() >= TINY * norm {
                continue;
            }
            let (signs, last) = (self.random.fork(), self.krylov.vectors.len());
            self.krylov.push()?;
            let (x, flipped) = self.krylov.vectors.pair(j, last);
            for (i, (to, from)) in (first_row..).zip(flipped.iter_mut().zip(x)) {
                *to = from.copysign(signs.at(i));
            }
            self.krylov.multiply_last().await?;
            let mut square = [sum_of_squares(self.krylov.vectors.get(last))];
            self.krylov.space.sum(&mut square).await?;
            self.krylov.vectors.resize(last)?;
            if square[0].sqrt() < LIGHT * norm {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
