/* One matrix through hier_eig's C interfaces, or through ARPACK on the same products.
 *
 *   native A.mtx K csr|loop|pattern|hidden-loop|hidden-arpack
 *
 * `hidden` puts a Householder reflection on both sides of A. That keeps the spectrum and makes
 * the operator dense, so that it cannot be read back. Prints one JSON object.
 */
#include <arpack/arpack.h>
#include <hier_eig.h>
#include <math.h>
#include <omp.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <suitesparse/cholmod.h>

typedef struct {
    int n, *starts, *columns;
    double *values, *normal, *room;
    long products;
} Operator;

static void require(bool holds, const char *message) {
    if (!holds) {
        fprintf(stderr, "native: %s\n", message);
        exit(2);
    }
}

static void succeed(hier_eig_status status) { require(status == HIER_EIG_SUCCESS, hier_eig_last_error()); }

static double *doubles(size_t count) {
    double *memory = calloc(count, sizeof *memory);
    require(memory != NULL, "out of memory");
    return memory;
}

static Operator read_operator(const char *path, bool hidden) {
    static cholmod_common common;
    cholmod_start(&common);
    FILE *file = fopen(path, "r");
    require(file != NULL, "cannot open the matrix file");
    cholmod_sparse *half = cholmod_read_sparse(file, &common);
    fclose(file);
    require(half != NULL && half->stype != 0, "not a symmetric Matrix Market file");
    cholmod_sparse *full = cholmod_copy(half, 0, 1, &common);
    require(full != NULL, "out of memory");
    Operator a = {.n = (int)full->nrow, .starts = full->p, .columns = full->i, .values = full->x};
    if (hidden) {
        a.normal = doubles(a.n), a.room = doubles(a.n);
        double square = 0;
        for (int i = 0; i < a.n; i++) a.normal[i] = 0.3 + sin(i), square += pow(a.normal[i], 2);
        for (int i = 0; i < a.n; i++) a.normal[i] /= sqrt(square);
    }
    return a;
}

static void reflect(const Operator *a, const double *x, double *y) {
    double along = 0;
    for (int i = 0; i < a->n; i++) along += a->normal[i] * x[i];
    for (int i = 0; i < a->n; i++) y[i] = x[i] - 2 * along * a->normal[i];
}

/* A plain product on one thread, as a caller would write it. */
static void multiply(Operator *a, const double *x, double *y) {
    if (a->normal) reflect(a, x, a->room), x = a->room;
    for (int i = 0; i < a->n; i++) {
        double sum = 0;
        for (int at = a->starts[i]; at < a->starts[i + 1]; at++) sum += a->values[at] * x[a->columns[at]];
        y[i] = sum;
    }
    if (a->normal) reflect(a, y, y);
    a->products++;
}

static void by_hier_eig(Operator *a, int k, const char *way, double *values) {
    hier_eig_solver *solver;
    int nnz = a->starts[a->n];
    succeed(hier_eig_create(&solver));
    if (!strcmp(way, "csr")) {
        succeed(hier_eig_set_matrix_csr32(solver, a->n, nnz, a->starts, a->columns, a->values, 0, HIER_EIG_STORAGE_FULL));
        succeed(hier_eig_solve(solver, k));
    } else {
        succeed(hier_eig_set_operator(solver, a->n, 0));
        if (!strcmp(way, "pattern")) succeed(hier_eig_set_pattern_csr32(solver, a->n, nnz, a->starts, a->columns, 0));
        succeed(hier_eig_begin(solver, k));
        for (int request = HIER_EIG_REQUEST_A; request != HIER_EIG_REQUEST_DONE;) {
            int64_t width;
            const double *x;
            double *y;
            succeed(hier_eig_step(solver, &request, &width, &x, &y));
            for (int64_t j = 0; j < width; j++) multiply(a, x + j * a->n, y + j * a->n);
        }
    }
    succeed(hier_eig_get_eigenvalues(solver, k, values));
    succeed(hier_eig_free(solver));
}

static void by_arpack(Operator *a, int k, double *values) {
    int n = a->n, ncv = k < 10 ? 20 : 2 * k + 1, lworkl = ncv * (ncv + 8), ido = 0, info = 0;
    int iparam[11] = {[0] = 1, [2] = 1000000, [6] = 1}, ipntr[11] = {0}, *select = (int *)doubles(ncv);
    double *v = doubles((size_t)n * ncv), *resid = doubles(n), *workd = doubles(3 * (size_t)n);
    double *workl = doubles(lworkl), tol = 1e-8;
    for (;;) {
        dsaupd_c(&ido, "I", n, "SA", k, tol, resid, ncv, v, n, iparam, ipntr, workd, workl, lworkl, &info);
        if (ido == 99) break;
        multiply(a, workd + ipntr[0] - 1, workd + ipntr[1] - 1);
    }
    require(info == 0, "dsaupd failed");
    dseupd_c(1, "A", select, values, v, n, 0, "I", n, "SA", k, tol, resid, ncv, v, n, iparam, ipntr, workd, workl, lworkl, &info);
    require(info == 0, "dseupd failed");
}

int main(int argc, char **argv) {
    require(argc == 4 && atoi(argv[2]) > 0, "give a matrix file, k and a way");
    int k = atoi(argv[2]);
    Operator a = read_operator(argv[1], !strncmp(argv[3], "hidden", 6));
    double *values = doubles(k), start = omp_get_wtime();
    if (!strcmp(argv[3], "hidden-arpack")) {
        by_arpack(&a, k, values);
    } else {
        by_hier_eig(&a, k, argv[3], values);
    }
    printf("{\"seconds\": %.6f, \"applications\": %ld, \"eigenvalues\": [", omp_get_wtime() - start, a.products);
    for (int j = 0; j < k; j++) printf("%s%.17g", j ? ", " : "", values[j]);
    puts("]}");
    return 0;
}
