//! A preconditioner for the caller's operator, from matrices that are close to it.

use crate::api::error::Result;
use crate::api::method::Method;
use crate::api::solution::Phase;
use crate::hierarchy::aggregation::{Coarse, Levels, coarsen};
use crate::kernels::buffer::try_vec;
use crate::kernels::csr::Csr;
use crate::kernels::random::Random;
use crate::ldlt::{Analysis, Factor};
use crate::methods::gershgorin::Gershgorin;
use crate::methods::hierarchical::{Preconditioner, Refiner, block_width};
use crate::methods::shift_invert::shift;
use crate::operator::monitor::Monitor;
use crate::operator::{Operator, Pairs, Pencil, Precondition, Unpreconditioned};

/// The shift lies this many spreads of the matrices' pairs below them, so that it is likely to
/// be below the operator's spectrum too.
const STANDOFF: f64 = 0.3;

/// What the preconditioner borrows. It is of the kind that suited the matrices themselves.
pub(crate) enum Surrogate<'a> {
    None,
    Factor(Factor),
    Hierarchy { a: Csr, mass: Option<&'a Csr>, coarse: Vec<Coarse> },
}

impl<'a> Surrogate<'a> {
    /// For matrices whose lowest pairs `method` found to be `pairs`.
    pub(crate) async fn new(
        a: &Csr,
        mass: Option<&'a Csr>,
        pairs: &Pairs,
        method: Method,
        monitor: &Monitor,
        random: &mut Random,
    ) -> Result<Self> {
        let (Some(&lowest), Some(&last)) = (pairs.values.first(), pairs.values.last()) else {
            return Ok(Self::None);
        };
        // Shifting needs every diagonal entry to be stored.
        let mut zeros = try_vec(a.rows())?;
        zeros.resize(a.rows(), 0.0);
        let a = a.add_scaled(1.0, &Csr::from_diagonal(&zeros)?)?;
        let gershgorin = Gershgorin::of(&a, mass, pairs.len());
        if matches!(method, Method::Direct | Method::Dense) {
            monitor.enter(Phase::Factorize).await;
            let (analysis, spread) =
                (Analysis::of(&a, mass)?, (last - lowest).max(1e-3 * gershgorin.width));
            return shift::definite(&analysis, &gershgorin, lowest - STANDOFF * spread, spread)
                .map(Self::Factor);
        }
        monitor.enter(Phase::Decompose).await;
        let coarse = coarsen(&a, mass, gershgorin.origin(), block_width(pairs.len()), random)?;
        Ok(Self::Hierarchy { a, mass, coarse })
    }

    pub(crate) async fn preconditioner(
        &self,
        pairs: &Pairs,
        random: &mut Random,
    ) -> Result<Box<dyn Precondition + '_>> {
        Ok(match self {
            Self::None => Box::new(Unpreconditioned),
            Self::Factor(factor) => Box::new(factor as &dyn Operator),
            Self::Hierarchy { a, mass, coarse } => {
                let levels = Levels::whole(a, *mass, coarse);
                let refiner = Refiner::new(
                    levels,
                    Preconditioner::Multilevel,
                    pairs.len(),
                    f64::INFINITY,
                    false,
                );
                let mut corrector = refiner.into_corrector(random)?;
                corrector.settle(&Pencil::of_matrices(a, *mass), pairs).await?;
                corrector
            }
        })
    }
}
