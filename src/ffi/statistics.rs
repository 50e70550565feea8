//! How a result was reached, and what it cost.

use std::ffi::{c_char, c_int};

use super::options::method_code;
use super::pointer;
use super::results::get;
use super::solver::{State, hier_eig_solver, with};
use super::status::{Outcome, hier_eig_status, invalid};
use crate::{Level, Phase, Solution};

/// Phase: scaling, reordering and the choice of method.
pub const HIER_EIG_PHASE_PREPARE: c_int = 0;
/// Phase: building the hierarchy.
pub const HIER_EIG_PHASE_DECOMPOSE: c_int = 1;
/// Phase: ordering and sparse factorisation.
pub const HIER_EIG_PHASE_FACTORIZE: c_int = 2;
/// Phase: the eigenproblems of coarse levels.
pub const HIER_EIG_PHASE_COARSE: c_int = 3;
/// Phase: block Lanczos.
pub const HIER_EIG_PHASE_EXTEND: c_int = 4;
/// Phase: block refinement.
pub const HIER_EIG_PHASE_REFINE: c_int = 5;
/// Phase: residuals, orthogonality and the check for skipped eigenvalues.
pub const HIER_EIG_PHASE_VERIFY: c_int = 6;
/// Phase: reading a matrix back from its products.
pub const HIER_EIG_PHASE_PROBE: c_int = 7;

const PHASES: &[Phase] = &[
    Phase::Prepare,
    Phase::Decompose,
    Phase::Factorize,
    Phase::Coarse,
    Phase::Extend,
    Phase::Refine,
    Phase::Verify,
    Phase::Probe,
];

pub(super) fn phase_code(phase: Phase) -> c_int {
    match phase {
        Phase::Prepare => HIER_EIG_PHASE_PREPARE,
        Phase::Decompose => HIER_EIG_PHASE_DECOMPOSE,
        Phase::Factorize => HIER_EIG_PHASE_FACTORIZE,
        Phase::Coarse => HIER_EIG_PHASE_COARSE,
        Phase::Extend => HIER_EIG_PHASE_EXTEND,
        Phase::Refine => HIER_EIG_PHASE_REFINE,
        Phase::Verify => HIER_EIG_PHASE_VERIFY,
        Phase::Probe => HIER_EIG_PHASE_PROBE,
    }
}

fn phase_of(code: c_int) -> Outcome<Phase> {
    let phase = PHASES.iter().copied().find(|&phase| phase_code(phase) == code);
    phase.ok_or_else(|| invalid(format!("phase = {code} is no HIER_EIG_PHASE_ constant")))
}

/// The level of a result that C names.
pub(super) fn level_of(solution: &Solution, level: i64) -> Outcome<&Level> {
    let levels = &solution.report.levels;
    let found = usize::try_from(level).ok().and_then(|level| levels.get(level));
    found.ok_or_else(|| {
        invalid(format!(
            "level = {level}, but the result has {} levels, counted from 0",
            levels.len()
        ))
    })
}

/// Stores the method that produced the result, a HIER_EIG_METHOD_ constant.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_method(
    solver: *const hier_eig_solver,
    method: *mut c_int,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { get(solver, "method", method, |solution| Ok(method_code(solution.report.method))) }
}

/// Stores why that method was chosen, in words that may change. The handle owns the string, which
/// lasts until its next result or its end.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_reason(
    solver: *const hier_eig_solver,
    reason: *mut *const c_char,
) -> hier_eig_status {
    let body = |state: &mut State| {
        state.solution()?;
        // SAFETY: the caller's promise.
        unsafe { pointer::slot("reason", reason) }?.write(state.reason.as_ptr());
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}

/// Stores the Lanczos block steps plus the refinement rounds on the matrix itself.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_iterations(
    solver: *const hier_eig_solver,
    iterations: *mut i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe {
        get(solver, "iterations", iterations, |solution| Ok(solution.report.iterations as i64))
    }
}

/// Stores the wall-clock time of the solve, set-up included.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_seconds(
    solver: *const hier_eig_solver,
    seconds: *mut f64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { get(solver, "seconds", seconds, |solution| Ok(solution.report.seconds)) }
}

/// Stores the time in one phase, a HIER_EIG_PHASE_ constant; 0 if that phase did not run.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_phase_seconds(
    solver: *const hier_eig_solver,
    phase: c_int,
    seconds: *mut f64,
) -> hier_eig_status {
    let fact = |solution: &Solution| {
        let phase = phase_of(phase)?;
        Ok(solution
            .report
            .phases
            .iter()
            .find(|entry| entry.0 == phase)
            .map_or(0.0, |entry| entry.1))
    };
    // SAFETY: the caller's promise.
    unsafe { get(solver, "seconds", seconds, fact) }
}

/// Stores the number of levels: the matrix itself, and each coarser one that was built.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_level_count(
    solver: *const hier_eig_solver,
    count: *mut i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { get(solver, "count", count, |solution| Ok(solution.report.levels.len() as i64)) }
}

/// Stores the order of one level's matrix, and its entries in both triangles. Level 0 is A.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_level(
    solver: *const hier_eig_solver,
    level: i64,
    n: *mut i64,
    nnz: *mut i64,
) -> hier_eig_status {
    let body = |state: &mut State| {
        let level = level_of(state.solution()?, level)?;
        // SAFETY: the caller's promise.
        let (n, nnz) = unsafe { (pointer::slot("n", n)?, pointer::slot("nnz", nnz)?) };
        n.write(level.size as i64);
        nnz.write(level.nnz as i64);
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}
