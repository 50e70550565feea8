//! One run of thick-restart Lanczos, from a start vector until the wanted pairs are locked.

use std::sync::Mutex;

use super::krylov::{Krylov, sum_of_squares};
use super::request::{Parameters, Which};
use super::ritz::{Pair, Ritz};
use super::schedule::{self, LAG, OVERSHOOT, Progress, Schedule};
use super::search::Search;
use super::selection::Selection;
use super::trial::FIRST_FORECAST;
use crate::api::error::{Error, Result};
use crate::kernels::random::Random;
use crate::operator::Pending;

/// A block saves passes over the basis, and costs about ten products for each further column. With
/// this many pairs to a column, that is a tenth of all.
const PAIRS_PER_COLUMN: usize = 36;
/// A wider block is no faster for each column.
const WIDEST: usize = 8;
/// A basis of fewer numbers stays in the cache, where a block saves nothing.
const BLOCKS_FROM: usize = 1 << 20;
/// A pair that is made of products this much larger than its θ has their errors magnified.
const EXPOSED: f64 = 100.0;
/// Such errors are borne up to the tolerance, but within these shares of θ.
const BEARABLE: [f64; 2] = [1e-10, 1e-8];
/// A product this much smaller than the one before shows that dominant pairs have been found.
const FALL: f64 = 30.0;
/// One this much smaller shows a shift so close to an eigenvalue that the solve may not be linear.
const STEEP_FALL: f64 = 1e3;
/// Values within this factor of the largest are locked together, or its copies would each need a run.
const PEERS: f64 = 10.0;
/// Dominant pairs settle within this many times the products of a basis, if they ever do.
const SETTLING: usize = 2;
/// If most products depart from symmetry by this share of ‖OP‖, the recurrence means nothing.
const ASYMMETRIC: f64 = 1e-2;
/// A new direction with less than this share of its norm left may be rounding, where B is singular.
const NEW_DIRECTION: f64 = 1e-7;

pub(super) fn block_width(parameters: Parameters, dimension: usize) -> usize {
    let pays = !parameters.frugal && dimension.saturating_mul(parameters.basis) >= BLOCKS_FROM;
    // Without an inverse the run is long, and a block lengthens it in proportion.
    let per_column = if parameters.inverted { PAIRS_PER_COLUMN } else { 2 * PAIRS_PER_COLUMN };
    if pays { (parameters.count / per_column).clamp(1, WIDEST) } else { 1 }
}

/// The basis at which to restart. Most solves with an inverse never fill it.
pub(super) fn basis_limit(parameters: Parameters, width: usize) -> usize {
    let roomy = (parameters.basis + parameters.basis / 4).max(5 * parameters.count / 2 + 32)
        + 2 * LAG * (width - 1);
    if parameters.frugal { parameters.basis + 1 } else { roomy }
}

pub(super) enum Start {
    /// The vector that ARPACK would draw.
    Arpack,
    /// The caller's, or else a random one.
    Own,
    /// What a search has found.
    Missing(Vec<f64>),
}

pub(super) enum End {
    /// With the search to make, if something may be missing. Its deflated vectors are in place.
    Converged(Option<Search>),
    Failed(&'static str),
    /// The rival has found the pairs.
    Overtaken,
}

pub(super) struct Lanczos<'a> {
    pub(super) krylov: Krylov<'a>,
    pub(super) selection: Selection,
    pub(super) given: Option<&'a [f64]>,
    /// Whether the answer must meet the guarantees of the library's own methods.
    pub(super) strict: bool,
    /// One of those, until it has been tried. The lock only lets threads share the rest.
    pub(super) rival: Mutex<Option<Pending<'a, bool>>>,
    pub(super) random: Random,
    /// Whether start vectors are first multiplied by OP.
    pub(super) in_range: bool,
    pub(super) width: usize,
    pub(super) tolerance: f64,
    pub(super) schedule: Schedule,
    /// The products at which to give up.
    pub(super) limit: usize,
    /// Whether the products of this run have had a [`STEEP_FALL`].
    pub(super) steep: bool,
    /// The products before it.
    pub(super) began: usize,
}

impl Lanczos<'_> {
    pub(super) async fn run(&mut self, start: Start) -> Result<End> {
        let (parameters, later) = (self.selection.parameters, matches!(start, Start::Missing(_)));
        self.schedule.begin(later, self.width, self.strict.then_some(FIRST_FORECAST));
        self.begin(&start).await?;
        let (held, mut steps, mut asymmetric) = (self.selection.best(), 0, 0);
        loop {
            if self.krylov.width() > 0 {
                self.krylov.step().await?;
            } else if self.krylov.size == 0 {
                return self.out_of_room();
            }
            steps += 1;
            let (defect, fell) = self.observe();
            asymmetric += usize::from(defect > ASYMMETRIC.max(parameters.tolerance));
            if steps == 2 && !self.in_range && defect > parameters.epsilon.sqrt() {
                // A caller who imposes constraints on the result alone has an OP that is symmetric
                // only on its range.
                self.in_range = true;
                self.begin(&start).await?;
                continue;
            }

            let (products, size) = (self.krylov.products, self.krylov.size);
            let (full, spent) = (size + self.width > self.room(), products >= self.limit);
            let due = spent || self.schedule.is_due(products);
            // The vector that follows a breakdown may cost a product, so a test comes first.
            let whole = self.krylov.locked + size >= self.krylov.space.dimension;
            let exhausted = whole || (!due && self.refill().await?);
            let must_look = full || spent || exhausted || fell || self.krylov.width() == 0;
            if !(must_look || self.schedule.wants_look(products)) {
                continue;
            }

            let mut ritz = Ritz::of(&self.krylov)?;
            let (order, entering) = self.selection.rank(&ritz.pairs);
            // A later run must see one pair through, to show that it does not enter.
            let unchanged = later && self.selection.best() == held;
            let wanted = &order[..entering.max(usize::from(unchanged))];
            ritz.unmix(&order, wanted.len(), self.selection.rounding());
            let spoilt = parameters.inverted && wanted.iter().any(|&j| self.is_spoilt(&ritz, j));
            if spoilt && !spent && self.lock_dominant(&ritz)? {
                let alone = parameters.count == 1 && parameters.which == Which::LargestMagnitude;
                if alone && self.schedule.may_end_settled(products) {
                    self.krylov.clear(self.selection.locked.len())?;
                    return Ok(End::Converged(None));
                }
                self.limit = self.limit.saturating_add(size);
                self.begin(&Start::Own).await?;
                continue;
            }

            let progress = self.progress(&ritz, wanted, due);
            let done = progress.open == 0 && !spoilt;
            if done && (spent || exhausted || self.schedule.may_end(products, &progress)) {
                // A pair that is made of symmetric steps alone is right, whatever the others were.
                let is_exact = |&j: &usize| {
                    ritz.error(&self.krylov, j)
                        <= parameters.epsilon.sqrt() * ritz.pairs[j].value.abs()
                };
                let are_exact = self.selection.locked.is_empty() && wanted.iter().all(is_exact);
                if 2 * asymmetric > steps && steps > 2 * parameters.count && !are_exact {
                    self.selection.locked.clear();
                    return Ok(End::Failed("the products are far from symmetric"));
                }
                let last = exhausted || (unchanged && entering == 0);
                return self.conclude(&ritz, &order, entering, last).map(End::Converged);
            }
            if spent || exhausted {
                return self.give_up(&ritz, &order[..entering], spent);
            }
            self.strict &= self.seeks_smallest(&ritz.pairs);
            if self.strict && self.is_slow(&ritz, &order) && self.try_rival().await? {
                return Ok(End::Overtaken);
            }
            self.schedule.plan(products, size, &progress, spoilt);
            if full {
                self.restart(&ritz, &order, wanted.len())?;
            }
            if self.refill().await? {
                self.schedule.postpone(self.krylov.products);
            }
        }
    }

    /// How far the `wanted` pairs are from the tolerance if it is `due`, or else from rounding level.
    fn progress(&self, ritz: &Ritz, wanted: &[usize], due: bool) -> Progress {
        let (selection, tolerance) = (&self.selection, if due { self.tolerance } else { 0.0 });
        let pairs = || wanted.iter().map(|&j| &ritz.pairs[j]);
        let lacking =
            selection.parameters.count.saturating_sub(selection.locked.len() + ritz.pairs.len());
        let residual_ratio = |pair: &Pair| pair.estimate / selection.target(pair, self.tolerance);
        Progress {
            open: lacking + pairs().filter(|pair| !selection.meets(pair, tolerance)).count(),
            residual_ratio: pairs().map(residual_ratio).fold(1.0, f64::max),
            ample: pairs().all(|pair| selection.meets(pair, OVERSHOOT * tolerance)),
        }
    }

    async fn try_rival(&mut self) -> Result<bool> {
        match self.rival.get_mut().ok().and_then(Option::take) {
            Some(rival) => rival.await,
            None => Ok(false),
        }
    }

    /// Locks those of the `entering` pairs that have converged, when the products are `spent` or the
    /// space has no more room.
    fn give_up(&mut self, ritz: &Ritz, entering: &[usize], spent: bool) -> Result<End> {
        let sound = |&j: &usize| {
            self.selection.meets(&ritz.pairs[j], self.tolerance)
                && !(self.selection.parameters.inverted && self.is_spoilt(ritz, j))
        };
        let converged: Vec<usize> = entering.iter().copied().filter(sound).collect();
        self.lock(ritz, [&converged, &[], &[]])?;
        self.krylov.clear(self.selection.locked.len())?;
        if spent { Ok(End::Failed("the limit was reached")) } else { self.out_of_room() }
    }

    /// The vectors that V may hold.
    fn room(&self) -> usize {
        let parameters = self.selection.parameters;
        let held = self.selection.locked.len().min(parameters.count);
        (basis_limit(parameters, self.width) - held).max(3 * self.width)
    }

    fn out_of_room(&self) -> Result<End> {
        match self.selection.locked.len() {
            found if found >= self.selection.parameters.count => Ok(End::Converged(None)),
            found => Err(Error::MassNotPositiveDefinite(format!(
                "OP has only {found} independent vectors with a norm in B"
            ))),
        }
    }

    pub(super) fn push_random(&mut self) -> Result<()> {
        let (stream, first) = (self.random.fork(), self.krylov.space.first_row);
        (first..).zip(self.krylov.push()?).for_each(|(i, entry)| *entry = stream.at(i));
        Ok(())
    }

    /// Drops V and W, and makes W from `start`.
    async fn begin(&mut self, start: &Start) -> Result<()> {
        self.krylov.clear(self.selection.locked.len())?;
        (self.steep, self.began) = (false, self.krylov.products);
        let first_row = self.krylov.space.first_row;
        match (start, self.given) {
            (Start::Arpack, _) => schedule::default_start(first_row, self.krylov.push()?),
            (Start::Missing(vector), _) => self.krylov.push()?.copy_from_slice(vector),
            (Start::Own, Some(given)) => self.krylov.push()?.copy_from_slice(given),
            (Start::Own, None) => self.push_random()?,
        }
        self.admit(self.in_range).await?;
        self.refill().await.map(drop)
    }

    /// Takes the last vector into W, or its product with OP, if it holds a new direction.
    async fn admit(&mut self, in_range: bool) -> Result<bool> {
        if in_range {
            // The part along a dominant vector would drown the rest of the product.
            self.krylov.deflate_last().await?;
            self.krylov.multiply_last().await?;
        }
        Ok(self.krylov.admit(NEW_DIRECTION).await?.is_some())
    }

    /// Fills W up with random vectors after a breakdown. Returns whether it is empty for want of any.
    async fn refill(&mut self) -> Result<bool> {
        while self.krylov.width() < self.width
            && self.krylov.vectors.len() < self.krylov.space.dimension
        {
            self.push_random()?;
            // Unless OP is an inverse, its null space is a part of the spectrum like any other.
            let (parameters, width) = (self.selection.parameters, self.krylov.width());
            let has_null_space = self.in_range && !parameters.inverted;
            if !self.admit(self.in_range).await? && has_null_space {
                self.in_range = false;
            } else if self.krylov.width() == width {
                self.width = width.max(1);
                break;
            }
        }
        Ok(self.krylov.width() == 0)
    }

    /// The last step's departure from symmetry over ‖OP‖, and whether its product was far smaller
    /// than the one before.
    fn observe(&mut self) -> (f64, bool) {
        let columns = &self.krylov.columns[..self.krylov.size];
        let (newest, before) = (columns.len() - 1, columns.len().saturating_sub(1 + self.width));
        let Selection { parameters, norm, noise, .. } = &mut self.selection;
        *norm = columns[before..].iter().fold(*norm, |norm, column| norm.max(column.scale));
        let defect = sum_of_squares(&columns[newest].defects).sqrt() / norm.max(f64::MIN_POSITIVE);
        // In the null space of OP a product is all error. Unlike a part of OP that is merely small, it
        // departs from symmetry as a random vector would.
        let (own, last) = (columns[newest].scale, columns[before].scale);
        let asymmetry = columns[newest].defects.get(before).map_or(0.0, |defect| defect.abs());
        let of_random = own / (self.krylov.space.dimension as f64).sqrt();
        if !parameters.inverted
            && own.max(last) < parameters.epsilon.sqrt() * *norm
            && last < FALL * own
            && FALL * asymmetry > of_random
        {
            *noise = noise.max(own);
        }
        self.steep |= STEEP_FALL * columns[newest].scale < columns[before].scale;
        (defect, parameters.inverted && FALL * columns[newest].scale < columns[before].scale)
    }

    /// Whether the errors of far larger products are too much for pair `j`. That happens when the
    /// shift is close to a repeated eigenvalue, whose copies come up in the middle of a run.
    fn is_spoilt(&self, ritz: &Ritz, j: usize) -> bool {
        let Pair { value, estimate, scale, .. } = ritz.pairs[j];
        let size = value.abs().max(estimate);
        let largest = ritz.pairs.iter().fold(0.0, |largest, pair| pair.value.abs().max(largest));
        let exposure = if self.width > 1 { largest } else { scale.min(largest) };
        let bearable = self.selection.parameters.tolerance.clamp(BEARABLE[0], BEARABLE[1]) * size;
        // A cluster that the solve's own errors have spread out never settles, and spoils nothing.
        let may_settle =
            self.krylov.products < self.began + SETTLING * self.selection.parameters.basis;
        (exposure > EXPOSED * size || (self.steep && may_settle && PEERS * size >= largest))
            && ritz.error(&self.krylov, j) > bearable
    }

    /// Locks the pairs that spoil the others, once they have settled, so that a new run can keep them
    /// out of the right-hand sides. Returns whether it did.
    fn lock_dominant(&mut self, ritz: &Ritz) -> Result<bool> {
        let values: Vec<f64> = ritz.pairs.iter().map(|pair| pair.value).collect();
        let mut dominant = Which::LargestMagnitude.rank(&values);
        let least = values[dominant[0]].abs() / PEERS;
        let peers = dominant.iter().take_while(|&&j| values[j].abs() >= least).count();
        let sound = |&(place, &j): &(usize, &usize)| {
            self.selection.is_settled(&ritz.pairs[j]) && (place < peers || !self.is_spoilt(ritz, j))
        };
        dominant.truncate(dominant.iter().enumerate().take_while(sound).count());
        if dominant.len() < peers {
            return Ok(false);
        }
        let locked = ritz.lock_dominant(&mut self.krylov, &dominant)?;
        self.selection.locked.extend(&locked);
        Ok(!locked.is_empty())
    }

    /// As [`Ritz::restart`].
    fn lock(&mut self, ritz: &Ritz, pairs: [&[usize]; 3]) -> Result<()> {
        let Parameters { inverted, infinity, .. } = self.selection.parameters;
        let infinity = inverted.then_some(infinity / self.krylov.unit);
        let locked = ritz.restart(&mut self.krylov, pairs, infinity)?;
        self.selection.locked.extend(locked);
        Ok(())
    }

    /// Locks the wanted pairs that have settled, and keeps the others and some of the spare ones,
    /// which stand in for the gap.
    fn restart(&mut self, ritz: &Ritz, order: &[usize], wanted: usize) -> Result<()> {
        let parameters = self.selection.parameters;
        let least =
            order[..wanted].iter().map(|&j| ritz.pairs[j].value.abs()).fold(f64::MAX, f64::min);
        let (mut locking, mut keeping) = (Vec::new(), Vec::new());
        let spare = if parameters.frugal { 0 } else { 2 * (order.len() - wanted) / 5 };
        let keep = (wanted + spare).max(1).min(order.len() - 1);
        for (place, &j) in order.iter().enumerate() {
            let pair = &ritz.pairs[j];
            // An unwanted dominant pair would come up again after each restart.
            let dominant = parameters.inverted && pair.value.abs() > EXPOSED * least;
            let sound = || !(parameters.inverted && self.is_spoilt(ritz, j));
            if (place < wanted || dominant) && self.selection.is_settled(pair) && sound() {
                locking.push(j);
            } else if place < keep {
                keeping.push(j);
            }
        }
        self.lock(ritz, [&locking, &[], &keeping])
    }

    /// Locks the `entering` pairs and the converged copies of their values, and prepares the search.
    fn conclude(
        &mut self,
        ritz: &Ritz,
        order: &[usize],
        entering: usize,
        last: bool,
    ) -> Result<Option<Search>> {
        let selection = &self.selection;
        let all: Vec<f64> =
            selection.locked.iter().chain(&ritz.pairs).map(|pair| pair.value).collect();
        let ranked: Vec<f64> =
            selection.parameters.which.rank(&all).iter().map(|&j| all[j]).collect();
        let (wanted, others) = ranked.split_at(selection.parameters.count);
        let is_copy = |pair: &Pair| {
            selection.meets(pair, self.tolerance)
                && wanted.iter().any(|value| (value - pair.value).abs() <= selection.tie(*value))
        };
        let (copies, rest): (Vec<usize>, Vec<usize>) =
            order[entering..].iter().partition(|&&j| is_copy(&ritz.pairs[j]));
        let locking = [&order[..entering], &copies].concat();

        let mut search = Search::new(selection, wanted, others);
        let random = self.width - usize::from(self.given.is_some());
        let doubtful = search.is_needed(selection, wanted, random)
            || (random == 0 && (wanted.len() > 1 || self.strict));

        let searching = doubtful && !last && all.len() < self.krylov.space.dimension;
        let mut deflated = Vec::new();
        if searching {
            for pair in selection.locked.iter().chain(locking.iter().map(|&j| &ritz.pairs[j])) {
                search.deflates(pair, true);
            }
            deflated.extend(rest.into_iter().filter(|&j| search.deflates(&ritz.pairs[j], false)));
        }
        self.lock(ritz, [&locking, &deflated, &[]])?;
        self.krylov.clear(self.krylov.locked)?;
        Ok(searching.then_some(search))
    }
}
