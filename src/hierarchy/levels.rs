//! A pencil and its coarse levels, in one process or distributed over ranks.

use std::sync::Arc;

use crate::api::error::Result;
use crate::distributed::{HaloExchange, Products, WHOLE};
use crate::kernels::csr::Csr;
use crate::ldlt::Analysis;

/// A level below the pencil itself.
pub(crate) struct Coarse {
    /// Its basis Ψ, the prolongator to the next finer level.
    pub(crate) psi: Csr,
    /// ΨᵀAΨ and ΨᵀMΨ, for the A and M of that level.
    pub(crate) a: Csr,
    pub(crate) mass: Csr,
    pub(crate) exchange: HaloExchange,
    /// For its factor, if it is the last level and a cycle is to solve it exactly.
    pub(crate) analysis: Option<Arc<Analysis>>,
}

/// A pencil and the levels below it.
#[derive(Clone, Copy)]
pub(crate) struct Levels<'a> {
    pub(crate) a: &'a Csr,
    pub(crate) mass: Option<&'a Csr>,
    pub(crate) exchange: &'a HaloExchange,
    pub(crate) coarse: &'a [Coarse],
}

impl<'a> Levels<'a> {
    /// For a pencil whose rows are all in this process.
    pub(crate) fn whole(a: &'a Csr, mass: Option<&'a Csr>, coarse: &'a [Coarse]) -> Self {
        Self { a, mass, exchange: &WHOLE, coarse }
    }

    /// The rows held here.
    pub(crate) fn rows(self) -> usize {
        self.exchange.rows(self.a)
    }

    /// The rows in all.
    pub(crate) fn dimension(self) -> usize {
        self.exchange.dimension(self.a)
    }

    /// M's diagonal entry in row `i`.
    pub(crate) fn mass_at(self, i: usize) -> f64 {
        self.mass.map_or(1.0, |mass| mass.get(i, i))
    }

    pub(crate) fn products(self) -> Result<Products<'a>> {
        Products::new(self.exchange, self.a, self.mass)
    }

    pub(crate) fn coarsest(self) -> Self {
        self.from(self.coarse.len())
    }

    /// The same hierarchy, from level `depth` down; 0 is the pencil itself.
    pub(crate) fn from(self, depth: usize) -> Self {
        match depth.checked_sub(1).map(|above| &self.coarse[above]) {
            Some(Coarse { a, mass, exchange, .. }) => {
                Self { a, mass: Some(mass), exchange, coarse: &self.coarse[depth..] }
            }
            None => self,
        }
    }
}
