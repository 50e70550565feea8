//! The search for skipped eigenvalues: conjugate gradients from fresh random vectors.
//!
//! Take K = A − σM and deflate the pairs that were found below σ, by a term of that rank that
//! shifts them up (Hotelling's deflation). If the result is positive definite, nothing else lies
//! below σ. If it is not, conjugate gradients cannot converge without meeting negative curvature:
//! until then its polynomial has positive roots, so the residual's part along a negative direction
//! never shrinks. This use of it as a test is our own.

use std::f64::consts::SQRT_2;
use std::iter::repeat;
use std::ops::Range;

use faer::Mat;

use super::cutoff::{Proof, Verdict};
use crate::api::error::Result;
use crate::api::solution::Check;
use crate::iterations::cg::{Cg, Step, System};
use crate::kernels::block::Block;
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
use crate::kernels::{dense, tall};
use crate::operator::Precondition;
use crate::operator::monitor::Monitor;
use crate::operator::{Pairs, Pencil, apply};

/// Entries uniform on (−1, 1) have a part below t along a given unit vector with probability at
/// most √2·t. Once all eight residuals are below this t, that is 2e-7 for all of them together.
const SMALL_RESIDUAL: f64 = 0.1;
/// A guard whose energy beside the others is below this would keep less than half of its digits.
const LOST: f64 = 1e-8;

/// A search for eigenvalues below `level` that are neither `deflated` nor in `pairs`.
pub(crate) struct Search<'a> {
    pub(crate) pencil: Pencil<'a>,
    pub(crate) deflated: &'a Pairs,
    /// Accurate below `level`. The ones above it can be rough; they only widen the gap.
    pub(crate) pairs: &'a Pairs,
    pub(crate) level: f64,
    /// The shift of the preconditioner, below the spectrum.
    pub(crate) shift: f64,
    pub(crate) max_steps: usize,
    pub(crate) monitor: &'a Monitor,
}

/// The matrix of the search, as conjugate gradients see it.
struct Deflated<'a> {
    search: &'a Search<'a>,
    preconditioner: &'a mut dyn Precondition,
    /// The residual at which a column has shown what it can.
    small: f64,
    guards: Guards,
    workspace: Block,
    /// Whether a step has been taken.
    begun: bool,
    failure: Option<Failure>,
}

/// The vectors above the level, as the search uses them.
struct Guards {
    /// H.
    image: Block,
    /// The pairs that have no part in it, and so must not be deflated either.
    left_out: Range<usize>,
}

enum Failure {
    Preconditioner,
    NegativeCurvature,
}

impl System for Deflated<'_> {
    async fn precondition(&mut self, cg: &mut Cg) -> Result<Vec<Option<f64>>> {
        let space = self.search.pencil.space;
        let squares = space.dots(&cg.residual, &cg.residual).await?;
        let done = |square: &f64| self.begun && square.sqrt() <= self.small;
        if squares.iter().all(done) {
            return Ok(Vec::new());
        }
        self.preconditioner.precondition(&cg.residual, &mut cg.preconditioned).await?;
        let products = space.dots(&cg.residual, &cg.preconditioned).await?;
        Ok(squares.iter().zip(products).map(|(square, rz)| (!done(square)).then_some(rz)).collect())
    }

    async fn multiply(&mut self, direction: &Block, image: &mut Block) -> Result<()> {
        self.search.multiply(direction, &self.guards, &mut self.workspace, image).await
    }

    async fn advance(&mut self, _: &Block, steps: &mut [Option<Step>]) -> Result<bool> {
        let steps = || steps.iter().flatten();
        if !steps().all(|step| step.product > 0.0 && step.curvature.is_finite()) {
            self.failure = Some(Failure::Preconditioner);
        } else if steps().any(|step| step.curvature <= 0.0) {
            self.failure = Some(Failure::NegativeCurvature);
        }
        self.begun = true;
        Ok(self.failure.is_none() && self.search.monitor.pulse().await)
    }
}

impl Search<'_> {
    pub(crate) async fn run(
        &self,
        preconditioner: &mut dyn Precondition,
        random: &mut Random,
    ) -> Result<Verdict> {
        self.run_columns(LANES, preconditioner, random).await
    }

    /// With `width` vectors, at most a panel. Fewer must each go further for the same certainty,
    /// which takes more steps but fewer products.
    pub(crate) async fn run_columns(
        &self,
        width: usize,
        preconditioner: &mut dyn Precondition,
        random: &mut Random,
    ) -> Result<Verdict> {
        let small = (SQRT_2 * SMALL_RESIDUAL).powf(LANES as f64 / width as f64) / SQRT_2;
        let space = self.pencil.space;
        let mut workspace = space.empty();
        let guards = self.guards(&mut workspace).await?;
        let mut system = Deflated {
            search: self,
            preconditioner,
            small,
            guards,
            workspace,
            begun: false,
            failure: None,
        };
        let mut cg = Cg::new(space.random(width, random)?)?;
        let converged = cg.run(&space, &mut system, self.max_steps).await?.converged;
        Ok(match system.failure {
            None if converged => {
                Verdict::Complete(Proof { check: Check::Search, level: self.level })
            }
            None => Verdict::Undecided(format!(
                "the search for a lower eigenvalue did not end in {} steps",
                self.max_steps
            )),
            Some(Failure::Preconditioner) => Verdict::Undecided(
                "the preconditioner of the search is not positive definite".into(),
            ),
            Some(Failure::NegativeCurvature) => Verdict::Missing(cg.direction),
        })
    }

    /// H = K·G·(GᵀKG)^(−1/2) for the vectors G above the level. K − H·Hᵀ is the Schur complement:
    /// zero on G, and with the same number of negative eigenvalues as K however rough G is.
    ///
    /// That needs GᵀKG to be definite. The values do not prove it: rounding can have raised one from
    /// below the level. So the first vectors are left out until it is.
    async fn guards(&self, workspace: &mut Block) -> Result<Guards> {
        let below = self.pairs.values.partition_point(|&value| value < self.level);
        let (tail, all) = (&self.pairs.vectors[below / LANES..], self.pairs.len());
        let mut image = self.pencil.space.empty();
        for x in tail.chunks(1).filter(|_| below < all) {
            let mut part = self.pencil.space.empty();
            self.pencil.residual(x, &[self.level; LANES], &mut part, workspace).await?;
            image.absorb(part)?;
        }
        let projected = self.pencil.space.gram(tail, &image).await?;
        for first in below..all {
            let (skip, count) = (first - below / LANES * LANES, all - first);
            let projected = projected.submatrix(skip, skip, count, count);
            // Scaled, because a rough vector's energy can dwarf that of one just above the level.
            let scale = |j: usize| projected[(j, j)].abs().max(f64::MIN_POSITIVE).sqrt();
            let scaled = Mat::from_fn(count, count, |i, j| projected[(i, j)] / scale(i) / scale(j));
            let (axes, _) = dense::svqb(scaled.as_ref(), LOST)?;
            if axes.ncols() == count {
                let factor = |i: usize, j: usize| {
                    i.checked_sub(skip).map_or(0.0, |i| axes[(i, j)] / scale(i))
                };
                tall::rotate(&mut image, Mat::from_fn(skip + count, count, factor).as_ref())?;
                return Ok(Guards { image, left_out: below..first });
            }
        }
        Ok(Guards { image: self.pencil.space.empty(), left_out: below..all })
    }

    /// `image = (K − H·Hᵀ + M·V·S·VᵀM)·x`, where V is every vector that is not left out, and S
    /// holds their deflation shifts.
    async fn multiply(
        &self,
        x: &Block,
        Guards { image: guards, left_out }: &Guards,
        workspace: &mut Block,
        image: &mut Block,
    ) -> Result<()> {
        let space = self.pencil.space;
        let weighted = space.weighted(x, workspace).await?;
        let sets = [self.deflated, self.pairs];
        let [deflated, found] = sets.map(|pairs| tall::gram(&pairs.vectors, weighted));
        let mut parts = [deflated, found, tall::gram(guards, x)];
        space.sum_matrices(&mut parts).await?;
        parts[1].subrows_mut(left_out.start, left_out.len()).fill(0.0);

        let deflate = |image: &mut Block| {
            for (pairs, part) in sets.into_iter().zip(&parts) {
                // This deflation shift makes the matrix agree with A − shift·M on the pairs.
                let shift = |i: usize| {
                    (self.level - self.shift).max(1.001 * (self.level - pairs.values[i]).abs())
                };
                let shifted = Mat::from_fn(part.nrows(), x.cols(), |i, j| shift(i) * part[(i, j)]);
                tall::add_product(image, &pairs.vectors, shifted.as_ref(), 1.0);
            }
        };
        if let Some(mass) = space.mass {
            tall::mix_columns(workspace, repeat(0.0), x, repeat(-self.level));
            deflate(workspace);
            apply(mass, workspace, image).await?;
            apply(self.pencil.a, x, workspace).await?;
            tall::mix_columns(image, repeat(1.0), workspace, repeat(1.0));
        } else {
            self.pencil.residual(x, &[self.level; LANES], image, workspace).await?;
            deflate(image);
        }
        tall::add_product(image, guards, parts[2].as_ref(), -1.0);
        Ok(())
    }
}
