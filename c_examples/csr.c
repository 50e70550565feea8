/* CSR arrays in, eigenvalues and eigenvectors out, in one call.
 *
 *     csr                  a chain of 10,000 springs, compared with its closed form
 *     csr FILE.mtx [K]     the K smallest pairs of a Matrix Market file; 10 by default
 */
#include <hier_eig.h>
#include <math.h>

#include "matrix_market.h"

/* Finds the k smallest eigenvalues of a, ascending, and their vectors, one after another. */
static int smallest_pairs(const csr_matrix *a, int64_t k, double *values, double *vectors) {
    hier_eig_status status = hier_eig_solve_csr32(
        a->n, a->nnz, a->row_starts, a->columns, a->values, /* compressed sparse rows */
        0, a->storage,                                      /* the first index; which triangles */
        k, values, vectors, a->n);                          /* the result; its leading dimension */
    if (status != HIER_EIG_SUCCESS) {
        fprintf(stderr, "%s: %s\n", hier_eig_status_name(status), hier_eig_last_error());
    }
    return status == HIER_EIG_SUCCESS;
}

/* That is all the library needs. The rest makes a matrix and checks the result. */

/* The lower triangle of tridiag(-1, 2, -1). */
static const char *build_chain(int32_t n, csr_matrix *a) {
    *a = (csr_matrix){n, 0, calloc((size_t)n + 1, sizeof(int32_t)),
                      malloc(2 * (size_t)n * sizeof(int32_t)),
                      malloc(2 * (size_t)n * sizeof(double)), HIER_EIG_STORAGE_LOWER};
    if (!a->row_starts || !a->columns || !a->values) return "out of memory";
    for (int32_t i = 0; i < n; i++) {
        for (int32_t j = i > 0 ? i - 1 : 0; j <= i; j++) {
            a->columns[a->nnz] = j;
            a->values[a->nnz++] = j == i ? 2 : -1;
        }
        a->row_starts[i + 1] = a->nnz;
    }
    return NULL;
}

static const char *read_file(const char *path, csr_matrix *a) {
    FILE *file = fopen(path, "r");
    if (!file) return "cannot open the file";
    const char *fault = read_matrix_market(file, a);
    fclose(file);
    return fault;
}

/* The largest error in the chain's values, relative, and in its vectors, up to sign. */
static double chain_error(int32_t n, int64_t k, const double *values, const double *vectors) {
    double worst = 0;
    for (int64_t j = 0; j < k; j++) {
        double angle = acos(-1) * (double)(j + 1) / (n + 1), overlap = 0;
        for (int32_t i = 0; i < n; i++) overlap += vectors[i + j * n] * sin(angle * (i + 1));
        worst = fmax(worst, fabs(values[j] / (4 * pow(sin(angle / 2), 2)) - 1));
        worst = fmax(worst, fabs(fabs(overlap) * sqrt(2.0 / (n + 1)) - 1));
    }
    return worst;
}

int main(int argc, char **argv) {
    csr_matrix a = {0};
    char *rest = NULL;
    int64_t k = argc > 2 ? strtoll(argv[2], &rest, 10) : 10;
    const char *fault = argc > 1 ? read_file(argv[1], &a) : build_chain(10000, &a);
    if (!fault && ((rest && *rest) || k < 1 || k > a.n)) fault = "K must be a number from 1 to n";
    double *values = fault ? NULL : calloc((size_t)k, sizeof(double));
    double *vectors = fault ? NULL : calloc((size_t)k, (size_t)a.n * sizeof(double));
    if (!values || !vectors) {
        fprintf(stderr, "%s: %s\n", argv[argc > 1], fault ? fault : "out of memory");
        return 2;
    }

    if (!smallest_pairs(&a, k, values, vectors)) return 1;

    for (int64_t j = 0; j < k; j++) printf("%4d  %.12e\n", (int)j + 1, values[j]);
    double error = argc > 1 ? 0 : chain_error(a.n, k, values, vectors);
    if (argc == 1) printf("largest error against the closed form: %.1e\n", error);
    free(values);
    free(vectors);
    free_matrix(&a);
    return error < 1e-8 ? 0 : 1;
}
