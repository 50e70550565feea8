//! The graph of a pencil. Its vertices are the nodes of the mesh where rows share them, as in
//! elasticity, which makes it several times quicker to order (Ashcraft, "Compressed graphs and the
//! minimum degree algorithm", 1995).

use std::ops::Range;

use crate::api::error::{Error, Result};
use crate::kernels::buffer::{ensure_room, try_vec};
use crate::kernels::csr::Csr;
use crate::kernels::nodes::{Mesh, Nodes};
use crate::kernels::threads;

/// A hub has more than this many times the mean number of neighbours.
const HUB: usize = 4;

/// The off-diagonal pattern of a pencil.
pub(crate) struct Graph {
    pub(super) starts: Vec<u32>,
    pub(super) neighbours: Vec<u32>,
    /// The rows of each vertex, unless each is one row.
    pub(super) nodes: Option<Nodes>,
}

impl Graph {
    /// Each vertex's neighbours ascend. Positions among the given entries are held in 32 bits, here
    /// and in the analysis, so a pencil that is too large for those is refused here.
    pub(crate) fn of(a: &Csr, mass: Option<&Csr>) -> Result<Self> {
        // In buckling it is the second matrix that has the stiffness.
        let fuller = mass.filter(|mass| mass.nnz() > a.nnz()).unwrap_or(a);
        let Mesh { nodes, is_full, .. } = Mesh::of(fuller, a.rows(), |_| Ok(()))?;
        Self::of_nodes(a, mass, if is_full { nodes } else { Nodes::uniform(0..a.rows(), 1) })
    }

    /// The same with a vertex for each of these `nodes`.
    pub(crate) fn of_nodes(a: &Csr, mass: Option<&Csr>, nodes: Nodes) -> Result<Self> {
        let (n, most) = (a.rows(), a.nnz() + mass.map_or(0, Csr::nnz));
        if i32::try_from(most + n).is_err() {
            return Err(Error::OutOfMemory(format!(
                "a sparse factor takes fewer than 2³¹ rows and entries of A and M in all, not {}",
                most + n
            )));
        }
        ensure_room(4 * n * (2 + threads::width()))?;
        let (node_of, matrices) = (nodes.of_rows(), [Some(a), mass].into_iter().flatten());
        let piece = |[own, rows]: [Range<usize>; 2]| {
            let entries =
                |matrix: &Csr| matrix.arrays().0[rows.end] - matrix.arrays().0[rows.start];
            let mut neighbours = try_vec(matrices.clone().map(entries).sum())?;
            let (mut degrees, mut marks) = (try_vec(own.len())?, vec![u32::MAX; nodes.len()]);
            for node in own {
                let (start, mut last) = (neighbours.len(), &[][..]);
                marks[node] = node as u32;
                for columns in matrices.clone().flat_map(|m| nodes.rows(node).map(|i| m.row(i).0)) {
                    if std::mem::replace(&mut last, columns) != columns {
                        let others = columns.iter().map(|&j| node_of[j as usize]);
                        neighbours.extend(others.filter(|&other| {
                            std::mem::replace(&mut marks[other as usize], node as u32)
                                != node as u32
                        }));
                    }
                }
                neighbours[start..].sort_unstable();
                degrees.push((neighbours.len() - start) as u32);
            }
            Ok((degrees, neighbours))
        };
        let pieces: Vec<(Vec<u32>, Vec<u32>)> =
            threads::map(nodes.shares(a), piece).into_iter().collect::<Result<_>>()?;
        let (mut starts, mut neighbours) =
            (vec![0], try_vec(pieces.iter().map(|it| it.1.len()).sum())?);
        for (degrees, own) in pieces {
            degrees.into_iter().for_each(|degree| starts.push(starts[starts.len() - 1] + degree));
            neighbours.extend(own);
        }
        Ok(Self { starts, neighbours, nodes: Some(nodes).filter(|nodes| nodes.len() < n) })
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

    /// The rows that a vertex stands for.
    pub(crate) fn rows(&self, vertex: u32) -> Range<usize> {
        let vertex = vertex as usize;
        self.nodes.as_ref().map_or(vertex..vertex + 1, |nodes| nodes.rows(vertex))
    }

    /// The rows in all.
    pub(crate) fn order(&self) -> usize {
        self.len().checked_sub(1).map_or(0, |last| self.rows(last as u32).end)
    }

    fn most_neighbours(&self) -> usize {
        self.starts.windows(2).map(|ends| ends[1] - ends[0]).max().unwrap_or(0) as usize
    }

    /// Whether it could be a mesh: it has no hubs, and is not nearly a tree.
    pub(super) fn is_even(&self) -> bool {
        self.edges() > 3 * self.len() && self.most_neighbours() * self.len() <= HUB * self.edges()
    }

    /// Whether most vertices have as many neighbours as any, as those of a stencil do.
    pub(crate) fn is_regular(&self) -> bool {
        3 * self.most_neighbours() * self.len() <= 4 * self.edges()
    }
}
