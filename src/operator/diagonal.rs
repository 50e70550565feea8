//! Diagonal operators, and the change of units S·O·S of any other.

use super::channel::Columns;
use super::{Operator, Pending, Precondition};
use crate::kernels::block::{Block, Panel};
use crate::kernels::simd::{Lanes, Line};

/// `x ← diag(scales)·x`.
pub(crate) fn scale_rows(x: &mut [Panel], scales: &[f64]) {
    for panel in x {
        update_rows!(panel, scales.len(), |simd, i, old| Line::splat(scales[i]).mul(simd, old));
    }
}

pub(crate) struct Diagonal(pub(crate) Vec<f64>);

impl Precondition for Diagonal {
    fn precondition<'a>(&'a mut self, x: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a> {
        y.iter_mut().zip(x).for_each(|(to, from)| to.copy_from(from));
        scale_rows(y, &self.0);
        Box::pin(async { Ok(()) })
    }
}

/// S·O·S for a diagonal S, plus 1 on the diagonal of some rows.
#[derive(Clone)]
pub(crate) struct Congruence<O> {
    /// The identity if there is none.
    pub(crate) inner: Option<O>,
    /// S; the identity if there is none.
    pub(crate) scales: Option<Vec<f64>>,
    pub(crate) filled: Vec<usize>,
}

impl<O> Congruence<O> {
    pub(crate) fn new(inner: O, scales: Option<Vec<f64>>) -> Self {
        Self { inner: Some(inner), scales, filled: Vec::new() }
    }
}

impl<O: Operator> Operator for Congruence<O> {
    fn apply<'a>(&'a self, x: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a> {
        Box::pin(async move {
            let mut scaled = None;
            if let Some(scales) = self.scales.as_ref().filter(|_| !x.is_empty()) {
                scale_rows(scaled.insert(Block::copy_of(x)?), scales);
            }
            let operand = scaled.as_deref().unwrap_or(x);
            match &self.inner {
                Some(inner) => inner.apply(operand, y).await?,
                None => y.iter_mut().zip(operand).for_each(|(to, from)| to.copy_from(from)),
            }
            self.scales.iter().for_each(|scales| scale_rows(y, scales));
            for (x, y) in x.iter().zip(y) {
                self.filled.iter().for_each(|&i| y[i] = y[i].add(pulp::Scalar, x[i]));
            }
            Ok(())
        })
    }
}

impl<O: Columns> Columns for Congruence<O> {
    fn multiply<'a>(
        &'a self,
        cols: usize,
        x: &'a mut Vec<f64>,
        y: &'a mut Vec<f64>,
    ) -> Pending<'a> {
        Box::pin(async move {
            let scales = self.scales.as_deref().unwrap_or_default();
            let each = |values: &mut [f64], apply: fn(&mut f64, f64)| {
                values
                    .iter_mut()
                    .zip(scales.iter().cycle())
                    .for_each(|(value, &s)| apply(value, s));
            };
            // The scales are powers of two, so x comes back exactly.
            each(x, |value, scale| *value *= scale);
            match &self.inner {
                Some(inner) => inner.multiply(cols, x, y).await?,
                None => y.clone_from(x),
            }
            each(x, |value, scale| *value /= scale);
            each(y, |value, scale| *value *= scale);
            for first in (0..cols).map(|j| j * (x.len() / cols)) {
                self.filled.iter().for_each(|&i| y[first + i] += x[first + i]);
            }
            Ok(())
        })
    }
}
