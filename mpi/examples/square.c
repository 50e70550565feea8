/* The Laplacian on a square, with each rank's rows as CSR, against the solve in one process. */
#include <hier_eig_mpi.h>
#include <math.h>
#include <stdio.h>

enum { SIDE = 60, N = SIDE * SIDE, K = 10 };

/* Finds the K smallest eigenvalues, given rows first to end - 1. Columns count all rows. */
static hier_eig_status solve(hier_eig_solver *solver, int first, int end, double *eigenvalues) {
    static int32_t starts[N + 1], columns[5 * N];
    static double values[5 * N];
    int32_t nnz = 0;
    for (int i = first; i < end; i++) {
        int neighbours[5] = {i, i - SIDE, i + SIDE, i % SIDE ? i - 1 : -1,
                             (i + 1) % SIDE ? i + 1 : -1};
        for (int at = 0; at < 5; at++) {
            if (neighbours[at] < 0 || neighbours[at] >= N) continue;
            columns[nnz] = neighbours[at];
            values[nnz++] = at == 0 ? 4 : -1;
        }
        starts[i - first + 1] = nnz;
    }
    hier_eig_status status = hier_eig_set_matrix_csr32(solver, end - first, nnz, starts, columns,
                                                       values, 0, HIER_EIG_STORAGE_FULL);
    if (!status) status = hier_eig_solve(solver, K);
    if (!status) status = hier_eig_get_eigenvalues(solver, K, eigenvalues);
    return status;
}

int main(int argc, char **argv) {
    int rank, ranks, wrong = 0;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);

    double parallel[K], serial[K];
    hier_eig_solver *solver = NULL, *alone = NULL;
    hier_eig_status status = hier_eig_create(&solver);
    if (!status) status = hier_eig_set_mpi_communicator(solver, MPI_COMM_WORLD);
    if (!status) status = solve(solver, N * rank / ranks, N * (rank + 1) / ranks, parallel);

    if (!status && rank == 0) {
        status = hier_eig_create(&alone);
        if (!status) status = solve(alone, 0, N, serial);
        for (int j = 0; j < K && !status; j++) {
            printf("%2d  %.12e  in one process %.12e\n", j + 1, parallel[j], serial[j]);
            wrong += !(fabs(parallel[j] / serial[j] - 1) < 1e-8);
        }
    }
    if (status) fprintf(stderr, "rank %d: %s\n", rank, hier_eig_last_error());
    hier_eig_free(solver);
    hier_eig_free(alone);
    MPI_Finalize();
    return status || wrong;
}
