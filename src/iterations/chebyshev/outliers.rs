//! Explicit deflation of a few modes far below the rest, such as the null vectors of a graph.
//!
//! They would outgrow the others within a few Chebyshev steps, and so keep every correction short.
//! Projecting them out after each step costs far less than the further rounds would.

use crate::api::error::Result;
use crate::kernels::block::Block;
use crate::kernels::low_rank::LowRank;
use crate::kernels::simd::{LANES, Lanes};
use crate::operator::{Pairs, Space};

/// The first panel holds outliers if the wanted values span this many times less without it.
const SHRINK: f64 = 2.0;

pub(super) struct Outliers<L: Lanes> {
    vectors: LowRank<L>,
    /// M times them, if there is an M.
    weighted: Option<LowRank<L>>,
}

impl<L: Lanes> Outliers<L> {
    /// There are none on distributed rows, where each step would need a reduction.
    pub(super) async fn find(
        space: &Space<'_>,
        pairs: &Pairs,
        wanted: usize,
    ) -> Result<Option<Self>> {
        let end = pairs.len().min(wanted + LANES) - 1;
        let span = |first: usize| pairs.values[end] - pairs.values[first];
        if !(LANES < wanted && SHRINK * span(LANES) < span(0) && space.reduce.is_none()) {
            return Ok(None);
        }
        let (x, mut workspace) = (&pairs.vectors[..1], space.empty());
        space.weighted(x, &mut workspace).await?;
        Ok(Some(Self {
            vectors: LowRank::new(&Block::copy_of(x)?)?,
            weighted: space.mass.map(|_| LowRank::new(&workspace)).transpose()?,
        }))
    }

    pub(super) fn remove<V: Lanes<Scalar = L::Scalar>>(&self, x: &mut [V]) {
        let parts = self.weighted.as_ref().unwrap_or(&self.vectors).coefficients(x, LANES);
        self.vectors.subtract(&parts, x);
    }
}
