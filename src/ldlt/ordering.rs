//! Elimination orders, and the cost of the factors that they lead to.
//!
//! The candidates are faer's approximate minimum degree (Amestoy, Davis and Duff, 1996) and nested
//! dissection. Both order the graph of a mesh's nodes where rows share them.

use faer::dyn_stack::MemStack;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use super::dissection::nested_dissection;
pub(crate) use super::graph::Graph;
use crate::api::error::{Error, Result};
use crate::kernels::buffer::ensure_room;
use crate::kernels::dense::workspace;
use crate::kernels::threads;

const NONE: u32 = u32::MAX;
/// Flops for each entry of L from which a graph is taken for a solid.
const SOLID: f64 = 1000.0;

/// An elimination order that is a postorder of its own elimination tree.
pub(crate) struct Ordering {
    /// The row that is eliminated at each step.
    pub(super) order: Vec<u32>,
    /// The step at which each row is eliminated.
    pub(super) position: Vec<u32>,
    /// The elimination tree, and the entries in each column of L.
    pub(super) parents: Vec<u32>,
    pub(super) counts: Vec<u32>,
    /// The entries of L.
    pub(crate) entries: f64,
    /// The flops of a factorisation.
    pub(crate) flops: f64,
}

/// Predicted seconds of one core for a factorisation. Only ratios of such predictions are used.
pub(crate) fn factor_cost(rows: f64, entries: f64, flops: f64) -> f64 {
    flops / 32e9 + entries * 13e-9 + rows * 200e-9
}

/// The same for a solve with one panel.
pub(crate) fn solve_cost(rows: f64, entries: f64) -> f64 {
    entries * 2e-9 + rows * 60e-9
}

/// Predicted seconds on all threads for a nested dissection.
fn dissection_cost(graph: &Graph) -> f64 {
    let serial_share = 0.2;
    (graph.len() as f64 * 1.2e-6 + graph.edges() as f64 * 0.1e-6)
        * (serial_share + (1.0 - serial_share) / threads::width() as f64)
}

/// What an order will be used for.
#[derive(Clone, Copy)]
pub(crate) struct Usage {
    pub(crate) factorisations: f64,
    pub(crate) solves: f64,
}

impl Usage {
    pub(crate) const ONCE: Self = Self { factorisations: 1.0, solves: 30.0 };

    fn cost(self, rows: usize, [entries, flops]: [f64; 2]) -> f64 {
        self.factorisations * factor_cost(rows as f64, entries, flops)
            + self.solves * solve_cost(rows as f64, entries)
    }

    /// Whether dissecting `nodes` should repay its cost, against a factor of this size on `rows`.
    fn repays_dissection(self, rows: usize, nodes: &Graph, size: [f64; 2]) -> bool {
        let saving = if is_solid(size) { 0.5 } else { 0.15 };
        saving * self.cost(rows, size) / (threads::width() as f64) >= dissection_cost(nodes)
    }
}

/// Whether columns of L are long. Dissection saves about half then, and less on a surface.
pub(crate) fn is_solid([entries, flops]: [f64; 2]) -> bool {
    flops > SOLID * entries
}

/// The order with the least predicted cost, its own included.
pub(crate) fn choose(graph: &Graph, usage: Usage) -> Result<Ordering> {
    Draft::new(graph)?.finish(usage)
}

/// Dissection with no draft, for a mesh whose factor is `guessed` to have so many entries and flops
/// that it repays. Minimum degree seldom does better there, and then by a tenth.
pub(crate) fn outright(graph: &Graph, usage: Usage, guessed: [f64; 2]) -> Result<Option<Ordering>> {
    if !(graph.is_even() && usage.repays_dissection(graph.len(), graph, guessed)) {
        return Ok(None);
    }
    ordered(graph, graph.nodes()?.as_ref(), nested_dissection).map(Some)
}

/// An order by minimum degree, which is quick, and shows what dissection would give.
pub(crate) struct Draft<'a> {
    graph: &'a Graph,
    /// The graph of the mesh's nodes and the first row of each, if rows share nodes.
    nodes: Option<(Graph, Vec<u32>)>,
    local: Ordering,
}

impl<'a> Draft<'a> {
    pub(crate) fn new(graph: &'a Graph) -> Result<Self> {
        let nodes = graph.nodes()?;
        let local = ordered(graph, nodes.as_ref(), minimum_degree)?;
        Ok(Self { graph, nodes, local })
    }

    fn nodes(&self) -> &Graph {
        self.nodes.as_ref().map_or(self.graph, |nodes| &nodes.0)
    }

    /// The entries of L and the flops to expect of the finished order, and its further seconds.
    pub(crate) fn prospect(&self) -> [f64; 3] {
        let Ordering { entries, flops, .. } = self.local;
        match is_solid([entries, flops]) {
            true => [0.65 * entries, 0.4 * flops, dissection_cost(self.nodes())],
            false => [entries, flops, 0.0],
        }
    }

    /// See [`choose`].
    pub(crate) fn finish(self, usage: Usage) -> Result<Ordering> {
        let (rows, size) = (self.graph.len(), |o: &Ordering| [o.entries, o.flops]);
        if !usage.repays_dissection(rows, self.nodes(), size(&self.local)) {
            return Ok(self.local);
        }
        let dissected = ordered(self.graph, self.nodes.as_ref(), nested_dissection)?;
        let better = usage.cost(rows, size(&dissected)) < usage.cost(rows, size(&self.local));
        Ok(if better { dissected } else { self.local })
    }
}

/// The rows in the order that `method` gives them or their `nodes`.
fn ordered(
    graph: &Graph,
    nodes: Option<&(Graph, Vec<u32>)>,
    method: fn(&Graph) -> Result<Vec<u32>>,
) -> Result<Ordering> {
    let Some((nodes, firsts)) = nodes else { return Ordering::new(graph, method(graph)?) };
    let rows = |node: u32| firsts[node as usize]..firsts[node as usize + 1];
    Ordering::new(graph, method(nodes)?.into_iter().flat_map(rows).collect())
}

fn minimum_degree(graph: &Graph) -> Result<Vec<u32>> {
    let n = graph.len();
    let (mut order, mut position) = (vec![0; n], vec![0; n]);
    let pattern =
        SymbolicSparseColMatRef::new_checked(n, n, &graph.starts, None, &graph.neighbours);
    let mut memory = workspace(amd::order_scratch::<u32>(n, graph.edges()))?;
    amd::order(&mut order, &mut position, pattern, Default::default(), MemStack::new(&mut memory))
        .map_err(|_| {
            Error::OutOfMemory("the graph is too large to order by minimum degree".into())
        })?;
    Ok(order)
}

pub(crate) fn inverse(order: &[u32]) -> Vec<u32> {
    let mut position = vec![0; order.len()];
    (0..).zip(order).for_each(|(step, &row)| position[row as usize] = step);
    position
}

impl Ordering {
    pub(super) fn new(graph: &Graph, order: Vec<u32>) -> Result<Self> {
        ensure_room(40 * graph.len())?;
        let parents = elimination_tree(graph, &order, &inverse(&order));
        let post = postorder(&parents);
        let moved = inverse(&post);
        let parent =
            |&step: &u32| moved.get(parents[step as usize] as usize).copied().unwrap_or(NONE);
        let parents: Vec<u32> = post.iter().map(parent).collect();
        let order: Vec<u32> = post.iter().map(|&step| order[step as usize]).collect();
        let position = inverse(&order);
        let counts = column_counts(graph, &order, &position, &parents);
        let entries = counts.iter().map(|&count| count as f64).sum();
        let flops = counts.iter().map(|&count| (count as f64).powi(2)).sum();
        let counts = counts.iter().map(|&count| count as u32).collect();
        Ok(Self { order, position, parents, counts, entries, flops })
    }
}

/// The parent of each step, by Liu's method.
fn elimination_tree(graph: &Graph, order: &[u32], position: &[u32]) -> Vec<u32> {
    let (mut parents, mut ancestors) = (vec![NONE; order.len()], vec![NONE; order.len()]);
    for (step, &row) in (0..).zip(order) {
        for &neighbour in graph.around(row) {
            let mut at = position[neighbour as usize];
            while at < step {
                let next = std::mem::replace(&mut ancestors[at as usize], step);
                if next == NONE {
                    parents[at as usize] = step;
                }
                at = next;
            }
        }
    }
    parents
}

/// The nodes in postorder, children in their given order. A parent follows its children in `parents`.
fn postorder(parents: &[u32]) -> Vec<u32> {
    let n = parents.len();
    let slot = |node: usize| n.min(parents[node] as usize);
    let mut sizes = vec![1; n + 1];
    (0..n).for_each(|node| sizes[slot(node)] += sizes[node]);
    // From the top down, each node takes the last free place of its parent's range.
    let (mut free, mut post) = (vec![n; n + 1], vec![0; n]);
    for node in (0..n).rev() {
        free[node] = free[slot(node)] - 1;
        free[slot(node)] -= sizes[node];
        post[free[node]] = node as u32;
    }
    post
}

/// The entries in each column of L, in time near that of a pass over the graph (Gilbert, Ng and
/// Peyton). Row i of L is a subtree; it counts +1 at each entry of the matrix row, −1 where
/// successive entries meet and −1 above its root, so sums over subtrees give the counts.
fn column_counts(graph: &Graph, order: &[u32], position: &[u32], parents: &[u32]) -> Vec<i64> {
    let n = order.len();
    let (mut counts, mut previous) = (vec![0; n], vec![NONE; n]);
    let mut merged: Vec<u32> = (0..n as u32).collect();
    for (step, &row) in (0u32..).zip(order) {
        let later =
            graph.around(row).iter().map(|&other| position[other as usize]).filter(|&i| i > step);
        for i in later.chain([step]) {
            counts[step as usize] += 1;
            let mut meeting = std::mem::replace(&mut previous[i as usize], step) as usize;
            if meeting != NONE as usize {
                while merged[meeting] as usize != meeting {
                    merged[meeting] = merged[merged[meeting] as usize];
                    meeting = merged[meeting] as usize;
                }
                counts[meeting] -= 1;
            }
        }
        let parent = parents[step as usize];
        if parent != NONE {
            merged[step as usize] = parent;
            counts[parent as usize] += counts[step as usize] - 1;
        }
    }
    counts
}
