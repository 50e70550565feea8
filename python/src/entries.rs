//! Solving from the entries of the matrices.
//!
//! The solve runs on a thread of its own, which never touches Python. So Ctrl-C is heard even in
//! the middle of a long step, and other Python threads cannot delay the solve by holding the GIL.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, TryRecvError, channel};
use std::time::Duration;

use hier_eig::nalgebra::Complex;
use hier_eig::{Error, Options, Problem, Progress, Solution, Storage};
use numpy::{Element, PyReadonlyArray1};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::arrays::{Block, Vectors};
use crate::outcome::{Outcome, exception, outcome, tell};
use crate::request::{Request, Wanted};

/// The longest that a signal waits for its handler: too short for a person to notice.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
/// That of a program's main thread, on which the library is otherwise called.
const STACK_BYTES: usize = 8 << 20;

/// A checked matrix in the library's storage.
#[pyclass(frozen, module = "hier_eig._native")]
pub(crate) struct Matrix(Arc<hier_eig::Matrix>);

#[derive(FromPyObject)]
enum Indices<'py> {
    Narrow(PyReadonlyArray1<'py, i32>, PyReadonlyArray1<'py, i32>),
    Wide(PyReadonlyArray1<'py, i64>, PyReadonlyArray1<'py, i64>),
}

#[derive(FromPyObject)]
enum Values<'py> {
    Real(PyReadonlyArray1<'py, f64>),
    Complex(PyReadonlyArray1<'py, Complex<f64>>),
}

/// Reads the arrays where NumPy holds them.
fn read<I: Element + Copy + std::fmt::Display + TryInto<usize>>(
    py: Python<'_>,
    starts: &[I],
    columns: &[I],
    values: &Values<'_>,
) -> PyResult<hier_eig::Matrix> {
    let matrix = match values {
        Values::Real(values) => {
            let values = values.as_slice()?;
            py.detach(|| hier_eig::Matrix::from_csr(starts, columns, values, 0, Storage::Full))
        }
        Values::Complex(values) => {
            let (values, full) = (values.as_slice()?, Storage::Full);
            py.detach(|| hier_eig::Matrix::from_complex_csr(starts, columns, values, 0, full))
        }
    };
    matrix.map_err(exception)
}

#[pymethods]
impl Matrix {
    #[new]
    fn new(py: Python<'_>, indices: Indices<'_>, values: Values<'_>) -> PyResult<Self> {
        Ok(Self(Arc::new(match indices {
            Indices::Narrow(starts, columns) => {
                read(py, starts.as_slice()?, columns.as_slice()?, &values)?
            }
            Indices::Wide(starts, columns) => {
                read(py, starts.as_slice()?, columns.as_slice()?, &values)?
            }
        })))
    }

    /// Gershgorin's lower and upper bound on the eigenvalues.
    fn gershgorin(&self) -> (f64, f64) {
        let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
        for (i, row) in self.0.as_sprs().outer_iterator().enumerate() {
            let centre = row.get(i).copied().unwrap_or(0.0);
            let radius: f64 = row.iter().filter(|&(j, _)| j != i).map(|(_, x)| x.abs()).sum();
            (low, high) = (low.min(centre - radius), high.max(centre + radius));
        }
        (low, high)
    }
}

/// All that a solve reads, owned, since the solve may outlast an interrupted call.
struct Work {
    a: Arc<hier_eig::Matrix>,
    /// G, for buckling.
    mass: Option<Arc<hier_eig::Matrix>>,
    wanted: Wanted,
    start: Option<Vectors>,
    deflate: Option<Vectors>,
    coordinates: Option<Block<f64>>,
    near_null: Option<Block<f64>>,
    options: Options,
}

enum News {
    Progress(Progress),
    Done(Box<Result<Solution, Error>>),
}

impl Work {
    fn problem(&self) -> Problem<'_> {
        let (a, mut mass) = (&*self.a, self.mass.as_deref());
        let mut problem = match self.wanted {
            Wanted::Smallest(k) => Problem::smallest(a, k),
            Wanted::Largest(k) => Problem::largest(a, k),
            Wanted::Nearest(k, target) => Problem::nearest(a, k, target),
            Wanted::Buckling(k) => Problem::buckling(a, mass.take().expect("G was checked"), k),
            Wanted::Below(bound) => Problem::below(a, bound),
            Wanted::Between(low, high) => Problem::between(a, low, high),
        };
        problem = mass.into_iter().fold(problem, Problem::mass);
        problem = self.coordinates.iter().fold(problem, |problem, x| problem.coordinates(&x.0));
        problem = self.near_null.iter().fold(problem, |problem, z| problem.near_null(&z.0));
        problem = self.start.iter().fold(problem, |problem, vectors| match vectors {
            Vectors::Real(block) => problem.start(&block.0),
            Vectors::Complex(block) => problem.start_complex(&block.0),
        });
        self.deflate.iter().fold(problem, |problem, vectors| match vectors {
            Vectors::Real(block) => problem.deflate(&block.0),
            Vectors::Complex(block) => problem.deflate_complex(&block.0),
        })
    }

    /// Solves until `go_on` is closed. If it is `watched`, each step waits for a word there.
    fn run(&self, watched: bool, news: &Sender<News>, go_on: &Receiver<()>) {
        let result = hier_eig::solve_with_progress(&self.problem(), &self.options, |&progress| {
            let wanted = match watched {
                true => news.send(News::Progress(progress)).is_ok() && go_on.recv().is_ok(),
                false => go_on.try_recv() != Err(TryRecvError::Disconnected),
            };
            if wanted { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        // After an exception nobody waits for it.
        drop(news.send(News::Done(Box::new(result))));
    }
}

#[pyfunction]
pub(crate) fn solve_entries<'py>(
    py: Python<'py>,
    request: Request,
    a: &Matrix,
    mass: Option<&Matrix>,
    coordinates: Option<Block<f64>>,
    near_null: Option<Block<f64>>,
) -> PyResult<Outcome<'py>> {
    let options = request.options()?;
    let Request { wanted, start, deflate, progress, .. } = request;
    if matches!(wanted, Wanted::Buckling(_)) && mass.is_none() {
        return Err(PyValueError::new_err("buckling needs a geometric stiffness matrix"));
    }
    let (a, mass) = (a.0.clone(), mass.map(|mass| mass.0.clone()));
    let work = Work { a, mass, wanted, start, deflate, coordinates, near_null, options };
    let ((sender, mut news), (go_on, receiver)) = (channel(), channel());
    let (watched, mut go_on) = (progress.is_some(), Some(go_on));
    let builder = std::thread::Builder::new().name("hier_eig".into()).stack_size(STACK_BYTES);
    let worker = builder.spawn(move || work.run(watched, &sender, &receiver))?;
    // An exception drops `go_on`, so that the solve ends after the step that it is in.
    loop {
        let news = &mut news;
        match py.detach(move || news.recv_timeout(SIGNAL_INTERVAL)) {
            Ok(News::Done(result)) => {
                drop(py.detach(|| worker.join()));
                return outcome(py, *result);
            }
            Ok(News::Progress(now)) => {
                let cancel =
                    progress.as_ref().map_or(Ok(false), |callback| tell(py, callback, now))?;
                go_on = go_on.filter(|go_on| !cancel && go_on.send(()).is_ok());
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err("internal error: the solve left no result"));
            }
        }
        py.check_signals()?;
    }
}
