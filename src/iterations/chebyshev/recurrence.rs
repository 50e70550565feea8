//! The three-term Chebyshev recurrence, with its own interval for each column.

use super::outliers::Outliers;
use crate::api::error::Result;
use crate::iterations::subspace_iteration::Batch;
use crate::kernels::block::{Panel, cols};
use crate::kernels::precision;
use crate::kernels::simd::{LANES, Lanes};
use crate::operator::{Pencil, Pending, Precondition};

/// One step of the recurrence, with a coefficient for each lane:
/// `next ← current + carry·(current − next) + gain·B·(rhs − (A − (σ + offset)·M)·current)`.
pub(crate) struct Step<'a, L> {
    pub(crate) rhs: &'a Panel<L>,
    /// `None` stands for zero.
    pub(crate) current: Option<&'a Panel<L>>,
    /// The iterate before `current`, which is zero on the first two steps whatever this holds.
    pub(crate) next: &'a mut Panel<L>,
    pub(crate) offset: L,
    pub(crate) carry: L,
    pub(crate) gain: L,
    /// Whether `next` holds that earlier iterate.
    pub(crate) remembers: bool,
    /// How many of the block's modes can grow. [`Smoother::suppress`] need hold only for those.
    pub(crate) lower: usize,
}

/// How B relates to the pencil.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// B = M = I, so the polynomial keeps every eigenvector.
    Commuting,
    /// B does not depend on the shift.
    Fixed,
    /// B is diagonal and mostly uniform, and depends on the shift.
    Diagonal,
    /// B is near (A − σM)⁻¹.
    Shifted,
}

/// A positive definite B, fused with the products of a step.
pub(crate) trait Smoother<L>: Send {
    fn kind(&self) -> Kind;

    /// The largest xᵀM·B·M·x on a unit vector x with one entry, after suppression, if it is known.
    fn local_response(&self) -> f64 {
        0.0
    }

    /// The size of an ordinary row of A, in units of the eigenvalues.
    fn scale(&self) -> f64 {
        1.0
    }

    /// Sets σ, and forgets [`Self::suppress`]. The block's eigenvalues end at about σ + `reach`.
    fn set_shift(&mut self, shift: f64, reach: f64) -> Pending<'_>;

    /// Makes B as small as it cheaply can on the span of X, as if `lift`·MXXᵀM were added to A.
    /// An empty X undoes that.
    fn suppress<'a>(
        &'a mut self,
        _pencil: &'a Pencil<'a>,
        _x: &'a [Panel],
        _lift: f64,
    ) -> Pending<'a> {
        Box::pin(async { Ok(()) })
    }

    /// How many of a block's `batches` are best corrected at once, a thread for each.
    fn abreast(&self, batches: usize) -> usize;

    /// The same B for one of those threads. Its steps, and then this one's, never suspend.
    fn twin<'b>(&self) -> Result<Box<dyn Smoother<L> + 'b>>
    where
        Self: 'b;

    fn step<'a>(&'a mut self, step: Step<'a, L>) -> Pending<'a>;
}

/// The interval that one lane's polynomial damps.
#[derive(Clone, Copy)]
pub(crate) struct Interval {
    pub(crate) value: f64,
    pub(crate) low: f64,
    pub(crate) high: f64,
}

impl Interval {
    /// Digits by which the polynomial at `point`, below the interval, outgrows it in a step.
    pub(crate) fn rate(&self, point: f64) -> f64 {
        ((self.high + self.low - 2.0 * point) / (self.high - self.low)).acosh()
            / std::f64::consts::LN_10
    }
}

/// The iteration itself, on a smoother.
pub(crate) struct Recurrence<'s, L> {
    pub(crate) smoother: Box<dyn Smoother<L> + 's>,
    pub(crate) shift: f64,
    /// See [`Step::lower`].
    pub(crate) lower: usize,
    /// The right-hand side and two iterates.
    pub(crate) work: [Panel<L>; 3],
}

impl<'s, L: Lanes> Recurrence<'s, L> {
    pub(crate) fn work_space(rows: usize) -> Result<[Panel<L>; 3]> {
        Ok([Panel::zeros(rows, 0)?, Panel::zeros(rows, 0)?, Panel::zeros(rows, 0)?])
    }

    /// The same iteration for another thread, in the given work space or a new one.
    pub(crate) fn twin(&self, work: Option<[Panel<L>; 3]>) -> Result<Self> {
        let work = work.map_or_else(|| Self::work_space(self.work[0].len()), Ok)?;
        Ok(Self { smoother: self.smoother.twin()?, work, ..*self })
    }

    /// Leaves in `work[1]` the result of `steps` steps on the right-hand side in `work[0]`.
    async fn run(
        &mut self,
        intervals: &[Interval],
        steps: usize,
        outliers: Option<&Outliers<L>>,
    ) -> Result<()> {
        let lane = |j: usize| intervals[j.min(intervals.len() - 1)];
        let offset = L::from_fn(|j| lane(j).value - self.shift);
        let (centre, radius) =
            (|j| 0.5 * (lane(j).high + lane(j).low), |j| 0.5 * (lane(j).high - lane(j).low));
        let mut ratios: Vec<f64> = (0..L::COUNT).map(|j| radius(j) / centre(j)).collect();
        for index in 0..steps {
            let (mut carry, mut gain) = (L::zeroed(), L::from_fn(|j| centre(j).recip()));
            if index > 0 {
                let next: Vec<f64> = (0..L::COUNT)
                    .map(|j| (2.0 * centre(j) / radius(j) - ratios[j]).recip())
                    .collect();
                (carry, gain) = (
                    L::from_fn(|j| next[j] * ratios[j]),
                    L::from_fn(|j| 2.0 * next[j] / radius(j)),
                );
                ratios = next;
            }
            let [rhs, current, next] = &mut self.work;
            let step = Step {
                rhs,
                current: (index > 0).then_some(&*current),
                next,
                offset,
                carry,
                gain,
                remembers: index > 1,
                lower: self.lower,
            };

            self.smoother.step(step).await?;
            if let Some(outliers) = outliers {
                outliers.remove(next);
            }
            std::mem::swap(current, next);
        }
        Ok(())
    }

    /// Corrects the columns of a batch. Returns dᵀd and dᵀr for the change d in each.
    pub(crate) async fn correct(
        &mut self,
        x: &mut [Panel],
        batch: &Batch<'_>,
        (intervals, steps): &(Vec<Interval>, usize),
        outliers: Option<&Outliers<L>>,
    ) -> Result<Vec<[f64; 2]>> {
        self.lower = batch.first + cols(x);
        let norms: Vec<f64> = batch.measures.iter().map(|measure| measure.residual).collect();
        self.solve(batch.residual, &norms, (intervals, *steps), outliers, x, [1.0, -1.0]).await
    }

    /// `y ← keep·y + sign·(the iteration's answer to rhs)`, whose columns have about these norms.
    async fn solve(
        &mut self,
        rhs: &[Panel],
        norms: &[f64],
        (intervals, steps): (&[Interval], usize),
        outliers: Option<&Outliers<L>>,
        y: &mut [Panel],
        [keep, sign]: [f64; 2],
    ) -> Result<Vec<[f64; 2]>> {
        let (per_line, mut products) = (L::COUNT / LANES, Vec::new());
        for (part, (rhs, y)) in rhs.chunks(per_line).zip(y.chunks_mut(per_line)).enumerate() {
            let columns = part * L::COUNT..part * L::COUNT + cols(rhs);
            let scales: Vec<f64> = norms[columns.clone()]
                .iter()
                .map(|&norm| if norm.is_normal() { norm } else { 1.0 })
                .collect();
            precision::narrow(rhs, &scales, &mut self.work[0]);
            self.run(&intervals[columns], steps, outliers).await?;
            let factors: Vec<f64> = scales.iter().map(|scale| sign * scale).collect();
            products.extend(precision::widen(&self.work[1], &self.work[0], &factors, keep, y));
        }
        Ok(products)
    }

    /// `y = q(B·K)·B·x` for the polynomial of `steps` steps on `interval`.
    pub(crate) async fn apply(
        &mut self,
        x: &[Panel],
        y: &mut [Panel],
        interval: Interval,
        steps: usize,
    ) -> Result<()> {
        let count = cols(x);
        self.lower = usize::MAX;
        self.solve(x, &vec![1.0; count], (&vec![interval; count], steps), None, y, [0.0, 1.0])
            .await
            .map(drop)
    }
}

/// B itself.
impl<L: Lanes> Precondition for Recurrence<'_, L> {
    fn precondition<'a>(&'a mut self, x: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a> {
        let unit = Interval { value: self.shift, low: 0.5, high: 1.5 };
        Box::pin(self.apply(x, y, unit, 1))
    }
}
