/* What the MPI tests share. Each rank builds a whole matrix, and hands over only its rows. */
#ifndef RANKS_H
#define RANKS_H

#include <mpi.h>

#include "../../tests/c/support.h"

enum { MOST_RANKS = 16 };
static int rank, ranks;

static inline void join(int threading) {
    int provided;
    CHECK(MPI_Init_thread(NULL, NULL, threading, &provided) == MPI_SUCCESS &&
          provided == threading);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    CHECK(ranks <= MOST_RANKS);
}

/* The rows of each rank, and of this one. */
typedef struct {
    int counts[MOST_RANKS], starts[MOST_RANKS + 1], first, rows, n;
} split;

/* Shares that grow with the rank. The rank `empty`, if there are others, gets none. */
static inline split uneven(int n, int empty) {
    split s = {.n = n};
    int64_t weights[MOST_RANKS + 1] = {0};
    for (int r = 0; r < ranks; r++)
        weights[r + 1] = weights[r] + (r == empty && ranks > 1 ? 0 : 2 * r + 1);
    for (int r = 0; r < ranks; r++) {
        s.starts[r + 1] = (int)(n * weights[r + 1] / weights[ranks]);
        s.counts[r] = s.starts[r + 1] - s.starts[r];
    }
    s.first = s.starts[rank], s.rows = s.counts[rank];
    return s;
}

/* This rank's rows, or of those only the lower triangle. */
static inline csr own_rows(const csr *a, const split *s, int lower) {
    csr own = csr_with_room(s->rows, (size_t)a->nnz);
    for (int32_t i = 0; i < s->rows; i++) {
        own.starts[i + 1] = own.nnz;
        for (int32_t at = a->starts[s->first + i]; at < a->starts[s->first + i + 1]; at++) {
            if (!lower || a->columns[at] <= s->first + i)
                push(&own, i, a->columns[at], a->values[at]);
        }
    }
    return own;
}

/* The whole of `count` vectors, from each rank's rows. The caller frees it. */
static inline double *whole(const split *s, int64_t count, const double *own) {
    double *all = allocate((size_t)(count * s->n), sizeof(double));
    for (int64_t j = 0; j < count; j++) {
        MPI_Allgatherv(own + j * s->rows, s->rows, MPI_DOUBLE, all + j * s->n, s->counts, s->starts,
                       MPI_DOUBLE, MPI_COMM_WORLD);
    }
    return all;
}

/* This rank's rows of A x. Like a real product, it waits for every rank. */
static inline void multiply(const csr *a, const split *s, int64_t width, const double *x,
                            double *y) {
    double *all = whole(s, width, x);
    for (int64_t j = 0; j < width; j++) {
        for (int i = 0; i < s->rows; i++)
            y[i + j * s->rows] = row_times(a, s->first + i, all + j * s->n);
    }
    free(all);
}

static inline int same_everywhere(double value) {
    double ends[2] = {value, -value};
    MPI_Allreduce(MPI_IN_PLACE, ends, 2, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    return ends[0] == -ends[1];
}

/* Judges pairs by the ranks' rows of their vectors, against exact values unless those are NULL. */
static inline void check_distributed_pairs(const csr *a, const csr *mass, const split *s,
                                           int64_t count, const double *values, const double *own,
                                           const double *exact) {
    double *vectors = whole(s, count, own);
    if (exact) check_values(count, values, exact);
    if (rank == 0) check_pairs(a, mass, count, values, vectors, s->n);
    for (int64_t j = 0; j < count; j++) {
        double largest = 0;
        for (const double *x = vectors + j * s->n; x < vectors + (j + 1) * s->n; x++) {
            if (fabs(*x) > fabs(largest)) largest = *x;
        }
        CHECK(same_everywhere(values[j]) && largest > 0);
    }
    free(vectors);
}

/* The same for all pairs in a handle. Returns their count. */
static inline int64_t check_distributed(const hier_eig_solver *solver, const csr *a,
                                        const csr *mass, const split *s, const double *exact) {
    int64_t count, rows;
    OK(hier_eig_get_count(solver, &count));
    OK(hier_eig_get_size(solver, &rows));
    CHECK(same_everywhere((double)count) && (rows == s->rows || count == 0));
    double *values = allocate((size_t)count, sizeof(double));
    double *own = allocate((size_t)(count * rows), sizeof(double));
    OK(hier_eig_get_eigenvalues(solver, count, values));
    OK(hier_eig_get_eigenvectors(solver, count, own, rows));
    check_distributed_pairs(a, mass, s, count, values, own, exact);
    free(values), free(own);
    return count;
}

/* A copy of x I + y A, for an A whose diagonal is stored. */
static inline csr combination(const csr *a, double x, double y) {
    csr b = csr_with_room(a->n, (size_t)a->nnz);
    for (int32_t i = 0; i < a->n; i++) {
        for (int32_t at = a->starts[i]; at < a->starts[i + 1]; at++) {
            push(&b, i, a->columns[at], y * a->values[at] + (a->columns[at] == i) * x);
        }
    }
    return b;
}

/* The mass matrix of the tests. It has the eigenvectors of the grid, and is not dominant. */
static inline csr mass_of(const csr *a) { return combination(a, 1, -0.12); }

/* Turns the grid's eigenvalues into those with that mass matrix. */
static inline void weigh(int64_t count, double *values) {
    for (int64_t j = 0; j < count; j++) values[j] /= 1 - 0.12 * values[j];
}

#endif
