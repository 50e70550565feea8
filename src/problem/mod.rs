//! What is to be solved.

pub(crate) mod elements;
pub(crate) mod matrix;
pub(crate) mod structure;

use nalgebra::DMatrixView;

use crate::api::error::{Error, Result};
use matrix::Matrix;

/// Which eigenpairs are asked for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Wanted {
    Smallest(usize),
    Below(f64),
}

/// The problem A x = λ M x, and which of its pairs are wanted.
#[derive(Clone, Copy, Debug)]
pub struct Problem<'a> {
    pub(crate) a: &'a Matrix,
    pub(crate) mass: Option<&'a Matrix>,
    pub(crate) wanted: Wanted,
    pub(crate) start: Option<DMatrixView<'a, f64>>,
    pub(crate) deflated: Option<DMatrixView<'a, f64>>,
}

impl<'a> Problem<'a> {
    /// The `k` algebraically smallest eigenpairs of `a`.
    pub fn smallest(a: &'a Matrix, k: usize) -> Self {
        Self { a, mass: None, wanted: Wanted::Smallest(k), start: None, deflated: None }
    }

    /// Every eigenpair of `a` whose eigenvalue is below `bound`. There may be none.
    pub fn below(a: &'a Matrix, bound: f64) -> Self {
        Self { wanted: Wanted::Below(bound), ..Self::smallest(a, 0) }
    }

    /// Solves A x = λ M x with this symmetric positive definite M, in place of the identity.
    pub fn mass(self, mass: &'a Matrix) -> Self {
        Self { mass: Some(mass), ..self }
    }

    /// Starts from these columns, such as the eigenvectors of a nearby problem. They need not be
    /// orthonormal or complete, and they affect only the cost.
    pub fn start(self, vectors: impl Into<DMatrixView<'a, f64>>) -> Self {
        Self { start: Some(vectors.into()), ..self }
    }

    /// Leaves out the eigenvectors that these columns span: the result is the smallest pairs that
    /// are M-orthogonal to them. They must be at least as accurate as the tolerance.
    pub fn deflate(self, vectors: impl Into<DMatrixView<'a, f64>>) -> Self {
        Self { deflated: Some(vectors.into()), ..self }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let n = self.a.size();
        if let Some(mass) = self.mass.filter(|mass| mass.size() != n) {
            return Err(Error::InvalidArgument(format!(
                "the mass matrix has {} rows, but A has {n}",
                mass.size()
            )));
        }
        check_request(n, self.wanted, self.start, self.deflated)
    }
}

/// Checks what is asked of a problem of order `n`.
pub(crate) fn check_request(
    n: usize,
    wanted: Wanted,
    start: Option<DMatrixView<'_, f64>>,
    deflated: Option<DMatrixView<'_, f64>>,
) -> Result<()> {
    for (name, vectors) in [("start", start), ("deflation", deflated)] {
        if let Some(vectors) = vectors {
            check_vectors(name, vectors, n)?;
        }
    }
    let available = n - deflated.map_or(0, |deflated| deflated.ncols());
    match wanted {
        Wanted::Smallest(count) if !(1..=available).contains(&count) => {
            Err(Error::CountOutOfRange { count, available })
        }
        Wanted::Below(bound) if !bound.is_finite() => {
            Err(Error::NotFinite(format!("the bound is {bound}")))
        }
        _ => Ok(()),
    }
}

/// Checks that a caller's block has `n` rows of finite numbers.
pub(crate) fn check_vectors(name: &str, vectors: DMatrixView<'_, f64>, n: usize) -> Result<()> {
    let (rows, cols) = vectors.shape();
    if rows != n || cols > n {
        return Err(Error::InvalidArgument(format!(
            "the {name} vectors are {rows} × {cols}; they must have {n} rows and at most as many columns"
        )));
    }
    check_finite(name, vectors)
}

pub(crate) fn check_finite(name: &str, vectors: DMatrixView<'_, f64>) -> Result<()> {
    let n = vectors.nrows();
    match vectors.iter().enumerate().find(|(_, value)| !value.is_finite()) {
        Some((at, value)) => Err(Error::NotFinite(format!(
            "entry {} of {name} vector {} is {value}, counting from 0",
            at % n,
            at / n
        ))),
        None => Ok(()),
    }
}
