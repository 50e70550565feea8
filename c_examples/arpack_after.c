/* arpack_before.c on the native loop: no work arrays, no ncv, and products in blocks. */
#include <hier_eig.h>

#include "square.h"

int main(void) {
    static double values[K], vectors[N * K];
    hier_eig_solver *solver = NULL;

    hier_eig_status status = hier_eig_create(&solver);
    if (!status) status = hier_eig_set_operator(solver, N, 0);
    if (!status) status = hier_eig_begin(solver, K);
    while (!status) {
        int request;
        int64_t width;
        const double *x;
        double *y;
        status = hier_eig_step(solver, &request, &width, &x, &y);
        if (status || request == HIER_EIG_REQUEST_DONE) break;
        for (int64_t j = 0; j < width; j++) multiply(x + j * N, y + j * N);
    }
    if (!status) status = hier_eig_get_eigenvalues(solver, K, values);
    if (!status) status = hier_eig_get_eigenvectors(solver, K, vectors, N);
    hier_eig_free(solver);
    if (status) {
        fprintf(stderr, "%s\n", hier_eig_last_error());
        return 1;
    }
    return compare(values);
}
