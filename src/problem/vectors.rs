//! Blocks of the caller's vectors, real or complex.

use nalgebra::{Complex, ComplexField, DMatrix, DMatrixView};

use crate::api::error::{Error, Result};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Vectors<'a> {
    Real(DMatrixView<'a, f64>),
    Complex(DMatrixView<'a, Complex<f64>>),
}

#[derive(Clone, Debug)]
pub(crate) enum OwnedVectors {
    Real(DMatrix<f64>),
    Complex(DMatrix<Complex<f64>>),
}

impl OwnedVectors {
    pub(crate) fn view(&self) -> Vectors<'_> {
        match self {
            Self::Real(vectors) => Vectors::Real(vectors.as_view()),
            Self::Complex(vectors) => Vectors::Complex(vectors.as_view()),
        }
    }
}

impl<'a> From<&'a DMatrix<f64>> for Vectors<'a> {
    fn from(vectors: &'a DMatrix<f64>) -> Self {
        Self::Real(vectors.as_view())
    }
}

impl Vectors<'_> {
    pub(crate) fn shape(&self) -> (usize, usize) {
        match self {
            Self::Real(vectors) => vectors.shape(),
            Self::Complex(vectors) => vectors.shape(),
        }
    }

    pub(crate) fn get(&self, i: usize, j: usize) -> Complex<f64> {
        match self {
            Self::Real(vectors) => vectors[(i, j)].into(),
            Self::Complex(vectors) => vectors[(i, j)],
        }
    }

    /// Checks that they have `n` rows of finite numbers, and suit a problem that is `complex` or not.
    pub(crate) fn check(&self, name: &str, n: usize, complex: bool) -> Result<()> {
        match self {
            Self::Real(vectors) => check_vectors(name, *vectors, n),
            Self::Complex(_) if !complex => Err(Error::InvalidArgument(format!(
                "the {name} vectors are complex, but the problem is real"
            ))),
            Self::Complex(vectors) => {
                check_shape(name, vectors.shape(), n)?;
                check_finite(name, *vectors)
            }
        }
    }
}

/// Checks that a caller's block has `n` rows of finite numbers.
pub(crate) fn check_vectors(name: &str, vectors: DMatrixView<'_, f64>, n: usize) -> Result<()> {
    check_shape(name, vectors.shape(), n)?;
    check_finite(name, vectors)
}

pub(crate) fn check_finite<T: ComplexField<RealField = f64> + Copy>(
    name: &str,
    vectors: DMatrixView<'_, T>,
) -> Result<()> {
    let part = |z: &T| if z.real().is_finite() { z.imaginary() } else { z.real() };
    check_entries(name, vectors.iter().map(part), vectors.nrows())
}

fn check_shape(name: &str, (rows, cols): (usize, usize), n: usize) -> Result<()> {
    if rows != n || cols > n {
        return Err(Error::InvalidArgument(format!(
            "the {name} vectors are {rows} × {cols}; they must have {n} rows and at most as many columns"
        )));
    }
    Ok(())
}

fn check_entries(name: &str, entries: impl Iterator<Item = f64>, n: usize) -> Result<()> {
    match entries.enumerate().find(|(_, value)| !value.is_finite()) {
        Some((at, value)) => Err(Error::NotFinite(format!(
            "entry {} of {name} vector {} is {value}, counting from 0",
            at % n,
            at / n
        ))),
        None => Ok(()),
    }
}
