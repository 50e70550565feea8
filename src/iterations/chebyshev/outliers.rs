//! A few modes far below the rest, such as the null vectors of a graph or a free structure.
//!
//! They would outgrow the others within a few Chebyshev steps, and so keep every correction short.
//! Removing them after each step costs far less than the further rounds would.

use crate::api::error::Result;
use crate::kernels::block::Block;
use crate::kernels::low_rank::LowRank;
use crate::kernels::simd::{LANES, Lanes};
use crate::operator::{Pairs, Space};

/// The lowest modes are outliers if the wanted values span this many times less without them.
const SHRINK: f64 = 2.0;

pub(crate) struct Outliers<L: Lanes> {
    vectors: LowRank<L>,
    /// M times them, if there is an M.
    weighted: Option<LowRank<L>>,
    /// The lowest Ritz value that is left.
    pub(crate) next_value: f64,
}

impl<L: Lanes> Outliers<L> {
    /// There are none on distributed rows, where each step would need a reduction.
    pub(crate) async fn find(
        space: &Space<'_>,
        pairs: &Pairs,
        wanted: usize,
    ) -> Result<Option<Self>> {
        let span =
            |first: usize| pairs.values[pairs.len().min(wanted + LANES) - 1] - pairs.values[first];
        let isolated = |&count: &usize| count < wanted && SHRINK * span(count) < span(0);
        let count = [LANES / 2, LANES].into_iter().find(isolated);
        let Some(count) = count.filter(|_| space.reduce.is_none()) else { return Ok(None) };
        let (mut x, mut workspace) = (Block::copy_of(&pairs.vectors[..1])?, space.empty());
        x.resize(count)?;
        space.weighted(&x, &mut workspace).await?;
        Ok(Some(Self {
            vectors: LowRank::new(&x)?,
            weighted: space.mass.map(|_| LowRank::new(&workspace)).transpose()?,
            next_value: pairs.values[count],
        }))
    }

    pub(crate) fn remove(&self, x: &mut [L]) {
        let parts = self.weighted.as_ref().unwrap_or(&self.vectors).coefficients(x, LANES);
        self.vectors.subtract(&parts, x);
    }
}
