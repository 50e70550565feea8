//! What the ARPACK-compatible library needs beyond the public interface. It is not part of that
//! interface, and may change in any release.

use crate::api::error::{Error, guarded};
pub use crate::api::memory::usable_memory;
pub use crate::distributed::{Fault, Layout, Ranks};
pub use crate::ffi::ranks::{communicator, hier_eig_sum_callback as SumCallback};
pub use crate::reverse::drop_in::{
    DropInJob, DropInResult, Exchange, Parameters, Piece, Turn, Which, begin, try_collect,
};

/// Runs `body` for a foreign caller: a panic inside it prints nothing, and becomes an error.
pub fn shielded<T>(body: impl FnOnce() -> T) -> Result<T, Error> {
    guarded(|| Ok(crate::ffi::guard::quietly(body)))
}
