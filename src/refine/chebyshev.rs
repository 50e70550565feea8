//! Correction by Chebyshev iteration on B·(A − θ_j·M), for each column j with its own θ_j.
//!
//! The iteration solves (A − θM)·d = r roughly and x loses d. With B = I that is a Chebyshev
//! filter. It needs no inner product, and d needs only a few digits, so it can run in single
//! precision whatever the tolerance.

use super::bounds::{Bounds, bounds};
use super::{BATCH, Batch, Correct};
use crate::error::Result;
use crate::kernels::block::{Block, Panel, cols};
use crate::kernels::precision;
use crate::kernels::random::Random;
use crate::kernels::simd::{LANES, Lanes};
use crate::operator::{Pairs, Pencil, Pending};
use crate::verify::search::Precondition;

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

    fn step<'a>(&'a mut self, step: Step<'a, L>) -> Pending<'a>;
}

/// Limits of a corrector, beyond which it stops the refinement.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    /// Steps on any one column.
    pub(crate) steps: f64,
    /// The least spread of the block's eigenvalues that its precision resolves.
    pub(crate) spread: f64,
}

/// The shift lies this many spreads of the block below its lowest value.
const STANDOFF: f64 = 0.3;
/// The block is lifted by this many spreads. More would also suppress modes just outside it.
const LIFT: f64 = 30.0;
/// Digits asked of a column in the first round, and in any. Early rounds gain little whatever the
/// inner solve, because the guards are rough; single precision bounds the late ones.
const DIGITS: (f64, f64) = (1.0, 3.5);
/// Digits by which lower modes may grow in a round. Rayleigh-Ritz takes them out again, but only
/// as far as the iteration keeps eigenvectors.
const GROWTH: f64 = 2.0;
const COMMUTING_GROWTH: f64 = 4.5;
/// The span of the block has not changed while its values, summed, fall by less than this many spreads.
const SETTLED: f64 = 0.3;
/// The guards are not eigenvectors, so the true gap is narrower than the block shows.
const TRUST: f64 = 0.7;
const MOST_STEPS: usize = 2000;

/// What a round knows of the block and of B.
#[derive(Clone, Copy, Default)]
struct Round {
    lowest: f64,
    last_wanted: f64,
    highest: f64,
    /// The sum of the Ritz values.
    sum: f64,
    wanted: usize,
    /// xᵀM·B·M·x just outside the block, and the largest inside it.
    outside: f64,
    inside: f64,
    digits: f64,
}

/// The interval that one lane's polynomial damps.
#[derive(Clone, Copy)]
struct Interval {
    value: f64,
    low: f64,
    high: f64,
}

impl Interval {
    /// Digits by which the polynomial at `point`, below the interval, outgrows it in a step.
    fn rate(&self, point: f64) -> f64 {
        ((self.high + self.low - 2.0 * point) / (self.high - self.low)).acosh()
            / std::f64::consts::LN_10
    }
}

/// The iteration itself, on a smoother.
struct Recurrence<'s, L> {
    smoother: Box<dyn Smoother<L> + 's>,
    shift: f64,
    /// The right-hand side and two iterates.
    work: [Panel<L>; 3],
}

pub(crate) struct Chebyshev<'s, L> {
    recurrence: Recurrence<'s, L>,
    limits: Limits,
    random: Random,
    /// The spectrum of B·(A − σM), and the σ at which it was measured.
    bounds: Option<(Bounds, f64)>,
    round: Round,
    /// The sum of the Ritz values when B was last suppressed on the block.
    suppressed_at: f64,
    /// A gap to assume even if the block shows none, as when it lies inside one cluster.
    least_gap: f64,
    /// Whether the last round left the span of the block about as it was.
    settled: bool,
    /// The digits to ask for each that is needed, going by the last round.
    effort: f64,
    /// The digits by which lower modes may grow in a round.
    growth: f64,
    /// For the slowest wanted batch of this round: its steps, the digits that they should gain,
    /// and the gap that its corrections showed.
    steps: usize,
    seen_gap: f64,
    steps_so_far: f64,
    /// For each wanted column, the logarithm of its residual and the digits that it was due to gain.
    promised: Vec<(f64, f64)>,
    delivered: Vec<f64>,
}

impl<L: Lanes> Recurrence<'_, L> {
    /// Leaves in `work[1]` the result of `steps` steps on the right-hand side in `work[0]`.
    async fn run(&mut self, intervals: &[Interval], steps: usize) -> Result<()> {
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
            };
            crate::STEPS.fetch_add(step.rhs.len(), std::sync::atomic::Ordering::Relaxed);
            self.smoother.step(step).await?;
            std::mem::swap(current, next);
        }
        Ok(())
    }

    /// `y ← keep·y + sign·(the iteration's answer to rhs)`, whose columns have about these norms.
    async fn solve(
        &mut self,
        rhs: &[Panel],
        norms: &[f64],
        intervals: &[Interval],
        steps: usize,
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
            self.run(&intervals[columns], steps).await?;
            let factors: Vec<f64> = scales.iter().map(|scale| sign * scale).collect();
            products.extend(precision::widen(&self.work[1], &self.work[0], &factors, keep, y));
        }
        Ok(products)
    }

    /// `y = q(B·K)·B·x` for the polynomial of `steps` steps on `interval`.
    async fn apply(
        &mut self,
        x: &[Panel],
        y: &mut [Panel],
        interval: Interval,
        steps: usize,
    ) -> Result<()> {
        let count = cols(x);
        self.solve(x, &vec![1.0; count], &vec![interval; count], steps, y, [0.0, 1.0])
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

impl<'s, L: Lanes> Chebyshev<'s, L> {
    pub(crate) fn new(
        smoother: Box<dyn Smoother<L> + 's>,
        rows: usize,
        limits: Limits,
        random: Random,
    ) -> Result<Self> {
        let commuting = smoother.kind() == Kind::Commuting;
        let work = [Panel::zeros(rows, 0)?, Panel::zeros(rows, 0)?, Panel::zeros(rows, 0)?];
        Ok(Self {
            recurrence: Recurrence { smoother, shift: f64::NAN, work },
            limits,
            random,
            bounds: None,
            round: Round::default(),
            suppressed_at: f64::INFINITY,
            least_gap: 0.0,
            settled: false,
            effort: 1.0,
            growth: if commuting {
                crate::knob("CG", COMMUTING_GROWTH)
            } else {
                crate::knob("G", GROWTH)
            },
            steps: 0,
            seen_gap: f64::INFINITY,
            steps_so_far: 0.0,
            promised: Vec::new(),
            delivered: Vec::new(),
        })
    }

    fn kind(&self) -> Kind {
        self.recurrence.smoother.kind()
    }

    /// Moves σ if the block has moved away from it, and measures B again if that changed it.
    async fn follow(&mut self, pencil: &Pencil<'_>, lowest: f64, spread: f64) -> Result<bool> {
        let standoff = crate::knob("TAU", STANDOFF) * spread;
        if (0.4..2.5).contains(&((lowest - self.recurrence.shift) / standoff)) {
            return Ok(false);
        }
        let shift = lowest - standoff;
        self.recurrence.shift = shift;
        self.recurrence.smoother.set_shift(shift, standoff + spread).await?;
        // A higher shift only lowers the spectrum of a fixed B.
        let stale = match (self.kind(), self.bounds) {
            (_, None) | (Kind::Shifted | Kind::Diagonal, _) => true,
            (Kind::Fixed, Some((_, measured_at))) => shift < measured_at,
            (Kind::Commuting, _) => false,
        };
        if stale {
            self.bounds =
                Some((bounds(pencil, shift, &mut self.recurrence, &mut self.random).await?, shift));
            trace!("shift {shift:e} {:?}", self.bounds);
        }
        Ok(true)
    }

    /// xᵀM·B·M·x for the eight columns that `weighted` holds M times.
    async fn responses(&mut self, pencil: &Pencil<'_>, weighted: &[Panel]) -> Result<Vec<f64>> {
        let mut image = Block::zeros(pencil.space.rows, cols(weighted))?;
        self.recurrence.precondition(weighted, &mut image).await?;
        pencil.space.dots(weighted, &image).await
    }

    /// Measures B on the block, before and after it is suppressed there.
    async fn measure(
        &mut self,
        pencil: &Pencil<'_>,
        x: &Block,
        wanted: usize,
        lift: f64,
    ) -> Result<(f64, f64)> {
        if self.kind() == Kind::Commuting {
            return Ok((1.0, 1.0));
        }
        let (p, mut room) = (x.cols(), pencil.space.empty());
        let sample = Block::from_fn(x.rows(), LANES, |i, j| {
            x.get(i, if j < LANES / 2 { j.min(p - 1) } else { p.saturating_sub(LANES - j) })
        })?;
        let weighted = pencil.space.weighted(&sample, &mut room).await?;
        self.recurrence.smoother.suppress(pencil, &[], lift).await?;
        let outside = self.responses(pencil, weighted).await?[LANES / 2..]
            .iter()
            .copied()
            .fold(f64::INFINITY, f64::min);
        self.recurrence
            .smoother
            .suppress(
                pencil,
                &x[..(wanted.div_ceil(LANES) + crate::knob("SG", 0.0) as usize).min(x.len())],
                lift,
            )
            .await?;
        Ok((
            outside,
            self.responses(pencil, weighted)
                .await?
                .into_iter()
                .take(LANES / 2)
                .fold(self.recurrence.smoother.local_response(), f64::max),
        ))
    }

    /// The interval for a column with Ritz value `value`, which must tell it from modes `gap` above.
    fn interval(&self, value: f64, gap: f64) -> Interval {
        let (bounds, measured_at) = self.bounds.expect("the first round measures B");
        let (low, high) = match self.kind() {
            Kind::Commuting => (gap, (bounds.high + measured_at - value).max(0.01 * bounds.high)),
            Kind::Fixed | Kind::Diagonal => (gap * self.round.outside, bounds.high),
            Kind::Shifted => ((gap * self.round.outside).min(bounds.low), bounds.high),
        };
        Interval {
            value,
            low: (crate::knob("TRUST", TRUST) * low).clamp(1e-14 * high, 0.5 * high),
            high,
        }
    }

    /// Draws lessons from the round that has ended.
    fn review(&mut self) {
        self.steps_so_far += std::mem::take(&mut self.steps) as f64;
        let seen = std::mem::replace(&mut self.seen_gap, f64::INFINITY);
        if seen.is_finite() {
            self.least_gap =
                if seen > 0.0 { crate::knob("LG", 0.05) * seen } else { 0.5 * self.least_gap };
        }
        self.round.digits = (self.round.digits * crate::knob("DG", 1.35))
            .clamp(crate::knob("D0", DIGITS.0), crate::knob("D1", DIGITS.1));
        if !self.delivered.is_empty() {
            self.delivered.sort_by(f64::total_cmp);
            let share = self.delivered[self.delivered.len() / 4];
            trace!(
                "   delivered {share:.2} growth {:.2} least gap {:e}",
                self.growth, self.least_gap
            );
            self.effort = share.clamp(0.5, 1.0).recip();
            if share < 0.1 && self.settled {
                self.growth *= 0.8;
            }
            self.delivered.clear();
        }
    }

    /// The intervals of a batch, and the steps that it should take.
    fn schedule(&mut self, batch: &Batch<'_>) -> (Vec<Interval>, usize) {
        let round = self.round;
        let guard_gap = 0.5 * (round.highest - round.last_wanted);
        let gap = |value: f64| (round.highest - value).max(guard_gap).max(self.least_gap);
        let mut intervals: Vec<Interval> =
            batch.values.iter().map(|&value| self.interval(value, gap(value))).collect();
        let wanted = round.wanted.saturating_sub(batch.first).min(intervals.len());
        let (mut needed, mut allowed) = (0.0f64, MOST_STEPS as f64);
        for (j, (interval, measure)) in intervals.iter().zip(batch.measures).enumerate() {
            let lacking = (self.effort * (3.0 * measure.excess).log10()).min(round.digits);
            // A polynomial of degree m gains m·rate digits, less the 0.3 in T_m ≈ eᵐ/2.
            let digits = if j < wanted { lacking } else { lacking.min(crate::knob("GD", 1.0)) };
            needed = needed.max((digits + 0.3) / interval.rate(0.0));
            let lower = (round.lowest - interval.value) * round.inside;
            allowed =
                allowed.min(self.growth / (interval.rate(lower) - interval.rate(0.0)).max(1e-300));
        }
        let steps = needed.min(allowed).max(2.0).round();
        // Few steps on a wide interval would damp nothing.
        intervals.iter_mut().for_each(|interval| {
            interval.low = interval.low.max(interval.high * (0.7 / steps).powi(2))
        });

        self.promised.resize(round.wanted, (0.0, 0.0));
        for (j, (interval, measure)) in
            intervals.iter().zip(batch.measures).enumerate().take(wanted)
        {
            let now = (
                measure.residual.log10(),
                if measure.excess > 30.0 {
                    (steps * interval.rate(0.0) - 0.3).min(DIGITS.1)
                } else {
                    0.0
                },
            );
            let (before, due) = std::mem::replace(&mut self.promised[batch.first + j], now);
            if due > 0.0 && measure.excess > 1.0 {
                self.delivered.push((before - now.0) / due);
            }
        }
        if crate::knob("TRACE", 0.0) > 1.0 {
            eprintln!(
                "     batch {} steps {steps} needed {needed:.0} allowed {allowed:.0} lo {:.3e} hi {:.3} excess {:.1e}",
                batch.first,
                intervals.last().unwrap().low,
                intervals[0].high,
                batch.measures.iter().map(|m| m.excess).fold(0.0, f64::max)
            );
        }
        (intervals, steps as usize)
    }
}

impl<L: Lanes> Correct for Chebyshev<'_, L> {
    fn prepare<'a>(
        &'a mut self,
        pencil: &'a Pencil<'a>,
        pairs: &'a Pairs,
        wanted: usize,
    ) -> Pending<'a, Option<String>> {
        Box::pin(async move {
            self.review();
            let (lowest, highest) = (pairs.values[0], pairs.values[pairs.len() - 1]);
            let spread = (highest - lowest)
                .max(self.least_gap)
                .max(1e3 * f64::EPSILON * (1.0 + lowest.abs()));
            if spread < self.limits.spread {
                return Ok(Some("the eigenvalues are too close for the working precision".into()));
            }
            if self.steps_so_far > self.limits.steps {
                return Ok(Some(format!(
                    "{:.0} Chebyshev steps on each vector were not enough",
                    self.steps_so_far
                )));
            }
            // The suppression needs only the rough span of the block, which soon settles.
            let sum: f64 = pairs.values.iter().sum();
            let fall = std::mem::replace(&mut self.round.sum, sum) - sum;
            self.settled = fall < SETTLED * spread;
            // A round that raises the values, or once they have settled gains nothing, let lower modes grow too much.
            if self.steps_so_far > 0.0 && fall < -0.01 * spread {
                self.growth *= 0.8;
            }
            let moved = self.follow(pencil, lowest, spread).await?;
            let Round { mut outside, mut inside, .. } = self.round;
            if moved || (self.suppressed_at - sum).abs() > crate::knob("SETTLED", SETTLED) * spread
            {
                (outside, inside) = self
                    .measure(pencil, &pairs.vectors, wanted, crate::knob("LIFT", LIFT) * spread)
                    .await?;
                self.suppressed_at = sum;
                trace!("   outside {:.2} inside {:.2}", outside * spread, inside * spread);
            }
            self.round = Round {
                lowest,
                last_wanted: pairs.values[wanted - 1],
                highest,
                wanted,
                outside,
                inside,
                ..self.round
            };
            Ok(None)
        })
    }

    fn correct<'a>(
        &'a mut self,
        pencil: &'a Pencil<'a>,
        x: &'a mut [Panel],
        batch: Batch<'a>,
    ) -> Pending<'a> {
        Box::pin(async move {
            debug_assert!(x.len() <= BATCH);
            let (intervals, steps) = self.schedule(&batch);
            self.steps = self.steps.max(steps);
            let norms: Vec<f64> = batch.measures.iter().map(|measure| measure.residual).collect();
            let mut products = self
                .recurrence
                .solve(batch.residual, &norms, &intervals, steps, x, [1.0, -1.0])
                .await?;
            pencil.space.sum(products.as_flattened_mut()).await?;
            // d approximates the error, so dᵀr/dᵀMd is the mean gap of the modes in it.
            let wanted = self.round.wanted.saturating_sub(batch.first);
            for ([square, along], measure) in products.into_iter().zip(batch.measures).take(wanted)
            {
                if !measure.passes() && square > 0.0 {
                    self.seen_gap = self.seen_gap.min(along / square * measure.length.powi(2));
                }
            }
            Ok(())
        })
    }
}

/// A corrector that can also precondition the search for skipped eigenvalues.
pub(crate) trait Corrector: Correct + Precondition {
    /// Gets ready for a search beyond `pairs`, and returns the shift that B is made for.
    fn settle<'a>(&'a mut self, pencil: &'a Pencil<'a>, pairs: &'a Pairs) -> Pending<'a, f64>;
}

impl<L: Lanes> Corrector for Chebyshev<'_, L> {
    fn settle<'a>(&'a mut self, pencil: &'a Pencil<'a>, pairs: &'a Pairs) -> Pending<'a, f64> {
        Box::pin(async move {
            if self.bounds.is_none() {
                self.limits = Limits { steps: f64::INFINITY, spread: 0.0 };
                self.prepare(pencil, pairs, pairs.len()).await?;
            }
            self.recurrence.smoother.suppress(pencil, &[], 0.0).await?;
            self.suppressed_at = f64::INFINITY;
            Ok(self.recurrence.shift)
        })
    }
}

/// Enough steps on B·(A − σM) to bring its condition number outside the block near 3, since a
/// step of the search costs far more than one of these.
impl<L: Lanes> Precondition for Chebyshev<'_, L> {
    fn precondition<'a>(&'a mut self, x: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a> {
        let shift = self.recurrence.shift;
        let interval = self.interval(shift, (self.round.highest - shift).max(self.least_gap));
        let steps =
            (crate::knob("SS", 0.55) / interval.rate(0.0)).clamp(1.0, MOST_STEPS as f64) as usize;
        Box::pin(self.recurrence.apply(x, y, interval, steps))
    }
}
