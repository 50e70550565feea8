//! The awkward instances of each kind of problem, and what is said when there is no answer.

use hier_eig::{Check, Error, Matrix, Method, Options, Problem, Storage, solve};

use crate::invariance::{chain_value, grid, known};
use crate::pencils::{Ask, C, Entries, Task, spectrum};
use crate::routes::{Route, Tally, from_entries};

const AUTO: Route = Route::Entries(Method::Auto);

/// The m × m grid with fixed edges.
fn membrane(m: usize, ask: Ask) -> Task {
    let sums = (0..m * m).map(|i| chain_value(m, 1 + i / m) + chain_value(m, 1 + i % m));
    Task { ask, ..known(&format!("{ask:?}"), grid(m), None, 1, sums.collect()) }
}

fn diagonal(entries: impl IntoIterator<Item = f64>) -> Entries {
    let entries: Vec<_> = entries.into_iter().enumerate().map(|(i, x)| (i, i, x)).collect();
    Entries::real(entries.len(), entries)
}

fn solved_by(routes: &[Route], tasks: &[Task]) {
    let mut tally = Tally::default();
    for task in tasks {
        routes.iter().for_each(|&route| tally.record(task, route, 0, true));
    }
    tally.conclude();
}

fn refusal(task: &Task) -> String {
    match from_entries(task, &Options::default()) {
        Err(error) if error.partial().is_none() => error.to_string(),
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_target_may_be_a_repeated_eigenvalue_that_empties_the_diagonal() {
    let tasks = [10, 20, 24].map(|k| membrane(20, Ask::Nearest(k, 4.0)));
    solved_by(&[AUTO, Route::Certified, Route::Loop, Route::ShiftedSolve], &tasks);
}

#[test]
fn an_interval_holds_an_eigenvalue_at_its_low_end_and_none_at_its_high_end() {
    let count = |low: f64, high: f64| {
        let solution = from_entries(&membrane(20, Ask::Between(low, high)), &Options::default());
        let solution = solution.unwrap();
        assert_eq!(solution.check, Check::Inertia);
        solution.eigenvalues.iter().filter(|value| (*value - 4.0).abs() < 1e-9).count()
    };
    assert_eq!(
        [count(4.0, 4.2), count(3.8, 4.0), count(4.0, 4.0), count(9.0, 10.0)],
        [20, 0, 0, 0]
    );
}

#[test]
fn a_wide_interval_is_complete() {
    solved_by(&[AUTO], &[membrane(48, Ask::Between(1.03, 3.31))]);
}

#[test]
fn the_null_space_of_a_curl_is_passed_over() {
    // The edges of a grid, with the curl of each cell. The gradients of its inner nodes have none.
    let (m, edges) = (20, 2 * 20 * 19);
    let sides = |cell: usize| {
        let (x, y) = (cell % m, cell / m);
        let across = [(y > 0).then(|| (cell - m, 1.0)), (y + 1 < m).then_some((cell, -1.0))];
        let up = |x: usize| edges / 2 + y * (m - 1) + x;
        let upright = [(x > 0).then(|| (up(x - 1), -1.0)), (x + 1 < m).then(|| (up(x), 1.0))];
        across.into_iter().chain(upright).flatten()
    };
    let products =
        |cell| sides(cell).flat_map(move |(i, x)| sides(cell).map(move |(j, y)| (i, j, x * y)));
    let a = Entries::real(edges, (0..m * m).flat_map(products));
    let free = |j: usize| chain_value(m - 1, j);
    let values = (1..m * m).map(|i| free(i / m) + free(i % m)).chain([0.0; 19 * 19]);
    let task = known("a cavity", a, None, 1, values.collect());
    let asks = [Ask::Between(1e-6, 0.2), Ask::Nearest(5, 0.11), Ask::Nearest(12, 0.11)];
    solved_by(&[AUTO], &asks.map(|ask| Task { ask, ..task.clone() }));
}

#[test]
fn each_landau_level_has_orthonormal_vectors() {
    let m = 12;
    let hops = (0..m * m).flat_map(|i| {
        let (x, y) = (i % m, i / m);
        let phase = C::from_polar(1.0, std::f64::consts::TAU * y as f64 / m as f64);
        [(i, y * m + (x + 1) % m, -phase), (i, (i + m) % (m * m), C::from(-1.0))]
    });
    let list = hops.flat_map(|(i, j, hop)| [(i, j, hop), (j, i, hop.conj())]).collect();
    let a = Entries { n: m * m, list }.summed();
    let task = known("Landau levels", a.clone(), None, m + 4, spectrum(a.dense(), None));
    let forced = [Method::Direct, Method::Filtered].map(Route::Entries);
    solved_by(&[AUTO, forced[0], forced[1], Route::Loop, Route::ProductsAlone], &[task]);
}

#[test]
fn rows_that_decouple_are_merged_in_and_empty_ones_are_counted() {
    let mut task = membrane(15, Ask::Smallest(310));
    let own = |i: usize| (i, i, if i < 525 { 0.01 } else { 0.0 });
    task.a = task.a.plus(&Entries::real(532, (225..532).map(own)));
    task.mass = Some(diagonal((0..532).map(|i| f64::from(i < 525))));
    task.all.splice(0..0, [0.01; 300]);
    let solution = from_entries(&task, &Options::default()).unwrap();
    assert_eq!((task.fault(&solution), solution.report.empty_rows), (None, 7));
    solved_by(&[Route::Loop], &[task]);
}

#[test]
fn a_free_structure_may_have_masses_on_few_nodes() {
    // Three unit masses on a free chain, with 100 unit springs between each two.
    let links = (1..201)
        .flat_map(|i| [(i, i, 1.0), (i - 1, i - 1, 1.0), (i, i - 1, -1.0), (i - 1, i, -1.0)]);
    let mass = diagonal((0..201).map(|i| f64::from(i % 100 == 0)));
    let task =
        known("three masses", Entries::real(201, links), Some(mass), 3, vec![0.0, 0.01, 0.03]);
    solved_by(&[AUTO, Route::Certified, Route::Loop], std::slice::from_ref(&task));
    let message = refusal(&Task { ask: Ask::Smallest(4), ..task });
    assert!(message.contains("the 3 finite eigenvalues"), "{message}");
}

#[test]
fn a_part_that_has_neither_mass_nor_support_is_named() {
    let mut task = membrane(12, Ask::Smallest(3));
    let spring = [(144, 144, 1.0), (145, 145, 1.0), (144, 145, -1.0), (145, 144, -1.0)];
    task.a = task.a.plus(&Entries::real(146, spring));
    task.mass = Some(diagonal((0..146).map(|i| f64::from(i < 144))));
    let message = refusal(&task);
    assert!(message.contains("common null vector that moves row 14"), "{message}");
}

#[test]
fn an_indefinite_mass_points_to_buckling_and_too_few_load_factors_are_counted() {
    let mut task = membrane(12, Ask::Smallest(3));
    task.mass = Some(diagonal((0..144).map(|i| if i < 2 { 1.0 } else { -1.0 })));
    assert!(refusal(&task).contains("--buckling"));
    let message = refusal(&Task { ask: Ask::Buckling(3), ..task });
    assert!(message.contains("the 2 positive load factors"), "{message}");
}

#[test]
fn nearly_massless_rows_never_end_in_an_internal_error() {
    let mass = diagonal((0..400).map(|i| if i % 3 == 0 { 1e-24 } else { 1.0 }));
    let inverses = spectrum(mass.dense(), Some(grid(20).dense()));
    let all = inverses.iter().filter(|&&value| value > 1e-6).map(|value| value.recip());
    let task = known("light rows", grid(20), Some(mass), 6, all.collect());
    let mut tally = Tally::default();
    for method in [Method::Auto, Method::Filtered, Method::Hierarchical] {
        tally.record(&task, Route::Entries(method), 0, method == Method::Auto);
    }
    tally.conclude();
}

#[test]
fn rounding_to_single_precision_is_averaged_and_more_is_refused() {
    let skewed = |skew: f64| {
        let a = grid(12).map(144, |i, j, x| {
            Some((i, j, x * (1.0 + skew * (i as f64 - j as f64).clamp(-1.0, 1.0))))
        });
        let (starts, columns, values) = a.csr(0..144);
        let values: Vec<f64> = values.iter().map(|value| value.re).collect();
        Matrix::from_csr(&starts, &columns, &values, 0, Storage::Full)
    };
    let a = skewed(f64::from(f32::EPSILON)).unwrap();
    let solution = solve(&Problem::smallest(&a, 4), &Options::default()).unwrap();
    assert_eq!(membrane(12, Ask::Smallest(4)).fault(&solution), None);
    assert!((1e-8..1e-6).contains(&solution.report.asymmetry));
    assert!(matches!(skewed(1e-4), Err(Error::NotSymmetric { .. })));
}
