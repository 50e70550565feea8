/* libhier_eig_parpack: PARPACK's symmetric driver, on the code of libhier_eig_arpack. */
#include <stddef.h>

#include "sum.h"

#ifdef HIER_EIG_ARPACK_INT64
typedef int64_t a_int;
#else
typedef int32_t a_int;
#endif

/* The arguments that both routines have, as arpack/src/symbols/spread.rs reads them. */
typedef struct {
    const char *bmat, *which;
    a_int n, nev, ncv, ldv, lworkl;
    double *resid, *v;
    a_int *iparam, *ipntr;
    double *workd, *workl;
} shared;

#define INTERNAL __attribute__((visibility("hidden")))
INTERNAL void hier_eig_parpack_iterate(int rank, int ranks, int (*sum)(void *, int64_t, double *),
                                       void *context, const shared *call, a_int *ido, double *tol,
                                       a_int *info);
INTERNAL a_int hier_eig_parpack_extract(const shared *call, const char *howmny, double *d,
                                        double *z, a_int ldz, const double *sigma);

static void iterate(MPI_Fint fortran_comm, shared call, a_int *ido, double *tol, a_int *info) {
    int rank, ranks;
    if (!(mpi_is_running() && find_place(MPI_Comm_f2c(fortran_comm), &rank, &ranks))) {
        rank = ranks = -1;
    }
    void *context = (void *)(intptr_t)fortran_comm;
    hier_eig_parpack_iterate(rank, ranks, sum_over_ranks, context, &call, ido, tol, info);
}

void pdsaupd_c(MPI_Fint comm, a_int *ido, const char *bmat, a_int n, const char *which, a_int nev,
               double tol, double *resid, a_int ncv, double *v, a_int ldv, a_int *iparam,
               a_int *ipntr, double *workd, double *workl, a_int lworkl, a_int *info) {
    shared call = {bmat, which, n, nev, ncv, ldv, lworkl, resid, v, iparam, ipntr, workd, workl};
    iterate(comm, call, ido, &tol, info);
}

void pdsaupd_(const MPI_Fint *comm, a_int *ido, const char *bmat, const a_int *n, const char *which,
              const a_int *nev, double *tol, double *resid, const a_int *ncv, double *v,
              const a_int *ldv, a_int *iparam, a_int *ipntr, double *workd, double *workl,
              const a_int *lworkl, a_int *info) {
    shared call = {bmat,  which, *n,     *nev,  *ncv,  *ldv, *lworkl,
                   resid, v,     iparam, ipntr, workd, workl};
    iterate(*comm, call, ido, tol, info);
}

/* The pairs are in v and workl already, so extraction needs no communication. */
void pdseupd_c(MPI_Fint comm, a_int rvec, const char *howmny, const a_int *select, double *d,
               double *z, a_int ldz, double sigma, const char *bmat, a_int n, const char *which,
               a_int nev, double tol, double *resid, a_int ncv, double *v, a_int ldv, a_int *iparam,
               a_int *ipntr, double *workd, double *workl, a_int lworkl, a_int *info) {
    (void)comm, (void)select, (void)tol;
    shared call = {bmat, which, n, nev, ncv, ldv, lworkl, resid, v, iparam, ipntr, workd, workl};
    *info = hier_eig_parpack_extract(&call, rvec ? howmny : NULL, d, z, ldz, &sigma);
}

void pdseupd_(const MPI_Fint *comm, const a_int *rvec, const char *howmny, const a_int *select,
              double *d, double *z, const a_int *ldz, const double *sigma, const char *bmat,
              const a_int *n, const char *which, const a_int *nev, const double *tol, double *resid,
              const a_int *ncv, double *v, const a_int *ldv, a_int *iparam, a_int *ipntr,
              double *workd, double *workl, const a_int *lworkl, a_int *info) {
    (void)comm, (void)select, (void)tol;
    shared call = {bmat,  which, *n,     *nev,  *ncv,  *ldv, *lworkl,
                   resid, v,     iparam, ipntr, workd, workl};
    *info = hier_eig_parpack_extract(&call, *rvec ? howmny : NULL, d, z, *rvec ? *ldz : 0, sigma);
}
