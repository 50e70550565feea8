//! The correction of Ritz vectors by preconditioned Chebyshev iteration.
//!
//! Each column solves (A − θM)·d = r roughly, with its own θ, and x loses d. With B = I that is
//! Chebyshev-filtered subspace iteration (Zhou, Saad, Tiago and Chelikowsky 2006). It needs no
//! inner product, and d needs only a few digits, so it can run in single precision whatever the
//! tolerance.

use super::adaptive::PredictedReduction;
use super::bounds::{Bounds, bounds};
use super::outliers::Outliers;
pub(crate) use super::schedule::Start;
use super::schedule::{Round, Spectrum, Tally};
use super::solver::{Kind, Polynomials, PreconditionedPencil, Solver};
use crate::api::error::Result;
use crate::convergence::Residual;
use crate::iterations::subspace_iteration::{Batch, Correct};
use crate::kernels::block::{Block, Panel};
use crate::kernels::random::Random;
use crate::kernels::simd::LANES;
use crate::kernels::threads;
use crate::operator::{Pairs, Pencil, Pending, Precondition, Unpreconditioned};

/// σ lies this many widths of the block below its lowest value.
const STANDOFF: f64 = 0.3;
/// Moving σ rebuilds B, so it stays while its distance is within these multiples of that.
const STANDOFF_RANGE: std::ops::Range<f64> = 0.4..2.5;
/// Deflation moves the block up by this many widths. More would also damp modes just outside it.
const DEFLATION_SHIFT: f64 = 30.0;
/// The span of the block has not changed while the sum of its values moves by fewer widths.
const SETTLED: f64 = 0.3;
/// A block is taken to be at least this wide beside an ordinary row, so that σ clears rounding.
const NARROWEST: f64 = 1e4 * f64::EPSILON;
/// The gap is taken to be at least this share of the mean gap of the modes in the error.
const ASSUMED_GAP: f64 = 0.05;
/// Random guards beside start vectors overstate the gap, so the first round takes this share of a wide one.
const FIRST_GAP: f64 = 0.03;
/// A forecast can be several times too high, so only this share of it counts against the limit.
const FORECAST_WEIGHT: f64 = 0.1;
/// As a preconditioner it gains these digits, for a condition number near 3, in at most these
/// steps: a step of the outer iteration costs far more than one of them.
const PRECONDITIONER_DIGITS: f64 = 0.9;
const PRECONDITIONER_STEPS: f64 = 100.0;

/// Limits of a corrector, beyond which it stops the subspace iteration.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    /// Steps on any one column.
    pub(crate) steps: f64,
    /// The least width of the block's spectrum that its precision resolves.
    pub(crate) width: f64,
}

pub(crate) struct Chebyshev<P: PreconditionedPencil> {
    operator: P,
    limits: Limits,
    start: Start,
    random: Random,
    /// Present from the first round on.
    spectrum: Option<Spectrum>,
    /// The sum of the Ritz values when B was last deflated.
    deflated_at: f64,
    outliers: Option<Outliers<P::Line>>,
    round: Round,
    tally: Tally,
    /// Of the last correction of the lowest pairs.
    predicted: Option<PredictedReduction>,
    steps_so_far: usize,
}

impl<P: PreconditionedPencil> Chebyshev<P> {
    pub(crate) fn new(operator: P, limits: Limits, start: Start, random: Random) -> Self {
        Self {
            operator,
            limits,
            start,
            random,
            spectrum: None,
            deflated_at: f64::INFINITY,
            outliers: None,
            round: Round::default(),
            tally: Tally::default(),
            predicted: None,
            steps_so_far: 0,
        }
    }

    fn spectrum(&self) -> Spectrum {
        self.spectrum.expect("the first round measures B")
    }

    fn solver(&self) -> Solver<'_, P> {
        Solver { operator: &self.operator, outliers: None }
    }

    /// Moves σ if the block has moved away from it, and measures B again.
    async fn follow(&mut self, pencil: &Pencil<'_>, lowest: f64, width: f64) -> Result<()> {
        let standoff = STANDOFF * width;
        if self
            .spectrum
            .is_some_and(|old| STANDOFF_RANGE.contains(&((lowest - old.shift) / standoff)))
        {
            return Ok(());
        }
        let shift = lowest - standoff;
        self.operator.set_shift(shift, standoff + width)?;
        let kind = self.operator.kind();
        let bounds = match self.spectrum {
            Some(old) if (old.kind, kind) == (Kind::Identity, Kind::Identity) => {
                let (Bounds { low, high }, change) = (old.bounds, old.shift - shift);
                Bounds { low: low + change, high: high + change }
            }
            _ => {
                let mut random = self.random.fork();
                let b: &mut dyn Precondition = match kind {
                    Kind::Identity => &mut Unpreconditioned,
                    _ => &mut self.solver(),
                };
                bounds(pencil, shift, b, &mut random).await?
            }
        };
        let lowered = self.spectrum.map_or(1.0, |old| old.lowered);
        self.spectrum = Some(Spectrum { kind, shift, bounds, lowered, outside: 1.0, inside: 1.0 });
        self.deflated_at = f64::INFINITY;
        Ok(())
    }

    /// Deflates B on the wanted vectors. Measures it on the block's highest vectors before that,
    /// and on its lowest after.
    async fn deflate(
        &mut self,
        pencil: &Pencil<'_>,
        x: &Block,
        wanted: usize,
        shift: f64,
    ) -> Result<()> {
        let (space, p, half) = (&pencil.space, x.cols(), LANES / 2);
        let column = |j: usize| if j < half { j.min(p - 1) } else { p.saturating_sub(LANES - j) };
        let sample = Block::from_fn(x.rows(), LANES, |i, j| x.get(i, column(j)))?;
        let (mut workspace, mut image) = (space.empty(), Block::zeros(x.rows(), LANES)?);
        let weighted = space.weighted(&sample, &mut workspace).await?;
        let mut responses = Vec::new();
        for vectors in [&[], &x[..wanted.div_ceil(LANES).min(x.len())]] {
            self.operator.deflate(vectors, shift)?;
            self.solver().precondition(weighted, &mut image).await?;
            responses.push(space.dots(weighted, &image).await?);
        }
        let outside = responses[0][half..].iter().copied().fold(f64::INFINITY, f64::min);
        let inside =
            responses[1][..half].iter().copied().fold(self.operator.local_response(), f64::max);
        self.spectrum = Some(Spectrum { outside, inside, ..self.spectrum() });
        Ok(())
    }

    /// The polynomials for a batch. That of the lowest pairs also shows whether B is as good as it seemed.
    fn schedule(&mut self, batch: &Batch<'_>) -> Polynomials {
        let (mut spectrum, wanted) = (self.spectrum(), self.round.wanted);
        let watched = batch.first == 0 && spectrum.kind == Kind::Multilevel;
        if let Some(predicted) = self.predicted.filter(|_| watched) {
            spectrum.lowered = predicted.lower(spectrum.lowered, batch, wanted);
            self.spectrum = Some(spectrum);
        }
        let polynomials = self.round.schedule(&spectrum, batch, &mut self.tally);
        if watched {
            self.predicted = Some(PredictedReduction::new(batch, wanted, &polynomials));
        }
        polynomials
    }

    /// A correction d approximates the error, so dᵀr/dᵀMd is the mean gap of the modes in it.
    fn note_gaps(&mut self, first: usize, measures: &[Residual], products: &[[f64; 2]]) {
        let wanted = self.round.wanted.saturating_sub(first);
        for (&[square, along], measure) in products.iter().zip(measures).take(wanted) {
            let gap = along / square * measure.length.powi(2);
            if !measure.passes() && gap.is_finite() {
                self.tally.gap = Some(self.tally.gap.map_or(gap, |least| least.min(gap)));
            }
        }
    }
}

impl<P: PreconditionedPencil> Correct for Chebyshev<P> {
    fn prepare<'a>(
        &'a mut self,
        pencil: &'a Pencil<'a>,
        pairs: &'a Pairs,
        wanted: usize,
    ) -> Pending<'a, Option<String>> {
        Box::pin(async move {
            let Tally { steps, forecast, gap, cut_short } = self.tally;
            self.tally = Tally { cut_short, ..Tally::default() };
            self.steps_so_far += steps;
            let least_gap = match gap {
                Some(gap) if gap > 0.0 => ASSUMED_GAP * gap,
                Some(_) => 0.5 * self.round.least_gap,
                None => self.round.least_gap,
            };
            let [lowest, last_wanted, mut highest] =
                [0, wanted - 1, pairs.len() - 1].map(|j| pairs.values[j]);
            if self.spectrum.is_none() && highest - last_wanted > last_wanted - lowest {
                highest =
                    last_wanted + (FIRST_GAP * (highest - last_wanted)).max(last_wanted - lowest);
            }
            let rounding = NARROWEST * (self.operator.scale() + lowest.abs());
            let width = (highest - lowest).max(least_gap).max(rounding);
            if width < self.limits.width {
                return Ok(Some("the eigenvalues are too close for the working precision".into()));
            }
            self.follow(pencil, lowest, width).await?;

            // Deflation needs only the rough span of the block, which soon settles.
            let (sum, done) = (pairs.values.iter().sum::<f64>(), self.steps_so_far as f64);
            let settled = (self.deflated_at - sum).abs() <= SETTLED * width;
            if done + if settled { FORECAST_WEIGHT * forecast } else { 0.0 } > self.limits.steps {
                let all = done + forecast;
                return Ok(Some(format!(
                    "it would take about {all:.0} Chebyshev steps on each vector"
                )));
            }
            if !settled {
                self.deflated_at = sum;
                if self.operator.kind() != Kind::Identity {
                    self.deflate(pencil, &pairs.vectors, wanted, DEFLATION_SHIFT * width).await?;
                }
            }
            self.outliers = None;
            if cut_short {
                self.outliers = Outliers::find(&pencil.space, pairs, wanted).await?;
            }
            self.round = Round {
                lowest: if self.outliers.is_some() { pairs.values[LANES] } else { lowest },
                last_wanted,
                highest,
                wanted,
                least_gap,
                digits: self.start.digits(self.steps_so_far == 0),
            };
            Ok(None)
        })
    }

    fn workers(&self, batches: usize) -> usize {
        self.operator.workers(batches)
    }

    fn correct<'a>(&'a mut self, pencil: &'a Pencil<'a>, batches: Vec<Batch<'a>>) -> Pending<'a> {
        Box::pin(async move {
            let tasks = batches.into_iter().map(|batch| (self.schedule(&batch), batch)).collect();
            let solver = Solver { operator: &self.operator, outliers: self.outliers.as_ref() };
            let corrected = threads::map(tasks, |(polynomials, batch)| {
                let Batch { x, first, measures, residual, .. } = batch;
                let norms: Vec<f64> = measures.iter().map(|measure| measure.residual).collect();
                (solver.solve(&polynomials, (residual, &norms), x, true), first, measures)
            });
            for (products, first, measures) in corrected {
                let mut products = products?;
                pencil.space.sum(products.as_flattened_mut()).await?;
                self.note_gaps(first, &measures, &products);
            }
            Ok(())
        })
    }
}

/// A corrector that can also precondition another iteration, such as the search for skipped pairs.
pub(crate) trait Corrector: Correct + Precondition {
    /// Gets ready to precondition beyond `pairs`, and returns the shift that B is made for.
    fn settle<'a>(&'a mut self, pencil: &'a Pencil<'a>, pairs: &'a Pairs) -> Pending<'a, f64>;
}

impl<P: PreconditionedPencil> Corrector for Chebyshev<P> {
    fn settle<'a>(&'a mut self, pencil: &'a Pencil<'a>, pairs: &'a Pairs) -> Pending<'a, f64> {
        Box::pin(async move {
            if self.spectrum.is_none() {
                let unlimited = Limits { steps: f64::INFINITY, width: 0.0 };
                let limits = std::mem::replace(&mut self.limits, unlimited);
                self.prepare(pencil, pairs, pairs.len()).await?;
                self.limits = limits;
            }
            self.operator.deflate(&[], 0.0)?;
            // The block may have changed by the next round.
            (self.deflated_at, self.predicted) = (f64::INFINITY, None);
            Ok(self.spectrum().shift)
        })
    }
}

/// A fixed polynomial in B·(A − σM), times B.
impl<P: PreconditionedPencil> Precondition for Chebyshev<P> {
    fn precondition<'a>(&'a mut self, x: &'a [Panel], y: &'a mut [Panel]) -> Pending<'a> {
        let (spectrum, Round { highest, least_gap, .. }) = (self.spectrum(), self.round);
        let interval = spectrum.interval(spectrum.shift, least_gap.max(highest - spectrum.shift));
        let degree = (PRECONDITIONER_DIGITS / interval.rate(0.0)).clamp(1.0, PRECONDITIONER_STEPS);
        Box::pin(async move { self.solver().apply(interval, degree as usize, x, y) })
    }
}
