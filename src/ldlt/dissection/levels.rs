//! Ever coarser copies of a graph, by heavy-edge matching (Karypis and Kumar, "A fast and high
//! quality multilevel scheme for partitioning irregular graphs", 1998).

use crate::api::error::Result;
use crate::kernels::buffer::try_vec;
use crate::ldlt::graph::Graph;

/// A graph with this many vertices is not coarsened.
const COARSEST: usize = 100;
/// Nor is one that would keep more than this share of them.
const LEAST_SHRINK: f64 = 0.85;
const SINGLE: u32 = u32::MAX;

/// A graph whose vertices stand for groups of the given ones.
pub(super) struct Level {
    /// Its neighbours are in no order.
    pub(super) graph: Graph,
    /// The size of each group.
    pub(super) weights: Vec<u32>,
    /// The vertex here of each one in the next finer graph.
    pub(super) groups: Vec<u32>,
}

/// The levels below `graph`, from fine to coarse.
pub(super) fn coarsen(graph: &Graph, weights: &[u32]) -> Result<Vec<Level>> {
    let (mut levels, mut strengths) = (Vec::<Level>::new(), Vec::new());
    loop {
        let (graph, weights) = levels.last().map_or((graph, weights), |l| (&l.graph, &l.weights));
        let finer = Weighted { graph, weights, strengths: &strengths };
        let (groups, pairs) = finer.pair_up();
        if graph.len() <= COARSEST || pairs.len() as f64 > LEAST_SHRINK * graph.len() as f64 {
            return Ok(levels);
        }
        let level;
        (level, strengths) = finer.merge(groups, &pairs)?;
        levels.push(level);
    }
}

struct Weighted<'a> {
    graph: &'a Graph,
    weights: &'a [u32],
    /// How many given edges each edge stands for; empty if that is one.
    strengths: &'a [u32],
}

impl Weighted<'_> {
    fn edges(&self, vertex: u32) -> impl Iterator<Item = (u32, u32)> {
        let strengths = (self.graph.starts[vertex as usize] as usize..)
            .map(|at| self.strengths.get(at).copied().unwrap_or(1));
        self.graph.around(vertex).iter().copied().zip(strengths)
    }

    /// Each vertex in turn takes the free neighbour that is most strongly tied to it for its
    /// weight. Returns the pair of each vertex, and the pairs; a lone vertex pairs with itself.
    fn pair_up(&self) -> (Vec<u32>, Vec<[u32; 2]>) {
        let (mut groups, mut pairs) = (vec![SINGLE; self.graph.len()], Vec::new());
        let mut appeal: Vec<f32> = self.weights.iter().map(|&weight| 1.0 / weight as f32).collect();
        for vertex in 0..self.graph.len() as u32 {
            if groups[vertex as usize] == SINGLE {
                let mut best = (0.0, vertex);
                for (other, strength) in self.edges(vertex) {
                    let rating = strength as f32 * appeal[other as usize];
                    best = if rating > best.0 { (rating, other) } else { best };
                }
                for member in [vertex, best.1] {
                    (groups[member as usize], appeal[member as usize]) = (pairs.len() as u32, 0.0);
                }
                pairs.push([vertex, best.1]);
            }
        }
        (groups, pairs)
    }

    /// The graph of the pairs, and the strengths of its edges.
    fn merge(&self, groups: Vec<u32>, pairs: &[[u32; 2]]) -> Result<(Level, Vec<u32>)> {
        let most = self.graph.edges();
        let (mut neighbours, mut strengths) = (try_vec(most)?, try_vec(most)?);
        let (mut starts, mut weights) = (vec![0], try_vec(pairs.len())?);
        let (mut ties, mut met) = (vec![0; pairs.len()], vec![0; pairs.len() + 1]);
        for (group, pair) in pairs.iter().enumerate() {
            let members = &pair[..1 + usize::from(pair[0] != pair[1])];
            let mut count = 0;
            ties[group] = 1;
            for &member in members {
                // Without a branch, which would be mispredicted at every other edge.
                for (other, strength) in self.edges(member) {
                    let other = groups[other as usize];
                    met[count] = other;
                    count += usize::from(ties[other as usize] == 0);
                    ties[other as usize] += strength;
                }
            }
            ties[group] = 0;
            neighbours.extend(&met[..count]);
            strengths.extend(met[..count].iter().map(|&g| std::mem::take(&mut ties[g as usize])));
            starts.push(neighbours.len() as u32);
            weights.push(members.iter().map(|&member| self.weights[member as usize]).sum());
        }
        Ok((Level { graph: Graph { starts, neighbours, nodes: None }, weights, groups }, strengths))
    }
}
