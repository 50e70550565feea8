/* The reverse-communication loop and the callback form. */
#include "support.h"

enum { WIDTH = SIZED(23, 17), HEIGHT = SIZED(17, 13), K = 6 };

typedef struct {
    const csr *a, *mass;
    int64_t columns[5], widest, calls_left;
    hier_eig_solver *outer;
} caller;

/* The preconditioner is the identity; the shifted solve is 80 Gauss-Seidel sweeps on A + I. */
static int answer(void *context, int request, int64_t n, int64_t width, const double *x, double *y) {
    caller *c = context;
    CHECK(n == c->a->n && request >= HIER_EIG_REQUEST_A && request <= HIER_EIG_REQUEST_SHIFTED_SOLVE);
    if (c->outer) FAILS(hier_eig_begin(c->outer, 1), HIER_EIG_OUT_OF_ORDER, "inside");
    c->columns[request] += width;
    if (width > c->widest) c->widest = width;
    const csr *matrix = request == HIER_EIG_REQUEST_A ? c->a : request == HIER_EIG_REQUEST_MASS ? c->mass : NULL;
    for (int64_t j = 0; j < width; j++, x += n, y += n) {
        for (int32_t i = 0; i < n; i++) y[i] = row_times(matrix, i, x);
        for (int sweep = 0; request == HIER_EIG_REQUEST_SHIFTED_SOLVE && sweep < 80; sweep++) {
            for (int32_t i = 0; i < n; i++) y[i] += (x[i] - y[i] - row_times(c->a, i, y)) / 5;
        }
    }
    return --c->calls_left == 0;
}

/* Takes one step and answers it. Returns the request, with the status in *status. */
static int step(hier_eig_solver *solver, caller *c, hier_eig_status *status) {
    int request;
    int64_t width;
    const double *x;
    double *y;
    *status = hier_eig_step(solver, &request, &width, &x, &y);
    if (request != HIER_EIG_REQUEST_DONE) answer(c, request, c->a->n, width, x, y);
    return request;
}

static hier_eig_status finish(hier_eig_solver *solver, caller *c) {
    hier_eig_status status;
    while (step(solver, c, &status) != HIER_EIG_REQUEST_DONE) OK(status);
    return status;
}

static hier_eig_solver *operator_for(const csr *a, int offers) {
    hier_eig_solver *solver;
    OK(hier_eig_create(&solver));
    OK(hier_eig_set_operator(solver, a->n, offers));
    return solver;
}

static int read_back(const hier_eig_solver *solver) {
    int flag;
    OK(hier_eig_get_read_back(solver, &flag));
    return flag;
}

static int64_t probed(const hier_eig_solver *solver) {
    int64_t count;
    OK(hier_eig_get_probe_products(solver, &count));
    return count;
}

static void two_loops_interleave(const csr *a, const double *exact) {
    hier_eig_solver *solvers[2] = {operator_for(a, 0), operator_for(a, 0)};
    caller callers[2] = {{.a = a}, {.a = a}};
    OK(hier_eig_set_max_width(solvers[0], 1));
    OK(hier_eig_set_probe_budget(solvers[1], 0, -1));
    for (int s = 0; s < 2; s++) OK(hier_eig_begin(solvers[s], K));
    for (int running[2] = {1, 1}, s = 0; running[0] || running[1]; s = 1 - s) {
        hier_eig_status status = HIER_EIG_SUCCESS;
        if (running[s]) running[s] = step(solvers[s], &callers[s], &status) != HIER_EIG_REQUEST_DONE;
        OK(status);
    }
    CHECK(callers[0].widest == 1 && read_back(solvers[0]) && !read_back(solvers[1]));
    for (int s = 0; s < 2; s++) {
        int64_t count;
        CHECK(check_result(solvers[s], a, NULL, exact) == K);
        OK(hier_eig_get_products(solvers[s], HIER_EIG_REQUEST_A, &count));
        CHECK(count == callers[s].columns[HIER_EIG_REQUEST_A]);
        OK(hier_eig_free(solvers[s]));
    }
}

static void each_offer_is_taken(const csr *a, const double *exact) {
    const int offers[] = {HIER_EIG_OFFER_PRECONDITIONER, HIER_EIG_OFFER_SHIFTED_SOLVE};
    const int requests[] = {HIER_EIG_REQUEST_PRECONDITIONER, HIER_EIG_REQUEST_SHIFTED_SOLVE};
    hier_eig_solver *solver = operator_for(a, 0);
    OK(hier_eig_set_shift(solver, -1));
    for (int o = 0; o < 2; o++) {
        caller c = {.a = a, .outer = solver};
        OK(hier_eig_set_operator(solver, a->n, offers[o]));
        OK(hier_eig_solve_operator(solver, K, answer, &c));
        CHECK(check_result(solver, a, NULL, exact) == K);
        CHECK(c.columns[requests[o]] > 0 && c.columns[requests[1 - o]] == 0);
    }

    caller c = {.a = a};
    OK(hier_eig_set_operator(solver, a->n, HIER_EIG_OFFER_CLOSE_MATRIX));
    FAILS(hier_eig_begin(solver, K), HIER_EIG_OUT_OF_ORDER, "no matrix");
    OK(hier_eig_set_matrix_csr32(solver, CSR(*a)));
    OK(hier_eig_begin_below(solver, (exact[2] + exact[3]) / 2));
    OK(finish(solver, &c));
    CHECK(check_result(solver, a, NULL, exact) == 3 && probed(solver) < 6);

    csr mass = grid(WIDTH, HEIGHT);
    double pencil[K];
    for (int32_t at = 0; at < mass.nnz; at++) mass.values[at] = mass.values[at] > 0 ? 1.4 : -0.1;
    for (int j = 0; j < K; j++) pencil[j] = exact[j] / (1 + 0.1 * exact[j]);
    c.mass = &mass;
    OK(hier_eig_set_operator(solver, a->n, HIER_EIG_OFFER_MASS));
    OK(hier_eig_set_pattern_csr32(solver, a->n, a->nnz, a->starts, a->columns, 0));
    OK(hier_eig_solve_operator(solver, K, answer, &c));
    CHECK(check_result(solver, a, &mass, pencil) == K && read_back(solver) && probed(solver) < 30);
    release(mass);
    OK(hier_eig_free(solver));
}

static void faults_have_a_status(const csr *a, const double *exact) {
    hier_eig_solver *solver;
    caller c = {.a = a};
    int request;
    int64_t width;
    const double *x;
    double *y;
    OK(hier_eig_create(&solver));
    FAILS(hier_eig_begin(solver, K), HIER_EIG_OUT_OF_ORDER, "hier_eig_set_operator");
    FAILS(hier_eig_set_operator(solver, a->n, 16), HIER_EIG_INVALID_ARGUMENT, "offers");
    FAILS(hier_eig_set_max_width(solver, 0), HIER_EIG_INVALID_ARGUMENT, "width");
    FAILS(hier_eig_set_probe_budget(solver, -2, 0), HIER_EIG_INVALID_ARGUMENT, "products");
    OK(hier_eig_set_operator(solver, a->n, 0));
    FAILS(hier_eig_begin(solver, a->n + 1), HIER_EIG_COUNT_OUT_OF_RANGE, "k = ");
    FAILS(finish(solver, &c), HIER_EIG_OUT_OF_ORDER, "hier_eig_begin");
    FAILS(hier_eig_cancel(solver), HIER_EIG_OUT_OF_ORDER, "hier_eig_begin");
    FAILS(hier_eig_solve_operator(solver, K, NULL, NULL), HIER_EIG_NULL_POINTER, "callback");

    OK(hier_eig_begin(solver, K));
    FAILS(hier_eig_step(solver, &request, &width, NULL, &y), HIER_EIG_NULL_POINTER, "x is");
    OK(hier_eig_step(solver, &request, &width, &x, &y));
    FAILS(finish(solver, &c), HIER_EIG_OUT_OF_ORDER, "not overwritten");

    OK(hier_eig_begin(solver, K));
    OK(hier_eig_step(solver, &request, &width, &x, &y));
    answer(&c, request, a->n, width, x, y);
    y[5] = NAN;
    FAILS(finish(solver, &c), HIER_EIG_NOT_FINITE, "row 5");

    c.calls_left = 3;
    FAILS(hier_eig_solve_operator(solver, K, answer, &c), HIER_EIG_CANCELLED, "callback");
    OK(hier_eig_begin(solver, K));
    OK(hier_eig_cancel(solver));
    FAILS(finish(solver, &c), HIER_EIG_CANCELLED, "cancelled");

    /* After all that the handle still works, and can be freed in the middle of a loop. */
    OK(hier_eig_begin(solver, K));
    OK(finish(solver, &c));
    CHECK(check_result(solver, a, NULL, exact) == K);
    OK(hier_eig_begin(solver, K));
    hier_eig_status status;
    for (int steps = 0; steps < 8; steps++) CHECK(step(solver, &c, &status) == HIER_EIG_REQUEST_A);
    OK(hier_eig_free(solver));
}

int main(void) {
    csr a = grid(WIDTH, HEIGHT);
    double *exact = grid_spectrum(WIDTH, HEIGHT);
    two_loops_interleave(&a, exact);
    each_offer_is_taken(&a, exact);
    faults_have_a_status(&a, exact);
    free(exact);
    release(a);
    return 0;
}
