//! The floating-point environment of IEEE 754: traps, rounding mode and exception flags.
//!
//! The library divides by zero and overflows on purpose, and its error bounds assume rounding to
//! nearest and gradual underflow. A caller may have chosen otherwise, as `-ffpe-trap` and
//! `-ffast-math` do. So our arithmetic runs inside [`isolated`], and the caller's inside
//! [`as_caller`]. Only x86-64 and AArch64 are switched; elsewhere both just run their argument.

use std::cell::Cell;
use std::hint::black_box;

use registers::Environment;

thread_local! {
    /// The caller's environment while ours is in force on this thread, and otherwise nothing.
    static SUSPENDED: Cell<Option<Environment>> = const { Cell::new(None) };
}

/// Runs `work` in the default environment, and leaves the caller's as it was, flags included.
pub(crate) fn isolated<T>(work: impl FnOnce() -> T) -> T {
    let _leave = SUSPENDED.get().is_none().then(|| {
        enter();
        OnDrop(leave)
    });
    fenced(work)
}

/// Runs a callback in the caller's environment, which keeps whatever the callback does to it.
pub(crate) fn as_caller<T>(callback: impl FnOnce() -> T) -> T {
    let _enter = SUSPENDED.get().is_some().then(|| {
        leave();
        OnDrop(enter)
    });
    fenced(callback)
}

/// Runs isolated `work` on a thread of `pool`, where callbacks too get this thread's caller's
/// environment.
pub(super) fn install<T: Send>(pool: &rayon::ThreadPool, work: impl FnOnce() -> T + Send) -> T {
    let callers = SUSPENDED.get();
    let (result, callers) = pool.install(|| {
        let own = SUSPENDED.replace(callers);
        (work(), SUSPENDED.replace(own))
    });
    SUSPENDED.set(callers);
    result
}

fn enter() {
    SUSPENDED.set(Some(Environment::current()));
    Environment::DEFAULT.load();
}

fn leave() {
    if let Some(callers) = SUSPENDED.take() {
        callers.load();
    }
}

struct OnDrop(fn());

impl Drop for OnDrop {
    fn drop(&mut self) {
        (self.0)();
    }
}

/// The compiler takes arithmetic to be free of side effects, and would move it across a switch.
/// It cannot move work whose operands and result it must assume to be used at these two points.
fn fenced<T>(work: impl FnOnce() -> T) -> T {
    black_box(black_box(work)())
}

#[cfg(target_arch = "x86_64")]
mod registers {
    use std::arch::asm;

    /// MXCSR. The x87 unit has an environment of its own, but no code of ours runs on it.
    #[derive(Clone, Copy)]
    pub(super) struct Environment(u32);

    impl Environment {
        /// The six exceptions masked, and every other bit clear.
        pub(super) const DEFAULT: Self = Self(0x1f80);

        pub(super) fn current() -> Self {
            let mut bits = 0u32;
            // SAFETY: it writes the four bytes of `bits`.
            unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut bits, options(nostack)) };
            Self(bits)
        }

        pub(super) fn load(self) {
            // SAFETY: the bits are the default or were read from the register, so none is reserved.
            unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const self.0, options(nostack)) };
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod registers {
    use std::arch::asm;

    /// FPCR and FPSR.
    #[derive(Clone, Copy)]
    pub(super) struct Environment {
        control: u64,
        status: u64,
    }

    impl Environment {
        pub(super) const DEFAULT: Self = Self { control: 0, status: 0 };

        pub(super) fn current() -> Self {
            let (control, status);
            // SAFETY: any program may read these registers.
            unsafe {
                asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) control, out(reg) status, options(nostack));
            }
            Self { control, status }
        }

        pub(super) fn load(self) {
            let Self { control, status } = self;
            // SAFETY: the bits are the default or were read from the registers.
            unsafe {
                asm!("msr fpcr, {}", "msr fpsr, {}", in(reg) control, in(reg) status, options(nostack));
            }
        }
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod registers {
    #[derive(Clone, Copy)]
    pub(super) struct Environment;

    impl Environment {
        pub(super) const DEFAULT: Self = Self;

        pub(super) fn current() -> Self {
            Self
        }

        pub(super) fn load(self) {}
    }
}
