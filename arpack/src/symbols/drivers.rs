//! `saupd` and `seupd`, in both precisions, for Fortran and for C.

use std::slice::from_raw_parts_mut as slice;
use std::sync::Arc;

use hier_eig::internal::{Ranks, shielded};

use super::commons::count_products;
use crate::arguments::{Arguments, FAILED};
use crate::extract::extract;
use crate::iterate::{self, Arrays, BEGIN, DONE};
use crate::settings::report;
use crate::{Int, Real};

/// The arguments that `saupd` and `seupd` share.
pub(super) struct Call<R> {
    pub(super) arguments: Arguments,
    pub(super) resid: *mut R,
    pub(super) v: *mut R,
    pub(super) iparam: *mut Int,
    pub(super) ipntr: *mut Int,
    pub(super) workd: *mut R,
    pub(super) workl: *mut R,
}

/// Runs `body`, or gives `failure` if it panics.
pub(super) fn guard<T>(failure: T, body: impl FnOnce() -> T) -> T {
    shielded(body).unwrap_or_else(|error| {
        report(format_args!("info = {FAILED}: {error}"));
        failure
    })
}

impl<R: Real> Call<R> {
    /// Returns `ido` and `info`. `ranks` become those of the solve that is resumed.
    pub(super) unsafe fn iterate(
        self,
        ido: Int,
        tol: &mut R,
        info: Int,
        ranks: &mut Option<Arc<Ranks>>,
    ) -> (Int, Int) {
        // SAFETY: the caller's promise.
        let iparam = unsafe { slice(self.iparam, 11) };
        let (shifts, limit) = if ido == BEGIN { (iparam[0], iparam[2]) } else { (1, 1) };
        let shape = match self.arguments.for_iteration(shifts, limit) {
            Ok(shape) => shape,
            Err(code) => return (DONE, code),
        };
        // SAFETY: the caller's promise, for sizes that have passed ARPACK's checks.
        let arrays = unsafe {
            Arrays {
                resid: slice(self.resid, shape.n),
                v: slice(self.v, shape.span(shape.nev, shape.ldv)),
                iparam: &mut *iparam,
                ipntr: slice(self.ipntr, 11),
                workd: slice(self.workd, 3 * shape.n),
                workl: slice(self.workl, shape.workl_len()),
            }
        };
        if ido == BEGIN && (*tol).into().partial_cmp(&0.0) != Some(std::cmp::Ordering::Greater) {
            *tol = R::narrow(0.5 * R::EPSILON);
        }
        let (ido, info) = match ido {
            BEGIN => iterate::start(shape, (*tol).into(), info != 0, ranks.as_ref(), arrays),
            _ => iterate::resume(shape, ranks, arrays),
        };
        if ido == DONE && info >= 0 {
            count_products(iparam[8], iparam[9]);
        }
        (ido, info)
    }

    /// Returns `info`. `sigma` is read only in the modes that have one.
    pub(super) unsafe fn extract(
        self,
        howmny: Option<u8>,
        d: *mut R,
        z: *mut R,
        ldz: Int,
        sigma: *const R,
    ) -> Int {
        // SAFETY: the caller's promise.
        let converged = unsafe { *self.iparam.add(4) };
        if converged == 0 {
            return 0;
        }
        let shape = match self.arguments.for_extraction(howmny, converged) {
            Ok(shape) => shape,
            Err(code) => return code,
        };
        let (count, separate) =
            (shape.nev.min(converged as usize), howmny == Some(b'A') && z != self.v);
        if separate && ldz < self.arguments.n {
            return FAILED;
        }
        // SAFETY: the caller's promise, for sizes that have passed ARPACK's checks.
        unsafe {
            let sigma = if shape.mode >= 3 { (*sigma).into() } else { 0.0 };
            let (d, v) = (slice(d, count), slice(self.v, shape.span(count, shape.ldv)));
            let (ipntr, workl) = (slice(self.ipntr, 11), slice(self.workl, shape.workl_len()));
            extract(shape, sigma, howmny.is_some(), d, v, ipntr, workl);
            for j in (0..count).filter(|_| separate && shape.n > 0) {
                std::ptr::copy(self.v.add(j * shape.ldv), z.add(j * ldz as usize), shape.n);
            }
        }
        0
    }
}

/// Defines the four entry points of one precision.
macro_rules! drivers {
    ($real:ty, $saupd:ident, $seupd:ident, $saupd_c:ident, $seupd_c:ident, $call:ident) => {
        unsafe fn $call(
            bmat: *const u8,
            n: Int,
            which: *const u8,
            nev: Int,
            resid: *mut $real,
            ncv: Int,
            v: *mut $real,
            ldv: Int,
            iparam: *mut Int,
            ipntr: *mut Int,
            workd: *mut $real,
            workl: *mut $real,
            lworkl: Int,
        ) -> Call<$real> {
            // SAFETY: the caller's promise.
            let (bmat, which, mode) = unsafe { (*bmat, *which.cast(), *iparam.add(6)) };
            let arguments =
                Arguments { bmat, n, which, nev, ncv, ldv, lworkl, mode, distributed: false };
            Call { arguments, resid, v, iparam, ipntr, workd, workl }
        }

        /// ARPACK's iteration, as Fortran calls it.
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $saupd(
            ido: *mut Int,
            bmat: *const u8,
            n: *const Int,
            which: *const u8,
            nev: *const Int,
            tol: *mut $real,
            resid: *mut $real,
            ncv: *const Int,
            v: *mut $real,
            ldv: *const Int,
            iparam: *mut Int,
            ipntr: *mut Int,
            workd: *mut $real,
            workl: *mut $real,
            lworkl: *const Int,
            info: *mut Int,
        ) {
            // SAFETY: the caller's promise. `tol` may be a constant, so it is written only if it
            // has to be.
            unsafe {
                let call = $call(
                    bmat, *n, which, *nev, resid, *ncv, v, *ldv, iparam, ipntr, workd, workl,
                    *lworkl,
                );
                let mut tolerance = *tol;
                (*ido, *info) =
                    guard((DONE, FAILED), || call.iterate(*ido, &mut tolerance, *info, &mut None));
                if tolerance.to_bits() != (*tol).to_bits() {
                    *tol = tolerance;
                }
            }
        }

        /// ARPACK's extraction, as Fortran calls it.
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $seupd(
            rvec: *const Int,
            howmny: *const u8,
            _select: *const Int,
            d: *mut $real,
            z: *mut $real,
            ldz: *const Int,
            sigma: *const $real,
            bmat: *const u8,
            n: *const Int,
            which: *const u8,
            nev: *const Int,
            _tol: *const $real,
            resid: *mut $real,
            ncv: *const Int,
            v: *mut $real,
            ldv: *const Int,
            iparam: *mut Int,
            ipntr: *mut Int,
            workd: *mut $real,
            workl: *mut $real,
            lworkl: *const Int,
            info: *mut Int,
        ) {
            // SAFETY: the caller's promise.
            unsafe {
                let call = $call(
                    bmat, *n, which, *nev, resid, *ncv, v, *ldv, iparam, ipntr, workd, workl,
                    *lworkl,
                );
                let howmny = (*rvec != 0).then(|| *howmny);
                let ldz = howmny.map_or(0, |_| *ldz);
                *info = guard(FAILED, || call.extract(howmny, d, z, ldz, sigma));
            }
        }

        /// ARPACK's iteration, as its C header declares it.
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $saupd_c(
            ido: *mut Int,
            bmat: *const u8,
            n: Int,
            which: *const u8,
            nev: Int,
            mut tol: $real,
            resid: *mut $real,
            ncv: Int,
            v: *mut $real,
            ldv: Int,
            iparam: *mut Int,
            ipntr: *mut Int,
            workd: *mut $real,
            workl: *mut $real,
            lworkl: Int,
            info: *mut Int,
        ) {
            // SAFETY: the caller's promise.
            unsafe {
                let call = $call(
                    bmat, n, which, nev, resid, ncv, v, ldv, iparam, ipntr, workd, workl, lworkl,
                );
                (*ido, *info) =
                    guard((DONE, FAILED), || call.iterate(*ido, &mut tol, *info, &mut None));
            }
        }

        /// ARPACK's extraction, as its C header declares it.
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $seupd_c(
            rvec: Int,
            howmny: *const u8,
            _select: *const Int,
            d: *mut $real,
            z: *mut $real,
            ldz: Int,
            sigma: $real,
            bmat: *const u8,
            n: Int,
            which: *const u8,
            nev: Int,
            _tol: $real,
            resid: *mut $real,
            ncv: Int,
            v: *mut $real,
            ldv: Int,
            iparam: *mut Int,
            ipntr: *mut Int,
            workd: *mut $real,
            workl: *mut $real,
            lworkl: Int,
            info: *mut Int,
        ) {
            // SAFETY: the caller's promise.
            unsafe {
                let call = $call(
                    bmat, n, which, nev, resid, ncv, v, ldv, iparam, ipntr, workd, workl, lworkl,
                );
                let howmny = (rvec != 0).then(|| *howmny);
                *info = guard(FAILED, || call.extract(howmny, d, z, ldz, &sigma));
            }
        }
    };
}

drivers!(f64, dsaupd_, dseupd_, dsaupd_c, dseupd_c, double_call);
drivers!(f32, ssaupd_, sseupd_, ssaupd_c, sseupd_c, single_call);
