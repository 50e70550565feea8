/* An ARPACK loop. It runs unchanged when linked with -lhier_eig_arpack in place of -larpack.
 * arpack_after.c is the same program on the native loop. */
#include "square.h"

/* As ARPACK's arpack.h declares them. */
void dsaupd_c(int *ido, const char *bmat, int n, const char *which, int nev, double tol,
              double *resid, int ncv, double *v, int ldv, int *iparam, int *ipntr, double *workd,
              double *workl, int lworkl, int *info);
void dseupd_c(int rvec, const char *howmny, const int *select, double *d, double *z, int ldz,
              double sigma, const char *bmat, int n, const char *which, int nev, double tol,
              double *resid, int ncv, double *v, int ldv, int *iparam, int *ipntr, double *workd,
              double *workl, int lworkl, int *info);

enum { NCV = 24, LWORKL = NCV * (NCV + 8) };

int main(void) {
    static double values[K], vectors[N * K], resid[N], v[N * NCV], workd[3 * N], workl[LWORKL];
    int ido = 0, info = 0, iparam[11] = {1, 0, 3000, 1, 0, 0, 1}, ipntr[11], select[NCV] = {0};

    for (;;) {
        dsaupd_c(&ido, "I", N, "SA", K, 1e-8, resid, NCV, v, N, iparam, ipntr, workd, workl,
                 LWORKL, &info);
        if (ido != 1 && ido != -1) break;
        multiply(workd + ipntr[0] - 1, workd + ipntr[1] - 1);
    }
    if (info == 0) {
        dseupd_c(1, "A", select, values, vectors, N, 0, "I", N, "SA", K, 1e-8, resid, NCV, v, N,
                 iparam, ipntr, workd, workl, LWORKL, &info);
    }
    if (info != 0) {
        fprintf(stderr, "info = %d\n", info);
        return 1;
    }
    return compare(values);
}
