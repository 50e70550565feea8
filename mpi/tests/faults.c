/* Something goes wrong on the last rank alone, and every rank ends with the same status. */
#include <hier_eig_mpi.h>
#include <sys/resource.h>
#include <unistd.h>

#include "operator.h"

static int culprit;
static csr a;
static split s;

static void bad_matrices(hier_eig_solver *solver) {
    csr own = own_rows(&a, &s, 0), bad = own_rows(&a, &s, 0);
    csr *given = culprit ? &bad : &own;
    /* The first entry of the last rank's first row refers to another rank. */
    bad.columns[0] = a.n;
    FAILS(hier_eig_set_matrix_csr32(solver, CSR(*given)), HIER_EIG_MALFORMED_MATRIX, "outside");
    bad.columns[0] = own.columns[0], bad.values[0] = NAN;
    FAILS(hier_eig_set_matrix_csr32(solver, CSR(*given)), HIER_EIG_NOT_FINITE, "on rank 2: ");
    bad.values[0] = -1.5;
    FAILS(hier_eig_set_matrix_csr32(solver, CSR(*given)), HIER_EIG_NOT_SYMMETRIC, "-1.5e0");
    bad.values[0] = 0;
    FAILS(hier_eig_set_matrix_csr32(solver, CSR(*given)), HIER_EIG_NOT_SYMMETRIC, "is 0e0");
    FAILS(hier_eig_set_matrix_csr32(solver, own.n, own.nnz, own.starts, own.columns,
                                    culprit ? NULL : own.values, 0, HIER_EIG_STORAGE_FULL),
          HIER_EIG_NULL_POINTER, "values");
    FAILS(hier_eig_solve(solver, 3), HIER_EIG_OUT_OF_ORDER, "no matrix");
    OK(hier_eig_set_matrix_csr32(solver, CSR(own)));
    release(own), release(bad);
}

static void bad_masses(hier_eig_solver *solver) {
    for (int diagonal = -1; diagonal <= 1; diagonal += 2) {
        csr mass = mass_of(&a);
        mass.values[mass.nnz - 1] = 1e-3 * diagonal;
        csr own = own_rows(&mass, &s, 0);
        OK(hier_eig_set_mass_csr32(solver, CSR(own)));
        FAILS(hier_eig_solve(solver, 3), HIER_EIG_MASS_NOT_POSITIVE_DEFINITE, "negative");
        release(own), release(mass);
    }
    if (culprit) OK(hier_eig_clear_mass(solver));
    FAILS(hier_eig_solve(solver, 3), HIER_EIG_INVALID_ARGUMENT, "differ in having a mass");
    OK(hier_eig_clear_mass(solver));
}

static void bad_requests(hier_eig_solver *solver) {
    FAILS(hier_eig_solve(solver, 3 + culprit), HIER_EIG_INVALID_ARGUMENT, "0 and 2 differ in k");
    FAILS(hier_eig_solve(solver, a.n + 1), HIER_EIG_COUNT_OUT_OF_RANGE, "to 2000");
    OK(hier_eig_set_tolerance(solver, culprit ? 1e-3 : 1e-8));
    FAILS(hier_eig_solve(solver, 3), HIER_EIG_INVALID_ARGUMENT, "tolerance");
    OK(hier_eig_set_tolerance(solver, 1e-8));
    OK(hier_eig_set_certify(solver, culprit));
    FAILS(hier_eig_solve(solver, 3), HIER_EIG_INVALID_ARGUMENT, "inertia");
    OK(hier_eig_set_certify(solver, 0));
    /* MPI was started for one thread. */
    OK(hier_eig_set_threads(solver, 2));
    FAILS(hier_eig_solve(solver, 3), HIER_EIG_INVALID_ARGUMENT, "MPI_THREAD_SERIALIZED");
    OK(hier_eig_set_threads(solver, 1));

    double *start = allocate((size_t)s.rows, sizeof(double));
    start[0] = culprit ? INFINITY : 1;
    FAILS(hier_eig_set_start_vectors(solver, s.rows, 1, start, s.rows), HIER_EIG_NOT_FINITE, "inf");
    FAILS(culprit ? hier_eig_set_operator(solver, s.rows, 0) : hier_eig_solve(solver, 3),
          HIER_EIG_OUT_OF_ORDER, "out of step");
    free(start);
}

static int cancel_later(void *context, int phase, int64_t converged, int64_t wanted,
                        double seconds) {
    (void)phase, (void)converged, (void)wanted, (void)seconds;
    return --*(int *)context <= 0;
}

static void cancels(hier_eig_solver *solver) {
    for (int after = 1; after < 10; after += 4) {
        int left = after;
        if (culprit) OK(hier_eig_set_progress(solver, cancel_later, &left));
        FAILS(hier_eig_solve(solver, 20), HIER_EIG_CANCELLED, "cancelled");
        check_distributed(solver, &a, NULL, &s, NULL);
    }
    OK(hier_eig_set_progress(solver, NULL, NULL));
}

static int starve_later(void *context, int phase, int64_t converged, int64_t wanted,
                        double seconds) {
    struct rlimit limit;
    CHECK(getrlimit(RLIMIT_AS, &limit) == 0);
    FILE *usage = fopen("/proc/self/statm", "r");
    unsigned long pages;
    CHECK(usage && fscanf(usage, "%lu", &pages) == 1 && fclose(usage) == 0);
    /* Less than the library keeps free beside a large array. */
    limit.rlim_cur = pages * (unsigned long)sysconf(_SC_PAGESIZE) + (8 << 20);
    if (cancel_later(context, phase, converged, wanted, seconds))
        CHECK(setrlimit(RLIMIT_AS, &limit) == 0);
    return 0;
}

static void runs_out_of_memory(hier_eig_solver *solver) {
    struct rlimit limit;
    CHECK(getrlimit(RLIMIT_AS, &limit) == 0);
    for (int after = 1; after < 10; after += 4) {
        int left = after;
        if (culprit) OK(hier_eig_set_progress(solver, starve_later, &left));
        FAILS(hier_eig_solve(solver, 20), HIER_EIG_OUT_OF_MEMORY, "on rank 2: ");
        CHECK(setrlimit(RLIMIT_AS, &limit) == 0);
    }
    OK(hier_eig_set_progress(solver, NULL, NULL));
}

enum mishap { NOT_A_NUMBER, UNANSWERED, CANCEL };

static hier_eig_status loop_with(hier_eig_solver *solver, enum mishap mishap, int64_t at) {
    operators o = {&a, NULL, &s, 0, 0};
    double *spare = allocate(16 * (size_t)s.rows, sizeof(double)), *y;
    const double *x;
    int request;
    int64_t width;
    hier_eig_status status;
    OK(hier_eig_begin(solver, 5));
    while (!(status = hier_eig_step(solver, &request, &width, &x, &y)) && request) {
        int now = culprit && o.requests == at;
        answer(&o, request, s.rows, width, x, now && mishap == UNANSWERED ? spare : y);
        if (now && mishap == NOT_A_NUMBER) y[1] = NAN;
        if (now && mishap == CANCEL) OK(hier_eig_cancel(solver));
    }
    free(spare);
    return status;
}

static int give_up(void *context, int request, int64_t n, int64_t width, const double *x,
                   double *y) {
    answer(context, request, n, width, x, y);
    return culprit && ((operators *)context)->requests == 30;
}

static void bad_loops(void) {
    hier_eig_solver *solver = summing(&s, 0);
    FAILS(hier_eig_set_operator(solver, culprit ? -1 : s.rows, 0), HIER_EIG_INVALID_ARGUMENT,
          "n = -1");
    for (int64_t at = 0; at < 200; at += 67) {
        /* One column at a time, so that a fault also comes in the middle of a block. */
        OK(hier_eig_set_max_width(solver, at % 2 ? 16 : 1));
        FAILS(loop_with(solver, NOT_A_NUMBER, at), HIER_EIG_NOT_FINITE, "on rank 2: ");
        FAILS(loop_with(solver, UNANSWERED, at), HIER_EIG_OUT_OF_ORDER, "not overwritten");
        FAILS(loop_with(solver, CANCEL, at), HIER_EIG_CANCELLED, "cancelled");
        check_distributed(solver, &a, NULL, &s, NULL);
    }
    operators o = {&a, NULL, &s, 0, 0};
    FAILS(hier_eig_solve_operator(solver, 5, give_up, &o), HIER_EIG_CANCELLED, "callback");
    CHECK(check_distributed(solver, &a, NULL, &s, NULL) == 0);
    FAILS(hier_eig_solve_operator(solver, 5, culprit ? NULL : answer, &o), HIER_EIG_NULL_POINTER,
          "callback");
    csr own = own_rows(&a, &s, 0);
    FAILS(hier_eig_set_matrix_csr32(solver, CSR(own)), HIER_EIG_INVALID_ARGUMENT, "no exchange");
    release(own);
    OK(hier_eig_free(solver));
}

int main(void) {
    hier_eig_solver *solver;
    OK(hier_eig_create(&solver));
    FAILS(hier_eig_set_mpi_communicator(solver, MPI_COMM_WORLD), HIER_EIG_INVALID_ARGUMENT,
          "running");
    join(MPI_THREAD_SINGLE);
    CHECK(ranks == 3);
    culprit = rank == 2, a = grid(50, 40), s = uneven(a.n, -1);
    FAILS(hier_eig_set_mpi_communicator(solver, MPI_COMM_NULL), HIER_EIG_INVALID_ARGUMENT, "null");
    OK(hier_eig_set_mpi_communicator(solver, MPI_COMM_WORLD));
    bad_matrices(solver);
    bad_masses(solver);
    bad_requests(solver);
    cancels(solver);
    runs_out_of_memory(solver);
    bad_loops();

    /* Nothing of all that is left in the handle or on the wire. */
    double *exact = grid_spectrum(50, 40);
    OK(hier_eig_solve(solver, 5));
    CHECK(check_distributed(solver, &a, NULL, &s, exact) == 5);
    OK(hier_eig_free(solver));
    release(a), free(exact);
    return MPI_Finalize();
}
