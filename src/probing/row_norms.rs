//! The size of each row of an operator, from products with random signs (Bradley and Murray 2011).
//!
//! Entry i of A·u has the variance of row i's squared 2-norm. The largest of a few such entries is
//! seldom far below that norm, and never above the row's absolute sum.

use crate::api::error::Result;
use crate::convergence::Histogram;
use crate::kernels::block::{Block, Panel};
use crate::kernels::buffer::try_vec;
use crate::kernels::random::Random;
use crate::operator::{Operator, Space, apply};

/// Rows within this factor of each other are even: no floor is loosened by more.
const EVEN: f64 = 1024.0;
/// Products at a time, and at most. The chance that eight all fall short by 10 is about 1e-8.
const SAMPLES: (usize, usize) = (2, 8);

/// Entries with random signs, away from zero so that no entry of a row can hide behind a small one.
pub(super) fn random_signs(space: &Space<'_>, cols: usize, random: &mut Random) -> Result<Block> {
    let x = space.random(cols, random)?;
    Block::from_fn(space.rows, cols, |i, j| 0.5 * (x.get(i, j) + x.get(i, j).signum()))
}

pub(crate) struct RowNorms {
    /// For the rows held here.
    pub(crate) sizes: Vec<f64>,
    pub(crate) histogram: Histogram,
    /// Adjacent rows that must get one size: two in the real form of a complex operator.
    group: usize,
    samples: usize,
}

impl RowNorms {
    /// From the `image` of [`random_signs`].
    pub(super) async fn from_image(image: &Panel, group: usize, space: &Space<'_>) -> Result<Self> {
        let mut sizes = try_vec(space.rows)?;
        sizes.resize(space.rows, 0.0);
        raise(&mut sizes, image, group);
        let histogram = Histogram::of(sizes.iter().copied(), space).await?;
        Ok(Self { sizes, histogram, group, samples: SAMPLES.0 })
    }

    /// Samples another operator of the same kind, as far as [`Self::complete`] goes.
    pub(crate) async fn resample(
        &mut self,
        operator: &dyn Operator,
        space: &Space<'_>,
        random: &mut Random,
    ) -> Result<()> {
        self.sizes.fill(0.0);
        self.samples = 0;
        self.complete(operator, space, random).await
    }

    /// Takes more products, until the rows are seen to be even or chance is ruled out as the cause.
    pub(crate) async fn complete(
        &mut self,
        operator: &dyn Operator,
        space: &Space<'_>,
        random: &mut Random,
    ) -> Result<()> {
        let mut image = space.empty();
        while self.samples == 0 || (!self.is_even() && self.samples < SAMPLES.1) {
            apply(operator, &random_signs(space, SAMPLES.0, random)?, &mut image).await?;
            raise(&mut self.sizes, &image[0], self.group);
            self.histogram = Histogram::of(self.sizes.iter().copied(), space).await?;
            self.samples += SAMPLES.0;
        }
        Ok(())
    }

    /// The largest size over the least that is not zero.
    pub(crate) fn span(&self) -> f64 {
        let [least, most] = self.histogram.range();
        most / least
    }

    pub(crate) fn is_even(&self) -> bool {
        self.span() <= EVEN
    }

    /// The power of two at or below the largest size.
    pub(crate) fn largest(&self) -> f64 {
        self.histogram.above(usize::MAX).map_or(1.0, |above| 0.5 * above)
    }

    /// Each row's size, or the largest for all if they are even, which is then the better estimate.
    pub(crate) fn levelled(&self) -> Vec<f64> {
        if self.is_even() { vec![self.largest(); self.sizes.len()] } else { self.sizes.clone() }
    }

    /// Divides the sizes by a power of two.
    pub(crate) async fn divide(&mut self, scale: f64, space: &Space<'_>) -> Result<()> {
        self.sizes.iter_mut().for_each(|size| *size /= scale);
        self.histogram = Histogram::of(self.sizes.iter().copied(), space).await?;
        Ok(())
    }
}

fn raise(sizes: &mut [f64], image: &Panel, group: usize) {
    for (sizes, lines) in sizes.chunks_mut(group).zip(image.chunks(group)) {
        sizes.fill(
            lines
                .iter()
                .flat_map(|line| line.0)
                .fold(sizes[0], |most, entry| most.max(entry.abs())),
        );
    }
}
