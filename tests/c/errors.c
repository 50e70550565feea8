/* Bad input has its own status and a message that names it, and nothing is lost. */
#include "support.h"

enum { WIDTH = 5, N = WIDTH * WIDTH, K = 3, FULL = HIER_EIG_STORAGE_FULL };

static csr a;
static hier_eig_solver *solver;

#define INVALID(call, words) FAILS(call, HIER_EIG_INVALID_ARGUMENT, words)
#define IS_NULL(call, name) FAILS(call, HIER_EIG_NULL_POINTER, name " is NULL")

/* The one call and the setters refuse these seven arguments alike. */
#define REFUSED(status, words, ...)                                                                \
    do {                                                                                           \
        double value = 7;                                                                          \
        FAILS(hier_eig_solve_csr32(__VA_ARGS__, 1, &value, NULL, 0), status, words);               \
        CHECK(value == 7);                                                                         \
        FAILS(hier_eig_set_matrix_csr32(solver, __VA_ARGS__), status, words);                      \
        FAILS(hier_eig_set_mass_csr32(solver, __VA_ARGS__), status, words);                        \
    } while (0)

#define SPOILED(item, value, status, words)                                                        \
    do {                                                                                           \
        csr bad = grid(WIDTH, WIDTH);                                                              \
        bad.item = value;                                                                          \
        REFUSED(status, words, CSR(bad));                                                          \
        release(bad);                                                                              \
    } while (0)

static void calls_too_early(void) {
    hier_eig_solver *fresh;
    int64_t count;
    CHECK(strcmp(hier_eig_last_error(), "") == 0);
    OK(hier_eig_create(&fresh));
    FAILS(hier_eig_solve(fresh, 1), HIER_EIG_OUT_OF_ORDER, "no matrix");
    FAILS(hier_eig_get_count(fresh, &count), HIER_EIG_OUT_OF_ORDER, "no solve");
    OK(hier_eig_free(fresh));
}

static void null_pointers(void) {
    int64_t n;
    REFUSED(HIER_EIG_NULL_POINTER, "row_starts", N, a.nnz, NULL, a.columns, a.values, 0, FULL);
    REFUSED(HIER_EIG_NULL_POINTER, "columns", N, a.nnz, a.starts, NULL, a.values, 0, FULL);
    REFUSED(HIER_EIG_NULL_POINTER, "values", N, a.nnz, a.starts, a.columns, NULL, 0, FULL);
    IS_NULL(hier_eig_solve_csr32(CSR(a), K, NULL, NULL, 0), "eigenvalues");
    IS_NULL(hier_eig_create(NULL), "solver");
    IS_NULL(hier_eig_solve(NULL, K), "solver");
    IS_NULL(hier_eig_set_tolerance(NULL, 1e-3), "solver");
    IS_NULL(hier_eig_get_size(NULL, &n), "solver");
    IS_NULL(hier_eig_get_count(solver, NULL), "count");
    IS_NULL(hier_eig_get_level(solver, 0, &n, NULL), "nnz");
    IS_NULL(hier_eig_get_eigenvalues(solver, K, NULL), "eigenvalues");
    IS_NULL(hier_eig_get_eigenvectors(solver, K, NULL, N), "eigenvectors");
    IS_NULL(hier_eig_set_start_vectors(solver, N, 1, NULL, N), "vectors");
    OK(hier_eig_free(NULL));
}

static void bad_matrices(void) {
    SPOILED(starts[0], 1, HIER_EIG_MALFORMED_MATRIX, "first row start is 1");
    SPOILED(starts[2], -4, HIER_EIG_MALFORMED_MATRIX, "at row 1");
    SPOILED(starts[N], INT32_MAX, HIER_EIG_MALFORMED_MATRIX, "announce 2147483647 entries");
    SPOILED(columns[1], N, HIER_EIG_MALFORMED_MATRIX, "row 0 has column index 25");
    SPOILED(columns[1], -1, HIER_EIG_MALFORMED_MATRIX, "row 0 has column index -1");
    SPOILED(values[1], -1.001, HIER_EIG_NOT_SYMMETRIC, "entry (0, 1)");
    SPOILED(values[2], NAN, HIER_EIG_NOT_FINITE, "entry (0, 5)");
    SPOILED(values[0], INFINITY, HIER_EIG_NOT_FINITE, "entry (0, 0)");
    REFUSED(HIER_EIG_MALFORMED_MATRIX, "index base is 1", N, a.nnz, a.starts, a.columns, a.values,
            1, FULL);
    REFUSED(HIER_EIG_MALFORMED_MATRIX, "lower triangle", N, a.nnz, a.starts, a.columns, a.values, 0,
            HIER_EIG_STORAGE_LOWER);
}

static void numbers_out_of_range(void) {
    const int64_t orders[] = {0, -1, INT64_MIN, (int64_t)INT32_MAX + 1, INT64_MAX};
    double values[K + 1], vectors[N * K] = {0};
    for (int i = 0; i < 5; i++) {
        REFUSED(HIER_EIG_INVALID_ARGUMENT, "n = ", orders[i], a.nnz, a.starts, a.columns, a.values,
                0, FULL);
        FAILS(hier_eig_solve(solver, orders[i]), HIER_EIG_COUNT_OUT_OF_RANGE, "from 1 to 25");
        FAILS(hier_eig_solve_csr32(CSR(a), orders[i], values, NULL, 0), HIER_EIG_COUNT_OUT_OF_RANGE,
              "k = ");
    }
    FAILS(hier_eig_solve(solver, N + 1), HIER_EIG_COUNT_OUT_OF_RANGE, "k = 26");
    FAILS(hier_eig_solve_below(solver, NAN), HIER_EIG_NOT_FINITE, "bound");
    REFUSED(HIER_EIG_INVALID_ARGUMENT, "nnz = -1", N, -1, a.starts, a.columns, a.values, 0, FULL);
    REFUSED(HIER_EIG_INVALID_ARGUMENT, "overflows", N, INT64_MAX, a.starts, a.columns, a.values, 0,
            FULL);
    REFUSED(HIER_EIG_INVALID_ARGUMENT, "base = 2", N, a.nnz, a.starts, a.columns, a.values, 2, FULL);
    REFUSED(HIER_EIG_INVALID_ARGUMENT, "storage = 3", N, a.nnz, a.starts, a.columns, a.values, 0, 3);
    INVALID(hier_eig_solve_csr32(CSR(a), K, values, vectors, N - 1), "ld = 24");
    INVALID(hier_eig_solve_csr32(CSR(a), K, values, vectors, INT64_MAX), "overflows");
    INVALID(hier_eig_get_eigenvectors(solver, K, vectors, -1), "ld = -1");
    INVALID(hier_eig_get_eigenvalues(solver, K + 1, values), "has 3 pairs");
    INVALID(hier_eig_get_phase_seconds(solver, -1, values), "phase = -1");
    INVALID(hier_eig_set_start_vectors(solver, N, N + 1, vectors, N), "count = 26");
    INVALID(hier_eig_set_start_vectors(solver, N, K, vectors, INT64_MAX / 2), "overflows");
    INVALID(hier_eig_set_tolerance(solver, NAN), "tolerance");
    INVALID(hier_eig_set_tolerance(solver, 1), "tolerance");
    INVALID(hier_eig_set_method(solver, 99), "method = 99");
    INVALID(hier_eig_set_threads(solver, -1), "threads = -1");
    INVALID(hier_eig_set_threads(solver, INT64_MAX), "threads");
    INVALID(hier_eig_set_memory_limit(solver, -1), "bytes = -1");
    INVALID(hier_eig_set_max_iterations(solver, -1), "iterations = -1");
    vectors[N + 2] = NAN;
    FAILS(hier_eig_set_deflation_vectors(solver, N, 2, vectors, N), HIER_EIG_NOT_FINITE,
          "entry 2 of deflation vector 1");
}

static void parts_that_do_not_fit(void) {
    csr small = grid(2, 2), indefinite = grid(WIDTH, WIDTH);
    indefinite.values[0] = 0.1;
    OK(hier_eig_set_mass_csr32(solver, CSR(small)));
    INVALID(hier_eig_solve(solver, K), "mass matrix has 4 rows");
    OK(hier_eig_set_mass_csr32(solver, CSR(indefinite)));
    FAILS(hier_eig_solve(solver, K), HIER_EIG_MASS_NOT_POSITIVE_DEFINITE, "mass matrix");
    OK(hier_eig_clear_mass(solver));
    OK(hier_eig_set_start_vectors(solver, 4, 1, small.values, 4));
    INVALID(hier_eig_solve(solver, K), "start vectors");
    OK(hier_eig_set_start_vectors(solver, 0, 0, NULL, 0));
    release(small);
    release(indefinite);
}

/* Programs that are already compiled hold these numbers. */
static void fixed_numbers(void) {
    const char *names[] = {"SUCCESS", "NOT_CONVERGED", "CANCELLED", "NOT_CERTIFIED",
                           "NULL_POINTER", "INVALID_ARGUMENT", "MALFORMED_MATRIX", "NOT_SYMMETRIC",
                           "NOT_FINITE", "COUNT_OUT_OF_RANGE", "MASS_NOT_POSITIVE_DEFINITE",
                           "OUT_OF_MEMORY", "OUT_OF_ORDER", "INTERNAL_ERROR"};
    for (int status = 0; status < 14; status++) {
        CHECK(strcmp(hier_eig_status_name(status) + strlen("HIER_EIG_"), names[status]) == 0);
    }
    CHECK(strcmp(hier_eig_status_name(-1), "unknown status") == 0);
    int major, minor, patch;
    CHECK(sscanf(hier_eig_version(), "%d.%d.%d", &major, &minor, &patch) == 3);
}

int main(void) {
    calls_too_early();
    fixed_numbers();
    a = grid(WIDTH, WIDTH);
    double *exact = grid_spectrum(WIDTH, WIDTH);
    solver = solver_for(&a);
    void (*const abuses[])(void) = {null_pointers, bad_matrices, numbers_out_of_range,
                                    parts_that_do_not_fit};
    OK(hier_eig_solve(solver, K));
    for (int i = 0; i < 4; i++) {
        abuses[i]();
        CHECK(check_result(solver, &a, NULL, exact) == K);
        OK(hier_eig_solve(solver, K));
        CHECK(check_result(solver, &a, NULL, exact) == K);
    }
    OK(hier_eig_free(solver));
    release(a);
    free(exact);
    return 0;
}
