/* Complex problems and other parts of the spectrum, on uneven and empty ranks. */
#include <hier_eig_mpi.h>

#include "operator.h"

enum { N = 300, K = 4 };

static hier_eig_solver *distributed(void) {
    hier_eig_solver *solver;
    OK(hier_eig_create(&solver));
    OK(hier_eig_set_mpi_communicator(solver, MPI_COMM_WORLD));
    return solver;
}

/* The same split, in doubles. */
static split doubled(split s) {
    for (int r = 0; r < ranks; r++) s.counts[r] *= 2, s.starts[r + 1] *= 2;
    s.first *= 2, s.rows *= 2, s.n *= 2;
    return s;
}

static int multiply_ring(void *context, int request, int64_t n, int64_t width, const double *x,
                         double *y) {
    const split *s = context;
    CHECK(2 * n == s->rows && request == HIER_EIG_REQUEST_A);
    double *all = whole(s, width, x), product[2 * N];
    for (int64_t j = 0; j < width; j++) {
        ring_times(N, 1, all + j * s->n, product);
        for (int i = 0; i < s->rows; i++) y[j * s->rows + i] = product[s->first + i];
    }
    free(all);
    return 0;
}

static void check_ring(const hier_eig_solver *solver, const split *s, double mass,
                       const double *exact, double *own) {
    double values[K], bounds[K];
    int64_t rows;
    OK(hier_eig_get_size(solver, &rows));
    CHECK(2 * rows == s->rows);
    OK(hier_eig_get_eigenvalues(solver, K, values));
    OK(hier_eig_get_error_bounds(solver, K, bounds));
    OK(hier_eig_get_complex_eigenvectors(solver, K, own, rows));
    for (int j = 0; j < K; j++) {
        CHECK(fabs(values[j] - exact[j] / mass) <= bounds[j] && bounds[j] < 1e-5 * values[j]);
    }
    double *vectors = whole(s, K, own);
    check_ring_pairs(N, mass, K, values, vectors);
    free(vectors);
}

static void complex_hermitian(int empty, int storage) {
    split s = uneven(N, empty), pairs = doubled(s);
    csr h = ring_rows(N, s.first, s.first + s.rows, storage == HIER_EIG_STORAGE_LOWER);
    csr mass = diagonal_rows(s.first, s.first + s.rows, 2);
    double *exact = ring_spectrum(N), own[2 * N * K];
    hier_eig_solver *solver = distributed();
    OK(hier_eig_set_complex_matrix_csr32(solver, h.n, h.nnz, h.starts, h.columns, h.values, 0,
                                         storage));
    OK(hier_eig_set_mass_csr32(solver, CSR(mass)));
    OK(hier_eig_solve(solver, K));
    check_ring(solver, &pairs, 2, exact, own);

    OK(hier_eig_clear_mass(solver));
    OK(hier_eig_set_complex_deflation_vectors(solver, s.rows, 2, own, s.rows));
    OK(hier_eig_solve(solver, K));
    check_ring(solver, &pairs, 1, exact + 2, own);
    OK(hier_eig_set_complex_operator(solver, s.rows, 0));
    OK(hier_eig_solve_operator(solver, K, multiply_ring, &pairs));
    check_ring(solver, &pairs, 1, exact + 2, own);

    /* One rank's fault is every rank's status. */
    if (s.first == 0 && s.rows > 0) h.values[storage == HIER_EIG_STORAGE_LOWER ? 1 : 3] = 1;
    FAILS(hier_eig_set_complex_matrix_csr32(solver, h.n, h.nnz, h.starts, h.columns, h.values, 0,
                                            storage),
          HIER_EIG_NOT_SYMMETRIC, "diagonal");
    OK(hier_eig_free(solver));
    release(h), release(mass), free(exact);
}

static void parts(void) {
    csr a = grid(20, 17);
    double *exact = grid_spectrum(20, 17);
    split s = uneven(a.n, 1);
    csr own = own_rows(&a, &s, 0);
    operators o = {&a, NULL, &s, 0, 0};
    hier_eig_solver *solver = distributed();
    OK(hier_eig_set_matrix_csr32(solver, CSR(own)));
    OK(hier_eig_solve_largest(solver, K));
    CHECK(check_distributed(solver, &a, NULL, &s, exact + a.n - K) == K);
    OK(hier_eig_set_operator(solver, s.rows, 0));
    OK(hier_eig_begin_largest(solver, K));
    OK(hier_eig_finish(solver, answer, &o));
    CHECK(check_distributed(solver, &a, NULL, &s, exact + a.n - K) == K);
    OK(hier_eig_solve_between(solver, (exact[2] + exact[3]) / 2, (exact[7] + exact[8]) / 2));
    CHECK(check_distributed(solver, &a, NULL, &s, exact + 3) == 5);

    FAILS((rank ? hier_eig_solve : hier_eig_solve_largest)(solver, K), HIER_EIG_INVALID_ARGUMENT,
          "the part of the spectrum");
    FAILS(hier_eig_solve_nearest(solver, K, rank), HIER_EIG_INVALID_ARGUMENT, "the target");
    OK(hier_eig_free(solver));
    release(a), release(own), free(exact);
}

int main(void) {
    join(MPI_THREAD_SINGLE);
    complex_hermitian(-1, HIER_EIG_STORAGE_FULL);
    complex_hermitian(0, HIER_EIG_STORAGE_LOWER);
    parts();
    return MPI_Finalize();
}
