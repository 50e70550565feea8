//! Orders on awkward graphs, and their fill where the best is known.

use super::Analysis;
use super::dissection::nested_dissection;
use super::ordering::{Graph, Ordering, Orderings, Usage};
use crate::kernels::csr::Csr;
use crate::kernels::nodes::Nodes;
use crate::kernels::threads::Pool;

fn pattern(n: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Csr {
    let mut rows = vec![Vec::new(); n];
    for (i, j) in edges {
        rows[i].push((j as u32, 1.0));
        rows[j].push((i as u32, 1.0));
    }
    Csr::from_rows(n, n, n, |i, row| row.extend(&rows[i])).unwrap()
}

fn graph(n: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Graph {
    of_rows(&pattern(n, edges), None)
}

fn of_rows(a: &Csr, mass: Option<&Csr>) -> Graph {
    Graph::of_nodes(a, mass, Nodes::uniform(0..a.rows(), 1)).unwrap()
}

fn lattice(side: usize, dimensions: u32) -> Graph {
    let n = side.pow(dimensions);
    let along = |step: usize| {
        (step..n).filter(move |i| i % (step * side) >= step).map(move |i| (i - step, i))
    };
    graph(n, (0..dimensions).flat_map(|axis| along(side.pow(axis))))
}

#[test]
fn a_pencil_has_the_edges_of_both_matrices() {
    let (a, mass) = (pattern(5, [(2, 1), (2, 2), (2, 3)]), pattern(5, (0..5).map(|j| (2, j))));
    for graph in [of_rows(&a, Some(&mass)), of_rows(&mass, Some(&a))] {
        assert_eq!((graph.around(2), graph.around(4)), (&[0, 1, 3, 4][..], &[2][..]));
    }
}

#[test]
fn dissection_orders_any_graph_the_same_on_any_threads() {
    let n = 3000;
    let graphs = [
        graph(1, []),
        graph(n, []),
        graph(n, (1..n).map(|i| (0, i))),
        graph(n, (1..n).map(|i| (i / 2, i))),
        graph(n, (1..n).filter(|i| i % 7 != 0).map(|i| (i - 1, i))),
        graph(n, (0..4 * n).map(|e| (e % n, (e * e + 17 * e) % 2999))),
        graph(400, (0..400).flat_map(|i| (0..i).map(move |j| (i, j)))),
        graph(900, (0..900).flat_map(|i| (i - i % 300..i).map(move |j| (i, j)))),
        lattice(n, 1),
        lattice(70, 2),
    ];
    for graph in graphs {
        let mut order = nested_dissection(&graph).unwrap();
        assert_eq!(Pool::new(5).unwrap().run(|| nested_dissection(&graph)).unwrap(), order);
        order.sort_unstable();
        assert!(order.into_iter().eq(0..graph.len() as u32));
    }
}

#[test]
fn dissection_of_a_lattice_beats_the_classical_one() {
    let dissected = |graph: Graph| {
        let usage = Usage { factorisations: 1e6, solves: 0.0 };
        Orderings::new(graph).outright(usage, [1e9, 1e12]).unwrap().unwrap()
    };
    // George's order of an s × s grid has 7.75·s²·log₂ s entries, less a term in s².
    assert!(dissected(lattice(256, 2)).entries < 0.5 * 7.75 * 65536.0 * 8.0);
    // Cutting a cube by planes takes about 23·s⁶ flops.
    assert!(dissected(lattice(32, 3)).flops < 0.25 * 23.0 * 32f64.powi(6));
}

#[test]
fn a_factor_may_have_more_entries_than_32_bits_count() {
    // A hub that is eliminated first fills in everything.
    let n = 100_000;
    let a = pattern(n, (1..n).map(|i| (0, i)));
    let ordering = Ordering::new(&of_rows(&a, None), (0..n as u32).collect()).unwrap();
    assert_eq!(ordering.entries, (n * (n + 1) / 2) as f64);
    assert_eq!(
        Analysis::new(&a, None, ordering.into(), f64::INFINITY).unwrap().symbolic.layout.entries,
        n * n
    );
}

#[test]
fn rows_of_a_node_need_not_be_coupled() {
    // The real form of a Hermitian ring, interleaved.
    let n = 50;
    let block = |i: usize| (0..4).map(move |at| (2 * i + at / 2, 2 * ((i + 1) % n) + at % 2));
    let nodes = Graph::of(&pattern(2 * n, (0..n).flat_map(block)), None).unwrap();
    assert!((0..n).all(|node| nodes.rows(node as u32) == (2 * node..2 * node + 2)));
    assert_eq!(nodes.around(7), [6, 8]);
}

#[test]
fn a_graph_of_nodes_counts_the_factor_of_its_rows() {
    // Nodes of three rows on a lattice, and every seventh of two.
    let (nodes, first) = (lattice(9, 2), |node: u32| (3 * node - node / 7) as usize);
    let rows = |node: u32| first(node)..first(node + 1);
    let pairs = (0..81).flat_map(|p| nodes.around(p).iter().map(move |&q| (p, q)).chain([(p, p)]));
    let a = pattern(
        first(81),
        pairs.flat_map(|(p, q)| rows(p).flat_map(move |i| rows(q).map(move |j| (i, j)))),
    );
    let orderings = Orderings::new(Graph::of(&a, None).unwrap());
    assert_eq!(orderings.graph.len(), 81);
    let by_nodes = orderings.best(Usage::ONCE).unwrap();
    let by_rows = Ordering::new(&of_rows(&a, None), by_nodes.order.clone()).unwrap();
    assert_eq!((&by_nodes.counts, &by_nodes.parents), (&by_rows.counts, &by_rows.parents));
}
