//! The answer does not depend on the units, the order of the rows, or on whether fixed rows are
//! deleted or penalised. The right values come from the plain problem. `HIER_EIG_CASES` picks seeds.

use hier_eig::{Error, Method, Options};

use crate::pencils::{Ask, Entries, Task, spectrum};
use crate::properties::{Dice, copies, graph, seeds};
use crate::routes::{Route, Tally, from_entries, from_products};

const ROUTES: [Route; 8] = [
    Route::Entries(Method::Auto),
    Route::Certified,
    Route::Entries(Method::Direct),
    Route::Loop,
    Route::Entries(Method::Hierarchical),
    Route::Entries(Method::Filtered),
    Route::ProductsAlone,
    Route::Ranks,
];

/// A graph's Laplacian, singular or with a potential, and perhaps a consistent mass.
pub fn pencil(dice: &mut Dice, n: usize) -> (Entries, Option<Entries>) {
    let edges = if dice.below(4) == 0 { copies(dice, n) } else { graph(dice, n) };
    let depth = [0.0, 0.0, 0.01, -3.0][dice.below(4)];
    let potential: Vec<_> = (0..n).map(|i| (i, i, depth * dice.unit())).collect();
    let springs =
        edges.iter().flat_map(|&(i, j, w)| [(i, i, w), (j, j, w), (i, j, -w), (j, i, -w)]);
    let cells =
        edges.iter().flat_map(|&(i, j, _)| [(i, i, 0.2), (j, j, 0.2), (i, j, 0.1), (j, i, 0.1)]);
    let mass =
        (dice.below(3) == 0).then(|| Entries::real(n, cells.chain((0..n).map(|i| (i, i, 0.1)))));
    (Entries::real(n, springs.chain(potential)), mass)
}

pub fn shuffled(dice: &mut Dice, n: usize) -> Vec<usize> {
    let mut order: Vec<usize> = (0..n).collect();
    (1..n).for_each(|i| order.swap(i, dice.below(i + 1)));
    order
}

/// Puts the rows in another order, and in units that span so many decades.
pub fn disguise(task: &mut Task, dice: &mut Dice, decades: f64) {
    let n = task.a.n;
    let (order, units): (_, Vec<f64>) =
        (shuffled(dice, n), (0..n).map(|_| dice.decades(decades)).collect());
    let moved = |matrix: &Entries| {
        matrix.map(n, |i, j, value| Some((order[i], order[j], value * (units[i] * units[j]))))
    };
    let mass = task.mass.clone().or((decades > 0.0).then(|| Entries::identity(n)));
    (task.a, task.mass) = (moved(&task.a), mass.as_ref().map(moved));
}

fn task(seed: u64) -> Task {
    let dice = &mut Dice(seed.wrapping_mul(0x9e3779b97f4a7c15) ^ 1);
    // The dense shortcut ends at 128 rows, and coarse levels begin at 400.
    let n = if dice.below(24) == 0 { 410 + dice.below(60) } else { 130 + dice.below(50) };
    let (a, mass) = pencil(dice, n);
    let (penalised, decades) = [(true, 0.0), (true, 24.0), (false, 24.0)][dice.below(3)];
    let decades = decades * [1.0, dice.unit()][dice.below(2)];
    let fixed = if penalised { (n as f64 * (0.01 + 0.98 * dice.unit())) as usize } else { 0 };
    let place = if dice.below(2) == 0 { shuffled(dice, n) } else { (0..n).collect() };
    let free = n - fixed;
    let reduced = |matrix: &Entries| {
        matrix
            .map(free, |i, j, value| {
                (place[i].max(place[j]) < free).then_some((place[i], place[j], value))
            })
            .dense()
    };
    let all = spectrum(reduced(&a), mass.as_ref().map(reduced));
    let (norm, penalty) = (a.norm().max(1.0), 1e21 * dice.decades(18.0));
    let walls =
        Entries::real(n, (0..n).filter(|&i| place[i] >= free).map(|i| (i, i, norm * penalty)));
    // A finite penalty moves the eigenvalues too. No eigenvalue of the mass is below 0.1.
    let scale = norm * if mass.is_some() { 10.0 } else { 1.0 };
    let slack = scale * (2e-14 + f64::from(penalised) / penalty);
    let k = 1 + dice.below(free.min(8));
    let name = format!(
        "seed {seed}: {free} of {n} rows free at {penalty:.0e}, {decades:.0} decades, k = {k}"
    );
    let mut task = Task { name, a: a.plus(&walls), mass, ask: Ask::Smallest(k), all, slack };
    disguise(&mut task, dice, decades);
    task
}

#[test]
fn units_order_and_penalties_leave_the_answer_alone() {
    let mut tally = Tally::default();
    for seed in seeds(0..40) {
        let task = task(seed);
        // Beyond CI's seeds the four slow routes take turns, the slowest least often.
        let turn = match seed % 16 {
            0 => Route::Ranks,
            1..=3 => Route::Entries(Method::Filtered),
            4..=7 => Route::Entries(Method::Hierarchical),
            _ => Route::ProductsAlone,
        };
        let (quick, slow) = ROUTES.split_at(4);
        for &route in quick.iter().chain(slow.iter().filter(|&&it| seed < 40 || it == turn)) {
            tally.record(&task, route, seed, matches!(route, Route::Entries(Method::Auto)));
        }
    }
    tally.conclude();
}

pub fn grid(m: usize) -> Entries {
    let links = (0..m * m)
        .flat_map(|i| [(i % m > 0).then(|| (i, i - 1)), (i >= m).then(|| (i, i - m))])
        .flatten();
    let couplings = links.flat_map(|(i, j)| [(i, j, -1.0), (j, i, -1.0)]);
    Entries::real(m * m, couplings.chain((0..m * m).map(|i| (i, i, 4.0))))
}

pub fn chain_value(n: usize, j: usize) -> f64 {
    4.0 * (0.5 * std::f64::consts::PI * j as f64 / (n + 1) as f64).sin().powi(2)
}

pub fn known(name: &str, a: Entries, mass: Option<Entries>, k: usize, mut all: Vec<f64>) -> Task {
    all.sort_by(f64::total_cmp);
    Task { name: name.into(), a, mass, ask: Ask::Smallest(k), all, slack: 1e-13 }
}

#[test]
fn walls_a_fixed_chain_and_mixed_units_are_solved_by_every_open_route() {
    let inside = |i: usize| ((i / 40) as f64 - 20.0).hypot((i % 40) as f64 - 20.0) < 6.5;
    let rows: Vec<usize> = (0..1600).filter(|&i| inside(i)).collect();
    let at = |i: usize| rows.binary_search(&i).ok();
    let well = grid(40).map(rows.len(), |i, j, value| Some((at(i)?, at(j)?, value)));
    let walls = Entries::real(1600, (0..1600).filter(|&i| !inside(i)).map(|i| (i, i, 1e20)));
    let well = known("a round well", grid(40).plus(&walls), None, 6, spectrum(well.dense(), None));

    let centre = |i: usize| (i, i, if (400..490).contains(&i) { 2.0 } else { 1e30 });
    let chain = Entries::real(
        1000,
        (1..1000).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]).chain((0..1000).map(centre)),
    );
    let chain =
        known("a fixed chain", chain, None, 5, (1..=90).map(|j| chain_value(90, j)).collect());

    let sums = (0..1600).map(|i| chain_value(40, 1 + i / 40) + chain_value(40, 1 + i % 40));
    let mut mixed = known("mixed units", grid(40), None, 6, sums.collect());
    disguise(&mut mixed, &mut Dice(1), 12.0);

    let mut tally = Tally::default();
    for (task, route) in
        [well, chain, mixed].iter().flat_map(|task| ROUTES.map(|route| (task, route)))
    {
        tally.record(
            task,
            route,
            0,
            !matches!(route, Route::Entries(Method::Hierarchical | Method::Filtered)),
        );
    }
    tally.conclude();
}

#[test]
fn a_slightly_negative_mass_is_refused() {
    let mut dice = Dice(3);
    let masses = (0..400).map(|i| (i, i, if i == 200 { -1e-7 } else { 0.01 * dice.decades(4.0) }));
    let task =
        known("a negative mass", grid(20), Some(Entries::real(400, masses)), 4, vec![0.0, 1.0]);
    let options = Options::default();
    for result in [
        from_entries(&task, &options),
        from_products(&task, Route::Loop, &options),
        from_products(&task, Route::ProductsAlone, &options),
    ] {
        assert!(
            matches!(&result, Err(Error::MassNotPositiveDefinite(cause)) if cause.contains("negative")),
            "{:?}",
            result.err()
        );
    }
}

#[test]
fn stiff_springs_are_solved_to_what_the_data_allow_and_the_bounds_say_so() {
    // Each node of the middle column is split in two halves, which a spring ties together again.
    let (m, whole) = (31, grid(31));
    let twin = |i: usize, other: usize| {
        if i % m == m / 2 && other % m > m / 2 { m * m + i / m } else { i }
    };
    let middle = |i: usize| i % m == m / 2;
    let halves = |matrix: &Entries| {
        let first = matrix.map(m * m + m, |i, j, value| {
            Some((twin(i, j), twin(j, i), if middle(i) && middle(j) { 0.5 * value } else { value }))
        });
        first.plus(&matrix.map(m * m + m, |i, j, value| {
            (middle(i) && middle(j)).then_some((m * m + i / m, m * m + j / m, 0.5 * value))
        }))
    };
    let mut right: Vec<f64> =
        (0..m * m).map(|i| chain_value(m, 1 + i / m) + chain_value(m, 1 + i % m)).collect();
    right.sort_by(f64::total_cmp);
    for stiffness in [1.1e10, 1.1e12] {
        let ends = (0..m).map(|row| (row * m + m / 2, m * m + row));
        let springs = ends.flat_map(|(i, j)| {
            [(i, i, stiffness), (j, j, stiffness), (i, j, -stiffness), (j, i, -stiffness)]
        });
        let a = halves(&whole).plus(&Entries::real(m * m + m, springs));
        let task = known("springs", a, Some(halves(&Entries::identity(m * m))), 10, right.clone());
        let solution = from_entries(&task, &Options::default()).unwrap();
        for ((value, bound), right) in
            solution.eigenvalues.iter().zip(&solution.error_bounds).zip(&right)
        {
            let (error, rounding) = ((value - right).abs(), f64::EPSILON * stiffness);
            assert!(
                error <= bound + 1.0 / stiffness && error <= rounding && *bound <= 30.0 * rounding,
                "{value} ± {bound} for {right}"
            );
        }
    }
}
