/* The caller's side of the loop on distributed rows. */
#ifndef OPERATOR_H
#define OPERATOR_H

#include "ranks.h"

typedef struct {
    const csr *a, *mass;
    const split *s;
    /* The requests so far, and their columns. */
    int64_t requests, columns;
} operators;

/* A preconditioner or shifted solve is the identity: a poor one, but definite. */
static inline int answer(void *context, int request, int64_t n, int64_t width, const double *x,
                         double *y) {
    operators *o = context;
    CHECK(n == o->s->rows && same_everywhere((double)(100 * width + request)));
    o->requests++, o->columns += width;
    const csr *matrix = request == HIER_EIG_REQUEST_MASS ? o->mass : NULL;
    multiply(request == HIER_EIG_REQUEST_A ? o->a : matrix, o->s, width, x, y);
    return 0;
}

static int64_t sums;

static inline int counted_sum(void *context, int64_t count, double *values) {
    (void)context;
    sums++;
    return MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
}

/* A handle whose communicator is a sum alone. */
static inline hier_eig_solver *summing(const split *s, int offers) {
    hier_eig_solver *solver;
    OK(hier_eig_create(&solver));
    OK(hier_eig_set_communicator(solver, rank, ranks, counted_sum, NULL, NULL));
    OK(hier_eig_set_operator(solver, s->rows, offers));
    return solver;
}

#endif
