//! What `mpi/parpack.c` calls: the drivers on one rank's rows. These two symbols are no interface.

use std::ffi::{c_int, c_void};
use std::ptr::NonNull;

use hier_eig::internal::{Fault, Ranks, SumCallback, communicator};

use super::drivers::{Call, guard};
use crate::Int;
use crate::arguments::{Arguments, FAILED};
use crate::iterate::DONE;
use crate::settings::report;

/// The arguments that both routines have.
#[repr(C)]
struct Shared {
    bmat: *const u8,
    which: *const [u8; 2],
    sizes: [Int; 5],
    resid: *mut f64,
    v: *mut f64,
    iparam: *mut Int,
    ipntr: *mut Int,
    workd: *mut f64,
    workl: *mut f64,
}

impl Shared {
    unsafe fn call(&self) -> Call<f64> {
        let Self { sizes: [n, nev, ncv, ldv, lworkl], iparam, ipntr, workl, .. } = *self;
        // SAFETY: the caller's promise.
        let (bmat, which, mode) = unsafe { (*self.bmat, *self.which, *iparam.add(6)) };
        // A rank without rows need not have these arrays.
        let [resid, v, workd] = [self.resid, self.v, self.workd]
            .map(|array| if n == 0 { NonNull::dangling().as_ptr() } else { array });
        let ldv = if n == 0 { 0 } else { ldv };
        let arguments =
            Arguments { bmat, n, which, nev, ncv, ldv, lworkl, mode, distributed: true };
        Call { arguments, resid, v, iparam, ipntr, workd, workl }
    }
}

/// The `info` that all ranks end with, given that of this one.
fn settle(ranks: &Ranks, info: Int) -> Int {
    let own = Fault { code: info as _, message: format!("info = {info}") };
    match ranks.settle(Some(&own).filter(|_| info != 0)) {
        Ok(fault) => fault.map_or(0, |fault| fault.code as _),
        Err(error) => {
            report(format_args!("info = {FAILED}: {error}"));
            FAILED
        }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hier_eig_parpack_iterate(
    rank: c_int,
    count: c_int,
    sum: SumCallback,
    context: *mut c_void,
    shared: &Shared,
    ido: *mut Int,
    tol: *mut f64,
    info: *mut Int,
) {
    // SAFETY: the caller's promise. `tol` may be a constant, so it is written only if it has to be.
    unsafe {
        let mut ranks = match communicator(rank.into(), count.into(), sum, None, context) {
            Ok(communicator) => Some(Ranks::new(communicator)),
            Err(error) => {
                report(format_args!("info = {FAILED}: {error}"));
                return (*ido, *info) = (DONE, FAILED);
            }
        };
        let mut tolerance = *tol;
        let step = || shared.call().iterate(*ido, &mut tolerance, *info, &mut ranks);
        (*ido, *info) = guard((DONE, FAILED), step);
        if tolerance.to_bits() != (*tol).to_bits() {
            *tol = tolerance;
        }
        if let Some(ranks) = ranks.filter(|_| *ido == DONE) {
            *info = settle(&ranks, *info);
            if *info < 0 {
                *shared.iparam.add(4) = 0;
            }
        }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn hier_eig_parpack_extract(
    shared: &Shared,
    howmny: Option<&u8>,
    d: *mut f64,
    z: *mut f64,
    ldz: Int,
    sigma: *const f64,
) -> Int {
    // SAFETY: the caller's promise.
    guard(FAILED, || unsafe { shared.call().extract(howmny.copied(), d, z, ldz, sigma) })
}
