//! The search for eigenvalues that a Lanczos run has missed: further copies of those that it found,
//! and those that the caller's start vector has no part in.
//!
//! It is the Lanczos recurrence from a random vector r, with the found vectors deflated. The
//! recurrence gives the orthonormal polynomials pⱼ of r's spectral measure. If pⱼ(τ) changes sign, a
//! Ritz value has crossed τ, so an eigenvalue lies beyond it. Until then, r has a weight of at most
//! 1/Σpⱼ(τ)² on all eigenvalues beyond τ: that is Christoffel's function (Golub and Meurant,
//! *Matrices, Moments and Quadrature*). A random vector has a weight below δ² times the typical one
//! on a given eigenvector with a probability below δ. So nothing has to converge.

use super::krylov::Krylov;
use super::request::Which;
use super::ritz::Pair;
use super::selection::Selection;
use crate::api::error::Result;
use crate::kernels::buffer::try_vec;

/// The chance of missing a copy of the least favoured value, however many products that takes.
const RISK: f64 = 1e-2;
/// The same, as far as the spare products go, or if some value is known to be repeated.
const SMALL_RISK: f64 = 1e-5;
/// The share of the gap at the cutoff that deflating unconverged Ritz vectors may use up.
const MARGIN: f64 = 0.25;
/// The recurrence needs no more than half the digits.
const SLACK: f64 = 1e-8;
/// The mean of a squared normal variable over its geometric mean.
const MEAN_OVER_GEOMETRIC: f64 = 3.56;
/// Values within this many uncertainties may be copies that a block did not tell apart.
const CLUSTER: f64 = 100.0;
/// Inexact products split the copies of a value by about this share of it.
const SPLIT: f64 = 1e-8;
/// Beyond this Σpⱼ², a weight is below rounding, and the polynomials would only overflow.
const CERTAIN: f64 = 1e40;

/// One end of the spectrum, mirrored to be the upper one.
struct Side {
    sign: f64,
    /// An eigenvalue beyond this belongs in the answer.
    cutoff: f64,
    /// The first found value beyond the cutoff. No copy that matters lies before it.
    nearest: Option<f64>,
    /// How far the deflation of inexact vectors can move such a copy inwards: Σ‖r‖²/(nearest − θ),
    /// by the inertia of the Schur complement.
    margin: f64,
}

pub(super) struct Search {
    sides: Vec<Side>,
    /// Whether the wanted values lie around zero, inside the spectrum. They are an end of OP²'s.
    squared: bool,
    risk: f64,
}

/// The orthonormal polynomials at one point.
struct Polynomials {
    point: f64,
    last: [f64; 2],
    squares: f64,
}

impl Polynomials {
    fn at(point: f64) -> Self {
        Self { point, last: [0.0, 1.0], squares: 1.0 }
    }

    /// Takes a step, and returns whether the sign has held.
    fn advance(&mut self, before: f64, diagonal: f64, after: f64) -> bool {
        if self.squares > CERTAIN {
            return true;
        }
        let next = (self.point - diagonal) * self.last[1] - before * self.last[0];
        self.last = [self.last[1], next / after.max(f64::MIN_POSITIVE.sqrt())];
        self.squares += self.last[1].powi(2);
        next >= 0.0
    }
}

impl Search {
    /// A search beside the `wanted` values, where `others` are the remaining Ritz values.
    pub(super) fn new(selection: &Selection, wanted: &[f64], others: &[f64]) -> Self {
        let least = |sign: f64, values: &mut dyn Iterator<Item = &f64>| {
            values.map(|value| sign * value).fold(f64::INFINITY, f64::min)
        };
        let sizes: Vec<f64> = wanted.iter().map(|value| value.abs()).collect();
        let (smallest, largest) = (least(1.0, &mut sizes.iter()), -least(-1.0, &mut sizes.iter()));
        let definite =
            |sign: f64| least(sign, &mut wanted.iter().chain(others)) >= -selection.tie(0.0);
        let end = |sign: f64| (sign, least(sign, &mut wanted.iter()));
        let half = |sign: f64, first: usize| {
            (sign, least(sign, &mut wanted.iter().skip(first).step_by(2)))
        };
        let mut squared = false;
        let lasts = match selection.parameters.which {
            Which::Largest => vec![end(1.0)],
            Which::Smallest => vec![end(-1.0)],
            Which::LargestMagnitude => vec![(1.0, smallest), (-1.0, smallest)],
            Which::BothEnds => vec![half(1.0, 0), half(-1.0, 1)],
            Which::SmallestMagnitude if definite(1.0) => vec![end(-1.0)],
            Which::SmallestMagnitude if definite(-1.0) => vec![end(1.0)],
            Which::SmallestMagnitude => {
                squared = true;
                vec![(-1.0, -largest)]
            }
        };
        let side = |(sign, last): (f64, f64)| {
            let cutoff = last + selection.uncertainty(last);
            let values = if squared { &sizes } else { wanted }.iter().map(|value| sign * value);
            let nearest = values.filter(|&value| value > cutoff).min_by(f64::total_cmp);
            let nearest = nearest.map(|value| cutoff.max(value - selection.tie(value)));
            Side { sign, cutoff, nearest, margin: 0.0 }
        };
        let mut sorted = wanted.to_vec();
        sorted.sort_by(f64::total_cmp);
        let equal =
            |two: &[f64]| two[1] - two[0] <= selection.tie(two[0]).max(SPLIT * two[0].abs());
        let risk = if sorted.windows(2).any(equal) { SMALL_RISK } else { RISK };
        Self { sides: lasts.into_iter().map(side).collect(), squared, risk }
    }

    /// Whether a further copy of some `wanted` value would change the answer, and could have
    /// escaped a block of `random` columns.
    pub(super) fn is_needed(&self, selection: &Selection, wanted: &[f64], random: usize) -> bool {
        let matters = |value: f64| {
            let value = if self.squared { value.abs() } else { value };
            self.sides.iter().any(|side| side.sign * value > side.cutoff)
        };
        let copies = |value: f64| {
            let reach = CLUSTER * selection.uncertainty(value).max(SPLIT * value.abs());
            wanted.iter().filter(|&other| (other - value).abs() <= reach).count()
        };
        wanted.iter().any(|&value| matters(value) && copies(value) >= random)
    }

    /// Whether to deflate the vector of `pair` too, which widens the gap that the search lives on.
    /// One that is `needed` is only accounted for.
    pub(super) fn deflates(&mut self, pair: &Pair, needed: bool) -> bool {
        let cost = |side: &Side| {
            let distance = side.nearest.unwrap_or(side.cutoff) - side.sign * pair.value;
            if distance > 0.0 { pair.estimate.powi(2) / distance } else { 0.0 }
        };
        let fits = |side: &Side| match side.nearest {
            Some(nearest) => side.margin + cost(side) <= MARGIN * (nearest - side.cutoff),
            None => true,
        };
        let taken = needed || (!self.squared && self.sides.iter().all(fits));
        if taken && !self.squared {
            self.sides.iter_mut().for_each(|side| side.margin += cost(side));
        }
        taken
    }

    /// Runs from the last vector of `krylov`, which is random, and orthogonally to the others.
    /// Returns a vector whose Rayleigh quotient is beyond a cutoff, if it meets one.
    ///
    /// From product number `spare` on it does only what [`RISK`] demands, and at `limit` it gives
    /// up.
    pub(super) async fn run(
        &self,
        krylov: &mut Krylov<'_>,
        found: &[usize],
        scope: Scope,
        [spare, limit]: [usize; 2],
    ) -> Result<Verdict> {
        let Some(parts) = krylov.admit(f64::EPSILON.sqrt()).await? else {
            return Ok(Verdict::Complete);
        };
        // A copy is as hard to hit as the found vectors, which B may all but hide.
        let mut typical = ((krylov.space.dimension - krylov.locked) as f64).recip();
        if krylov.is_weighted() {
            let logarithm = |&j: &usize| parts[j].abs().max(f64::EPSILON).ln();
            let mean = found.iter().map(logarithm).sum::<f64>() / found.len() as f64;
            typical = typical.min(MEAN_OVER_GEOMETRIC * (2.0 * mean).exp());
        }
        let mut watches = Vec::new();
        for side in &self.sides {
            let at = |point: f64| {
                Polynomials::at(if self.squared { point * point.abs() } else { point })
            };
            let copy = side.nearest.map(|nearest| at(side.cutoff.max(nearest - side.margin)));
            let mut sum = try_vec(krylov.space.rows)?;
            sum.resize(krylov.space.rows, 0.0);
            watches.push((side.sign, at(side.cutoff), copy, sum));
        }
        let (mut before, mut odd) = (0.0, false);
        while krylov.products < limit {
            // Σpⱼ(τ)·vⱼ is the vector whose Rayleigh quotient crosses τ when the sign changes.
            let newest = krylov.vectors.get(krylov.vectors.len() - 1);
            for (sign, cutoff, _, sum) in &mut watches {
                let factor = cutoff.last[1] * if odd { *sign } else { 1.0 };
                sum.iter_mut().zip(newest).for_each(|(sum, entry)| *sum += factor * entry);
            }
            let (diagonal, after) = krylov.recur(self.squared, SLACK).await?;
            let (mut required, mut desired) = (true, true);
            for (sign, cutoff, copy, sum) in &mut watches {
                if !cutoff.advance(before, *sign * diagonal, after) {
                    return Ok(Verdict::Missing(std::mem::take(sum)));
                }
                let below = |at: &Polynomials, risk: f64| at.squares * typical * risk * risk >= 1.0;
                if let Some(copy) = copy {
                    copy.advance(before, *sign * diagonal, after);
                    required &= below(copy, self.risk);
                    desired &= below(copy, SMALL_RISK);
                }
                required &= scope != Scope::Any || below(cutoff, RISK);
                desired &= scope == Scope::Copies || below(cutoff, RISK);
            }
            if after == 0.0 || desired || (required && krylov.products >= spare) {
                return Ok(Verdict::Complete);
            }
            (before, odd) = (after, !odd);
        }
        Ok(Verdict::Undecided)
    }
}

/// What a search looks for. A random start misses only copies; the caller's may miss any value.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scope {
    Copies,
    AnyIfCheap,
    Any,
}

pub(super) enum Verdict {
    Complete,
    Missing(Vec<f64>),
    Undecided,
}
