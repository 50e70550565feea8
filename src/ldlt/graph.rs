//! The graph of a pencil, and what can be told from it quickly.

use crate::api::error::{Error, Result};
use crate::kernels::buffer::try_vec;
use crate::kernels::csr::Csr;

/// Consecutive rows count as one node of a mesh if they share this much of their neighbourhoods.
/// It is below 1 because entries that happen to vanish are not stored. Nor need the rows be coupled:
/// the real and the imaginary part of an unknown in a Hermitian matrix are not.
const SAME_NODE: f64 = 0.85;
/// Unknowns at a node at most.
const MOST_AT_NODE: usize = 6;

/// A hub has more than this many times the mean number of neighbours.
const HUB: usize = 4;

/// The off-diagonal pattern of a pencil.
pub(crate) struct Graph {
    pub(super) starts: Vec<u32>,
    pub(super) neighbours: Vec<u32>,
}

impl Graph {
    /// Each vertex's neighbours ascend. Positions among the given entries are held in 32 bits, here
    /// and in the analysis, so a pencil that is too large for those is refused here.
    pub(crate) fn of(a: &Csr, mass: Option<&Csr>) -> Result<Self> {
        let most = a.nnz() + mass.map_or(0, Csr::nnz);
        if i32::try_from(most + a.rows()).is_err() {
            return Err(Error::OutOfMemory(format!(
                "a sparse factor takes fewer than 2³¹ rows and entries of A and M in all, not {}",
                most + a.rows()
            )));
        }
        let (mut starts, mut neighbours) = (vec![0], try_vec(most)?);
        for i in 0..a.rows() {
            let (own, mut other) = (a.row(i).0, mass.map_or(&[][..], |mass| mass.row(i).0));
            for &j in own {
                while let Some((&k, rest)) = other.split_first().filter(|first| *first.0 <= j) {
                    neighbours.extend((k < j && k as usize != i).then_some(k));
                    other = rest;
                }
                neighbours.extend((j as usize != i).then_some(j));
            }
            neighbours.extend(other.iter().filter(|&&k| k as usize != i));
            starts.push(neighbours.len() as u32);
        }
        Ok(Self { starts, neighbours })
    }

    pub(crate) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn edges(&self) -> usize {
        self.neighbours.len()
    }

    pub(crate) fn around(&self, vertex: u32) -> &[u32] {
        &self.neighbours
            [self.starts[vertex as usize] as usize..self.starts[vertex as usize + 1] as usize]
    }

    /// Whether it could be a mesh: it has no hubs, and is not nearly a tree.
    pub(super) fn is_even(&self) -> bool {
        let most = self.starts.windows(2).map(|ends| ends[1] - ends[0]).max().unwrap_or(0);
        self.edges() > 3 * self.len() && most as usize * self.len() <= HUB * self.edges()
    }

    /// The graph of the nodes that runs of rows share, as in elasticity, and the first row of
    /// each. It is several times quicker to order. `None` if it would not be much smaller.
    pub(super) fn nodes(&self) -> Result<Option<(Graph, Vec<u32>)>> {
        let n = self.len() as u32;
        let (mut node_of, mut firsts) = (try_vec::<u32>(self.len())?, Vec::<u32>::new());
        let mut marks = vec![u32::MAX; self.len()];
        for row in 0..n {
            let joins = firsts.last().is_some_and(|&first| {
                let shared = self
                    .around(row)
                    .iter()
                    .filter(|&&other| marks[other as usize] == first)
                    .count();
                let most = self.around(row).len().max(self.around(first).len());
                shared > 0
                    && ((row - first) as usize) < MOST_AT_NODE
                    && shared as f64 >= SAME_NODE * most as f64
            });
            if !joins {
                firsts.push(row);
                self.around(row)
                    .iter()
                    .chain([&row])
                    .for_each(|&other| marks[other as usize] = row);
            }
            node_of.push(firsts.len() as u32 - 1);
        }
        if 3 * firsts.len() > 2 * self.len() {
            return Ok(None);
        }
        firsts.push(n);
        marks.fill(u32::MAX);
        let (mut starts, mut neighbours) = (vec![0], try_vec(self.edges())?);
        for (node, rows) in (0..).zip(firsts.windows(2)) {
            let start = neighbours.len();
            marks[node as usize] = node;
            let others = (rows[0]..rows[1])
                .flat_map(|row| self.around(row))
                .map(|&row| node_of[row as usize]);
            neighbours.extend(
                others.filter(|&other| std::mem::replace(&mut marks[other as usize], node) != node),
            );
            neighbours[start..].sort_unstable();
            starts.push(neighbours.len() as u32);
        }
        Ok(Some((Graph { starts, neighbours }, firsts)))
    }
}
