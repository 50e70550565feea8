//! One run of thick-restart Lanczos, from a start vector until the wanted pairs are locked.

use super::krylov::{Krylov, sum_of_squares};
use super::request::{Ends, Which};
use super::ritz::{Pair, Ritz};
use super::schedule;
use super::search::Search;
use super::selection::Selection;
use crate::api::error::{Error, Result};
use crate::kernels::random::Random;

/// A block saves passes over the basis, and costs about ten products for each further column. With
/// this many pairs to a column, that is a tenth of all.
const PAIRS_PER_COLUMN: usize = 36;
/// A wider block is no faster for each column.
const WIDEST: usize = 8;
/// A basis of fewer numbers stays in the cache, where a block saves nothing.
const BLOCKS_FROM: usize = 1 << 20;
/// The products by which each further column delays convergence.
const LAG: usize = 10;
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
/// ARPACK's restarts may make it take a cycle more than we need, and end this far below the tolerance.
pub(super) const OVERSHOOT: f64 = 1e-3;
/// To keep up with that, a run goes on for this share of its products.
const EXTRA: f64 = 0.1;
/// If most products depart from symmetry by this share of ‖OP‖, the recurrence means nothing.
const ASYMMETRIC: f64 = 1e-2;
/// A new direction with less than this share of its norm left may be rounding, where B is singular.
const NEW_DIRECTION: f64 = 1e-7;

pub(super) fn block_width(ends: Ends, dimension: usize) -> usize {
    let pays = !ends.frugal && dimension.saturating_mul(ends.basis) >= BLOCKS_FROM;
    // Without an inverse the run is long, and a block lengthens it in proportion.
    let per_column = if ends.inverted { PAIRS_PER_COLUMN } else { 2 * PAIRS_PER_COLUMN };
    if pays { (ends.count / per_column).clamp(1, WIDEST) } else { 1 }
}

/// The basis at which to restart. Most solves with an inverse never fill it.
pub(super) fn basis_limit(ends: Ends, width: usize) -> usize {
    let roomy = (ends.basis + ends.basis / 4).max(5 * ends.count / 2 + 32) + 2 * LAG * (width - 1);
    if ends.frugal { ends.basis + 1 } else { roomy }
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
}

pub(super) struct Lanczos<'a> {
    pub(super) krylov: Krylov<'a>,
    pub(super) selection: Selection,
    pub(super) given: Option<&'a [f64]>,
    pub(super) random: Random,
    /// Whether start vectors are first multiplied by OP.
    pub(super) in_range: bool,
    pub(super) width: usize,
    pub(super) tolerance: f64,
    /// The products at the next test of the tolerance. ARPACK would take at least these.
    pub(super) planned: usize,
    /// The products at which to give up.
    pub(super) limit: usize,
    /// Whether the products of this run have had a [`STEEP_FALL`].
    pub(super) steep: bool,
}

impl Lanczos<'_> {
    pub(super) async fn run(&mut self, start: Start) -> Result<End> {
        let (ends, later) = (self.selection.ends, matches!(start, Start::Missing(_)));
        let lag = LAG * (self.width - 1);
        self.planned = if later { 0 } else { schedule::first_test(ends) };
        self.begin(&start).await?;
        // Nothing is gained beyond rounding level, and a solve is dear. But a given start may be
        // close to the wrong vectors, which only the full basis would show.
        let eager = ends.inverted && self.given.is_none();
        let mut look_at = if eager { 2 * ends.count + LAG + lag } else { usize::MAX };
        let (held, mut steps, mut asymmetric, mut extra) = (self.selection.best(), 0, 0, 0);
        loop {
            if self.krylov.width() > 0 {
                self.krylov.step().await?;
            } else if self.krylov.size == 0 {
                return self.out_of_room();
            }
            steps += 1;
            let (defect, fell) = self.observe();
            if steps == 2 && !self.in_range && defect > ends.epsilon.sqrt() {
                // A caller who imposes constraints on the result alone has an OP that is symmetric
                // only on its range.
                self.in_range = true;
                self.begin(&start).await?;
                continue;
            }
            asymmetric += usize::from(defect > ASYMMETRIC.max(ends.tolerance));

            let (products, size) = (self.krylov.products, self.krylov.size);
            let due = products >= self.planned + lag + extra;
            let (full, spent) = (size + self.width > self.room(), products >= self.limit);
            let mut exhausted = false;
            if !due && !spent
                || self.krylov.size + self.krylov.locked >= self.krylov.space.dimension
            {
                exhausted = self.refill().await?;
            }
            if !(due || full || spent || exhausted || fell || products >= look_at) {
                continue;
            }

            let mut ritz = Ritz::of(&self.krylov)?;
            let (order, entering) = self.selection.rank(&ritz.pairs);
            // A later run must see one pair through, to show that it does not enter.
            let wanted = entering.max(usize::from(later && self.selection.best() == held));
            ritz.unmix(&order, wanted, self.selection.rounding());
            let tolerance = if due || spent { self.tolerance } else { 0.0 };
            let passes = |&j: &usize| self.selection.meets(&ritz.pairs[j], tolerance);
            let mut converged: Vec<usize> =
                order[..wanted].iter().copied().filter(passes).collect();
            let lacking = ends.count.saturating_sub(self.selection.locked.len() + size);
            let open = lacking + wanted - converged.len();

            let spoilt = ends.inverted && order[..wanted].iter().any(|&j| self.is_spoilt(&ritz, j));
            if spoilt && !spent && self.lock_dominant(&ritz)? {
                let rest = ends.basis.saturating_sub(self.selection.locked.len());
                self.planned = if later { 0 } else { self.planned.max(products + rest) };
                self.limit = self.limit.saturating_add(size);
                self.begin(&Start::Own).await?;
                continue;
            }
            // At the first test our space is ARPACK's. One pair has no products to spare.
            let sharp = |&j: &usize| self.selection.meets(&ritz.pairs[j], OVERSHOOT * tolerance);
            let ahead = !later && ends.count > 1 && self.planned > schedule::first_test(ends);
            if open == 0 && due && ahead && extra == 0 && !converged.iter().all(sharp) {
                extra = (EXTRA * products as f64) as usize;
            }
            let due = due && products >= self.planned + lag + extra;
            let may_end = due || spent || exhausted || (eager && self.krylov.width() > 0);
            if open == 0 && !spoilt && may_end {
                if 2 * asymmetric > steps && steps > 2 * ends.count {
                    self.krylov.clear(0)?;
                    self.selection.locked.clear();
                    return Ok(End::Failed("the products are far from symmetric"));
                }
                let fruitless = later && entering == 0 && self.selection.best() == held;
                let last = fruitless || exhausted;
                return self.conclude(&ritz, &order, entering, last).map(End::Converged);
            }
            if spent || exhausted {
                converged.retain(|&j| !(spoilt && self.is_spoilt(&ritz, j)));
                self.lock(&ritz, [&converged, &[], &[]])?;
                self.krylov.clear(self.selection.locked.len())?;
                return if spent {
                    Ok(End::Failed("the limit was reached"))
                } else {
                    self.out_of_room()
                };
            }
            if due {
                let cycle = schedule::cycle(ends, ends.count.saturating_sub(open));
                self.planned = if later { products + 2 + size / 4 } else { self.planned + cycle };
            }
            // A look costs size³.
            look_at = match () {
                () if spoilt => products + 1 + size / 16,
                () if eager => (products + open.max(3 + size / 16)).max(2 * ends.count + LAG + lag),
                () => usize::MAX,
            };
            if full {
                self.restart(&ritz, &order, wanted)?;
            }
            if self.refill().await? {
                // The next look is the last.
                self.planned = self.krylov.products + 1;
            }
        }
    }

    /// The vectors that V may hold.
    fn room(&self) -> usize {
        let ends = self.selection.ends;
        let held = self.selection.locked.len().min(ends.count);
        (basis_limit(ends, self.width) - held).max(3 * self.width)
    }

    fn out_of_room(&self) -> Result<End> {
        match self.selection.locked.len() {
            found if found >= self.selection.ends.count => Ok(End::Converged(None)),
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
        self.steep = false;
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
            let (ends, width) = (self.selection.ends, self.krylov.width());
            let has_null_space = self.in_range && !ends.inverted;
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
        let Selection { ends, norm, noise, .. } = &mut self.selection;
        *norm = columns[before..].iter().fold(*norm, |norm, column| norm.max(column.scale));
        let defect = sum_of_squares(&columns[newest].defects).sqrt() / norm.max(f64::MIN_POSITIVE);
        // In the null space of OP a product is all error. Unlike a part of OP that is merely small, it
        // departs from symmetry as a random vector would.
        let (own, last) = (columns[newest].scale, columns[before].scale);
        let asymmetry = columns[newest].defects.get(before).map_or(0.0, |defect| defect.abs());
        let of_random = own / (self.krylov.space.dimension as f64).sqrt();
        if !ends.inverted
            && own.max(last) < ends.epsilon.sqrt() * *norm
            && last < FALL * own
            && FALL * asymmetry > of_random
        {
            *noise = noise.max(own);
        }
        self.steep |= STEEP_FALL * columns[newest].scale < columns[before].scale;
        (defect, ends.inverted && FALL * columns[newest].scale < columns[before].scale)
    }

    /// Whether the errors of far larger products are too much for pair `j`. That happens when the
    /// shift is close to a repeated eigenvalue, whose copies come up in the middle of a run.
    fn is_spoilt(&self, ritz: &Ritz, j: usize) -> bool {
        let Pair { value, estimate, scale, .. } = ritz.pairs[j];
        let size = value.abs().max(estimate);
        let largest = ritz.pairs.iter().fold(0.0, |largest, pair| pair.value.abs().max(largest));
        let exposure = if self.width > 1 { largest } else { scale.min(largest) };
        let bearable = self.selection.ends.tolerance.clamp(BEARABLE[0], BEARABLE[1]) * size;
        (exposure > EXPOSED * size || (self.steep && PEERS * size >= largest))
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
        let Ends { inverted, infinity, .. } = self.selection.ends;
        let locked = ritz.restart(&mut self.krylov, pairs, inverted.then_some(infinity))?;
        self.selection.locked.extend(locked);
        Ok(())
    }

    /// Locks the wanted pairs that have settled, and keeps the others and some of the spare ones,
    /// which stand in for the gap.
    fn restart(&mut self, ritz: &Ritz, order: &[usize], wanted: usize) -> Result<()> {
        let ends = self.selection.ends;
        let least =
            order[..wanted].iter().map(|&j| ritz.pairs[j].value.abs()).fold(f64::MAX, f64::min);
        let (mut locking, mut keeping) = (Vec::new(), Vec::new());
        let spare = if ends.frugal { 0 } else { 2 * (order.len() - wanted) / 5 };
        let keep = (wanted + spare).max(1).min(order.len() - 1);
        for (place, &j) in order.iter().enumerate() {
            let pair = &ritz.pairs[j];
            // An unwanted dominant pair would come up again after each restart.
            let dominant = ends.inverted && pair.value.abs() > EXPOSED * least;
            let sound = || !(ends.inverted && self.is_spoilt(ritz, j));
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
        let ranked: Vec<f64> = selection.ends.which.rank(&all).iter().map(|&j| all[j]).collect();
        let (wanted, others) = ranked.split_at(selection.ends.count);
        let is_copy = |pair: &Pair| {
            selection.meets(pair, self.tolerance)
                && wanted.iter().any(|value| (value - pair.value).abs() <= selection.tie(*value))
        };
        let (copies, rest): (Vec<usize>, Vec<usize>) =
            order[entering..].iter().partition(|&&j| is_copy(&ritz.pairs[j]));
        let locking = [&order[..entering], &copies].concat();

        let mut search = Search::new(selection, wanted, others);
        let random = self.width - usize::from(self.given.is_some());
        let doubtful =
            search.is_needed(selection, wanted, random) || (random == 0 && wanted.len() > 1);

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
