//! Solving from products that Python forms. The GIL is held only while it does.

use hier_eig::internal::Turn;
use hier_eig::nalgebra::DMatrix;
use hier_eig::reverse::{Operation, OperatorProblem, Solver, Step};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::arrays::{Vectors, collected, exported};
use crate::lanczos::Iteration;
use crate::outcome::{Outcome, exception, outcome, tell};
use crate::request::{Request, Wanted};

/// A function from a flat array of columns to another of the same length.
type Map<'py> = Bound<'py, PyAny>;

/// Sets y = map(x). The map gets a copy, which it may keep or overwrite.
fn apply(map: Option<&Map<'_>>, x: &[f64], y: &mut [f64]) -> PyResult<()> {
    let map = map.ok_or_else(|| PyRuntimeError::new_err("internal error: no such operator"))?;
    let copy = collected(x.len(), x.iter().copied())?.into_pyarray(map.py());
    let answer: PyReadonlyArray1<'_, f64> = map.call1((copy,))?.extract()?;
    match answer.as_slice()? {
        answer if answer.len() == y.len() => y.copy_from_slice(answer),
        _ => return Err(PyValueError::new_err("a product has the wrong length")),
    }
    Ok(())
}

/// The attributes of `_solve.Maps`.
#[derive(FromPyObject)]
pub(crate) struct Maps<'py> {
    size: usize,
    is_complex: bool,
    a: Map<'py>,
    mass: Option<Map<'py>>,
    preconditioner: Option<Map<'py>>,
    shifted_solve: Option<(f64, Map<'py>)>,
}

impl<'py> Maps<'py> {
    fn problem(&self, wanted: Wanted) -> OperatorProblem {
        let n = self.size;
        let mut problem = match wanted {
            Wanted::Smallest(k) => OperatorProblem::smallest(n, k),
            Wanted::Largest(k) => OperatorProblem::largest(n, k),
            Wanted::Nearest(k, target) => OperatorProblem::nearest(n, k, target),
            Wanted::Buckling(k) => OperatorProblem::buckling(n, k),
            Wanted::Below(bound) => OperatorProblem::below(n, bound),
            Wanted::Between(low, high) => OperatorProblem::between(n, low, high),
        };
        if self.is_complex {
            problem = problem.complex();
        }
        if self.mass.is_some() && !matches!(wanted, Wanted::Buckling(_)) {
            problem = problem.mass();
        }
        if self.preconditioner.is_some() {
            problem = problem.preconditioner();
        }
        if let Some((shift, _)) = self.shifted_solve {
            problem = problem.shifted_solve(shift);
        }
        // Signals are heard whenever a step returns.
        problem.report_progress()
    }

    fn of(&self, operation: Operation) -> Option<&Map<'py>> {
        match operation {
            Operation::A => Some(&self.a),
            Operation::Mass => self.mass.as_ref(),
            Operation::Preconditioner => self.preconditioner.as_ref(),
            Operation::ShiftedSolve => self.shifted_solve.as_ref().map(|(_, solve)| solve),
            _ => None,
        }
    }
}

#[pyfunction]
pub(crate) fn solve_products<'py>(
    py: Python<'py>,
    request: Request,
    maps: Maps<'py>,
) -> PyResult<Outcome<'py>> {
    let options = request.options()?;
    let Request { wanted, start, deflate, mut progress, .. } = request;
    let problem = start.into_iter().fold(maps.problem(wanted), |problem, vectors| match vectors {
        Vectors::Real(block) => problem.start(block.0),
        Vectors::Complex(block) => problem.start_complex(block.0),
    });
    let problem = deflate.into_iter().fold(problem, |problem, vectors| match vectors {
        Vectors::Real(block) => problem.deflate(block.0),
        Vectors::Complex(block) => problem.deflate_complex(block.0),
    });
    let mut solver = Solver::new(problem, &options).map_err(exception)?;
    loop {
        let stepping = &mut solver;
        match py.detach(move || stepping.step()) {
            Ok(Step::Apply(asked)) => apply(maps.of(asked.operation), asked.x, asked.y)?,
            Ok(Step::Progress(now)) => {
                if progress.as_ref().map_or(Ok(false), |callback| tell(py, callback, now))? {
                    progress = None;
                    solver.cancel();
                }
            }
            Ok(Step::Done(solution)) => return outcome(py, Ok(*solution)),
            Ok(_) => {}
            Err(error) => return outcome(py, Err(error)),
        }
        py.check_signals()?;
    }
}

/// The eigenvalues and vectors that converged, and why if they are not all that was wanted.
type Pairs<'py> = (Bound<'py, PyArray1<f64>>, Bound<'py, PyArray2<f64>>, Option<String>);

/// Pairs of an operator that is self-adjoint in the inner product of `weight`.
#[pyfunction]
pub(crate) fn lanczos<'py>(
    py: Python<'py>,
    iteration: Iteration,
    operator: Map<'py>,
    weight: Option<Map<'py>>,
    start: Option<PyReadonlyArray1<'py, f64>>,
) -> PyResult<Pairs<'py>> {
    let n = iteration.size;
    let start = start.map(|start| collected(n, start.as_array().iter().copied())).transpose()?;
    let mut exchange = iteration.begin(start).map_err(exception)?;
    loop {
        if let Turn::Done(answer) = py.detach(|| exchange.advance()).map_err(exception)? {
            let vectors = DMatrix::from_vec(n, answer.values.len(), answer.vectors);
            let shortfall = (!answer.complete).then_some(answer.account);
            return Ok((answer.values.into_pyarray(py), exported(py, vectors), shortfall));
        }
        if let Some(piece) = exchange.piece() {
            let weighs = piece.operation == Operation::Mass;
            apply(if weighs { weight.as_ref() } else { Some(&operator) }, piece.x, piece.y)?;
        }
        py.check_signals()?;
    }
}
