//! The off-process block of a matrix, and its share in a step of the Chebyshev iteration.
//!
//! It goes into the right-hand side, on the few rows that have one. The step itself then runs on
//! the entries between a rank's own rows, as it does in one process.

use super::{Halo, HaloExchange};
use crate::api::error::Result;
use crate::kernels::buffer::Buffer;
use crate::kernels::csr::Csr;
use crate::kernels::simd::Lanes;
use crate::kernels::sparse::Product;

pub(crate) struct OffProcessBlock<'a, L: Lanes> {
    halo: &'a Halo,
    /// The rows that refer to a ghost, and their entries of A − σM and of M in the ghosts' columns.
    rows: Vec<usize>,
    shifted: Csr<L::Scalar>,
    mass: Option<Csr<L::Scalar>>,
}

/// What its steps write to.
pub(crate) struct OffProcessVectors<L: Lanes> {
    ghosts: Buffer<L>,
    rhs: Buffer<L>,
}

impl<L: Lanes> OffProcessVectors<L> {
    pub(crate) fn new(exchange: &HaloExchange) -> Result<Self> {
        let (own, extent) = exchange.halo().map_or((0, 0), |halo| (halo.rows(), halo.extent()));
        Ok(Self { ghosts: Buffer::zeroed(extent - own)?, rhs: Buffer::zeroed(own)? })
    }
}

impl<'a, L: Lanes> OffProcessBlock<'a, L> {
    /// `shifted` has an entry wherever `mass` has. A level that is whole has no such block.
    pub(crate) fn new(
        exchange: &'a HaloExchange,
        shifted: &Csr,
        mass: Option<&Csr>,
    ) -> Result<Option<Self>> {
        let Some(halo) = exchange.halo() else { return Ok(None) };
        let (own, ghosts) = (halo.rows(), halo.extent() - halo.rows());
        let crosses = |&i: &usize| shifted.row(i).0.last().is_some_and(|&j| j as usize >= own);
        let rows: Vec<usize> = (0..own).filter(crosses).collect();
        let outer = |matrix: &Csr| {
            let part = Csr::from_rows(rows.len(), ghosts, rows.len(), |at, row| {
                let entries = matrix.entries(rows[at]).filter(|entry| entry.0 >= own);
                row.extend(entries.map(|(j, value)| ((j - own) as u32, value)));
            });
            part?.map(|_, _, value| L::narrow(value))
        };
        let (shifted, mass) = (outer(shifted)?, mass.map(outer).transpose()?);
        Ok(Some(Self { halo, rows, shifted, mass }))
    }

    /// `rhs` less the ghosts' part of (A − (σ + offset)·M)·current. A run of steps has one `rhs`,
    /// begins without an iterate, and cannot fail after that.
    pub(crate) fn fold<'v, V: Lanes<Scalar = L::Scalar>>(
        &self,
        rhs: &[V],
        current: Option<&[V]>,
        offset: V,
        vectors: &'v mut OffProcessVectors<V>,
    ) -> Result<&'v [V]> {
        let Some(current) = current else {
            self.halo.layout.ranks.agree()?;
            vectors.rhs.copy_from_slice(rhs);
            return Ok(&vectors.rhs);
        };
        self.halo.fetch(current, &mut vectors.ghosts)?;
        let shifted = Product::new(&self.shifted, &vectors.ghosts[..]);
        let mass = self.mass.as_ref().map(|mass| Product::new(mass, &vectors.ghosts[..]));
        let folded = &mut vectors.rhs[..];
        vectorized!(simd => for (at, &i) in self.rows.iter().enumerate() {
            folded[i] = rhs[i].sub(simd, shifted.row(simd, at));
            if let Some(mass) = &mass {
                folded[i] = offset.mul_add(simd, mass.row(simd, at), folded[i]);
            }
        });
        Ok(&vectors.rhs)
    }
}
