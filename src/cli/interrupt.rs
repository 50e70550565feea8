//! Ctrl-C during a solve. The first asks the solver to stop, and a second ends the process at once.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::SIGINT;
use signal_hook::{flag, low_level};

static PRESSED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// If the system refuses a handler, Ctrl-C keeps its usual effect.
pub fn catch() {
    // Actions run in this order, so the first sees only the presses before this one.
    let _ = flag::register_conditional_default(SIGINT, PRESSED.clone())
        .and_then(|_| flag::register(SIGINT, PRESSED.clone()));
}

pub fn was_pressed() -> bool {
    PRESSED.load(Ordering::SeqCst)
}

/// Ends by the signal that was caught, if any. A shell stops its script only for that, and not
/// for an exit status.
pub fn pass_on() {
    if was_pressed() {
        let _ = low_level::emulate_default_handler(SIGINT);
    }
}
