//! The ends of the spectrum of a preconditioned matrix, from the Lanczos tridiagonal that a few
//! steps of conjugate gradients hold (Saad, *Iterative Methods for Sparse Linear Systems*, 6.7.3).

use crate::api::error::{Error, Result};
use crate::iterations::cg::{Cg, Step, System};
use crate::iterations::tridiagonal::Tridiagonal;
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
use crate::operator::{Pencil, Precondition};

/// With eight starts, these find the largest eigenvalue to a few per cent.
const STEPS: usize = 12;
/// A polynomial grows fast above its interval, so the top gets this factor as well as its residual.
const SAFETY: f64 = 1.02;
/// So few steps resolve nothing below this share of the top.
const RESOLUTION: f64 = 1e-3;

/// Estimates: `low` is from above, and `high` has a margin for what the steps did not resolve.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bounds {
    pub(super) low: f64,
    pub(super) high: f64,
}

/// For B·(A − shift·M).
pub(super) async fn bounds(
    pencil: &Pencil<'_>,
    shift: f64,
    b: &mut dyn Precondition,
    random: &mut Random,
) -> Result<Bounds> {
    let (space, lanes) = (&pencil.space, Default::default());
    let mut run = Recorder { pencil, shift, b, workspace: space.empty(), last: Vec::new(), lanes };
    if Cg::new(space.random(LANES, random)?)?.run(space, &mut run, STEPS).await?.steps == 0 {
        return Err(Error::NotFinite("the preconditioner gave no usable vector".into()));
    }
    let (mut low, mut high) = (f64::INFINITY, 0.0f64);
    for (tridiagonal, _) in &run.lanes {
        let ((values, vectors), top) = (tridiagonal.eigen()?, tridiagonal.0.len() - 1);
        let residual = tridiagonal.0[top][1] * vectors[(top, top)].abs();
        (low, high) = (low.min(values[0]), high.max(SAFETY * values[top] + residual));
    }
    Ok(Bounds { low: low.max(RESOLUTION * high), high })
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
