//! Improving Ritz vectors with any definite preconditioner, or none.
//!
//! Each column solves (A − θM)·t = −r by conjugate gradients, orthogonally to the whole block,
//! and stops at negative curvature or when t is as long as the column. This is a trust-region
//! step on the Rayleigh quotient. Unlike a Chebyshev iteration it needs no bounds on the
//! preconditioned spectrum, which a caller's preconditioner does not come with.

use std::iter::repeat;

use faer::Mat;

use super::subspace_iteration::{Batch, Correct};
use crate::api::error::{Error, Result};
use crate::kernels::block::{Block, Panel, cols};
use crate::kernels::tall;
use crate::operator::monitor::Monitor;
use crate::operator::{Pairs, Pencil, Pending, Precondition, Space, Unpreconditioned, apply};

/// What one round takes off a wanted residual. More would be lost on a θ that is about to move.
const REDUCTION: f64 = 0.02;
/// Guards only have to keep the gap open.
const GUARD_REDUCTION: f64 = 0.3;
/// A round aims no lower than this share of the allowed residual.
const AIM: f64 = 0.3;
/// Steps of one round. Only a problem without a useful preconditioner takes so many.
const MOST_STEPS: usize = 2000;
/// A cosine between r and B·r below this is no accident of rounding.
const INDEFINITE: f64 = -1e-6;

pub(crate) struct JacobiDavidson<'a> {
    preconditioner: Option<&'a mut dyn Precondition>,
    deflated: &'a [Panel],
    monitor: &'a Monitor,
    /// The known vectors and the block as the round began, and M times them if there is an M.
    block: Block,
    weighted: Block,
    wanted: usize,
    /// The most steps that a wanted column took in this round, which guards do not exceed.
    longest: usize,
}

/// A column whose iteration is still running.
struct Column {
    /// Its place in the batch.
    place: usize,
    /// The squared residual at which it stops.
    target: f64,
    /// rᵀB·r at the last step.
    previous: f64,
    /// tᵀM·t.
    moved: f64,
}

impl<'a> JacobiDavidson<'a> {
    pub(crate) fn new(
        preconditioner: Option<&'a mut dyn Precondition>,
        deflated: &'a Block,
        monitor: &'a Monitor,
    ) -> Self {
        let (block, weighted) = (Block::empty(deflated.rows()), Block::empty(deflated.rows()));
        Self { preconditioner, deflated, monitor, block, weighted, wanted: 0, longest: 0 }
    }

    /// Takes the block out of `residual`, and sets `improved` to its preconditioned image, less
    /// the block again. Returns rᵀr and rᵀB·r.
    async fn precondition(
        &mut self,
        space: &Space<'_>,
        residual: &mut Block,
        improved: &mut Block,
    ) -> Result<(Vec<f64>, Vec<f64>)> {
        let weighted = if space.mass.is_some() { &self.weighted } else { &self.block };
        let parts = space.gram(&self.block, residual).await?;
        tall::add_product(residual, weighted, parts.as_ref(), -1.0);
        let squares = space.dots(residual, residual).await?;
        improved.resize(residual.cols())?;
        match &mut self.preconditioner {
            Some(preconditioner) => preconditioner.precondition(residual, improved).await?,
            None => {
                Unpreconditioned.precondition(residual, improved).await?;
                if space.mass.is_none() {
                    return Ok((squares.clone(), squares));
                }
            }
        }
        let products = space.dots(residual, improved).await?;
        if products.iter().any(|&product| product < 0.0) {
            let lengths = space.dots(improved, improved).await?;
            let limit = |j: usize| INDEFINITE * squares[j].sqrt() * lengths[j].sqrt();
            if (0..products.len()).any(|j| products[j] < limit(j)) {
                return Err(Error::InvalidArgument(
                    "the preconditioner or shifted solve is not positive definite".into(),
                ));
            }
        }
        let parts = space.gram(weighted, improved).await?;
        tall::add_product(improved, &self.block, parts.as_ref(), -1.0);
        Ok((squares, products))
    }

    async fn run(&mut self, pencil: &Pencil<'_>, x: &mut [Panel], batch: Batch<'_>) -> Result<()> {
        let (space, wanted) = (&pencil.space, self.wanted.saturating_sub(batch.first));
        let begin = |place: usize| {
            let measure = batch.measures[place];
            let most = if place < wanted { REDUCTION } else { GUARD_REDUCTION };
            let target = (measure.residual * most.max(AIM / measure.ratio)).powi(2);
            let target = if measure.ratio <= 2.0 * AIM { f64::INFINITY } else { target };
            Column { place, target, previous: f64::INFINITY, moved: 0.0 }
        };
        let mut columns: Vec<Column> = (0..cols(x)).map(begin).collect();
        let mut residual = Block::copy_of(batch.residual)?;
        let mut direction = Block::zeros(space.rows, cols(x))?;
        let (mut improved, mut image, mut workspace) =
            (space.empty(), space.empty(), space.empty());
        for step in 0..MOST_STEPS {
            let squares = space.dots(&residual, &residual).await?;
            let lasts = |j: usize| squares[j] > columns[j].target;
            if (0..columns.len()).any(|j| lasts(j) && columns[j].place < wanted) {
                self.longest = self.longest.max(step);
            }
            let kept: Vec<_> = (0..columns.len()).filter(|&j| lasts(j)).collect();
            if kept.is_empty() || step > self.longest || self.monitor.cancelled() {
                break;
            }
            let mut keep = (0..columns.len()).map(|j| kept.contains(&j));
            columns.retain(|_| keep.next() == Some(true));
            residual.select(&kept)?;
            direction.select(&kept)?;

            let (squares, current) = self.precondition(space, &mut residual, &mut improved).await?;
            let carried = columns.iter().zip(&current).map(|(column, now)| now / column.previous);
            tall::mix_columns(&mut direction, carried, &improved, repeat(1.0));
            let values: Vec<f64> =
                columns.iter().map(|column| batch.values[column.place]).collect();
            let weighted = pencil.residual(&direction, &values, &mut image, &mut workspace).await?;
            let curvatures = space.dots(&direction, &image).await?;
            let lengths = space.dots(&direction, weighted).await?;
            let overlaps = space.gram(x, weighted).await?;

            let mut steps = Mat::zeros(columns.len(), cols(x));
            for (j, column) in columns.iter_mut().enumerate() {
                let (overlap, length) = (overlaps[(column.place, j)], lengths[j]);
                let useful = current[j] > 0.0 && length > 0.0 && squares[j] > 0.0;
                let border = overlap + (overlap * overlap + length * (1.0 - column.moved)).sqrt();
                let (border, best) = (border / length, current[j] / curvatures[j]);
                let inside = useful && curvatures[j] > 0.0 && best < border;
                let size = if inside { best } else { border };
                if useful && size.is_finite() {
                    steps[(j, column.place)] = -size;
                    column.moved += size * (size * length - 2.0 * overlap);
                }
                column.previous = current[j];
                if !inside || squares[j] <= column.target {
                    column.target = f64::INFINITY;
                }
            }
            tall::add_product(x, &direction, steps.as_ref(), 1.0);
            let sizes = columns.iter().enumerate().map(|(j, column)| steps[(j, column.place)]);
            tall::mix_columns(&mut residual, repeat(1.0), &image, sizes);
        }
        Ok(())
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

    fn correct<'a>(
        &'a mut self,
        pencil: &'a Pencil<'a>,
        x: &'a mut [Panel],
        batch: Batch<'a>,
    ) -> Pending<'a> {
        Box::pin(self.run(pencil, x, batch))
    }
}
