//! The rows of other ranks that this one refers to: its ghosts.
//!
//! Local numbers count the rows held here first, and then the ghosts.

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use super::layout::in_row;
use super::{Layout, Messages};
use crate::api::error::Result;
use crate::kernels::buffer::try_vec;
use crate::kernels::csr::Csr;
use crate::kernels::simd::Lanes;

pub(crate) struct Halo {
    pub(crate) layout: Layout,
    /// Their numbers among all rows, ascending.
    ghosts: Vec<u32>,
    /// The rows held here that are ghosts elsewhere, peer by peer.
    lent: Vec<u32>,
    peers: Vec<i64>,
    /// For each peer, the rows that it is lent and the ghosts that it holds.
    counts: Vec<[usize; 2]>,
}

impl Halo {
    /// For references to these rows, in any order, held here or not.
    pub(crate) fn new(layout: &Layout, referred: impl Iterator<Item = u32>) -> Result<Self> {
        let own = layout.own();
        let mut ghosts: Vec<u32> = referred.filter(|&j| !own.contains(&(j as usize))).collect();
        ghosts.sort_unstable();
        ghosts.dedup();
        let mut wishes = vec![Vec::new(); layout.ranks.count()];
        ghosts.iter().for_each(|&j| wishes[layout.owner(j as usize)].push(f64::from(j)));
        let borrowed: Vec<usize> = wishes.iter().map(Vec::len).collect();
        let asked = layout.ranks.all_to_all(wishes)?;
        let lent = asked.iter().flatten().map(|&row| (row as usize - own.start) as u32).collect();
        let counts =
            (0..).zip(asked.iter().zip(borrowed).map(|(rows, ghosts)| [rows.len(), ghosts]));
        let (peers, counts) = counts.filter(|(_, counts)| *counts != [0, 0]).unzip();
        Ok(Self { layout: layout.clone(), ghosts, lent, peers, counts })
    }

    /// The rows held here.
    pub(crate) fn rows(&self) -> usize {
        self.layout.own().len()
    }

    /// Those and the ghosts.
    pub(crate) fn extent(&self) -> usize {
        self.rows() + self.ghosts.len()
    }

    /// The number among all rows of a local one.
    pub(crate) fn global(&self, local: usize) -> usize {
        match local.checked_sub(self.rows()) {
            Some(ghost) => self.ghosts[ghost] as usize,
            None => self.layout.own().start + local,
        }
    }

    /// The local number of a row that is held here or is a ghost.
    pub(crate) fn local(&self, global: usize) -> u32 {
        let own = self.layout.own();
        let ghost = || own.len() + self.ghosts.partition_point(|&j| (j as usize) < global);
        (if own.contains(&global) { global - own.start } else { ghost() }) as u32
    }

    /// A matrix with its columns in local numbers.
    pub(crate) fn localize(&self, matrix: &Csr) -> Result<Csr> {
        Csr::from_rows(matrix.rows(), self.extent(), matrix.nnz(), |i, row| {
            row.extend(matrix.entries(i).map(|(j, value)| (self.local(j), value)));
        })
    }

    /// The first `rows` rows of a matrix, with its columns numbered among all.
    pub(crate) fn globalize(&self, matrix: &Csr, rows: usize) -> Result<Csr> {
        Csr::from_rows(rows, self.layout.dimension(), matrix.nnz(), |i, row| {
            row.extend(matrix.entries(i).map(|(j, value)| (self.global(j) as u32, value)));
        })
    }

    /// The rows of a matrix that are held here, and below them those of the ghosts.
    pub(crate) fn with_ghost_rows(&self, matrix: &Csr) -> Result<Csr> {
        let peers = self.peers.iter().zip(&self.counts);
        let takers =
            peers.flat_map(|(&peer, counts)| std::iter::repeat_n(peer as usize, counts[0]));
        let entries = takers.zip(&self.lent).flat_map(|(peer, &i)| {
            let row = self.global(i as usize) as f64;
            matrix.entries(i as usize).map(move |(j, value)| (peer, [row, j as f64, value]))
        });
        let arrived = self.layout.send(entries)?;
        Csr::from_rows(self.extent(), matrix.cols(), matrix.nnz() + arrived.len(), |i, row| match i
            < self.rows()
        {
            true => row.extend(matrix.entries(i).map(|(j, value)| (j as u32, value))),
            false => row.extend(in_row(&arrived, self.global(i))),
        })
    }

    /// Completes a matrix in local numbers whose ghost rows are parts of other ranks' rows.
    /// Returns the rows held here, with columns numbered among all.
    pub(crate) fn assemble(&self, parts: &Csr) -> Result<Csr> {
        let entry = |i: usize, (j, value)| [self.global(i) as f64, self.global(j) as f64, value];
        let theirs = (self.rows()..self.extent())
            .flat_map(|i| parts.entries(i).map(move |found| entry(i, found)));
        let arrived = self.layout.deliver(theirs)?;
        Csr::from_rows(self.rows(), self.layout.dimension(), parts.nnz(), |i, row| {
            row.extend(parts.entries(i).map(|(j, value)| (self.global(j) as u32, value)));
            row.extend(in_row(&arrived, self.global(i)));
        })
    }

    /// A value for each local number, from `own(row)` on the rank that holds the row.
    pub(crate) fn with_ghosts(&self, own: impl Fn(usize) -> f64) -> Result<Vec<f64>> {
        let mut values = try_vec(self.extent())?;
        values.extend((0..self.rows()).map(own));
        values.resize(self.extent(), 0.0);
        self.refresh(&mut values).map(|()| values)
    }

    /// Sets the ghosts' part of a vector in local numbers.
    pub(crate) fn refresh<T: Pod>(&self, values: &mut [T]) -> Result<()> {
        self.layout.ranks.agree()?;
        let (own, ghosts) = values.split_at_mut(self.rows());
        self.fetch(own, ghosts)
    }

    /// Sets `ghosts` from `own` on their ranks, under the rule for messages.
    pub(crate) fn fetch<T: Pod>(&self, own: &[T], ghosts: &mut [T]) -> Result<()> {
        let sent: Vec<T> = self.lent.iter().map(|&i| own[i as usize]).collect();
        self.swap(&sent, ghosts, [0, 1])
    }

    /// Moves the ghosts' part of a vector to the rows that it stands for, under the same rule.
    pub(crate) fn give_back<L: Lanes>(&self, values: &mut [L]) -> Result<()> {
        let (own, ghosts) = values.split_at_mut(self.rows());
        let mut parts = vec![L::zeroed(); self.lent.len()];
        self.swap(ghosts, &mut parts, [1, 0])?;
        for (&i, part) in self.lent.iter().zip(parts) {
            own[i as usize] = own[i as usize].add(pulp::Scalar, part);
        }
        ghosts.fill(L::zeroed());
        Ok(())
    }

    /// `sides` says which of the counts are those of `sent` and of `received`.
    fn swap<T: Pod>(&self, sent: &[T], received: &mut [T], sides: [usize; 2]) -> Result<()> {
        let doubles = |rows: usize| (rows * size_of::<T>() / size_of::<f64>()) as i64;
        let [sent_counts, received_counts]: [Vec<i64>; 2] =
            sides.map(|side| self.counts.iter().map(|counts| doubles(counts[side])).collect());
        self.layout.ranks.exchange(Messages {
            peers: &self.peers,
            sent_counts: &sent_counts,
            sent: cast_slice(sent),
            received_counts: &received_counts,
            received: cast_slice_mut(received),
        })
    }
}
