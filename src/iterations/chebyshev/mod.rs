//! Correction by Chebyshev iteration on B·(A − θ_j·M), for each column j with its own θ_j.
//!
//! The iteration solves (A − θM)·d = r roughly and x loses d. With B = I that is a Chebyshev
//! filter. It needs no inner product, and d needs only a few digits, so it can run in single
//! precision whatever the tolerance.

mod bounds;
pub(crate) mod filter;
mod outliers;
pub(crate) mod recurrence;

use super::subspace_iteration::{BATCH, Batch, Correct};
use crate::api::error::Result;
use crate::kernels::block::{Block, Panel, cols};
use crate::kernels::random::Random;
use crate::kernels::simd::{LANES, Lanes};
use crate::kernels::threads;
use crate::operator::task::run_now;
use crate::operator::{Pairs, Pencil, Pending, Precondition};
use bounds::{Bounds, bounds};
use outliers::Outliers;
use recurrence::{Interval, Recurrence};
use recurrence::{Kind, Smoother};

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
/// Each round asks for this many times the digits of the last.
const MORE_DIGITS: f64 = 1.35;
/// Digits asked of a guard in a round, and of an application as the search's preconditioner.
const GUARD_DIGITS: f64 = 1.0;
const SEARCH_DIGITS: f64 = 0.9;
/// The gap is taken to be at least this share of the mean gap of the modes in the error.
const ASSUMED_GAP: f64 = 0.05;
/// Digits by which lower modes may grow in a round. Rayleigh-Ritz takes them out again, but only
/// as far as the iteration keeps eigenvectors.
const GROWTH: f64 = 2.0;
const COMMUTING_GROWTH: f64 = 4.5;
/// A correction is cramped if it needs this many times the steps that such growth allows.
const CRAMPED: f64 = 2.0;
/// The span of the block has not changed while its values, summed, fall by less than this many spreads.
const SETTLED: f64 = 0.3;
/// The guards are not eigenvectors, so the true gap is narrower than the block shows.
const TRUST: f64 = 0.7;
/// A round that delivers less than this share of its digits has left modes below its intervals.
const POOR: f64 = 0.4;
/// The intervals are then lowered: to no less than this share in one round, and in all.
const LOWERING: (f64, f64) = (0.25, 1e-3);
/// Steps in one correction, and in one application as a preconditioner.
const MOST_STEPS: usize = 2000;
const MOST_SEARCH_STEPS: f64 = 100.0;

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

pub(crate) struct Chebyshev<'s, L: Lanes> {
    recurrence: Recurrence<'s, L>,
    /// The work space of further threads, between corrections.
    spare: Vec<[Panel<L>; 3]>,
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
    /// The factor on the low end of each interval, for weak spots of B that its bounds missed.
    lowered: f64,
    /// The share of the usual growth of lower modes that has proved bearable.
    growth: f64,
    /// Whether that growth has cut a correction short, and the modes that are kept out for it.
    cramped: bool,
    outliers: Option<Outliers<L>>,
    /// For the slowest wanted batch of this round: its steps, the digits that they should gain,
    /// and the gap that its corrections showed.
    steps: usize,
    seen_gap: f64,
    steps_so_far: f64,
    /// The steps that the slowest wanted column still needs, going by its interval.
    forecast: f64,
    /// For each wanted column, the logarithm of its residual and the digits that it was due to gain.
    promised: Vec<(f64, f64)>,
    delivered: Vec<f64>,
}

impl<'s, L: Lanes> Chebyshev<'s, L> {
    pub(crate) fn new(
        smoother: Box<dyn Smoother<L> + 's>,
        rows: usize,
        limits: Limits,
        random: Random,
    ) -> Result<Self> {
        let work = Recurrence::work_space(rows)?;
        Ok(Self {
            recurrence: Recurrence { smoother, shift: f64::NAN, lower: usize::MAX, work },
            spare: Vec::new(),
            limits,
            random,
            bounds: None,
            round: Round::default(),
            suppressed_at: f64::INFINITY,
            least_gap: 0.0,
            settled: false,
            effort: 1.0,
            lowered: 1.0,
            growth: 1.0,
            cramped: false,
            outliers: None,
            steps: 0,
            seen_gap: f64::INFINITY,
            steps_so_far: 0.0,
            forecast: 0.0,
            promised: Vec::new(),
            delivered: Vec::new(),
        })
    }

    fn kind(&self) -> Kind {
        self.recurrence.smoother.kind()
    }

    /// Moves σ if the block has moved away from it, and measures B again if that changed it.
    async fn follow(&mut self, pencil: &Pencil<'_>, lowest: f64, spread: f64) -> Result<bool> {
        let standoff = STANDOFF * spread;
        if (0.4..2.5).contains(&((lowest - self.recurrence.shift) / standoff)) {
            return Ok(false);
        }
        let shift = lowest - standoff;
        self.recurrence.shift = shift;
        let before = self.kind();
        self.recurrence.smoother.set_shift(shift, standoff + spread).await?;
        // A higher shift only lowers the spectrum of a fixed B.
        let stale = match (self.kind(), self.bounds) {
            (_, None) | (Kind::Shifted | Kind::Diagonal, _) => true,
            (Kind::Fixed, Some((_, measured_at))) => shift < measured_at,
            (Kind::Commuting, _) => false,
        };
        if stale || self.kind() != before {
            self.bounds =
                Some((bounds(pencil, shift, &mut self.recurrence, &mut self.random).await?, shift));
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
        let (p, mut workspace) = (x.cols(), pencil.space.empty());
        let sample = Block::from_fn(x.rows(), LANES, |i, j| {
            x.get(i, if j < LANES / 2 { j.min(p - 1) } else { p.saturating_sub(LANES - j) })
        })?;
        let weighted = pencil.space.weighted(&sample, &mut workspace).await?;
        self.recurrence.smoother.suppress(pencil, &[], lift).await?;
        let outside = self.responses(pencil, weighted).await?[LANES / 2..]
            .iter()
            .copied()
            .fold(f64::INFINITY, f64::min);
        self.recurrence
            .smoother
            .suppress(pencil, &x[..wanted.div_ceil(LANES).min(x.len())], lift)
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
        Interval { value, low: (TRUST * self.lowered * low).clamp(1e-14 * high, 0.5 * high), high }
    }

    /// Draws lessons from the round that has ended.
    fn review(&mut self) {
        self.steps_so_far += std::mem::take(&mut self.steps) as f64;
        let seen = std::mem::replace(&mut self.seen_gap, f64::INFINITY);
        if seen.is_finite() {
            self.least_gap = if seen > 0.0 { ASSUMED_GAP * seen } else { 0.5 * self.least_gap };
        }
        self.round.digits = (self.round.digits * MORE_DIGITS).clamp(DIGITS.0, DIGITS.1);
        if !self.delivered.is_empty() {
            self.delivered.sort_by(f64::total_cmp);
            let share = self.delivered[self.delivered.len() / 4];
            self.effort = share.clamp(0.5, 1.0).recip();
            let median = self.delivered[self.delivered.len() / 2].max(0.0);
            if median < POOR && self.settled && self.kind() != Kind::Commuting {
                // A mode at μ below the interval's end `low` gets 1 − √(1 − μ/low) of the digits.
                let factor = (1.0 - (1.0 - median).powi(2)).max(LOWERING.0);
                (self.lowered, self.effort) = ((self.lowered * factor).max(LOWERING.1), 1.0);
            }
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
        let growth =
            self.growth * if self.kind() == Kind::Commuting { COMMUTING_GROWTH } else { GROWTH };
        let (mut needed, mut allowed) = (0.0f64, MOST_STEPS as f64);
        for (j, (interval, measure)) in intervals.iter().zip(batch.measures).enumerate() {
            let lacking = (self.effort * (3.0 * measure.ratio).log10()).min(round.digits);
            // A polynomial of degree m gains m·rate digits, less the 0.3 in T_m ≈ eᵐ/2.
            let digits = if j < wanted { lacking } else { lacking.min(GUARD_DIGITS) };
            needed = needed.max((digits + 0.3) / interval.rate(0.0));
            if j < wanted {
                self.forecast = self.forecast.max(measure.ratio.log10() / interval.rate(0.0));
            }
            let lower = (round.lowest - interval.value) * round.inside;
            allowed = allowed.min(growth / (interval.rate(lower) - interval.rate(0.0)).max(1e-300));
        }
        self.cramped |= wanted > 0 && needed > CRAMPED * allowed;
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
                if measure.ratio > 30.0 {
                    (steps * interval.rate(0.0) - 0.3).min(DIGITS.1)
                } else {
                    0.0
                },
            );
            let (before, due) = std::mem::replace(&mut self.promised[batch.first + j], now);
            if due > 0.0 && measure.ratio > 1.0 {
                self.delivered.push((before - now.0) / due);
            }
        }
        self.steps = self.steps.max(steps as usize);
        (intervals, steps as usize)
    }

    /// A correction d approximates the error, so dᵀr/dᵀMd is the mean gap of the modes in it.
    fn note_gaps(&mut self, batch: &Batch<'_>, products: Vec<[f64; 2]>) {
        let wanted = self.round.wanted.saturating_sub(batch.first);
        for ([square, along], measure) in products.into_iter().zip(batch.measures).take(wanted) {
            if !measure.passes() && square > 0.0 {
                self.seen_gap = self.seen_gap.min(along / square * measure.length.powi(2));
            }
        }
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
                .max(1e4 * f64::EPSILON * (self.recurrence.smoother.scale() + lowest.abs()));
            if spread < self.limits.spread {
                return Ok(Some("the eigenvalues are too close for the working precision".into()));
            }
            // A forecast can be several times too gloomy, so it counts for less than the past.
            let forecast = std::mem::take(&mut self.forecast);
            if self.steps_so_far + if self.settled { 0.1 * forecast } else { 0.0 }
                > self.limits.steps
            {
                return Ok(Some(format!(
                    "it would take about {:.0} Chebyshev steps on each vector",
                    self.steps_so_far + forecast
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
            if moved || (self.suppressed_at - sum).abs() > SETTLED * spread {
                (outside, inside) =
                    self.measure(pencil, &pairs.vectors, wanted, LIFT * spread).await?;
                self.suppressed_at = sum;
            }
            self.outliers = None;
            if self.cramped {
                self.outliers = Outliers::find(&pencil.space, pairs, wanted).await?;
            }
            self.round = Round {
                lowest: self.outliers.as_ref().map_or(lowest, |outliers| outliers.next_value),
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
            let plan = self.schedule(&batch);
            let mut products =
                self.recurrence.correct(x, &batch, &plan, self.outliers.as_ref()).await?;
            pencil.space.sum(products.as_flattened_mut()).await?;
            self.note_gaps(&batch, products);
            Ok(())
        })
    }

    fn abreast(&self, batches: usize) -> usize {
        self.recurrence.smoother.abreast(batches)
    }

    fn correct_column_parallel(
        &mut self,
        mut batches: Vec<(&mut [Panel], Batch<'_>)>,
    ) -> Result<()> {
        let plans: Vec<_> = batches.iter().map(|(_, batch)| self.schedule(batch)).collect();
        let twins = (1..batches.len()).map(|_| self.recurrence.twin(self.spare.pop()));
        let (mut twins, outliers) = (twins.collect::<Result<Vec<_>>>()?, self.outliers.as_ref());
        let workers = std::iter::once(&mut self.recurrence).chain(&mut twins);
        let tasks = workers.zip(&mut batches).zip(&plans).collect();
        let products = threads::map(tasks, |((hand, (x, batch)), plan)| {
            run_now(hand.correct(x, batch, plan, outliers))
        });
        self.spare.extend(twins.into_iter().map(|twin| twin.work));
        for ((_, batch), products) in batches.iter().zip(products) {
            self.note_gaps(batch, products?);
        }
        Ok(())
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
        let steps = (SEARCH_DIGITS / interval.rate(0.0)).clamp(1.0, MOST_SEARCH_STEPS) as usize;
        Box::pin(self.recurrence.apply(x, y, interval, steps))
    }
}
