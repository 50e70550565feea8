//! ARPACK's symmetric driver on top of `hier_eig`, for programs that are only relinked.
//!
//! The interface is the exported symbols, which `docs/arpack.md` describes. The Rust items are
//! public for the tests and for other front ends of the same protocol, and may change.

pub mod arguments;
pub mod extract;
pub mod iterate;
mod registry;
mod settings;
pub mod symbols;

/// A Fortran `INTEGER` or `LOGICAL`.
#[cfg(not(feature = "int64"))]
pub type Int = i32;
/// A Fortran `INTEGER` or `LOGICAL`.
#[cfg(feature = "int64")]
pub type Int = i64;

/// The caller's floating-point type. The work is in double precision either way.
pub trait Real: Copy + Into<f64> {
    /// The distance from 1 to the next number.
    const EPSILON: f64;

    /// The nearest number to `value`.
    fn narrow(value: f64) -> Self;
}

impl Real for f64 {
    const EPSILON: f64 = f64::EPSILON;

    fn narrow(value: f64) -> Self {
        value
    }
}

impl Real for f32 {
    const EPSILON: f64 = f32::EPSILON as f64;

    fn narrow(value: f64) -> Self {
        value as f32
    }
}

/// Copies doubles to the front of one of the caller's arrays.
fn store<R: Real>(target: &mut [R], values: &[f64]) {
    target.iter_mut().zip(values).for_each(|(to, &from)| *to = R::narrow(from));
}
