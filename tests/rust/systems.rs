//! The hierarchy for systems: LOBPCG on trusses, against the direct method's proved answer.

use hier_eig::{Method, Options};

use crate::invariance::known;
use crate::pencils::Entries;
use crate::routes::{Route, Tally, from_entries};

/// A box of cells with a bar along each edge and diagonal, held on one face or free.
fn truss([length, side]: [usize; 2], held: bool) -> Entries {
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
    let fixed = if held { 3 * side * side } else { 0 };
    Entries::real(3 * nodes, entries).map(3 * nodes - fixed, |i, j, value| {
        Some((i.checked_sub(fixed)?, j.checked_sub(fixed)?, value))
    })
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
