/* CSR rows on uneven and empty ranks, against closed forms and the solve in one process. */
#include <hier_eig_mpi.h>

#include "ranks.h"

static hier_eig_solver *distributed(const csr *a, const csr *mass, const split *s, int lower) {
    hier_eig_solver *solver;
    OK(hier_eig_create(&solver));
    OK(hier_eig_set_mpi_communicator(solver, MPI_COMM_WORLD));
    for (const csr *matrix = a; matrix; matrix = matrix == a ? mass : NULL) {
        csr own = own_rows(matrix, s, lower);
        OK((matrix == a ? hier_eig_set_matrix_csr32 : hier_eig_set_mass_csr32)(
            solver, own.n, own.nnz, own.starts, own.columns, own.values, 0,
            lower ? HIER_EIG_STORAGE_LOWER : HIER_EIG_STORAGE_FULL));
        release(own);
    }
    return solver;
}

/* Returns the iterations. */
static int64_t solves(const csr *a, const csr *mass, int empty, int k, const double *exact) {
    split s = uneven(a->n, empty);
    hier_eig_solver *solver = distributed(a, mass, &s, empty == 0);
    int64_t iterations;
    OK(hier_eig_solve(solver, k));
    CHECK(check_distributed(solver, a, mass, &s, exact) == k);
    OK(hier_eig_get_iterations(solver, &iterations));
    OK(hier_eig_free(solver));
    return iterations;
}

/* The hierarchical method in one process. The caller frees the eigenvalues. */
static double *serially(const csr *a, int k, int64_t *iterations) {
    double *values = allocate((size_t)k, sizeof(double));
    if (rank == 0) {
        hier_eig_solver *solver = solver_for(a);
        OK(hier_eig_set_threads(solver, 1));
        OK(hier_eig_set_method(solver, HIER_EIG_METHOD_HIERARCHICAL));
        OK(hier_eig_solve(solver, k));
        OK(hier_eig_get_eigenvalues(solver, k, values));
        OK(hier_eig_get_iterations(solver, iterations));
        OK(hier_eig_free(solver));
    }
    MPI_Bcast(values, k, MPI_DOUBLE, 0, MPI_COMM_WORLD);
    MPI_Bcast(iterations, 1, MPI_INT64_T, 0, MPI_COMM_WORLD);
    return values;
}

/* Large enough for a coarse level that is distributed, above one that is gathered. */
static void levels_couple_the_ranks(void) {
    csr a = grid(100, 100), mass = mass_of(&a);
    double *exact = grid_spectrum(100, 100);
    int64_t alone;
    free(serially(&a, 10, &alone));
    CHECK(solves(&a, NULL, -1, 10, exact) <= alone + 2);
    weigh(10, exact);
    solves(&a, &mass, 1, 10, exact);
    release(a), release(mass), free(exact);
}

/* Positive couplings call for several near-null vectors. The signs leave the spectrum as it is. */
static void unlike_a_laplacian(void) {
    csr a = grid(90, 70), flipped = combination(&a, 8, -1);
    double *exact = grid_spectrum(90, 70);
    solves(&flipped, NULL, 0, 5, exact);
    release(a), release(flipped), free(exact);
}

/* A potential makes the matrix indefinite, and a penalty row makes it stiff, on one rank alone. */
static void uneven_entries(void) {
    csr a = grid(50, 40);
    for (int32_t i = 0; i < 100; i++) {
        for (int32_t at = a.starts[i]; at < a.starts[i + 1]; at++) {
            if (a.columns[at] == i) a.values[at] += i == 7 ? 1e12 : -1;
        }
    }
    int64_t iterations;
    double *serial = serially(&a, 6, &iterations);
    CHECK(serial[0] < 0);
    solves(&a, NULL, -1, 6, serial);
    release(a), free(serial);
}

static void tiny(void) {
    const int cases[][3] = {{1, 1, 1}, {2, 1, 2}, {5, 4, 3}, {5, 4, 20}, {20, 15, 100}};
    for (size_t at = 0; at < sizeof cases / sizeof *cases; at++) {
        csr a = grid(cases[at][0], cases[at][1]);
        double *exact = grid_spectrum(cases[at][0], cases[at][1]);
        solves(&a, NULL, -1, cases[at][2], exact);
        release(a), free(exact);
    }
}

static void requests(void) {
    csr a = grid(40, 33);
    double *exact = grid_spectrum(40, 33);
    split s = uneven(a.n, ranks - 1);
    hier_eig_solver *solver = distributed(&a, NULL, &s, 0);
    OK(hier_eig_set_threads(solver, 2));
    OK(hier_eig_solve_below(solver, (exact[39] + exact[40]) / 2));
    CHECK(check_distributed(solver, &a, NULL, &s, exact) == 40);

    double *vectors = allocate(8 * (size_t)s.rows, sizeof(double));
    OK(hier_eig_get_eigenvectors(solver, 8, vectors, s.rows));
    OK(hier_eig_set_deflation_vectors(solver, s.rows, 3, vectors, s.rows));
    OK(hier_eig_set_start_vectors(solver, s.rows, 5, vectors + 3 * s.rows, s.rows));
    OK(hier_eig_set_threads(solver, 1));
    OK(hier_eig_set_method(solver, HIER_EIG_METHOD_FILTERED));
    OK(hier_eig_solve(solver, 5));
    CHECK(check_distributed(solver, &a, NULL, &s, exact + 3) == 5);

    OK(hier_eig_set_communicator(solver, 0, 0, NULL, NULL, NULL));
    FAILS(hier_eig_solve(solver, 5), HIER_EIG_OUT_OF_ORDER, "no matrix");
    OK(hier_eig_free(solver));
    release(a), free(exact), free(vectors);
}

int main(void) {
    join(MPI_THREAD_SERIALIZED);
    levels_couple_the_ranks();
    unlike_a_laplacian();
    uneven_entries();
    tiny();
    requests();
    return MPI_Finalize();
}
