//! The Rust interface, called from a program that traps exceptions and rounds upward.
#![cfg(all(
    target_env = "gnu",
    target_os = "linux",
    any(target_arch = "x86_64", target_arch = "aarch64")
))]

use std::ffi::c_int;
use std::ops::ControlFlow;

use hier_eig::reverse::{self, OperatorProblem, Request};
use hier_eig::{Decomposition, Elements, Matrix, Options, Problem, Storage, Structure};

unsafe extern "C" {
    safe fn feenableexcept(exceptions: c_int) -> c_int;
    safe fn fedisableexcept(exceptions: c_int) -> c_int;
    safe fn feclearexcept(exceptions: c_int) -> c_int;
    safe fn fetestexcept(exceptions: c_int) -> c_int;
    safe fn fesetround(mode: c_int) -> c_int;
}

const ALL: c_int = if cfg!(target_arch = "x86_64") { 0x3d } else { 0x1f };
const UPWARD: c_int = if cfg!(target_arch = "x86_64") { 0x800 } else { 0x40_0000 };

/// Even an inexact result traps, or raises a flag on a processor without traps.
fn under_traps<T>(work: impl FnOnce() -> T) -> T {
    feclearexcept(ALL);
    fesetround(UPWARD);
    feenableexcept(ALL);
    let result = work();
    fedisableexcept(ALL);
    fesetround(0);
    assert_eq!(fetestexcept(ALL), 0);
    result
}

#[test]
fn the_callers_environment_changes_no_bit_and_gets_no_flag() {
    let n: usize = 450;
    let starts: Vec<usize> = (0..=n).map(|i| (2 * i).saturating_sub(1)).collect();
    let columns: Vec<usize> = (1..2 * n).map(|at| (at - 1) / 2).collect();
    let values: Vec<f64> = (1..2 * n).map(|at| if at % 2 == 1 { 2.2 } else { -1.1 }).collect();
    for threads in [1, 2] {
        let mut options = Options::default();
        options.threads = threads;
        let everything = || {
            Elements::new().push(&[0, 1], &[1.1, -0.3, -0.3, 1.1]).unwrap();
            let a = Matrix::from_csr(&starts, &columns, &values, 0, Storage::Lower).unwrap();
            let go_on = |_: &_| ControlFlow::Continue(());
            let solved = hier_eig::solve_with_progress(&Problem::smallest(&a, 2), &options, go_on);
            // Reflecting a vector takes no arithmetic.
            let mut reflect = |mut request: Request<'_>| {
                for (x, y) in request.columns() {
                    y.copy_from_slice(x);
                    y.reverse();
                }
            };
            let reflected =
                reverse::solve(OperatorProblem::smallest(40, 2), &options, &mut reflect);
            let levels = Decomposition::new(&Structure::of(&a), &options).unwrap();
            let readout = (levels.shift(), levels.bound(1).unwrap(), levels.phi(1).unwrap());
            (solved.unwrap().eigenvalues, reflected.unwrap().eigenvalues, readout)
        };
        assert_eq!(under_traps(everything), everything());
    }
}
