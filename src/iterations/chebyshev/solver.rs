//! The Chebyshev [`recurrence`](super::recurrence) on B·(A − θ_j·M), with a θ_j and an interval for
//! each column j, in either precision.

use std::ops::Range;

use super::outliers::Outliers;
use super::recurrence::Interval;
use crate::api::error::Result;
use crate::kernels::block::{Panel, cols};
use crate::kernels::precision;
use crate::kernels::simd::{LANES, Lanes};
use crate::operator::{Pending, Precondition};

/// One step, with a coefficient for each lane:
/// `next ← current + carry·(current − next) + gain·B·(rhs − (A − (σ + offset)·M)·current)`.
pub(crate) struct Step<'a, L> {
    pub(crate) rhs: &'a [L],
    /// `None` stands for zero.
    pub(crate) current: Option<&'a [L]>,
    pub(crate) next: &'a mut [L],
    /// Whether `next` holds the iterate before `current`. If not, that iterate is zero.
    pub(crate) has_previous: bool,
    pub(crate) offset: L,
    pub(crate) carry: L,
    pub(crate) gain: L,
    /// How many of the block's modes can grow. Deflation need hold only for those.
    pub(crate) growing: usize,
}

/// What B is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// B = M = I, so the polynomial keeps every eigenvector.
    Identity,
    Diagonal,
    /// Near (A − σM)⁻¹.
    Multilevel,
}

/// A pencil and a positive definite B. They are one object so that a step can fuse their products.
pub(crate) trait PreconditionedPencil: Send + Sync {
    type Line: Lanes;
    /// What a step writes to.
    type Workspace: Send;

    /// The rows held here.
    fn rows(&self) -> usize;

    fn kind(&self) -> Kind;

    /// The largest xᵀM·B·M·x that the diagonal part of B gives a unit vector with one entry.
    fn local_response(&self) -> f64;

    /// The size of an ordinary row of A, in units of the eigenvalues.
    fn scale(&self) -> f64;

    /// Sets σ for a block whose values end at about σ + `width`, and undoes [`Self::deflate`].
    fn set_shift(&mut self, shift: f64, width: f64) -> Result<()>;

    /// Makes B as small as it cheaply can on the span of X, as if `shift`·MXXᵀM were added to A.
    /// An empty X undoes that.
    fn deflate(&mut self, x: &[Panel], shift: f64, workspace: &mut Self::Workspace) -> Result<()>;

    /// How many of a block's `batches` are best corrected at once, a thread for each.
    fn workers(&self, batches: usize) -> usize;

    /// For steps on so many threads.
    fn workspace(&self, threads: usize) -> Result<Self::Workspace>;

    fn step(&self, step: Step<'_, Self::Line>, workspace: &mut Self::Workspace) -> Result<()>;
}

/// The polynomial of each column of a batch.
pub(super) struct Polynomials {
    /// θ_j − σ, and the interval.
    pub(super) columns: Vec<(f64, Interval)>,
    pub(super) degree: usize,
    /// See [`Step::growing`].
    pub(super) growing: usize,
}

/// What one worker iterates in.
pub(super) struct Workspace<P: PreconditionedPencil> {
    pub(super) inner: P::Workspace,
    /// The right-hand side and two iterates.
    vectors: [Panel<P::Line>; 3],
}

impl<P: PreconditionedPencil> Workspace<P> {
    pub(super) fn new(operator: &P, threads: usize) -> Result<Self> {
        let vector = || Panel::zeros(operator.rows(), 0);
        Ok(Self { inner: operator.workspace(threads)?, vectors: [vector()?, vector()?, vector()?] })
    }
}

pub(super) struct Solver<'a, P: PreconditionedPencil> {
    pub(super) operator: &'a P,
    pub(super) outliers: Option<&'a Outliers<P::Line>>,
    pub(super) workspace: &'a mut Workspace<P>,
}

impl<P: PreconditionedPencil> Solver<'_, P> {
    /// `y ← keep·y + sign·d`, where d is the iteration's answer to `rhs`. Its columns are divided
    /// by `norms` on the way, to suit single precision. Returns dᵀd and dᵀr for each, so divided.
    pub(super) fn solve(
        &mut self,
        polynomials: &Polynomials,
        (rhs, norms): (&[Panel], &[f64]),
        y: &mut [Panel],
        [keep, sign]: [f64; 2],
    ) -> Result<Vec<[f64; 2]>> {
        let (per_line, mut products) = (P::Line::COUNT / LANES, Vec::new());
        for (rhs, y) in rhs.chunks(per_line).zip(y.chunks_mut(per_line)) {
            let columns = products.len()..products.len() + cols(rhs);
            let usable = |&norm: &f64| if norm.is_normal() { norm } else { 1.0 };
            let scales: Vec<f64> = norms[columns.clone()].iter().map(usable).collect();
            precision::narrow(rhs, &scales, &mut self.workspace.vectors[0]);
            self.iterate(polynomials, columns)?;
            let factors: Vec<f64> = scales.iter().map(|scale| sign * scale).collect();
            let [rhs, answer, _] = &self.workspace.vectors;
            products.extend(precision::widen(answer, rhs, &factors, keep, y));
        }
        Ok(products)
    }

    /// `y = q(B·K)·B·x` for K = A − σM, by `degree` steps on `interval`.
    pub(super) fn apply(
        &mut self,
        interval: Interval,
        degree: usize,
        x: &[Panel],
        y: &mut [Panel],
    ) -> Result<()> {
        let polynomials =
            Polynomials { columns: vec![(0.0, interval); cols(x)], degree, growing: usize::MAX };
        self.solve(&polynomials, (x, &vec![1.0; cols(x)]), y, [0.0, 1.0]).map(drop)
    }

    /// From the right-hand side in the first vector to the answer in the second.
    fn iterate(&mut self, polynomials: &Polynomials, columns: Range<usize>) -> Result<()> {
        let (columns, &Polynomials { degree, growing, .. }) =
            (&polynomials.columns[columns], polynomials);
        let lane = |j: usize| j.min(columns.len() - 1);
        let offset = P::Line::from_fn(|j| columns[lane(j)].0);
        let mut recurrences: Vec<_> = columns.iter().map(|c| c.1.coefficients()).collect();
        let Workspace { inner, vectors: [rhs, current, next] } = &mut *self.workspace;
        for index in 0..degree {
            let now: Vec<_> = recurrences.iter_mut().filter_map(Iterator::next).collect();
            let [carry, gain] = [0, 1].map(|which| P::Line::from_fn(|j| now[lane(j)][which]));
            let (given, has_previous) = ((index > 0).then_some(&current[..]), index > 1);
            let step =
                Step { rhs, current: given, next, has_previous, offset, carry, gain, growing };
            self.operator.step(step, inner)?;
            if let Some(outliers) = self.outliers {
                outliers.remove(next);
            }
            std::mem::swap(current, next);
        }
        Ok(())
    }
}

/// B itself: one step on an interval whose centre is 1.
impl<P: PreconditionedPencil> Precondition for Solver<'_, P> {
    fn precondition<'a>(&'a mut self, x: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a> {
        Box::pin(async move { self.apply(Interval { low: 0.0, high: 2.0 }, 1, x, y) })
    }
}
