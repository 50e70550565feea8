//! What a problem and its options can ask for, against closed forms.

use std::f64::consts::PI;
use std::ops::ControlFlow;

use hier_eig::{
    Check, Error, Matrix, Method, Options, Phase, Problem, Shortfall, Storage, solve,
    solve_with_progress,
};

use crate::hard_cases::{METHODS, judge, matrices, options, run};
use crate::reverse_cases::{Case, assemble, laplacian, path_value, paths, tridiagonal};

/// The Dirichlet Laplacian of a box.
fn grid(sides: [usize; 3], k: usize) -> Case {
    let (n, steps) = (sides.iter().product(), [1, sides[0], sides[0] * sides[1]]);
    let place = move |i: usize, axis: usize| i / steps[axis] % sides[axis];
    let links = (0..n).flat_map(|i| {
        (0..3).filter(move |&axis| place(i, axis) > 0).map(move |axis| (i, i - steps[axis]))
    });
    let entries =
        links.flat_map(|(i, j)| [(i, j, -1.0), (j, i, -1.0)]).chain((0..n).map(|i| (i, i, 6.0)));
    let value = |i: usize| {
        (0..3)
            .map(|axis| {
                2.0 - 2.0 * (PI * (place(i, axis) + 1) as f64 / (sides[axis] + 1) as f64).cos()
            })
            .sum()
    };
    Case::new("box", assemble(n, entries), k, (0..n).map(value))
}

#[test]
fn each_method_solves_a_box_and_reports_itself() {
    let case = grid([30, 28, 26], 10);
    for method in [Method::Hierarchical, Method::Direct, Method::Filtered] {
        let solution = run(&case, options(method)).unwrap();
        judge(&case, &solution);
        assert_eq!(
            (solution.report.method, solution.report.levels[0].size),
            (method, case.a.rows())
        );
        assert_eq!(solution.report.levels.len() > 1, method == Method::Hierarchical);
        assert!(!solution.cuts_cluster && solution.check != Check::Unchecked);
        assert!(solution.eigenvectors.column_iter().all(|x| x[x.iamax()] > 0.0));
    }
}

#[test]
fn slices_give_many_pairs_and_prove_them_complete() {
    for (case, threads) in
        [(grid([90, 70, 1], 400), 2), (grid([64, 64, 1], 250), 1), (paths(20, 300, 0, 280), 3)]
    {
        let mut options = options(Method::Direct);
        options.threads = threads;
        let solution = run(&case, options).unwrap();
        judge(&case, &solution);
        assert_eq!(solution.check, Check::Inertia, "{}", case.name);
    }
}

#[test]
fn a_cut_cluster_is_reported_and_certified() {
    for method in METHODS {
        for (k, cut) in [(1, false), (2, true), (3, true), (4, false)] {
            let (case, mut options) = (grid([9, 9, 9], k), options(method));
            options.certify = true;
            let solution = run(&case, options).unwrap();
            judge(&case, &solution);
            assert_eq!(
                (solution.cuts_cluster, solution.check),
                (cut, Check::Inertia),
                "{method:?}, k = {k}"
            );
        }
    }
}

#[test]
fn deflation_continues_where_a_solve_ended() {
    let mut case = grid([12, 11, 10], 30);
    let (a, _) = matrices(&case);
    let first = solve(&Problem::smallest(&a, 12), &Options::default()).unwrap();
    case.values.drain(..12);
    for method in METHODS.into_iter().chain([Method::Dense]) {
        let next = solve(&Problem::smallest(&a, 18).deflate(&first.eigenvectors), &options(method))
            .unwrap();
        judge(&case, &next);
        assert!(first.eigenvectors.tr_mul(&next.eigenvectors).amax() < 1e-10, "{method:?}");
    }
    let rough = first.eigenvectors.map(f64::abs);
    let refused = solve(&Problem::smallest(&a, 3).deflate(&rough), &Options::default());
    assert!(
        matches!(refused, Err(Error::InvalidArgument(message)) if message.contains("deflation"))
    );
}

#[test]
fn a_warm_start_saves_iterations() {
    let mut case = grid([16, 15, 14], 20);
    let nudge = assemble(
        case.a.rows(),
        (0..case.a.rows()).map(|i| (i, i, 1e-6 * (i as f64 / 500.0).sin())),
    );
    let nearby = Case::new("nearby", &case.a + &nudge, 20, [0.0; 20]);
    let start = run(&nearby, Options::default()).unwrap().eigenvectors;
    for method in [Method::Hierarchical, Method::Filtered, Method::Direct] {
        case.start = None;
        let cold = run(&case, options(method)).unwrap();
        case.start = Some(start.as_slice().to_vec());
        let warm = run(&case, options(method)).unwrap();
        judge(&case, &warm);
        let counts = (warm.report.iterations, cold.report.iterations);
        assert!(counts.0 < counts.1, "{method:?}: {counts:?}");
    }
}

#[test]
fn a_bound_gives_every_pair_below_it() {
    let all = grid([14, 13, 12], 120).values;
    for method in METHODS {
        for count in [0, 5, 101] {
            let case = grid([14, 13, 12], count);
            let bound = 0.5 * (all[count] + case.values.last().unwrap_or(&0.0));
            judge(
                &case,
                &solve(&Problem::below(&matrices(&case).0, bound), &options(method)).unwrap(),
            );
        }
    }
}

#[test]
fn values_come_without_vectors_on_request() {
    let (case, mut options) = (grid([9, 8, 7], 6), Options::default());
    options.vectors = false;
    let solution = run(&case, options).unwrap();
    assert_eq!(solution.eigenvectors.ncols(), 0);
    assert!(
        solution
            .eigenvalues
            .iter()
            .zip(&case.values)
            .all(|(found, right)| (found - right).abs() < 1e-10)
    );
}

#[test]
fn a_graded_spectrum_ends_at_the_attainable_accuracy() {
    for (n, k, power) in [(88, 33, 9), (62, 33, 7), (80, 80, 8), (300, 170, 9), (900, 60, 8)] {
        let entry = |i: usize| ((i as f64 + 0.37) * 2.0 / n as f64 - 1.0).powi(power);
        let graded = Case::new("graded", tridiagonal(n, entry, 0.0), k, (0..n).map(entry));
        let case = Case { tolerance: 0.0, ..graded };
        judge(&case, &run(&case, Options::default()).unwrap());
    }
}

#[test]
fn an_indefinite_mass_matrix_is_refused() {
    let n = 600;
    let a = Matrix::from_sprs(tridiagonal(n, |_| 2.0, -1.0).view()).unwrap();
    let nearly = tridiagonal(n, |i| if i % (n - 1) == 0 { 1.0 - 1e-6 } else { 2.0 }, -1.0);
    for mass in [
        tridiagonal(n, |i| if i == 7 { -1.0 } else { 1.0 }, 0.0),
        tridiagonal(n, |_| 1.0, 0.51),
        nearly,
    ] {
        let mass = Matrix::from_sprs(mass.view()).unwrap();
        for method in METHODS {
            let result = solve(&Problem::smallest(&a, 3).mass(&mass), &options(method));
            assert!(matches!(result, Err(Error::MassNotPositiveDefinite(_))), "{method:?}");
        }
    }
}

#[test]
fn a_limit_or_a_cancel_keeps_the_converged_pairs() {
    let case = grid([16, 15, 14], 40);
    let (a, _) = matrices(&case);
    // Without a head start, a refinement may bring in all its pairs in the same round.
    let start = solve(&Problem::smallest(&a, 16), &Options::default()).unwrap().eigenvectors;
    let problem = Problem::smallest(&a, 40).start(&start);
    for method in [Method::Hierarchical, Method::Direct, Method::Filtered] {
        let mut limited = options(method);
        limited.max_iterations = Some(solve(&problem, &limited).unwrap().report.iterations * 3 / 4);
        let stop = |progress: &hier_eig::Progress| match progress.converged > 0
            && progress.phase != Phase::Verify
        {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        };
        let endings = [
            (solve(&problem, &limited), Shortfall::NotConverged),
            (solve_with_progress(&problem, &options(method), stop), Shortfall::Cancelled),
        ];
        for (result, expected) in endings {
            let Err(Error::Incomplete { shortfall, partial, .. }) = result else {
                panic!("{method:?} did not stop")
            };
            assert_eq!((shortfall, partial.check), (expected, Check::Unchecked));
            assert!(
                expected == Shortfall::NotConverged || !partial.eigenvalues.is_empty(),
                "{method:?}"
            );
            let nearest = |value: &f64| {
                *case
                    .values
                    .iter()
                    .min_by(|x, y| (*x - value).abs().total_cmp(&(*y - value).abs()))
                    .unwrap()
            };
            let values = partial.eigenvalues.iter().map(nearest).collect();
            judge(&Case { values, ..grid([16, 15, 14], 0) }, &partial);
        }
    }
}

/// Far jumps leave the ring no small cut, so each thread corrects its own columns.
#[test]
fn threads_solve_an_expander_and_repeat_their_bits() {
    let (n, jumps) = (3001, [1, 437, 811, 1303]);
    let a =
        laplacian(n, jumps.iter().flat_map(|jump| (0..n).map(move |i| (i, (i + jump) % n, 1.0))));
    let values = (0..n).map(|j| jumps.iter().map(|jump| path_value(n, 2 * (j * jump % n))).sum());
    let case = Case::new("expander", a, 91, values);
    for (method, threads) in [(Method::Hierarchical, 2), (Method::Filtered, 3)] {
        let mut options = options(method);
        options.threads = threads;
        let [first, second] = [0, 1].map(|_| run(&case, options.clone()).unwrap());
        judge(&case, &first);
        assert!(first.eigenvectors == second.eigenvectors, "{method:?}");
    }
}

#[test]
fn auto_keeps_to_a_memory_limit() {
    let case = grid([70, 70, 5], 60);
    let mut options = Options::default();
    options.memory_limit = Some(44_000_000);
    let solution = run(&case, options.clone()).unwrap();
    judge(&case, &solution);
    assert!(
        solution.report.method != Method::Direct
            && solution.report.reason.contains("direct would need"),
        "{}",
        solution.report.reason
    );
    options.memory_limit = Some(1_000_000);
    assert!(matches!(run(&case, options), Err(Error::OutOfMemory(_))));
}

#[test]
fn each_fault_in_the_input_has_its_own_error() {
    let build = |starts: &[i32], columns: &[i32], values: &[f64]| {
        Matrix::from_csr(starts, columns, values, 1, Storage::Full)
    };
    let message = |result: Result<Matrix, Error>| result.unwrap_err().to_string();
    assert!(message(build(&[1, 3, 2], &[1, 2], &[1.0; 2])).contains("fall from 3 to 2 at row 2"));
    assert!(message(build(&[1, 2, 3], &[1, 3], &[1.0; 2])).contains("row 2 has column index 3"));
    assert!(
        message(build(&[1, 2, 3], &[2, 1], &[1.0, 2.0]))
            .contains("entry (1, 2) is 1e0 but entry (2, 1) is 2e0")
    );
    assert!(message(build(&[1, 2, 3], &[1, 2], &[1.0, f64::NAN])).contains("entry (2, 2) is NaN"));
    let a = build(&[1, 2, 3], &[1, 2], &[1.0; 2]).unwrap();
    for k in [0, 3] {
        assert!(matches!(
            solve(&Problem::smallest(&a, k), &Options::default()),
            Err(Error::CountOutOfRange { available: 2, .. })
        ));
    }
}

#[test]
fn auto_factors_a_tree_and_filters_a_thin_tail() {
    let n = 30_000;
    let tree = laplacian(n, (1..n).map(|i| ((i - 1) / 3, i, 1.0 + (i % 7) as f64)));
    // Independent spins in a field: a hypercube, whose eigenvalues are sums of ±field.
    let fields: Vec<f64> = (0..15).map(|spin| 1.0 + 0.0371 * f64::from(spin)).collect();
    let flips = (0..1 << 15).flat_map(|i| (0..15).map(move |spin| (i, i ^ (1 << spin), spin)));
    let spins = assemble(1 << 15, flips.map(|(i, j, spin)| (i, j, fields[spin])));
    let ground = -fields.iter().sum::<f64>();
    for (a, lowest, method) in [(tree, 0.0, Method::Direct), (spins, ground, Method::Filtered)] {
        let a = Matrix::from_sprs(a.view()).unwrap();
        let solution = solve(&Problem::smallest(&a, 10), &Options::default()).unwrap();
        assert_eq!(solution.report.method, method, "{}", solution.report.reason);
        assert!((solution.eigenvalues[0] - lowest).abs() < 1e-9);
    }
}

#[test]
fn a_filter_does_not_overflow_on_a_spectrum_far_below_its_random_start() {
    // Deep wells in a chain. One of depth d binds a state at −√(d² + 1).
    let depth = |well: usize| 12.0 + 0.05 * well as f64;
    let potential = |i: usize| if i % 10_000 == 250 { -depth(i / 10_000) } else { 0.0 };
    let a = tridiagonal(200_000, potential, -0.5);
    let case = Case::new("wells", a, 10, (0..20).map(|well| -depth(well).hypot(1.0)));
    let solution = run(&case, options(Method::Filtered)).unwrap();
    judge(&case, &solution);
    assert!(solution.report.iterations <= 6, "{} rounds", solution.report.iterations);
}

#[test]
fn a_hierarchy_that_soft_rows_end_early_solves_its_last_level() {
    // Diffusion on a checkerboard, held along one side.
    let (side, k) = (80, 9);
    let resistance =
        |i: usize| if (i / side / 10 + i % side / 10).is_multiple_of(2) { 1e-4 } else { 1.0 };
    let across = (0..side * side).filter(|i| i % side > 0).map(|i| (i, i - 1));
    let edges = across.chain((side..side * side).map(|i| (i, i - side)));
    let edges = edges.map(|(i, j)| (i, j, 2.0 / (resistance(i) + resistance(j))));
    let a = &laplacian(side * side, edges) + &assemble(side * side, (0..side).map(|i| (i, i, 1.0)));
    let mut case = Case::new("checkerboard", a, k, []);
    let mut counted = options(Method::Direct);
    counted.certify = true;
    case.values = solve(&Problem::smallest(&matrices(&case).0, k), &counted).unwrap().eigenvalues;
    let solution = run(&case, options(Method::Hierarchical)).unwrap();
    judge(&case, &solution);
    assert!(solution.report.iterations <= 20, "{} rounds", solution.report.iterations);
}
