//! The Jacobi-Davidson correction of Ritz vectors, with any definite preconditioner or none
//! (Sleijpen and van der Vorst 1996; with conjugate gradients, Notay 2002).
//!
//! Each column solves (A − θM)·t = r orthogonally to the whole block, and x loses t. It stops at
//! negative curvature or when t is as long as x, which is Steihaug's trust-region step on the
//! Rayleigh quotient. Unlike a Chebyshev iteration it needs no bounds on the preconditioned
//! spectrum, which a caller's preconditioner does not come with.

use faer::Mat;

use super::cg::{Cg, Step, System};
use super::subspace_iteration::{Batch, Correct};
use crate::api::error::{Error, Result};
use crate::kernels::block::{Block, Panel, cols};
use crate::kernels::tall;
use crate::operator::monitor::Monitor;
use crate::operator::{Pairs, Pencil, Pending, Precondition, Unpreconditioned, apply};

/// What one round takes off a wanted residual. More would be lost on a θ that is about to move.
const REDUCTION: f64 = 0.02;
/// Guards only have to keep the gap open.
const GUARD_REDUCTION: f64 = 0.3;
/// A round aims no lower than this share of the allowed residual.
const AIM: f64 = 0.3;
/// Steps of one round. Only a problem without a useful preconditioner takes so many.
const MAX_STEPS: usize = 2000;
/// A cosine between r and B·r below this is no accident of rounding.
const INDEFINITE: f64 = -1e-6;

pub(crate) struct JacobiDavidson<'a> {
    preconditioner: Option<&'a mut dyn Precondition>,
    deflated: &'a [Panel],
    monitor: &'a Monitor,
    /// No finite eigenvalue is below this.
    floor: f64,
    /// The block as the round began and the deflated vectors, and M times them if there is an M.
    block: Block,
    weighted: Block,
    wanted: usize,
    /// The most steps that a wanted column took in this round, which guards do not exceed.
    longest: usize,
    /// The steps that a column may still take, over all rounds.
    pub(crate) steps_left: usize,
}

impl<'a> JacobiDavidson<'a> {
    pub(crate) fn new(
        preconditioner: Option<&'a mut dyn Precondition>,
        deflated: &'a Block,
        floor: f64,
        monitor: &'a Monitor,
    ) -> Self {
        let (block, weighted) = (Block::empty(deflated.rows()), Block::empty(deflated.rows()));
        Self {
            preconditioner,
            deflated,
            monitor,
            floor,
            block,
            weighted,
            wanted: 0,
            longest: 0,
            steps_left: usize::MAX,
        }
    }
}

impl Correct for JacobiDavidson<'_> {
    fn prepare<'a>(
        &'a mut self,
        pencil: &'a Pencil<'a>,
        pairs: &'a Pairs,
        wanted: usize,
    ) -> Pending<'a, Option<String>> {
        Box::pin(async move {
            if pairs.values[0] < self.floor {
                let cause = "A is indefinite where M is zero, and constraints need a factorisation";
                return Ok(Some(cause.into()));
            }
            self.steps_left = self.steps_left.saturating_sub(self.longest);
            if self.steps_left == 0 {
                return Ok(Some("Jacobi-Davidson would take too long".into()));
            }
            (self.wanted, self.longest) = (wanted, 0);
            self.block.resize(0)?;
            self.block.append(&pairs.vectors)?;
            self.block.append(self.deflated)?;
            if let Some(mass) = pencil.space.mass {
                apply(mass, &self.block, &mut self.weighted).await?;
            }
            Ok(None)
        })
    }

    fn correct<'a>(&'a mut self, pencil: &'a Pencil<'a>, batches: Vec<Batch<'a>>) -> Pending<'a> {
        Box::pin(async move {
            for Batch { x, first, values, measures, residual } in batches {
                let begin = |place: usize| {
                    let (measure, wanted) = (measures[place], first + place < self.wanted);
                    let reduction = if wanted { REDUCTION } else { GUARD_REDUCTION };
                    let target = (measure.residual * reduction.max(AIM / measure.ratio)).powi(2);
                    let target = if measure.ratio <= 2.0 * AIM { f64::INFINITY } else { target };
                    Column { place, value: values[place], wanted, target, moved: 0.0 }
                };
                let steps = MAX_STEPS.min(self.steps_left);
                let (columns, workspace) =
                    ((0..cols(x)).map(begin).collect(), pencil.space.empty());
                let mut system =
                    CorrectionEquation { round: self, pencil, x, columns, steps: 0, workspace };
                Cg::new(residual)?.run(&pencil.space, &mut system, steps).await?;
            }
            Ok(())
        })
    }
}

/// The equations of one batch.
struct CorrectionEquation<'a, 'b> {
    round: &'a mut JacobiDavidson<'b>,
    pencil: &'a Pencil<'a>,
    x: &'a mut [Panel],
    /// Those whose iteration is still running.
    columns: Vec<Column>,
    steps: usize,
    /// M times the direction, if there is an M.
    workspace: Block,
}

#[derive(Clone, Copy)]
struct Column {
    /// Its place in the batch.
    place: usize,
    value: f64,
    wanted: bool,
    /// The squared residual at which it stops.
    target: f64,
    /// tᵀM·t.
    moved: f64,
}

impl System for CorrectionEquation<'_, '_> {
    /// Drops the finished columns, so that the caller is asked for no product with them. The block
    /// is taken out of r before the preconditioner, and out of z after it.
    async fn precondition(&mut self, cg: &mut Cg) -> Result<Vec<Option<f64>>> {
        let (round, space) = (&mut *self.round, &self.pencil.space);
        let squares = space.dots(&cg.residual, &cg.residual).await?;
        let kept: Vec<_> =
            (0..squares.len()).filter(|&j| squares[j] > self.columns[j].target).collect();
        self.columns = kept.iter().map(|&j| self.columns[j]).collect();
        if self.columns.iter().any(|column| column.wanted) {
            round.longest = round.longest.max(self.steps);
        }
        if kept.is_empty() || self.steps > round.longest || round.monitor.cancelled() {
            return Ok(Vec::new());
        }
        cg.select(&kept)?;

        let (r, z) = (&mut cg.residual, &mut cg.preconditioned);
        let weighted = if space.mass.is_some() { &round.weighted } else { &round.block };
        let parts = space.gram(&round.block, r).await?;
        tall::add_product(r, weighted, parts.as_ref(), -1.0);
        let squares = space.dots(r, r).await?;
        for (column, &square) in self.columns.iter_mut().zip(&squares) {
            column.target = if square <= column.target { f64::INFINITY } else { column.target };
        }
        match &mut round.preconditioner {
            Some(preconditioner) => preconditioner.precondition(r, z).await?,
            None => Unpreconditioned.precondition(r, z).await?,
        }
        if round.preconditioner.is_none() && space.mass.is_none() {
            return Ok(squares.into_iter().map(Some).collect());
        }
        let products = space.dots(r, z).await?;
        if products.iter().any(|&product| product < 0.0) {
            let lengths = space.dots(z, z).await?;
            let limit = |j: usize| INDEFINITE * squares[j].sqrt() * lengths[j].sqrt();
            if (0..products.len()).any(|j| products[j] < limit(j)) {
                return Err(Error::InvalidArgument(
                    "the preconditioner or shifted solve is not positive definite".into(),
                ));
            }
        }
        let parts = space.gram(weighted, z).await?;
        tall::add_product(z, &round.block, parts.as_ref(), -1.0);
        Ok(products.into_iter().map(Some).collect())
    }

    async fn multiply(&mut self, direction: &Block, image: &mut Block) -> Result<()> {
        let values: Vec<f64> = self.columns.iter().map(|column| column.value).collect();
        self.pencil.residual(direction, &values, image, &mut self.workspace).await.map(drop)
    }

    /// A step that would leave the trust region ‖t‖_M ≤ 1 ends on its boundary, and is the last.
    async fn advance(&mut self, direction: &Block, steps: &mut [Option<Step>]) -> Result<bool> {
        let space = &self.pencil.space;
        let weighted = if space.mass.is_some() { &self.workspace } else { direction };
        let squares = space.dots(direction, weighted).await?;
        let overlaps = space.gram(self.x, weighted).await?;
        let mut moves = Mat::zeros(self.columns.len(), cols(self.x));
        for (j, (column, step)) in
            self.columns.iter_mut().zip(steps.iter_mut().flatten()).enumerate()
        {
            let (overlap, square) = (overlaps[(column.place, j)], squares[j]);
            let boundary =
                (overlap + (overlap * overlap + square * (1.0 - column.moved)).sqrt()) / square;
            let useful = step.product > 0.0 && square > 0.0;
            if !(useful && step.curvature > 0.0 && step.length < boundary) {
                step.length = if useful && boundary.is_finite() { boundary } else { 0.0 };
                column.target = f64::INFINITY;
            }
            moves[(j, column.place)] = step.length;
            column.moved += step.length * (step.length * square - 2.0 * overlap);
        }
        tall::add_product(self.x, direction, moves.as_ref(), -1.0);
        self.steps += 1;
        Ok(self.round.monitor.pulse().await)
    }
}
