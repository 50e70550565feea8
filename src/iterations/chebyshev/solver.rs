//! The Chebyshev [`recurrence`](super::recurrence) on B·(A − θ_j·M), with a θ_j and an interval for
//! each column j, in either precision.

use std::ops::Deref;

use super::outliers::Outliers;
use super::recurrence::Interval;
use crate::api::error::Result;
use crate::kernels::block::{Panel, cols};
use crate::kernels::buffer::Buffer;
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
    type Workspace<V: Lanes>;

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
    fn deflate(&mut self, x: &[Panel], shift: f64) -> Result<()>;

    /// How many of a block's `batches` are best corrected at once, a thread for each.
    fn workers(&self, batches: usize) -> usize;

    /// For steps on the threads that the caller has.
    fn workspace<V: Lanes>(&self) -> Result<Self::Workspace<V>>;

    fn step<V>(&self, step: Step<'_, V>, workspace: &mut Self::Workspace<V>) -> Result<()>
    where
        V: Lanes<Scalar = <Self::Line as Lanes>::Scalar>;
}

/// The polynomial of each column of a batch.
pub(super) struct Polynomials {
    /// θ_j − σ, and the interval.
    pub(super) columns: Vec<(f64, Interval)>,
    pub(super) degree: usize,
    /// See [`Step::growing`].
    pub(super) growing: usize,
}

pub(super) struct Solver<'a, P: PreconditionedPencil> {
    pub(super) operator: &'a P,
    pub(super) outliers: Option<&'a Outliers<P::Line>>,
}

impl<P: PreconditionedPencil> Solver<'_, P> {
    /// `y ← d`, or to `correct` it, `y ← y − d`, where d is the answer to `rhs`. Its columns are divided
    /// by `norms` on the way, to suit single precision. Returns dᵀd and dᵀr for each, so divided.
    ///
    /// It holds its vectors only meanwhile, and the iterates take the memory of an owned `rhs`.
    pub(super) fn solve(
        &self,
        polynomials: &Polynomials,
        (rhs, norms): (impl Deref<Target = [Panel]>, &[f64]),
        y: &mut [Panel],
        correct: bool,
    ) -> Result<Vec<[f64; 2]>> {
        let scales: Vec<f64> = norms.iter().map(|&x| if x.is_normal() { x } else { 1.0 }).collect();
        match rhs.len() {
            1 => {
                let sides = narrowed::<<P::Line as Lanes>::Narrow>(rhs, &scales)?;
                self.solve_on(polynomials, (sides, &scales), y, correct)
            }
            _ => self.solve_on(
                polynomials,
                (narrowed::<P::Line>(rhs, &scales)?, &scales),
                y,
                correct,
            ),
        }
    }

    /// `y = q(B·K)·B·x` for K = A − σM, by `degree` steps on `interval`.
    pub(super) fn apply(
        &self,
        interval: Interval,
        degree: usize,
        x: &[Panel],
        y: &mut [Panel],
    ) -> Result<()> {
        let polynomials =
            Polynomials { columns: vec![(0.0, interval); cols(x)], degree, growing: usize::MAX };
        self.solve(&polynomials, (x, &vec![1.0; cols(x)]), y, false).map(drop)
    }

    fn solve_on<V: Lanes<Scalar = <P::Line as Lanes>::Scalar>>(
        &self,
        Polynomials { columns, degree, growing }: &Polynomials,
        (sides, scales): (Vec<Buffer<V>>, &[f64]),
        y: &mut [Panel],
        correct: bool,
    ) -> Result<Vec<[f64; 2]>> {
        let vector = || Buffer::<V>::unset(self.operator.rows());
        let (current, next, mut products) = (&mut vector()?, &mut vector()?, Vec::new());
        let workspace = &mut self.operator.workspace()?;
        let lines = columns.chunks(V::COUNT).zip(scales.chunks(V::COUNT));
        for ((rhs, y), (columns, scales)) in
            sides.iter().zip(y.chunks_mut(V::COUNT / LANES)).zip(lines)
        {
            let lane = |j: usize| j.min(columns.len() - 1);
            let offset = V::from_fn(|j| columns[lane(j)].0);
            let mut recurrences: Vec<_> = columns.iter().map(|c| c.1.coefficients()).collect();
            for index in 0..*degree {
                let now: Vec<_> = recurrences.iter_mut().filter_map(Iterator::next).collect();
                let [carry, gain] = [0, 1].map(|which| V::from_fn(|j| now[lane(j)][which]));
                let (given, has_previous, growing) =
                    ((index > 0).then_some(&current[..]), index > 1, *growing);
                let step =
                    Step { rhs, current: given, next, has_previous, offset, carry, gain, growing };
                self.operator.step(step, workspace)?;
                if let Some(outliers) = self.outliers {
                    outliers.remove(next);
                }
                std::mem::swap(current, next);
            }
            let factors: Vec<f64> =
                scales.iter().map(|&scale| if correct { -scale } else { scale }).collect();
            products.extend(precision::widen(current, rhs, &factors, correct, y));
        }
        Ok(products)
    }
}

/// The columns of `x` over their `scales`, on lines of the working precision.
fn narrowed<V: Lanes>(x: impl Deref<Target = [Panel]>, scales: &[f64]) -> Result<Vec<Buffer<V>>> {
    let narrow = |(x, scales): (&[Panel], &[f64])| {
        let mut lines = Buffer::unset(x[0].len())?;
        precision::narrow(x, scales, &mut lines);
        Ok(lines)
    };
    x.chunks(V::COUNT / LANES).zip(scales.chunks(V::COUNT)).map(narrow).collect()
}

/// B itself: one step on an interval whose centre is 1.
impl<P: PreconditionedPencil> Precondition for Solver<'_, P> {
    fn precondition<'a>(&'a mut self, x: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a> {
        Box::pin(async move { self.apply(Interval { low: 0.0, high: 2.0 }, 1, x, y) })
    }
}
