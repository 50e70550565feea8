//! The handle and its life.

use std::ffi::CString;
use std::sync::{Mutex, MutexGuard, TryLockError};

use super::decomposition::Kept;
use super::guard::guard;
use super::options::Watcher;
use super::pointer;
use super::ranks::Distributed;
use super::reverse::Loop;
use super::status::{Failure, Outcome, hier_eig_status, invalid, out_of_order};
use super::structure::Hints;
use crate::problem::OwnedVectors;
use crate::{Error, Matrix, Options, Sequence, Solution};

pub(super) const NO_MATRIX: &str =
    "there is no matrix: call hier_eig_set_matrix_csr32 or _csr64 first";

/// Options, a problem, and the result of the last solve.
pub struct hier_eig_solver(Mutex<State>);

#[derive(Default)]
pub(super) struct State {
    pub(super) options: Options,
    pub(super) watcher: Option<Watcher>,
    pub(super) a: Option<Matrix>,
    pub(super) mass: Option<Matrix>,
    pub(super) start: Option<OwnedVectors>,
    pub(super) deflated: Option<OwnedVectors>,
    pub(super) operators: Loop,
    pub(super) hints: Hints,
    /// Of `a` and `mass` as they are, so it goes when either is set.
    pub(super) decomposition: Option<Kept>,
    /// With a communicator, the matrices are there and not here.
    pub(super) distributed: Option<Distributed>,
    /// What the solves on `a` and `mass` keep for each other.
    pub(super) sequence: Sequence,
    pub(super) solution: Option<Solution>,
    /// The solution's reason, in the form that C reads.
    pub(super) reason: CString,
}

/// Takes a handle's lock without waiting. It is there to turn a call from inside a callback, or
/// from a second thread, into a status.
pub(super) fn lock<T>(handle: &Mutex<T>) -> Outcome<MutexGuard<'_, T>> {
    match handle.try_lock() {
        Ok(state) => Ok(state),
        // Fields are replaced whole, so a panic leaves each of them valid.
        Err(TryLockError::Poisoned(poisoned)) => Ok(poisoned.into_inner()),
        Err(TryLockError::WouldBlock) => Err(out_of_order(
            "the handle is inside another call, on another thread or around this callback",
        )),
    }
}

/// Runs the body of an entry point on a handle, for which it needs the caller's promise.
pub(super) unsafe fn with(
    solver: *const hier_eig_solver,
    body: impl FnOnce(&mut State) -> Outcome,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    guard(|| body(&mut *lock(&unsafe { pointer::object("solver", solver) }?.0)?))
}

impl State {
    pub(super) fn matrix(&self) -> Outcome<&Matrix> {
        if self.distributed.is_some() {
            return Err(invalid(
                "a close matrix or a decomposition cannot be used on rows distributed over ranks",
            ));
        }
        self.a.as_ref().ok_or_else(|| out_of_order(NO_MATRIX))
    }

    /// The numbers of start vectors and of deflation vectors.
    pub(super) fn vector_counts(&self) -> [usize; 2] {
        [&self.start, &self.deflated].map(|v| v.as_ref().map_or(0, |v| v.view().shape().1))
    }

    pub(super) fn solution(&self) -> Outcome<&Solution> {
        self.solution.as_ref().ok_or_else(|| out_of_order("no solve has given a result yet"))
    }

    /// Keeps what a solve gave, whole or partial. One that gave nothing leaves the last result.
    pub(super) fn finish(&mut self, result: Result<Solution, Error>) -> Outcome {
        let outcome = result.as_ref().map(drop).map_err(Failure::from);
        let solution = match result {
            Ok(solution) => solution,
            Err(Error::Incomplete { partial, .. }) => *partial,
            Err(_) => return outcome,
        };
        self.reason = CString::new(solution.report.reason.as_str()).unwrap_or_default();
        self.solution = Some(solution);
        outcome
    }
}

/// Makes a handle with the default options and stores it in *solver. The caller owns it, and ends
/// it with hier_eig_free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_create(solver: *mut *mut hier_eig_solver) -> hier_eig_status {
    guard(|| {
        // SAFETY: the caller's promise.
        let slot = unsafe { pointer::slot("solver", solver) }?;
        slot.write(pointer::give(hier_eig_solver(Mutex::default())));
        Ok(())
    })
}

/// Frees a handle and all that it holds. NULL is allowed. It fails only from inside one of the
/// handle's own callbacks, with HIER_EIG_OUT_OF_ORDER.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_free(solver: *mut hier_eig_solver) -> hier_eig_status {
    guard(|| {
        if !solver.is_null() {
            // SAFETY: the caller's promise; the lock shows that no call is using the handle.
            unsafe {
                drop(lock(&pointer::object("solver", solver)?.0)?);
                pointer::release(solver);
            }
        }
        Ok(())
    })
}
