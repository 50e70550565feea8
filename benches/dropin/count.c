/* Preloaded before ARPACK or its replacement, it prints a line for each dsaupd solve: the pairs
 * wanted, info, and the products with OP and with B. FORCED_TOLERANCE replaces the caller's. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

void dsaupd_(int *ido, char *bmat, int *n, char *which, int *nev, double *tol, double *resid, int *ncv, double *v,
             int *ldv, int *iparam, int *ipntr, double *workd, double *workl, int *lworkl, int *info, long bmat_length,
             long which_length) {
    static __typeof__(dsaupd_) *next;
    static int op, mass;
    (void)bmat_length, (void)which_length;
    if (!next) next = dlsym(RTLD_NEXT, "dsaupd_");
    if (*ido == 0) {
        const char *forced = getenv("FORCED_TOLERANCE");
        if (forced) *tol = atof(forced);
        op = mass = 0;
    }
    next(ido, bmat, n, which, nev, tol, resid, ncv, v, ldv, iparam, ipntr, workd, workl, lworkl, info, 1, 2);
    op += *ido == 1 || *ido == -1, mass += *ido == 2;
    if (*ido == 99) printf("\ndsaupd: %d %d %d %d\n", *nev, *info, op, mass);
}
