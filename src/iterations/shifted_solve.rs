//! (A − σM)⁻¹ for operators, by [conjugate gradients](super::cg), with σ below the spectrum.

use std::iter::repeat;

use super::cg::{Cg, Step, System, lengths};
use crate::api::error::Result;
use crate::kernels::block::{Block, Panel};
use crate::kernels::simd::LANES;
use crate::kernels::tall;
use crate::operator::{Pencil, Pending, Precondition};

/// Enough for a condition number of a million after preconditioning.
const MOST_STEPS: usize = 10_000;

/// It takes a panel at a time. A solve that fails gives NaN.
pub(crate) struct ShiftedSolve<'a> {
    pencil: Pencil<'a>,
    shift: f64,
    preconditioner: &'a mut dyn Precondition,
    /// The factor by which the residual falls, in the norm of the preconditioner.
    reduction: f64,
    x: Block,
    workspace: Block,
    /// The rᵀz at which each column is done.
    targets: Vec<f64>,
}

impl<'a> ShiftedSolve<'a> {
    pub(crate) fn new(
        pencil: Pencil<'a>,
        shift: f64,
        preconditioner: &'a mut dyn Precondition,
        reduction: f64,
    ) -> Self {
        let (x, workspace) = (pencil.space.empty(), pencil.space.empty());
        Self { pencil, shift, preconditioner, reduction, x, workspace, targets: Vec::new() }
    }
}

impl Precondition for ShiftedSolve<'_> {
    fn precondition<'a>(&'a mut self, b: &'a [Panel], x: &'a mut [Panel]) -> Pending<'a> {
        Box::pin(async move {
            let space = self.pencil.space;
            for (b, x) in b.chunks(1).zip(x.chunks_mut(1)) {
                let mut cg = Cg::new(Block::copy_of(b)?)?;
                (self.x, self.targets) = (Block::zeros(space.rows, b[0].cols())?, Vec::new());
                let converged = cg.run(&space, self, MOST_STEPS).await?.converged;
                x[0].copy_from(&self.x[0]);
                if !converged {
                    tall::scale_columns(x, repeat(f64::NAN));
                }
            }
            Ok(())
        })
    }
}

impl System for ShiftedSolve<'_> {
    async fn precondition(&mut self, cg: &mut Cg) -> Result<Vec<Option<f64>>> {
        self.preconditioner.precondition(&cg.residual, &mut cg.preconditioned).await?;
        let products = self.pencil.space.dots(&cg.residual, &cg.preconditioned).await?;
        if self.targets.is_empty() {
            self.targets = products.iter().map(|first| self.reduction.powi(2) * first).collect();
        }
        let open = |(now, target): (f64, &f64)| if now <= *target { None } else { Some(now) };
        Ok(products.into_iter().zip(&self.targets).map(open).collect())
    }

    async fn multiply(&mut self, direction: &Block, image: &mut Block) -> Result<()> {
        let shifts = [self.shift; LANES];
        self.pencil.residual(direction, &shifts, image, &mut self.workspace).await.map(drop)
    }

    async fn advance(&mut self, direction: &Block, steps: &mut [Option<Step>]) -> Result<bool> {
        tall::mix_columns(&mut self.x, repeat(1.0), direction, lengths(steps));
        Ok(steps.iter().flatten().all(|step| step.curvature > 0.0 && step.length.is_finite()))
    }
}
