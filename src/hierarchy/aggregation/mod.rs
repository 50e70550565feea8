//! The lean hierarchy that starts and preconditions the finish on A.
//!
//! It is the paper's construction with Ψ cut to one layer: patches by strength of connection, Φ
//! from near-null vectors, and one energy-lowering step from Φ to Ψ that keeps those vectors. It
//! carries no error bound, and needs none, because the finish works on A itself.

mod basis;
pub(crate) mod distributed;
mod near_null;
mod partition;
pub(crate) mod smoother;
pub(crate) mod v_cycle;

use crate::api::error::Result;
use crate::distributed::{HaloExchange, Products, WHOLE};
use crate::kernels::csr::Csr;
use crate::kernels::random::Random;
use near_null::NearNull;
pub(crate) use near_null::is_laplacian_like;

/// A level this small is inverted densely.
pub(crate) const COARSEST: usize = 400;
/// A level that keeps more than this share of the rows is not worth having.
const LEAST_SHRINK: f64 = 0.7;

/// Rows that may stay patches of their own, for each column of the block. Any row beyond so many
/// is several times stiffer than the block's highest mode.
const SINGLES: usize = 20;
/// A level needs this many rows for each column of the block to resolve them all.
const ROWS_PER_COLUMN: usize = 3;

/// A level below the matrix itself.
pub(crate) struct Coarse {
    /// Its basis, in the coordinates of the next finer level.
    pub(crate) psi: Csr,
    pub(crate) a: Csr,
    pub(crate) mass: Csr,
    pub(crate) exchange: HaloExchange,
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

    pub(crate) fn products(self) -> Result<Products<'a>> {
        Products::new(self.exchange, self.a, self.mass)
    }

    /// The deepest level that resolves a block of `width`; 0 is the pencil itself.
    pub(crate) fn deepest_for(self, width: usize) -> usize {
        let resolves =
            |level: &&Coarse| level.exchange.dimension(&level.a) >= ROWS_PER_COLUMN * width;
        self.coarse.iter().take_while(resolves).count()
    }

    /// The same hierarchy, from level `depth` down.
    pub(crate) fn from(self, depth: usize) -> Self {
        match depth.checked_sub(1).map(|above| &self.coarse[above]) {
            Some(Coarse { a, mass, exchange, .. }) => {
                Self { a, mass: Some(mass), exchange, coarse: &self.coarse[depth..] }
            }
            None => self,
        }
    }
}

/// Builds the levels below a pencil whose spectrum begins near `origin`, for a block of `width`.
/// A pencil that is small already is its own coarse level.
pub(crate) fn coarsen(
    a: &Csr,
    mass: Option<&Csr>,
    origin: f64,
    width: usize,
    random: &mut Random,
) -> Result<Vec<Coarse>> {
    if a.rows() <= COARSEST {
        let identity = Csr::from_diagonal(&vec![1.0; a.rows()])?;
        return Ok(vec![Coarse {
            a: a.clone(),
            mass: mass.unwrap_or(&identity).clone(),
            psi: identity,
            exchange: HaloExchange::default(),
        }]);
    }
    descend(a, mass, Vec::new(), NearNull::find(a, mass, &WHOLE, origin, random)?, origin, width)
}

/// Adds levels below the last of `levels`, which is whole and has these near-null vectors.
fn descend(
    a: &Csr,
    mass: Option<&Csr>,
    mut levels: Vec<Coarse>,
    mut near_null: NearNull,
    origin: f64,
    width: usize,
) -> Result<Vec<Coarse>> {
    loop {
        let (a, mass) = levels.last().map_or((a, mass), |level| (&level.a, Some(&level.mass)));
        if a.rows() <= COARSEST {
            return Ok(levels);
        }
        let singles = SINGLES * width;
        let strong = partition::strong_connections(
            a,
            &near_null,
            &partition::soft_rows(a, mass, origin, singles),
        )?;
        let patches = partition::patches(a, mass, &strong, singles + width);
        let (phi, coarse_null) = basis::phi(&patches, &near_null)?;
        if phi.cols() == 0 || phi.cols() as f64 > LEAST_SHRINK * a.rows() as f64 {
            return Ok(levels);
        }
        let psi = basis::psi(a, &strong, phi, &near_null)?;
        let restriction = psi.transpose()?;
        let weighted = mass.map(|mass| mass.times(&psi)).transpose()?;
        let level = Coarse {
            a: restriction.times(&a.times(&psi)?)?,
            mass: restriction.times(weighted.as_ref().unwrap_or(&psi))?,
            psi,
            exchange: HaloExchange::default(),
        };
        levels.push(level);
        near_null = coarse_null;
    }
}
