//! Progress, results and errors on their way to Python.

use hier_eig::{Error, Products, Progress, Shortfall, Solution};
use numpy::IntoPyArray;
use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};

use crate::arrays::exported;

/// The fields of a `Solution`, and the kind and the message of its shortfall if it has one.
pub(crate) type Outcome<'py> = (Bound<'py, PyDict>, Option<(&'static str, String)>);

pub(crate) fn exception(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::OutOfMemory(_) => PyMemoryError::new_err(message),
        Error::MalformedMatrix(_)
        | Error::NotSymmetric(_)
        | Error::NotFinite(_)
        | Error::CountOutOfRange { .. }
        | Error::InvalidArgument(_)
        | Error::MassNotPositiveDefinite(_) => PyValueError::new_err(message),
        _ => PyRuntimeError::new_err(message),
    }
}

/// Calls the progress callback, and returns whether it asks to cancel.
pub(crate) fn tell(py: Python<'_>, callback: &Py<PyAny>, news: Progress) -> PyResult<bool> {
    callback
        .call1(py, (news.phase.name(), news.converged, news.wanted, news.seconds))?
        .is_truthy(py)
}

pub(crate) fn outcome(py: Python<'_>, result: Result<Solution, Error>) -> PyResult<Outcome<'_>> {
    match result {
        Ok(solution) => Ok((fields(py, solution)?, None)),
        Err(Error::Incomplete { shortfall, message, partial, .. }) => {
            let kind = match shortfall {
                Shortfall::Cancelled => "cancelled",
                Shortfall::NotCertified => "not_certified",
                _ => "not_converged",
            };
            Ok((fields(py, *partial)?, Some((kind, message))))
        }
        Err(error) => Err(exception(error)),
    }
}

fn fields(py: Python<'_>, solution: Solution) -> PyResult<Bound<'_, PyDict>> {
    let (fields, report) = (PyDict::new(py), solution.report);
    fields.set_item("eigenvalues", solution.eigenvalues.into_pyarray(py))?;
    match solution.complex_eigenvectors {
        Some(vectors) => fields.set_item("eigenvectors", exported(py, vectors))?,
        None => fields.set_item("eigenvectors", exported(py, solution.eigenvectors))?,
    }
    fields.set_item("error_bounds", solution.error_bounds.into_pyarray(py))?;
    fields.set_item("residuals", solution.residuals.into_pyarray(py))?;
    let positions: Vec<i64> = solution.positions.iter().map(|&place| place as i64).collect();
    fields.set_item("positions", positions.into_pyarray(py))?;
    fields.set_item("check", solution.check.name())?;
    fields.set_item("cuts_cluster", solution.cuts_cluster)?;
    fields.set_item("method", report.method.name())?;
    fields.set_item("reason", report.reason)?;
    fields.set_item("iterations", report.iterations)?;
    fields.set_item("seconds", report.seconds)?;
    let phases = report.phases.iter().map(|&(phase, seconds)| (phase.name(), seconds));
    fields.set_item("phase_seconds", phases.into_py_dict(py)?)?;
    let Products { a, mass, preconditioner, solve, probing, .. } = report.products;
    let names = ["A", "M", "preconditioner", "shifted_solve", "probing"];
    let products = names.into_iter().zip([a, mass, preconditioner, solve, probing]);
    fields.set_item("products", products.into_py_dict(py)?)?;
    fields.set_item("empty_rows", report.empty_rows)?;
    fields.set_item("asymmetry", report.asymmetry)?;
    Ok(fields)
}
