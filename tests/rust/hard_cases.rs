//! Every kind of hard input, from CSR arrays, with each method.

use hier_eig::nalgebra::DMatrix;
use hier_eig::{Error, Matrix, Method, Options, Problem, Solution, solve};

use crate::reverse_cases::{Case, hard_cases};

pub const METHODS: [Method; 4] =
    [Method::Auto, Method::Hierarchical, Method::Direct, Method::Filtered];

pub fn options(method: Method) -> Options {
    let mut options = Options::default();
    options.method = method;
    options
}

pub fn matrices(case: &Case) -> (Matrix, Option<Matrix>) {
    let mass = case.mass.as_ref().map(|mass| Matrix::from_sprs(mass.view()).unwrap());
    (Matrix::from_sprs(case.a.view()).unwrap(), mass)
}

pub fn run(case: &Case, mut options: Options) -> Result<Solution, Error> {
    let (a, mass) = matrices(case);
    let start = case
        .start
        .as_ref()
        .map(|start| DMatrix::from_column_slice(a.size(), start.len() / a.size(), start));
    let mut problem = Problem::smallest(&a, case.values.len());
    problem = mass.as_ref().map_or(problem, |mass| problem.mass(mass));
    problem = start.as_ref().map_or(problem, |start| problem.start(start));
    options.tolerance = case.tolerance;
    solve(&problem, &options)
}

pub fn judge(case: &Case, solution: &Solution) {
    case.judge(&solution.eigenvalues, solution.eigenvectors.as_slice());
}

fn passes_all(method: Method) {
    let mut failures = Vec::new();
    for case in hard_cases() {
        match run(&case, options(method)) {
            Ok(solution) => judge(&case, &solution),
            // A polynomial cannot resolve every spectrum, but it has to say so.
            Err(Error::Incomplete { message, .. }) if method == Method::Filtered => {
                assert!(
                    message.contains("steps") || message.contains("stopped falling"),
                    "{}: {message}",
                    case.name
                );
            }
            Err(error) => failures.push(format!("{}: {error}", case.name)),
        }
    }
    assert_eq!(failures, Vec::<String>::new());
}

#[test]
fn auto_passes_every_hard_case() {
    passes_all(Method::Auto);
}

#[test]
fn direct_passes_every_hard_case() {
    passes_all(Method::Direct);
}

#[test]
fn hierarchical_passes_every_hard_case() {
    passes_all(Method::Hierarchical);
}

#[test]
fn filtered_passes_every_hard_case_or_says_why_not() {
    passes_all(Method::Filtered);
}
