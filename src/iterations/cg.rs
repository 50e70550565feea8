//! The preconditioned conjugate gradient method for K·x = r, on each column of a block (Hestenes
//! and Stiefel 1952; Saad, *Iterative Methods for Sparse Linear Systems*, Algorithm 9.1).
//!
//! A [`System`] supplies K and the preconditioner, and says when to stop. Linear solves, the
//! Jacobi-Davidson correction, the search for skipped eigenvalues and the bounds of a Chebyshev
//! iteration differ in nothing else.

use std::iter::repeat;

use crate::api::error::Result;
use crate::kernels::block::Block;
use crate::kernels::tall;
use crate::operator::Space;

pub(crate) trait System {
    /// Sets z from r, and returns rᵀz for each column, or `None` for one that has converged. It
    /// may [`Cg::select`] the others first.
    async fn precondition(&mut self, cg: &mut Cg) -> Result<Vec<Option<f64>>>;

    /// `image = K·direction`.
    async fn multiply(&mut self, direction: &Block, image: &mut Block) -> Result<()>;

    /// Moves x along the direction, by steps that it may shorten. Returns whether to go on.
    async fn advance(&mut self, direction: &Block, steps: &mut [Option<Step>]) -> Result<bool>;
}

/// The step of one column along its direction p.
#[derive(Clone, Copy)]
pub(crate) struct Step {
    /// rᵀz.
    pub(crate) product: f64,
    /// pᵀK·p.
    pub(crate) curvature: f64,
    /// Their ratio α.
    pub(crate) length: f64,
}

/// α for each column; zero for one that has converged.
pub(crate) fn lengths(steps: &[Option<Step>]) -> impl Iterator<Item = f64> {
    steps.iter().map(|step| step.map_or(0.0, |step| step.length))
}

pub(crate) struct Outcome {
    pub(crate) steps: usize,
    /// Whether every column did.
    pub(crate) converged: bool,
}

/// The vectors of the recurrence. They serve any number of runs.
pub(crate) struct Cg {
    /// r.
    pub(crate) residual: Block,
    /// z, until the direction has taken it in; then K·p.
    pub(crate) preconditioned: Block,
    /// p.
    pub(crate) direction: Block,
    /// rᵀz at the last step.
    previous: Vec<f64>,
}

impl Cg {
    pub(crate) fn new(residual: Block) -> Result<Self> {
        let zeros = || Block::zeros(residual.rows(), residual.cols());
        let (preconditioned, direction) = (zeros()?, zeros()?);
        Ok(Self { residual, preconditioned, direction, previous: Vec::new() })
    }

    /// Keeps only the listed columns.
    pub(crate) fn select(&mut self, columns: &[usize]) -> Result<()> {
        self.previous = columns.iter().map(|&j| self.previous[j]).collect();
        self.residual.select(columns)?;
        self.direction.select(columns)?;
        self.preconditioned.resize(columns.len())
    }

    /// Iterates from the present residual.
    pub(crate) async fn run(
        &mut self,
        space: &Space<'_>,
        system: &mut impl System,
        max_steps: usize,
    ) -> Result<Outcome> {
        self.previous = vec![f64::INFINITY; self.residual.cols()];
        let mut taken = 0;
        loop {
            let products = system.precondition(self).await?;
            let converged = products.iter().all(Option::is_none);
            if converged || taken == max_steps {
                return Ok(Outcome { steps: taken, converged });
            }
            if taken == 0 {
                std::mem::swap(&mut self.direction, &mut self.preconditioned);
            } else {
                let beta = |(now, last): (&Option<f64>, &f64)| now.map_or(0.0, |now| now / last);
                let betas = products.iter().zip(&self.previous).map(beta);
                tall::mix_columns(&mut self.direction, betas, &self.preconditioned, repeat(1.0));
            }
            let image = &mut self.preconditioned;
            system.multiply(&self.direction, image).await?;
            let curvatures = space.dots(&self.direction, image).await?;
            let step = |(product, curvature): (&Option<f64>, f64)| {
                product.map(|product| Step { product, curvature, length: product / curvature })
            };
            let mut steps: Vec<_> = products.iter().zip(curvatures).map(step).collect();
            if !system.advance(&self.direction, &mut steps).await? {
                return Ok(Outcome { steps: taken, converged: false });
            }
            let alphas = lengths(&steps).map(|length| -length);
            tall::mix_columns(&mut self.residual, repeat(1.0), image, alphas);
            self.previous = products.iter().map(|now| now.unwrap_or(f64::INFINITY)).collect();
            taken += 1;
        }
    }
}
