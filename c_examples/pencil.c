/* K x = lambda M x through a handle: the modes of a string in linear finite elements, with
 * options, a progress callback and statistics. */
#include <hier_eig.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 2000, NNZ = 2 * N - 1, K = 8 };

static void check(hier_eig_status status) {
    if (status == HIER_EIG_SUCCESS) return;
    fprintf(stderr, "%s: %s\n", hier_eig_status_name(status), hier_eig_last_error());
    exit(1);
}

static int watch(void *context, int phase, int64_t converged, int64_t wanted, double seconds) {
    const double *time_limit = context;
    if (phase == HIER_EIG_PHASE_VERIFY) printf("checking %d of %d\n", (int)converged, (int)wanted);
    return seconds > *time_limit; /* anything but 0 cancels */
}

int main(void) {
    /* The upper triangles of both matrices, on one pattern. */
    static int32_t row_starts[N + 1], columns[NNZ];
    static double stiffness[NNZ], mass[NNZ], values[K], modes[N * K];
    const double h = 1.0 / (N + 1);
    for (int32_t i = 0, at = 0; i < N; row_starts[++i] = at) {
        for (int32_t j = i; j <= i + 1 && j < N; j++, at++) {
            columns[at] = j;
            stiffness[at] = (j == i ? 2 : -1) / h;
            mass[at] = (j == i ? 4 : 1) * h / 6;
        }
    }

    hier_eig_solver *solver;
    double time_limit = 600;
    const int upper = HIER_EIG_STORAGE_UPPER;
    check(hier_eig_create(&solver));
    check(hier_eig_set_matrix_csr32(solver, N, NNZ, row_starts, columns, stiffness, 0, upper));
    check(hier_eig_set_mass_csr32(solver, N, NNZ, row_starts, columns, mass, 0, upper));
    check(hier_eig_set_certify(solver, 1));
    check(hier_eig_set_progress(solver, watch, &time_limit));
    check(hier_eig_solve(solver, K));
    check(hier_eig_get_eigenvalues(solver, K, values));
    check(hier_eig_get_eigenvectors(solver, K, modes, N));

    const char *reason;
    double seconds;
    check(hier_eig_get_reason(solver, &reason));
    check(hier_eig_get_seconds(solver, &seconds));
    printf("%.3f s; %s\n", seconds, reason);
    check(hier_eig_free(solver));

    int wrong = 0;
    for (int j = 0; j < K; j++) {
        double angle = acos(-1) * (j + 1) * h;
        double exact = 12 * pow(sin(angle / 2) / h, 2) / (2 + cos(angle));
        printf("%2d  %.10e  closed form %.10e\n", j + 1, values[j], exact);
        wrong += !(fabs(values[j] / exact - 1) < 1e-8);
    }
    return wrong;
}
