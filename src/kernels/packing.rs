//! faer's packing buffers, claimed while a lack of memory can still be an error.
//!
//! At a thread's first matrix product, faer allocates twice the machine's last-level cache for that
//! thread, and aborts if it cannot. Few of the pages are ever touched, but they count against a
//! limit on the address space.

use std::cell::Cell;
use std::fs;
use std::path::PathBuf;
use std::sync::OnceLock;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};

use super::buffer::ensure_room;
use crate::api::error::Result;

/// faer assumes four times the second-level cache where it finds no larger third level.
const SMALLEST_CACHE: usize = 8 << 20;
/// Large enough that faer does not take its unpacked path for tiny matrices.
const PACKED_ORDER: usize = 32;

thread_local! {
    static CLAIMED: Cell<bool> = const { Cell::new(false) };
}

/// One logical processor's share of its third-level cache, as Linux reports it.
fn cache_share(processor: PathBuf) -> Option<usize> {
    let read = |name| fs::read_to_string(processor.join("cache/index3").join(name)).ok();
    let kilobytes: usize = read("size")?.trim().strip_suffix('K')?.parse().ok()?;
    let sharers = read("shared_cpu_map")?;
    let sharers: u32 = sharers.chars().filter_map(|c| c.to_digit(16)).map(u32::count_ones).sum();
    (kilobytes << 10).checked_div(sharers as usize)
}

fn buffer_bytes() -> usize {
    static BYTES: OnceLock<usize> = OnceLock::new();
    *BYTES.get_or_init(|| {
        let processors = fs::read_dir("/sys/devices/system/cpu").into_iter().flatten().flatten();
        2 * SMALLEST_CACHE.max(processors.filter_map(|entry| cache_share(entry.path())).sum())
    })
}

/// Has faer allocate the calling thread's buffer now, if there is room for it.
pub(super) fn claim() -> Result<()> {
    if !CLAIMED.get() {
        // A thread's first allocation can reserve a heap for it, so the large check comes last.
        ensure_room(0)?;
        let factor = Mat::<f64>::zeros(PACKED_ORDER, PACKED_ORDER);
        let mut product = factor.clone();
        ensure_room(buffer_bytes())?;
        matmul(&mut product, Accum::Replace, &factor, &factor, 1.0, Par::Seq);
        CLAIMED.set(true);
    }
    Ok(())
}
