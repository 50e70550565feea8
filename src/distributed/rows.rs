//! The caller's rows of a matrix, checked and made symmetric across the ranks.

use std::fmt::Display;
use std::sync::Arc;

use super::layout::in_row;
use super::{Halo, Layout, Ranks};
use crate::api::error::{Error, Result};
use crate::kernels::csr::Csr;
use crate::problem::matrix;
use crate::problem::matrix::Storage;

/// A rank's arrays, as [`Matrix::from_csr`](crate::Matrix::from_csr) takes them.
pub(crate) struct Given<'a, I> {
    pub(crate) row_starts: &'a [I],
    pub(crate) columns: &'a [I],
    pub(crate) values: &'a [f64],
    pub(crate) base: usize,
    pub(crate) storage: Storage,
}

/// The rows held here, whole, with columns numbered among all.
pub(crate) struct Rows(pub(crate) Csr);

impl Rows {
    pub(crate) fn read<I>(ranks: &Arc<Ranks>, given: Given<'_, I>) -> Result<Self>
    where
        I: Copy + Display + TryInto<usize>,
    {
        let Given { row_starts, columns, values, base, storage } = given;
        ranks.ensure_same(&[("the storage", storage as u64)])?;
        let layout = Layout::new(ranks, row_starts.len() - 1)?;
        let (own, n) = (layout.own(), layout.dimension());
        if !(1..=i32::MAX as usize).contains(&n) {
            return Err(Error::InvalidArgument(format!(
                "the ranks hold {n} rows in all; it must be from 1 to {}",
                i32::MAX
            )));
        }
        let given = matrix::read_rows(row_starts, columns, values, base, storage, own.start, n)?;

        // With the entries that other ranks have in its columns, a rank sees both of each pair.
        let crossing = own.clone().enumerate().flat_map(|(i, row)| {
            let theirs = given.entries(i).filter(|entry| !own.contains(&entry.0));
            theirs.map(move |(j, value)| (j, [row as f64, j as f64, value]))
        });
        let arrived = layout.send(crossing.map(|(j, entry)| (layout.owner(j), entry)))?;
        let referred = given.arrays().1.iter().copied().chain(arrived.iter().map(|e| e[0] as u32));
        let halo = Halo::new(&layout, referred)?;
        let diagonal = halo.with_ghosts(|i| given.get(i, own.start + i))?;
        let square = Csr::from_rows(halo.extent(), halo.extent(), given.nnz(), |i, row| {
            if i < own.len() {
                return row.extend(given.entries(i).map(|(j, value)| (halo.local(j), value)));
            }
            let theirs = in_row(&arrived, halo.global(i));
            row.extend(theirs.map(|(j, value)| (halo.local(j as usize), value)));
            row.push((i as u32, diagonal[i]));
        })?;
        let full = matrix::completed(square, storage, |i| halo.global(i) + base)?;
        halo.globalize(&full, own.len()).map(Self)
    }
}
