//! Where a suspended iteration leaves a request, and finds the caller's answer.
//!
//! [`UserOperator`] is the iteration's end, and looks like any other operator.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::task::suspend;
use super::{Operator, Pending, Transform};
use crate::api::error::Result;
use crate::api::solution::Products;
use crate::kernels::block::{Panel, cols};
use crate::kernels::buffer::try_vec;
use crate::kernels::simd::LANES;

/// Rows moved at a time from a panel to its columns: their lines fit the first-level cache.
const TILE: usize = 256;

/// The most columns in one product.
pub(crate) const WIDEST: usize = 16;

/// What a [`Request`](crate::reverse::Request) asks for. Only the operators that the caller
/// supplies are ever asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Operation {
    /// Y = A·X.
    A,
    /// Y = M·X.
    Mass,
    /// Y = the preconditioner applied to X.
    Preconditioner,
    /// Y = (A − shift·M)⁻¹·X.
    ShiftedSolve,
}

impl Operation {
    pub(crate) fn description(self) -> &'static str {
        match self {
            Self::A => "the product with A",
            Self::Mass => "the product with M",
            Self::Preconditioner => "the preconditioner's result",
            Self::ShiftedSolve => "the shifted solve's result",
        }
    }
}

/// Column-major operands, and room for the answer.
#[derive(Default)]
pub(crate) struct BlockRequest {
    pub(crate) cols: usize,
    pub(crate) x: Vec<f64>,
    /// M·x where the caller may want it, or else empty.
    pub(crate) weighted: Vec<f64>,
    /// Which of the two it is, even without rows.
    pub(crate) has_weighted: bool,
    pub(crate) y: Vec<f64>,
}

#[derive(Default)]
pub(crate) struct Contents {
    pub(crate) posted: Option<(Operation, BlockRequest)>,
    /// The arrays of the last request on panels, for the next one.
    spare: BlockRequest,
    pub(crate) counts: Products,
    /// The threads that the work wants to go on with.
    pub(crate) threads: Option<usize>,
}

pub(crate) struct RequestChannel {
    pub(crate) rows: usize,
    contents: Mutex<Contents>,
}

impl RequestChannel {
    pub(crate) fn new(rows: usize) -> Self {
        Self { rows, contents: Mutex::default() }
    }

    pub(crate) fn contents(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn counts(&self) -> Products {
        self.contents().counts
    }

    /// Has the work go on with so many threads; 0 is one for each core.
    pub(crate) async fn use_threads(&self, threads: usize) {
        self.contents().threads = Some(threads);
        suspend().await;
    }

    /// Frees the arrays that are kept between requests.
    pub(crate) fn tidy(&self) {
        self.contents().spare = BlockRequest::default();
    }

    pub(crate) fn operator(&self, operation: Operation, scale: f64) -> UserOperator<'_> {
        UserOperator { channel: self, operation, scale }
    }
}

fn set_len(values: &mut Vec<f64>, len: usize) -> Result<()> {
    if values.capacity() < len {
        *values = try_vec(len)?;
    }
    values.resize(len, 0.0);
    Ok(())
}

/// Copies panels into columns that follow one another.
pub(crate) fn unpack(panels: &[Panel], columns: &mut Vec<f64>) -> Result<()> {
    let rows = panels.first().map_or(0, |panel| panel.len());
    set_len(columns, rows * cols(panels))?;
    for (panel, columns) in panels.iter().zip(columns.chunks_mut(LANES * rows.max(1))) {
        for (first, lines) in (0..).step_by(TILE).zip(panel.chunks(TILE)) {
            for (j, column) in columns.chunks_mut(rows).enumerate() {
                column[first..].iter_mut().zip(lines).for_each(|(to, line)| *to = line.0[j]);
            }
        }
    }
    Ok(())
}

/// The reverse of [`unpack`], into panels that get the shape of `like`.
pub(crate) fn pack(columns: &[f64], like: &[Panel], panels: &mut [Panel]) {
    for (p, (panel, like)) in panels.iter_mut().zip(like).enumerate() {
        let rows = panel.len();
        panel.set_cols(like.cols());
        panel.set_each(|i, j| columns[(p * LANES + j) * rows + i]);
    }
}

/// One of the caller's operations, times a power of two.
#[derive(Clone, Copy)]
pub(crate) struct UserOperator<'a> {
    channel: &'a RequestChannel,
    operation: Operation,
    scale: f64,
}

impl UserOperator<'_> {
    async fn send(&self, mut request: BlockRequest) -> Result<BlockRequest> {
        set_len(&mut request.y, request.x.len())?;
        self.channel.contents().posted = Some((self.operation, request));
        suspend().await;
        let (_, mut request) = self.channel.contents().posted.take().expect("a request comes back");
        if self.scale != 1.0 {
            request.y.iter_mut().for_each(|value| *value *= self.scale);
        }
        Ok(request)
    }

    /// Overwrites `y` with the image of one vector; `weighted` is M·x, if it is at hand.
    pub(crate) async fn on_vector(
        &self,
        x: &[f64],
        weighted: Option<&[f64]>,
        y: &mut [f64],
    ) -> Result<()> {
        let mut request = std::mem::take(&mut self.channel.contents().spare);
        (request.cols, request.has_weighted) = (1, weighted.is_some());
        for (to, from) in [(&mut request.x, Some(x)), (&mut request.weighted, weighted)] {
            if let Some(from) = from {
                set_len(to, from.len())?;
                to.copy_from_slice(from);
            }
        }
        request = self.send(request).await?;
        y.copy_from_slice(&request.y);
        self.channel.contents().spare = request;
        Ok(())
    }

    async fn on_panels(&self, x: &[Panel], weighted: &[Panel], y: &mut [Panel]) -> Result<()> {
        const PANELS: usize = WIDEST / LANES;
        let mut request = std::mem::take(&mut self.channel.contents().spare);
        request.has_weighted = !weighted.is_empty();
        let mut weighted = weighted.chunks(PANELS);
        for (x, y) in x.chunks(PANELS).zip(y.chunks_mut(PANELS)) {
            request.cols = cols(x);
            unpack(x, &mut request.x)?;
            unpack(weighted.next().unwrap_or_default(), &mut request.weighted)?;
            request = self.send(request).await?;
            pack(&request.y, x, y);
        }
        self.channel.contents().spare = request;
        Ok(())
    }
}

impl Operator for UserOperator<'_> {
    fn apply<'a>(&'a self, x: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a> {
        Box::pin(self.on_panels(x, &[], y))
    }
}

impl Transform for UserOperator<'_> {
    fn apply<'a>(
        &'a self,
        x: &'a [Panel],
        weighted: &'a [Panel],
        y: &'a mut [Panel],
    ) -> Pending<'a> {
        Box::pin(self.on_panels(x, if std::ptr::eq(x, weighted) { &[] } else { weighted }, y))
    }
}

impl Columns for UserOperator<'_> {
    fn multiply<'a>(
        &'a self,
        cols: usize,
        x: &'a mut Vec<f64>,
        y: &'a mut Vec<f64>,
    ) -> Pending<'a> {
        Box::pin(async move {
            let (given, workspace) = (std::mem::take(x), std::mem::take(y));
            let request = BlockRequest { cols, x: given, y: workspace, ..BlockRequest::default() };
            BlockRequest { x: *x, y: *y, .. } = self.send(request).await?;
            Ok(())
        })
    }
}

/// An operator on columns that follow one another in memory.
pub(crate) trait Columns: Send + Sync {
    /// Sets `y` to the image of the `cols` columns in `x`, which is left as it was.
    fn multiply<'a>(&'a self, cols: usize, x: &'a mut Vec<f64>, y: &'a mut Vec<f64>)
    -> Pending<'a>;
}
