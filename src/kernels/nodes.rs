//! The nodes of a matrix: runs of rows with nearly one pattern, such as the displacements at a point
//! of a mesh.
//!
//! Patterns differ where entries happen to vanish, and nodes differ in size where constraints have
//! removed unknowns. So the runs are those that store the matrix most cheaply in blocks, found by
//! dynamic programming (the 1D-VBR partition of Ahrens and Boman 2020).

use std::ops::Range;

use super::buffer::ensure_room;
use super::csr::Csr;
use super::threads;
use crate::api::error::Result;

/// Three displacements and three rotations.
pub(crate) const MOST_UNKNOWNS: usize = 6;
/// A column of a node costs this, and 1 for each row. With more, neighbours in a mesh of bricks
/// would merge; with less, a brick's node would split where its zeros are not stored.
const COLUMN_COST: u64 = 2;

/// The first row of each node, and then the number of rows.
pub(crate) struct Nodes(Vec<u32>);

/// For each row, the number of columns in which it or one of the 0, 1, … rows before it has an entry.
pub(crate) struct Unions(Vec<[u32; MOST_UNKNOWNS]>);

impl Unions {
    /// Of the first `rows` of a matrix.
    pub(crate) fn of(matrix: &Csr, rows: usize) -> Result<Self> {
        ensure_room(40 * rows + 4 * threads::width() * matrix.cols())?;
        let mut unions = vec![[0; MOST_UNKNOWNS]; rows];
        let shares = threads::shares(rows, matrix.nnz(), 1);
        let pieces = shares.iter().cloned().zip(threads::cut(&mut unions, &shares)).collect();
        threads::map(pieces, |(share, unions): (Range<usize>, &mut [[u32; MOST_UNKNOWNS]])| {
            // One more than the last row that had each column.
            let (mut seen, mut last) = (vec![0u32; matrix.cols()], [0; MOST_UNKNOWNS]);
            for i in share.start.saturating_sub(MOST_UNKNOWNS)..share.end {
                let mut fresh = [0; MOST_UNKNOWNS];
                for &j in matrix.row(i).0 {
                    let before = std::mem::replace(&mut seen[j as usize], i as u32 + 1);
                    let gap = (i as u32 - before).min(MOST_UNKNOWNS as u32 - 1);
                    (0..).zip(&mut fresh).for_each(|(back, sum)| *sum += u32::from(back <= gap));
                }
                last = std::array::from_fn(|back| {
                    fresh[back] + back.checked_sub(1).map_or(0, |back| last[back])
                });
                if let Some(at) = i.checked_sub(share.start) {
                    unions[at] = last;
                }
            }
        });
        Ok(Self(unions))
    }

    /// The best nodes of at `most` so many rows.
    pub(crate) fn nodes(&self, most: usize) -> Nodes {
        // For each number of leading rows, their least cost and the size of their last node.
        let mut best = vec![(0, 0)];
        for (i, unions) in self.0.iter().enumerate() {
            let ending = |size: usize| {
                let own = u64::from(unions[size - 1]) * (COLUMN_COST + size as u64);
                (best[i + 1 - size].0 + own, size)
            };
            best.push((1..=most.min(i + 1)).map(ending).min().expect("a row can be a node"));
        }
        let back = |&end: &usize| (end > 0).then(|| end - best[end].1);
        let ends = std::iter::successors(Some(self.0.len()), back);
        let mut firsts: Vec<u32> = ends.map(|end| end as u32).collect();
        firsts.reverse();
        Nodes(firsts)
    }

    /// The entries that these `nodes` take as blocks.
    pub(crate) fn stored(&self, nodes: &Nodes) -> usize {
        nodes.iter().map(|rows| rows.len() * self.0[rows.end - 1][rows.len() - 1] as usize).sum()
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
