//! Random Kronecker sums of chains, whose spectra follow from their factors'. They are large enough
//! for the direct method to dissect, move its shift, cut slices and skip orthogonalisation.

use hier_eig::Method;
use sprs::kronecker_product;

use crate::hard_cases::{options, run};
use crate::properties::{Dice, assert_right, seeds, spectrum};
use crate::reverse_cases::{Case, Sparse, assemble, laplacian};

/// The stiffness and mass of a chain, which may be broken into equal parts.
fn chain(dice: &mut Dice, n: usize, pencil: bool) -> [Sparse; 2] {
    let (contrast, period) = ([0.0, 0.0, 1.0, 3.0][dice.below(4)], [n, n, n, n / 4][dice.below(4)]);
    let links = || (1..n).filter(|i| i % period != 0);
    let edges: Vec<_> = links().map(|i| (i - 1, i, dice.decades(contrast))).collect();
    let ends = assemble(n, [0, n - 1].map(|i| (i, i, dice.below(2) as f64)));
    let couplings = links().flat_map(|i| [(i - 1, i, 0.25), (i, i - 1, 0.25)]).filter(|_| pencil);
    [&laplacian(n, edges) + &ends, assemble(n, couplings.chain((0..n).map(|i| (i, i, 1.0))))]
}

fn problem(seed: u64) -> (Case, Vec<f64>) {
    let dice = &mut Dice(seed.wrapping_mul(0x9e3779b97f4a7c15));
    let (axes, pencil, equal) = (2 + dice.below(3) / 2, dice.below(3) == 0, dice.below(3) == 0);
    let side = if axes == 2 { 50 + dice.below(70) } else { 13 + dice.below(8) };
    let offset = [0.0, 0.0, 0.0, 0.01, 1.0, -0.01, -1.0][dice.below(7)];
    let (mut a, mut mass, mut all) = (assemble(1, [(0, 0, offset)]), Sparse::eye(1), vec![offset]);
    let times = |x: &Sparse, y: &Sparse| kronecker_product(x.view(), y.view());
    for axis in 0..axes {
        let axis = if equal { 0 } else { axis };
        let [stiff, heavy] = chain(&mut Dice(dice.0 + axis as u64), side + axis, pencil);
        let own = spectrum(&stiff, Some(&heavy));
        all = all.iter().flat_map(|value| own.iter().map(move |more| value + more)).collect();
        (a, mass) = (&times(&a, &heavy) + &times(&mass, &stiff), times(&mass, &heavy));
    }
    all.sort_by(f64::total_cmp);
    let (name, k) = (format!("seed {seed}"), 30 + dice.below(300));
    (Case { mass: pencil.then_some(mass), ..Case::new(&name, a, k, all.iter().copied()) }, all)
}

#[test]
fn the_direct_method_solves_every_kronecker_sum() {
    for seed in seeds(0..24) {
        let (mut case, all) = problem(seed);
        let mut options = options(Method::Direct);
        (options.seed, options.threads) = (seed, 1 + seed as usize % 2);
        let solution = run(&case, options).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let (k, steps) = (case.values.len(), solution.report.iterations);
        println!("seed {seed}: {k} pairs of {} in {steps} steps", all.len());
        assert_right(&mut case, &all, 1e-13 * all[all.len() - 1].abs(), &solution);
    }
}
