//! Quadratic elements coarsen first to the linear ones on their corners (p-multigrid; Rønquist and
//! Patera 1987). That level holds every rigid motion, so it needs no coordinates.
//!
//! The pattern shows the corners: a node on an edge is coupled to just those nodes to which both ends
//! of the edge are. A node that is in doubt is kept as a corner, which costs only time.

use crate::api::error::Result;
use crate::hierarchy::levels::Levels;
use crate::kernels::csr::Csr;
use crate::kernels::nodes::Nodes;
use crate::kernels::threads;
use crate::ldlt::ordering::Graph;

/// The most of a quadratic mesh's rows that are taken for corners: a quarter are, in a plane.
const MOST_CORNERS: f64 = 0.55;
/// A quadratic brick has so many nodes. A node is tested against no more, since the cost is cubic.
const MOST_CANDIDATES: usize = 27;

pub(super) struct Corners {
    /// Linear interpolation along the edges.
    pub(super) psi: Csr,
    /// The row that each of its columns stands for.
    pub(super) rows: Vec<usize>,
}

/// The corners of a level in one process, if it is a quadratic mesh. The `translations` tell the
/// unknowns of a node apart, and give their units.
pub(super) fn find(
    level: Levels<'_>,
    nodes: &Nodes,
    translations: &[Vec<f64>],
) -> Result<Option<Corners>> {
    let (a, n) = (level.a, level.rows());
    let axes = a.per_row(|i| translations.iter().position(|translation| translation[i] != 0.0));
    let Ok(graph) = Graph::of_nodes(a, level.mass, nodes.clone()) else { return Ok(None) };
    // The pairs of rows of two nodes that move along the same axis.
    let alike = |own: u32, other: u32| {
        let (axes, others) = (&axes, graph.rows(other));
        graph.rows(own).filter_map(move |i| {
            Some((i, others.clone().find(|&j| axes[i].is_some() && axes[i] == axes[j])?))
        })
    };
    let unit = |i: usize| axes[i].map_or(1.0, |axis| translations[axis][i]);
    let pull = |own: u32, other: u32| {
        alike(own, other).map(|(i, j)| -unit(i) * a.get(i, j) * unit(j)).sum::<f64>()
    };

    let has_axes = |node: u32| graph.rows(node).all(|i| axes[i].is_some());
    let on_edge =
        each_node(&graph, |node| has_axes(node) && edges(&graph, node, |_| true).next().is_some());
    // On a boundary several edges can have one neighbourhood. The node's own pulls at it hardest.
    let ends = each_node(&graph, |node| {
        let weaker = |ends: &[u32; 2]| pull(node, ends[0]).min(pull(node, ends[1]));
        let own = on_edge[node as usize].then(|| edges(&graph, node, |end| !on_edge[end as usize]));
        own?.max_by(|x, y| weaker(x).total_cmp(&weaker(y)))
    });

    let kept = (0..graph.len()).filter(|&node| ends[node].is_none());
    let rows: Vec<usize> = kept.flat_map(|node| nodes.rows(node)).collect();
    if rows.len() as f64 > MOST_CORNERS * n as f64 {
        return Ok(None);
    }
    let (node_of, column) =
        (nodes.of_rows(), |row: usize| rows.partition_point(|&i| i < row) as u32);
    let psi = Csr::from_rows(n, rows.len(), 2 * n, |i, row| match ends[node_of[i] as usize] {
        None => row.push((column(i), 1.0)),
        Some(ends) => {
            let sources =
                ends.into_iter().flat_map(|end| alike(node_of[i], end)).filter(|pair| pair.0 == i);
            row.extend(sources.map(|(_, j)| (column(j), 0.5 * unit(i) / unit(j))));
        }
    })?;
    Ok(Some(Corners { psi, rows }))
}

fn each_node<T: Clone + Default + Send>(graph: &Graph, value: impl Fn(u32) -> T + Sync) -> Vec<T> {
    threads::tabulate(graph.len(), 8 * graph.edges(), |node| value(node as u32))
}

/// The pairs of `admitted` nodes whose neighbourhoods overlap in exactly that of `node`.
fn edges(
    graph: &Graph,
    node: u32,
    admitted: impl Fn(u32) -> bool,
) -> impl Iterator<Item = [u32; 2]> {
    let own = graph.around(node);
    // Each of the two is missing from its own list.
    let contains = |&end: &u32| {
        let mut theirs = graph.around(end).iter();
        theirs.len() > own.len()
            && admitted(end)
            && own.iter().all(|&i| i == end || theirs.find(|&&j| j >= i) == Some(&i))
    };
    let ends: Vec<u32> = own.iter().copied().filter(contains).take(MOST_CANDIDATES).collect();
    let count = ends.len();
    let pairs = (0..count * count).filter(move |at| at / count < at % count);
    pairs.map(move |at| [ends[at / count], ends[at % count]]).filter(move |&[first, second]| {
        let shared =
            graph.around(first).iter().filter(|i| graph.around(second).binary_search(i).is_ok());
        shared.count() + 1 == own.len()
    })
}
