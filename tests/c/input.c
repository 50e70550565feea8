/* Every ordinary way to write one matrix gives its pairs, and the caller's arrays are only read. */
#define _DEFAULT_SOURCE
#include "support.h"

#include <sys/mman.h>

enum { WIDTH = SIZED(21, 13), HEIGHT = SIZED(17, 11), N = WIDTH * HEIGHT, K = 6, LD = N + 2 };

static csr a;
static double *exact;

/* A copy on pages where a write is a crash. It stays mapped. */
static const void *frozen(const void *data, size_t bytes) {
    void *pages = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(pages != MAP_FAILED);
    memcpy(pages, data, bytes);
    CHECK(mprotect(pages, bytes, PROT_READ) == 0);
    return pages;
}

static const void *frozen_indices(const int32_t *indices, int32_t count, int base, int wide) {
    int32_t *narrow = allocate((size_t)count, sizeof(int32_t));
    int64_t *broad = allocate((size_t)count, sizeof(int64_t));
    for (int32_t i = 0; i < count; i++) broad[i] = narrow[i] = indices[i] + base;
    const void *copy = wide ? frozen(broad, 8 * (size_t)count) : frozen(narrow, 4 * (size_t)count);
    free(narrow);
    free(broad);
    return copy;
}

static void solves_as_the_grid(csr form, int base, int storage, int wide) {
    const void *starts = frozen_indices(form.starts, N + 1, base, wide);
    const void *columns = frozen_indices(form.columns, form.nnz, base, wide);
    const double *entries = frozen(form.values, 8 * (size_t)form.nnz);
    double values[K], vectors[LD * K];
    OK(wide ? hier_eig_solve_csr64(N, form.nnz, starts, columns, entries, base, storage, K, values,
                                   vectors, LD)
            : hier_eig_solve_csr32(N, form.nnz, starts, columns, entries, base, storage, K, values,
                                   vectors, LD));
    check_values(K, values, exact);
    check_pairs(&a, NULL, K, values, vectors, LD);
}

/* Columns descend, each entry comes in two parts, and each row has an explicit zero. */
static csr untidy(int storage) {
    csr form = csr_with_room(N, 2 * (size_t)a.nnz + N);
    for (int32_t i = 0; i < N; i++) {
        for (int part = 1; part <= 3; part += 2) {
            for (int32_t at = a.starts[i + 1] - 1; at >= a.starts[i]; at--) {
                int32_t j = a.columns[at];
                if (storage == HIER_EIG_STORAGE_LOWER && j > i) continue;
                if (storage == HIER_EIG_STORAGE_UPPER && j < i) continue;
                push(&form, i, j, a.values[at] * part / 4);
            }
        }
        push(&form, i, storage == HIER_EIG_STORAGE_UPPER ? N - 1 : 0, 0);
    }
    return form;
}

static void layouts(void) {
    for (int storage = HIER_EIG_STORAGE_FULL; storage <= HIER_EIG_STORAGE_UPPER; storage++) {
        csr form = untidy(storage);
        for (int kind = 0; kind < 4; kind++) solves_as_the_grid(form, kind % 2, storage, kind / 2);
        release(form);
    }
}

static void asymmetry_at_rounding_level(void) {
    csr form = grid(WIDTH, HEIGHT);
    for (int32_t at = 0; at < form.nnz; at++) form.values[at] *= 1 + (at % 3 - 1) * 0x1p-52;
    solves_as_the_grid(form, 0, HIER_EIG_STORAGE_FULL, 0);
    release(form);
}

static void empty_rows(void) {
    /* Two rows without entries add the eigenvalue 0 twice. */
    csr form = csr_with_room(N + 2, (size_t)a.nnz);
    for (int32_t i = 0; i < N; i++) {
        for (int32_t at = a.starts[i]; at < a.starts[i + 1]; at++) {
            push(&form, i + 1, a.columns[at] + 1, a.values[at]);
        }
    }
    form.starts[N + 2] = form.nnz;
    double values[K], expected[K] = {0, 0};
    memcpy(expected + 2, exact, (K - 2) * sizeof(double));
    OK(hier_eig_solve_csr32(CSR(form), K, values, NULL, 0));
    check_values(K, values, expected);
    release(form);

    const int32_t starts[] = {0, 0, 0};
    OK(hier_eig_solve_csr32(2, 0, starts, NULL, NULL, 0, HIER_EIG_STORAGE_FULL, 2, values, NULL, 0));
    check_values(2, values, expected);
}

static void the_handle_only_reads_too(void) {
    static double vectors[N * K];
    double values[K], halves[K];
    OK(hier_eig_solve_csr32(CSR(a), K, values, vectors, N));
    const double *block = frozen(vectors, sizeof vectors);
    csr mass = csr_with_room(N, N);
    for (int32_t i = 0; i < N; i++) push(&mass, i, i, 2);
    for (int j = 0; j < K; j++) halves[j] = exact[j] / 2;

    hier_eig_solver *solver;
    OK(hier_eig_create(&solver));
    OK(hier_eig_set_matrix_csr64(solver, N, a.nnz, frozen_indices(a.starts, N + 1, 1, 1),
                                 frozen_indices(a.columns, a.nnz, 1, 1),
                                 frozen(a.values, 8 * (size_t)a.nnz), 1, HIER_EIG_STORAGE_FULL));
    OK(hier_eig_set_mass_csr64(solver, N, N, frozen_indices(mass.starts, N + 1, 0, 1),
                               frozen_indices(mass.columns, N, 0, 1), frozen(mass.values, 8 * N), 0,
                               HIER_EIG_STORAGE_UPPER));
    OK(hier_eig_set_deflation_vectors(solver, N, 2, block, N));
    OK(hier_eig_set_start_vectors(solver, N, K - 2, block + 2 * N, N));
    OK(hier_eig_solve(solver, K - 2));
    CHECK(check_result(solver, &a, &mass, halves + 2) == K - 2);
    OK(hier_eig_free(solver));
    release(mass);
}

int main(void) {
    a = grid(WIDTH, HEIGHT);
    exact = grid_spectrum(WIDTH, HEIGHT);
    layouts();
    asymmetry_at_rounding_level();
    empty_rows();
    the_handle_only_reads_too();
    release(a);
    free(exact);
    return 0;
}
