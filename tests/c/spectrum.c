/* Each part of the spectrum and each kind of problem, from entries and from products. */
#include "support.h"

enum { N = SIZED(500, 60), K = 5, MIDDLE = N / 3 };

typedef struct {
    const csr *a, *mass;
} pencil;

static int multiply(void *context, int request, int64_t n, int64_t width, const double *x,
                    double *y) {
    const pencil *p = context;
    for (int64_t at = 0; at < n * width; at++) {
        const csr *matrix = request == HIER_EIG_REQUEST_A ? p->a : p->mass;
        y[at] = row_times(matrix, (int32_t)(at % n), x + at / n * n);
    }
    return 0;
}

/* The result has these eigenvalues, each within its bound, and no gaps. */
static void check_bounded(const hier_eig_solver *solver, int64_t count, const double *exact) {
    double values[N], bounds[N];
    int64_t found, positions[N];
    OK(hier_eig_get_count(solver, &found));
    CHECK(found == count);
    OK(hier_eig_get_eigenvalues(solver, count, values));
    OK(hier_eig_get_error_bounds(solver, count, bounds));
    OK(hier_eig_get_positions(solver, count, positions));
    check_values(count, values, exact);
    for (int64_t j = 0; j < count; j++) {
        CHECK(fabs(values[j] - exact[j]) <= bounds[j] && bounds[j] < 1e-5 * exact[j]);
        CHECK(positions[j] == j);
    }
}

/* Solves on the handle's matrices, and then by a loop, and judges both. */
#define BOTH_WAYS(solve, begin, count, exact)                                                      \
    do {                                                                                           \
        OK(solve);                                                                                 \
        check_bounded(solver, count, exact);                                                       \
        OK(begin);                                                                                 \
        OK(hier_eig_finish(solver, multiply, &operators));                                         \
        check_bounded(solver, count, exact);                                                       \
    } while (0)

static void parts(void) {
    csr a = grid(N, 1), g = grid(N, 1);
    double *exact = grid_spectrum(N, 1), target = exact[MIDDLE], factors[K];
    double low = (exact[MIDDLE - 1] + target) / 2, high = (target + exact[MIDDLE + 1]) / 2;
    pencil operators = {&a, &g};
    hier_eig_solver *solver = solver_for(&a);
    OK(hier_eig_set_operator(solver, N, 0));
    BOTH_WAYS(hier_eig_solve_largest(solver, K), hier_eig_begin_largest(solver, K), K,
              exact + N - K);
    BOTH_WAYS(hier_eig_solve_nearest(solver, 3, target), hier_eig_begin_nearest(solver, 3, target),
              3, exact + MIDDLE - 1);
    CHECK(check_result(solver, &a, NULL, exact + MIDDLE - 1) == 3);
    BOTH_WAYS(hier_eig_solve_between(solver, low, high), hier_eig_begin_between(solver, low, high),
              1, exact + MIDDLE);
    BOTH_WAYS(hier_eig_solve_between(solver, 7, INFINITY),
              hier_eig_begin_between(solver, 7, INFINITY), 0, exact);

    FAILS(hier_eig_solve_largest(solver, -1), HIER_EIG_COUNT_OUT_OF_RANGE, "k = -1");
    FAILS(hier_eig_solve_nearest(solver, K, NAN), HIER_EIG_NOT_FINITE, "target");
    FAILS(hier_eig_begin_between(solver, 2, 1), HIER_EIG_INVALID_ARGUMENT, "interval");
    FAILS(hier_eig_solve_buckling(solver, K), HIER_EIG_OUT_OF_ORDER, "geometric stiffness");
    FAILS(hier_eig_begin_buckling(solver, K), HIER_EIG_OUT_OF_ORDER, "HIER_EIG_OFFER_MASS");
    FAILS(hier_eig_finish(solver, multiply, &operators), HIER_EIG_OUT_OF_ORDER, "no loop");
    FAILS(hier_eig_finish(solver, NULL, NULL), HIER_EIG_NULL_POINTER, "callback");

    /* G = 3 I - A is indefinite. */
    for (int32_t at = 0; at < g.nnz; at++) g.values[at] = g.values[at] > 0 ? -1 : 1;
    for (int j = 0; j < K; j++) factors[j] = exact[j] / (3 - exact[j]);
    OK(hier_eig_set_mass_csr32(solver, CSR(g)));
    OK(hier_eig_set_operator(solver, N, HIER_EIG_OFFER_MASS));
    BOTH_WAYS(hier_eig_solve_buckling(solver, K), hier_eig_begin_buckling(solver, K), K, factors);
    FAILS(hier_eig_solve(solver, K), HIER_EIG_MASS_NOT_POSITIVE_DEFINITE, "buckling");
    OK(hier_eig_free(solver));
    release(a), release(g), free(exact);
}

static int multiply_ring(void *context, int request, int64_t n, int64_t width, const double *x,
                         double *y) {
    CHECK(!context && n == N);
    if (request == HIER_EIG_REQUEST_A) ring_times(n, width, x, y);
    for (int64_t i = 0; request == HIER_EIG_REQUEST_MASS && i < 2 * n * width; i++) y[i] = 2 * x[i];
    return 0;
}

static void check_ring(const hier_eig_solver *solver, const double *exact, double *vectors) {
    check_bounded(solver, K, exact);
    OK(hier_eig_get_complex_eigenvectors(solver, K, vectors, N));
    check_ring_pairs(N, 2, K, exact, vectors);
}

static void complex_hermitian(void) {
    csr h = ring_rows(N, 0, N, 1), mass = diagonal_rows(0, N, 2);
    double *exact = ring_spectrum(N), *vectors = allocate(2 * N * K, sizeof(double));
    int64_t starts[N + 1] = {0}, columns[N];
    double twos[2 * N] = {0};
    for (int i = 0; i < N; i++) exact[i] /= 2, starts[i + 1] = i + 1, columns[i] = i, twos[2 * i] = 2;

    hier_eig_solver *solver = solver_for(&mass);
    OK(hier_eig_solve(solver, 1));
    FAILS(hier_eig_get_complex_eigenvectors(solver, 1, vectors, N), HIER_EIG_OUT_OF_ORDER, "real");
    FAILS(hier_eig_set_complex_matrix_csr32(solver, CSR(h)), HIER_EIG_NOT_SYMMETRIC, "conjugate");
    OK(hier_eig_set_complex_matrix_csr32(solver, N, h.nnz, h.starts, h.columns, h.values, 0,
                                         HIER_EIG_STORAGE_LOWER));
    OK(hier_eig_set_mass_csr32(solver, CSR(mass)));
    OK(hier_eig_solve(solver, K));
    check_ring(solver, exact, vectors);
    FAILS(hier_eig_get_eigenvectors(solver, K, vectors, N), HIER_EIG_OUT_OF_ORDER, "complex");
    FAILS(hier_eig_decompose(solver), HIER_EIG_INVALID_ARGUMENT, "complex");

    OK(hier_eig_set_complex_mass_csr64(solver, N, N, starts, columns, twos, 0, 0));
    OK(hier_eig_set_complex_deflation_vectors(solver, N, 2, vectors, N));
    OK(hier_eig_set_complex_start_vectors(solver, N, 2, vectors + 2 * N * 2, N));
    OK(hier_eig_solve(solver, K));
    check_ring(solver, exact + 2, vectors);
    OK(hier_eig_set_complex_operator(solver, N, HIER_EIG_OFFER_MASS));
    OK(hier_eig_solve_operator(solver, K, multiply_ring, NULL));
    check_ring(solver, exact + 2, vectors);
    vectors[3] = NAN;
    FAILS(hier_eig_set_complex_start_vectors(solver, N, 1, vectors, N), HIER_EIG_NOT_FINITE,
          "entry 1 ");
    OK(hier_eig_free(solver));
    release(h), release(mass), free(exact), free(vectors);
}

static void repairs_and_hints(void) {
    csr a = grid(N, 1), mass = diagonal_rows(0, N, 1);
    double *exact = grid_spectrum(N - 1, 1), points[N], asymmetry;
    int64_t empty_rows;
    for (int i = 0; i < N; i++) points[i] = i;
    /* The last row and column become empty. */
    a.values[a.nnz - 1] = a.values[a.nnz - 2] = a.values[a.nnz - 3] = mass.values[N - 1] = 0;
    a.values[1] += 0x1p-23, a.values[2] -= 0x1p-23;
    hier_eig_solver *solver = solver_for(&a);
    OK(hier_eig_set_mass_csr32(solver, CSR(mass)));
    OK(hier_eig_set_coordinates(solver, N, 1, points, N));
    OK(hier_eig_solve(solver, K));
    check_bounded(solver, K, exact);
    OK(hier_eig_get_empty_rows(solver, &empty_rows));
    OK(hier_eig_get_asymmetry(solver, &asymmetry));
    CHECK(empty_rows == 1 && asymmetry > 1e-8 && asymmetry < 1e-6);

    FAILS(hier_eig_set_coordinates(solver, N, 4, points, N), HIER_EIG_INVALID_ARGUMENT, "1 to 3");
    OK(hier_eig_set_coordinates(solver, 7, 1, points, 7));
    FAILS(hier_eig_solve(solver, K), HIER_EIG_INVALID_ARGUMENT, "coordinates");
    OK(hier_eig_set_coordinates(solver, 0, 0, NULL, 0));
    for (int rows = N - 1; rows <= N; rows++) {
        OK(hier_eig_set_near_null_vectors(solver, rows, 1, points, N));
        OK(hier_eig_solve(solver, K));
        check_bounded(solver, K, exact);
    }
    OK(hier_eig_free(solver));
    release(a), release(mass), free(exact);
}

int main(void) {
    char version[40];
    sprintf(version, "%d.%d.%d", HIER_EIG_VERSION_MAJOR, HIER_EIG_VERSION_MINOR,
            HIER_EIG_VERSION_PATCH);
    CHECK(!strcmp(version, hier_eig_version()));
    parts();
    complex_hermitian();
    repairs_and_hints();
    return 0;
}
