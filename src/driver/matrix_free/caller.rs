//! The caller's operators, scaled to norm 1.

use nalgebra::DMatrix;

use crate::api::error::{Error, Result};
use crate::convergence::ConvergenceTest;
use crate::driver::mass::{SINGULAR, not_definite};
use crate::driver::scaling::orient;
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::kernels::threads;
use crate::operator::channel::{Operation, RequestChannel, UserOperator};
use crate::operator::monitor::Monitor;
use crate::operator::{Operator, Pairs, Pencil, Space, Unpreconditioned};
use crate::probing::norm_estimate::NormEstimate;
use crate::verify::Verdict;
use crate::verify::search::Search;

/// Steps of the search for a direction in which M is not positive. A graded M can outlast them;
/// the iterations then still fail on any such direction that they meet.
const MASS_STEPS: usize = 200;

/// One operator over its estimate's scale.
pub(crate) struct Scaled<'a> {
    pub(crate) operator: UserOperator<'a>,
    pub(crate) estimate: NormEstimate,
}

pub(crate) struct Caller<'a> {
    pub(crate) channel: &'a RequestChannel,
    pub(crate) a: Scaled<'a>,
    pub(crate) mass: Option<Scaled<'a>>,
    /// The rows, with the Euclidean inner product.
    pub(crate) space: Space<'a>,
}

impl<'a> Caller<'a> {
    pub(crate) async fn new(
        channel: &'a RequestChannel,
        space: Space<'a>,
        has_mass: bool,
        random: &mut Random,
    ) -> Result<Self> {
        let scaled = |operation, estimate: NormEstimate| Scaled {
            operator: channel.operator(operation, estimate.scale.recip()),
            estimate,
        };
        let estimate =
            NormEstimate::of(&channel.operator(Operation::A, 1.0), "A", &space, random).await?;
        let (a, mut mass) = (scaled(Operation::A, estimate), None);
        if has_mass {
            let estimate =
                NormEstimate::of(&channel.operator(Operation::Mass, 1.0), "M", &space, random)
                    .await?;
            if estimate.energy <= 0.0 {
                return Err(Error::MassNotPositiveDefinite("xᵀMx ≤ 0 for a random x".into()));
            }
            mass = Some(scaled(Operation::Mass, estimate));
        }
        Ok(Self { channel, a, mass, space })
    }

    pub(crate) fn pencil(&self) -> Pencil<'_> {
        let mass = self.mass.as_ref().map(|mass| &mass.operator as &dyn Operator);
        Pencil { a: &self.a.operator, space: Space { mass, ..self.space } }
    }

    /// The square root of the caller's M over the scaled one.
    pub(crate) fn mass_root(&self) -> f64 {
        self.mass.as_ref().map_or(1.0, |mass| mass.estimate.scale.sqrt())
    }

    /// The caller's eigenvalues over the scaled ones.
    pub(crate) fn value_scale(&self) -> Result<f64> {
        let scale =
            self.a.estimate.scale / self.mass.as_ref().map_or(1.0, |mass| mass.estimate.scale);
        scale.is_normal().then_some(scale).ok_or_else(|| {
            Error::NotFinite("‖A‖/‖M‖ is outside the range of double precision".into())
        })
    }

    /// The caller's residual norms over the scaled ones.
    pub(crate) fn residual_scale(&self) -> f64 {
        self.a.estimate.scale / self.mass_root()
    }

    /// The contract from estimates of the norms, once M has passed the test that products allow.
    pub(crate) async fn convergence(
        &mut self,
        tolerance: f64,
        random: &mut Random,
    ) -> Result<ConvergenceTest> {
        for Scaled { operator, estimate } in std::iter::once(&mut self.a).chain(&mut self.mass) {
            estimate.sharpen(operator, &self.space).await?;
        }
        if let Some(mass) = &self.mass {
            let none = Pairs::empty(self.space.rows);
            let search = Search {
                pencil: Pencil { a: &mass.operator, space: self.space },
                deflated: &none,
                pairs: &none,
                level: SINGULAR * mass.estimate.light_row.min(1.0),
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
        let NormEstimate { norm, light_row, rows, .. } = &self.a.estimate;
        let mass_norm = self.mass.as_ref().map_or(1.0, |mass| mass.estimate.norm);
        let convergence = ConvergenceTest::from_norms(tolerance, *norm, mass_norm);
        Ok(convergence.softened(*light_row, rows.iter().copied()))
    }

    /// Eigenvectors of the scaled problem as the caller's.
    pub(crate) fn export(&self, vectors: Block) -> Result<DMatrix<f64>> {
        let (rows, cols, scale) = (vectors.rows(), vectors.cols(), self.mass_root().recip());
        let mut values = vectors.into_column_major(|i| i)?;
        threads::map(values.chunks_mut(rows).collect(), |column| orient(column, scale));
        Ok(DMatrix::from_vec(rows, cols, values))
    }
}
