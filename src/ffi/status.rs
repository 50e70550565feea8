//! Status codes. Their numbers never change.

use std::ffi::{c_char, c_int};

use crate::api::error::{Error, Shortfall};

/// HIER_EIG_SUCCESS, or the kind of failure. The numbers never change; new ones may be added.
pub type hier_eig_status = c_int;

/// The call did all that it promises.
pub const HIER_EIG_SUCCESS: hier_eig_status = 0;
/// The method stalled or reached the iteration limit. The pairs that converged can be read.
pub const HIER_EIG_NOT_CONVERGED: hier_eig_status = 1;
/// The caller asked to stop. The pairs that converged can be read.
pub const HIER_EIG_CANCELLED: hier_eig_status = 2;
/// All pairs converged and can be read, but the check for skipped eigenvalues has no verdict.
pub const HIER_EIG_NOT_CERTIFIED: hier_eig_status = 3;
/// A required pointer is NULL.
pub const HIER_EIG_NULL_POINTER: hier_eig_status = 4;
/// An argument is outside its range, or does not fit the others.
pub const HIER_EIG_INVALID_ARGUMENT: hier_eig_status = 5;
/// The arrays do not describe a square sparse matrix.
pub const HIER_EIG_MALFORMED_MATRIX: hier_eig_status = 6;
/// Two mirrored entries differ by more than rounding.
pub const HIER_EIG_NOT_SYMMETRIC: hier_eig_status = 7;
/// An entry or a product is NaN or infinite.
pub const HIER_EIG_NOT_FINITE: hier_eig_status = 8;
/// k is below 1, or more than the problem has.
pub const HIER_EIG_COUNT_OUT_OF_RANGE: hier_eig_status = 9;
/// The mass matrix is indefinite, or singular where that cannot be allowed.
pub const HIER_EIG_MASS_NOT_POSITIVE_DEFINITE: hier_eig_status = 10;
/// The system, or the memory limit, leaves too little memory.
pub const HIER_EIG_OUT_OF_MEMORY: hier_eig_status = 11;
/// The call needs an earlier one that was not made, or the handle is inside another call.
pub const HIER_EIG_OUT_OF_ORDER: hier_eig_status = 12;
/// A fault in this library.
pub const HIER_EIG_INTERNAL_ERROR: hier_eig_status = 13;

/// A status other than success, with its message.
#[derive(Clone)]
pub(super) struct Failure {
    pub(super) status: hier_eig_status,
    pub(super) message: String,
}

pub(super) type Outcome<T = ()> = Result<T, Failure>;

pub(super) fn invalid(cause: impl Into<String>) -> Failure {
    Error::InvalidArgument(cause.into()).into()
}

pub(super) fn out_of_order(cause: &str) -> Failure {
    Error::OutOfOrder(cause.into()).into()
}

impl From<&Error> for Failure {
    fn from(error: &Error) -> Self {
        let status = match error {
            Error::Incomplete { shortfall, .. } => match shortfall {
                Shortfall::NotConverged => HIER_EIG_NOT_CONVERGED,
                Shortfall::Cancelled => HIER_EIG_CANCELLED,
                Shortfall::NotCertified => HIER_EIG_NOT_CERTIFIED,
            },
            Error::InvalidArgument(_) => HIER_EIG_INVALID_ARGUMENT,
            Error::MalformedMatrix(_) => HIER_EIG_MALFORMED_MATRIX,
            Error::NotSymmetric(_) => HIER_EIG_NOT_SYMMETRIC,
            Error::NotFinite(_) => HIER_EIG_NOT_FINITE,
            Error::CountOutOfRange { .. } => HIER_EIG_COUNT_OUT_OF_RANGE,
            Error::MassNotPositiveDefinite(_) => HIER_EIG_MASS_NOT_POSITIVE_DEFINITE,
            Error::OutOfMemory(_) => HIER_EIG_OUT_OF_MEMORY,
            Error::OutOfOrder(_) => HIER_EIG_OUT_OF_ORDER,
            Error::Internal(_) => HIER_EIG_INTERNAL_ERROR,
        };
        Self { status, message: error.to_string() }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::from(&error)
    }
}

/// The name of a status as this header spells it, or "unknown status". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn hier_eig_status_name(status: hier_eig_status) -> *const c_char {
    macro_rules! name {
        ($($status:ident),*) => {
            match status {
                $($status => concat!(stringify!($status), "\0"),)*
                _ => "unknown status\0",
            }
        };
    }
    let name = name!(
        HIER_EIG_SUCCESS,
        HIER_EIG_NOT_CONVERGED,
        HIER_EIG_CANCELLED,
        HIER_EIG_NOT_CERTIFIED,
        HIER_EIG_NULL_POINTER,
        HIER_EIG_INVALID_ARGUMENT,
        HIER_EIG_MALFORMED_MATRIX,
        HIER_EIG_NOT_SYMMETRIC,
        HIER_EIG_NOT_FINITE,
        HIER_EIG_COUNT_OUT_OF_RANGE,
        HIER_EIG_MASS_NOT_POSITIVE_DEFINITE,
        HIER_EIG_OUT_OF_MEMORY,
        HIER_EIG_OUT_OF_ORDER,
        HIER_EIG_INTERNAL_ERROR
    );
    name.as_ptr().cast()
}

/// The library's version, as "major.minor.patch". The string is static.
#[unsafe(no_mangle)]
pub extern "C" fn hier_eig_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
