/* What the C tests share: assertions, a problem with a known spectrum, and a judge. */
#ifndef SUPPORT_H
#define SUPPORT_H

#include <hier_eig.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PI 3.14159265358979323846

/* Valgrind emulates each fused multiply-add, so its programs are built with smaller problems. */
#ifdef FOR_VALGRIND
#define SIZED(usual, small) (small)
#else
#define SIZED(usual, small) (usual)
#endif

#define CHECK(condition)                                                                           \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fprintf(stderr, "%s:%d: failed: %s\nlast error: %s\n", __FILE__, __LINE__, #condition, \
                    hier_eig_last_error());                                                        \
            exit(1);                                                                               \
        }                                                                                          \
    } while (0)

#define OK(call) CHECK((call) == HIER_EIG_SUCCESS)

/* The call gives this status, and its message holds these words. */
#define FAILS(call, status, words) CHECK((call) == (status) && strstr(hier_eig_last_error(), words))

static inline void *allocate(size_t count, size_t size) {
    void *memory = calloc(count + 1, size);
    CHECK(memory);
    return memory;
}

/* Both triangles, 0-based. */
typedef struct {
    int32_t n, nnz, *starts, *columns;
    double *values;
} csr;

/* The first seven arguments of the CSR functions. */
#define CSR(a) (a).n, (a).nnz, (a).starts, (a).columns, (a).values, 0, HIER_EIG_STORAGE_FULL

static inline csr csr_with_room(int32_t n, size_t entries) {
    csr a = {n, 0, allocate((size_t)n + 1, sizeof(int32_t)), allocate(entries, sizeof(int32_t)),
             allocate(entries, sizeof(double))};
    return a;
}

/* Rows are filled in order. */
static inline void push(csr *a, int32_t row, int32_t column, double value) {
    a->columns[a->nnz] = column;
    a->values[a->nnz++] = value;
    a->starts[row + 1] = a->nnz;
}

static inline void release(csr a) {
    free(a.starts);
    free(a.columns);
    free(a.values);
}

/* The 5-point Dirichlet Laplacian on a width x height grid. */
static inline csr grid(int32_t width, int32_t height) {
    csr a = csr_with_room(width * height, 5 * (size_t)width * (size_t)height);
    for (int32_t i = 0; i < a.n; i++) {
        if (i >= width) push(&a, i, i - width, -1);
        if (i % width > 0) push(&a, i, i - 1, -1);
        push(&a, i, i, 4);
        if (i % width < width - 1) push(&a, i, i + 1, -1);
        if (i < a.n - width) push(&a, i, i + width, -1);
    }
    return a;
}

static inline int ascending(const void *left, const void *right) {
    double x = *(const double *)left, y = *(const double *)right;
    return (x > y) - (x < y);
}

/* All its eigenvalues, ascending. The caller frees them. */
static inline double *grid_spectrum(int32_t width, int32_t height) {
    size_t n = (size_t)width * (size_t)height;
    double *values = allocate(n, sizeof(double));
    for (int32_t i = 0; i < width * height; i++) {
        values[i] = 4 * pow(sin(PI * (i % width + 1) / (2 * width + 2)), 2) +
                    4 * pow(sin(PI * (i / width + 1) / (2 * height + 2)), 2);
    }
    qsort(values, n, sizeof(double), ascending);
    return values;
}

/* Entry i of A x; a NULL matrix is the identity. */
static inline double row_times(const csr *a, int32_t i, const double *x) {
    if (!a) return x[i];
    double sum = 0;
    for (int32_t at = a->starts[i]; at < a->starts[i + 1]; at++) {
        sum += a->values[at] * x[a->columns[at]];
    }
    return sum;
}

static inline void check_values(int64_t count, const double *values, const double *exact) {
    for (int64_t j = 0; j < count; j++) {
        CHECK(fabs(values[j] - exact[j]) <= 1e-8 * fabs(exact[j]) + 1e-13);
    }
}

/* Residuals at the default tolerance, and M-orthonormality, for matrices of norm below 10. */
static inline void check_pairs(const csr *a, const csr *mass, int64_t count, const double *values,
                               const double *vectors, int64_t ld) {
    double *mx = allocate((size_t)a->n, sizeof(double));
    for (int64_t j = 0; j < count; j++) {
        const double *x = vectors + j * ld;
        double residual = 0, mx_norm = 0, x_norm = 0;
        for (int32_t i = 0; i < a->n; i++) {
            mx[i] = row_times(mass, i, x);
            double r = row_times(a, i, x) - values[j] * mx[i];
            residual += r * r, mx_norm += mx[i] * mx[i], x_norm += x[i] * x[i];
        }
        double rounding = 100 * 0x1p-52 * 10 * (1 + fabs(values[j])) * sqrt(x_norm);
        CHECK(sqrt(residual) <= fmax(1e-8 * fabs(values[j]) * sqrt(mx_norm), rounding));
        for (int64_t l = 0; l <= j; l++) {
            double product = 0;
            for (int32_t i = 0; i < a->n; i++) product += vectors[i + l * ld] * mx[i];
            CHECK(fabs(product - (l == j)) <= 1e-10);
        }
    }
    free(mx);
}

/* Judges all pairs in a handle, against exact values unless those are NULL. Returns their count. */
static inline int64_t check_result(const hier_eig_solver *solver, const csr *a, const csr *mass,
                                   const double *exact) {
    int64_t count;
    OK(hier_eig_get_count(solver, &count));
    double *values = allocate((size_t)count, sizeof(double));
    double *vectors = allocate((size_t)count * (size_t)a->n, sizeof(double));
    OK(hier_eig_get_eigenvalues(solver, count, values));
    OK(hier_eig_get_eigenvectors(solver, count, vectors, a->n));
    if (exact) check_values(count, values, exact);
    check_pairs(a, mass, count, values, vectors, a->n);
    free(values);
    free(vectors);
    return count;
}

/* A ring with a magnetic flux through it: complex Hermitian, with two doubles for each entry. The
 * rows from first to last - 1, whole or only in the lower triangle. */
static const double TWIST = 0.002;

static inline csr ring_rows(int32_t n, int32_t first, int32_t last, int lower) {
    csr h = csr_with_room(last - first, 6 * (size_t)n);
    for (int32_t i = first; i < last; i++) {
        for (int32_t step = -1; step <= 1; step++) {
            int32_t j = (i + step + n) % n;
            if (lower && j > i) continue;
            h.columns[h.nnz] = j;
            h.values[2 * h.nnz] = step ? -cos(TWIST) : 2;
            h.values[2 * h.nnz++ + 1] = -step * sin(TWIST);
        }
        h.starts[i - first + 1] = h.nnz;
    }
    return h;
}

/* Its eigenvalues, ascending. The caller frees them. */
static inline double *ring_spectrum(int32_t n) {
    double *values = allocate((size_t)n, sizeof(double));
    for (int32_t j = 0; j < n; j++) values[j] = 4 * pow(sin(PI * j / n + TWIST / 2), 2);
    qsort(values, (size_t)n, sizeof(double), ascending);
    return values;
}

/* Y = H X for the ring, on n x width complex blocks. */
static inline void ring_times(int64_t n, int64_t width, const double *x, double *y) {
    for (int64_t at = 0; at < n * width; at++) {
        const double *column = x + 2 * n * (at / n);
        const double *next = column + 2 * ((at + 1) % n), *last = column + 2 * ((at + n - 1) % n);
        double c = cos(TWIST), s = sin(TWIST);
        y[2 * at] = 2 * x[2 * at] - c * (next[0] + last[0]) + s * (next[1] - last[1]);
        y[2 * at + 1] = 2 * x[2 * at + 1] - c * (next[1] + last[1]) - s * (next[0] - last[0]);
    }
}

/* Residuals and orthonormality of the ring's pairs with M = mass I. */
static inline void check_ring_pairs(int64_t n, double mass, int64_t count, const double *values,
                                    const double *vectors) {
    double *product = allocate((size_t)(2 * n), sizeof(double));
    for (const double *x = vectors; x < vectors + 2 * n * count; x += 2 * n, values++) {
        ring_times(n, 1, x, product);
        for (int64_t i = 0; i < 2 * n; i++) CHECK(fabs(product[i] - *values * mass * x[i]) < 1e-9);
        for (const double *z = vectors; z <= x; z += 2 * n) {
            double re = 0, im = 0;
            for (int64_t i = 0; i < 2 * n; i += 2) {
                re += z[i] * x[i] + z[i + 1] * x[i + 1], im += z[i] * x[i + 1] - z[i + 1] * x[i];
            }
            CHECK(hypot(mass * re - (z == x), mass * im) <= 1e-10);
        }
    }
    free(product);
}

/* The rows from first to last - 1 of a multiple of the identity. */
static inline csr diagonal_rows(int32_t first, int32_t last, double value) {
    csr d = csr_with_room(last - first, (size_t)(last - first));
    for (int32_t i = first; i < last; i++) push(&d, i - first, i, value);
    return d;
}

static inline hier_eig_solver *solver_for(const csr *a) {
    hier_eig_solver *solver;
    OK(hier_eig_create(&solver));
    OK(hier_eig_set_matrix_csr32(solver, CSR(*a)));
    return solver;
}

#endif
