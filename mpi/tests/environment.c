/* Solves under floating-point traps, on an MPI whose MPI_Allreduce rounds differently by rank. */
#define _GNU_SOURCE
#include <fenv.h>
#include <hier_eig_mpi.h>

#include "ranks.h"

void pdsaupd_c(MPI_Fint, int *, const char *, int, const char *, int, double, double *, int,
               double *, int, int *, int *, double *, double *, int, int *);

enum { SIDE = 24, N = SIDE * SIDE, K = 4, NCV = 20, LWORKL = NCV * (NCV + 8) };

/* The standard allows this: a sum that is not exact may depend on the rank that receives it. */
int MPI_Allreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op,
                  MPI_Comm comm) {
    int status = PMPI_Allreduce(in, out, count, type, op, comm);
    double *sums = out;
    for (int at = 0; type == MPI_DOUBLE && op == MPI_SUM && rank % 2 && at < count; at++) {
        if (sums[at] != floor(sums[at])) sums[at] = nextafter(sums[at], 0);
    }
    return status;
}

/* None, on a processor that cannot trap. */
static int traps;

static int has_our_modes(void) { return fegetexcept() == traps && fegetround() == FE_UPWARD; }

/* With several threads it is called on one of the solve's. Its flag must come back from there. */
static int checking_sum(void *context, int64_t count, double *values) {
    (void)context;
    CHECK(has_our_modes());
    feraiseexcept(FE_UNDERFLOW);
    return PMPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, MPI_SUM, MPI_COMM_SELF);
}

static void own_communicator(const csr *a, const double *exact) {
    hier_eig_solver *solver;
    OK(hier_eig_create(&solver));
    OK(hier_eig_set_communicator(solver, 0, 1, checking_sum, NULL, NULL));
    OK(hier_eig_set_threads(solver, 2));
    OK(hier_eig_set_operator(solver, a->n, 0));
    OK(hier_eig_begin(solver, K));
    for (int request = -1; request != HIER_EIG_REQUEST_DONE;) {
        int64_t width;
        const double *x;
        double *y;
        feclearexcept(FE_ALL_EXCEPT);
        OK(hier_eig_step(solver, &request, &width, &x, &y));
        CHECK(fetestexcept(FE_ALL_EXCEPT) == FE_UNDERFLOW);
        for (int64_t at = 0; at < width * a->n; at++)
            y[at] = row_times(a, (int32_t)(at % a->n), x + at / a->n * a->n);
    }
    CHECK(check_result(solver, a, NULL, exact) == K);
    OK(hier_eig_free(solver));
}

static void csr_rows(const csr *a, const split *s, const double *exact) {
    csr own = own_rows(a, s, 0);
    hier_eig_solver *solver;
    OK(hier_eig_create(&solver));
    OK(hier_eig_set_mpi_communicator(solver, MPI_COMM_WORLD));
    OK(hier_eig_set_matrix_csr32(solver, CSR(own)));
    OK(hier_eig_solve(solver, K));
    CHECK(check_distributed(solver, a, NULL, s, exact) == K);
    OK(hier_eig_free(solver));
    release(own);
}

static void drop_in(const csr *a, const split *s, const double *exact) {
    static double resid[N], v[N * NCV], workd[3 * N], workl[LWORKL];
    int ido = 0, info = 0, ipntr[11], iparam[11] = {[0] = 1, [2] = 1000, [6] = 1};
    for (;;) {
        pdsaupd_c(MPI_Comm_c2f(MPI_COMM_WORLD), &ido, "I", s->rows, "SA", K, 1e-9, resid, NCV, v,
                  s->rows, iparam, ipntr, workd, workl, LWORKL, &info);
        if (abs(ido) != 1) break;
        multiply(a, s, 1, workd + ipntr[0] - 1, workd + ipntr[1] - 1);
    }
    double *values = workl + ipntr[5] - 1;
    CHECK(info == 0 && iparam[4] == K);
    qsort(values, K, sizeof *values, ascending);
    check_values(K, values, exact);
    for (int j = 0; j < K; j++) CHECK(same_everywhere(values[j]));
}

int main(void) {
    join(MPI_THREAD_SERIALIZED);
    csr a = grid(SIDE, SIDE);
    double *exact = grid_spectrum(SIDE, SIDE);
    split s = uneven(a.n, -1);
    feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW);
    fesetround(FE_UPWARD);
    traps = fegetexcept();
    csr_rows(&a, &s, exact);
    drop_in(&a, &s, exact);
    if (rank == 0) own_communicator(&a, exact);
    CHECK(has_our_modes());
    fesetenv(FE_DFL_ENV);
    release(a), free(exact);
    return MPI_Finalize();
}
