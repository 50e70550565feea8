//! Large arrays whose allocation can fail without an abort.

use std::cell::RefCell;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use bytemuck::{Pod, Zeroable};
use memmap2::{MmapMut, MmapOptions};

use super::simd::Line;
use super::threads;
use crate::api::error::{Error, Result};

/// From this size on, pages come straight from the system and go back to it when dropped. The
/// heap would keep them, which shows as peak memory.
const MAPPED_FROM: usize = 1 << 18;
/// Arrays begin at so many offsets, this far apart: a segment of a tall product and some lines. Together
/// they span a way of the second-level cache.
const COLOURS: usize = 10;
const STAGGER: usize = 205 * size_of::<Line>();
const PAGE: usize = 1 << 12;
const HUGE_PAGE: usize = 1 << 21;
/// What must stay free beside a large array, for the small ones that cannot fail gracefully.
const HEADROOM: usize = 16 << 20;

enum Storage {
    Heap(Vec<Line>),
    Mapped { pages: MmapMut, skip: usize },
}

/// Freed mappings and their sizes, the smallest first. Using one again is several times quicker than
/// faulting in a new one. Any other large allocation frees as much of them, so they add little to the
/// peak of memory.
pub(crate) struct BufferPool {
    held: Vec<(usize, Storage)>,
    limit: usize,
}

thread_local! {
    static POOL: RefCell<Option<BufferPool>> = const { RefCell::new(None) };
}

impl BufferPool {
    /// For work that repeats itself, so that all it frees is needed again.
    pub(crate) fn unlimited() -> Self {
        Self { held: Vec::new(), limit: usize::MAX }
    }

    /// For the few temporary panels of a step.
    pub(super) fn small() -> Self {
        Self { held: Vec::new(), limit: 6 }
    }

    /// Runs `work` with this thread's large buffers coming from the pool and going back to it.
    pub(crate) fn during<T>(&mut self, work: impl FnOnce() -> T) -> T {
        struct Restore<'a>(&'a mut BufferPool, Option<BufferPool>);
        impl Drop for Restore<'_> {
            fn drop(&mut self) {
                *self.0 = POOL.replace(self.1.take()).unwrap_or_else(BufferPool::small);
            }
        }
        Self::release(usize::MAX);
        let outer = POOL.replace(Some(std::mem::replace(self, Self::small())));
        let _restore = Restore(self, outer);
        work()
    }

    /// A thread that is ending has no pool any more.
    fn with<T>(work: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        POOL.try_with(|pool| work(pool.borrow_mut().as_mut()?)).ok()?
    }

    /// Gives at least so many `bytes` back to the system, or all.
    fn release(mut bytes: usize) {
        Self::with(|Self { held, .. }| {
            while bytes > 0 && !held.is_empty() {
                bytes = bytes.saturating_sub(held.remove(0).0);
            }
            Some(())
        });
    }

    fn take(bytes: usize) -> Option<Storage> {
        Self::with(|Self { held, .. }| {
            Some(held.remove(held.iter().position(|item| item.0 == bytes)?).1)
        })
    }

    fn put(bytes: usize, storage: Storage) {
        Self::with(|Self { held, limit }| {
            held.insert(held.partition_point(|item| item.0 < bytes), (bytes, storage));
            (held.len() > *limit).then(|| held.remove(0))
        });
    }
}

impl<T> Drop for Buffer<T> {
    fn drop(&mut self) {
        if let Storage::Mapped { .. } = self.storage {
            let storage = std::mem::replace(&mut self.storage, Storage::Heap(Vec::new()));
            BufferPool::put(self.len * size_of::<T>(), storage);
        }
    }
}

/// An array of fixed length that starts on a cache line.
pub(crate) struct Buffer<T> {
    storage: Storage,
    len: usize,
    item: PhantomData<T>,
}

pub(crate) fn out_of_memory(bytes: usize) -> Error {
    Error::OutOfMemory(format!("cannot allocate {} MB", bytes.div_ceil(1_000_000)))
}

/// Holds `bytes` of address space, without touching them.
pub(super) fn reserve(bytes: usize) -> Result<MmapMut> {
    MmapMut::map_anon(bytes).map_err(|_| out_of_memory(bytes))
}

/// Fails unless `bytes` more could be allocated. Call it before code that allocates infallibly.
pub(crate) fn ensure_room(bytes: usize) -> Result<()> {
    if bytes >= MAPPED_FROM {
        BufferPool::release(bytes);
    }
    let probe = || reserve(bytes.saturating_add(HEADROOM)).map(drop);
    probe().or_else(|_| {
        BufferPool::release(usize::MAX);
        probe().map_err(|_| out_of_memory(bytes))
    })
}

/// The bytes in `len` items, if there is room for them.
fn room_for<T>(len: usize) -> Result<usize> {
    let bytes = len.saturating_mul(size_of::<T>());
    if bytes >= MAPPED_FROM {
        ensure_room(bytes)?;
    }
    Ok(bytes)
}

/// An empty vector with room for `capacity` items.
pub(crate) fn try_vec<T>(capacity: usize) -> Result<Vec<T>> {
    let bytes = room_for::<T>(capacity)?;
    let mut items = Vec::new();
    items.try_reserve_exact(capacity).map_err(|_| out_of_memory(bytes))?;
    advise_huge_pages(items.spare_capacity_mut());
    Ok(items)
}

/// Zeros whose pages are not yet touched, so that threads can share the faults.
pub(crate) fn untouched_zeros<T: Copy + Default>(len: usize) -> Result<Vec<T>> {
    room_for::<T>(len)?;
    let mut zeros = vec![T::default(); len];
    advise_huge_pages(&mut zeros);
    Ok(zeros)
}

/// Huge pages are faulted in several times quicker, and spare scattered reads a walk of the page table.
#[cfg(target_os = "linux")]
fn advise_huge_pages<T>(items: &mut [T]) {
    let skip = items.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
    let whole = size_of_val(items).saturating_sub(skip) / HUGE_PAGE * HUGE_PAGE;
    if whole > 0 {
        // SAFETY: the range lies inside the slice, and this advice changes no contents.
        unsafe {
            libc::madvise(items.as_mut_ptr().byte_add(skip).cast(), whole, libc::MADV_HUGEPAGE)
        };
    }
}

#[cfg(not(target_os = "linux"))]
fn advise_huge_pages<T>(_: &mut [T]) {}

/// Where the next array begins within its first pages. Without this cache colouring,
/// the same row of every panel would compete for one set of a cache.
fn colour() -> usize {
    static MAPPED: AtomicUsize = AtomicUsize::new(0);
    MAPPED.fetch_add(1, Relaxed) % COLOURS * STAGGER
}

fn map(bytes: usize) -> std::io::Result<Storage> {
    let colour = colour();
    if bytes < HUGE_PAGE {
        let skip = colour % PAGE;
        let pages = MmapOptions::new().len(skip + bytes).populate().map_anon()?;
        return Ok(Storage::Mapped { pages, skip });
    }
    let pages = MmapMut::map_anon(bytes + colour + HUGE_PAGE)?;
    let skip = pages.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
    // Only a hint: a system that refuses it gives ordinary pages.
    #[cfg(target_os = "linux")]
    let _ = pages.advise_range(memmap2::Advice::HugePage, skip, colour + bytes);
    Ok(Storage::Mapped { pages, skip: skip + colour })
}

impl<T: Pod> Buffer<T> {
    pub(crate) fn zeroed(len: usize) -> Result<Self> {
        let Some(mut buffer) = Self::reused(len) else { return Self::new(len) };
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut buffer);
        threads::fill(bytes, len * size_of::<T>() / 32, |_, piece| piece.fill(0));
        Ok(buffer)
    }

    /// With any values, for a caller who overwrites them all.
    pub(crate) fn unset(len: usize) -> Result<Self> {
        Self::reused(len).map_or_else(|| Self::new(len), Ok)
    }

    fn reused(len: usize) -> Option<Self> {
        let storage = BufferPool::take(len.saturating_mul(size_of::<T>()))?;
        Some(Self { storage, len, item: PhantomData })
    }

    fn new(len: usize) -> Result<Self> {
        let bytes = len.saturating_mul(size_of::<T>());
        let storage = if bytes < MAPPED_FROM {
            let count = bytes.div_ceil(size_of::<Line>());
            let mut lines = try_vec(count)?;
            lines.resize(count, Line::zeroed());
            Storage::Heap(lines)
        } else {
            ensure_room(bytes)?;
            map(bytes).map_err(|_| out_of_memory(bytes))?
        };
        Ok(Self { storage, len, item: PhantomData })
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        let bytes: &[u8] = match &self.storage {
            Storage::Heap(lines) => bytemuck::cast_slice(lines),
            Storage::Mapped { pages, skip } => &pages[*skip..],
        };
        bytemuck::cast_slice(&bytes[..self.len * size_of::<T>()])
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        let bytes: &mut [u8] = match &mut self.storage {
            Storage::Heap(lines) => bytemuck::cast_slice_mut(lines),
            Storage::Mapped { pages, skip } => &mut pages[*skip..],
        };
        bytemuck::cast_slice_mut(&mut bytes[..self.len * size_of::<T>()])
    }
}
