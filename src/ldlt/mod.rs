//! Sparse L·D·Lᵀ factors of A − σM: their analysis, their inertia and their solves.
//!
//! There is no pivoting. That is stable below the spectrum; inside it, [`Inertia::growth`] says
//! how far a factor can be trusted.

mod dissection;
mod graph;
mod lower;
mod numeric;
pub(crate) mod ordering;
pub(crate) mod separator;
mod symbolic;
#[cfg(test)]
mod tests;

use std::sync::{Arc, Mutex, PoisonError};

use crate::api::error::{Error, Result};
use crate::kernels::block::Panel;
use crate::kernels::buffer::Buffer;
use crate::kernels::csr::Csr;
use crate::kernels::simd::Line;
use crate::kernels::threads;
use crate::kernels::triangular::Layout;
use crate::operator::{Operator, Pending};
use lower::Lower;
use numeric::{Elimination, Sources};
use ordering::{Ordering, Usage};

/// An entry of L takes this much, with its share of padding and indices.
pub(crate) const BYTES_PER_ENTRY: f64 = 10.0;

/// Everything about a pencil's factors that does not depend on the shift.
pub(crate) struct Analysis {
    ordering: Ordering,
    lower: Lower,
    layout: Layout,
    sources: Sources,
}

/// What a factor says about the eigenvalues below its shift.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Inertia {
    pub(crate) below: usize,
    /// The factor is exact for a matrix whose rows differ by about ε times this much of their size.
    pub(crate) growth: f64,
}

/// A factor of A − σM. As an [`Operator`] it is the inverse.
pub(crate) struct Factor {
    analysis: Arc<Analysis>,
    values: Buffer<f64>,
    work: Mutex<Buffer<Line>>,
    pub(crate) shift: f64,
    pub(crate) inertia: Inertia,
}

pub(crate) fn too_large<T>(_: T) -> Error {
    Error::OutOfMemory("the sparse factor is too large".into())
}

impl Analysis {
    /// Analyses the pencil in an order that is chosen for it.
    pub(crate) fn of(a: &Csr, mass: Option<&Csr>) -> Result<Arc<Self>> {
        Self::within(a, mass, f64::INFINITY)
    }

    /// The same, unless a factor would take more than `bytes`.
    pub(crate) fn within(a: &Csr, mass: Option<&Csr>, bytes: f64) -> Result<Arc<Self>> {
        let usage = Usage { factorisations: 1.0, solves: 30.0 };
        let ordering = ordering::choose(&ordering::Graph::of(a, mass)?, usage)?;
        match BYTES_PER_ENTRY * ordering.entries {
            need if need > bytes => {
                Err(Error::OutOfMemory(format!("a sparse factor needs {:.0} MB", need / 1e6)))
            }
            _ => Self::new(a, mass, ordering),
        }
    }

    pub(crate) fn new(a: &Csr, mass: Option<&Csr>, ordering: Ordering) -> Result<Arc<Self>> {
        let width = threads::width();
        let (structure, lower) = threads::join(
            || {
                let layout = symbolic::layout(a, mass, &ordering, width)?;
                Sources::new(&layout).map(|sources| (layout, sources))
            },
            || Lower::new(a, mass, &ordering),
        );
        let (layout, sources) = structure?;
        Ok(Self { ordering, lower: lower?, layout, sources }.into())
    }

    /// Factors A − `shift`·M. There is no factor if a pivot is zero or overflows.
    pub(crate) fn factorize(self: &Arc<Self>, shift: f64) -> Result<Option<Factor>> {
        let Self { lower, layout, sources, .. } = &**self;
        let mut values = Buffer::zeroed(layout.entries)?;
        let regular = Elimination { layout, sources, lower, shift }.run(&mut values)?;
        let Some(inertia) = regular.then(|| self.inertia(&values, shift)).flatten() else {
            return Ok(None);
        };
        let work = Mutex::new(Buffer::zeroed(0)?);
        Ok(Some(Factor { analysis: self.clone(), values, work, shift, inertia }))
    }

    /// The same if A − `shift`·M is positive definite, and `None` if it is not.
    #[allow(dead_code)]
    pub(crate) fn factorize_definite(self: &Arc<Self>, shift: f64) -> Result<Option<Factor>> {
        Ok(self.factorize(shift)?.filter(|factor| factor.inertia.below == 0))
    }

    /// The same as [`Self::factorize`], for callers that need the least growth to be had.
    #[allow(dead_code)]
    pub(crate) fn factorize_stable(self: &Arc<Self>, shift: f64) -> Result<Option<Factor>> {
        self.factorize(shift)
    }

    /// The diagonal of |L|·|D|·|Lᵀ| bounds the backward error. It exceeds that of L·D·Lᵀ by twice
    /// the terms with a negative pivot, so only those columns are read.
    fn inertia(&self, values: &[f64], shift: f64) -> Option<Inertia> {
        let mut excess = vec![0.0; self.ordering.order.len()];
        let (mut below, mut regular) = (0, true);
        self.layout.for_each_column(values, |pivot, rows, column| {
            regular &= pivot.is_normal();
            if pivot < 0.0 {
                below += 1;
                rows.iter()
                    .zip(column)
                    .for_each(|(&i, l)| excess[i as usize] -= 2.0 * pivot * l * l);
            }
        });
        let ratios = excess
            .iter()
            .enumerate()
            .map(|(j, excess)| excess / self.lower.diagonal_size(j, shift));
        regular.then(|| Inertia { below, growth: 1.0 + ratios.fold(0.0, f64::max) })
    }
}

impl Factor {
    /// `y = (A − σM)⁻¹·x`.
    pub(crate) fn solve(&self, x: &Panel, y: &mut Panel) -> Result<()> {
        let Analysis { ordering, layout, .. } = &*self.analysis;
        let mut work = self.work.lock().unwrap_or_else(PoisonError::into_inner);
        if work.is_empty() {
            *work = Buffer::zeroed(layout.work_lines())?;
        }
        y.set_cols(x.cols());
        let (n, x) = (x.len(), &x[..]);
        update_rows!(&mut work[..n], 2 * n, |_simd, i, _| x[ordering.order[i] as usize]);
        layout.solve(&self.values, &mut work);
        let solved = &work[..];
        update_rows!(y, 2 * n, |_simd, i, _| solved[ordering.position[i] as usize]);
        Ok(())
    }
}

impl Operator for Factor {
    fn apply<'a>(&'a self, x: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a> {
        Box::pin(async move { x.iter().zip(y).try_for_each(|(x, y)| self.solve(x, y)) })
    }
}
