//! What a caller with products can say about their problem.

use std::fmt::Display;

use nalgebra::{Complex, DMatrix};

use crate::api::error::{Error, Result};
use crate::distributed::Layout;
use crate::kernels::csr::Csr;
use crate::problem::matrix::{Matrix, structure};
use crate::problem::{OwnedVectors, Wanted, check_request};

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
    pub(crate) complex: bool,
    pub(crate) mass: bool,
    pub(crate) preconditioner: bool,
    pub(crate) shift: Option<f64>,
    pub(crate) close: Option<Matrix>,
    pub(crate) close_mass: Option<Matrix>,
    pub(crate) pattern: Option<Pattern>,
    pub(crate) start: Option<OwnedVectors>,
    pub(crate) deflated: Option<OwnedVectors>,
    /// For the hierarchy of the entries, if probing recovers them.
    pub(crate) near_null: Option<DMatrix<f64>>,
    pub(crate) max_width: usize,
    pub(crate) probe_products: Option<usize>,
    pub(crate) probe_memory: Option<usize>,
    pub(crate) progress: bool,
    /// If the rows are distributed over ranks, of which this one holds `size`. The request has then
    /// been checked against the whole.
    pub(crate) layout: Option<Layout>,
}

impl OperatorProblem {
    /// The `k` algebraically smallest eigenpairs of a symmetric operator of order `n`.
    pub fn smallest(n: usize, k: usize) -> Self {
        Self {
            size: n,
            wanted: Wanted::Smallest(k),
            complex: false,
            mass: false,
            preconditioner: false,
            shift: None,
            close: None,
            close_mass: None,
            pattern: None,
            start: None,
            deflated: None,
            near_null: None,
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

    /// The `k` algebraically largest eigenpairs. A shifted solve must then be above the spectrum,
    /// and a preconditioner is best near (σM − A)⁻¹.
    pub fn largest(n: usize, k: usize) -> Self {
        Self { wanted: Wanted::Largest(k), ..Self::smallest(n, k) }
    }

    /// The `k` eigenpairs nearest to `target`. A shifted solve is best at the target.
    pub fn nearest(n: usize, k: usize, target: f64) -> Self {
        Self { wanted: Wanted::Nearest(k, target), ..Self::smallest(n, k) }
    }

    /// Every eigenpair with `low` ≤ λ < `high`; see [`Problem::between`](crate::Problem::between).
    /// A shifted solve is best in the middle.
    pub fn between(n: usize, low: f64, high: f64) -> Self {
        Self { wanted: Wanted::Between(low, high), ..Self::smallest(n, 0) }
    }

    /// The `k` lowest positive λ of A x = λ G x, with [`Operation::Mass`](crate::reverse::Operation)
    /// for G; see [`Problem::buckling`](crate::Problem::buckling).
    pub fn buckling(n: usize, k: usize) -> Self {
        Self { wanted: Wanted::Buckling(k), mass: true, ..Self::smallest(n, k) }
    }

    /// Makes the operators complex Hermitian. A column of a request then has 2·n numbers, with real
    /// and imaginary parts interleaved.
    pub fn complex(self) -> Self {
        Self { complex: true, ..self }
    }

    /// Solves A x = λ M x, with [`Operation::Mass`](crate::reverse::Operation) for a symmetric
    /// positive semidefinite M.
    pub fn mass(self) -> Self {
        Self { mass: true, ..self }
    }

    /// Offers [`Operation::Preconditioner`](crate::reverse::Operation): a symmetric positive definite map,
    /// best near a multiple of (A − σM)⁻¹ for a σ somewhat below the spectrum.
    pub fn preconditioner(self) -> Self {
        Self { preconditioner: true, ..self }
    }

    /// Offers [`Operation::ShiftedSolve`](crate::reverse::Operation) with A − shift·M. For the smallest
    /// pairs the shift must be below every eigenvalue. An inexact solve affects only the cost.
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
        Self { start: Some(OwnedVectors::Real(vectors)), ..self }
    }

    /// [`Self::start`] with complex columns, for a complex problem.
    pub fn start_complex(self, vectors: DMatrix<Complex<f64>>) -> Self {
        Self { start: Some(OwnedVectors::Complex(vectors)), ..self }
    }

    /// Leaves out the eigenvectors that these columns span; see
    /// [`Problem::deflate`](crate::Problem::deflate).
    pub fn deflate(self, vectors: DMatrix<f64>) -> Self {
        Self { deflated: Some(OwnedVectors::Real(vectors)), ..self }
    }

    /// [`Self::deflate`] with complex columns, for a complex problem.
    pub fn deflate_complex(self, vectors: DMatrix<Complex<f64>>) -> Self {
        Self { deflated: Some(OwnedVectors::Complex(vectors)), ..self }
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

    /// The numbers in a column of a request.
    pub(crate) fn rows(&self) -> usize {
        self.size.saturating_mul(1 + usize::from(self.complex))
    }

    pub(crate) fn validate(&self) -> Result<()> {
        if matches!(self.wanted, Wanted::Buckling(_)) && !self.mass {
            return Err(Error::InvalidArgument("buckling needs a geometric stiffness".into()));
        }
        if self.layout.is_some() {
            return Ok(());
        }
        let (n, refuse) = (self.size, |message| Err(Error::InvalidArgument(message)));
        if !(1..=i32::MAX as usize).contains(&self.rows()) {
            return refuse(format!(
                "n = {n} must be from 1 to {}",
                i32::MAX >> i32::from(self.complex)
            ));
        }
        if !self.complex && self.close.iter().chain(&self.close_mass).any(Matrix::is_complex) {
            return refuse("a close matrix is complex, but the problem is real".into());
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
        let vectors = [&self.start, &self.deflated].map(|v| v.as_ref().map(OwnedVectors::view));
        check_request(n, self.complex, self.wanted, vectors)
    }
}
