//! The paper's controls and the reusable decomposition, as a caller meets them.

use std::f64::consts::PI;
use std::ops::ControlFlow;

use hier_eig::{
    Decomposition, Elements, Error, Hierarchy, Matrix, Options, Phase, Problem, Shortfall,
    Structure, solve, solve_with_progress,
};

use crate::decomposition_cases::{
    Case, Dense, dirichlet, edge, grid, matrix, numbers, others, sparse, with_elements,
};

fn with(change: impl FnOnce(&mut Hierarchy)) -> Options {
    let mut options = Options::default();
    change(&mut options.hierarchy);
    options
}

fn refused<T: std::fmt::Debug>(result: Result<T, Error>, words: &str) {
    let error = result.unwrap_err();
    assert!(
        matches!(error, Error::InvalidArgument(_)) && error.to_string().contains(words),
        "{error}"
    );
}

/// `copies` disjoint paths of `length` vertices, and their spectrum.
fn paths(copies: usize, length: usize, scale: f64) -> (Matrix, Vec<f64>) {
    let n = copies * length;
    let edges = (0..n).filter(|i| (i + 1) % length != 0).flat_map(|i| edge(i, i + 1, scale));
    let value =
        |i: usize| scale * 4.0 * ((i / copies) as f64 * PI / (2 * length) as f64).sin().powi(2);
    (matrix(n, edges), (0..n).map(value).collect())
}

/// Solves to level 1, and asserts the guarantee that comes with the result.
fn assert_level_one(a: &Matrix, exact: &[f64], k: usize, mut options: Options) {
    options.hierarchy.stop_at_level = Some(1);
    let found = solve(&Problem::smallest(a, k), &options).unwrap();
    let promise = found.report.approximation.unwrap();
    assert!(options.hierarchy.epsilon.is_none_or(|epsilon| epsilon == promise.bound));
    assert!(found.eigenvalues.len() == k && promise.shift < exact[0]);
    for (j, (value, exact)) in found.eigenvalues.iter().zip(exact).enumerate() {
        let error = 1.0 / (exact - promise.shift) - 1.0 / (value - promise.shift);
        assert!(error.abs() <= promise.bound, "pair {j}: {value} for {exact} under {promise:?}");
    }
}

#[test]
fn a_solve_under_the_controls_meets_the_whole_contract() {
    for case in with_elements().into_iter().chain(others()) {
        let (a, mass) = (sparse(&case.a), case.mass.as_ref().map(sparse));
        let problem = mass.iter().fold(Problem::smallest(&a, 20), Problem::mass);
        let found =
            solve(&problem, &case.options()).unwrap_or_else(|e| panic!("{}: {e}", case.name));
        case.assert_solved(&found, 20);
        assert_eq!(found.report.levels.len(), 3);
    }
}

#[test]
fn more_pairs_leave_the_earlier_ones_as_they_are() {
    for case in with_elements().into_iter().chain(others()) {
        let mut decomposition = case.decompose(false);
        let first = decomposition.eigenpairs(9).unwrap();
        let more = decomposition.eigenpairs(30).unwrap();
        case.assert_solved(&more, 30);
        if case.name != "indefinite" {
            assert_eq!(first.eigenvectors, more.eigenvectors.columns(0, 9), "{}", case.name);
        }
        assert_eq!(more.report.levels[1].refinement, None);
        let fewer = decomposition.eigenpairs(25).unwrap();
        assert_eq!((fewer.report.iterations, &fewer.eigenvalues[..]), (0, &more.eigenvalues[..25]));
    }
}

#[test]
fn the_counts_of_the_levels_fit_together() {
    let (a, exact) = paths(1, 4000, 1.0);
    let options = with(|controls| {
        (controls.epsilon, controls.levels, controls.stop_at_level) = (Some(2.0), Some(3), Some(1));
        (controls.alpha, controls.beta, controls.search_step) = (Some(5.0), Some(2.0), Some(7));
    });
    let found = solve(&Problem::smallest(&a, 300), &options).unwrap();
    let (levels, shift) = (&found.report.levels, found.report.approximation.unwrap().shift);
    let above = |threshold: f64| exact.partition_point(|value| (value - shift) * threshold <= 1.0);
    let [refined, extended] = [levels[1].refinement, levels[1].extension].map(Option::unwrap);
    let coarser = levels[2].extension.unwrap();
    // Level 2 goes on to β·ε₂ = 40, and level 1 keeps of that what is above α·ε₂ = 100.
    assert!((above(60.0)..=above(40.0) + 7).contains(&coarser.pairs_out), "{coarser:?}");
    assert!((above(110.0)..=above(100.0)).contains(&refined.pairs_out), "{refined:?}");
    assert_eq!((refined.pairs_in, refined.b_solves.count), (coarser.pairs_out, coarser.pairs_out));
    assert_eq!((extended.pairs_in, extended.pairs_out), (refined.pairs_out, 300));
    assert!(extended.a_solves.count == 8 * extended.iterations && extended.accuracy == 0.2);
    let on_a = extended.a_solves.count as f64 * extended.a_solves.mean * levels[1].nnz as f64;
    assert!(extended.main_cost > on_a / a.nnz() as f64 && extended.a_solves.longest < 200);
}

#[test]
fn a_level_has_every_copy_of_a_repeated_eigenvalue() {
    let (a, exact) = paths(40, 50, 1.0);
    for levels in 1..=3 {
        assert_level_one(
            &a,
            &exact,
            130,
            with(|c| (c.epsilon, c.levels) = (Some(0.6), Some(levels))),
        );
    }
}

#[test]
fn the_defaults_suit_any_scale_and_degenerate_matrices() {
    for scale in [1e-100, 1.0, 1e100] {
        let (a, exact) = paths(3, 300, scale);
        assert_level_one(&a, &exact, 40, Options::default());
        assert_level_one(&a, &exact, 40, with(|controls| controls.epsilon = Some(2.0 / scale)));
    }
    let (short, exact) = paths(1, 7, 1.0);
    assert_level_one(&short, &exact, 7, Options::default());
    assert_level_one(&matrix(1, [(0, 0, -3.0)]), &[-3.0], 1, Options::default());
    assert_level_one(&matrix(4, []), &[0.0; 4], 2, Options::default());
    let ramp: Vec<f64> = (0..1200).map(f64::from).collect();
    assert_level_one(
        &matrix(1200, (0..1200).map(|i| (i, i, ramp[i]))),
        &ramp,
        4,
        Options::default(),
    );
    let star = matrix(3000, (1..3000).flat_map(|leaf| edge(0, leaf, 1.0)));
    assert_level_one(&star, &[0.0, 1.0, 1.0, 1.0, 1.0], 5, Options::default());
}

#[test]
fn extreme_controls_keep_the_guarantee() {
    let case = Case::new("grid", dirichlet(20, 15), 1.0);
    let (a, exact) = (sparse(&case.a), case.spectrum());
    assert_level_one(&a, &exact, 30, with(|c| c.epsilon = Some(1e-7)));
    assert_level_one(&a, &exact, 1, with(|c| c.epsilon = Some(1e300)));
    assert_level_one(&a, &exact, 10, with(|c| (c.eta, c.levels) = (Some(1e-200), Some(4))));
    assert_level_one(&a, &exact, 10, with(|c| (c.eta, c.levels) = (Some(0.999), Some(32))));
    assert_level_one(&a, &exact, 10, with(|c| (c.beta, c.levels) = (Some(1e-9), Some(3))));
    assert_level_one(&a, &exact, 10, with(|c| (c.beta, c.levels) = (Some(1e200), Some(3))));
    assert_level_one(
        &a,
        &exact,
        10,
        with(|c| (c.search_step, c.levels) = (Some(usize::MAX), Some(3))),
    );
    case.assert_solved(
        &solve(&Problem::smallest(&a, 40), &with(|c| c.epsilon = Some(1e9))).unwrap(),
        40,
    );
}

#[test]
fn penalty_rows_do_not_break_the_guarantee() {
    let inner = Case::new("inner", dirichlet(18, 13), 1.0);
    let mut a = grid(20, 15, || 1.0);
    (0..300)
        .filter(|&i| a[(i, i)] < 4.0)
        .collect::<Vec<_>>()
        .into_iter()
        .for_each(|i| a[(i, i)] = 1e30);
    assert_level_one(&sparse(&a), &inner.spectrum(), 20, inner.options());
}

#[test]
fn a_second_run_gives_the_same_bits() {
    let (a, mut options) =
        (sparse(&dirichlet(50, 40)), with(|c| (c.levels, c.stop_at_level) = (Some(2), Some(1))));
    options.threads = 3;
    let [first, second] = [0, 1].map(|_| solve(&Problem::smallest(&a, 40), &options).unwrap());
    assert_eq!(
        (first.eigenvectors, first.report.levels),
        (second.eigenvectors, second.report.levels)
    );
}

#[test]
fn linear_systems_are_solved_or_refused() {
    for case in with_elements().into_iter().chain(others()) {
        let (n, mut next) = (case.a.nrows(), numbers(3));
        let mut b = &case.a * Dense::from_fn(n, 11, |_, j| 1e3f64.powi(j as i32) * (next() - 0.5));
        b.column_mut(4).fill(0.0);
        let decomposition = case.decompose(false);
        let not_converged = |result: Result<Dense, Error>| {
            matches!(result, Err(Error::Incomplete { shortfall: Shortfall::NotConverged, .. }))
        };
        if case.name == "indefinite" {
            assert!(not_converged(decomposition.solve(&b)));
            continue;
        }
        let residual =
            &case.a * decomposition.solve(&b).unwrap_or_else(|e| panic!("{}: {e}", case.name)) - &b;
        assert!(
            (0..11).all(|j| residual.column(j).norm() <= 1e-8 * b.column(j).norm()),
            "{}",
            case.name
        );
        let outside = decomposition.solve(&Dense::from_element(n, 1, 1.0));
        assert_eq!(not_converged(outside), decomposition.shift() != 0.0, "{}", case.name);
    }
}

#[test]
fn a_given_partition_is_kept_and_measured() {
    let case = Case::new("grid", dirichlet(20, 15), 1.0);
    let a = sparse(&case.a);
    let patches: Vec<usize> = (0..300).map(|i| i % 20 / 4 * 5 + i / 60).collect();
    let structure = Structure::of(&a).partition(&patches);
    let decomposition = Decomposition::new(&structure, &Options::default()).unwrap();
    assert_eq!(decomposition.patches(1).unwrap(), patches);
    // No 4 × 3 patch is worse than its own path of four: 1/(2 − √2).
    let bound = decomposition.bound(1).unwrap();
    assert!(bound < 1.71 / 0.85);
    let found = decomposition.approximate(1, 25).unwrap().eigenvalues;
    assert!(
        found.iter().zip(case.spectrum()).all(|(value, exact)| 1.0 / exact - 1.0 / value <= bound)
    );
    refused(Decomposition::new(&structure, &with(|c| c.epsilon = Some(0.5))), "the partition has");
}

#[test]
fn a_solve_can_be_cancelled_on_the_coarse_levels() {
    let (a, options) = (paths(1, 2000, 1.0).0, with(|c| c.stop_at_level = Some(1)));
    for phase in [Phase::Decompose, Phase::Coarse] {
        let stop = |news: &hier_eig::Progress| match news.phase == phase {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        };
        let result = solve_with_progress(&Problem::smallest(&a, 20), &options, stop);
        assert!(matches!(result, Err(Error::Incomplete { shortfall: Shortfall::Cancelled, .. })));
    }
}

#[test]
fn bad_controls_are_refused_with_the_reason() {
    let a = sparse(&dirichlet(12, 12));
    let run =
        |k: usize, change: fn(&mut Hierarchy)| solve(&Problem::smallest(&a, k), &with(change));
    refused(
        run(3, |c| (c.alpha, c.beta) = (Some(3.0), Some(2.0))),
        "alpha = 3 must exceed 1 + beta = 3",
    );
    refused(run(3, |c| c.epsilon = Some(f64::NAN)), "epsilon = NaN");
    refused(run(3, |c| c.epsilon = Some(1e-20)), "lost in rounding");
    refused(run(3, |c| c.eta = Some(1.0)), "eta = 1");
    refused(run(3, |c| c.condition_bound = Some(0.0)), "condition_bound = 0");
    refused(run(3, |c| c.levels = Some(0)), "levels = 0");
    refused(run(3, |c| c.search_step = Some(0)), "search_step = 0");
    refused(run(3, |c| (c.levels, c.stop_at_level) = (Some(2), Some(3))), "from 1 to 2");
    refused(run(100, |c| (c.epsilon, c.stop_at_level) = (Some(2.0), Some(1))), "that level 1 has");
    refused(solve(&Problem::below(&a, 1.0), &with(|c| c.levels = Some(1))), "not a bound");

    let mut options = with(|c| c.levels = Some(1));
    options.memory_limit = Some(1_000_000);
    let large = sparse(&dirichlet(30, 30));
    let result = Decomposition::new(&Structure::of(&large).exact_basis(), &options);
    assert!(matches!(result, Err(Error::OutOfMemory(_))));
}

#[test]
fn bad_structure_is_refused_with_the_reason() {
    let (a, options) = (paths(1, 4, 1.0).0, Options::default());
    let (plain, mut elements) = (Structure::of(&a), Elements::new());
    let build = |structure: Structure<'_>| Decomposition::new(&structure, &options);
    refused(elements.push(&[0, 1], &[1.0]), "2 rows but 1 entries");
    refused(elements.push(&[1, 1], &[1.0, 0.0, 0.0, 1.0]), "row 1 twice");
    refused(elements.push(&[0, 1], &[1.0, 0.5, 0.0, 1.0]), "not symmetric");
    refused(elements.push(&[0, 1], &[1.0, 2.0, 2.0, 1.0]), "not positive semidefinite");
    elements.push(&[0, 1], &[1.0, -1.0, -1.0, 1.0]).unwrap();
    refused(build(plain.elements(&elements)), "sum to 1e0 at (1, 1)");
    refused(
        build(plain.elements(&elements).near_null(&Dense::from_element(4, 1, 1.0))),
        "not both",
    );
    elements.push(&[4], &[1.0]).unwrap();
    refused(build(plain.elements(&elements)), "names row 4");
    refused(build(plain.partition(&[0, 0, 1])), "has 3 rows");
    refused(build(plain.partition(&[0, 0, 2, 2])), "patch 1 of the partition is empty");
    refused(build(plain.partition(&[0, 1, 2, usize::MAX])), "patch 3 of the partition is empty");
    refused(build(plain.vectors_per_patch(0)), "vectors_per_patch = 0");
    refused(build(plain.near_null(&Dense::zeros(4, 1))), "is zero");
    refused(build(plain.near_null(&Dense::zeros(5, 1))), "5 × 1");

    let decomposition = build(plain).unwrap();
    refused(decomposition.psi(0), "level = 0 must be from 1 to 1");
    refused(decomposition.compressed_inverse(2, &Dense::zeros(4, 1)), "level = 2");
    refused(decomposition.solve(&Dense::zeros(5, 1)), "have 5 rows");
    let infinite = Dense::from_element(4, 1, f64::INFINITY);
    assert!(matches!(decomposition.precondition(&infinite), Err(Error::NotFinite(_))));
    assert!(matches!(decomposition.approximate(1, 0), Err(Error::CountOutOfRange { .. })));
}
