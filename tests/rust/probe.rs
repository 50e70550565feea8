//! Reading matrices back from their products.

use hier_eig::nalgebra::DMatrix;
use hier_eig::reverse::{OperatorProblem, Pattern};

use crate::reverse::{problem, solve};
use crate::reverse_cases::{Case, Sparse, assemble, grid, laplacian, star, string};

/// Numbers in [0, 1) that depend only on the seed.
fn uniform(seed: u64) -> impl FnMut() -> f64 {
    let mut state = seed;
    move || {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 11) as f64 / (1u64 << 53) as f64
    }
}

fn by_dense_solver(name: &str, a: Sparse) -> Case {
    let dense = DMatrix::from_fn(a.rows(), a.rows(), |i, j| a.get(i, j).copied().unwrap_or(0.0));
    Case::new(name, a, 4, dense.symmetric_eigenvalues().iter().copied())
}

/// A ring with `extra` random edges at each vertex, whose weights span `decades`.
fn graph(n: usize, extra: usize, decades: f64, hubs: usize) -> Vec<(usize, usize, f64)> {
    let mut next = uniform((n + extra) as u64);
    let mut edges: Vec<_> = (0..n).map(|i| (i, (i + 1) % n, 1.0)).collect();
    for i in (0..n).cycle().take(n * extra) {
        edges.push((i, (next() * n as f64) as usize, 10f64.powf(-decades * next())));
    }
    edges.extend((0..hubs).flat_map(|hub| (hubs..n).map(move |i| (hub, i, 0.1 + 1.0 / i as f64))));
    edges
}

fn probing_cost(case: &Case, problem: OperatorProblem) -> usize {
    let report = solve(case, problem).report;
    assert!(report.read_back, "{}: {}", case.name, report.reason);
    report.products.probing
}

fn pattern(a: &Sparse) -> Pattern {
    Pattern::from_csr(a.indptr().raw_storage(), a.indices(), 0).unwrap()
}

#[test]
fn hubs_contrast_and_cliques_are_read() {
    let n = 500;
    let clique = (0..40).flat_map(|i| (0..i).map(move |j| (7 * i, 7 * j, 1.0 / (i + j) as f64)));
    for (name, edges, most) in [
        ("even", graph(n, 3, 0.0, 0), 120),
        ("six decades", graph(n, 3, 6.0, 0), 150),
        ("thirty decades", graph(n, 3, 30.0, 0), 250),
        ("hubs", graph(n, 2, 3.0, 5), 200),
        ("clique", graph(n, 1, 1.0, 0).into_iter().chain(clique).collect(), 250),
    ] {
        let case = by_dense_solver(name, laplacian(n, edges));
        assert!(probing_cost(&case, problem(&case)) <= most, "{name}");
    }
}

#[test]
fn penalty_entries_do_not_hide_their_rows() {
    // The penalties pin both ends of a path, which leaves the spectrum of the rest.
    let n = 2002;
    let path = laplacian(n, (1..n).map(|i| (i - 1, i, 1.0)));
    let a = &path + &assemble(n, [(0, 0, 1e30), (n - 1, n - 1, 1e30)]);
    let value = |j: usize| 2.0 - 2.0 * (j as f64 * std::f64::consts::PI / 2001.0).cos();
    let case = Case::new("penalty", a, 4, (1..5).map(value));
    let found = solve(&case, problem(&case));
    assert!(found.report.read_back);
    assert!((0..4).all(|j| (found.eigenvalues[j] / value(j + 1) - 1.0).abs() < 1e-7));
}

#[test]
fn a_pattern_saves_products_and_need_not_be_right() {
    // The star's rows are uneven, so six of its products go into their sizes.
    for (case, most) in [(grid(60, 4), 14), (star(3000), 13), (string(3000, 4), 16)] {
        let given = problem(&case).pattern(pattern(&case.a)).probe_products(0);
        assert!(probing_cost(&case, given) <= most, "{}", case.name);
    }
    let case = grid(40, 4);
    let lacking = || problem(&case).pattern(pattern(&string(1600, 1).a));
    probing_cost(&case, lacking());
    let report = solve(&case, lacking().probe_products(0)).report;
    assert!(!report.read_back && report.reason.contains("pattern lacks"), "{}", report.reason);

    let message = Pattern::from_csr(&[0, 1, 2], &[0, 2], 0).unwrap_err().to_string();
    assert!(message.contains("row 1 has column index 2"), "{message}");
}

#[test]
fn probing_keeps_to_its_budget() {
    let case = by_dense_solver("even", laplacian(400, graph(400, 3, 0.0, 0)));
    for budget in [3, 12, 30, 45] {
        let report = solve(&case, problem(&case).probe_products(budget)).report;
        // Three more products gauge the operator, with or without probing.
        assert!(report.products.probing <= budget + 3, "{:?}", report.products);
    }
    let report = solve(&case, problem(&case).probe_memory(150_000)).report;
    assert!(!report.read_back && report.reason.contains("MB"), "{}", report.reason);
}
