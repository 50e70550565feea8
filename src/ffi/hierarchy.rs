//! The paper's controls, and what a solve under them reports.

use std::ffi::c_int;

use super::options::{limit, set};
use super::pointer;
use super::results::get;
use super::solver::{State, hier_eig_solver, with};
use super::statistics::level_of;
use super::status::{Outcome, hier_eig_status, invalid};
use crate::{Hierarchy, Solution};

/// Step of the paper's algorithm on a level: the refinement of the coarser level's pairs.
pub const HIER_EIG_STEP_REFINEMENT: c_int = 0;
/// Step of the paper's algorithm on a level: the extension by Lanczos.
pub const HIER_EIG_STEP_EXTENSION: c_int = 1;

/// Work of a step: the pairs that it was given.
pub const HIER_EIG_WORK_PAIRS_IN: c_int = 0;
/// Work of a step: the pairs that it passed on.
pub const HIER_EIG_WORK_PAIRS_OUT: c_int = 1;
/// Work of a step: rounds of refinement, or block steps of Lanczos.
pub const HIER_EIG_WORK_ITERATIONS: c_int = 2;
/// Work of a step: the largest residual in 1/lambda that counted as converged.
pub const HIER_EIG_WORK_ACCURACY: c_int = 3;
/// Work of a step: the matrix entries that its solves multiplied by, in multiples of nnz(A).
pub const HIER_EIG_WORK_MAIN_COST: c_int = 4;
/// Work of a step: the calls of conjugate gradients with B of the next coarser level.
pub const HIER_EIG_WORK_B_CALLS: c_int = 5;
/// Work of a step: the mean length of the calls with B.
pub const HIER_EIG_WORK_B_MEAN: c_int = 6;
/// Work of a step: the largest length of the calls with B.
pub const HIER_EIG_WORK_B_LONGEST: c_int = 7;
/// Work of a step: the calls of preconditioned conjugate gradients with the level's A.
pub const HIER_EIG_WORK_A_CALLS: c_int = 8;
/// Work of a step: the mean length of the calls with A.
pub const HIER_EIG_WORK_A_MEAN: c_int = 9;
/// Work of a step: the largest length of the calls with A.
pub const HIER_EIG_WORK_A_LONGEST: c_int = 10;
/// Work of a step: the calls of conjugate gradients with the level's M.
pub const HIER_EIG_WORK_M_CALLS: c_int = 11;
/// Work of a step: the mean length of the calls with M.
pub const HIER_EIG_WORK_M_MEAN: c_int = 12;
/// Work of a step: the largest length of the calls with M.
pub const HIER_EIG_WORK_M_LONGEST: c_int = 13;

/// A control, where 0 stands for its default.
fn control(value: f64) -> Outcome<Option<f64>> {
    Ok((value != 0.0).then_some(value))
}

/// Sets epsilon_1 > 0, the compression error of level 1 in units of 1/lambda.
///
/// This and the six setters that follow are the paper's controls. For each, 0 is the default.
/// While any is set, hier_eig_solve builds the paper's decomposition and solves on it, and
/// hier_eig_solve_below is refused. By default epsilon_1 follows from the matrix and k.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_epsilon(
    solver: *mut hier_eig_solver,
    epsilon: f64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { set(solver, |options| &mut options.hierarchy.epsilon, || control(epsilon)) }
}

/// Sets eta = epsilon_k / epsilon_(k+1), between 0 and 1; the default is 0.1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_eta(
    solver: *mut hier_eig_solver,
    eta: f64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { set(solver, |options| &mut options.hierarchy.eta, || control(eta)) }
}

/// Sets K, the number of coarse levels, at most 32 and not below the level to stop at. By default
/// they go on until one is small.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_levels(
    solver: *mut hier_eig_solver,
    levels: i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { set(solver, |options| &mut options.hierarchy.levels, || limit("levels", levels)) }
}

/// Sets c > 0, the bound on a patch's error factor times its condition factor; the default is 20.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_condition_bound(
    solver: *mut hier_eig_solver,
    bound: f64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { set(solver, |options| &mut options.hierarchy.condition_bound, || control(bound)) }
}

/// Sets the thresholds: refinement on level k keeps the pairs with 1/lambda >= alpha epsilon_(k+1),
/// and extension goes on to beta epsilon_k. alpha must exceed 1 + beta. The defaults are beta = 1
/// and alpha = 1.5 (1 + beta).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_thresholds(
    solver: *mut hier_eig_solver,
    alpha: f64,
    beta: f64,
) -> hier_eig_status {
    let body = |state: &mut State| {
        let hierarchy =
            Hierarchy { alpha: control(alpha)?, beta: control(beta)?, ..state.options.hierarchy };
        hierarchy.validate()?;
        state.options.hierarchy = hierarchy;
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}

/// Sets d, the pairs that an extension adds at a time; the default is a tenth of k or of the
/// level's size, whichever is less.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_search_step(
    solver: *mut hier_eig_solver,
    step: i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { set(solver, |options| &mut options.hierarchy.search_step, || limit("step", step)) }
}

/// Has hier_eig_solve return the pairs of this level, from 1 to K, with the guarantee of
/// hier_eig_get_approximation in place of the usual one. With 0 it finishes on the matrix itself.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_set_stop_at_level(
    solver: *mut hier_eig_solver,
    level: i64,
) -> hier_eig_status {
    // SAFETY: the caller's promise.
    unsafe { set(solver, |options| &mut options.hierarchy.stop_at_level, || limit("level", level)) }
}

/// Stores the level that the result comes from, and its guarantee: each eigenvalue e and the true
/// lambda of the same rank have |1/(lambda - shift) - 1/(e - shift)| <= bound. shift is 0 for a
/// definite matrix. All three are 0 for a result with the usual guarantee.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_approximation(
    solver: *const hier_eig_solver,
    level: *mut i64,
    bound: *mut f64,
    shift: *mut f64,
) -> hier_eig_status {
    let body = |state: &mut State| {
        let found = state.solution()?.report.approximation;
        // SAFETY: the caller's promise.
        let (level, bound, shift) = unsafe {
            (
                pointer::slot("level", level)?,
                pointer::slot("bound", bound)?,
                pointer::slot("shift", shift)?,
            )
        };
        level.write(found.map_or(0, |found| found.level as i64));
        bound.write(found.map_or(0.0, |found| found.bound));
        shift.write(found.map_or(0.0, |found| found.shift));
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with(solver, body) }
}

/// Stores one figure of the paper's Tables 4 to 6 for a level of the result. step is a
/// HIER_EIG_STEP_ constant and item a HIER_EIG_WORK_ constant. A step that did not run gives 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hier_eig_get_level_work(
    solver: *const hier_eig_solver,
    level: i64,
    step: c_int,
    item: c_int,
    value: *mut f64,
) -> hier_eig_status {
    let fact = |solution: &Solution| {
        let level = level_of(solution, level)?;
        let work = match step {
            HIER_EIG_STEP_REFINEMENT => level.refinement.unwrap_or_default(),
            HIER_EIG_STEP_EXTENSION => level.extension.unwrap_or_default(),
            _ => return Err(invalid(format!("step = {step} is no HIER_EIG_STEP_ constant"))),
        };
        Ok(match item {
            HIER_EIG_WORK_PAIRS_IN => work.pairs_in as f64,
            HIER_EIG_WORK_PAIRS_OUT => work.pairs_out as f64,
            HIER_EIG_WORK_ITERATIONS => work.iterations as f64,
            HIER_EIG_WORK_ACCURACY => work.accuracy,
            HIER_EIG_WORK_MAIN_COST => work.main_cost,
            HIER_EIG_WORK_B_CALLS => work.b_solves.count as f64,
            HIER_EIG_WORK_B_MEAN => work.b_solves.mean,
            HIER_EIG_WORK_B_LONGEST => work.b_solves.longest as f64,
            HIER_EIG_WORK_A_CALLS => work.a_solves.count as f64,
            HIER_EIG_WORK_A_MEAN => work.a_solves.mean,
            HIER_EIG_WORK_A_LONGEST => work.a_solves.longest as f64,
            HIER_EIG_WORK_M_CALLS => work.m_solves.count as f64,
            HIER_EIG_WORK_M_MEAN => work.m_solves.mean,
            HIER_EIG_WORK_M_LONGEST => work.m_solves.longest as f64,
            _ => return Err(invalid(format!("item = {item} is no HIER_EIG_WORK_ constant"))),
        })
    };
    // SAFETY: the caller's promise.
    unsafe { get(solver, "value", value, fact) }
}
