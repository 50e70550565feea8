//! The common blocks `debug` and `timing`, and ARPACK's C functions on them.
//!
//! When the real ARPACK is loaded too, for its other drivers, it shares these blocks. So their
//! layout and first values are its own.

#[cfg(not(feature = "int64"))]
use std::sync::atomic::AtomicI32 as AtomicInt;
#[cfg(feature = "int64")]
use std::sync::atomic::AtomicI64 as AtomicInt;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use crate::Int;

// Compilers align a common block to as much as 32 bytes, and warn if its definition has less.
#[repr(C, align(32))]
struct Debug {
    unit: AtomicInt,
    digits: AtomicInt,
    levels: [AtomicInt; 22],
}

#[repr(C)]
struct Timing {
    counts: [AtomicInt; 5],
    /// The bits of single-precision seconds.
    timers: [AtomicU32; 26],
}

#[unsafe(export_name = "debug_")]
static DEBUG: Debug = Debug {
    unit: AtomicInt::new(6),
    digits: AtomicInt::new(-3),
    levels: [const { AtomicInt::new(0) }; 22],
};

// Aligning this block's type would pad it, and linkers warn of a change in size too.
#[cfg(target_os = "linux")]
std::arch::global_asm!(".pushsection .bss.timing_,\"aw\",%nobits", ".balign 32", ".popsection");

#[unsafe(export_name = "timing_")]
#[cfg_attr(target_os = "linux", unsafe(link_section = ".bss.timing_"))]
static TIMING: Timing =
    Timing { counts: [const { AtomicInt::new(0) }; 5], timers: [const { AtomicU32::new(0) }; 26] };

/// Records the products with OP and with B of the solve that has just ended.
pub(super) fn count_products(operator: Int, weight: Int) {
    for (count, value) in TIMING.counts.iter().zip([operator, weight, 0, 0, 0]) {
        count.store(value, Relaxed);
    }
}

macro_rules! resets {
    ($($name:ident),*) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $name() {
            count_products(0, 0);
            TIMING.timers.iter().for_each(|timer| timer.store(0, Relaxed));
        }
    )*};
}

resets!(sstats_c, sstatn_c, cstatn_c);

macro_rules! accessors {
    (levels: $($level:ident)*; counts: $($count:ident)*; timers: $($timer:ident)*) => {
        #[unsafe(no_mangle)]
        extern "C" fn debug_c(unit: Int, digits: Int, $($level: Int),*) {
            DEBUG.unit.store(unit, Relaxed);
            DEBUG.digits.store(digits, Relaxed);
            DEBUG.levels.iter().zip([$($level),*]).for_each(|(to, from)| to.store(from, Relaxed));
        }

        #[unsafe(no_mangle)]
        unsafe extern "C" fn stat_c($($count: *mut Int,)* $($timer: *mut f32),*) {
            for (to, from) in [$($count),*].into_iter().zip(&TIMING.counts) {
                // SAFETY: the caller's promise.
                unsafe { to.write(from.load(Relaxed)) };
            }
            for (to, from) in [$($timer),*].into_iter().zip(&TIMING.timers) {
                // SAFETY: the caller's promise.
                unsafe { to.write(f32::from_bits(from.load(Relaxed))) };
            }
        }
    };
}

accessors!(
    levels: getv0 s1 s2 s3 s4 s5 s6 s7 n1 n2 n3 n4 n5 n6 n7 c1 c2 c3 c4 c5 c6 c7;
    counts: nopx nbx nrorth nitref nrstrt;
    timers: s1 s2 s3 s4 s5 s6 s7 n1 n2 n3 n4 n5 n6 n7 c1 c2 c3 c4 c5 c6 c7 opx bx getv0 itref rvec
);
