/* A pencil from files, with an equal share of the rows on each rank.
 *
 *   pencil A M K
 *
 * A file has n and then the arrays of CSR, with 64-bit indices. Prints one JSON object.
 */
#include <hier_eig_mpi.h>

#include "../../tests/c/support.h"

typedef hier_eig_status (*setter)(hier_eig_solver *, int64_t, int64_t, const int64_t *,
                                  const int64_t *, const double *, int, int);

/* So many items of 8 bytes, from the item `at` on. */
static void *items(FILE *file, int64_t at, int64_t count) {
    void *data = allocate((size_t)count, 8);
    CHECK(!fseek(file, 8 * at, SEEK_SET) && fread(data, 8, (size_t)count, file) == (size_t)count);
    return data;
}

static void set_rows(hier_eig_solver *solver, setter set, const char *path, int rank, int ranks) {
    FILE *file = fopen(path, "rb");
    int64_t n;
    CHECK(file && fread(&n, 8, 1, file) == 1);
    int64_t *starts = items(file, 1, n + 1), first = n * rank / ranks, end = n * (rank + 1) / ranks;
    int64_t before = starts[first], nnz = starts[end] - before;
    int64_t *columns = items(file, n + 2 + before, nnz);
    double *values = items(file, n + 2 + starts[n] + before, nnz);
    for (int64_t i = first; i <= end; i++) starts[i] -= before;
    OK(set(solver, end - first, nnz, starts + first, columns, values, 0, HIER_EIG_STORAGE_FULL));
    free(starts), free(columns), free(values), fclose(file);
}

int main(int argc, char **argv) {
    int rank, ranks;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    CHECK(argc == 4);
    int64_t k = atoi(argv[3]), iterations;
    double *values = allocate((size_t)k, sizeof *values);
    hier_eig_solver *solver;
    OK(hier_eig_create(&solver));
    OK(hier_eig_set_threads(solver, 1));
    OK(hier_eig_set_mpi_communicator(solver, MPI_COMM_WORLD));
    set_rows(solver, hier_eig_set_matrix_csr64, argv[1], rank, ranks);
    set_rows(solver, hier_eig_set_mass_csr64, argv[2], rank, ranks);
    OK(hier_eig_solve(solver, k));
    OK(hier_eig_get_eigenvalues(solver, k, values));
    OK(hier_eig_get_iterations(solver, &iterations));
    OK(hier_eig_free(solver));
    if (rank == 0) {
        printf("{\"iterations\": %lld, \"eigenvalues\": [", (long long)iterations);
        for (int64_t j = 0; j < k; j++) printf("%.17g%s", values[j], j + 1 < k ? ", " : "]}\n");
    }
    free(values);
    return MPI_Finalize();
}
