//! The paper's theorems, against dense algebra.

use hier_eig::Decomposition;

use crate::decomposition_cases::{
    Case, Dense, dense, inverse, norm, others, spectrum, with_elements,
};

/// A decomposition in dense form. Item k of each list belongs to level k.
struct Levels {
    name: &'static str,
    decomposition: Decomposition,
    /// A^(k) and M^(k), from the bases alone.
    a: Vec<Dense>,
    mass: Vec<Dense>,
    /// The product of the bases up to level k.
    psi: Vec<Dense>,
}

impl Levels {
    fn new(case: &Case, exact: bool) -> Self {
        let (decomposition, mass) = (case.decompose(exact), case.mass_or_identity());
        let shifted = &case.a - decomposition.shift() * &mass;
        let mut psi = vec![Dense::identity(mass.nrows(), mass.nrows())];
        (1..=2).for_each(|k| psi.push(&psi[k - 1] * dense(&decomposition.psi(k).unwrap())));
        let project =
            |matrix: &Dense| psi.iter().map(|psi| psi.transpose() * matrix * psi).collect();
        Self { name: case.name, a: project(&shifted), mass: project(&mass), decomposition, psi }
    }

    fn all(exact: bool) -> impl Iterator<Item = Self> {
        with_elements().into_iter().chain(others()).map(move |case| Self::new(&case, exact))
    }

    fn theta(&self, k: usize) -> Dense {
        &self.psi[k] * inverse(&self.a[k]) * self.psi[k].transpose()
    }

    /// An inverse as a symmetric matrix with the spectrum that it has in the pencil.
    fn weighted(&self, inverse: &Dense) -> Dense {
        let root = self.mass[0].clone().cholesky().unwrap().l();
        root.transpose() * inverse * root
    }

    /// An orthonormal basis for the vectors of level k − 1 that are orthogonal to Φ^(k).
    fn complement(&self, k: usize) -> Dense {
        let phi = dense(&self.decomposition.phi(k).unwrap());
        let mut basis = Dense::identity(phi.nrows(), phi.nrows());
        phi.clone().qr().q_tr_mul(&mut basis);
        basis.rows_range(phi.ncols()..).transpose()
    }
}

fn assert_close(name: &str, found: &Dense, exact: &Dense, tolerance: f64) {
    let error = (found - exact).amax() / exact.amax();
    assert!(error <= tolerance, "{name}: the relative error is {error:e}");
}

#[test]
fn each_compressed_inverse_is_within_its_epsilon() {
    for levels in Levels::all(false) {
        let (name, summary) = (levels.name, levels.decomposition.summary().unwrap());
        assert!(3 * summary[1].size < 2 * summary[0].size, "{name}: {summary:?}");
        assert!(summary[2].size < summary[1].size, "{name}: {summary:?}");
        for (k, row) in summary.iter().enumerate().skip(1) {
            let difference = spectrum(&levels.weighted(&(levels.theta(0) - levels.theta(k))));
            let (error, bound) = (difference[difference.len() - 1], row.epsilon.unwrap());
            assert!(error <= bound && difference[0] >= -1e-6 * bound, "{name}: level {k}");
            // The solves inside the measurement are only as good as the bound needs.
            let reported = row.error.unwrap();
            let slack = 0.05 * reported + 4e-3 * bound;
            assert!(error <= reported + slack, "{name}: {error} against {row:?}");
            // A pencil is measured with its lumped mass, which is larger.
            assert!(error >= reported - slack || !levels.mass[0].is_identity(0.0), "{name}");
        }
    }
}

#[test]
fn the_bases_are_dual_and_give_the_coarse_matrices() {
    for Levels { name, decomposition, a, mass, .. } in Levels::all(false) {
        for k in 1..=2 {
            let (phi, psi) =
                (dense(&decomposition.phi(k).unwrap()), dense(&decomposition.psi(k).unwrap()));
            assert_close(name, &phi.tr_mul(&psi), &Dense::identity(psi.ncols(), psi.ncols()), 1e-9);
            assert_close(name, &dense(&decomposition.stiffness(k).unwrap()), &a[k], 1e-11);
            assert_close(name, &dense(&decomposition.mass(k).unwrap()), &mass[k], 1e-11);

            let patches = decomposition.patches(k).unwrap();
            for column in phi.column_iter() {
                let mut homes = (0..phi.nrows()).filter(|&i| column[i] != 0.0).map(|i| patches[i]);
                let first = homes.next().unwrap();
                assert!(homes.all(|home| home == first), "{name}");
            }
        }
    }
}

#[test]
fn the_exact_basis_splits_the_inverse() {
    for levels in Levels::all(true) {
        let mut sum = levels.theta(2);
        for k in 1..=2 {
            let u = &levels.psi[k - 1] * levels.complement(k);
            sum += &u * inverse(&(u.transpose() * &levels.a[0] * &u)) * u.transpose();
            let phi = dense(&levels.decomposition.phi(k).unwrap());
            let image = inverse(&levels.a[k - 1]) * &phi;
            let closed_form = &image * inverse(&phi.tr_mul(&image));
            assert_close(
                levels.name,
                &dense(&levels.decomposition.psi(k).unwrap()),
                &closed_form,
                1e-7,
            );
        }
        assert_close(levels.name, &sum, &levels.theta(0), 1e-8);
    }
}

#[test]
fn norms_and_condition_numbers_are_bounded_and_reported() {
    let condition = |values: &[f64]| values[values.len() - 1] / values[0];
    for (case, exact) in with_elements().iter().flat_map(|case| [(case, true), (case, false)]) {
        let levels = Levels::new(case, exact);
        let (name, summary) = (levels.name, levels.decomposition.summary().unwrap());
        for (k, row) in summary.iter().enumerate().skip(1) {
            let (epsilon, delta, u) =
                (row.epsilon.unwrap(), row.delta.unwrap(), levels.complement(k));
            let (a, mass) = (spectrum(&levels.a[k]), spectrum(&levels.mass[k]));
            let b = spectrum(&(u.transpose() * &levels.a[k - 1] * &u));
            let finer_delta = summary[k - 1].delta.unwrap_or(norm(&levels.a[0]));
            assert!(
                a[0] >= (1.0 - 1e-9) * spectrum(&levels.a[0])[0] && a[a.len() - 1] <= delta,
                "{name}"
            );
            assert!(
                mass[0] >= 1.0 - 1e-9 && mass[mass.len() - 1] <= 1.0 + epsilon * delta,
                "{name}"
            );
            assert!(b[0] >= 1.0 / epsilon && condition(&b) <= epsilon * finer_delta, "{name}");

            let reported =
                [row.norm, row.mass_condition.unwrap(), row.complement_condition.unwrap()];
            for (reported, exact) in
                reported.into_iter().zip([a[a.len() - 1], condition(&mass), condition(&b)])
            {
                assert!((reported / exact - 1.0).abs() < 0.03, "{name}: {reported} for {exact}");
            }
        }
    }
}

#[test]
fn the_condition_bound_limits_the_patches() {
    let case = with_elements().swap_remove(0);
    let a = crate::decomposition_cases::sparse(&case.a);
    let size = |bound: f64| {
        let mut options = case.options();
        (options.hierarchy.epsilon, options.hierarchy.condition_bound) = (Some(3.0), Some(bound));
        Decomposition::new(&hier_eig::Structure::of(&a), &options).unwrap().levels()[1].size
    };
    // Two neighbours have ε·δ = 6/2 inside the grid, and a square of four has 4/2. No union does
    // better than 1, and those beyond the square that this ε allows need more than 3.
    assert_eq!(size(1.0), a.size());
    assert!(size(20.0) < size(3.1));
}

#[test]
fn the_pairs_of_each_level_meet_the_eigenvalue_and_residual_bounds() {
    for levels in Levels::all(false) {
        let (name, shift, full) = (levels.name, levels.decomposition.shift(), levels.theta(0));
        let exact: Vec<f64> = spectrum(&levels.weighted(&full)).into_iter().rev().collect();
        for k in 1..=2 {
            let (size, epsilon) = (levels.a[k].nrows(), levels.decomposition.bound(k).unwrap());
            let own: Vec<f64> =
                spectrum(&levels.weighted(&levels.theta(k))).into_iter().rev().collect();
            assert!(exact[size] <= epsilon, "{name}: level {k} lacks a pair above its epsilon");
            for count in [size.min(5), size.div_ceil(2), size] {
                let found = levels
                    .decomposition
                    .approximate(k, count)
                    .unwrap_or_else(|e| panic!("{name}: {e}"));
                let promise = found.report.approximation.unwrap();
                assert_eq!((promise.level, promise.bound, promise.shift), (k, epsilon, shift));
                let x = &found.eigenvectors;
                assert_close(
                    name,
                    &(x.transpose() * &levels.mass[0] * x),
                    &Dense::identity(count, count),
                    1e-10,
                );
                for (j, value) in found.eigenvalues.iter().enumerate() {
                    let mu = 1.0 / (value - shift);
                    assert!(
                        (-1e-6 * epsilon..=epsilon).contains(&(exact[j] - mu)),
                        "{name}: pair {j}"
                    );
                    assert!((own[j] - mu).abs() <= 0.1 * epsilon, "{name}: pair {j} of level {k}");
                    let residual = &full * (&levels.mass[0] * x.column(j)) - exact[j] * x.column(j);
                    assert!(
                        residual.dot(&(&levels.mass[0] * &residual)).sqrt() <= 2.0 * epsilon,
                        "{name}"
                    );
                }
            }
        }
    }
}

#[test]
fn the_operators_are_those_of_the_dense_levels() {
    for levels in Levels::all(false) {
        let (name, n) = (levels.name, levels.a[0].nrows());
        let identity = Dense::identity(n, n);
        for k in 0..=2 {
            let theta =
                levels.decomposition.compressed_inverse(k, identity.columns(0, 11)).unwrap();
            assert_close(name, &theta, &levels.theta(k).columns(0, 11).into_owned(), 1e-8);
        }
        let preconditioner = levels.decomposition.precondition(&identity).unwrap();
        assert_close(name, &preconditioner, &preconditioner.transpose(), 1e-10);
        let root = levels.a[0].clone().cholesky().unwrap().l();
        let values = spectrum(&(root.transpose() * preconditioner * root));
        assert!(
            values[0] > 0.0 && values[n - 1] < 300.0 * values[0],
            "{name}: {:e}",
            values[n - 1] / values[0]
        );
    }
}
