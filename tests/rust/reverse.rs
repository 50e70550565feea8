//! Solving with the caller's own products.

use std::ops::ControlFlow;

use hier_eig::nalgebra::{DMatrix, DVector};
use hier_eig::reverse::{self, Operation, Operator, OperatorProblem, Request, Solver, Step};
use hier_eig::{Check, Error, Matrix, Method, Options, Progress, Shortfall, Solution};

use crate::reverse_cases::{Case, Sparse, grid, hard_cases, multiply, paths, string, tridiagonal};

pub fn problem(case: &Case) -> OperatorProblem {
    let n = case.a.rows();
    let mut problem = OperatorProblem::smallest(n, case.values.len());
    if let Some(start) = &case.start {
        problem = problem.start(DMatrix::from_column_slice(n, 1, start));
    }
    if case.mass.is_some() { problem.mass() } else { problem }
}

fn answer(case: &Case, mut request: Request<'_>) {
    let matrix = match request.operation {
        Operation::A => &case.a,
        Operation::Mass => case.mass.as_ref().unwrap(),
        other => panic!("{other:?} was not offered"),
    };
    request.columns().for_each(|(x, y)| multiply(matrix, x, y));
}

fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    options.threads = 1;
    change(&mut options);
    options
}

fn run(case: &Case, problem: OperatorProblem, options: &Options) -> Result<Solution, Error> {
    reverse::solve(problem, options, &mut |request: Request<'_>| answer(case, request))
}

fn judged(case: &Case, result: Result<Solution, Error>) -> Solution {
    let solution = result.unwrap_or_else(|error| panic!("{}: {error}", case.name));
    case.judge(&solution.eigenvalues, solution.eigenvectors.as_slice());
    assert_ne!(solution.check, Check::Unchecked, "{}", case.name);
    solution
}

pub fn solve(case: &Case, problem: OperatorProblem) -> Solution {
    judged(case, run(case, problem, &options(|options| options.tolerance = case.tolerance)))
}

/// Solves with `other` answering whatever is not a product.
fn solve_offering(
    case: &Case,
    problem: OperatorProblem,
    other: impl Fn(&[f64], &mut [f64]),
) -> Result<Solution, Error> {
    reverse::solve(problem, &options(|_| ()), &mut |mut request: Request<'_>| match request
        .operation
    {
        Operation::A | Operation::Mass => answer(case, request),
        _ => request.columns().for_each(|(x, y)| other(x, y)),
    })
}

/// (A − shift·M)⁻¹ for a tridiagonal case.
fn shifted_solve(case: &Case, shift: f64) -> impl Fn(&[f64], &mut [f64]) {
    let get = |matrix: &Sparse, i, j| matrix.get(i, j).copied().unwrap_or(0.0);
    let mass = move |i, j| case.mass.as_ref().map_or(f64::from(i == j), |mass| get(mass, i, j));
    let entry = move |i: usize, j: usize| get(&case.a, i, j) - shift * mass(i, j);
    move |x, y| {
        let mut pivots = vec![entry(0, 0)];
        y.copy_from_slice(x);
        for i in 1..x.len() {
            let factor = entry(i, i - 1) / pivots[i - 1];
            pivots.push(entry(i, i) - factor * entry(i, i - 1));
            y[i] -= factor * y[i - 1];
        }
        for i in (0..x.len()).rev() {
            y[i] = (y[i] - y.get(i + 1).map_or(0.0, |next| entry(i, i + 1) * next)) / pivots[i];
        }
    }
}

fn matrix(sparse: &Sparse) -> Matrix {
    Matrix::from_sprs(sparse.view()).unwrap()
}

#[test]
fn hard_cases_by_probing() {
    for case in hard_cases() {
        let found = solve(&case, problem(&case));
        assert!(found.report.read_back, "{}", case.name);
    }
}

#[test]
fn hard_cases_by_products_alone() {
    // Seventy copies are more than the widest block too, and far quicker than 200.
    let quick = hard_cases().into_iter().filter(|case| case.values.len() <= 200);
    for case in quick.chain([paths(70, 50, 0, 100)]) {
        let found = solve(&case, problem(&case).probe_products(0));
        assert!(!found.report.read_back, "{}", case.name);
    }
}

#[test]
fn a_shifted_solve_is_used_even_if_rough() {
    for (case, shift) in
        [(string(3000, 30), 0.0), (paths(12, 200, 0, 30), -1e-4), (paths(1, 900, 0, 5), -1e-13)]
    {
        let exact =
            solve_offering(&case, problem(&case).shifted_solve(shift), shifted_solve(&case, shift));
        let report = judged(&case, exact).report;
        assert_eq!((report.method, report.read_back), (Method::Direct, false));
        assert!((1..2000).contains(&report.products.solve), "{:?}", report.products);
        let rough = shifted_solve(&case, shift - 0.1 * case.values[case.values.len() - 1]);
        judged(&case, solve_offering(&case, problem(&case).shifted_solve(shift), rough));
    }
}

#[test]
fn a_shift_inside_the_spectrum_is_refused() {
    let case = string(500, 4);
    let result =
        solve_offering(&case, problem(&case).shifted_solve(50.0), shifted_solve(&case, 50.0));
    assert!(matches!(result, Err(Error::InvalidArgument(text)) if text.contains("below every")));
}

#[test]
fn a_preconditioner_of_any_scale_is_used() {
    for (case, shift, scale) in
        [(string(3000, 20), -500.0, 1e-30), (paths(12, 200, 0, 30), -1e-3, 1e30)]
    {
        let solve = shifted_solve(&case, shift);
        let scaled = |x: &[f64], y: &mut [f64]| {
            solve(x, y);
            y.iter_mut().for_each(|value| *value *= scale);
        };
        let result = solve_offering(&case, problem(&case).preconditioner(), scaled);
        let products = judged(&case, result).report.products;
        assert!(
            products.preconditioner > 0 && products.a < 200 * case.values.len(),
            "{products:?}"
        );
    }
    let case = string(300, 4);
    let negated = |x: &[f64], y: &mut [f64]| y.iter_mut().zip(x).for_each(|(y, x)| *y = -x);
    let result = solve_offering(&case, problem(&case).preconditioner(), negated);
    assert!(matches!(result, Err(Error::InvalidArgument(text)) if text.contains("definite")));
}

#[test]
fn a_close_matrix_affects_only_the_cost() {
    let case = grid(50, 20);
    let exact = solve(&case, problem(&case).close_matrix(matrix(&case.a))).report;
    assert!(exact.read_back && exact.products.a < 30, "{:?}", exact.products);

    let ripple = tridiagonal(2500, |i| 1.0 + 0.2 * (i as f64 / 300.0).sin(), 0.0);
    let close = matrix(&(&(&ripple * &case.a) * &ripple));
    for method in [Method::Direct, Method::Hierarchical] {
        let given = problem(&case).close_matrix(close.clone());
        let report = judged(&case, run(&case, given, &options(|o| o.method = method))).report;
        assert!(!report.read_back && report.products.a < 4000, "{:?}", report.products);
    }

    // This one hides the lowest pairs of one path altogether.
    let case = paths(2, 300, 0, 6);
    let misleading = matrix(&(&case.a + &tridiagonal(600, |i| f64::from(i >= 300), 0.0)));
    solve(&case, problem(&case).close_matrix(misleading));

    let case = string(2000, 10);
    let lumped = matrix(&tridiagonal(2000, |_| 1.0 / 2001.0, 0.0));
    solve(&case, problem(&case).close_matrix(matrix(&case.a)).close_mass(lumped));
}

#[test]
fn a_dense_operator_ends_probing_at_once() {
    // A reflection of a diagonal matrix.
    let n = 3000;
    let normal = DVector::from_fn(n, |i, _| (i as f64).sin() + 0.3).normalize();
    let mut apply = |mut request: Request<'_>| {
        let (x, mut y) = request.matrices();
        let mut inner = x - 2.0 * &normal * normal.tr_mul(&x);
        inner.row_iter_mut().enumerate().for_each(|(i, mut row)| row *= (i / 2) as f64);
        y.copy_from(&(&inner - 2.0 * &normal * normal.tr_mul(&inner)));
    };
    let found =
        reverse::solve(OperatorProblem::smallest(n, 8), &options(|_| ()), &mut apply).unwrap();
    assert!((0..8).all(|j| (found.eigenvalues[j] - (j / 2) as f64).abs() < 1e-8));
    assert!(found.report.products.probing <= 8 && found.report.reason.contains("dense"));
    let forced = options(|options| options.method = Method::Direct);
    let result = reverse::solve(OperatorProblem::smallest(n, 8), &forced, &mut apply);
    assert!(
        matches!(result, Err(Error::InvalidArgument(text)) if text.contains("needs the entries"))
    );
}

#[test]
fn bounds_and_deflation_work_on_both_paths() {
    let (case, n) = (grid(36, 50), 36 * 36);
    for budget in [0, 1000] {
        let bound = 0.5 * (case.values[47] + case.values[49]);
        let count = case.values.partition_point(|&value| value < bound);
        let below = OperatorProblem::below(n, bound).probe_products(budget);
        let found = solve(&grid(36, count), below);

        let mut rest = grid(36, 10);
        rest.values.drain(..4);
        let known = found.eigenvectors.columns(0, 4).into_owned();
        solve(&rest, problem(&rest).deflate(known).probe_products(budget));
    }
}

#[test]
fn the_papers_controls_keep_their_units() {
    let mut case = grid(30, 6);
    case.a = (&case.a + &tridiagonal(900, |_| 0.01, 0.0)).map(|value| 1e3 * value);
    case.values.iter_mut().for_each(|value| *value = 1e3 * (*value + 0.01));
    let mut options = options(|options| options.hierarchy.epsilon = Some(2e-3));
    let (entries, k) = (matrix(&case.a), case.values.len());
    let direct = hier_eig::solve(&hier_eig::Problem::smallest(&entries, k), &options).unwrap();
    let found = judged(&case, run(&case, problem(&case), &options));
    assert_eq!(found.report.levels[1].size, direct.report.levels[1].size);

    options.hierarchy.stop_at_level = Some(1);
    let coarse = run(&case, problem(&case), &options).unwrap();
    assert!((0..k).all(|j| (coarse.eigenvalues[j].recip() - case.values[j].recip()).abs() < 2e-3));
}

#[test]
fn certifying_needs_exact_entries() {
    let (case, certify) = (grid(30, 6), options(|options| options.certify = true));
    assert_eq!(judged(&case, run(&case, problem(&case), &certify)).check, Check::Inertia);
    let error = run(&case, problem(&case).probe_products(0), &certify).unwrap_err();
    assert!(matches!(error, Error::Incomplete { shortfall: Shortfall::NotCertified, .. }));
    assert_eq!(error.partial().unwrap().eigenvalues.len(), 6);
}

#[test]
fn solvers_interleave_nest_and_move_between_threads() {
    let (case, inner) = (grid(34, 7), paths(1, 30, 0, 2));
    let problems = [problem(&case), problem(&case).probe_products(0)];
    let alone = problems.clone().map(|problem| solve(&case, problem));
    let begin =
        |problem: OperatorProblem| Solver::new(problem.max_width(1), &options(|_| ())).unwrap();
    let mut running: Vec<_> = problems.map(begin).into_iter().zip(&alone).collect();
    let step = |(solver, alone): &mut (Solver, &Solution)| match solver.step().unwrap() {
        Step::Apply(request) => {
            assert_eq!(request.width, 1);
            answer(&case, request);
            true
        }
        Step::Done(solution) => {
            assert_eq!(solution.eigenvectors, alone.eigenvectors);
            assert_eq!(solution.report.products, alone.report.products);
            false
        }
        _ => panic!("progress was not asked for"),
    };
    for _ in 0..10 {
        running.retain_mut(step);
        solve(&inner, problem(&inner));
    }
    assert_eq!(running.len(), 2);
    std::thread::scope(|scope| {
        for mut one in running {
            scope.spawn(move || while step(&mut one) {});
        }
    });
}

#[test]
fn two_threads_give_the_same_bits_twice() {
    let (case, two) = (grid(140, 2), options(|options| options.threads = 2));
    for budget in [0, 1000] {
        let once = || judged(&case, run(&case, problem(&case).probe_products(budget), &two));
        assert_eq!(once().eigenvectors, once().eigenvectors);
    }
}

#[test]
fn faults_in_the_loop_are_named() {
    let case = grid(20, 3);
    let begin = || Solver::new(problem(&case), &options(|_| ())).unwrap();
    let mut solver = begin();
    assert!(matches!(solver.step(), Ok(Step::Apply(_))));
    assert!(
        matches!(solver.step(), Err(Error::OutOfOrder(text)) if text.contains("not overwritten"))
    );
    assert!(matches!(solver.step(), Err(Error::OutOfOrder(text)) if text.contains("ended")));

    for (at, budget) in [(0, 1000), (7, 1000), (40, 0)] {
        let mut steps = 0;
        let result = reverse::solve(
            problem(&case).probe_products(budget),
            &options(|_| ()),
            &mut |mut request: Request<'_>| {
                request.columns().for_each(|(x, y)| multiply(&case.a, x, y));
                request.y[17] = if steps == at { f64::NAN } else { request.y[17] };
                steps += 1;
            },
        );
        assert!(
            matches!(result, Err(Error::NotFinite(text)) if text.contains("A is NaN in row 17"))
        );
    }

    let spoilt = |spoil: fn(&[f64], &mut [f64])| {
        reverse::solve(problem(&case), &options(|_| ()), &mut |mut request: Request<'_>| {
            for (x, y) in request.columns() {
                multiply(&case.a, x, y);
                spoil(x, y);
            }
        })
    };
    assert!(matches!(spoilt(|x, y| y[3] += 1e-3 * x[90]), Err(Error::NotSymmetric(_))));
    assert!(matches!(
        spoilt(|x, y| y[3] += x[3].abs() + 1.0),
        Err(Error::InvalidArgument(_) | Error::NotSymmetric(_))
    ));
    let rounded = spoilt(|_, y| y.iter_mut().for_each(|value| *value = f64::from(*value as f32)));
    assert!(rounded.unwrap_err().to_string().contains("accurate only to about"));
}

#[test]
fn an_indefinite_mass_is_refused() {
    let mut case = string(300, 3);
    case.mass = Some(tridiagonal(300, |i| if i == 200 { -1.0 } else { 1.0 }, 0.0));
    for budget in [0, 1000] {
        let result = run(&case, problem(&case).probe_products(budget), &options(|_| ()));
        assert!(matches!(result, Err(Error::MassNotPositiveDefinite(_))));
    }
}

#[test]
fn bad_problems_are_refused() {
    let small = || matrix(&grid(3, 1).a);
    for (problem, cause) in [
        (OperatorProblem::smallest(0, 1), "n = 0"),
        (OperatorProblem::smallest(5, 6), "k = 6"),
        (OperatorProblem::smallest(5, 1).max_width(0), "max_width"),
        (OperatorProblem::smallest(5, 1).shifted_solve(f64::NAN), "shift"),
        (OperatorProblem::smallest(5, 1).close_matrix(small()), "9 rows"),
        (OperatorProblem::smallest(9, 1).close_mass(small()), "close to M"),
        (OperatorProblem::smallest(5, 1).start(DMatrix::zeros(4, 1)), "start"),
    ] {
        let message = Solver::new(problem, &Options::default()).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_cancelled_or_limited_solve_keeps_its_converged_pairs() {
    struct Impatient<'a>(&'a Case);
    impl Operator for Impatient<'_> {
        fn apply(&mut self, request: Request<'_>) -> ControlFlow<()> {
            answer(self.0, request);
            ControlFlow::Continue(())
        }

        fn progress(&mut self, progress: &Progress) -> ControlFlow<()> {
            if progress.converged >= 10 {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        }
    }
    let values = (0..900).map(|i| f64::from(i).sqrt());
    let case = Case::new("roots", tridiagonal(900, |i| (i as f64).sqrt(), 0.0), 40, values);
    let unprobed = || problem(&case).probe_products(0);
    let cancelled = reverse::solve(unprobed(), &options(|_| ()), &mut Impatient(&case));
    let limited = run(&case, unprobed(), &options(|options| options.max_iterations = Some(150)));
    for (result, expected) in
        [(cancelled, Shortfall::Cancelled), (limited, Shortfall::NotConverged)]
    {
        let Err(Error::Incomplete { shortfall, partial, .. }) = result else { panic!("it ended") };
        assert_eq!(shortfall, expected);
        assert!((5..40).contains(&partial.eigenvalues.len()), "{:?}", partial.eigenvalues);
        assert!((partial.eigenvalues[4] - 2.0).abs() < 1e-8);
        let squares: Vec<f64> = partial.eigenvalues.iter().map(|x| (x * x).round()).collect();
        assert!(squares.is_sorted_by(|x, y| x < y), "{squares:?}");
        for (value, square) in partial.eigenvalues.iter().zip(squares) {
            assert!((value - square.sqrt()).abs() < 1e-8, "{value}");
        }
    }
}
