/* The baselines of the paper's Table 7: ARPACK on the inverse, applied by conjugate gradients.
 *
 *   lanczos_cg A.mtx K cg|iccg SOLVE_TOLERANCE LANCZOS_TOLERANCE
 *
 * `iccg` preconditions with the incomplete Cholesky factor of no fill. One thread. Prints one JSON
 * object, whose `seconds` covers the factor, the iteration and the vectors, but not the file.
 */
#define _POSIX_C_SOURCE 200809L
#include <arpack/arpack.h>
#include <cblas.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <suitesparse/cholmod.h>
#include <time.h>

/* Both triangles, with ascending columns. */
typedef struct {
    int n, *starts, *columns;
    double *values;
} Matrix;

typedef struct {
    Matrix a;
    /* L D L' on the pattern of A: unit L below the diagonal, and 1/D. Null for plain CG. */
    double *lower, *inverse_pivots;
    int *diagonal;
    double tolerance, *r, *z, *p, *q;
    long steps;
} Solver;

static void require(bool holds, const char *message) {
    if (!holds) fprintf(stderr, "lanczos_cg: %s\n", message), exit(2);
}

static double *doubles(size_t count) {
    double *memory = calloc(count, sizeof *memory);
    require(memory != NULL, "out of memory");
    return memory;
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

static Matrix read_matrix(const char *path) {
    static cholmod_common common;
    cholmod_start(&common);
    FILE *file = fopen(path, "r");
    cholmod_sparse *triangle = file ? cholmod_read_sparse(file, &common) : NULL;
    require(triangle && triangle->stype != 0, "cannot read a symmetric Matrix Market file");
    fclose(file);
    cholmod_sparse *full = cholmod_copy(triangle, 0, 1, &common);
    require(full && cholmod_sort(full, &common), "out of memory");
    return (Matrix){(int)full->nrow, full->p, full->i, full->x};
}

static void factorise(Solver *s) {
    const Matrix a = s->a;
    double *row = doubles(a.n);
    s->lower = doubles(a.starts[a.n]), s->inverse_pivots = doubles(a.n);
    require((s->diagonal = calloc(a.n, sizeof(int))) != NULL, "out of memory");
    for (int i = 0; i < a.n; i++) {
        /* `row` holds this row of L D, on the pattern. */
        int at = a.starts[i];
        double removed = 0;
        for (; at < a.starts[i + 1] && a.columns[at] < i; at++) {
            int j = a.columns[at];
            double sum = a.values[at];
            for (int k = a.starts[j]; k < s->diagonal[j]; k++) sum -= s->lower[k] * row[a.columns[k]];
            row[j] = sum, s->lower[at] = sum * s->inverse_pivots[j], removed += sum * s->lower[at];
        }
        require(at < a.starts[i + 1] && a.columns[at] == i && a.values[at] > removed,
                "there is no incomplete Cholesky factor");
        s->diagonal[i] = at, s->inverse_pivots[i] = 1 / (a.values[at] - removed);
        while (at-- > a.starts[i]) row[a.columns[at]] = 0;
    }
    free(row);
}

static const double *precondition(const Solver *s) {
    if (!s->lower) return s->r;
    const Matrix a = s->a;
    double *restrict z = s->z;
    for (int i = 0; i < a.n; i++) {
        double sum = s->r[i];
        for (int at = a.starts[i]; at < s->diagonal[i]; at++) sum -= s->lower[at] * z[a.columns[at]];
        z[i] = sum;
    }
    for (int i = 0; i < a.n; i++) z[i] *= s->inverse_pivots[i];
    for (int i = a.n - 1; i >= 0; i--) {
        const double known = z[i];
        for (int at = a.starts[i]; at < s->diagonal[i]; at++) z[a.columns[at]] -= s->lower[at] * known;
    }
    return z;
}

static void solve(Solver *s, const double *b, double *x) {
    const Matrix a = s->a;
    double *restrict p = s->p, *restrict q = s->q, previous = 0;
    memset(x, 0, a.n * sizeof *x);
    memcpy(s->r, b, a.n * sizeof *b);
    double square = cblas_ddot(a.n, b, 1, b, 1);
    for (const double goal = s->tolerance * s->tolerance * square; square > goal; s->steps++) {
        const double *z = precondition(s);
        const double current = s->lower ? cblas_ddot(a.n, s->r, 1, z, 1) : square;
        const double carried = previous > 0 ? current / previous : 0;
        for (int i = 0; i < a.n; i++) p[i] = z[i] + carried * p[i];
        for (int i = 0; i < a.n; i++) {
            double sum = 0;
            for (int at = a.starts[i]; at < a.starts[i + 1]; at++) sum += a.values[at] * p[a.columns[at]];
            q[i] = sum;
        }
        const double length = current / cblas_ddot(a.n, p, 1, q, 1);
        require(length > 0, "the matrix is not positive definite");
        cblas_daxpy(a.n, length, p, 1, x, 1);
        cblas_daxpy(a.n, -length, q, 1, s->r, 1);
        square = cblas_ddot(a.n, s->r, 1, s->r, 1), previous = current;
    }
}

int main(int argc, char **argv) {
    require(argc == 6, "give A.mtx, K, cg or iccg, and the two tolerances");
    openblas_set_num_threads(1);
    Solver s = {.a = read_matrix(argv[1]), .tolerance = atof(argv[4])};
    const int n = s.a.n, k = atoi(argv[2]), ncv = 2 * k + 1, lworkl = ncv * (ncv + 8);
    const double tolerance = atof(argv[5]), start = now();
    require(k > 0 && ncv <= n, "K must be from 1 to half the order");

    s.r = doubles(n), s.z = doubles(n), s.p = doubles(n), s.q = doubles(n);
    if (strcmp(argv[3], "iccg") == 0) factorise(&s);
    double *v = doubles((size_t)n * ncv), *resid = doubles(n), *workd = doubles(3 * (size_t)n);
    double *workl = doubles(lworkl), *values = doubles(k);
    int iparam[11] = {[0] = 1, [2] = 1000, [6] = 3}, ipntr[11] = {0}, select[ncv], ido = 0, info = 0;
    for (;;) {
        dsaupd_c(&ido, "I", n, "LM", k, tolerance, resid, ncv, v, n, iparam, ipntr, workd, workl,
                 lworkl, &info);
        if (ido == 99) break;
        solve(&s, workd + ipntr[0] - 1, workd + ipntr[1] - 1);
    }
    require(info == 0, "dsaupd did not converge");
    memset(select, 0, sizeof select);
    dseupd_c(1, "A", select, values, v, n, 0, "I", n, "LM", k, tolerance, resid, ncv, v, n, iparam,
             ipntr, workd, workl, lworkl, &info);
    require(info == 0, "dseupd failed");

    printf("{\"seconds\": %.6f, \"solves\": %d, \"steps\": %ld, \"eigenvalues\": [", now() - start,
           iparam[8], s.steps);
    for (int i = 0; i < k; i++) printf("%s%.17g", i ? ", " : "", values[i]);
    puts("]}");
    return 0;
}
