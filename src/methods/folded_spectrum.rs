//! The pairs nearest to a target τ from products alone, by the folded spectrum method (Wang and
//! Zunger 1994): they are the lowest of S², where S = M⁻¹(A − τM).
//!
//! [Filtered Lanczos](super::filtered_lanczos) on S² is a polynomial filter with its peak at τ.
//! Rayleigh-Ritz on A then parts the eigenvalues on the two sides, which S² cannot tell apart.

use std::sync::Arc;

use super::filtered_lanczos::Filtered;
use super::interior::extraction::extract;
use super::job::{Eigensolver, Job, Stopped};
use crate::api::error::Result;
use crate::convergence::{ConvergenceTest, RowSizes};
use crate::iterations::shifted_solve::ShiftedSolve;
use crate::kernels::block::{Block, Panel};
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
use crate::operator::channel::{Columns, unpack};
use crate::operator::diagonal::Diagonal;
use crate::operator::{Operator, Pairs, Pencil, Pending, Precondition, Space, Weighted};
use crate::verify::{Cutoff, Proof, Target, Verdict};

/// Folding divides the residual by the distance from τ, so Lanczos runs to this share of the usual
/// floor, whatever the tolerance.
const FLOOR_SHARE: f64 = 1.0 / 16.0;
/// Eigenvalues of S² that are closer than this many of those floors cannot be told apart.
const RESOLUTION: f64 = 64.0;

/// S², and the test for its pairs.
pub(crate) struct Square<'a> {
    pencil: Pencil<'a>,
    target: f64,
    masses: &'a [f64],
    convergence: ConvergenceTest,
}

impl<'a> Square<'a> {
    pub(crate) async fn new(job: Job<'a>, target: f64) -> Result<Self> {
        let RowSizes { mass, norms, .. } = job.convergence.sizes();
        let width = FLOOR_SHARE * (job.convergence.width() + target.abs()).powi(2);
        let rows = [mass.iter().map(|mass| width * mass).collect(), mass.clone()];
        let sizes = RowSizes::new(rows, [width * norms[1], norms[1]], &job.pencil.space).await?;
        let convergence = ConvergenceTest::new(0.0, &Arc::new(sizes), 1);
        Ok(Self { pencil: job.pencil, target, masses: mass, convergence })
    }

    /// `y = S·x` for one panel.
    async fn once(&self, x: &[Panel], y: &mut Block) -> Result<()> {
        let (space, mut workspace) = (self.pencil.space, self.pencil.space.empty());
        self.pencil.residual(x, &[self.target; LANES], y, &mut workspace).await?;
        if let Some(mass) = space.mass {
            let mut jacobi = Diagonal(self.masses.iter().map(|mass| mass.recip()).collect());
            let pencil = Pencil { a: mass, space: Space { mass: None, ..space } };
            ShiftedSolve::new(pencil, 0.0, &mut jacobi, f64::EPSILON)
                .precondition(y, &mut workspace)
                .await?;
            std::mem::swap(y, &mut workspace);
        }
        Ok(())
    }

    fn fold(&self, value: f64) -> f64 {
        (value - self.target).powi(2)
    }
}

impl Operator for Square<'_> {
    fn apply<'a>(&'a self, x: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a> {
        Box::pin(async move {
            let (mut once, mut twice) = (self.pencil.space.empty(), self.pencil.space.empty());
            for (x, y) in x.chunks(1).zip(y) {
                self.once(x, &mut once).await?;
                self.once(&once, &mut twice).await?;
                y.copy_from(&twice[0]);
            }
            Ok(())
        })
    }
}

impl Columns for Square<'_> {
    fn multiply<'a>(
        &'a self,
        cols: usize,
        x: &'a mut Vec<f64>,
        y: &'a mut Vec<f64>,
    ) -> Pending<'a> {
        Box::pin(async move {
            let rows = self.pencil.space.rows;
            let (x, mut image) =
                (Block::from_fn(rows, cols, |i, j| x[j * rows + i])?, Block::zeros(rows, cols)?);
            self.apply(&x, &mut image).await?;
            unpack(&image, y)
        })
    }
}

pub(crate) struct FoldedSpectrum<'a> {
    square: &'a Square<'a>,
    /// M·S².
    weighted: Weighted<'a>,
    /// The deflated pairs, as pairs of S².
    deflated: Pairs,
    lanczos: Filtered<'a>,
}

impl<'a> FoldedSpectrum<'a> {
    pub(crate) fn new(job: Job<'_>, square: &'a Square<'a>) -> Result<Self> {
        let deflated = job.deflated.mapped(job.deflated.len(), |value| square.fold(value))?;
        let weighted = Weighted { operator: square, space: square.pencil.space };
        Ok(Self { square, weighted, deflated, lanczos: Filtered::new(square) })
    }

    /// The job on S², and the method for it.
    fn folded<'b>(&'b mut self, job: Job<'b>) -> (Job<'b>, &'b mut Filtered<'a>) {
        let (pencil, convergence) =
            (Pencil { a: &self.weighted, ..job.pencil }, &self.square.convergence);
        let job =
            Job { pencil, convergence, deflated: &self.deflated, target: Target::Lowest, ..job };
        (job, &mut self.lanczos)
    }

    /// Turns pairs of S² into pairs of the pencil. A vector that mixes τ − δ with τ + δ spans both
    /// together with its image under S.
    async fn unfold(&self, job: Job<'_>, pairs: &mut Pairs, random: &mut Random) -> Result<()> {
        // The guards are too rough to mix with the others. They keep their distances.
        let (space, count) = (job.pencil.space, job.wanted.min(pairs.len()));
        let mut guards =
            pairs.mapped(pairs.len(), |value| self.square.target + value.max(0.0).sqrt())?;
        guards.select(&(count..pairs.len()).collect::<Vec<_>>())?;
        pairs.truncate(count)?;
        let measures = extract(job, pairs, random).await?;
        let room = job.available() - count;
        let mixed: Vec<usize> = (0..count).filter(|&j| !measures[j].passes()).take(room).collect();
        if mixed.is_empty() {
            pairs.values.extend(guards.values);
            return pairs.vectors.absorb(guards.vectors);
        }
        for columns in mixed.chunks(LANES) {
            let x =
                Block::from_fn(space.rows, columns.len(), |i, j| pairs.vectors.get(i, columns[j]))?;
            let mut image = space.empty();
            self.square.once(&x, &mut image).await?;
            space.orthonormalize(&mut image, &[&pairs.vectors], &mut space.empty(), random).await?;
            pairs.vectors.absorb(image)?;
        }
        extract(job, pairs, random).await.map(drop)
    }
}

impl Eigensolver for FoldedSpectrum<'_> {
    fn start<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a mut Pairs,
        random: &'a mut Random,
    ) -> Pending<'a, Stopped> {
        Box::pin(async move {
            let (folded, lanczos) = self.folded(job);
            let stopped = lanczos.start(folded, pairs, random).await?;
            self.unfold(job, pairs, random).await.map(|()| stopped)
        })
    }

    fn check<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a Pairs,
        cutoff: Cutoff,
        random: &'a mut Random,
    ) -> Pending<'a, Verdict> {
        Box::pin(async move {
            let (square, last) = (self.square, cutoff.last.powi(2));
            let uncertainty = RESOLUTION * square.convergence.accuracy(last);
            let margin = uncertainty.max(cutoff.margin * (2.0 * cutoff.last + cutoff.margin));
            let next = cutoff.next.map(|next| next * next);
            let cutoff = Cutoff { target: Target::Lowest, last, margin, next, ..cutoff };
            let pairs = pairs.mapped(pairs.len(), |value| square.fold(value))?;
            let (folded, lanczos) = self.folded(job);
            Ok(match lanczos.check(folded, &pairs, cutoff, random).await? {
                Verdict::Complete(proof) => {
                    Verdict::Complete(Proof { level: proof.level.max(0.0).sqrt(), ..proof })
                }
                other => other,
            })
        })
    }

    fn resume<'a>(
        &'a mut self,
        job: Job<'a>,
        pairs: &'a mut Pairs,
        start: Block,
        random: &'a mut Random,
    ) -> Pending<'a, Stopped> {
        Box::pin(async move {
            pairs.values.iter_mut().for_each(|value| *value = self.square.fold(*value));
            let (folded, lanczos) = self.folded(job);
            let stopped = lanczos.resume(folded, pairs, start, random).await?;
            self.unfold(job, pairs, random).await.map(|()| stopped)
        })
    }
}
