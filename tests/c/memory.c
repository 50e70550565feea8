/* Too little memory is a status, and sizes above 2^31 do not wrap.
 *
 * The sweep sets the limit of `ulimit -v` in a child for each step. For a longer one on a larger
 * grid, run: test_memory WIDTH K STEP_IN_KB */
#define _DEFAULT_SOURCE
#include "support.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { SOLVED = 0, REFUSED = 42, SECONDS_UNTIL_HUNG = 120 };

static int width = 100, k = 16;
static size_t step = 5 << 20;
static csr a, mass;
static double *exact;

static size_t mapped_bytes(void) {
    size_t pages;
    FILE *file = fopen("/proc/self/statm", "r");
    CHECK(file && fscanf(file, "%zu", &pages) == 1);
    fclose(file);
    return pages * (size_t)sysconf(_SC_PAGESIZE);
}

/* With two threads it also takes the longer way, through a pencil and a certificate. */
static int solve_within(size_t room, int method, int threads) {
    struct rlimit before, limited;
    hier_eig_solver *solver;
    OK(hier_eig_create(&solver));
    OK(hier_eig_set_method(solver, method));
    OK(hier_eig_set_threads(solver, threads));
    OK(hier_eig_set_certify(solver, threads > 1));
    CHECK(getrlimit(RLIMIT_AS, &before) == 0);
    limited = before;
    limited.rlim_cur = mapped_bytes() + room;
    CHECK(setrlimit(RLIMIT_AS, &limited) == 0);

    hier_eig_status status = hier_eig_set_matrix_csr32(solver, CSR(a));
    if (!status && threads > 1) status = hier_eig_set_mass_csr32(solver, CSR(mass));
    if (!status) status = hier_eig_solve(solver, k);
    CHECK(setrlimit(RLIMIT_AS, &before) == 0);
    if (status == HIER_EIG_SUCCESS) {
        CHECK(check_result(solver, &a, NULL, exact) == k);
        return SOLVED;
    }
    CHECK(status == HIER_EIG_OUT_OF_MEMORY || status == HIER_EIG_NOT_CERTIFIED);
    CHECK(strstr(hier_eig_last_error(), "memory"));

    csr small = grid(2, 2);
    const double lowest = 2;
    OK(hier_eig_clear_mass(solver));
    OK(hier_eig_set_matrix_csr32(solver, CSR(small)));
    OK(hier_eig_solve(solver, 1));
    CHECK(check_result(solver, &small, NULL, &lowest) == 1);
    return REFUSED;
}

/* Raises the limit until the solve succeeds. Returns the number of steps that ended badly. */
static int sweep(int method, int threads) {
    int faults = 0;
    for (size_t room = 0; room < (size_t)8 << 30; room += step) {
        int status;
        pid_t child = fork();
        CHECK(child >= 0);
        if (child == 0) {
            alarm(SECONDS_UNTIL_HUNG);
            _exit(solve_within(room, method, threads));
        }
        CHECK(waitpid(child, &status, 0) == child);
        if (WIFEXITED(status) && WEXITSTATUS(status) == REFUSED) continue;
        fprintf(stderr, "method %d, %d threads, %zu kB: %s\n", method, threads, room >> 10,
                status == SOLVED ? "solved" : "FAULT");
        if (status == SOLVED) return faults + (room == 0);
        faults++;
    }
    return faults + 1;
}

static void offsets_above_two_to_the_31(void) {
    enum { COUNT = 3 };
    const int64_t ld = ((int64_t)1 << 30) + 8;
    /* Only the pages that hold a column are accessible, or need any memory. */
    double *block = mmap(NULL, 8 * (size_t)ld * COUNT, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(block != MAP_FAILED);
    for (size_t j = 0; j < COUNT; j++) {
        CHECK(mprotect(block + (j << 30), 4096, PROT_READ | PROT_WRITE) == 0);
    }
    csr small = grid(9, 7);
    double values[COUNT], *spectrum = grid_spectrum(9, 7);
    OK(hier_eig_solve_csr32(CSR(small), COUNT, values, block, ld));
    check_pairs(&small, NULL, COUNT, values, block, ld);
    hier_eig_solver *solver = solver_for(&small);
    OK(hier_eig_set_deflation_vectors(solver, small.n, COUNT, block, ld));
    OK(hier_eig_solve(solver, 2));
    CHECK(check_result(solver, &small, NULL, spectrum + COUNT) == 2);
    OK(hier_eig_free(solver));
}

static void a_result_above_the_memory_limit(void) {
    /* n k = 2^32, which is 0 in 32 bits. */
    csr large = grid(512, 512);
    hier_eig_solver *solver = solver_for(&large);
    OK(hier_eig_set_memory_limit(solver, (int64_t)1 << 30));
    for (int method = HIER_EIG_METHOD_AUTO; method <= HIER_EIG_METHOD_DENSE; method++) {
        OK(hier_eig_set_method(solver, method));
        FAILS(hier_eig_solve(solver, 1 << 14), HIER_EIG_OUT_OF_MEMORY, "memory");
    }
    OK(hier_eig_free(solver));
}

int main(int argc, char **argv) {
    if (argc == 4) width = atoi(argv[1]), k = atoi(argv[2]), step = (size_t)atoi(argv[3]) << 10;
    a = grid(width, width);
    exact = grid_spectrum(width, width);
    mass = csr_with_room(a.n, (size_t)a.n);
    for (int32_t i = 0; i < a.n; i++) push(&mass, i, i, 1);

    int faults = 0;
    for (int method = HIER_EIG_METHOD_AUTO; method <= HIER_EIG_METHOD_FILTERED; method++) {
        faults += sweep(method, 1) + sweep(method, 2);
    }
    width = 24, k = k < 24 ? k : 24;
    a = grid(width, width);
    exact = grid_spectrum(width, width);
    faults += sweep(HIER_EIG_METHOD_DENSE, 1);
    CHECK(faults == 0);
    offsets_above_two_to_the_31();
    a_result_above_the_memory_limit();
    return 0;
}
