//! The sorting and printing routines that programs for the symmetric driver also call.

use std::ffi::{CStr, c_void};
use std::fmt::Write as _;
use std::io::Write as _;
use std::slice::{from_raw_parts, from_raw_parts_mut};

use hier_eig::internal::shielded;

use crate::extract::sort_key;
use crate::{Int, Real, arguments};

/// Columns of a matrix that are printed side by side.
const ACROSS: usize = 5;

fn size(count: Int) -> usize {
    usize::try_from(count).unwrap_or(0)
}

/// Sorts `keys` so that those that `which` wants come last, and `others` along with them.
fn sort<R: Real>(which: [u8; 2], keys: &mut [R], others: &mut [R]) {
    let Some(which) = arguments::which(which).filter(|_| &which != b"BE") else { return };
    let mut order: Vec<usize> = (0..keys.len()).collect();
    let key = |j: usize| sort_key(which, keys[j].into());
    order.sort_by(|&i, &j| key(i).total_cmp(&key(j)));
    for values in [keys, others].into_iter().filter(|values| !values.is_empty()) {
        let sorted: Vec<R> = order.iter().map(|&j| values[j]).collect();
        values.copy_from_slice(&sorted);
    }
}

/// Prints a table to standard output, or to standard error for unit 0.
fn print(
    unit: Int,
    title: &[u8],
    [rows, cols]: [usize; 2],
    entry: impl Fn(usize, usize) -> String,
) {
    let title = String::from_utf8_lossy(title);
    let mut text = format!("\n {title}\n {}\n", "-".repeat(title.len()));
    for first in (0..cols).step_by(ACROSS) {
        for i in 0..rows {
            let entries: String = (first..cols.min(first + ACROSS)).map(|j| entry(i, j)).collect();
            let _ = writeln!(text, "  Row {:3}:{entries}", i + 1);
        }
        text.push('\n');
    }
    // Like Fortran's, these routines have no way to report a failed write.
    let _ = match unit {
        0 => std::io::stderr().write_all(text.as_bytes()),
        _ => std::io::stdout().write_all(text.as_bytes()),
    };
}

fn real(value: impl Real, digits: Int) -> String {
    let digits = (digits.unsigned_abs() as usize).clamp(4, 17);
    format!("{:width$.*e}", digits - 1, value.into(), width = digits + 9)
}

/// The real ARPACK's routine of this name, if it is loaded. It can write to any Fortran unit.
#[cfg(unix)]
fn original(name: &CStr) -> Option<*mut c_void> {
    // SAFETY: the name is a C string.
    Some(unsafe { libc::dlsym(libc::RTLD_NEXT, name.as_ptr()) }).filter(|found| !found.is_null())
}

/// Windows binds each import to one library, so there is no next definition to look for.
#[cfg(not(unix))]
fn original(_name: &CStr) -> Option<*mut c_void> {
    None
}

/// Defines a printing routine, whose last arguments are a title and its hidden length.
macro_rules! printer {
    ($name:ident($unit:ident, $($argument:ident: $type:ty),*), $shape:expr, $entry:expr) => {
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($unit: *const Int, $($argument: *const $type,)* title: *const u8, length: usize) {
            type Routine = unsafe extern "C" fn(*const Int, $(*const $type,)* *const u8, usize);
            let name = CStr::from_bytes_with_nul(concat!(stringify!($name), "\0").as_bytes());
            // SAFETY: the caller's promise; a routine of this name has these arguments. Older
            // compilers pass only the low half of the length.
            unsafe {
                match name.ok().and_then(original) {
                    Some(found) => std::mem::transmute::<*mut c_void, Routine>(found)($unit, $($argument,)* title, length),
                    None => drop(shielded(|| print(*$unit, from_raw_parts(title, length as u32 as usize), $shape, $entry))),
                }
            }
        }
    };
}

macro_rules! utilities {
    ($real:ty, $sortr:ident, $vout:ident, $mout:ident) => {
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $sortr(which: *const u8, apply: *const Int, n: *const Int, x1: *mut $real, x2: *mut $real) {
            // SAFETY: the caller's promise; `x2` is touched only if it is to be sorted too.
            unsafe {
                if *n > 1 {
                    let others = if *apply != 0 { from_raw_parts_mut(x2, size(*n)) } else { &mut [] };
                    drop(shielded(|| sort(*which.cast(), from_raw_parts_mut(x1, size(*n)), others)));
                }
            }
        }

        printer!($vout(unit, n: Int, x: $real, digits: Int), [size(*n), 1], |i, _| real(*x.add(i), *digits));
        printer!(
            $mout(unit, m: Int, n: Int, a: $real, lda: Int, digits: Int),
            [size(*m), size(*n)],
            |i, j| real(*a.add(i + j * size(*lda)), *digits)
        );
    };
}

utilities!(f64, dsortr_, dvout_, dmout_);
utilities!(f32, ssortr_, svout_, smout_);
printer!(ivout_(unit, n: Int, x: Int, digits: Int), [size(*n), 1], |i, _| format!("{:12}", *x.add(i)));
