//! Dense blocks between NumPy and nalgebra.

use hier_eig::nalgebra::{Complex, DMatrix, Scalar};
use numpy::ndarray::{Array2, ShapeBuilder};
use numpy::{Element, IntoPyArray, PyArray2, PyReadonlyArray2};
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;

/// A copy of `len` items. Lack of memory is an exception, where `collect` would abort.
pub(crate) fn collected<T>(len: usize, items: impl Iterator<Item = T>) -> PyResult<Vec<T>> {
    let mut all = Vec::new();
    all.try_reserve_exact(len).map_err(|error| PyMemoryError::new_err(error.to_string()))?;
    all.extend(items);
    Ok(all)
}

/// A copy of an array with any strides.
pub(crate) struct Block<T>(pub(crate) DMatrix<T>);

impl<T: Element + Scalar + Copy> FromPyObject<'_, '_> for Block<T> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let array: PyReadonlyArray2<'_, T> = object.extract()?;
        let view = array.as_array();
        let by_columns = collected(view.len(), view.t().iter().copied())?;
        Ok(Self(DMatrix::from_vec(view.nrows(), view.ncols(), by_columns)))
    }
}

#[derive(FromPyObject)]
pub(crate) enum Vectors {
    Real(Block<f64>),
    Complex(Block<Complex<f64>>),
}

/// Hands a matrix over to NumPy, without a copy.
pub(crate) fn exported<T: Element + Scalar>(
    py: Python<'_>,
    matrix: DMatrix<T>,
) -> Bound<'_, PyArray2<T>> {
    let array = Array2::from_shape_vec(matrix.shape().f(), matrix.data.into());
    array.expect("a matrix has as many entries as its shape says").into_pyarray(py)
}
