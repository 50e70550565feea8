//! `saupd`: ARPACK's requests, one vector at a time, on top of a suspended solve.
//!
//! When the solve ends, its pairs go into `v` and `workl`, and nothing is left outside the arrays.

use std::sync::Arc;

use hier_eig::Error;
use hier_eig::internal::{
    DropInJob, DropInResult, Exchange, Layout, Parameters, Ranks, Turn, begin, try_collect,
};
use hier_eig::reverse::Operation;

use crate::arguments::{BAD_BASIS, BAD_START, FAILED, LIMIT_REACHED, Part, Shape};
use crate::settings::{Settings, report, tell};
use crate::{Int, Real, registry, store};

/// The values of `ido`.
pub const BEGIN: Int = 0;
const APPLY_ALONE: Int = -1;
const APPLY: Int = 1;
const WEIGH: Int = 2;
/// The value of `ido` at the end.
pub const DONE: Int = 99;

/// An iteration limit below this is taken as a wish to bound the effort, not as a safety net.
const FRUGAL_BELOW: usize = 10;

/// The arrays of one call, each as long as ARPACK requires.
pub struct Arrays<'a, R> {
    /// The start vector.
    pub resid: &'a mut [R],
    /// The basis, of which only the first `nev` columns are used.
    pub v: &'a mut [R],
    /// Settings and counts.
    pub iparam: &'a mut [Int],
    /// Places in `workd` and `workl`, counting from 1.
    pub ipntr: &'a mut [Int],
    /// The exchange area.
    pub workd: &'a mut [R],
    /// The ticket, and at the end the eigenvalues.
    pub workl: &'a mut [R],
}

/// A solve between two calls.
pub(crate) struct Running {
    exchange: Exchange<DropInResult>,
    shape: Shape,
    limit: usize,
    /// Where in `workd` the answer to the open request goes.
    answer_at: Option<usize>,
}

impl Running {
    /// A guess at its memory.
    pub(crate) fn bytes(&self) -> usize {
        self.shape.n.saturating_mul(8 * (3 * self.shape.nev + 128))
    }
}

/// Takes the first step of a solve, and returns `ido` and `info`.
pub fn start<R: Real>(
    shape: Shape,
    tolerance: f64,
    given_start: bool,
    ranks: Option<&Arc<Ranks>>,
    arrays: Arrays<'_, R>,
) -> (Int, Int) {
    arrays.workl.fill(R::narrow(0.0));
    registry::open(arrays.workl);
    let (m, n) = (shape.ncv as Int, shape.n as Int);
    let (ritz, bounds) = (shape.pointer(Part::Ritz), shape.pointer(Part::Bounds));
    arrays.ipntr[..7].copy_from_slice(&[1, n + 1, 2 * n + 1, m * (m + 7) + 1, 1, ritz, bounds]);
    arrays.ipntr[10] = m * (m + 4) + 1;

    // A rank that gives no start where others do adds zeros to theirs.
    let entries = || arrays.resid.iter().map(|&value| if given_start { value.into() } else { 0.0 });
    let own = [given_start, entries().any(|value| value != 0.0), !entries().all(f64::is_finite)]
        .map(f64::from);
    let all = |ranks| Ok::<_, Error>((Some(Layout::new(ranks, shape.n)?), ranks.total(own)?));
    let (layout, [given, nonzero, not_finite]) = match ranks.map_or(Ok((None, own)), all) {
        Ok((layout, counts)) => (layout, counts.map(|count| count > 0.0)),
        Err(error) => return fail(arrays, &error),
    };
    if layout.as_ref().is_some_and(|layout| shape.ncv > layout.dimension()) {
        return (DONE, BAD_BASIS);
    }
    if given && (!nonzero || not_finite) {
        return (DONE, BAD_START);
    }
    let Settings { options, probe_products } = match Settings::read(shape, ranks.is_some()) {
        Ok(settings) => settings,
        Err(cause) => {
            // Whoever sets a variable of this library wants to hear that it was not understood.
            tell(format_args!("{cause}"));
            return fail(arrays, &cause);
        }
    };
    let limit = arrays.iparam[2] as usize;
    let parameters = Parameters {
        which: shape.which,
        count: shape.nev,
        tolerance,
        epsilon: R::EPSILON,
        basis: shape.ncv,
        steps: limit.saturating_mul(shape.ncv - shape.nev).saturating_add(shape.ncv),
        frugal: limit < FRUGAL_BELOW,
        weighted: shape.weighted,
        inverted: shape.mode >= 3,
        infinity: f64::from(shape.mode >= 4),
    };
    let exchange = given.then(|| try_collect(shape.n, entries())).transpose().and_then(|start| {
        begin(DropInJob {
            size: shape.n,
            layout,
            parameters,
            plain: shape.mode == 1,
            start,
            probe_products,
            options,
        })
    });
    match exchange {
        Ok(exchange) => {
            advance(Box::new(Running { exchange, shape, limit, answer_at: None }), arrays)
        }
        Err(error) => fail(arrays, &error),
    }
}

/// Takes the answer to the last request and the next step, and returns `ido` and `info`.
pub fn resume<R: Real>(
    shape: Shape,
    ranks: &mut Option<Arc<Ranks>>,
    arrays: Arrays<'_, R>,
) -> (Int, Int) {
    let sizes = |shape: Shape| (shape.n, shape.nev, shape.ncv);
    match registry::take(arrays.workl) {
        Some(running) if sizes(running.shape) == sizes(shape) => {
            *ranks = running.exchange.ranks().cloned();
            advance(Box::new(Running { shape, ..*running }), arrays)
        }
        Some(_) => fail(arrays, &"n, nev or ncv changed during the solve"),
        None => fail(arrays, &"ido is not 0, but workl belongs to no unfinished solve"),
    }
}

fn fail<R>(arrays: Arrays<'_, R>, cause: &dyn std::fmt::Display) -> (Int, Int) {
    report(format_args!("info = {FAILED}: {cause}"));
    arrays.iparam[4] = 0;
    (DONE, FAILED)
}

fn advance<R: Real>(mut running: Box<Running>, arrays: Arrays<'_, R>) -> (Int, Int) {
    let Running { exchange, shape, answer_at, .. } = &mut *running;
    if let (Some(at), Some(piece)) = (*answer_at, exchange.piece()) {
        piece.y.iter_mut().zip(&arrays.workd[at..]).for_each(|(to, &from)| *to = from.into());
    }
    let piece = match exchange.advance() {
        Ok(Turn::Done(answer)) => return finish(&running, answer, arrays),
        Ok(_) => exchange.piece().ok_or_else(|| Error::Internal("a turn without a request".into())),
        Err(error) => Err(error),
    };
    let piece = match piece {
        Ok(piece) => piece,
        Err(error) => return fail(arrays, &error),
    };
    // The thirds of `workd` for x, y and B·x are the ones that ARPACK uses.
    let lacks_weighted = shape.weighted && piece.weighted.is_none();
    let (ido, thirds) = match piece.operation {
        Operation::Mass => (WEIGH, [1, 0, 2]),
        _ if lacks_weighted || answer_at.is_none() => (APPLY_ALONE, [0, 1, 2]),
        _ => (APPLY, [2, 1, 0]),
    };
    let [x, y, weighted] = thirds.map(|third| third * shape.n);
    store(&mut arrays.workd[x..], piece.x);
    if ido == APPLY {
        store(&mut arrays.workd[weighted..], piece.weighted.unwrap_or(piece.x));
    }
    arrays.ipntr[..3].copy_from_slice(&[x, y, weighted].map(|at| at as Int + 1));
    *answer_at = Some(y);
    registry::put(arrays.workl, running);
    (ido, 0)
}

fn finish<R: Real>(running: &Running, answer: DropInResult, arrays: Arrays<'_, R>) -> (Int, Int) {
    let (shape, limit, counts) = (running.shape, running.limit, running.exchange.counts());
    let (found, vectors) = (answer.values.len(), || answer.vectors.chunks(shape.n.max(1)));
    arrays.workl[..shape.ncv * 2].fill(R::narrow(0.0));
    store(&mut arrays.workl[shape.offset(Part::Ritz)..], &answer.values);
    store(&mut arrays.workl[shape.offset(Part::Bounds)..], &answer.estimates);
    arrays
        .v
        .chunks_mut(shape.ldv.max(1))
        .zip(vectors())
        .for_each(|(column, vector)| store(column, vector));
    // There is no Lanczos residual. Callers who pass `resid` on as a start get a good one.
    for (i, entry) in arrays.resid.iter_mut().enumerate() {
        *entry = R::narrow(if found == 0 { 1.0 } else { vectors().map(|vector| vector[i]).sum() });
    }

    let restarts = answer.steps.saturating_sub(shape.ncv).div_ceil(shape.ncv - shape.nev);
    let iterations = if answer.complete { restarts.clamp(1, limit) } else { limit + 1 };
    for (at, count) in [(2, iterations), (4, found), (8, counts.a), (9, counts.mass), (10, 0)] {
        arrays.iparam[at] = Int::try_from(count).unwrap_or(Int::MAX);
    }
    let (Shape { n, nev, mode, .. }, account) = (shape, answer.account);
    report(format_args!(
        "n = {n}, mode {mode}: {found} of {nev} pairs in {} products with OP and {} with B; {account}",
        counts.a, counts.mass
    ));
    (DONE, if answer.complete { 0 } else { LIMIT_REACHED })
}
