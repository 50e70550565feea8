/* The loop on uneven and empty ranks, with a global sum as its only communication. */
#include "operator.h"

static operators solves(int width, int height, int empty, int offers, int k) {
    csr a = grid(width, height), weights = mass_of(&a);
    double *exact = grid_spectrum(width, height);
    split s = uneven(a.n, empty);
    operators o = {&a, offers & HIER_EIG_OFFER_MASS ? &weights : NULL, &s, 0, 0};
    if (o.mass) weigh(k, exact);
    hier_eig_solver *solver = summing(&s, offers);
    sums = 0;
    OK(hier_eig_solve_operator(solver, k, answer, &o));
    CHECK(check_distributed(solver, &a, o.mass, &s, exact) == k);
    OK(hier_eig_free(solver));
    release(a), release(weights), free(exact);
    return o;
}

int main(void) {
    join(MPI_THREAD_SINGLE);
    /* A square has double eigenvalues. Sums go by the block, so there are fewer than columns. */
    operators counts = solves(50, 50, -1, 0, 20);
    CHECK(sums < counts.columns);
    solves(24, 20, 0, HIER_EIG_OFFER_MASS, 4);
    solves(24, 20, 1, HIER_EIG_OFFER_PRECONDITIONER, 4);
    solves(2, 1, -1, 0, 2);
    solves(4, 3, ranks - 1, 0, 5);
    return MPI_Finalize();
}
