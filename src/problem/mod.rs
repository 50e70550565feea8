//! What is to be solved.

pub(crate) mod complex;
pub(crate) mod elements;
pub(crate) mod matrix;
pub(crate) mod near_null;
pub(crate) mod structure;
mod vectors;
mod wanted;

use nalgebra::{Complex, DMatrixView};

use crate::api::error::{Error, Result};
use matrix::Matrix;
use near_null::NearNull;
pub(crate) use vectors::{OwnedVectors, Vectors, check_finite, check_vectors};
pub(crate) use wanted::Wanted;

/// The problem A x = λ M x, and which of its pairs are wanted. They come in ascending order.
#[derive(Clone, Copy, Debug)]
pub struct Problem<'a> {
    pub(crate) a: &'a Matrix,
    /// M, or for buckling G.
    pub(crate) mass: Option<&'a Matrix>,
    pub(crate) wanted: Wanted,
    pub(crate) start: Option<Vectors<'a>>,
    pub(crate) deflated: Option<Vectors<'a>>,
    pub(crate) near_null: Option<NearNull<'a>>,
    /// Whether a buckling problem was given a mass too.
    conflicting: bool,
}

impl<'a> Problem<'a> {
    pub(crate) fn new(a: &'a Matrix, wanted: Wanted) -> Self {
        let (start, deflated) = (None, None);
        Self { a, mass: None, wanted, start, deflated, near_null: None, conflicting: false }
    }

    /// The `k` algebraically smallest eigenpairs of `a`.
    pub fn smallest(a: &'a Matrix, k: usize) -> Self {
        Self::new(a, Wanted::Smallest(k))
    }

    /// The `k` algebraically largest eigenpairs of `a`.
    pub fn largest(a: &'a Matrix, k: usize) -> Self {
        Self::new(a, Wanted::Largest(k))
    }

    /// The `k` eigenpairs of `a` whose eigenvalues are nearest to `target`, which may be one of them.
    pub fn nearest(a: &'a Matrix, k: usize, target: f64) -> Self {
        Self::new(a, Wanted::Nearest(k, target))
    }

    /// Every eigenpair of `a` whose eigenvalue is below `bound`. There may be none.
    pub fn below(a: &'a Matrix, bound: f64) -> Self {
        Self::new(a, Wanted::Below(bound))
    }

    /// Every eigenpair of `a` with `low` ≤ λ < `high`. There may be none, and either end may be
    /// infinite. An eigenvalue that equals an end to rounding counts as that end.
    pub fn between(a: &'a Matrix, low: f64, high: f64) -> Self {
        Self::new(a, Wanted::Between(low, high))
    }

    /// The `k` lowest positive load factors λ of A x = λ G x, for a positive definite stiffness `a`
    /// and a `geometric` stiffness G that may be indefinite. The modes are A-orthonormal.
    pub fn buckling(a: &'a Matrix, geometric: &'a Matrix, k: usize) -> Self {
        Self { mass: Some(geometric), ..Self::new(a, Wanted::Buckling(k)) }
    }

    /// Solves A x = λ M x with this positive semidefinite M, in place of the identity. Only finite
    /// eigenvalues count.
    pub fn mass(self, mass: &'a Matrix) -> Self {
        Self { mass: Some(mass), conflicting: matches!(self.wanted, Wanted::Buckling(_)), ..self }
    }

    /// Starts from these columns, such as the eigenvectors of a nearby problem. They need not be
    /// orthonormal or complete, and they affect only the cost.
    pub fn start(self, vectors: impl Into<DMatrixView<'a, f64>>) -> Self {
        Self { start: Some(Vectors::Real(vectors.into())), ..self }
    }

    /// [`Self::start`] with complex columns, for a complex problem.
    pub fn start_complex(self, vectors: impl Into<DMatrixView<'a, Complex<f64>>>) -> Self {
        Self { start: Some(Vectors::Complex(vectors.into())), ..self }
    }

    /// Leaves out the eigenvectors that these columns span: the result is the wanted pairs among
    /// those that are M-orthogonal to them. They must be at least as accurate as the tolerance.
    pub fn deflate(self, vectors: impl Into<DMatrixView<'a, f64>>) -> Self {
        Self { deflated: Some(Vectors::Real(vectors.into())), ..self }
    }

    /// [`Self::deflate`] with complex columns, for a complex problem.
    pub fn deflate_complex(self, vectors: impl Into<DMatrixView<'a, Complex<f64>>>) -> Self {
        Self { deflated: Some(Vectors::Complex(vectors.into())), ..self }
    }

    /// Gives the positions of a structure's nodes, from which the hierarchical method takes its
    /// rigid motions: a row for each node, whose unknowns are adjacent. They affect only the cost.
    pub fn coordinates(self, points: impl Into<DMatrixView<'a, f64>>) -> Self {
        Self { near_null: Some(NearNull::Coordinates(points.into())), ..self }
    }

    /// Gives vectors of low energy in place of [`Self::coordinates`], for any numbering.
    pub fn near_null(self, vectors: impl Into<DMatrixView<'a, f64>>) -> Self {
        Self { near_null: Some(NearNull::Vectors(vectors.into())), ..self }
    }

    pub(crate) fn is_complex(&self) -> bool {
        self.a.is_complex() || self.mass.is_some_and(Matrix::is_complex)
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let (n, buckling) = (self.a.size(), matches!(self.wanted, Wanted::Buckling(_)));
        if self.conflicting {
            return Err(Error::InvalidArgument("a buckling problem has no mass matrix".into()));
        }
        if let Some(mass) = self.mass.filter(|mass| mass.size() != n) {
            let name = if buckling { "geometric stiffness" } else { "mass matrix" };
            return Err(Error::InvalidArgument(format!(
                "the {name} has {} rows, but A has {n}",
                mass.size()
            )));
        }
        self.near_null.map_or(Ok(()), |near_null| near_null.check(n))?;
        check_request(n, self.is_complex(), self.wanted, [self.start, self.deflated])
    }
}

/// Checks what is asked of a problem of order `n`.
pub(crate) fn check_request(
    n: usize,
    complex: bool,
    wanted: Wanted,
    [start, deflated]: [Option<Vectors<'_>>; 2],
) -> Result<()> {
    for (name, vectors) in [("start", start), ("deflation", deflated)] {
        vectors.map_or(Ok(()), |vectors| vectors.check(name, n, complex))?;
    }
    wanted.check(n - deflated.map_or(0, |deflated| deflated.shape().1))
}
