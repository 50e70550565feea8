//! What a caller with products can say about their problem.

use std::fmt::Display;

use nalgebra::DMatrix;

use crate::api::error::{Error, Result};
use crate::distributed::Layout;
use crate::kernels::csr::Csr;
use crate::problem::matrix::{Matrix, structure};
use crate::problem::{Wanted, check_request};

/// The places where A or M may have entries.
#[derive(Clone, Debug)]
pub struct Pattern(pub(crate) Csr);

impl Pattern {
    /// Copies the index arrays of compressed sparse rows, as [`Matrix::from_csr`] takes them.
    /// Either triangle is enough, the diagonal is implied, and spare places do no harm.
    pub fn from_csr<P, I>(row_starts: &[P], columns: &[I], base: usize) -> Result<Self>
    where
        P: Copy + Display + TryInto<usize>,
        I: Copy + Display + TryInto<usize>,
    {
        structure(row_starts, columns, base).map(Self)
    }
}

/// The problem A x = λ M x for operators that the caller applies, and what else they can offer.
///
/// Of the offers, the first in this order is used: a close matrix, a shifted solve, a pattern, a
/// preconditioner. With none, the operator is probed.
#[derive(Clone, Debug)]
pub struct OperatorProblem {
    pub(crate) size: usize,
    pub(crate) wanted: Wanted,
    pub(crate) mass: bool,
    pub(crate) preconditioner: bool,
    pub(crate) shift: Option<f64>,
    pub(crate) close: Option<Matrix>,
    pub(crate) close_mass: Option<Matrix>,
    pub(crate) pattern: Option<Pattern>,
    pub(crate) start: Option<DMatrix<f64>>,
    pub(crate) deflated: Option<DMatrix<f64>>,
    pub(crate) max_width: usize,
    pub(crate) probe_products: Option<usize>,
    pub(crate) probe_memory: Option<usize>,
    pub(crate) progress: bool,
    /// If the rows are spread over ranks, of which this one holds `size`. The request has then
    /// been checked against the whole.
    pub(crate) layout: Option<Layout>,
}

impl OperatorProblem {
    /// The `k` algebraically smallest eigenpairs of a symmetric operator of order `n`.
    pub fn smallest(n: usize, k: usize) -> Self {
        Self {
            size: n,
            wanted: Wanted::Smallest(k),
            mass: false,
            preconditioner: false,
            shift: None,
            close: None,
            close_mass: None,
            pattern: None,
            start: None,
            deflated: None,
            max_width: usize::MAX,
            probe_products: None,
            probe_memory: None,
            progress: false,
            layout: None,
        }
    }

    /// Every eigenpair whose eigenvalue is below `bound`. There may be none.
    pub fn below(n: usize, bound: f64) -> Self {
        Self { wanted: Wanted::Below(bound), ..Self::smallest(n, 0) }
    }

    /// Solves A x = λ M x, with [`Operation::Mass`](crate::operator::channel::Operation) for a symmetric positive
    /// definite M.
    pub fn mass(self) -> Self {
        Self { mass: true, ..self }
    }

    /// Offers [`Operation::Preconditioner`](crate::operator::channel::Operation): a symmetric positive definite map,
    /// best near a multiple of (A − σM)⁻¹ for a σ somewhat below the spectrum.
    pub fn preconditioner(self) -> Self {
        Self { preconditioner: true, ..self }
    }

    /// Offers [`Operation::ShiftedSolve`](crate::operator::channel::Operation) with A − shift·M. The shift must be
    /// below every eigenvalue. An inexact solve affects only the cost.
    pub fn shifted_solve(self, shift: f64) -> Self {
        Self { shift: Some(shift), ..self }
    }

    /// Gives a sparse matrix that is close to A, such as a discretisation of lower order. It
    /// supplies the start and the preconditioner, and affects only the cost.
    pub fn close_matrix(self, a: Matrix) -> Self {
        Self { close: Some(a), ..self }
    }

    /// Gives a matrix close to M, to go with [`Self::close_matrix`]. Without it M is probed.
    pub fn close_mass(self, mass: Matrix) -> Self {
        Self { close_mass: Some(mass), ..self }
    }

    /// Gives the places of the entries of A and M, so that fewer products read them back.
    pub fn pattern(self, pattern: Pattern) -> Self {
        Self { pattern: Some(pattern), ..self }
    }

    /// Starts from these columns; see [`Problem::start`](crate::Problem::start).
    pub fn start(self, vectors: DMatrix<f64>) -> Self {
        Self { start: Some(vectors), ..self }
    }

    /// Leaves out the eigenvectors that these columns span; see
    /// [`Problem::deflate`](crate::Problem::deflate).
    pub fn deflate(self, vectors: DMatrix<f64>) -> Self {
        Self { deflated: Some(vectors), ..self }
    }

    /// Caps the columns in one request, which are never more than 16. It changes nothing else.
    pub fn max_width(self, columns: usize) -> Self {
        Self { max_width: columns, ..self }
    }

    /// Caps the products spent on probing each of A and M; 0 switches probing off. The default
    /// is 1000 + 10·k.
    pub fn probe_products(self, products: usize) -> Self {
        Self { probe_products: Some(products), ..self }
    }

    /// Caps the bytes that probing holds. The default is half of the solve's memory limit.
    pub fn probe_memory(self, bytes: usize) -> Self {
        Self { probe_memory: Some(bytes), ..self }
    }

    /// Makes [`Solver::step`](crate::reverse::Solver::step) return for news too, so that long stretches
    /// without a request can be watched and cancelled.
    pub fn report_progress(self) -> Self {
        Self { progress: true, ..self }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        if self.layout.is_some() {
            return Ok(());
        }
        let (n, refuse) = (self.size, |message| Err(Error::InvalidArgument(message)));
        if !(1..=i32::MAX as usize).contains(&n) {
            return refuse(format!("n = {n} must be from 1 to {}", i32::MAX));
        }
        if self.max_width == 0 {
            return refuse("max_width = 0 must be at least 1".into());
        }
        if let Some(shift) = self.shift.filter(|shift| !shift.is_finite()) {
            return Err(Error::NotFinite(format!("the shift of the solve is {shift}")));
        }
        if self.close_mass.is_some() && !(self.mass && self.close.is_some()) {
            return refuse("a matrix close to M needs a problem with M, and one close to A".into());
        }
        let sizes = [
            ("matrix close to A", self.close.as_ref().map(Matrix::size)),
            ("matrix close to M", self.close_mass.as_ref().map(Matrix::size)),
            ("pattern", self.pattern.as_ref().map(|pattern| pattern.0.rows())),
        ];
        for (name, size) in sizes {
            if let Some(size) = size.filter(|&size| size != n) {
                return refuse(format!("the {name} has {size} rows, but n = {n}"));
            }
        }
        let [start, deflated] =
            [&self.start, &self.deflated].map(|v| v.as_ref().map(DMatrix::as_view));
        check_request(n, self.wanted, start, deflated)
    }
}
