//! Algebraic multigrid by smoothed aggregation (Vaněk, Mandel and Brezina 1996).
//!
//! [`partition`] groups the rows into aggregates by strength of connection. [`prolongator`]
//! cuts the [`near_null`] vectors along them into a tentative prolongator Φ, and smooths that into
//! Ψ. In the paper's terms, the aggregates are patches and Ψ is cut to one layer. The levels carry
//! no error bound, and need none: they only make a [`preconditioner`] around a [`v_cycle`], and a
//! start.

mod near_null;
mod partition;
pub(crate) mod preconditioner;
mod prolongator;
mod shifted;
mod v_cycle;

use super::coarsening::{Basis, Coarsening, add_levels};
use super::levels::{Coarse, Levels};
use crate::api::error::Result;
use crate::distributed::Layout;
use crate::kernels::block::Block;
use crate::kernels::csr::Csr;
use crate::kernels::random::Random;
use crate::operator::task::run_now;
use near_null::NearNull;
pub(crate) use near_null::is_laplacian_like;
use v_cycle::COARSEST;

/// A level that keeps more than this share of the rows is not worth having.
const MAX_SHARE: f64 = 0.7;

/// What is known of the lowest modes of a pencil.
#[derive(Clone, Copy)]
pub(crate) struct LowModes<'a> {
    /// Where the spectrum most likely begins.
    pub(crate) origin: f64,
    /// The columns of the block that is to hold them.
    pub(crate) width: usize,
    /// Vectors of low energy from the caller, such as rigid motions, on the rows held here.
    pub(crate) near_null: Option<&'a Block>,
    /// The caller's vector of ones in the working scale; empty if the rows are not scaled.
    pub(crate) constant: &'a [f64],
}

/// The levels below the pencil of `top`. One that is small already is its own coarse level.
pub(crate) fn coarsen(
    top: Levels<'_>,
    modes: LowModes<'_>,
    random: &mut Random,
) -> Result<Vec<Coarse>> {
    if top.dimension() <= COARSEST {
        let identity = Csr::from_diagonal(&vec![1.0; top.rows()])?;
        return Ok(vec![Basis::new(top, identity)?.project(top)?]);
    }
    let near_null = NearNull::find(top, modes.near_null, modes.constant, modes.origin, random)?;
    let (mut aggregation, mut coarse) =
        (Aggregation { modes, near_null, layout: None }, Vec::new());
    run_now(add_levels(top, &mut coarse, &mut aggregation))?;
    Ok(coarse)
}

struct Aggregation<'a> {
    modes: LowModes<'a>,
    /// Those of the last level.
    near_null: NearNull,
    /// How its rows were distributed when it was made.
    layout: Option<Layout>,
}

struct Aggregates {
    strong: Option<Csr>,
    phi: Basis,
    /// In the coordinates of Φ.
    near_null: NearNull,
}

impl Coarsening for Aggregation<'_> {
    type Partition = Aggregates;

    async fn partition(&mut self, levels: Levels<'_>) -> Result<Option<Aggregates>> {
        let level = levels.coarsest();
        if level.dimension() <= COARSEST {
            return Ok(None);
        }
        if let Some(layout) = self.layout.take() {
            self.near_null.redistribute(level, &layout)?;
        }
        let soft = partition::SoftRows::new(level, self.modes.origin, self.modes.width);
        let (aggregates, strong) = match self.near_null.positive() {
            Some(z) => {
                partition::of_rows(level, z, &soft).map(|(found, strong)| (found, Some(strong)))?
            }
            None => (partition::of_nodes(level, &soft)?, None),
        };
        let (phi, near_null) = prolongator::tentative(&aggregates, &self.near_null)?;
        let phi = Basis::new(level, phi)?;
        let shrinks =
            (1..=(MAX_SHARE * level.dimension() as f64) as usize).contains(&phi.dimension());
        Ok(shrinks.then_some(Aggregates { strong, phi, near_null }))
    }

    async fn basis(&mut self, level: Levels<'_>, aggregates: Aggregates) -> Result<Basis> {
        let Aggregates { strong, phi, near_null } = aggregates;
        let finer = std::mem::replace(&mut self.near_null, near_null);
        self.layout.clone_from(&phi.layout);
        phi.smoothed(level, |phi| {
            prolongator::smoothed(level.a, strong.as_ref().zip(finer.positive()), phi)
        })
    }
}
