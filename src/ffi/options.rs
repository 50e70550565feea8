//! The options of a handle.

use std::ffi::{c_int, c_void};
use std::ops::ControlFlow;

use super::pointer::size;
use super::solver::{State, hier_eig_solver, with};
use super::statistics::phase_code;
use super::status::{Outcome, hier_eig_status, invalid};
use crate::kernels::float_environment::as_caller;
use crate::{Method, Options, Progress};

/// Method: picks one of the others from predicted cost and memory, and moves on if it stalls.
pub const HIER_EIG_METHOD_AUTO: c_int = 0;
/// Method: coarse levels, then multilevel refinement. Suits large 3D problems and little memory.
pub const HIER_EIG_METHOD_HIERARCHICAL: c_int = 1;
/// Method: shift-invert block Lanczos on a sparse factor. Suits surfaces and 2D problems.
pub const HIER_EIG_METHOD_DIRECT: c_int = 2;
/// Method: Chebyshev-filtered block iteration. Suits a small ratio of |A| to the last eigenvalue.
pub const HIER_EIG_METHOD_FILTERED: c_int = 3;
/// Method: a dense eigensolver. The others give way to it when n is tiny or k is near n.
pub const HIER_EIG_METHOD_DENSE: c_int = 4;

/// Hears of a solve's progress, on the thread that called the solve. phase is a HIER_EIG_PHASE_
/// constant; converged can fall as well as rise. It returns 0 to go on, and anything else to
/// cancel. It must return normally: no exception, no longjmp.
pub type hier_eig_progress_callback = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        phase: c_int,
        converged: i64,
        wanted: i64,
        seconds: f64,
    ) -> c_int,
>;

/// A progress callback with its context.
#[derive(Clone, Copy)]
pub(super) struct Watcher {
    callback: unsafe extern "C" fn(*mut c_void, c_int, i64, i64, f64) -> c_int,
    context: *mut c_void,
}

impl Watcher {
    pub(super) fn tell(self, progress: &Progress) -> ControlFlow<()> {
        let Progress { phase, converged, wanted, seconds, .. } = *progress;
        let (phase, converged, wanted) = (phase_code(phase), converged as i64, wanted as i64);
        // SAFETY: the caller gave this function and this context to be called so.
        let call = || unsafe { (self.callback)(self.context, phase, converged, wanted, seconds) };
        match as_caller(call) {
            0 => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        }
    }
}

pub(super) fn method_code(method: Method) -> c_int {
    match method {
        Method::Auto => HIER_EIG_METHOD_AUTO,
        Method::Hierarchical => HIER_EIG_METHOD_HIERARCHICAL,
        Method::Direct => HIER_EIG_METHOD_DIRECT,
        Method::Filtered => HIER_EIG_METHOD_FILTERED,
        Method::Dense => HIER_EIG_METHOD_DENSE,
    }
}

fn method_of(code: c_int) -> Outcome<Method> {
    [Method::Auto, Method::Hierarchical, Method::Direct, Method::Filtered, Method::Dense]
        .into_iter()
        .find(|&method| method_code(method) == code)
        .ok_or_else(|| invalid(format!("method = {code} is no HIER_EIG_METHOD_ constant")))
}

/// A limit, where 0 stands for none.
pub(super) fn limit(name: &str, value: i64) -> Outcome<Option<usize>> {
    Ok(Some(size(name, value)?).filter(|&limit| limit > 0))
}

/// Stores `value` in one field of a handle's options, if the options are valid with it. It needs
/// the caller's promise for the handle.
pub(super) unsafe fn set<T>(
    solver: *mut hier_eig_solver,
    field: impl FnOnce(&mut Options) -> &mut T,
    value: impl FnOnce() -> Outcome<T>,
) -> hier_eig_status {
    let body = |state: &mut State| {
        let mut options = state.options.clone();
        *field(&mut options) = value()?;
        options.validate()?;
        state.options = options;
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}

/// Sets the tolerance, from 0 (the attainable accuracy) to below 1; the default is 1e-8. Each pair
/// meets |A x - lambda M x| <= max(tolerance |lambda| |M x|, 100 eps (|A| + |lambda| |M|) |x|),
/// with eps = 2^-52, 2-norms of vectors and infinity norms of matrices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_tolerance(
    solver: *mut hier_eig_solver,
    tolerance: f64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { set(solver, |options| &mut options.tolerance, || Ok(tolerance)) }
}

/// Sets the method, a HIER_EIG_METHOD_ constant; the default is HIER_EIG_METHOD_AUTO.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_method(
    solver: *mut hier_eig_solver,
    method: c_int,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { set(solver, |options| &mut options.method, || method_of(method)) }
}

/// Sets the number of threads; 0, the default, is one for each core. With 1, none is started.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_threads(
    solver: *mut hier_eig_solver,
    threads: i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { set(solver, |options| &mut options.threads, || size("threads", threads)) }
}

/// Sets the seed of all random vectors; the default is 0. The same input, options and number of
/// threads give the same bits on the same machine.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_seed(
    solver: *mut hier_eig_solver,
    seed: i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { set(solver, |options| &mut options.seed, || Ok(seed.cast_unsigned())) }
}

/// If certify is not 0, solves prove by inertia that no eigenvalue was skipped, which costs a
/// sparse factorisation. The default, 0, checks by a search from random vectors.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_certify(
    solver: *mut hier_eig_solver,
    certify: c_int,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { set(solver, |options| &mut options.certify, || Ok(certify != 0)) }
}

/// If values_only is not 0, solves keep no eigenvectors. The default is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_values_only(
    solver: *mut hier_eig_solver,
    values_only: c_int,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { set(solver, |options| &mut options.vectors, || Ok(values_only == 0)) }
}

/// Sets the bytes that a solve may plan to use; 0, the default, is most of the physical memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_memory_limit(
    solver: *mut hier_eig_solver,
    bytes: i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { set(solver, |options| &mut options.memory_limit, || limit("bytes", bytes)) }
}

/// Limits what hier_eig_get_iterations counts; a solve that reaches the limit ends with
/// HIER_EIG_NOT_CONVERGED. With 0, the default, a method ends when it converges or stalls.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_max_iterations(
    solver: *mut hier_eig_solver,
    iterations: i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe {
        set(solver, |options| &mut options.max_iterations, || limit("iterations", iterations))
    }
}

/// Has solves call callback(context, ...) between their steps. A NULL callback removes it. The
/// context is only handed back, and may be NULL; both must stay valid while the handle solves.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_progress(
    solver: *mut hier_eig_solver,
    callback: hier_eig_progress_callback,
    context: *mut c_void,
) -> hier_eig_status {
    let body = |state: &mut State| {
        state.watcher = callback.map(|callback| Watcher { callback, context });
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}
