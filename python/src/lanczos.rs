//! Block Lanczos on an operator in one of ARPACK's modes, as the drop-in for ARPACK runs it.

use hier_eig::internal::{DropInJob, DropInResult, Exchange, Parameters, Which, begin};
use hier_eig::{Error, Options};

/// An iteration in ARPACK's terms. The fields are those of [`Parameters`].
#[cfg_attr(feature = "extension", derive(pyo3::FromPyObject))]
pub(crate) struct Iteration {
    pub(crate) size: usize,
    which: String,
    count: usize,
    tolerance: f64,
    epsilon: f64,
    basis: usize,
    steps: usize,
    frugal: bool,
    weighted: bool,
    inverted: bool,
    infinity: f64,
    seed: u64,
}

impl Iteration {
    pub(crate) fn begin(self, start: Option<Vec<f64>>) -> Result<Exchange<DropInResult>, Error> {
        let Self { size, count, tolerance, epsilon, basis, steps, .. } = self;
        let Self { frugal, weighted, inverted, infinity, .. } = self;
        let which = match self.which.as_str() {
            "LA" => Which::Largest,
            "SA" => Which::Smallest,
            "LM" => Which::LargestMagnitude,
            "SM" => Which::SmallestMagnitude,
            "BE" => Which::BothEnds,
            other => return Err(Error::InvalidArgument(format!("which = {other} is unknown"))),
        };
        let parameters = Parameters {
            which,
            count,
            tolerance,
            epsilon,
            basis,
            steps,
            frugal,
            weighted,
            inverted,
            infinity,
        };
        let mut options = Options::default();
        // The caller's products take most of the time, and may use threads of their own.
        (options.seed, options.threads) = (self.seed, 1);
        let (layout, probe_products) = (None, None);
        begin(DropInJob { size, layout, parameters, plain: false, start, probe_products, options })
    }
}
