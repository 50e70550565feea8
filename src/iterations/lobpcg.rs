//! LOBPCG, the locally optimal block preconditioned conjugate gradient method (Knyazev 2001): Rayleigh-
//! Ritz on the Ritz vectors X, their last directions P and their preconditioned residuals W.
//!
//! - P is chosen orthonormal, and orthogonal to X, in the coordinates of the basis (Hetmaniuk and
//!   Lehoucq 2006; Duersch, Shao, Yang and Gu 2018), so it stays independent as X converges.
//! - The projected pencil is reversed: M·y = μ·K·y, for K = A − σM. The wanted μ are then the largest,
//!   and directions that are stiff or have no mass do not swamp them in rounding.
//! - No image of the basis is kept. So the memory is three blocks, and the residuals are true ones.

use std::ops::Range;

use faer::Mat;
use nalgebra::DMatrix;

use super::rayleigh_ritz::rayleigh_ritz;
use super::subspace_iteration::{BATCH, SubspaceIteration, Sweep, is_done};
use crate::api::error::Result;
use crate::convergence::Residual;
use crate::kernels::block::{Block, Panel};
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
use crate::kernels::sparse::GROUP;
use crate::kernels::{dense, tall};
use crate::operator::{Pairs, Pencil, Precondition};

/// A direction whose square falls to this beside the others is dropped. The rest keep half of the digits.
const LOST: f64 = 1e-8;
/// The projections on P follow from the last ones, until their error may have grown to this.
const MOST_ERROR: f64 = 0.01 * LOST;
/// Each time that K is not definite on the basis, σ goes this many times as far below the values.
const LOWER: f64 = 8.0;
/// So many span the range of a double's digits.
const MAX_SHIFTS: usize = 18;

/// The iteration on a block of whole panels. While it runs, the vectors of its pairs are X and then P.
pub(crate) struct Lobpcg<'a> {
    settings: SubspaceIteration<'a>,
    projection: Projection<'a>,
    /// A bound on the error in the projections on P.
    error: f64,
    /// Those of X, and how they stand.
    residuals: Block,
    measures: Vec<Residual>,
}

impl<'a> Lobpcg<'a> {
    /// Turns the vectors in `pairs`, whose values are not read, into Ritz pairs.
    pub(crate) async fn new(
        settings: SubspaceIteration<'a>,
        pairs: &mut Pairs,
        random: &mut Random,
    ) -> Result<Self> {
        let (pencil, residuals) = (settings.pencil, settings.pencil.space.empty());
        rayleigh_ritz(&pencil, settings.deflated, pairs, 0, random).await?;
        let projection = Projection::new(pencil, pairs.len());
        Ok(Self { settings, projection, error: 0.0, residuals, measures: Vec::new() })
    }

    /// How the wanted pairs stand. It comes before each step.
    pub(crate) async fn measure(&mut self, pairs: &mut Pairs) -> Result<Sweep> {
        let SubspaceIteration { pencil, convergence, deflated, wanted, .. } = self.settings;
        let (panels, basis) = (pairs.len() / LANES, &mut pairs.vectors);
        if self.error > MOST_ERROR {
            pencil.space.deflate(basis, deflated, &mut self.residuals).await?;
            self.projection.extend(basis, panels).await?;
            self.error = 0.0;
        }
        (self.residuals, self.measures) = (pencil.space.empty(), Vec::new());
        for at in batches(0..panels) {
            let values = &pairs.values[at.start * LANES..at.end * LANES];
            self.projection.set(basis, at.clone(), values).await?;
            let ([residual, weighted], x) = (&mut self.projection.images, &basis[at]);
            let weighted = if pencil.space.mass.is_some() { weighted } else { x };
            self.measures
                .extend(convergence.measure(&pencil.space, values, [x, residual, weighted]).await?);
            self.residuals.absorb(residual.split_off(0))?;
        }
        let mut sweep = Sweep::default();
        sweep.count(&self.measures[..wanted]);
        Ok(sweep)
    }

    /// One step, with a `preconditioner` near (A − shift·M)⁻¹. If the basis is lost to rounding, it
    /// keeps only X and returns false.
    pub(crate) async fn step(
        &mut self,
        pairs: &mut Pairs,
        shift: f64,
        preconditioner: &mut dyn Precondition,
    ) -> Result<bool> {
        let (SubspaceIteration { pencil, deflated, .. }, width) = (&self.settings, pairs.len());
        // Soft locking: the leading panels that have converged get no new directions.
        let first = self.measures.iter().position(|measure| !is_done(measure)).unwrap_or(0);
        let (first, basis) = (first - first % LANES, &mut pairs.vectors);
        let (known, mut residuals) = (basis.len(), self.residuals.split_off(first / LANES));
        self.residuals.resize(0)?;
        let sizes = self.measures[first..].iter().map(|measure| measure.residual);
        let scales = sizes.map(|size| if size.is_normal() { size.recip() } else { 0.0 });
        tall::scale_columns(&mut residuals, scales);
        while !residuals.is_empty() {
            let rest = residuals.split_off(BATCH.min(residuals.len()));
            let mut directions = pencil.space.empty();
            directions.reshape(residuals.cols())?;
            preconditioner.precondition(&residuals, &mut directions).await?;
            pencil.space.deflate(&mut directions, deflated, &mut residuals).await?;
            basis.absorb(directions)?;
            residuals = rest;
        }
        self.projection.move_shift(shift);
        self.projection.extend(basis, known).await?;

        let Some((values, rotation)) = self.projection.solve(&pairs.values, first)? else {
            return pairs.truncate(width).map(|()| false);
        };
        let directions = rotation.subcols(width, rotation.ncols() - width);
        let old = directions.subrows(width, known * LANES - width);
        let squares = dense::eigen(dense::multiply(old.transpose(), old).as_ref())?.0;
        let carried = squares.last().copied().unwrap_or(0.0);
        self.error = self.error * carried + f64::EPSILON * self.projection.amplification;
        tall::rotate(basis, rotation.as_ref())?;
        pairs.values = values;
        Ok(true)
    }
}

fn batches(panels: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    panels.clone().step_by(GROUP).map(move |first| first..panels.end.min(first + GROUP))
}

/// SᵀK·S and SᵀM·S for the basis S = [X P W].
struct Projection<'a> {
    pencil: Pencil<'a>,
    /// σ.
    shift: f64,
    stiffness: Mat<f64>,
    mass: Mat<f64>,
    /// The columns of the basis that they cover.
    size: usize,
    /// The factor by which the last P magnified their rounding errors.
    amplification: f64,
    /// The residuals of the last batch, and M times it.
    images: [Block; 2],
}

impl<'a> Projection<'a> {
    fn new(pencil: Pencil<'a>, width: usize) -> Self {
        let [stiffness, mass] = [(); 2].map(|()| Mat::zeros(3 * width, 3 * width));
        let images = [(); 2].map(|()| pencil.space.empty());
        Self { pencil, shift: 0.0, stiffness, mass, size: 0, amplification: 1.0, images }
    }

    fn move_shift(&mut self, shift: f64) {
        self.stiffness += (self.shift - shift) * &self.mass;
        self.shift = shift;
    }

    /// Sets the rows and columns of the panels `at`, from their residuals at these `values`.
    async fn set(&mut self, basis: &[Panel], at: Range<usize>, values: &[f64]) -> Result<()> {
        let [residual, workspace] = &mut self.images;
        let weighted =
            self.pencil.residual(&basis[at.clone()], values, residual, workspace).await?;
        let mut grams = [tall::gram(basis, residual), tall::gram(basis, weighted)];
        self.pencil.space.sum_matrices(&mut grams).await?;
        self.size = basis.len() * LANES;
        for (c, j) in (at.start * LANES..at.end * LANES).enumerate() {
            for i in 0..self.size {
                let mass = grams[1][(i, c)];
                let stiffness = grams[0][(i, c)] + (values[c] - self.shift) * mass;
                (self.stiffness[(i, j)], self.stiffness[(j, i)]) = (stiffness, stiffness);
                (self.mass[(i, j)], self.mass[(j, i)]) = (mass, mass);
            }
        }
        Ok(())
    }

    /// Sets those of the panels from `first` on.
    async fn extend(&mut self, basis: &[Panel], first: usize) -> Result<()> {
        for at in batches(first..basis.len()) {
            self.set(&basis[..at.end], at, &[self.shift; GROUP * LANES]).await?;
        }
        Ok(())
    }

    /// The Ritz values that follow `values`, and the coordinates of the next [X P], with directions for
    /// the columns from `first` on. It keeps the projections on that P.
    fn solve(&mut self, values: &[f64], first: usize) -> Result<Option<(Vec<f64>, Mat<f64>)>> {
        let (width, size) = (values.len(), self.size);
        let Some(whitening) = self.whiten(values)? else { return Ok(None) };
        let (mass, rank) = (self.mass.submatrix(0, 0, size, size), whitening.ncols());
        let projected = dense::multiply(
            whitening.transpose(),
            dense::multiply(mass, whitening.as_ref()).as_ref(),
        );
        let (mut inverses, vectors) = dense::eigen(projected.as_ref())?;
        inverses.reverse();
        let vectors = vectors.reverse_cols();
        if inverses[width - 1] <= 0.0 {
            return Ok(None);
        }

        // P spans what the old X has outside the new one.
        let (rest, count) = (rank - width, (width - first).min((rank - width) / LANES * LANES));
        let old = DMatrix::from_fn(rest, count, |i, j| vectors[(first + j, width + i)]);
        let q = if count > 0 { old.qr().q() } else { old };
        let choice = Mat::from_fn(rank, width + count, |i, j| match (i < width, j < width) {
            (true, true) if i == j => inverses[j].sqrt().recip(),
            (false, false) => q[(i - width, j - width)],
            _ => 0.0,
        });
        let rotation =
            dense::multiply(whitening.as_ref(), dense::multiply(vectors, choice.as_ref()).as_ref());
        let share = |i: usize| {
            self.stiffness[(i, i)] * rotation.row(i).subcols(width, count).squared_norm_l2()
        };
        self.amplification = (0..size).map(share).sum();
        for (i, j) in (0..count).flat_map(|i| (0..count).map(move |j| (i, j))) {
            let mass = (0..rest).map(|r| q[(r, i)] * inverses[width + r] * q[(r, j)]).sum();
            self.mass[(width + i, width + j)] = mass;
            self.stiffness[(width + i, width + j)] = f64::from(i == j);
        }
        Ok(Some((
            inverses[..width].iter().map(|inverse| self.shift + inverse.recip()).collect(),
            rotation,
        )))
    }

    /// C with CᵀK·C = I, at a shift for which there is one.
    fn whiten(&mut self, values: &[f64]) -> Result<Option<Mat<f64>>> {
        for _ in 0..MAX_SHIFTS {
            let stiffness = self.stiffness.submatrix(0, 0, self.size, self.size);
            if !stiffness.is_all_finite() {
                break;
            }
            if let Some(whitening) = whitening(stiffness, values.len())? {
                return Ok(Some(whitening));
            }
            self.move_shift(values[0] - LOWER * (values[0] - self.shift));
        }
        Ok(None)
    }
}

/// Its first `width` columns span X, by Cholesky. The others span what is independent of the rest, by
/// SVQB. `None` if the Gram matrix is indefinite.
fn whitening(gram: faer::MatRef<'_, f64>, width: usize) -> Result<Option<Mat<f64>>> {
    let (size, rest) = (gram.nrows(), gram.nrows() - width);
    let Some(root) = dense::inverse_cholesky(gram.submatrix(0, 0, width, width))? else {
        return Ok(None);
    };
    let along = dense::multiply(root.transpose(), gram.submatrix(0, width, width, rest));
    let along = dense::multiply(root.as_ref(), along.as_ref());
    let outside = Mat::from_fn(size, rest, |i, j| {
        let square = gram[(width + j, width + j)].abs();
        let entry = if i < width { -along[(i, j)] } else { f64::from(i == width + j) };
        if square.is_normal() { entry / square.sqrt() } else { 0.0 }
    });
    let schur =
        dense::multiply(outside.transpose(), dense::multiply(gram, outside.as_ref()).as_ref());
    let (axes, least) = dense::svqb(schur.as_ref(), LOST)?;
    let axes = dense::multiply(outside.as_ref(), axes.as_ref());
    Ok((least > -LOST).then(|| {
        Mat::from_fn(size, width + axes.ncols(), |i, j| match j.checked_sub(width) {
            Some(j) => axes[(i, j)],
            None if i < width => root[(i, j)],
            None => 0.0,
        })
    }))
}
