//! The thread pool of a solve, and its parallel loops.
//!
//! A solve owns its pool and never touches rayon's global one, so a solve works after `fork` and
//! a one-thread solve starts no thread. Work is cut by [`width`] alone and partial results are
//! joined in order, so the bits do not depend on scheduling.

use std::cell::Cell;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::thread::{JoinHandle, LocalKey};

use super::buffer::{BufferPool, reserve};
use super::float_environment::{self, isolated};
use super::packing;
use crate::api::error::{Error, Result};

/// Below this many multiply-adds on lines, waking a second thread costs more than it saves.
const SMALLEST_SHARE: usize = 16_000;
/// The address space that a new thread takes: its stack, and twice the 64 MB heap that glibc aligns
/// for it. A thread that got no heap would try again at any later moment, and take promised space.
const THREAD_ROOM: usize = 131 << 20;

/// Times that an idle thread offers its core and looks again before it sleeps: about half a
/// millisecond. Kernels follow each other more closely than a sleeping thread wakes.
const SPINS: usize = 1000;

thread_local! {
    static WIDTH: Cell<usize> = const { Cell::new(1) };
    /// Whether this thread is inside [`Pool::run`] or [`spin_for_work`].
    static OCCUPIED: Cell<bool> = const { Cell::new(false) };
}

/// The threads that the calling code may use: 1 outside [`Pool::run`].
pub(crate) fn width() -> usize {
    WIDTH.get()
}

/// The threads of one solve.
pub(crate) struct Pool {
    /// Absent for one thread.
    pool: Option<rayon::ThreadPool>,
    workers: Vec<JoinHandle<()>>,
    /// The process that has the threads. Its children after `fork` do not.
    process: u32,
    /// They outlast a suspension of the solve.
    buffers: Mutex<BufferPool>,
}

/// Waits for the threads, so that none outlives a call and is caught by `fork` or `exit`.
impl Drop for Pool {
    fn drop(&mut self) {
        let (pool, workers) = (self.pool.take(), std::mem::take(&mut self.workers));
        if self.process == std::process::id() {
            drop(pool);
            workers.into_iter().for_each(|worker| drop(worker.join()));
        } else {
            std::mem::forget((pool, workers));
        }
    }
}

impl Pool {
    /// A pool of `threads` threads; 0 asks for one for each core, or as many as there is room for.
    pub(crate) fn new(threads: usize) -> Result<Self> {
        if threads > 0 {
            return isolated(|| Self::exactly(threads));
        }
        let mut threads = std::thread::available_parallelism().map_or(1, usize::from);
        loop {
            match isolated(|| Self::exactly(threads)) {
                Err(Error::OutOfMemory(_)) if threads > 1 => threads /= 2,
                pool => return pool,
            }
        }
    }

    fn exactly(threads: usize) -> Result<Self> {
        let (process, buffers) = (std::process::id(), Mutex::new(BufferPool::small()));
        let mut own = Self { pool: None, workers: Vec::new(), process, buffers };
        if threads == 1 {
            return packing::claim().map(|()| own);
        }
        let lack = |cause: &dyn std::fmt::Display| {
            Error::OutOfMemory(format!("cannot start {threads} threads: {cause}"))
        };
        let no_space = |_| lack(&"there is no room for their stacks and buffers");
        // Piece by piece, since the kernel refuses one mapping that exceeds the machine's memory.
        let room: Result<Vec<_>> = (0..threads).map(|_| reserve(THREAD_ROOM)).collect();
        drop(room.map_err(no_space)?);
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .start_handler(move |_| WIDTH.set(threads))
            .spawn_handler(|worker| {
                own.workers.push(std::thread::Builder::new().spawn(|| isolated(|| worker.run()))?);
                Ok(())
            })
            .build()
            .map_err(|cause| lack(&cause))?;
        let pool = own.pool.insert(pool);
        // In turn, so that no two threads count on the same free room.
        let turn = Mutex::new(());
        let claims = pool.broadcast(|_| {
            let _turn = turn.lock();
            packing::claim()
        });
        claims.into_iter().try_for_each(|claim| claim.map_err(no_space))?;
        Ok(own)
    }

    /// Runs `work` with these threads, in the default floating-point environment.
    pub(crate) fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        let work = || self.buffers.lock().unwrap_or_else(PoisonError::into_inner).during(work);
        isolated(|| match &self.pool {
            Some(pool) if self.process == std::process::id() => {
                float_environment::install(pool, || occupied(work))
            }
            _ => serially(work),
        })
    }
}

/// Runs `work` with every kernel inside it on the calling thread.
pub(crate) fn serially<T>(work: impl FnOnce() -> T) -> T {
    with_setting(&WIDTH, 1, work)
}

fn with_setting<V: Copy, T>(
    key: &'static LocalKey<Cell<V>>,
    value: V,
    work: impl FnOnce() -> T,
) -> T {
    struct Restore<V: Copy + 'static>(&'static LocalKey<Cell<V>>, V);
    impl<V: Copy> Drop for Restore<V> {
        fn drop(&mut self) {
            self.0.set(self.1);
        }
    }
    let _restore = Restore(key, key.replace(value));
    work()
}

/// Applies `work` to each item, side by side, and keeps the order. Kernels inside run serially.
pub(crate) fn map<I: Send, T: Send>(items: Vec<I>, work: impl Fn(I) -> T + Sync) -> Vec<T> {
    if width() == 1 || items.len() <= 1 {
        return items.into_iter().map(work).collect();
    }
    let (count, workers) = (items.len(), width().min(items.len()));
    let (mut items, left) = (items.into_iter().enumerate(), AtomicUsize::new(count));
    let quota = |worker: usize| count * (worker + 1) / workers - count * worker / workers;
    let queues: Vec<Mutex<VecDeque<_>>> = (0..workers)
        .map(|worker| Mutex::new(items.by_ref().take(quota(worker)).collect()))
        .collect();
    let results: Vec<Mutex<Option<T>>> = (0..count).map(|_| Mutex::new(None)).collect();
    let queue =
        |worker: usize| queues[worker % workers].lock().unwrap_or_else(PoisonError::into_inner);
    let drain = || {
        // A thread gets the same rows from each kernel, which its caches hold, and then helps out.
        let own = rayon::current_thread_index().unwrap_or(0);
        let take = || {
            let first = queue(own).pop_front();
            first.or_else(|| (1..workers).find_map(|other| queue(own + other).pop_back()))
        };
        while let Some((at, item)) = take() {
            let result = serially(|| work(item));
            *results[at].lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
            left.fetch_sub(1, Relaxed);
        }
    };
    rayon::in_place_scope(|scope| {
        for _ in 1..workers {
            scope.spawn(|_| {
                drain();
                if !OCCUPIED.get() {
                    rayon::spawn(spin_for_work);
                }
            });
        }
        drain();
        (0..SPINS).take_while(|_| left.load(Relaxed) > 0).for_each(|_| std::thread::yield_now());
    });
    let result = |slot: Mutex<Option<T>>| slot.into_inner().ok().flatten();
    results.into_iter().map(|slot| result(slot).expect("every item was taken")).collect()
}

/// Runs two different pieces of work side by side. Kernels inside run serially.
pub(crate) fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    match width() {
        1 => (first(), second()),
        _ => rayon::join(|| serially(first), || serially(second)),
    }
}

fn occupied<T>(work: impl FnOnce() -> T) -> T {
    with_setting(&OCCUPIED, true, work)
}

/// Keeps a worker awake and taking work, until none has come for [`SPINS`] looks.
fn spin_for_work() {
    let mut idle = if OCCUPIED.get() { SPINS } else { 0 };
    occupied(|| {
        while idle < SPINS {
            if rayon::yield_now() == Some(rayon::Yield::Executed) {
                idle = 0;
            } else {
                idle += 1;
                std::thread::yield_now();
            }
        }
    });
}

/// Cuts `0..len` into at most `per_thread` ranges a thread, given the work in the whole.
pub(crate) fn shares(len: usize, work: usize, per_thread: usize) -> Vec<Range<usize>> {
    let most = if width() == 1 { 1 } else { width() * per_thread };
    let affordable = work / SMALLEST_SHARE;
    let parts = match affordable.min(most) {
        parts if parts > width() => parts - parts % width(),
        parts => parts.max(1),
    };
    (0..parts).map(|p| len * p / parts..len * (p + 1) / parts).collect()
}

/// The pieces of `data` that consecutive `ranges`, starting at 0, cover.
pub(crate) fn cut<'a, T>(mut data: &'a mut [T], ranges: &[Range<usize>]) -> Vec<&'a mut [T]> {
    let piece = |range: &Range<usize>| {
        let (head, tail) = std::mem::take(&mut data).split_at_mut(range.len());
        data = tail;
        head
    };
    ranges.iter().map(piece).collect()
}

/// Calls `fill(first_index, piece)` on pieces that cover `data`.
pub(crate) fn fill<T: Send>(data: &mut [T], work: usize, fill: impl Fn(usize, &mut [T]) + Sync) {
    let ranges = shares(data.len(), work, 4);
    let pieces = ranges.iter().map(|range| range.start).zip(cut(data, &ranges));
    map(pieces.collect(), |(first, piece)| fill(first, piece));
}

/// `value(i)` for each `i` below `len`, given the work in the whole.
pub(crate) fn tabulate<T: Clone + Default + Send>(
    len: usize,
    work: usize,
    value: impl Fn(usize) -> T + Sync,
) -> Vec<T> {
    let mut values = vec![T::default(); len];
    fill(&mut values, work, |first, piece| {
        (first..).zip(piece).for_each(|(i, own)| *own = value(i));
    });
    values
}

/// The same number of threads, as faer wants it.
pub(crate) fn faer_par() -> faer::Par {
    match width() {
        1 => faer::Par::Seq,
        threads => faer::Par::rayon(threads),
    }
}
