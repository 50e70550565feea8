/* The 7-point Laplacian on a cubic grid, with a slab of planes on each rank.
 *
 *   grid SIDE K csr|serial|loop|parpack
 *
 * `serial` is the CSR call without a communicator. `parpack` is an ordinary PARPACK program, into
 * which the drop-in can be preloaded. Prints one JSON object. `seconds` covers the solve and the
 * extraction of vectors. The traffic is the busiest rank's, without that of the caller's products.
 */
#include <arpack/parpack.h>
#include <hier_eig_mpi.h>

#include "../../tests/c/support.h"

static const double TOLERANCE = 1e-8;
static int rank, ranks, side, plane, first, rows;
static int64_t products;
static double *padded;

/* Counted through MPI's profiling interface, which Fortran libraries do not pass through. */
enum { SUMS, SUM_BYTES, MESSAGES, MESSAGE_BYTES, COUNTERS };
static double traffic[COUNTERS];

int MPI_Reduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, int root,
               MPI_Comm comm) {
    traffic[SUMS]++, traffic[SUM_BYTES] += 8.0 * count;
    return PMPI_Reduce(in, out, count, type, op, root, comm);
}

int MPI_Isend(const void *data, int count, MPI_Datatype type, int peer, int tag, MPI_Comm comm,
              MPI_Request *request) {
    traffic[MESSAGES]++, traffic[MESSAGE_BYTES] += 8.0 * count;
    return PMPI_Isend(data, count, type, peer, tag, comm, request);
}

static csr slab(void) {
    csr a = csr_with_room(rows, 7 * (size_t)rows);
    const int strides[] = {1, side, plane};
    for (int i = 0, row = first; i < rows; i++, row++) {
        push(&a, i, row, 6);
        for (int axis = 0; axis < 3; axis++) {
            int place = row / strides[axis] % side;
            if (place > 0) push(&a, i, row - strides[axis], -1);
            if (place < side - 1) push(&a, i, row + strides[axis], -1);
        }
    }
    return a;
}

static void multiply(const csr *a, const double *x, double *y) {
    int below = rank > 0 ? rank - 1 : MPI_PROC_NULL,
        above = rank < ranks - 1 ? rank + 1 : MPI_PROC_NULL;
    memcpy(padded + plane, x, (size_t)rows * sizeof *x);
    MPI_Sendrecv(x, plane, MPI_DOUBLE, below, 0, padded + plane + rows, plane, MPI_DOUBLE, above, 0,
                 MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    MPI_Sendrecv(x + rows - plane, plane, MPI_DOUBLE, above, 0, padded, plane, MPI_DOUBLE, below, 0,
                 MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    for (int i = 0; i < rows; i++) {
        double sum = 0;
        for (int at = a->starts[i]; at < a->starts[i + 1]; at++) {
            sum += a->values[at] * padded[a->columns[at] - first + plane];
        }
        y[i] = sum;
    }
    products++;
}

static int answer(void *a, int request, int64_t n, int64_t width, const double *x, double *y) {
    for (int64_t j = 0; j < width; j++) multiply(a, x + j * n, y + j * n);
    return request != HIER_EIG_REQUEST_A;
}

/* Both return the iterations. */
static int64_t native(const char *way, csr *a, int k, double *values, double *vectors) {
    hier_eig_solver *solver;
    int64_t iterations;
    OK(hier_eig_create(&solver));
    OK(hier_eig_set_threads(solver, 1));
    if (strcmp(way, "serial")) OK(hier_eig_set_mpi_communicator(solver, MPI_COMM_WORLD));
    if (strcmp(way, "loop")) {
        OK(hier_eig_set_matrix_csr32(solver, CSR(*a)));
        OK(hier_eig_solve(solver, k));
    } else {
        OK(hier_eig_set_operator(solver, rows, 0));
        OK(hier_eig_solve_operator(solver, k, answer, a));
    }
    OK(hier_eig_get_eigenvalues(solver, k, values));
    OK(hier_eig_get_eigenvectors(solver, k, vectors, rows));
    OK(hier_eig_get_iterations(solver, &iterations));
    OK(hier_eig_free(solver));
    return iterations;
}

static int64_t parpack(const csr *a, int k, double *values, double *vectors) {
    int n = rows, ncv = 2 * k + 1, lworkl = ncv * (ncv + 8), ido = 0, info = 0, ipntr[11];
    int iparam[11] = {[0] = 1, [2] = 100000, [6] = 1}, *select = allocate(ncv, sizeof *select);
    double *v = allocate((size_t)n * (ncv + 4) + lworkl, sizeof *v), *resid = v + (size_t)n * ncv;
    double *workd = resid + n, *workl = workd + 3 * (size_t)n;
    MPI_Fint comm = MPI_Comm_c2f(MPI_COMM_WORLD);
    do {
        if (ido) multiply(a, workd + ipntr[0] - 1, workd + ipntr[1] - 1);
        pdsaupd_c(comm, &ido, "I", n, "SA", k, TOLERANCE, resid, ncv, v, n, iparam, ipntr, workd,
                  workl, lworkl, &info);
    } while (ido != 99);
    CHECK(info == 0 && iparam[4] == k);
    pdseupd_c(comm, 1, "A", select, values, vectors, n, 0, "I", n, "SA", k, TOLERANCE, resid, ncv,
              v, n, iparam, ipntr, workd, workl, lworkl, &info);
    CHECK(info == 0);
    free(v), free(select);
    return iparam[2];
}

/* Checks each residual, and counts the eigenvalues that are not those of the closed form. */
static int judge(const csr *a, int k, const double *values, const double *vectors) {
    double *exact = allocate((size_t)plane * side, sizeof *exact), *y = allocate(rows, sizeof *y);
    for (int i = 0; i < plane * side; i++) {
        for (int rest = i, axis = 0; axis < 3; axis++, rest /= side) {
            exact[i] += 4 * pow(sin(PI * (rest % side + 1) / (2 * side + 2)), 2);
        }
    }
    qsort(exact, (size_t)plane * side, sizeof *exact, ascending);
    int wrong = 0;
    for (int j = 0; j < k; j++) {
        const double *x = vectors + (size_t)j * rows;
        double squares[2] = {0, 0};
        multiply(a, x, y);
        for (int i = 0; i < rows; i++)
            squares[0] += pow(y[i] - values[j] * x[i], 2), squares[1] += x[i] * x[i];
        PMPI_Allreduce(MPI_IN_PLACE, squares, 2, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
        CHECK(sqrt(squares[0]) <= TOLERANCE * values[j] && fabs(squares[1] - 1) < 1e-10);
        wrong += !(fabs(values[j] / exact[j] - 1) < TOLERANCE);
    }
    free(exact), free(y);
    return wrong;
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    CHECK(argc == 4 && (side = atoi(argv[1])) >= ranks);
    plane = side * side, first = side * rank / ranks * plane;
    rows = side * (rank + 1) / ranks * plane - first;
    int k = atoi(argv[2]);
    csr a = slab();
    double *values = allocate(k, sizeof *values),
           *vectors = allocate((size_t)rows * k, sizeof *vectors);
    padded = allocate(rows + 2 * (size_t)plane, sizeof *padded);

    MPI_Barrier(MPI_COMM_WORLD);
    double start = MPI_Wtime();
    int64_t iterations = strcmp(argv[3], "parpack") ? native(argv[3], &a, k, values, vectors)
                                                    : parpack(&a, k, values, vectors);
    MPI_Barrier(MPI_COMM_WORLD);
    double seconds = MPI_Wtime() - start;
    long long asked = products;
    PMPI_Allreduce(MPI_IN_PLACE, traffic, COUNTERS, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    int wrong = judge(&a, k, values, vectors);
    if (rank == 0) {
        printf(
            "{\"seconds\": %.4f, \"iterations\": %lld, \"products\": %lld, \"wrong\": %d, "
            "\"sums\": %.0f, \"sum_bytes\": %.0f, \"messages\": %.0f, \"message_bytes\": %.0f}\n",
            seconds, (long long)iterations, asked, wrong, traffic[SUMS], traffic[SUM_BYTES],
            traffic[MESSAGES], traffic[MESSAGE_BYTES]);
    }
    return MPI_Finalize();
}
