//! Each check must pass a complete result, and catch the loss of any one pair from it.

use std::f64::consts::PI;

use super::inertia::Sylvester;
use super::search::Search;
use super::{Cutoff, Target, Verdict};
use crate::kernels::block::Block;
use crate::kernels::csr::Csr;
use crate::kernels::random::Random;
use crate::ldlt::Analysis;
use crate::operator::monitor::Monitor;
use crate::operator::task::run_now;
use crate::operator::{Operator, Pairs, Pencil};

const N: usize = 500;

/// Two copies of the Dirichlet path, so that every eigenvalue is double.
fn two_paths() -> Csr {
    let row = |i: usize, row: &mut Vec<(u32, f64)>| {
        row.push((i as u32, 2.0));
        row.extend((!i.is_multiple_of(N)).then(|| (i as u32 - 1, -1.0)));
        row.extend((i % N < N - 1).then_some((i as u32 + 1, -1.0)));
    };
    Csr::from_rows(2 * N, 2 * N, 6 * N, row).unwrap()
}

/// The listed pairs of [`two_paths`], in closed form.
fn exact(pairs: &[usize]) -> Pairs {
    let angle = |pair: usize| PI * (pair / 2 + 1) as f64 / (N + 1) as f64;
    let entry = |i: usize, j: usize| {
        f64::from(i / N == pairs[j] % 2)
            * (angle(pairs[j]) * (i % N + 1) as f64).sin()
            * (2.0 / (N + 1) as f64).sqrt()
    };
    let values = pairs.iter().map(|&pair| 4.0 * (0.5 * angle(pair)).sin().powi(2)).collect();
    Pairs { values, vectors: Block::from_fn(2 * N, pairs.len(), entry).unwrap() }
}

/// Whether the search with a factor, the search with none and the count each find a pair missing.
fn missing(pairs: &[usize], count: usize) -> [bool; 3] {
    let (a, mut pairs, deflated) = (two_paths(), exact(pairs), Pairs::empty(2 * N));
    // A guard that is out of order claims the value before it.
    (count..pairs.len()).for_each(|j| pairs.values[j] = pairs.values[j].max(pairs.values[j - 1]));
    let last = pairs.values[count - 1];
    let cutoff = Cutoff {
        target: Target::Lowest,
        rounding: 4.0 * f64::EPSILON,
        last,
        margin: 2e-8 * last,
        next: pairs.values.get(count).copied(),
    };
    let analysis = Analysis::of(&a, None).unwrap();
    let (factor, identity) =
        (analysis.factorize(0.0).unwrap().unwrap(), Csr::from_diagonal(&[1.0; 2 * N]).unwrap());
    let (pencil, monitor) = (Pencil::of_matrices(&a, None), &Monitor::silent());
    let search = Search {
        pencil,
        deflated: &deflated,
        pairs: &pairs,
        level: cutoff.level(),
        shift: 0.0,
        max_steps: 5000,
        monitor,
    };
    let searched = |mut preconditioner: &dyn Operator| {
        run_now(search.run(&mut preconditioner, &mut Random::new(1)))
    };
    let counted = Sylvester::definite(analysis).check(&deflated, &pairs, cutoff);
    [searched(&factor), searched(&identity), counted].map(|verdict| match verdict.unwrap() {
        Verdict::Complete(_) => false,
        Verdict::Missing(_) => true,
        Verdict::Undecided(reason) => panic!("{reason}"),
    })
}

#[test]
fn a_complete_result_passes() {
    let all: Vec<usize> = (0..16).collect();
    assert_eq!(missing(&all[..12], 12), [false; 3]);
    assert_eq!(missing(&all, 12), [false; 3]);
    assert_eq!(missing(&all, 11), [false; 3]);
}

#[test]
fn a_removed_pair_is_caught() {
    for removed in 0..12 {
        let rest: Vec<usize> = (0..16).filter(|&pair| pair != removed).collect();
        assert_eq!(missing(&rest, 12), [true; 3], "without pair {removed}");
        assert_eq!(missing(&rest[..11], 11), [true; 3], "without pair {removed}, and no guards");
    }
}

#[test]
fn a_pair_cannot_hide_among_the_guards_under_a_false_value() {
    assert_eq!(missing(&[0, 1, 2, 4, 6, 3, 7, 8], 4), [true; 3]);
    assert_eq!(missing(&[0, 1, 2, 4, 6, 7, 8, 3], 4), [true; 3]);
}

#[test]
fn a_count_among_crowded_values_proves_nothing_past_a_missing_one() {
    let a = two_paths();
    let sylvester = Sylvester::definite(Analysis::of(&a, None).unwrap());
    let proved = |removed: usize| {
        let pairs = exact(&(0..90).filter(|&pair| pair != removed).collect::<Vec<_>>());
        let last = pairs.values[79];
        let cutoff = Cutoff {
            target: Target::Lowest,
            rounding: 4.0 * f64::EPSILON,
            last,
            margin: 0.2 * last,
            next: Some(pairs.values[80]),
        };
        let verdict = sylvester.check(&Pairs::empty(2 * N), &pairs, cutoff);
        match verdict.unwrap() {
            Verdict::Complete(proof) => proof.level,
            _ => f64::NEG_INFINITY,
        }
    };
    let values = exact(&[10, 60]).values;
    assert!(proved(90) > values[1] && proved(10) < values[0]);
}
