//! What the pipeline is handed. Entries, ranks and products differ in nothing else.

use std::sync::Arc;

use super::scaled_pencil::ScaledPencil;
use super::scaling::Scaling;
use crate::convergence::RowSizes;
use crate::kernels::csr::Csr;
use crate::methods::surrogate::Surrogate;
use crate::operator::channel::Columns;
use crate::operator::{Operator, Pencil};

/// The working pencil.
#[derive(Clone, Copy)]
pub(crate) struct Operators<'a> {
    pub(crate) pencil: Pencil<'a>,
    pub(crate) sizes: &'a Arc<RowSizes>,
    pub(crate) scaling: &'a Scaling,
    pub(crate) access: Access<'a>,
}

/// What a method may use beyond products with the pencil.
#[derive(Clone, Copy)]
pub(crate) enum Access<'a> {
    Entries(&'a ScaledPencil),
    Products(&'a Supplied<'a>),
}

/// The operators that a matrix-free caller supplies.
pub(crate) struct Supplied<'a> {
    /// A, on the caller's own columns.
    pub(crate) a: &'a dyn Columns,
    pub(crate) preconditioner: Option<&'a dyn Operator>,
    /// (A − shift·M)⁻¹, and the shift.
    pub(crate) solve: Option<(&'a dyn Operator, f64)>,
    /// A preconditioner from matrices that are close to the operators.
    pub(crate) surrogate: Option<&'a Surrogate>,
    /// Matrices that agree with the operators to rounding.
    pub(crate) exact: Option<(&'a Csr, Option<&'a Csr>)>,
    /// Whether the caller has an M. Equilibration gives the working pencil one in any case.
    pub(crate) has_mass: bool,
    /// Why entries do not do it all.
    pub(crate) cause: String,
}

impl<'a> Operators<'a> {
    /// With the products of `scaled`.
    pub(crate) fn of_entries(scaled: &'a ScaledPencil, pencil: Pencil<'a>) -> Self {
        Self {
            pencil,
            sizes: &scaled.sizes,
            scaling: &scaled.scaling,
            access: Access::Entries(scaled),
        }
    }

    /// The entries, if they are all in this process.
    pub(crate) fn local(&self) -> Option<&'a ScaledPencil> {
        match self.access {
            Access::Entries(scaled) if !scaled.is_distributed() => Some(scaled),
            _ => None,
        }
    }
}
