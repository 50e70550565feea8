//! Multilevel nested dissection (George, "Nested dissection of a regular finite element mesh", 1973;
//! Karypis and Kumar, 1998) that coarsens the graph once, and not again for every piece.
//!
//! All separators are carried from the coarsest level to the finest together. On each level they
//! are improved from the top down, and a piece is cut once it has enough vertices there.

mod cut;
mod leaf;
mod levels;

use std::cmp::Ordering;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::graph::Graph;
use crate::api::error::Result;
use crate::kernels::buffer::ensure_room;
use crate::kernels::threads;
use cut::Cutter;
use leaf::Leaves;

/// A piece with at most this many of the given vertices is not cut.
const LEAF: usize = 256;
/// A piece is cut on the first level that gives it this many vertices for each trial, and some more.
const DETAIL: usize = 15;
const MOST_TRIALS: usize = 40;

/// A node of the tree of separators. Its label is that of its separator's vertices, or of all its
/// vertices until it is cut. Labels are in order: the first side's are below it, the second's above.
#[derive(Clone, Copy)]
struct Node {
    label: u32,
}

impl Node {
    const ROOT: Self = Self { label: 1 << 31 };

    /// Its descendants' labels differ from its own by less than this.
    fn span(self) -> u32 {
        self.label & self.label.wrapping_neg()
    }

    fn children(self) -> [Self; 2] {
        [self.label - self.span() / 2, self.label + self.span() / 2].map(|label| Self { label })
    }

    fn holds(self, label: u32) -> bool {
        label.abs_diff(self.label) < self.span()
    }
}

/// A level with a node's label on each vertex. A vertex that leaves a separator joins the top
/// separator of its new side, which keeps every cut below valid.
#[derive(Clone, Copy)]
struct Labelled<'a> {
    graph: &'a Graph,
    weights: &'a [u32],
    /// Threads work on pieces that do not touch, so none reads what another writes.
    labels: &'a [AtomicU32],
    finest: bool,
}

/// A node and the vertices that it holds.
type Piece<'a> = (Node, &'a mut [u32]);

/// An elimination order of the vertices. It does not depend on the number of threads.
pub(super) fn nested_dissection(graph: &Graph) -> Result<Vec<u32>> {
    ensure_room((40 + 8 * threads::width()) * graph.len())?;
    let ones = vec![1; graph.len()];
    let mut levels = levels::coarsen(graph, &ones)?;
    let coarsest = levels.last().map_or(graph, |level| &level.graph);
    let mut labels: Vec<_> = (0..coarsest.len()).map(|_| Node::ROOT.label.into()).collect();
    while let Some(level) = levels.pop() {
        let coarse = Labelled {
            graph: &level.graph,
            weights: &level.weights,
            labels: &labels,
            finest: false,
        };
        coarse.dissect();
        labels = level.groups.iter().map(|&group| coarse.label(group).into()).collect();
    }
    Ok(Labelled { graph, weights: &ones, labels: &labels, finest: true }.dissect())
}

impl Labelled<'_> {
    fn label(self, vertex: u32) -> u32 {
        self.labels[vertex as usize].load(Relaxed)
    }

    fn set(self, vertex: u32, label: u32) {
        self.labels[vertex as usize].store(label, Relaxed);
    }

    fn weight(self, vertex: u32) -> u32 {
        self.weights[vertex as usize]
    }

    fn weight_of(self, vertices: &[u32]) -> u32 {
        vertices.iter().map(|&vertex| self.weight(vertex)).sum()
    }

    /// Works through the tree, and returns the vertices with each separator after its sides.
    fn dissect(self) -> Vec<u32> {
        let mut order: Vec<u32> = (0..self.graph.len() as u32).collect();
        let mut pieces = vec![(Node::ROOT, &mut order[..])];
        let workspace = || (Cutter::new(self), Leaves::new(self.graph));
        // Several pieces for each thread even out their sizes.
        while (1..4 * threads::width()).contains(&pieces.len()) {
            let sides = threads::map(pieces, |piece| self.divide(piece, &mut workspace()));
            pieces = sides.into_iter().flatten().flatten().collect();
        }
        threads::map(pieces, |piece| {
            let (mut open, mut workspace) = (vec![piece], workspace());
            while let Some(piece) = open.pop() {
                open.extend(self.divide(piece, &mut workspace).into_iter().flatten());
            }
        });
        order
    }

    /// Improves or makes the piece's cut and returns its sides, unless it stays whole.
    fn divide<'p>(
        self,
        (node, members): Piece<'p>,
        (cutter, leaves): &mut (Cutter<'_>, Leaves<'_>),
    ) -> Option<[Piece<'p>; 2]> {
        let weight = self.weight_of(members) as usize;
        if weight <= LEAF {
            members.iter().for_each(|&vertex| self.set(vertex, node.label));
            if self.finest {
                leaves.order(members);
            }
            return None;
        }
        // The cuts of large pieces matter most, and are few.
        let care = (weight / LEAF).isqrt();
        if members.iter().any(|&vertex| self.label(vertex) != node.label) {
            cutter.improve(node, members);
        } else if node.span() > 1 && (self.finest || members.len() >= DETAIL * (care + 3)) {
            cutter.begin(node, members, care.min(MOST_TRIALS));
        }
        let (mut first, mut second, mut separator) = (0, Vec::new(), Vec::new());
        for at in 0..members.len() {
            let vertex = members[at];
            match self.label(vertex).cmp(&node.label) {
                Ordering::Less => (members[first], first) = (vertex, first + 1),
                Ordering::Greater => second.push(vertex),
                Ordering::Equal => separator.push(vertex),
            }
        }
        let (left, rest) = members.split_at_mut(first);
        let (right, middle) = rest.split_at_mut(second.len());
        right.copy_from_slice(&second);
        middle.copy_from_slice(&separator);
        let [below, above] = node.children();
        (first + second.len() > 0).then_some([(below, left), (above, right)])
    }
}
