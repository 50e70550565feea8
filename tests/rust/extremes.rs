//! Pencils at the edge of what double precision holds, and requests at the edge of their meaning.

use hier_eig::{Error, Method, Options, Shortfall};

use crate::invariance::{chain_value, grid, known};
use crate::pencils::{Ask, Entries, Task, spectrum};
use crate::routes::{Route, Tally, from_entries, from_products};

fn chain(n: usize) -> Entries {
    let links = (1..n).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]);
    Entries::real(n, links.chain((0..n).map(|i| (i, i, 2.0))))
}

/// The eigenvalues of `a` when rows `i` and `j` are one unknown.
fn tied_spectrum(a: &Entries, [i, j]: [usize; 2]) -> Vec<f64> {
    let place = |row: usize| if row == j { i } else { row - usize::from(row > j) };
    let merged = |matrix: &Entries| {
        matrix.map(a.n - 1, |i, j, value| Some((place(i), place(j), value))).dense()
    };
    spectrum(merged(a), Some(merged(&Entries::identity(a.n))))
}

fn solve_all(tasks: impl IntoIterator<Item = Task>) {
    let mut tally = Tally::default();
    for task in tasks {
        tally.record(&task, Route::Entries(Method::Auto), 0, true);
    }
    tally.conclude();
}

#[test]
fn a_loose_tolerance_drops_nothing_from_an_interval() {
    let all = spectrum(grid(24).dense(), None);
    let ask = Ask::Between(all[1] * (1.0 - 1e-9), all[13] * (1.0 - 1e-9));
    let task = Task { ask, ..known("a grid", grid(24), None, 0, all) };
    for tolerance in [0.1, 1e-2, 1e-4] {
        let mut options = Options::default();
        options.tolerance = tolerance;
        let by_products = from_products(&task, Route::ProductsAlone, &options);
        for result in [from_entries(&task, &options), by_products] {
            assert_eq!(result.unwrap().eigenvalues.len(), 12, "at {tolerance}");
        }
    }
}

#[test]
fn a_penalty_of_any_size_is_a_constraint() {
    let all: Vec<f64> = (1..=200).map(|j| chain_value(200, j)).collect();
    let asks = [Ask::Smallest(5), Ask::Nearest(4, 1.01), Ask::Between(1.01, 1.3)];
    solve_all([1e40, 1e64, 1e100, 1e200, 1e300].into_iter().flat_map(|penalty| {
        let a = chain(300).plus(&Entries::real(300, (200..300).map(|i| (i, i, penalty))));
        asks.map(|ask| Task {
            ask,
            ..known(&format!("{penalty:e}"), a.clone(), None, 0, all.clone())
        })
    }));
}

#[test]
fn a_spring_that_rounding_has_made_a_support_widens_the_bounds() {
    let right = tied_spectrum(&chain(200), [50, 120]);
    for spring in [1e14, 1e17, 1e20, 1e26, 1e30] {
        let tie = [(50, 50, spring), (120, 120, spring), (50, 120, -spring), (120, 50, -spring)];
        let mut task = known("a tie", chain(200).plus(&Entries::real(200, tie)), None, 3, vec![]);
        if let Ok(found) = from_entries(&task, &Options::default()) {
            for (j, value) in found.eigenvalues.iter().enumerate() {
                assert!((value - right[j]).abs() <= found.error_bounds[j], "{spring:e}");
            }
        }
        task.ask = Ask::Between(1e-3, 5e-3);
        let result = from_entries(&task, &Options::default());
        assert!(
            matches!(
                result,
                Err(Error::Incomplete {
                    shortfall: Shortfall::NotCertified | Shortfall::NotConverged,
                    ..
                })
            ),
            "{spring:e}"
        );
    }
}

#[test]
fn multipliers_go_with_penalties() {
    let right = tied_spectrum(&chain(29), [10, 20]);
    solve_all([1e14, 1e20, 1e30].map(|penalty| {
        let tie = [(30, 10, 1.0), (10, 30, 1.0), (30, 20, -1.0), (20, 30, -1.0), (29, 29, penalty)];
        let (a, mass) = (chain(30).plus(&Entries::real(31, tie)), Entries::identity(30));
        known(&format!("{penalty:e}"), a, Some(Entries { n: 31, ..mass }), 3, right.clone())
    }));
}

#[test]
fn k_may_reach_into_the_eigenvalues_of_the_penalties() {
    let tasks = [1e12, 1e20].map(|penalty| {
        let a = chain(64).plus(&Entries::real(64, [(63, 63, penalty)]));
        let all = (1..=63).map(|j| chain_value(63, j)).chain([penalty + 2.0]).collect();
        Task { slack: 1e-12, ..known("a wall", a, None, 64, all) }
    });
    // The rounding of the low values depends on the start.
    let mut tally = Tally::default();
    (0..20).for_each(|seed| tally.record(&tasks[1], Route::Entries(Method::Auto), seed, true));
    tally.conclude();
    solve_all(tasks);
}

#[test]
fn a_deep_well_does_not_hide_the_values_far_above_it() {
    solve_all([1e3, 1e6].map(|depth| {
        let a = chain(300).plus(&Entries::real(300, [(4, 4, -depth)]));
        let all = spectrum(a.dense(), None);
        Task { slack: 1e-14 * depth, ..known("a well", a, None, 3, all) }
    }));
}
