//! What is asked of a solve, whether on entries or on products.

use hier_eig::{Method, Options};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::Vectors;

const METHODS: [Method; 5] =
    [Method::Auto, Method::Hierarchical, Method::Direct, Method::Filtered, Method::Dense];

/// Which pairs are wanted.
#[derive(Clone, Copy)]
pub(crate) enum Wanted {
    Smallest(usize),
    Largest(usize),
    Nearest(usize, f64),
    Buckling(usize),
    Below(f64),
    Between(f64, f64),
}

/// From the variant's name in lower case, a count and two numbers.
impl FromPyObject<'_, '_> for Wanted {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let (name, k, first, second): (String, usize, f64, f64) = object.extract()?;
        Ok(match name.as_str() {
            "smallest" => Self::Smallest(k),
            "largest" => Self::Largest(k),
            "nearest" => Self::Nearest(k, first),
            "buckling" => Self::Buckling(k),
            "below" => Self::Below(first),
            "between" => Self::Between(first, second),
            _ => return Err(PyValueError::new_err(format!("{name} is no part of a spectrum"))),
        })
    }
}

/// The attributes of `_solve.Request`.
#[derive(FromPyObject)]
pub(crate) struct Request {
    pub(crate) wanted: Wanted,
    pub(crate) start: Option<Vectors>,
    pub(crate) deflate: Option<Vectors>,
    pub(crate) progress: Option<Py<PyAny>>,
    tol: f64,
    method: String,
    certify: bool,
    vectors: bool,
    threads: usize,
    seed: u64,
    memory_limit: Option<usize>,
    max_iterations: Option<usize>,
}

impl Request {
    pub(crate) fn options(&self) -> PyResult<Options> {
        let mut options = Options::default();
        options.method =
            METHODS.into_iter().find(|method| method.name() == self.method).ok_or_else(|| {
                let names = METHODS.map(Method::name).join(", ");
                PyValueError::new_err(format!("method = {:?} must be one of {names}", self.method))
            })?;
        options.tolerance = self.tol;
        options.certify = self.certify;
        options.vectors = self.vectors;
        options.threads = self.threads;
        options.seed = self.seed;
        options.memory_limit = self.memory_limit;
        options.max_iterations = self.max_iterations;
        Ok(options)
    }
}
