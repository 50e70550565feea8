//! Singular masses, constraints, targets, buckling and complex matrices, against a dense solver.
//! `HIER_EIG_CASES` picks the seeds of the random ones.

use hier_eig::Method;

use crate::invariance::{disguise, pencil, shuffled};
use crate::pencils::{Ask, C, Entries, Task, spectrum};
use crate::properties::{Dice, seeds};
use crate::routes::{Route, Tally};

const ROUTES: [Route; 7] = [
    Route::Ranks,
    Route::Entries(Method::Hierarchical),
    Route::Entries(Method::Filtered),
    Route::Certified,
    Route::Loop,
    Route::ProductsAlone,
    Route::ShiftedSolve,
];

/// A pencil and its finite eigenvalues.
type Known = (Entries, Option<Entries>, Vec<f64>);

fn plain(a: Entries, mass: Option<Entries>) -> Known {
    let all = spectrum(a.dense(), mass.as_ref().map(Entries::dense));
    (a, mass, all)
}

/// Raises the diagonal until every row is dominant.
fn definite(a: &Entries) -> Entries {
    let sizes =
        a.map(a.n, |i, j, value| Some((i, i, if i == j { -value } else { value.norm().into() })));
    a.plus(&sizes).plus(&Entries::real(a.n, (0..a.n).map(|i| (i, i, 0.01))))
}

/// Takes the mass from some rows, and may turn that null space away from the axes.
fn massless(dice: &mut Dice, a: Entries, mass: Entries) -> Known {
    let (a, n) = (definite(&a), a.n);
    let (heavy, place) = (3 + dice.below(n - 4), shuffled(dice, n));
    let placed = |matrix: &Entries| matrix.map(n, |i, j, value| Some((place[i], place[j], value)));
    let (mut a, mut mass) = (
        placed(&a),
        placed(&mass).map(n, |i, j, value| (i.max(j) < heavy).then_some((i, j, value))),
    );
    let (dense, light) = (a.dense(), n - heavy);
    let coupling = dense.view((heavy, 0), (light, heavy)).into_owned();
    let response = dense
        .view((heavy, heavy), (light, light))
        .into_owned()
        .cholesky()
        .unwrap()
        .solve(&coupling);
    let condensed = dense.view((0, 0), (heavy, heavy)) - coupling.adjoint() * response;
    let all = spectrum(condensed, Some(mass.dense().view((0, 0), (heavy, heavy)).into_owned()));
    if dice.below(3) == 0 {
        // A mass at an offset from its node: x_i becomes x_i + x_j/2.
        let images = |i: usize| {
            [Some((i, 1.0)), (i < heavy.min(light)).then_some((heavy + i, 0.5))]
                .into_iter()
                .flatten()
        };
        for matrix in [&mut a, &mut mass] {
            let spread = |&(i, j, value): &(usize, usize, C)| {
                images(i).flat_map(move |(i, x)| images(j).map(move |(j, y)| (i, j, value * x * y)))
            };
            *matrix = Entries { n, list: matrix.list.iter().flat_map(spread).collect() }.summed();
        }
    }
    (a, Some(mass), all)
}

/// Ties pairs of unknowns together by Lagrange multipliers of any scale.
fn tied(dice: &mut Dice, a: Entries, mass: Entries) -> Known {
    let (n, ties, rows) = (a.n, 1 + dice.below(a.n / 3), shuffled(dice, a.n));
    let mut merged = vec![0; n];
    rows.iter()
        .enumerate()
        .for_each(|(at, &row)| merged[row] = if at < n - ties { at } else { at - (n - ties) });
    let reduced = |matrix: &Entries| {
        matrix.map(n - ties, |i, j, value| Some((merged[i], merged[j], value))).dense()
    };
    let all = spectrum(reduced(&a), Some(reduced(&mass)));
    let constraint = |tie: usize| {
        let (size, i, j) = (dice.decades(8.0), rows[tie], rows[n - ties + tie]);
        [(n + tie, i, size), (i, n + tie, size), (n + tie, j, -size), (j, n + tie, -size)]
    };
    (
        a.plus(&Entries::real(n + ties, (0..ties).flat_map(constraint))),
        Some(Entries { n: n + ties, ..mass }),
        all,
    )
}

/// A geometric stiffness that is indefinite, on the pattern of the stiffness.
fn buckling(dice: &mut Dice, a: Entries) -> Known {
    let (a, stress): (_, Vec<f64>) = (definite(&a), (0..a.n).map(|_| dice.unit() - 0.4).collect());
    let geometric =
        a.map(a.n, |i, j, value| Some((i, j, value / value.norm() * (stress[i] + stress[j]))));
    let mut all: Vec<f64> =
        spectrum(geometric.dense(), Some(a.dense())).iter().map(|value| value.recip()).collect();
    all.sort_by(f64::total_cmp);
    (a, Some(geometric), all)
}

/// An end for an interval, in a gap of the spectrum at or after this rank.
fn gap(all: &[f64], rank: usize, slack: f64) -> f64 {
    let wide = |pair: &&[f64]| pair[1] - pair[0] > 1e-6 * pair[1].abs() + 1e3 * slack;
    all[rank.min(all.len() - 1)..]
        .windows(2)
        .find(wide)
        .map_or(all[all.len() - 1] + 1.0, |pair| 0.7 * pair[0] + 0.3 * pair[1])
}

fn task(seed: u64) -> Task {
    let dice = &mut Dice(seed.wrapping_mul(0x9e3779b97f4a7c15) ^ 2);
    let n = if dice.below(4) == 0 { 10 + dice.below(110) } else { 130 + dice.below(60) };
    let (mut a, mass) = pencil(dice, n);
    let complex = dice.below(3) == 0;
    if complex {
        let flux = [0.0, 1.0][dice.below(2)];
        let phase =
            |i: usize, j: usize| (i as f64 - j as f64) * (0.3 + flux * ((i + j) % 7) as f64);
        a = a.map(n, |i, j, value| Some((i, j, value * C::from_polar(1.0, phase(i, j)))));
    }
    let weights = mass.clone().unwrap_or_else(|| Entries::identity(n));
    let kind = ["plain", "plain", "no diagonal", "massless", "tied", "buckling"][dice.below(6)];
    let (a, mass, all) = match kind {
        "no diagonal" => plain(a.map(n, |i, j, value| (i != j).then_some((i, j, value))), mass),
        "massless" => massless(dice, a, weights),
        "tied" => tied(dice, a, weights),
        "buckling" => buckling(dice, a),
        _ => plain(a, mass),
    };
    let (k, rank) = (1 + dice.below(all.len().min(12)), dice.below(all.len()));
    let mut slack =
        1e-13 * (10.0 * a.norm().min(1e3)).max(all[0].abs()).max(all[all.len() - 1].abs());
    let ask = match dice.below(5) {
        _ if kind == "buckling" => {
            let factors: Vec<f64> =
                all.iter().copied().filter(|&value| value > 0.0).take(k).collect();
            slack = 1e-13 * a.norm() / 0.01 * factors.last().unwrap_or(&0.0);
            if factors.is_empty() {
                return task(!seed);
            }
            Ask::Buckling(factors.len())
        }
        0 => Ask::Smallest(k),
        1 => Ask::Largest(k),
        2 => Ask::Nearest(k, all[rank]),
        3 => Ask::Nearest(k, gap(&all, rank, slack)),
        _ => Ask::Between(gap(&all, rank, slack), gap(&all, rank + dice.below(30), slack)),
    };
    let decades = [0.0, 0.0, 16.0][dice.below(3)];
    let name =
        format!("seed {seed}: {kind}, n = {n}, complex {complex}, {decades} decades, {ask:?}");
    let mut task = Task { name, a, mass, ask, all, slack };
    disguise(&mut task, dice, decades);
    task
}

#[test]
fn every_kind_of_random_problem_agrees_with_a_dense_solver() {
    let mut tally = Tally::default();
    for seed in seeds(0..120) {
        let task = task(seed);
        tally.record(&task, Route::Entries(Method::Auto), seed, true);
        tally.record(&task, ROUTES[seed as usize % ROUTES.len()], seed, false);
    }
    tally.conclude();
}
