//! Every way into the solver, and a tally of what each does with a series of tasks.

use std::collections::BTreeMap;
use std::time::Instant;

use hier_eig::nalgebra::DVector;
use hier_eig::reverse::{self, Operation, OperatorProblem, Request};
use hier_eig::{Error, Method, Options, Problem, Solution, solve};

use crate::pencils::{Ask, C, Entries, Task};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Route {
    Entries(Method),
    Certified,
    /// The loop, which may read the matrices back.
    Loop,
    ProductsAlone,
    /// The loop, with a solve near the wanted eigenvalues.
    ShiftedSolve,
    Ranks,
}

/// A result, or the message of a solve that declined.
pub fn run(task: &Task, route: Route, seed: u64) -> Result<Solution, String> {
    let mut options = Options::default();
    (options.seed, options.threads, options.certify) = (seed, 1, route == Route::Certified);
    let result = match route {
        Route::Ranks => return crate::ranks::solve(task, 2 + seed as usize % 2, seed),
        Route::Entries(method) => {
            options.method = method;
            from_entries(task, &options)
        }
        Route::Certified => from_entries(task, &options),
        _ => from_products(task, route, &options),
    };
    result.map_err(|error| match error {
        Error::Incomplete { message, .. } => message,
        Error::InvalidArgument(message)
            if message.contains("need a factorisation") || message.contains("only the ends") =>
        {
            message
        }
        error => panic!("{} by {route:?}: {error}", task.name),
    })
}

pub fn from_entries(task: &Task, options: &Options) -> Result<Solution, Error> {
    let (a, mass) = (task.a.matrix(), task.mass.as_ref().map(Entries::matrix));
    let problem = match task.ask {
        Ask::Smallest(k) => Problem::smallest(&a, k),
        Ask::Largest(k) => Problem::largest(&a, k),
        Ask::Nearest(k, target) => Problem::nearest(&a, k, target),
        Ask::Between(low, high) => Problem::between(&a, low, high),
        Ask::Buckling(k) => {
            return solve(&Problem::buckling(&a, mass.as_ref().unwrap(), k), options);
        }
    };
    solve(&mass.as_ref().map_or(problem, |mass| problem.mass(mass)), options)
}

pub fn from_products(task: &Task, route: Route, options: &Options) -> Result<Solution, Error> {
    let (n, all, complex) = (task.a.n, &task.all, task.is_complex());
    let width = all[all.len() - 1] - all[0];
    let step = 1e-3 * if width > 0.0 { width } else { 1.0 };
    let (mut problem, shift) = match task.ask {
        Ask::Smallest(k) => (OperatorProblem::smallest(n, k), all[0] - step),
        Ask::Largest(k) => (OperatorProblem::largest(n, k), all[all.len() - 1] + step),
        Ask::Nearest(k, target) => (OperatorProblem::nearest(n, k, target), target + 1e-3 * step),
        Ask::Between(low, high) => (OperatorProblem::between(n, low, high), 0.5 * (low + high)),
        Ask::Buckling(k) => (OperatorProblem::buckling(n, k), 0.0),
    };
    problem = if task.mass.is_some() { problem.mass() } else { problem };
    problem = if complex { problem.complex() } else { problem };
    let mass = task.mass.clone().unwrap_or_else(|| Entries::identity(n));
    let factor = (route == Route::ShiftedSolve)
        .then(|| (task.a.dense() - mass.dense() * C::from(shift)).lu());
    problem = match route {
        Route::ProductsAlone => problem.probe_products(0),
        Route::ShiftedSolve => problem.shifted_solve(shift),
        _ => problem,
    };
    let mut operator = |mut request: Request<'_>| {
        let operation = request.operation;
        let apply = |x: &[C]| match operation {
            Operation::A => task.a.times(x),
            Operation::Mass => mass.times(x),
            _ => factor.as_ref().unwrap().solve(&DVector::from_column_slice(x)).unwrap(),
        };
        if complex {
            return request
                .complex_columns()
                .for_each(|(x, y)| y.copy_from_slice(apply(x).as_slice()));
        }
        for (x, y) in request.columns() {
            let image = apply(&x.iter().map(C::from).collect::<Vec<_>>());
            y.iter_mut().zip(&image).for_each(|(y, image)| *y = image.re);
        }
    };
    reverse::solve(problem, options, &mut operator)
}

/// By route: the tasks solved and declined, and the seconds that they took.
#[derive(Default)]
pub struct Tally {
    counts: BTreeMap<String, (usize, usize, f64)>,
    faults: Vec<String>,
}

impl Tally {
    /// A wrong success is a fault, and so is declining a task that the route `must_solve`.
    pub fn record(&mut self, task: &Task, route: Route, seed: u64, must_solve: bool) {
        let began = Instant::now();
        let result = std::panic::catch_unwind(|| run(task, route, seed));
        let counts = self.counts.entry(format!("{route:?}")).or_default();
        counts.2 += began.elapsed().as_secs_f64();
        let fault = match result {
            Ok(Ok(solution)) => {
                counts.0 += 1;
                task.fault(&solution).map(|fault| format!("WRONG: {fault}"))
            }
            Ok(Err(message)) => {
                counts.1 += 1;
                println!("{} by {route:?}: {message}", task.name);
                must_solve.then_some(message)
            }
            Err(_) => Some("an error".into()),
        };
        self.faults.extend(fault.map(|fault| format!("{} by {route:?}: {fault}", task.name)));
    }

    pub fn conclude(self) {
        for (route, (solved, declined, seconds)) in &self.counts {
            println!("{route}: {solved} solved, {declined} declined, {seconds:.1} s");
        }
        assert!(
            self.faults.is_empty(),
            "{} faults:\n{}",
            self.faults.len(),
            self.faults.join("\n")
        );
    }
}
