//! The Lanczos tridiagonal that a few steps of conjugate gradients hold (Saad, *Iterative Methods for
//! Sparse Linear Systems*, 6.7.3). Its eigenvalues estimate the ends and the density of a spectrum.

use faer::Mat;

use super::cg::{Cg, Step, System};
use crate::api::error::{Error, Result};
use crate::kernels::block::Block;
use crate::kernels::dense;
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
use crate::operator::{Pencil, Precondition};

/// A coupling below this share of its diagonal entry shows an invariant subspace, as far as single
/// precision can tell.
const BREAKDOWN: f64 = 1e-5;

/// For each step, the diagonal entry α and the coupling β to the next.
#[derive(Clone, Default)]
pub(crate) struct Tridiagonal(pub(crate) Vec<[f64; 2]>);

impl Tridiagonal {
    /// Of B·(A − shift·M), from each of a panel of random starts, in at most so many `steps`.
    pub(crate) async fn of(
        pencil: &Pencil<'_>,
        shift: f64,
        b: &mut dyn Precondition,
        steps: usize,
        random: &mut Random,
    ) -> Result<[Self; LANES]> {
        let (space, lanes) = (&pencil.space, Default::default());
        let mut run =
            Recorder { pencil, shift, b, workspace: space.empty(), last: Vec::new(), lanes };
        if Cg::new(space.random(LANES, random)?)?.run(space, &mut run, steps).await?.steps == 0 {
            return Err(Error::NotFinite("the preconditioner gave no usable vector".into()));
        }
        Ok(run.lanes.map(|lane| lane.0))
    }

    /// Adds a step, and returns whether another can follow.
    fn push(&mut self, alpha: f64, beta: f64) -> bool {
        self.0.push([alpha, beta]);
        beta.is_normal() && beta > BREAKDOWN * alpha.abs()
    }

    /// The Ritz values, ascending, and the coordinates of their vectors.
    pub(crate) fn eigen(&self) -> Result<(Vec<f64>, Mat<f64>)> {
        let entry = |i: usize, j: usize| *self.0[i].get(j.wrapping_sub(i)).unwrap_or(&0.0);
        dense::eigen(Mat::from_fn(self.0.len(), self.0.len(), entry).as_ref())
    }
}

struct Recorder<'a> {
    pencil: &'a Pencil<'a>,
    shift: f64,
    b: &'a mut dyn Precondition,
    workspace: Block,
    last: Vec<Step>,
    /// Each column's matrix, and the part β/α of its next diagonal entry.
    lanes: [(Tridiagonal, f64); LANES],
}

impl System for Recorder<'_> {
    async fn precondition(&mut self, cg: &mut Cg) -> Result<Vec<Option<f64>>> {
        self.b.precondition(&cg.residual, &mut cg.preconditioned).await?;
        let products = self.pencil.space.dots(&cg.residual, &cg.preconditioned).await?;
        let mut sound = products.iter().all(|product| product.is_normal());
        for ((step, now), (matrix, carried)) in self.last.iter().zip(&products).zip(&mut self.lanes)
        {
            let beta = (now / step.product).max(0.0);
            sound &= matrix.push(step.length.recip() + *carried, beta.sqrt() / step.length.abs());
            *carried = beta / step.length;
        }
        Ok(products.into_iter().map(|product| sound.then_some(product)).collect())
    }

    async fn multiply(&mut self, direction: &Block, image: &mut Block) -> Result<()> {
        let shifts = [self.shift; LANES];
        self.pencil.residual(direction, &shifts, image, &mut self.workspace).await.map(drop)
    }

    /// Negative curvature does no harm: the shift need not be below the spectrum yet.
    async fn advance(&mut self, _: &Block, steps: &mut [Option<Step>]) -> Result<bool> {
        self.last = steps.iter().flatten().copied().collect();
        Ok(self.last.iter().all(|step| step.length.is_normal()))
    }
}
