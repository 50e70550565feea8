//! The caller's operators, scaled to norm 1.

use nalgebra::DMatrix;

use super::Operation;
use super::gauge::Gauge;
use super::mailbox::{Mailbox, Remote};
use crate::error::{Error, Result};
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::kernels::threads;
use crate::operator::monitor::Monitor;
use crate::operator::{Operator, Pairs, Pencil, Space};
use crate::solver::mass::{SINGULAR, not_definite};
use crate::solver::prepared::orient;
use crate::verify::search::{Search, Unpreconditioned};
use crate::verify::{Contract, Verdict};

/// Steps of the search for a direction in which M is not positive. A graded M can outlast them;
/// the iterations then still fail on any such direction that they meet.
const MASS_STEPS: usize = 200;

/// One operator over its gauge's scale.
pub(crate) struct Scaled<'a> {
    pub(crate) operator: Remote<'a>,
    pub(crate) gauge: Gauge,
}

pub(crate) struct Caller<'a> {
    pub(crate) mailbox: &'a Mailbox,
    pub(crate) a: Scaled<'a>,
    pub(crate) mass: Option<Scaled<'a>>,
    /// The rows, with the Euclidean inner product.
    pub(crate) space: Space<'a>,
}

impl<'a> Caller<'a> {
    pub(crate) async fn new(
        mailbox: &'a Mailbox,
        space: Space<'a>,
        has_mass: bool,
        random: &mut Random,
    ) -> Result<Self> {
        let scaled = |operation, gauge: Gauge| Scaled {
            operator: mailbox.remote(operation, gauge.scale.recip()),
            gauge,
        };
        let gauge = Gauge::of(&mailbox.remote(Operation::A, 1.0), "A", &space, random).await?;
        let (a, mut mass) = (scaled(Operation::A, gauge), None);
        if has_mass {
            let gauge =
                Gauge::of(&mailbox.remote(Operation::Mass, 1.0), "M", &space, random).await?;
            if gauge.energy <= 0.0 {
                return Err(Error::MassNotPositiveDefinite("xᵀMx ≤ 0 for a random x".into()));
            }
            mass = Some(scaled(Operation::Mass, gauge));
        }
        Ok(Self { mailbox, a, mass, space })
    }

    pub(crate) fn pencil(&self) -> Pencil<'_> {
        let mass = self.mass.as_ref().map(|mass| &mass.operator as &dyn Operator);
        Pencil { a: &self.a.operator, space: Space { mass, ..self.space } }
    }

    /// The square root of the caller's M over the scaled one.
    pub(crate) fn mass_root(&self) -> f64 {
        self.mass.as_ref().map_or(1.0, |mass| mass.gauge.scale.sqrt())
    }

    /// The caller's eigenvalues over the scaled ones.
    pub(crate) fn value_scale(&self) -> Result<f64> {
        let scale = self.a.gauge.scale / self.mass.as_ref().map_or(1.0, |mass| mass.gauge.scale);
        scale.is_normal().then_some(scale).ok_or_else(|| {
            Error::NotFinite("‖A‖/‖M‖ is outside the range of double precision".into())
        })
    }

    /// The caller's residual norms over the scaled ones.
    pub(crate) fn residual_scale(&self) -> f64 {
        self.a.gauge.scale / self.mass_root()
    }

    /// The contract from estimates of the norms, once M has passed the test that products allow.
    pub(crate) async fn contract(
        &mut self,
        tolerance: f64,
        random: &mut Random,
    ) -> Result<Contract> {
        for Scaled { operator, gauge } in std::iter::once(&mut self.a).chain(&mut self.mass) {
            gauge.sharpen(operator, &self.space).await?;
        }
        if let Some(mass) = &self.mass {
            let none = Pairs::empty(self.space.rows);
            let search = Search {
                pencil: Pencil { a: &mass.operator, space: self.space },
                known: &none,
                pairs: &none,
                level: SINGULAR * mass.gauge.light_row.min(1.0),
                shift: 0.0,
                max_steps: MASS_STEPS,
                monitor: &Monitor::silent(),
            };
            if let Verdict::Missing(_) =
                search.run_columns(1, &mut Unpreconditioned, random).await?
            {
                return Err(not_definite());
            }
        }
        let Gauge { norm, light_row, rows, .. } = &self.a.gauge;
        let mass_norm = self.mass.as_ref().map_or(1.0, |mass| mass.gauge.norm);
        let contract = Contract::from_norms(tolerance, *norm, mass_norm);
        Ok(contract.softened(*light_row, rows.iter().copied()))
    }

    /// Eigenvectors of the scaled problem as the caller's.
    pub(crate) fn export(&self, vectors: Block) -> Result<DMatrix<f64>> {
        let (rows, cols, scale) = (vectors.rows(), vectors.cols(), self.mass_root().recip());
        let mut values = vectors.into_column_major(|i| i)?;
        threads::map(values.chunks_mut(rows).collect(), |column| orient(column, scale));
        Ok(DMatrix::from_vec(rows, cols, values))
    }
}
