/* After a cancel or an iteration limit, converged pairs are there and the handle still works. */
#include "support.h"

#include <pthread.h>

enum { WIDTH = SIZED(31, 21), HEIGHT = SIZED(29, 20), K = SIZED(24, 8) };

static csr a;
static double *exact;

typedef struct {
    hier_eig_solver *solver;
    pthread_t caller;
    int64_t enough;
    int calls, cancelled;
    double seconds;
} watcher;

static int cancel_at_enough(void *context, int phase, int64_t converged, int64_t wanted,
                            double seconds) {
    watcher *w = context;
    CHECK(pthread_equal(pthread_self(), w->caller) && !w->cancelled);
    CHECK(phase >= 0 && converged >= 0 && converged <= wanted && seconds >= w->seconds);
    FAILS(hier_eig_solve(w->solver, 1), HIER_EIG_OUT_OF_ORDER, "inside another call");
    FAILS(hier_eig_free(w->solver), HIER_EIG_OUT_OF_ORDER, "inside another call");
    w->calls++;
    w->seconds = seconds;
    return w->cancelled = converged >= w->enough;
}

/* Returns how many pairs the partial result has. */
static int64_t check_partial(const hier_eig_solver *solver) {
    int check;
    OK(hier_eig_get_check(solver, &check));
    CHECK(check == HIER_EIG_CHECK_UNCHECKED);
    return check_result(solver, &a, NULL, NULL);
}

static void cancel(hier_eig_solver *solver) {
    for (int64_t enough = 0; enough <= K / 2; enough += K / 2) {
        watcher w = {solver, pthread_self(), enough, 0, 0, 0};
        OK(hier_eig_set_progress(solver, cancel_at_enough, &w));
        CHECK(hier_eig_solve(solver, K) == HIER_EIG_CANCELLED && w.cancelled);
        CHECK(check_partial(solver) >= enough / 2);
    }
    watcher patient = {solver, pthread_self(), K + 1, 0, 0, 0};
    OK(hier_eig_set_progress(solver, cancel_at_enough, &patient));
    OK(hier_eig_solve(solver, K));
    CHECK(check_result(solver, &a, NULL, exact) == K && patient.calls > 2);
    OK(hier_eig_set_progress(solver, NULL, NULL));
}

static void limit(hier_eig_solver *solver) {
    OK(hier_eig_set_max_iterations(solver, 1));
    FAILS(hier_eig_solve(solver, K), HIER_EIG_NOT_CONVERGED, "limit");
    CHECK(check_partial(solver) < K);
    OK(hier_eig_set_max_iterations(solver, 0));
    OK(hier_eig_solve(solver, K));
    CHECK(check_result(solver, &a, NULL, exact) == K);
}

static void a_late_limit_keeps_pairs(hier_eig_solver *solver) {
    int64_t needed, kept = 0;
    OK(hier_eig_set_method(solver, HIER_EIG_METHOD_DIRECT));
    OK(hier_eig_solve(solver, K));
    OK(hier_eig_get_iterations(solver, &needed));
    for (int64_t allowed = needed - 1; allowed > 0 && kept == 0; allowed--) {
        OK(hier_eig_set_max_iterations(solver, allowed));
        if (hier_eig_solve(solver, K) == HIER_EIG_NOT_CONVERGED) kept = check_partial(solver);
    }
    CHECK(kept > 0);
}

int main(void) {
    a = grid(WIDTH, HEIGHT);
    exact = grid_spectrum(WIDTH, HEIGHT);
    hier_eig_solver *solver = solver_for(&a);
    OK(hier_eig_set_threads(solver, 2));
    for (int method = HIER_EIG_METHOD_HIERARCHICAL; method <= HIER_EIG_METHOD_FILTERED; method++) {
        OK(hier_eig_set_method(solver, method));
        cancel(solver);
        limit(solver);
    }
    a_late_limit_keeps_pairs(solver);
    OK(hier_eig_free(solver));
    release(a);
    free(exact);
    return 0;
}
