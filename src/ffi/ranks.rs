//! Rows distributed over ranks: the caller's communicator, and calls that end alike on all ranks.

use std::ffi::{c_int, c_void};
use std::sync::Arc;

use super::pointer;
use super::solve::{AS_MASS, Part};
use super::solver::{State, hier_eig_solver, with};
use super::status::{Failure, HIER_EIG_CANCELLED, Outcome, hier_eig_status, invalid, out_of_order};
use crate::api::error::{Error, guarded};
use crate::distributed::{Communicator, Fault, Layout, Messages, Ranks, Rows};
use crate::driver::distributed;
use crate::problem::{OwnedVectors, Wanted};
use crate::{Options, Solution};

/// Replaces each of count values by its sum over the ranks, with the same bits on every rank. It
/// returns 0, or anything else if the communicator has failed. It must return normally.
pub type hier_eig_sum_callback =
    Option<unsafe extern "C" fn(context: *mut c_void, count: i64, values: *mut f64) -> c_int>;

/// Swaps messages with count other ranks, whose numbers ascend in peers and each of which names
/// this rank in its own call. sent and received hold one run of doubles for each peer, one after
/// another; a run may be empty, and its bits must arrive unchanged. Every rank is called, even with
/// count = 0. It returns as hier_eig_sum_callback does, once the arrays are free again.
pub type hier_eig_exchange_callback = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        count: i64,
        peers: *const i64,
        sent_counts: *const i64,
        sent: *const f64,
        received_counts: *const i64,
        received: *mut f64,
    ) -> c_int,
>;

struct Callbacks {
    place: (usize, usize),
    sum: hier_eig_sum_callback,
    exchange: hier_eig_exchange_callback,
    context: *mut c_void,
}

// SAFETY: the header tells the caller on which threads the callbacks run, one at a time.
unsafe impl Send for Callbacks {}
// SAFETY: as above.
unsafe impl Sync for Callbacks {}

fn verdict(name: &str, code: Option<c_int>) -> Result<(), String> {
    match code {
        Some(0) => Ok(()),
        Some(code) => Err(format!(
            "the communicator's {name} failed with code {code} (with several threads, MPI must allow MPI_THREAD_SERIALIZED)"
        )),
        None => Err(format!("the communicator has no {name} callback, which a matrix needs")),
    }
}

impl Communicator for Callbacks {
    fn place(&self) -> (usize, usize) {
        self.place
    }

    fn sum(&self, values: &mut [f64]) -> Result<(), String> {
        // SAFETY: the caller gave this function and this context to be called so.
        let code =
            self.sum.map(|f| unsafe { f(self.context, values.len() as i64, values.as_mut_ptr()) });
        verdict("sum", code)
    }

    fn exchange(&self, messages: Messages<'_>) -> Result<(), String> {
        let Messages { peers, sent_counts, sent, received_counts, received } = messages;
        let [peer, out, back] = [peers, sent_counts, received_counts].map(<[i64]>::as_ptr);
        let (count, sent, received) = (peers.len() as i64, sent.as_ptr(), received.as_mut_ptr());
        // SAFETY: as for the sum.
        let code = self
            .exchange
            .map(|f| unsafe { f(self.context, count, peer, out, sent, back, received) });
        verdict("exchange", code)
    }
}

/// A communicator from the arguments of `hier_eig_set_communicator`.
///
/// # Safety
///
/// The callbacks must be callable with `context` for as long as the result lives.
pub unsafe fn communicator(
    rank: i64,
    ranks: i64,
    sum: hier_eig_sum_callback,
    exchange: hier_eig_exchange_callback,
    context: *mut c_void,
) -> Result<Arc<dyn Communicator>, Error> {
    if !(0..ranks).contains(&rank) || i32::try_from(ranks).is_err() {
        return Err(Error::InvalidArgument(format!(
            "rank = {rank} of ranks = {ranks} is no place in a communicator (MPI gives -1 for one that is null, joins two groups or is not running)"
        )));
    }
    Ok(Arc::new(Callbacks { place: (rank as usize, ranks as usize), sum, exchange, context }))
}

/// A handle's communicator, and its rows of the matrices.
pub(super) struct Distributed {
    communicator: Arc<dyn Communicator>,
    pub(super) a: Option<Rows>,
    pub(super) mass: Option<Rows>,
}

/// The failure that all ranks report, given that of this one.
fn settle(ranks: &Ranks, own: Option<&Failure>) -> Outcome {
    let own = own.map(|own| Fault { code: own.status, message: own.message.clone() });
    match ranks.settle(own.as_ref())? {
        Some(Fault { code, message }) => Err(Failure { status: code, message }),
        None => Ok(()),
    }
}

/// Runs `body`, and gives its result only if it succeeds on every rank.
pub(super) fn together<T>(ranks: &Ranks, body: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    let own = caught(body);
    settle(ranks, own.as_ref().err()).and(own)
}

/// A panic must not keep a rank from telling the others.
pub(super) fn caught<T>(body: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    guarded(|| Ok(body()))?
}

impl State {
    /// Begins a collective call, if the handle has a communicator.
    pub(super) fn ranks(&self) -> Option<Arc<Ranks>> {
        self.distributed.as_ref().map(|distributed| Ranks::new(distributed.communicator.clone()))
    }

    /// Runs `body`, on all ranks [`together`] if the handle has a communicator.
    pub(super) fn collectively<T>(&self, body: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
        match self.ranks() {
            Some(ranks) => together(&ranks, body),
            None => body(),
        }
    }

    /// Checks a solve against the other ranks', given the `rows` here and any `more` settings.
    pub(super) fn admit(
        &self,
        ranks: &Arc<Ranks>,
        (rows, complex): (usize, bool),
        part: Part,
        more: &[(&str, u64)],
    ) -> Outcome<(Layout, Options, Wanted)> {
        let copies = 1 + usize::from(complex);
        let (layout, [start, deflated]) =
            (Layout::new(ranks, rows.saturating_mul(copies))?, self.vector_counts());
        let request = [
            ("being complex", complex.into()),
            ("the number of start vectors", start as u64),
            ("the number of deflation vectors", deflated as u64),
        ];
        let options = layout.admit(&self.options, &[more, &part.settings(), &request].concat())?;
        let n = layout.dimension() / copies;
        for (name, vectors) in [("start", &self.start), ("deflation", &self.deflated)] {
            let shape = vectors.as_ref().map(|vectors| vectors.view().shape());
            if let Some((held, count)) = shape.filter(|&(held, count)| held != rows || count > n) {
                return Err(invalid(format!(
                    "the {name} vectors are {held} × {count}; they must have {rows} rows and at most {n} columns"
                )));
            }
            if !complex && matches!(vectors, Some(OwnedVectors::Complex(_))) {
                return Err(invalid(format!(
                    "the {name} vectors are complex, but the problem is real"
                )));
            }
        }
        Ok((layout, options, part.checked(n - deflated)?))
    }

    /// [`Self::finish`] with the same status, and the same pairs, on every rank.
    pub(super) fn finish_together(
        &mut self,
        ranks: &Ranks,
        result: Outcome<Result<Solution, Error>>,
    ) -> Outcome {
        let own = match &result {
            Ok(result) => result.as_ref().err().map(Failure::from),
            Err(failure) => Some(failure.clone()),
        };
        let Err(agreed) = settle(ranks, own.as_ref()) else { return self.finish(result?) };
        match result {
            Ok(result) if own.is_some_and(|own| own.status == agreed.status) => {
                drop(self.finish(result))
            }
            // Another rank's operator callback ended the solve, which leaves no pairs.
            _ if agreed.status == HIER_EIG_CANCELLED => self.finish(Ok(Solution::default()))?,
            _ => {}
        }
        Err(agreed)
    }

    /// Solves on the ranks' rows of the matrices.
    pub(super) fn solve_together(&mut self, ranks: &Arc<Ranks>, part: Part) -> Outcome {
        let result = caught(|| {
            let Some(Distributed { a: Some(a), mass, .. }) = &self.distributed else {
                return Err(out_of_order(super::solver::NO_MATRIX));
            };
            let complex = a.complex || mass.as_ref().is_some_and(|mass| mass.complex);
            let more = [("having a mass matrix", mass.is_some().into())];
            let (layout, options, wanted) = self.admit(ranks, (a.len(), complex), part, &more)?;
            part.ensure_geometric(mass.is_some(), AS_MASS)?;
            let [start, deflated] =
                [&self.start, &self.deflated].map(|v| v.as_ref().map(OwnedVectors::view));
            let problem = distributed::Problem {
                layout,
                a,
                mass: mass.as_ref(),
                complex,
                wanted,
                start,
                deflated,
            };
            let mut watcher = self.watcher.map(|watcher| move |news: &_| watcher.tell(news));
            Ok(distributed::solve(&problem, &options, watcher.as_mut().map(|tell| tell as _)))
        });
        self.finish_together(ranks, result)
    }
}

/// Makes this handle that of rank number rank among ranks, each of which holds a range of the
/// rows, in the order of the ranks. sum is required. exchange may be NULL if no matrix is set.
/// ranks = 0 returns to one process. Either way the handle keeps only its options and callbacks
/// for progress. hier_eig_mpi.h has this call for an MPI communicator.
///
/// From then on each n counts the rows held here, and may be 0, while column indices count all
/// rows. Setting a matrix, vectors or the operator, and each solve, begin and step, is collective:
/// all ranks make the call and get the same status. Options must be the same on all ranks.
///
/// The default is one thread, and the callbacks then run on the calling thread. With more they
/// also run on the solve's own, one call at a time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_communicator(
    solver: *mut hier_eig_solver,
    rank: i64,
    ranks: i64,
    sum: hier_eig_sum_callback,
    exchange: hier_eig_exchange_callback,
    context: *mut c_void,
) -> hier_eig_status {
    let body = |state: &mut State| {
        let mut distributed = None;
        if ranks != 0 {
            sum.ok_or_else(|| pointer::null("sum"))?;
            // SAFETY: the caller's promise.
            let communicator = unsafe { communicator(rank, ranks, sum, exchange, context) }?;
            distributed = Some(Distributed { communicator, a: None, mass: None });
        }
        let (options, watcher) = (state.options.clone(), state.watcher);
        *state = State { options, watcher, distributed, ..State::default() };
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}
