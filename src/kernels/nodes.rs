//! The nodes of a matrix: runs of rows with nearly one pattern, such as the displacements at a point
//! of a mesh.
//!
//! Patterns differ where entries happen to vanish, and nodes differ in size where constraints have
//! removed unknowns. So the runs are those that store the matrix most cheaply in blocks, found by
//! dynamic programming (the 1D-VBR partition of Ahrens and Boman 2020).

use std::ops::Range;

use super::buffer::ensure_room;
use super::csr::Csr;
use super::random::Random;
use super::threads;
use crate::api::error::Result;

/// Three displacements and three rotations.
pub(crate) const MOST_UNKNOWNS: usize = 6;
/// A column of a node costs this, and 1 for each row. With more, neighbours in a mesh of bricks
/// would merge; with less, a brick's node would split where its zeros are not stored.
const COLUMN_COST: u64 = 2;
/// Enough rows to tell whether a matrix has nodes at all.
const SAMPLE: usize = 500;
/// The nodes of a mesh fill this share of their blocks. Neighbours in a wide stencil do not.
const FULL: f64 = 0.85;

/// The first row of each node, and then the number of rows.
#[derive(Clone)]
pub(crate) struct Nodes(Vec<u32>);

pub(crate) struct Unions {
    rows: usize,
    /// For each row, the number of columns in which it or one of the 0, 1, … rows before it has an
    /// entry. It is empty if the matrix has no nodes.
    counts: Vec<[u32; MOST_UNKNOWNS]>,
}

impl Unions {
    /// Of the first `rows` of a matrix.
    pub(crate) fn of(matrix: &Csr, rows: usize) -> Result<Self> {
        ensure_room(40 * rows + 4 * threads::width() * matrix.cols())?;
        if !has_nodes(matrix, rows) {
            return Ok(Self { rows, counts: Vec::new() });
        }
        let mut unions = vec![[0; MOST_UNKNOWNS]; rows];
        let shares = threads::shares(rows, matrix.nnz(), 1);
        let pieces = shares.iter().cloned().zip(threads::cut(&mut unions, &shares)).collect();
        threads::map(pieces, |(share, unions): (Range<usize>, &mut [[u32; MOST_UNKNOWNS]])| {
            // One more than the last row that had each column.
            let (mut seen, mut last) = (vec![0u32; matrix.cols()], [0; MOST_UNKNOWNS]);
            for i in share.start.saturating_sub(MOST_UNKNOWNS)..share.end {
                let mut fresh = [0; MOST_UNKNOWNS];
                if i > share.start && matrix.row(i).0 == matrix.row(i - 1).0 {
                    matrix.row(i).0.iter().for_each(|&j| seen[j as usize] = i as u32 + 1);
                    fresh[0] = matrix.row(i).0.len() as u32;
                } else {
                    for &j in matrix.row(i).0 {
                        let before = std::mem::replace(&mut seen[j as usize], i as u32 + 1);
                        fresh[((i as u32 - before) as usize).min(MOST_UNKNOWNS - 1)] += 1;
                    }
                    (1..MOST_UNKNOWNS).rev().for_each(|back| fresh[back - 1] += fresh[back]);
                }
                last = std::array::from_fn(|back| {
                    fresh[back] + back.checked_sub(1).map_or(0, |back| last[back])
                });
                if let Some(at) = i.checked_sub(share.start) {
                    unions[at] = last;
                }
            }
        });
        Ok(Self { rows, counts: unions })
    }

    /// The best nodes of at `most` so many rows.
    pub(crate) fn nodes(&self, most: usize) -> Nodes {
        if most == 1 || self.counts.is_empty() {
            return Nodes::uniform(0..self.rows, 1);
        }
        // For each number of leading rows, their least cost and the size of their last node.
        let mut best = vec![(0, 0)];
        for (i, unions) in self.counts.iter().enumerate() {
            let ending = |size: usize| {
                let own = u64::from(unions[size - 1]) * (COLUMN_COST + size as u64);
                (best[i + 1 - size].0 + own, size)
            };
            best.push((1..=most.min(i + 1)).map(ending).min().expect("a row can be a node"));
        }
        let back = |&end: &usize| (end > 0).then(|| end - best[end].1);
        let ends = std::iter::successors(Some(self.rows), back);
        let mut firsts: Vec<u32> = ends.map(|end| end as u32).collect();
        firsts.reverse();
        Nodes(firsts)
    }
}

/// Whether a twentieth of the first `rows` share half of their columns with the row before.
fn has_nodes(matrix: &Csr, rows: usize) -> bool {
    let stream = Random::new(0);
    let follows = |&at: &usize| {
        let i = 1 + (stream.at(at).abs() * (rows - 1) as f64) as usize % (rows - 1);
        let (own, before) = (matrix.row(i).0, matrix.row(i - 1).0);
        2 * own.iter().filter(|j| before.binary_search(j).is_ok()).count() > own.len()
    };
    rows <= SAMPLE || 20 * (0..SAMPLE).filter(follows).count() > SAMPLE
}

/// The nodes of a mesh, as far as the pattern shows them.
pub(crate) struct Mesh {
    pub(crate) nodes: Nodes,
    /// The size of most. None is larger, so that neighbours on a boundary do not merge.
    pub(crate) size: usize,
    /// Whether their blocks are nearly full.
    pub(crate) is_full: bool,
}

impl Mesh {
    /// Of the first `rows` of a matrix. `add` completes sums over those rows.
    pub(crate) fn of(
        matrix: &Csr,
        rows: usize,
        add: impl Fn(&mut [f64]) -> Result<()>,
    ) -> Result<Self> {
        let (unions, mut counts) = (Unions::of(matrix, rows)?, [0.0; MOST_UNKNOWNS + 1]);
        unions.nodes(MOST_UNKNOWNS).iter().for_each(|node| counts[node.len()] += node.len() as f64);
        add(&mut counts)?;
        let size = (1..=MOST_UNKNOWNS).max_by_key(|&size| counts[size] as usize).unwrap_or(1);
        let nodes = unions.nodes(size);
        let stored = |rows: Range<usize>| {
            unions
                .counts
                .get(rows.end - 1)
                .map_or(0, |counts| rows.len() * counts[rows.len() - 1] as usize)
        };
        let mut sums = [nodes.iter().map(stored).sum::<usize>(), matrix.arrays().0[rows]]
            .map(|sum| sum as f64);
        add(&mut sums)?;
        Ok(Self { nodes, size, is_full: sums[1] >= FULL * sums[0] })
    }
}

impl Nodes {
    /// Of one `size`, on `rows` that are part of a longer range.
    pub(crate) fn uniform(rows: Range<usize>, size: usize) -> Self {
        let firsts = rows.clone().filter(|&i| i == rows.start || i % size == 0).chain([rows.end]);
        Self(firsts.map(|i| (i - rows.start) as u32).collect())
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len() - 1
    }

    pub(crate) fn rows(&self, node: usize) -> Range<usize> {
        self.0[node] as usize..self.0[node + 1] as usize
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Range<usize>> {
        (0..self.len()).map(|node| self.rows(node))
    }

    /// The node of each row.
    pub(crate) fn of_rows(&self) -> Vec<u32> {
        (0..).zip(self.iter()).flat_map(|(node, rows)| rows.map(move |_| node)).collect()
    }

    /// The nodes and the rows of each thread, with equal parts of the `matrix`.
    pub(crate) fn shares(&self, matrix: &Csr) -> Vec<[Range<usize>; 2]> {
        let before = |row: u32| matrix.arrays().0[row as usize] + row as usize;
        let work = before(self.0[self.len()]);
        let node = |done: usize| self.0.partition_point(|&row| before(row) < done);
        let share = |part: Range<usize>| {
            let (first, end) = (node(part.start), node(part.end));
            [first..end, self.0[first] as usize..self.0[end] as usize]
        };
        threads::shares(work, work, 1).into_iter().map(share).collect()
    }
}
