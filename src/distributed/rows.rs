//! The caller's rows of a matrix, checked and made symmetric across the ranks.

use std::borrow::Cow;
use std::fmt::Display;
use std::sync::Arc;

use nalgebra::Complex;

use super::layout::in_row;
use super::{Halo, Layout, Ranks};
use crate::api::error::{Error, Result};
use crate::kernels::csr::Csr;
use crate::problem::complex::real_form;
use crate::problem::matrix;
use crate::problem::matrix::Storage;

/// A rank's arrays, as [`Matrix::from_csr`](crate::Matrix::from_csr) takes them.
pub(crate) struct Given<'a, I> {
    pub(crate) row_starts: &'a [I],
    pub(crate) columns: &'a [I],
    pub(crate) values: Values<'a>,
    pub(crate) base: usize,
    pub(crate) storage: Storage,
}

pub(crate) enum Values<'a> {
    Real(&'a [f64]),
    Complex(&'a [Complex<f64>]),
}

/// The rows held here, whole, with columns numbered among all.
pub(crate) struct Rows {
    /// Those of the real form, if the matrix is complex.
    entries: Csr,
    pub(crate) complex: bool,
    /// The [`Matrix::asymmetry`](crate::Matrix::asymmetry) of the whole matrix.
    pub(crate) asymmetry: f64,
}

impl Rows {
    pub(crate) fn read<I>(ranks: &Arc<Ranks>, given: Given<'_, I>) -> Result<Self>
    where
        I: Copy + Display + TryInto<usize>,
    {
        let Given { row_starts, columns, values, base, storage } = given;
        let complex = matches!(values, Values::Complex(_));
        let copies = 1 + usize::from(complex);
        ranks.ensure_same(&[("the storage", storage as u64), ("being complex", complex.into())])?;
        let layout = Layout::new(ranks, copies * (row_starts.len() - 1))?;
        let (own, most) = (layout.own(), i32::MAX as usize / copies);
        let (first, n) = (own.start / copies, layout.dimension() / copies);
        if !(1..=most).contains(&n) {
            return Err(Error::InvalidArgument(format!(
                "the ranks hold {n} rows in all; it must be from 1 to {most}"
            )));
        }
        let given = match values {
            Values::Real(values) => {
                matrix::read_rows(row_starts, columns, values, base, storage, first, n)?
            }
            Values::Complex(values) => {
                matrix::read_complex_rows(row_starts, columns, values, base, storage, first, n)?
            }
        };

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
        let (full, asymmetry) =
            matrix::averaged(square, storage, |i| halo.global(i) / copies + base)
                .map_err(|error| if complex { matrix::not_hermitian(error) } else { error })?;
        let [asymmetry] = ranks.largest([asymmetry])?;
        Ok(Self { entries: halo.globalize(&full, own.len())?, complex, asymmetry })
    }

    /// How many the caller gave.
    pub(crate) fn len(&self) -> usize {
        self.entries.rows() >> usize::from(self.complex)
    }

    /// The entries, as a real form if the pencil is `complex`.
    pub(crate) fn entries(&self, complex: bool) -> Result<Cow<'_, Csr>> {
        match complex && !self.complex {
            true => real_form(&self.entries, None).map(Cow::Owned),
            false => Ok(Cow::Borrowed(&self.entries)),
        }
    }
}
