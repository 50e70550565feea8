//! Solves that follow each other in a `Sequence`: what is kept saves work, and never decides a result.

use hier_eig::nalgebra::DMatrix;
use hier_eig::{Error, Method, Options, Problem, Sequence, Solution, solve};

use crate::invariance::{grid, known};
use crate::pencils::{Entries, spectrum};
use crate::systems::truss;

const K: usize = 6;

fn options(method: Method) -> Options {
    let mut options = Options::default();
    options.method = method;
    options
}

/// `a` plus a diagonal that varies up to this `size`.
fn perturbed(a: &Entries, size: f64) -> Entries {
    a.plus(&Entries::real(a.n, (0..a.n).map(|i| (i, i, size * (0.1 * i as f64).sin().powi(2)))))
}

/// A chain's consistent mass, with this `coupling` beside a unit diagonal.
fn mass(n: usize, coupling: f64) -> Entries {
    let beside = (1..n).flat_map(|i| [(i, i - 1, coupling), (i - 1, i, coupling)]);
    Entries::identity(n).plus(&Entries::real(n, beside))
}

fn bits(solution: &Solution) -> (&[f64], &DMatrix<f64>) {
    (&solution.eigenvalues, &solution.eigenvectors)
}

#[test]
fn without_start_vectors_a_sequence_gives_the_bits_of_single_solves() {
    let (plane, solid) = (grid(30), truss([7, 6], true));
    let holed =
        plane.map(plane.n, |i, j, value| (i.min(j) != 40 || i == j).then_some((i, j, value)));
    let steps = [perturbed(&plane, 0.1), plane, holed, perturbed(&solid, 0.1), solid];
    for method in [Method::Auto, Method::Direct, Method::Hierarchical] {
        let (mut sequence, mut options) = (Sequence::default(), options(method));
        for (step, a) in steps.iter().enumerate() {
            let (matrix, mass) = (a.matrix(), mass(a.n, 0.495).matrix());
            options.threads = 1 + step / 4;
            let lowest = Problem::smallest(&matrix, K);
            let inside =
                (method != Method::Hierarchical).then(|| Problem::nearest(&matrix, K, 1.3));
            for problem in
                [lowest, lowest, lowest.mass(&mass), lowest.mass(&mass)].into_iter().chain(inside)
            {
                let kept = sequence.solve(&problem, &options).unwrap();
                assert!(
                    bits(&kept) == bits(&solve(&problem, &options).unwrap()),
                    "{method:?} {step}"
                );
            }
        }
    }
}

#[test]
fn start_vectors_and_the_kept_hierarchy_save_iterations_and_follow_any_change() {
    for a in [grid(26), truss([7, 6], true)] {
        let (mut sequence, options) = (Sequence::default(), options(Method::Hierarchical));
        let first = sequence.solve(&Problem::smallest(&a.matrix(), K), &options).unwrap();
        let mut start = first.eigenvectors.clone();
        for size in [1e-5, 0.3, -0.3, 50.0, 0.0] {
            let changed = perturbed(&a, size);
            let (matrix, all) = (changed.matrix(), spectrum(changed.dense(), None));
            let solution =
                sequence.solve(&Problem::smallest(&matrix, K).start(&start), &options).unwrap();
            assert_eq!(known("a step", changed, None, K, all).fault(&solution), None, "{size}");
            assert!(size != 1e-5 || solution.report.iterations < first.report.iterations);
            start = solution.eigenvectors;
        }
    }
}

#[test]
fn a_mass_with_new_values_is_examined_again() {
    let (a, mut sequence) = (grid(20).matrix(), Sequence::default());
    let mut attempt = |coupling: f64| {
        sequence.solve(
            &Problem::smallest(&a, K).mass(&mass(400, coupling).matrix()),
            &Options::default(),
        )
    };
    assert!(attempt(0.3).is_ok());
    assert!(matches!(attempt(0.51), Err(Error::MassNotPositiveDefinite(_))));
    assert!(attempt(0.3).is_ok());
}
