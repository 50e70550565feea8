//! A rank's rows of a pencil, as square matrices in local numbers, and products with them.

use std::sync::{Arc, Mutex, PoisonError};

use super::{Halo, HaloExchange, Layout};
use crate::api::error::Result;
use crate::kernels::block::Panel;
use crate::kernels::csr::Csr;
use crate::kernels::sparse;
use crate::operator::{Operator, Pencil, Pending, Space};

/// A ghost's row has only a diagonal entry: in A its absolute row sum, and in M the true one.
/// That is all that the code for levels needs to know of a neighbour.
pub(crate) struct Overlap {
    pub(crate) halo: Arc<Halo>,
    /// Every diagonal entry is stored, zero or not.
    pub(crate) a: Csr,
    pub(crate) mass: Option<Csr>,
}

impl Overlap {
    /// From the rows held here, with columns numbered among all, and a divisor for each matrix.
    /// The rows in `also` become ghosts too.
    pub(crate) fn new(
        layout: &Layout,
        (a, mass): (&Csr, Option<&Csr>),
        scales: [f64; 2],
        also: &[u32],
    ) -> Result<Self> {
        let columns = [Some(a), mass].into_iter().flatten().flat_map(|matrix| matrix.arrays().1);
        let halo = Halo::new(layout, columns.chain(also).copied())?;
        let (rows, order) = (halo.rows(), halo.extent());
        let square = |matrix: &Csr, scale: f64, diagonal: Vec<f64>| {
            Csr::from_rows(order, order, matrix.nnz() + order, |i, row| {
                if i < rows {
                    row.extend(matrix.entries(i).map(|(j, value)| (halo.local(j), value / scale)));
                }
                row.push((i as u32, if i < rows { 0.0 } else { diagonal[i] / scale }));
            })
        };
        let a = square(a, scales[0], halo.with_ghosts(|i| a.absolute_row_sum(i))?)?;
        let mass =
            mass.map(|m| square(m, scales[1], halo.with_ghosts(|i| m.get(i, halo.global(i)))?));
        Ok(Self { mass: mass.transpose()?, a, halo: Arc::new(halo) })
    }
}

/// A matrix whose columns are the local numbers of a level, as an operator.
pub(crate) struct Product<'a> {
    matrix: &'a Csr,
    /// Workspace for an operand with its ghosts.
    extended: Option<(&'a Halo, Mutex<Panel>)>,
}

impl<'a> Product<'a> {
    pub(crate) fn new(exchange: &'a HaloExchange, matrix: &'a Csr) -> Result<Self> {
        let workspace =
            |halo: &'a Halo| Panel::zeros(halo.extent(), 0).map(|p| (halo, Mutex::new(p)));
        Ok(Self { matrix, extended: exchange.halo().map(workspace).transpose()? })
    }

    /// `Y = A·X` on the rows that Y has.
    pub(crate) fn multiply(&self, x: &[Panel], y: &mut [Panel]) -> Result<()> {
        let Some((halo, extended)) = &self.extended else {
            sparse::multiply(self.matrix, x, y);
            return Ok(());
        };
        let mut extended = extended.lock().unwrap_or_else(PoisonError::into_inner);
        halo.layout.ranks.agree()?;
        for (x, y) in x.iter().zip(y) {
            let (own, ghosts) = extended.split_at_mut(x.len());
            own.copy_from_slice(x);
            halo.fetch(own, ghosts)?;
            let product = sparse::Product::new(self.matrix, &extended[..]);
            y.set_cols(x.cols());
            update_rows!(y, product.work(), |simd, i, _| product.row(simd, i));
        }
        Ok(())
    }
}

impl Operator for Product<'_> {
    fn apply<'a>(&'a self, x: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a> {
        Box::pin(async move { self.multiply(x, y) })
    }
}

/// The operators of one level.
pub(crate) struct Products<'a> {
    exchange: &'a HaloExchange,
    a: Product<'a>,
    mass: Option<Product<'a>>,
}

impl<'a> Products<'a> {
    pub(crate) fn new(
        exchange: &'a HaloExchange,
        a: &'a Csr,
        mass: Option<&'a Csr>,
    ) -> Result<Self> {
        let mass = mass.map(|mass| Product::new(exchange, mass)).transpose()?;
        Ok(Self { exchange, a: Product::new(exchange, a)?, mass })
    }

    pub(crate) fn pencil(&self) -> Pencil<'_> {
        let mass = self.mass.as_ref().map(|mass| mass as &dyn Operator);
        let space = match self.exchange.halo() {
            Some(halo) => halo.layout.space(mass),
            None => Space::local(self.a.matrix.rows(), mass),
        };
        Pencil { a: &self.a, space }
    }
}
