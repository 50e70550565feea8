//! The hierarchy for systems: LOBPCG on trusses and quadratic elements.

use hier_eig::{Method, Options};

use crate::invariance::known;
use crate::pencils::{Ask, Entries, Task, spectrum};
use crate::routes::{Route, Tally, from_entries};

/// A box of cells with a bar along each edge and diagonal, held on one face or free.
pub fn truss([length, side]: [usize; 2], held: bool) -> Entries {
    let place = |node: usize| [node / side / side, node / side % side, node % side];
    let (nodes, mut entries) = (length * side * side, Vec::new());
    for (p, q) in (0..nodes).flat_map(|p| (p + 1..nodes).map(move |q| (p, q))) {
        let bar = [0, 1, 2].map(|axis| place(q)[axis] as f64 - place(p)[axis] as f64);
        let square: f64 = bar.iter().map(|part| part * part).sum();
        if bar.iter().all(|part| part.abs() <= 1.0) {
            for (i, j) in (0..9).map(|at| (at / 3, at % 3)) {
                let ends = [(p, p, 1.0), (q, q, 1.0), (p, q, -1.0), (q, p, -1.0)];
                let size = bar[i] * bar[j] / square;
                entries.extend(ends.map(|(p, q, sign)| (3 * p + i, 3 * q + j, sign * size)));
            }
        }
    }
    held_at(&Entries::real(3 * nodes, entries), if held { 3 * side * side } else { 0 })
}

#[test]
fn bulky_and_slender_trusses_are_solved_by_the_hierarchy() {
    let mut tally = Tally::default();
    for (shape, held) in [([9, 8], true), ([8, 8], false), ([90, 3], true), ([60, 3], false)] {
        let mut task = known(&format!("{shape:?}"), truss(shape, held), None, 10, Vec::new());
        let mut options = Options::default();
        (options.method, options.certify, options.tolerance) = (Method::Direct, true, 0.0);
        task.all = from_entries(&task, &options).unwrap().eigenvalues;
        for route in [Route::Entries(Method::Hierarchical), Route::Ranks] {
            tally.record(&task, route, 0, true);
        }
    }
    tally.conclude();
}

/// Plane strain on quadratic triangles, in a grid of so many squares, with Lamé's λ over μ.
fn quadratic_sheet([length, width]: [usize; 2], lame: f64) -> Entries {
    let side = 2 * width + 1;
    let (rows, mut entries) = (2 * side * (2 * length + 1), Vec::new());
    let halves = [[[0, 0], [2, 0], [2, 2]], [[0, 0], [2, 2], [0, 2]]];
    for (square, half) in (0..length * width).flat_map(|square| halves.map(|half| (square, half))) {
        let corners = half.map(|[x, y]| [2 * (square / width) + x, 2 * (square % width) + y]);
        let along = |from: usize, axis: usize| {
            corners[(from + 2) % 3][axis] as f64 - corners[(from + 1) % 3][axis] as f64
        };
        let slopes = [0, 1, 2].map(|corner| [-along(corner, 1) / 4.0, along(corner, 0) / 4.0]);
        // A node lies halfway between two corners, which may be the same.
        let nodes = [(0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (2, 0)];
        let row = |(p, q): (usize, usize)| {
            (corners[p][0] + corners[q][0]) * side + corners[p][1] + corners[q][1]
        };
        for at in [[0.5, 0.5, 0.0], [0.0, 0.5, 0.5], [0.5, 0.0, 0.5]] {
            let gradient = |(p, q): (usize, usize)| {
                [0, 1].map(|axis| match p == q {
                    true => (4.0 * at[p] - 1.0) * slopes[p][axis],
                    false => 4.0 * (at[p] * slopes[q][axis] + at[q] * slopes[p][axis]),
                })
            };
            for (u, v) in nodes.into_iter().flat_map(|u| nodes.map(|v| (u, v))) {
                let (g, h) = (gradient(u), gradient(v));
                for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                    let shear = g[j] * h[i] + f64::from(i == j) * (g[0] * h[0] + g[1] * h[1]);
                    entries.push((row(u) + i, row(v) + j, lame * g[i] * h[j] + shear));
                }
            }
        }
    }
    Entries::real(rows, entries)
}

/// Without so many leading rows.
fn held_at(a: &Entries, rows: usize) -> Entries {
    a.map(a.n - rows, |i, j, value| Some((i.checked_sub(rows)?, j.checked_sub(rows)?, value)))
}

#[test]
fn quadratic_elements_coarsen_to_their_corners() {
    let a = held_at(&quadratic_sheet([16, 4], 1.5), 18);
    // A consistent mass has the whole pattern, whatever cancels in the stiffness.
    let mass = a.map(a.n, |i, j, _| {
        (i % 2 == j % 2).then(|| (i, j, if i == j { 30.0 } else { 1.0 }.into()))
    });
    let all = spectrum(a.dense(), Some(mass.dense()));
    let (task, mut options) = (known("a sheet", a, Some(mass), 5, all), Options::default());
    options.method = Method::Hierarchical;
    let solution = from_entries(&task, &options).unwrap();
    assert_eq!(task.fault(&solution), None);
    // The nodes beside the support have lost an end of their edge, and stay too.
    let (corners, beside_support) = (16 * 5, 9);
    let coarse = solution.report.levels[1].size / 2;
    assert!((corners..=corners + beside_support + 4).contains(&coarse), "{coarse} nodes");
    assert!(solution.report.iterations <= 25, "{} iterations", solution.report.iterations);
}

#[test]
fn a_target_may_be_an_eigenvalue_of_rubber_that_multipliers_hold() {
    let (sheet, fixed) = (quadratic_sheet([8, 4], 500.0), 18);
    let (n, all) = (sheet.n, spectrum(held_at(&sheet, fixed).dense(), None));
    let ties = (0..fixed).flat_map(|i| [(i, n + i, 1.0), (n + i, i, 1.0)]);
    let (a, mass) = (
        sheet.plus(&Entries::real(n + fixed, ties)),
        Entries { n: n + fixed, ..Entries::identity(n) },
    );
    let (task, mut tally) =
        (Task { slack: 1e-10, ..known("rubber", a, Some(mass), 2, all) }, Tally::default());
    for (seed, &target) in (0..30).zip(&task.all) {
        tally.record(
            &Task { ask: Ask::Nearest(2, target), ..task.clone() },
            Route::Entries(Method::Auto),
            seed,
            true,
        );
    }
    tally.conclude();
}
