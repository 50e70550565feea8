/* The paper's controls and the decomposition in a handle. */
#include "support.h"

enum { WIDTH = SIZED(20, 12), HEIGHT = SIZED(17, 11), N = WIDTH * HEIGHT };
enum { K = SIZED(12, 6), LD = N + 3 };

static const double EPSILON = 0.8;
static csr a;
static double *exact;

static void check_approximation(const hier_eig_solver *solver, int64_t expected, int64_t count) {
    int64_t level;
    double bound, shift, values[K];
    OK(hier_eig_get_approximation(solver, &level, &bound, &shift));
    CHECK(level == expected && shift == 0);
    OK(hier_eig_get_eigenvalues(solver, count, values));
    for (int j = 0; j < count; j++) {
        CHECK(values[j] > exact[j] && 1 / exact[j] - 1 / values[j] <= bound);
    }
}

static void controls(void) {
    hier_eig_solver *solver = solver_for(&a);
    FAILS(hier_eig_set_thresholds(solver, 2, 1), HIER_EIG_INVALID_ARGUMENT, "exceed 1 + beta");
    FAILS(hier_eig_set_epsilon(solver, -1), HIER_EIG_INVALID_ARGUMENT, "epsilon = -1");
    FAILS(hier_eig_set_eta(solver, 1), HIER_EIG_INVALID_ARGUMENT, "eta = 1");
    OK(hier_eig_set_epsilon(solver, EPSILON));
    OK(hier_eig_set_eta(solver, 0.25));
    OK(hier_eig_set_levels(solver, 2));
    OK(hier_eig_set_condition_bound(solver, 30));
    OK(hier_eig_set_thresholds(solver, 5, 2));
    OK(hier_eig_set_search_step(solver, 4));
    FAILS(hier_eig_set_stop_at_level(solver, 3), HIER_EIG_INVALID_ARGUMENT, "from 1 to 2");
    OK(hier_eig_set_stop_at_level(solver, 1));
    OK(hier_eig_solve(solver, K));
    check_approximation(solver, 1, K);

    double refined, given, found, cost, shift;
    int64_t level;
    OK(hier_eig_get_level_work(solver, 1, HIER_EIG_STEP_REFINEMENT, HIER_EIG_WORK_PAIRS_OUT, &refined));
    OK(hier_eig_get_level_work(solver, 1, HIER_EIG_STEP_EXTENSION, HIER_EIG_WORK_PAIRS_IN, &given));
    OK(hier_eig_get_level_work(solver, 1, HIER_EIG_STEP_EXTENSION, HIER_EIG_WORK_PAIRS_OUT, &found));
    OK(hier_eig_get_level_work(solver, 1, HIER_EIG_STEP_EXTENSION, HIER_EIG_WORK_MAIN_COST, &cost));
    CHECK(refined == given && found == K && cost > 0);
    FAILS(hier_eig_get_level_work(solver, 1, 2, 0, &cost), HIER_EIG_INVALID_ARGUMENT, "step = 2");

    OK(hier_eig_set_stop_at_level(solver, 0));
    OK(hier_eig_solve(solver, K));
    CHECK(check_result(solver, &a, NULL, exact) == K);
    OK(hier_eig_get_approximation(solver, &level, &cost, &shift));
    CHECK(level == 0);
    OK(hier_eig_free(solver));
}

/* The columns of Psi have the energies that stand on the diagonal of A^(1). */
static void check_parts(const hier_eig_solver *solver) {
    int64_t rows[2], cols[2], nnz[2], *starts[2], *columns[2];
    double *values[2], x[N];
    for (int p = 0; p < 2; p++) {
        int part = p ? HIER_EIG_PART_STIFFNESS : HIER_EIG_PART_PSI;
        OK(hier_eig_decomposition_get_shape(solver, 1, part, &rows[p], &cols[p], &nnz[p]));
        starts[p] = allocate((size_t)rows[p] + 1, sizeof(int64_t));
        columns[p] = allocate((size_t)nnz[p], sizeof(int64_t));
        values[p] = allocate((size_t)nnz[p], sizeof(double));
        FAILS(hier_eig_decomposition_get_csr64(solver, 1, part, rows[p], nnz[p] - 1, starts[p],
                                               columns[p], values[p], 1),
              HIER_EIG_INVALID_ARGUMENT, "nnz =");
        OK(hier_eig_decomposition_get_csr64(solver, 1, part, rows[p], nnz[p], starts[p], columns[p],
                                            values[p], 1));
    }
    CHECK(rows[0] == N && cols[0] == rows[1] && rows[1] < N / 2);
    CHECK(starts[1][0] == 1 && columns[1][0] == 1);
    for (int i = 0; i < N; i++) {
        x[i] = columns[0][starts[0][i] - 1] == 1 ? values[0][starts[0][i] - 1] : 0;
    }
    double energy = 0;
    for (int i = 0; i < N; i++) energy += x[i] * row_times(&a, i, x);
    CHECK(fabs(energy - values[1][0]) <= 1e-12 * energy);
    for (int p = 0; p < 2; p++) free(starts[p]), free(columns[p]), free(values[p]);
}

static void check_inverses(const hier_eig_solver *solver) {
    static double b[2 * LD], x[2 * LD], y[2 * LD];
    for (int i = 0; i < N; i++) b[i] = sin(i * i), b[LD + i] = 1;
    OK(hier_eig_decomposition_solve(solver, 2, b, LD, x, LD));
    OK(hier_eig_decomposition_compressed_inverse(solver, 1, 2, b, LD, y, LD));
    for (int j = 0; j < 2 * LD; j += LD) {
        double residual = 0, error = 0, length = 0;
        for (int i = 0; i < N; i++) {
            residual += pow(b[j + i] - row_times(&a, i, x + j), 2);
            error += pow(x[j + i] - y[j + i], 2), length += pow(b[j + i], 2);
        }
        CHECK(sqrt(residual / length) <= 1e-8 && error > 0 && sqrt(error / length) <= EPSILON);
    }
    OK(hier_eig_decomposition_precondition(solver, 2, b, LD, y, LD));
    double asymmetry = 0;
    for (int i = 0; i < N; i++) asymmetry += b[i] * y[LD + i] - b[LD + i] * y[i];
    CHECK(y[LD] > 0 && fabs(asymmetry) < 1e-9);
    FAILS(hier_eig_decomposition_solve(solver, 2, b, N - 1, x, LD), HIER_EIG_INVALID_ARGUMENT, "ld =");
    FAILS(hier_eig_decomposition_solve(solver, 2, b, LD, NULL, LD), HIER_EIG_NULL_POINTER, "x is");
}

static void reuse(void) {
    hier_eig_solver *solver = solver_for(&a);
    int64_t depth;
    double shift, error, epsilon;
    FAILS(hier_eig_decomposition_eigenpairs(solver, K), HIER_EIG_OUT_OF_ORDER, "hier_eig_decompose");
    OK(hier_eig_set_epsilon(solver, EPSILON));
    OK(hier_eig_set_eta(solver, 0.25));
    OK(hier_eig_set_levels(solver, 2));
    OK(hier_eig_decompose(solver));
    OK(hier_eig_decomposition_get_depth(solver, &depth));
    OK(hier_eig_decomposition_get_shift(solver, &shift));
    OK(hier_eig_decomposition_get_summary(solver, 1, HIER_EIG_SUMMARY_ERROR, &error));
    OK(hier_eig_decomposition_get_summary(solver, 1, HIER_EIG_SUMMARY_EPSILON, &epsilon));
    CHECK(depth == 2 && shift == 0 && epsilon == EPSILON && error > 0 && error <= epsilon);

    OK(hier_eig_decomposition_approximate(solver, 2, 3));
    check_approximation(solver, 2, 3);
    FAILS(hier_eig_decomposition_approximate(solver, 3, 1), HIER_EIG_INVALID_ARGUMENT, "level = 3");
    for (int k = K / 2; k <= K; k += K / 2) {
        OK(hier_eig_decomposition_eigenpairs(solver, k));
        CHECK(check_result(solver, &a, NULL, exact) == k);
    }
    check_parts(solver);
    check_inverses(solver);

    OK(hier_eig_set_matrix_csr32(solver, CSR(a)));
    FAILS(hier_eig_decomposition_get_depth(solver, &depth), HIER_EIG_OUT_OF_ORDER, "no decomposition");
    OK(hier_eig_free(solver));
}

static void own_structure(void) {
    hier_eig_solver *solver = solver_for(&a);
    const double edge[] = {1, -1, -1, 1}, negative = -1;
    for (int32_t i = 0; i < N; i++) {
        int64_t rows[2] = {i + 1, 0};
        double wall = 4 - (a.starts[i + 1] - a.starts[i] - 1);
        for (int32_t at = a.starts[i]; a.columns[at] < i; at++) {
            rows[1] = a.columns[at] + 1;
            OK(hier_eig_add_elements(solver, 1, 2, rows, edge, 1));
        }
        if (i == N - 1) {
            FAILS(hier_eig_decompose(solver), HIER_EIG_INVALID_ARGUMENT, "the elements sum to");
            FAILS(hier_eig_add_elements(solver, 1, 1, rows, &negative, 1), HIER_EIG_INVALID_ARGUMENT,
                  "not positive semidefinite");
        }
        OK(hier_eig_add_elements(solver, 1, 1, rows, &wall, 1));
    }
    OK(hier_eig_set_vectors_per_patch(solver, 2));
    OK(hier_eig_decompose(solver));
    OK(hier_eig_decomposition_approximate(solver, 1, K));
    check_approximation(solver, 1, K);

    int64_t drawn[N], read[N];
    double ones[N];
    for (int i = 0; i < N; i++) drawn[i] = 1 + i / 4, ones[i] = 1;
    OK(hier_eig_clear_elements(solver));
    OK(hier_eig_set_vectors_per_patch(solver, 0));
    OK(hier_eig_set_near_null_vectors(solver, N, 1, ones, N));
    OK(hier_eig_set_partition(solver, N, drawn, 1));
    OK(hier_eig_set_exact_basis(solver, 1));
    OK(hier_eig_decompose(solver));
    OK(hier_eig_decomposition_get_patches(solver, 1, N, read, 1));
    CHECK(memcmp(drawn, read, sizeof drawn) == 0);
    OK(hier_eig_decomposition_approximate(solver, 1, K));
    check_approximation(solver, 1, K);
    OK(hier_eig_free(solver));
}

int main(void) {
    a = grid(WIDTH, HEIGHT);
    exact = grid_spectrum(WIDTH, HEIGHT);
    controls();
    reuse();
    own_structure();
    free(exact);
    release(a);
    return 0;
}
