//! Block Lanczos in the M inner product, with deflation and thick restart (Grimes, Lewis and Simon
//! 1994; Wu and Simon 2000). It finds the eigenpairs of an operator that a [`SelectionRule`] picks.
//!
//! These are the paper's Algorithms 1 to 3 on blocks, and its Algorithm 4 runs on them. Thick
//! restart keeps the same subspace as its implicit shifts, and is stable.

mod partial_reorthogonalisation;
mod selection_rule;

use faer::Mat;

use crate::api::error::Result;
use crate::kernels::block::{Block, Panel, cols};
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
use crate::kernels::{dense, tall};
use crate::operator::Space;
use crate::operator::Transform;
use crate::operator::monitor::Monitor;
use partial_reorthogonalisation::OrthogonalityLoss;
pub(crate) use selection_rule::SelectionRule;

/// Coordinates of a Ritz vector below this do not matter to its orthogonality.
const NEGLIGIBLE: f64 = 2e-13;

/// The settings of one run.
pub(crate) struct BlockLanczos<'a> {
    pub(crate) transform: &'a dyn Transform,
    pub(crate) space: Space<'a>,
    /// Orthonormal eigenvectors to stay orthogonal to.
    pub(crate) deflated: &'a [&'a [Panel]],
    pub(crate) selection: &'a dyn SelectionRule,
    /// The columns at which to restart. It gives way if the selection rule comes to need more.
    pub(crate) max_basis: usize,
    pub(crate) max_steps: usize,
    /// Ritz pairs to return beyond the wanted ones.
    pub(crate) guards: usize,
    /// Return OP·x/θ for each Ritz vector x. It costs no product, and for an inverse it removes
    /// the rough part of the error. The vectors are then orthonormal to (residual/θ)² only.
    pub(crate) purify: bool,
    pub(crate) monitor: &'a Monitor,
}

/// Ritz pairs of the transform, the most wanted first.
pub(crate) struct RitzPairs {
    pub(crate) values: Vec<f64>,
    pub(crate) vectors: Block,
    /// ‖OP·x − θ·x‖_M for each, from the recurrence.
    pub(crate) estimates: Vec<f64>,
    /// The least wanted of all the Ritz values, returned or not.
    pub(crate) last: f64,
    /// Whether the selection rule was met.
    pub(crate) converged: bool,
}

/// OP·V = V·T + next·coupling, with T and the coupling's transpose side by side in `projected`.
struct Krylov {
    basis: Block,
    next: Block,
    projected: Mat<f64>,
    loss: OrthogonalityLoss,
}

/// The eigenpairs of T, the most wanted first.
struct Ritz {
    values: Vec<f64>,
    /// What T has beyond them.
    offset: f64,
    coordinates: Mat<f64>,
    /// Column `j` is the residual of pair `j` in the coordinates of `next`.
    residuals: Mat<f64>,
    wanted: usize,
    converged: usize,
}

impl BlockLanczos<'_> {
    /// Runs from the block `start`, whose width is that of every step.
    pub(crate) async fn run(&self, start: Block, random: &mut Random) -> Result<RitzPairs> {
        let mut workspace = self.space.empty();
        let mut krylov = self.begin(start, &mut workspace, random).await?;
        let width = krylov.next.cols();
        let mut look_at = self.selection.first_look(width);
        let (mut limit, mut converged, mut steps) = (self.max_basis, 0, 0);
        loop {
            self.step(&mut krylov, &mut workspace, random).await?;
            steps += 1;
            let size = krylov.basis.cols();
            let go_on = self.monitor.advance(1, converged).await && steps < self.max_steps;
            let (last, full) = (!go_on || krylov.next.is_empty(), size + width > limit);
            if !(last || full || size >= look_at) {
                continue;
            }
            let ritz = self.ritz(&krylov)?;
            converged = ritz.converged;
            if last || converged == ritz.wanted || self.selection.misplaced(&ritz.values) {
                drop(workspace);
                return self.extract(krylov, ritz);
            }
            limit = limit.max(ritz.wanted + ritz.wanted / 4 + 3 * width);
            if size + width > limit {
                // A third of the spare Ritz vectors stay: they stand in for the gap.
                let keep = ritz.wanted + (size - ritz.wanted) / 3;
                if krylov.loss.is_pending() {
                    self.reorthogonalize(&mut krylov, &mut workspace, random).await?;
                }
                krylov.restart(
                    &ritz,
                    if width >= LANES { keep.next_multiple_of(LANES) } else { keep },
                )?;
            }
            // A look costs size³, so a narrow block must not take one at every step.
            look_at = krylov.basis.cols()
                + self.selection.next_look(ritz.wanted - converged).max(size / 40);
        }
    }

    /// A Gauss rule for the transform's spectrum, from all the steps that are allowed on a random
    /// `start`: each Ritz value, in rank, with the share of the eigenvalues that it stands for.
    pub(crate) async fn density(&self, start: Block, random: &mut Random) -> Result<Vec<[f64; 2]>> {
        let mut workspace = self.space.empty();
        let mut krylov = self.begin(start, &mut workspace, random).await?;
        let width = krylov.next.cols();
        for _ in 0..self.max_steps {
            self.step(&mut krylov, &mut workspace, random).await?;
            if !self.monitor.advance(1, 0).await || krylov.next.is_empty() {
                break;
            }
        }
        let Ritz { values, coordinates, .. } = self.ritz(&krylov)?;
        let share =
            |j: usize| coordinates.col(j).subrows(0, width).squared_norm_l2() / width as f64;
        Ok((0..values.len()).map(|j| [values[j], share(j)]).collect())
    }

    async fn begin(
        &self,
        mut next: Block,
        workspace: &mut Block,
        random: &mut Random,
    ) -> Result<Krylov> {
        self.space.orthonormalize(&mut next, self.deflated, workspace, random).await?;
        Ok(Krylov {
            basis: self.space.empty(),
            next,
            projected: Mat::new(),
            loss: OrthogonalityLoss::default(),
        })
    }

    /// Algorithm 3: moves `next` into the basis and finds its successor.
    async fn step(
        &self,
        krylov: &mut Krylov,
        workspace: &mut Block,
        random: &mut Random,
    ) -> Result<()> {
        let Krylov { basis, next, projected, loss } = krylov;
        let (old, width) = (basis.cols(), next.cols());
        let (size, image) = (old + width, &mut self.space.empty());
        image.reshape(width)?;
        let weighted = self.space.weighted(next, workspace).await?;
        self.transform.apply(next, weighted, image).await?;
        let diagonal = self.space.gram(weighted, image).await?;
        basis.absorb(next.split_off(0))?;

        // The recurrence takes out the large parts first, so one full pass is enough after it.
        projected.resize_with(size + width, size + width, |_, _| 0.0);
        projected.submatrix_mut(old, old, width, width).copy_from(&diagonal);
        tall::add_product(image, basis, projected.submatrix(0, old, size, width), -1.0);
        let whole_panels = old.is_multiple_of(LANES) && width.is_multiple_of(LANES);
        let taken = size + self.deflated.iter().map(|deflated| cols(deflated)).sum::<usize>();
        let may_drift = self.selection.bears_shortcuts()
            && whole_panels
            && 2 * (taken + width) < self.space.dimension;
        loss.follow(old / LANES);
        let from = if loss.is_pending() || (may_drift && loss.may_begin()) { old } else { 0 };
        let mut against = self.with_known(&basis[from / LANES..]);
        against.extend((from > 0).then(|| &basis[..loss.head]));
        let mut found = self.space.orthonormalize(image, &against, workspace, random).await?;
        if self.selection.bears_shortcuts() {
            loss.record(&diagonal, &found, from > 0, |size| self.selection.tolerance(size))?;
        }
        if found.along[0].subrows(0, old - from).norm_max() < self.selection.noise() {
            found.along[0].subrows_mut(0, old - from).fill(0.0);
        }
        let mut column = projected.submatrix_mut(from, old, size - from, width);
        column += &found.along[0];
        projected.submatrix_mut(old, size, width, image.cols()).copy_from(found.upper.transpose());
        std::mem::swap(next, image);
        if loss.is_pending() && (loss.is_excessive() || !may_drift) {
            self.reorthogonalize(krylov, workspace, random).await?;
        }
        Ok(())
    }

    fn with_known<'b>(&'b self, panels: &'b [Panel]) -> Vec<&'b [Panel]> {
        [panels].into_iter().chain(self.deflated.iter().copied()).collect()
    }

    /// Makes the last block and `next` orthogonal to the basis beyond its head, in one pass.
    /// What it takes from them is rounding error, and does not belong in T.
    async fn reorthogonalize(
        &self,
        krylov: &mut Krylov,
        workspace: &mut Block,
        random: &mut Random,
    ) -> Result<()> {
        let Krylov { basis, next, projected, loss } = krylov;
        let (size, width, panels) = (basis.cols(), next.cols(), next.len());
        let mut both = basis.split_off(basis.len() - panels);
        both.absorb(next.split_off(0))?;
        let tail = &basis[loss.head.min(basis.len())..];
        let parts = self.space.gram(tail, self.space.weighted(&both, workspace).await?).await?;
        workspace.resize(workspace.cols().min(width))?;
        tall::add_product(&mut both, tail, parts.as_ref(), -1.0);
        *next = both.split_off(panels);
        basis.absorb(both)?;
        if !loss.clear(parts.subcols(0, width), parts.subcols(width, width)) {
            let found =
                self.space.orthonormalize(next, &self.with_known(basis), workspace, random).await?;
            let mut coupling = projected.submatrix_mut(size - width, size, width, width);
            let renewed = dense::multiply(coupling.as_ref(), found.upper.transpose());
            coupling.copy_from(renewed);
        }
        Ok(())
    }

    fn ritz(&self, krylov: &Krylov) -> Result<Ritz> {
        let size = krylov.basis.cols();
        let (mut values, vectors) = dense::eigen(krylov.projected.submatrix(0, 0, size, size))?;
        let offset = self.transform.offset();
        values.iter_mut().for_each(|value| *value -= offset);
        let order = self.selection.rank(&values);
        let values: Vec<f64> = order.iter().map(|&j| values[j]).collect();
        let mut coordinates = Mat::from_fn(size, size, |i, j| vectors[(i, order[j])]);
        let coupling = krylov.projected.submatrix(0, size, size, krylov.next.cols());
        let residuals = dense::multiply(coupling.transpose(), coordinates.as_ref());
        let wanted = self.selection.wanted(&values);
        let passes = |&j: &usize| residuals.col(j).norm_l2() <= self.selection.tolerance(values[j]);
        let converged = (0..wanted.min(size)).filter(passes).count();
        // Pairs that converged early have next to nothing in later blocks, and rotations skip zeros.
        let least =
            values.iter().take(wanted).fold(f64::INFINITY, |least, value| value.abs().min(least));
        let thinned = if self.selection.bears_shortcuts() { wanted } else { 0 };
        for (j, &value) in values.iter().enumerate().take(thinned) {
            let harmless =
                NEGLIGIBLE.min(1e-3 * self.selection.tolerance(value) * least / value.powi(2));
            let column = coordinates.col_as_slice_mut(j).iter_mut();
            column.filter(|c| c.abs() < harmless).for_each(|c| *c = 0.0);
        }
        Ok(Ritz { values, offset, coordinates, residuals, wanted, converged })
    }

    fn extract(&self, krylov: Krylov, mut ritz: Ritz) -> Result<RitzPairs> {
        let Krylov { mut basis, next, .. } = krylov;
        let size = basis.cols();
        let count = size.min(ritz.wanted + self.guards);
        let estimates: Vec<f64> = (0..count).map(|j| ritz.residuals.col(j).norm_l2()).collect();
        if self.purify {
            basis.absorb(next)?;
        }
        let applied = |j: usize| ritz.values[j] + ritz.offset;
        let passes = |j: usize| j < ritz.wanted && estimates[j] < applied(j).abs();
        let combination = Mat::from_fn(basis.cols(), count, |i, j| match i.checked_sub(size) {
            None => ritz.coordinates[(i, j)],
            Some(i) if passes(j) => ritz.residuals[(i, j)] / applied(j),
            Some(_) => 0.0,
        });
        tall::rotate(&mut basis, combination.as_ref())?;
        let last = ritz.values.last().copied().unwrap_or(0.0);
        ritz.values.truncate(count);
        Ok(RitzPairs {
            last,
            values: ritz.values,
            vectors: basis,
            estimates,
            converged: ritz.converged == ritz.wanted,
        })
    }
}

impl Krylov {
    /// Algorithm 2: shrinks the basis to its first `keep` Ritz vectors.
    fn restart(&mut self, ritz: &Ritz, keep: usize) -> Result<()> {
        tall::rotate(&mut self.basis, ritz.coordinates.subcols(0, keep))?;
        self.loss.restart();
        let order = keep + self.next.cols();
        self.projected = Mat::from_fn(order, order, |i, j| match j.checked_sub(keep) {
            None if i == j => ritz.values[j] + ritz.offset,
            Some(j) if i < keep => ritz.residuals[(j, i)],
            _ => 0.0,
        });
        Ok(())
    }
}
