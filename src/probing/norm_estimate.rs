//! What a few products say about an operator: its size, its rounding and its symmetry.

use faer::Mat;

use super::row_norms::{RowNorms, random_signs};
use crate::api::error::{Error, Result};
use crate::kernels::block::Block;
use crate::kernels::dense::power_of_two;
use crate::kernels::random::Random;
use crate::kernels::tall;
use crate::operator::{Operator, Space, apply};

/// Departures from linearity up to this are the ordinary rounding of a sum in double precision.
const ORDINARY_NOISE: f64 = 8.0 * f64::EPSILON;
/// Beyond this an operator is not linear, however roughly it is computed.
const WORST_NOISE: f64 = 1e-3;
/// xᵀAy and yᵀAx may differ by this much of ‖Ay‖: long sums round, and the test is for mistakes.
const ASYMMETRY: f64 = 1e-9;
/// Steps of the power method. They bring the norm within a small factor, which is enough.
const POWER_STEPS: usize = 2;

/// All sizes but `scale` are those of the operator divided by it.
pub(crate) struct NormEstimate {
    /// A power of four near ‖A‖∞.
    pub(crate) scale: f64,
    /// A lower bound on ‖A‖∞.
    pub(crate) norm: f64,
    /// The relative error of a product, at least 2⁻⁵².
    pub(crate) epsilon: f64,
    pub(crate) rows: RowNorms,
    /// The Rayleigh quotient of a random vector, times a positive number.
    pub(crate) energy: f64,
    image: Block,
}

impl NormEstimate {
    /// Takes three products, of x, y and their mean, and a few more if the rows look uneven. Rows
    /// get their sizes in groups of `group`.
    pub(crate) async fn of(
        operator: &dyn Operator,
        name: &str,
        group: usize,
        space: &Space<'_>,
        random: &mut Random,
    ) -> Result<Self> {
        let (mut x, mut image) = (random_signs(space, 2, random)?, space.empty());
        let spread = |i: usize, j: usize| if j == 2 { 0.5 } else { f64::from(i == j) };
        tall::rotate(&mut x, Mat::from_fn(2, 3, spread).as_ref())?;
        apply(operator, &x, &mut image).await?;

        let mut rows = RowNorms::from_image(&image[0], group, space).await?;
        rows.complete(operator, space, random).await?;
        let (largest, scale) =
            (rows.histogram.above(usize::MAX), power_of_two(rows.largest().sqrt()).powi(2));
        rows.divide(scale, space).await?;
        tall::scale_columns(&mut image, std::iter::repeat(scale.recip()));

        let (lines, images) = (&x[0][..], &image[0][..]);
        let mut sums = [0.0; 4];
        for (line, image) in lines.iter().zip(images) {
            let ([x, y, ..], [ax, ay, mean, ..]) = (line.0, image.0);
            let error = 2.0 * mean - ax - ay;
            let terms = [error * error, ax * ax + ay * ay, x * ay - y * ax, x * ax];
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
        space.sum(&mut sums).await?;
        let size = sums[1].sqrt().max(f64::MIN_POSITIVE);
        let (noise, asymmetry) = (sums[0].sqrt() / size, sums[2].abs() / size);
        if noise > WORST_NOISE {
            return Err(Error::InvalidArgument(format!(
                "the product with {name} is not linear: {name}(x + y) is off by {noise:.1e} of its size"
            )));
        }
        if asymmetry > ASYMMETRY.max(100.0 * noise) {
            return Err(Error::NotSymmetric(format!(
                "for random x and y, xᵀ{name}y and yᵀ{name}x differ by {asymmetry:.1e} of their size"
            )));
        }
        image.resize(1)?;
        Ok(Self {
            scale,
            norm: largest.map_or(0.0, |_| rows.largest()),
            epsilon: if noise > ORDINARY_NOISE { 2.0 * noise } else { f64::EPSILON },
            rows,
            energy: sums[3],
            image,
        })
    }

    /// Raises the norm towards ‖A‖₂, given the operator divided by the scale.
    pub(crate) async fn sharpen(&mut self, scaled: &dyn Operator, space: &Space<'_>) -> Result<()> {
        let (mut x, mut y) = (std::mem::replace(&mut self.image, space.empty()), space.empty());
        for _ in 0..POWER_STEPS {
            apply(scaled, &x, &mut y).await?;
            let (before, after) = (space.dots(&x, &x).await?[0], space.dots(&y, &y).await?[0]);
            self.norm = self.norm.max((after / before.max(f64::MIN_POSITIVE)).sqrt());
            std::mem::swap(&mut x, &mut y);
        }
        Ok(())
    }
}
