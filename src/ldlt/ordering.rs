//! Elimination orders, and the cost of the factors that they lead to.
//!
//! The candidates are faer's approximate minimum degree (Amestoy, Davis and Duff, 1996) and nested
//! dissection.

use std::sync::{Arc, OnceLock};

use faer::dyn_stack::MemStack;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use super::dissection::nested_dissection;
pub(crate) use super::graph::Graph;
use super::separator::separator;
use super::symbolic::Symbolic;
use crate::api::error::{Error, Result};
use crate::kernels::buffer::ensure_room;
use crate::kernels::dense::workspace;
use crate::kernels::threads;

const NONE: u32 = u32::MAX;
/// Flops for each entry of L from which a graph is taken for a solid.
const SOLID: f64 = 1000.0;
/// Seconds of one core, fitted to profiles: for a flop, an entry of L and a row in a factorisation;
const FACTOR: [f64; 3] = [1.0 / 32e9, 13e-9, 200e-9];
/// for an entry and a row in a solve;
const SOLVE: [f64; 2] = [2e-9, 60e-9];
/// and for a vertex and an edge in a nested dissection, of which this share is on one thread.
const DISSECTION: [f64; 2] = [1.2e-6, 0.1e-6];
const SERIAL_SHARE: f64 = 0.2;
/// The entries and flops that dissection leaves of minimum degree's on a solid.
const DISSECTED: [f64; 2] = [0.65, 0.4];
/// The share of the time that it saves on a solid, and on a surface.
const SAVING: (f64, f64) = (0.5, 0.15);

/// An elimination order that is a postorder of its own elimination tree.
pub(crate) struct Ordering {
    /// The row that is eliminated at each step.
    pub(super) order: Vec<u32>,
    /// The step at which each row is eliminated.
    pub(super) position: Vec<u32>,
    /// The elimination tree, and the entries in each column of L.
    pub(super) parents: Vec<u32>,
    pub(super) counts: Vec<u32>,
    /// Whether the next step belongs to the same vertex of the graph. Such rows have one structure.
    pub(super) continued: Vec<bool>,
    /// The entries of L.
    pub(crate) entries: f64,
    /// The flops of a factorisation.
    pub(crate) flops: f64,
    /// Made by the first analysis in this order.
    pub(super) symbolic: OnceLock<Arc<Symbolic>>,
}

/// Predicted seconds of one core for a factorisation. Only ratios of such predictions are used.
pub(crate) fn factor_cost(rows: f64, entries: f64, flops: f64) -> f64 {
    flops * FACTOR[0] + entries * FACTOR[1] + rows * FACTOR[2]
}

/// The same for a solve with one panel.
pub(crate) fn solve_cost(rows: f64, entries: f64) -> f64 {
    entries * SOLVE[0] + rows * SOLVE[1]
}

/// Predicted seconds on all threads for a nested dissection.
fn dissection_cost(graph: &Graph) -> f64 {
    (graph.len() as f64 * DISSECTION[0] + graph.edges() as f64 * DISSECTION[1])
        * (SERIAL_SHARE + (1.0 - SERIAL_SHARE) / threads::width() as f64)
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

    /// Whether dissecting the `graph` should repay its cost, against a factor of this size.
    fn repays_dissection(self, graph: &Graph, size: [f64; 2]) -> bool {
        let saving = if is_solid(size) { SAVING.0 } else { SAVING.1 };
        saving * self.cost(graph.order(), size) / (threads::width() as f64)
            >= dissection_cost(graph)
    }
}

/// Whether columns of L are long.
pub(crate) fn is_solid([entries, flops]: [f64; 2]) -> bool {
    flops > SOLID * entries
}

/// What `cell` holds, once `make` has succeeded.
pub(super) fn cached<T>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => make().map(|value| cell.get_or_init(|| value)),
    }
}

/// The orders of one graph, each made when it is first needed.
pub(crate) struct Orderings {
    pub(crate) graph: Graph,
    separator: OnceLock<usize>,
    by_degree: OnceLock<Arc<Ordering>>,
    dissected: OnceLock<Arc<Ordering>>,
}

impl Orderings {
    pub(crate) fn new(graph: Graph) -> Self {
        Self {
            graph,
            separator: OnceLock::new(),
            by_degree: OnceLock::new(),
            dissected: OnceLock::new(),
        }
    }

    /// About the rows in the top separator.
    pub(crate) fn separator(&self) -> usize {
        *self.separator.get_or_init(|| separator(&self.graph))
    }

    fn by_degree(&self) -> Result<&Arc<Ordering>> {
        cached(&self.by_degree, || {
            Ok(Ordering::new(&self.graph, minimum_degree(&self.graph)?)?.into())
        })
    }

    fn dissected(&self) -> Result<&Arc<Ordering>> {
        cached(&self.dissected, || {
            Ok(Ordering::new(&self.graph, nested_dissection(&self.graph)?)?.into())
        })
    }

    /// Dissection at once, for a mesh whose factor is `guessed` to have so many entries and flops that
    /// it repays. Minimum degree seldom does better there, and then by a tenth.
    pub(crate) fn outright(
        &self,
        usage: Usage,
        guessed: [f64; 2],
    ) -> Result<Option<Arc<Ordering>>> {
        let repays = self.graph.is_even() && usage.repays_dissection(&self.graph, guessed);
        repays.then(|| self.dissected().cloned()).transpose()
    }

    /// The entries of L and the flops to expect of [`Self::best`], and its further seconds. Minimum
    /// degree is quick, and shows what dissection would give.
    pub(crate) fn prospect(&self) -> Result<[f64; 3]> {
        let Ordering { entries, flops, .. } = **self.by_degree()?;
        Ok(match is_solid([entries, flops]) {
            true => [DISSECTED[0] * entries, DISSECTED[1] * flops, dissection_cost(&self.graph)],
            false => [entries, flops, 0.0],
        })
    }

    /// The order with the least predicted cost, its own included.
    pub(crate) fn best(&self, usage: Usage) -> Result<Arc<Ordering>> {
        let (local, size) = (self.by_degree()?, |o: &Ordering| [o.entries, o.flops]);
        if !usage.repays_dissection(&self.graph, size(local)) {
            return Ok(local.clone());
        }
        let (dissected, cost) =
            (self.dissected()?, |o: &Ordering| usage.cost(self.graph.order(), size(o)));
        Ok(if cost(dissected) < cost(local) { dissected } else { local }.clone())
    }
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
    /// From an `order` of the vertices.
    pub(super) fn new(graph: &Graph, order: Vec<u32>) -> Result<Self> {
        ensure_room(40 * graph.len() + 20 * graph.order())?;
        let parents = elimination_tree(graph, &order, &inverse(&order));
        let post = postorder(&parents);
        let moved = inverse(&post);
        let parent =
            |&step: &u32| moved.get(parents[step as usize] as usize).copied().unwrap_or(NONE);
        let parents: Vec<u32> = post.iter().map(parent).collect();
        let order: Vec<u32> = post.iter().map(|&step| order[step as usize]).collect();
        let counts = column_counts(graph, &order, &inverse(&order), &parents);
        Ok(Self::of_rows(graph, &order, &parents, &counts))
    }

    /// The rows of each vertex form a chain of the tree, which takes the vertex's place.
    fn of_rows(graph: &Graph, vertices: &[u32], above: &[u32], sizes: &[i64]) -> Self {
        let [mut order, mut parents, mut counts, mut firsts] =
            [(); 4].map(|()| Vec::with_capacity(graph.order()));
        for &vertex in vertices {
            firsts.push(order.len() as u32);
            order.extend(graph.rows(vertex).map(|row| row as u32));
        }
        let mut continued = Vec::with_capacity(order.len());
        for ((&vertex, &parent), &size) in vertices.iter().zip(above).zip(sizes) {
            let (rows, parent) =
                (graph.rows(vertex).len() as u32, *firsts.get(parent as usize).unwrap_or(&NONE));
            for row in 0..rows {
                continued.push(row + 1 < rows);
                parents.push(if row + 1 < rows { parents.len() as u32 + 1 } else { parent });
                counts.push(size as u32 - row);
            }
        }
        let entries = counts.iter().map(|&count| f64::from(count)).sum();
        let flops = counts.iter().map(|&count| f64::from(count).powi(2)).sum();
        Self {
            position: inverse(&order),
            order,
            parents,
            counts,
            continued,
            entries,
            flops,
            symbolic: OnceLock::new(),
        }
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

/// The entries in the first column of L of each vertex, in time near that of a pass over the graph
/// (Gilbert, Ng and Peyton). Row i of L is a subtree; it counts +1 at each entry of the matrix row, −1
/// where successive entries meet and −1 above its root, so sums over subtrees give the counts.
fn column_counts(graph: &Graph, order: &[u32], position: &[u32], parents: &[u32]) -> Vec<i64> {
    let n = order.len();
    let (mut counts, mut previous) = (vec![0; n], vec![NONE; n]);
    let mut merged: Vec<u32> = (0..n as u32).collect();
    let weight = |step: u32| {
        graph
            .nodes
            .as_ref()
            .map_or(1, |nodes| nodes.rows(order[step as usize] as usize).len() as i64)
    };
    for (step, &row) in (0u32..).zip(order) {
        let later =
            graph.around(row).iter().map(|&other| position[other as usize]).filter(|&i| i > step);
        for i in later.chain([step]) {
            counts[step as usize] += weight(i);
            let mut meeting = std::mem::replace(&mut previous[i as usize], step) as usize;
            if meeting != NONE as usize {
                while merged[meeting] as usize != meeting {
                    merged[meeting] = merged[merged[meeting] as usize];
                    meeting = merged[meeting] as usize;
                }
                counts[meeting] -= weight(i);
            }
        }
        let parent = parents[step as usize];
        if parent != NONE {
            merged[step as usize] = parent;
            counts[parent as usize] += counts[step as usize] - weight(step);
        }
    }
    counts
}
