/* Each option and getter of the handle has its effect. */
#include "support.h"

enum { WIDTH = SIZED(30, 13), N = WIDTH * WIDTH, K = 10 };

static csr a;
static double *exact;

static void methods_and_statistics(void) {
    hier_eig_solver *solver = solver_for(&a);
    for (int method = HIER_EIG_METHOD_AUTO; method <= HIER_EIG_METHOD_FILTERED; method++) {
        OK(hier_eig_set_method(solver, method));
        OK(hier_eig_solve(solver, K));
        CHECK(check_result(solver, &a, NULL, exact) == K);

        int used, check;
        int64_t n, nnz, levels, iterations;
        const char *reason;
        OK(hier_eig_get_method(solver, &used));
        CHECK(used != HIER_EIG_METHOD_AUTO);
        OK(hier_eig_get_reason(solver, &reason));
        CHECK(strlen(reason) > 0);
        OK(hier_eig_get_check(solver, &check));
        CHECK(check != HIER_EIG_CHECK_UNCHECKED);
        OK(hier_eig_get_iterations(solver, &iterations));
        CHECK(iterations > 0);
        OK(hier_eig_get_size(solver, &n));
        CHECK(n == N);
        OK(hier_eig_get_level(solver, 0, &n, &nnz));
        CHECK(n == N && nnz == a.nnz);
        OK(hier_eig_get_level_count(solver, &levels));
        FAILS(hier_eig_get_level(solver, levels, &n, &nnz), HIER_EIG_INVALID_ARGUMENT, "level =");

        double seconds, part, residuals[K];
        OK(hier_eig_get_seconds(solver, &seconds));
        CHECK(seconds > 0);
        for (int phase = 0; !hier_eig_get_phase_seconds(solver, phase, &part); phase++) {
            seconds -= part;
        }
        CHECK(fabs(seconds) < 1e-9);
        OK(hier_eig_get_residuals(solver, K, residuals));
        for (int j = 0; j < K; j++) CHECK(residuals[j] > 0 && residuals[j] <= 1e-8 * exact[j]);
    }
    OK(hier_eig_free(solver));
}

static void clusters_and_certificates(void) {
    hier_eig_solver *solver = solver_for(&a);
    OK(hier_eig_set_certify(solver, 1));
    /* On a square, the second and third eigenvalues are equal. */
    for (int k = 2; k <= 3; k++) {
        int cuts, check;
        OK(hier_eig_solve(solver, k));
        OK(hier_eig_get_cuts_cluster(solver, &cuts));
        OK(hier_eig_get_check(solver, &check));
        CHECK(cuts == (k == 2) && check == HIER_EIG_CHECK_INERTIA);
    }
    OK(hier_eig_free(solver));
}

static void below_a_bound_and_values_only(void) {
    hier_eig_solver *solver = solver_for(&a);
    OK(hier_eig_solve_below(solver, (exact[K - 1] + exact[K]) / 2));
    CHECK(check_result(solver, &a, NULL, exact) == K);
    OK(hier_eig_solve_below(solver, 0));
    CHECK(check_result(solver, &a, NULL, exact) == 0);

    double values[K], vector[N];
    OK(hier_eig_set_values_only(solver, 1));
    OK(hier_eig_solve(solver, K));
    OK(hier_eig_get_eigenvalues(solver, K, values));
    check_values(K, values, exact);
    FAILS(hier_eig_get_eigenvectors(solver, 1, vector, N), HIER_EIG_OUT_OF_ORDER, "values only");
    OK(hier_eig_free(solver));
}

static void pencil(void) {
    /* M = I + A/8 has the eigenvectors of A. */
    csr mass = grid(WIDTH, WIDTH);
    for (int32_t at = 0; at < mass.nnz; at++) mass.values[at] = mass.values[at] > 0 ? 1.5 : -0.125;
    double expected[K];
    for (int j = 0; j < K; j++) expected[j] = exact[j] / (1 + exact[j] / 8);

    hier_eig_solver *solver = solver_for(&a);
    OK(hier_eig_set_mass_csr32(solver, CSR(mass)));
    OK(hier_eig_solve(solver, K));
    CHECK(check_result(solver, &a, &mass, expected) == K);
    OK(hier_eig_clear_mass(solver));
    OK(hier_eig_solve(solver, K));
    CHECK(check_result(solver, &a, NULL, exact) == K);
    OK(hier_eig_free(solver));
    release(mass);
}

static void start_and_deflation(void) {
    enum { LD = N + 3 };
    double *vectors = allocate(LD * K, sizeof(double));
    for (int i = 0; i < LD * K; i++) vectors[i] = NAN;
    int64_t cold, warm;
    hier_eig_solver *solver = solver_for(&a);
    OK(hier_eig_set_method(solver, HIER_EIG_METHOD_FILTERED));
    OK(hier_eig_solve(solver, K));
    OK(hier_eig_get_iterations(solver, &cold));
    OK(hier_eig_get_eigenvectors(solver, K, vectors, LD));
    for (int j = 0; j < K; j++) CHECK(isnan(vectors[N + j * LD]));

    OK(hier_eig_set_start_vectors(solver, N, K, vectors, LD));
    OK(hier_eig_solve(solver, K));
    OK(hier_eig_get_iterations(solver, &warm));
    CHECK(check_result(solver, &a, NULL, exact) == K && warm < cold);
    OK(hier_eig_set_start_vectors(solver, 0, 0, NULL, 0));

    OK(hier_eig_set_deflation_vectors(solver, N, K, vectors, LD));
    OK(hier_eig_solve(solver, 5));
    CHECK(check_result(solver, &a, NULL, exact + K) == 5);
    OK(hier_eig_set_deflation_vectors(solver, 0, 0, NULL, 0));
    OK(hier_eig_solve(solver, 5));
    CHECK(check_result(solver, &a, NULL, exact) == 5);
    OK(hier_eig_free(solver));
    free(vectors);
}

int main(void) {
    a = grid(WIDTH, WIDTH);
    exact = grid_spectrum(WIDTH, WIDTH);
    methods_and_statistics();
    clusters_and_certificates();
    below_a_bound_and_values_only();
    pencil();
    start_and_deflation();
    release(a);
    free(exact);
    return 0;
}
