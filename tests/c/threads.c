/* The library beside the caller's own threads and processes. */
#define _DEFAULT_SOURCE
#include "support.h"

#include <dirent.h>
#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

enum { WIDTH = SIZED(27, 13), HEIGHT = SIZED(23, 11), N = WIDTH * HEIGHT, K = SIZED(8, 2), JOBS = 8 };

static csr a;
static double *exact;

static int running_threads(void) {
    DIR *tasks = opendir("/proc/self/task");
    CHECK(tasks);
    int count = 0;
    for (struct dirent *entry; (entry = readdir(tasks));) count += entry->d_name[0] != '.';
    closedir(tasks);
    return count;
}

static int note_threads(void *most, int phase, int64_t converged, int64_t wanted, double seconds) {
    (void)phase, (void)converged, (void)wanted, (void)seconds;
    if (running_threads() > *(int *)most) *(int *)most = running_threads();
    return 0;
}

/* The most threads that the process has during and after a solve. */
static int threads_in_a_solve(int method, int threads) {
    int most = 0;
    hier_eig_solver *solver = solver_for(&a);
    OK(hier_eig_set_method(solver, method));
    OK(hier_eig_set_threads(solver, threads));
    OK(hier_eig_set_certify(solver, 1));
    OK(hier_eig_set_progress(solver, note_threads, &most));
    OK(hier_eig_solve(solver, K));
    CHECK(check_result(solver, &a, NULL, exact) == K);
    OK(hier_eig_free(solver));
    note_threads(&most, 0, 0, 0, 0);
    return most;
}

typedef struct {
    int number;
    double values[K], vectors[N * K];
} job;

static void *run(void *argument) {
    job *work = argument;
    char words[32];
    hier_eig_solver *solver = solver_for(&a);
    snprintf(words, sizeof words, "k = %d ", -work->number);
    CHECK(hier_eig_solve(solver, -work->number) == HIER_EIG_COUNT_OUT_OF_RANGE);
    OK(hier_eig_set_method(solver, work->number % 4));
    OK(hier_eig_set_threads(solver, 1 + work->number / 4));
    OK(hier_eig_set_seed(solver, work->number));
    OK(hier_eig_solve(solver, K));
    OK(hier_eig_get_eigenvalues(solver, K, work->values));
    OK(hier_eig_get_eigenvectors(solver, K, work->vectors, N));
    OK(hier_eig_free(solver));
    CHECK(strstr(hier_eig_last_error(), words));
    return NULL;
}

static void eight_at_once_give_the_serial_bits(void) {
    static job serial[JOBS], together[JOBS];
    pthread_t threads[JOBS];
    for (int i = 0; i < JOBS; i++) {
        serial[i].number = together[i].number = i;
        run(&serial[i]);
        check_values(K, serial[i].values, exact);
    }
    for (int i = 0; i < JOBS; i++) CHECK(!pthread_create(&threads[i], NULL, run, &together[i]));
    for (int i = 0; i < JOBS; i++) CHECK(!pthread_join(threads[i], NULL));
    CHECK(memcmp(serial, together, sizeof serial) == 0);
}

static int multiply(hier_eig_solver *solver) {
    int request;
    int64_t width;
    const double *x;
    double *y;
    OK(hier_eig_step(solver, &request, &width, &x, &y));
    if (request == HIER_EIG_REQUEST_DONE) return 0;
    for (int64_t at = 0; at < width * N; at++) y[at] = row_times(&a, at % N, x + at / N * N);
    return 1;
}

/* The child has none of the loop's threads, and goes on without them. */
static void a_loop_goes_on_after_fork(void) {
    hier_eig_solver *solver;
    OK(hier_eig_create(&solver));
    OK(hier_eig_set_threads(solver, 2));
    OK(hier_eig_set_operator(solver, N, 0));
    OK(hier_eig_begin(solver, K));
    CHECK(multiply(solver));
    pid_t child = fork();
    CHECK(child >= 0);
    while (multiply(solver)) continue;
    CHECK(check_result(solver, &a, NULL, exact) == K);
    OK(hier_eig_free(solver));
    /* What the missing threads held cannot be freed, so the child leaves without a leak check. */
    if (child == 0) execlp("true", "true", (char *)NULL);
    int status;
    CHECK(child > 0 && waitpid(child, &status, 0) == child && status == 0);
}

static void a_handle_works_after_fork(void) {
    hier_eig_solver *solver = solver_for(&a);
    OK(hier_eig_set_threads(solver, 2));
    OK(hier_eig_solve(solver, K));
    pid_t child = fork();
    CHECK(child >= 0);
    for (int method = HIER_EIG_METHOD_AUTO; method <= HIER_EIG_METHOD_FILTERED; method++) {
        OK(hier_eig_set_method(solver, method));
        OK(hier_eig_solve(solver, K + 1));
        CHECK(check_result(solver, &a, NULL, exact) == K + 1);
    }
    OK(hier_eig_free(solver));
    int status;
    if (child > 0) CHECK(waitpid(child, &status, 0) == child && status == 0);
}

int main(void) {
    a = grid(WIDTH, HEIGHT);
    exact = grid_spectrum(WIDTH, HEIGHT);
    for (int method = HIER_EIG_METHOD_AUTO; method <= HIER_EIG_METHOD_DENSE; method++) {
        CHECK(threads_in_a_solve(method, 1) == 1);
    }
    CHECK(threads_in_a_solve(HIER_EIG_METHOD_DIRECT, 3) == 1 + 3);
    eight_at_once_give_the_serial_bits();
    a_loop_goes_on_after_fork();
    a_handle_works_after_fork();
    release(a);
    free(exact);
    return 0;
}
