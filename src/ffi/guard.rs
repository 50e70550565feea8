//! What surrounds every entry point: no panic leaves it, the caller's floating-point environment
//! is left alone, and a failure leaves a message.

use std::cell::Cell;
use std::ffi::c_char;
use std::sync::Once;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::status::{Failure, HIER_EIG_SUCCESS, Outcome, hier_eig_status};
use crate::api::error::guarded;
use crate::kernels::float_environment::isolated;

/// Room for the longest message, that of a solve in which every method failed, with its NUL.
const MESSAGE_BYTES: usize = 1024;

thread_local! {
    /// A fixed array needs no allocation, so it can report the lack of memory, and a pointer to it
    /// never dangles.
    static MESSAGE: Cell<[u8; MESSAGE_BYTES]> = const { Cell::new([0; MESSAGE_BYTES]) };
}

/// The calls from C that are under way. It is not per thread, because a panic can start on any
/// thread of a solve's pool.
static CALLS: AtomicUsize = AtomicUsize::new(0);

/// Runs the body of an entry point.
pub(super) fn guard(body: impl FnOnce() -> Outcome) -> hier_eig_status {
    let outcome = guarded(|| Ok(quietly(body))).unwrap_or_else(|panic| Err(Failure::from(panic)));
    let Err(Failure { status, message }) = outcome else { return HIER_EIG_SUCCESS };
    let fitting = (0..MESSAGE_BYTES).rfind(|&end| message.is_char_boundary(end)).unwrap_or(0);
    let mut bytes = [0; MESSAGE_BYTES];
    bytes[..fitting].copy_from_slice(&message.as_bytes()[..fitting]);
    MESSAGE.set(bytes);
    status
}

/// Runs `body` without the caller's floating-point traps, and without the report that Rust prints
/// for a panic. At other times, a Rust program that links this library keeps its own hook.
pub(crate) fn quietly<T>(body: impl FnOnce() -> T) -> T {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if CALLS.load(Ordering::SeqCst) == 0 {
                report(panic);
            }
        }));
    });
    struct Leave;
    impl Drop for Leave {
        fn drop(&mut self) {
            CALLS.fetch_sub(1, Ordering::SeqCst);
        }
    }
    CALLS.fetch_add(1, Ordering::SeqCst);
    let _leave = Leave;
    isolated(body)
}

/// The message of the last call on this thread that did not succeed, or "" if there was none.
/// The library owns the string; the next failure on this thread overwrites it.
#[unsafe(no_mangle)]
pub extern "C" fn hier_eig_last_error() -> *const c_char {
    MESSAGE.with(|message| message.as_ptr().cast_const().cast())
}

#[cfg(test)]
mod tests {
    use std::ffi::CStr;

    use super::*;
    use crate::ffi::status::{HIER_EIG_INTERNAL_ERROR, invalid};
    use crate::kernels::threads::{self, Pool};

    fn message() -> String {
        CStr::from_bytes_until_nul(&MESSAGE.get()).unwrap().to_str().unwrap().to_owned()
    }

    #[test]
    fn a_panic_on_a_worker_becomes_a_status() {
        let status = guard(|| {
            Pool::new(2)?
                .run(|| threads::map(vec![0, 1], |item| assert!(item == 0, "item {item}")));
            Ok(())
        });
        assert_eq!(status, HIER_EIG_INTERNAL_ERROR);
        assert_eq!(message(), "internal error: item 1");
    }

    #[test]
    fn a_panic_prints_nothing() {
        let name = "ffi::guard::tests::a_panic_on_a_worker_becomes_a_status";
        let mut test = std::process::Command::new(std::env::current_exe().unwrap());
        let output = test.args(["--exact", name, "--nocapture"]).output().unwrap();
        assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"));
        assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    }

    #[test]
    fn a_long_message_is_cut_between_characters() {
        guard(|| Err(invalid(format!("x{}", "λ".repeat(MESSAGE_BYTES)))));
        assert!(message().ends_with('λ') && message().len() >= MESSAGE_BYTES - 2);
    }
}
