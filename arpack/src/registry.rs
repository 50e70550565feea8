//! The unfinished solves.
//!
//! ARPACK has no handle and no clean-up call, and lets its caller move the arrays between calls.
//! So a solve's state is kept here, under a ticket that travels in `workl`. A loop that was
//! abandoned cannot be told from one that is waiting, so each new solve clears away those that
//! ARPACK's own rules would have ended, beyond a small allowance for nested and interleaved ones.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use crate::Real;
use crate::iterate::Running;

/// The unfinished solves that a thread keeps when it begins another, and their estimated bytes in
/// all. The latest is kept whatever its size. Threads that have ended share one such allowance.
const MOST_KEPT: usize = 16;
const MOST_BYTES: usize = 64 << 20;
/// The bits of a ticket in each entry of `workl`; single precision holds them exactly.
const DIGIT_BITS: usize = 20;
const DIGITS: usize = 3;

struct Entry {
    ticket: u64,
    /// The thread that stepped it last, and the address of `workl` then.
    thread: Weak<()>,
    workl: usize,
    running: Box<Running>,
}

/// The one stepped last is last. A solve is taken out while it computes.
static WAITING: Mutex<Vec<Entry>> = Mutex::new(Vec::new());

thread_local! {
    static THREAD: Arc<()> = Arc::new(());
}

fn waiting() -> MutexGuard<'static, Vec<Entry>> {
    WAITING.lock().unwrap_or_else(PoisonError::into_inner)
}

fn this_thread() -> Weak<()> {
    THREAD.try_with(Arc::downgrade).unwrap_or_default()
}

fn ticket<R: Real>(workl: &[R]) -> u64 {
    workl[..DIGITS].iter().rfold(0, |ticket, &digit| ticket << DIGIT_BITS | digit.into() as u64)
}

/// Clears away abandoned solves, and writes a new ticket into `workl`.
pub(crate) fn open<R: Real>(workl: &mut [R]) {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    let ticket = NEXT.fetch_add(1, Ordering::Relaxed);
    for (place, digit) in workl[..DIGITS].iter_mut().enumerate() {
        *digit = R::narrow(((ticket >> (place * DIGIT_BITS)) % (1 << DIGIT_BITS)) as f64);
    }

    let (me, mut used, mut abandoned) = (this_thread(), [(0, 0usize); 2], Vec::new());
    let mut entries = waiting();
    for at in (0..entries.len()).rev() {
        let entry = &entries[at];
        let (mine, orphaned) = (entry.thread.ptr_eq(&me), entry.thread.strong_count() == 0);
        let mut ended = entry.workl == workl.as_ptr().addr();
        if !ended && (mine || orphaned) {
            let (count, bytes) = &mut used[usize::from(mine)];
            (*count, *bytes) = (*count + 1, bytes.saturating_add(entry.running.bytes()));
            ended = *count > MOST_KEPT || (*count > 1 && *bytes > MOST_BYTES);
        }
        if ended {
            abandoned.push(entries.remove(at));
        }
    }
    // Other threads need not wait while the memory is given back.
    drop(entries);
}

pub(crate) fn put<R: Real>(workl: &[R], running: Box<Running>) {
    let (ticket, thread) = (ticket(workl), this_thread());
    waiting().push(Entry { ticket, thread, workl: workl.as_ptr().addr(), running });
}

pub(crate) fn take<R: Real>(workl: &[R]) -> Option<Box<Running>> {
    let (ticket, mut entries) = (ticket(workl), waiting());
    let at = entries.iter().rposition(|entry| entry.ticket == ticket)?;
    Some(entries.remove(at).running)
}
