/* Reverse communication for a pencil: the library asks for products with A or with M. */
#include <hier_eig.h>
#include <stdlib.h>

#include "square.h"

static void check(hier_eig_status status) {
    if (status == HIER_EIG_SUCCESS) return;
    fprintf(stderr, "%s: %s\n", hier_eig_status_name(status), hier_eig_last_error());
    exit(1);
}

/* y = M x, with M = I + A/8. */
static void multiply_mass(const double *x, double *y) {
    multiply(x, y);
    for (int i = 0; i < N; i++) y[i] = x[i] + y[i] / 8;
}

int main(void) {
    hier_eig_solver *solver;
    check(hier_eig_create(&solver));
    check(hier_eig_set_operator(solver, N, HIER_EIG_OFFER_MASS));
    check(hier_eig_begin(solver, K));
    for (;;) {
        int request;
        int64_t width;
        const double *x;
        double *y;
        check(hier_eig_step(solver, &request, &width, &x, &y));
        if (request == HIER_EIG_REQUEST_DONE) break;
        for (int64_t j = 0; j < width; j++) {
            if (request == HIER_EIG_REQUEST_A) multiply(x + j * N, y + j * N);
            if (request == HIER_EIG_REQUEST_MASS) multiply_mass(x + j * N, y + j * N);
        }
    }

    double values[K];
    int64_t products;
    check(hier_eig_get_eigenvalues(solver, K, values));
    check(hier_eig_get_products(solver, HIER_EIG_REQUEST_A, &products));
    check(hier_eig_free(solver));
    printf("%d products with A. The eigenvalues of A that follow from the pencil's:\n",
           (int)products);
    for (int j = 0; j < K; j++) values[j] /= 1 - values[j] / 8;
    return compare(values);
}
