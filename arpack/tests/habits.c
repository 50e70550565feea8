/* What clients do that ARPACK's documents do not promise, and what only the replacement allows. */
#define _DEFAULT_SOURCE
#include <pthread.h>
#include <sys/resource.h>

#include "support.h"

enum { NEV = 4, THREADS = 6 };

static void check_smallest(client *c) {
    double d[NEV];
    CHECK(c->info == 0 && extract(c, 1, "A", d, c->v, c->ldv) == 0);
    for (int j = 0; j < NEV; j++) CHECK(fabs(d[j] / exact(c, j + 1) - 1) < 1e-8);
    check_vectors(c, NEV, d, c->v, c->ldv);
}

static client smallest(int mode, int n) {
    return begin(mode, mode == 1 ? "I" : "G", mode == 1 ? "SA" : "LM", n, NEV, 0);
}

static void move(double **array, int count) {
    double *moved = memcpy(dirty(count), *array, (size_t)count * sizeof **array);
    free(*array);
    *array = moved;
}

/* Also: user shifts are accepted, the entry at ipntr(6) may be overwritten, another solve may come
 * before the extraction, and that may be repeated or be for fewer pairs. */
static void arrays_move(int mode) {
    client c = smallest(mode, 300), other = smallest(3, 50);
    c.iparam[0] = 0;
    for (call(&c); c.ido != 99; call(&c)) {
        answer(&c);
        c.workl[c.ipntr[5] - 1] = NAN;
        move(&c.workl, c.lworkl), move(&c.workd, 3 * c.n), move(&c.v, c.ldv * c.ncv);
    }
    CHECK(c.ipntr[0] >= 1 && c.ipntr[1] >= 1 && c.ipntr[0] <= 2 * c.n + 1 && c.ipntr[1] <= 2 * c.n + 1);
    iterate(&other);
    check_smallest(&c), check_smallest(&c), check_smallest(&other);
    double d[NEV] = {0};
    c.nev = 2;
    CHECK(extract(&c, 1, "A", d, c.v, c.ldv) == 0 && fabs(d[1] / exact(&c, 2) - 1) < 1e-8 && d[2] == 0);
    end(&c), end(&other);
}

static void solves_nest(void) {
    client outer = smallest(1, 200);
    for (call(&outer); outer.ido != 99; call(&outer)) {
        client inner = smallest(3, 30), abandoned = smallest(1, 30);
        iterate(&inner), call(&abandoned);
        check_smallest(&inner), end(&inner), end(&abandoned);
        answer(&outer);
    }
    check_smallest(&outer), end(&outer);
}

static void *solve_one(void *argument) {
    iterate(argument);
    return NULL;
}

/* Each solve is begun here and finished on its own thread. */
static void threads_give_the_same_bits(void) {
    client clients[THREADS];
    pthread_t threads[THREADS];
    for (int t = 0; t < THREADS; t++) {
        clients[t] = smallest(t % 2 ? 3 : 1, 2000);
        call(&clients[t]), answer(&clients[t]);
    }
    for (int t = 0; t < THREADS; t++) CHECK(pthread_create(&threads[t], NULL, solve_one, &clients[t]) == 0);
    for (int t = 0; t < THREADS; t++) {
        CHECK(pthread_join(threads[t], NULL) == 0);
        check_smallest(&clients[t]);
        CHECK(memcmp(clients[t].v, clients[t % 2].v, 2000 * sizeof(double)) == 0);
    }
    for (int t = 0; t < THREADS; t++) end(&clients[t]);
}

/* Leaves a solve that holds megabytes. Its small workl stays allocated, so no address recurs. */
static void *abandon(void *kept) {
    client c = smallest(3, 9000);
    for (int step = 0; step < 40; step++) call(&c), answer(&c);
    *(double **)kept = c.workl, c.workl = NULL;
    end(&c);
    return NULL;
}

static long peak_megabytes(void) {
    struct rusage usage;
    CHECK(getrusage(RUSAGE_SELF, &usage) == 0);
    return usage.ru_maxrss / 1024;
}

static void abandoned_loops_do_not_pile_up(void) {
    enum { LOOPS = 200 };
    double *kept[LOOPS];
    long before = peak_megabytes();
    for (int loop = 0; loop < LOOPS; loop += 2) {
        pthread_t thread;
        abandon(&kept[loop]);
        CHECK(pthread_create(&thread, NULL, abandon, &kept[loop + 1]) == 0 && pthread_join(thread, NULL) == 0);
    }
    printf("abandoned loops took %ld MB\n", peak_megabytes() - before);
    CHECK(peak_megabytes() - before < 150);
    for (int loop = 0; loop < LOOPS; loop++) free(kept[loop]);
}

static void faults_end_the_loop(void) {
    client c = smallest(1, 100);
    call(&c), answer(&c);
    c.workd[c.ipntr[1] + 6] = NAN;
    call(&c);
    CHECK(c.ido == 99 && c.info == -9999 && c.iparam[4] == 0);
    c.ido = 1, c.info = 0;
    call(&c);
    CHECK(c.ido == 99 && c.info == -9999);
    c.ido = 0, c.info = 0;
    iterate(&c), check_smallest(&c), end(&c);
}

/* Every `spacing`th node has a unit mass and the others have none, which leaves a coarser string. */
static void mass_is_singular(int masses, int spacing, int ncv) {
    int n = (masses + 1) * spacing - 1;
    client c = smallest(3, n);
    c.ncv = ncv;
    for (call(&c); c.ido != 99; call(&c)) {
        double *x = c.workd + c.ipntr[0] - 1, *y = c.workd + c.ipntr[1] - 1;
        for (int i = 0; i < n; i++) y[i] = (i + 1) % spacing ? 0 : x[i];
        if (c.ido != 2) solve(STIFFNESS, n, y);
    }
    double d[NEV], *r = dirty(n);
    CHECK(c.info == 0 && extract(&c, 1, "A", d, c.v, c.ldv) == 0);
    for (int j = 0; j < NEV; j++) {
        const double *x = c.v + j * c.ldv;
        CHECK(fabs(d[j] * spacing / (4 * pow(sin(PI * (j + 1) / (2 * masses + 2)), 2)) - 1) < 1e-9);
        multiply(STIFFNESS, n, x, r);
        for (int i = 0; i < n; i++) CHECK(fabs(r[i] - ((i + 1) % spacing ? 0 : d[j] * x[i])) < 1e-9);
    }
    free(r), end(&c);
}

/* K is the identity, and M a projection. Lanczos breaks down at each step, and its fresh random
 * vectors are not in the range of OP. */
static void mass_is_a_projection(int n) {
    client c = smallest(3, n);
    for (call(&c); c.ido != 99; call(&c)) {
        for (int i = 0; i < n; i++) c.workd[c.ipntr[1] - 1 + i] = i % 2 ? 0 : c.workd[c.ipntr[0] - 1 + i];
    }
    double d[NEV];
    CHECK(c.info == 0 && extract(&c, 1, "A", d, c.v, c.ldv) == 0);
    for (int j = 0; j < NEV; j++) {
        CHECK(fabs(d[j] - 1) < 1e-13);
        for (int i = 1; i < n; i += 2) CHECK(fabs(c.v[i + j * c.ldv]) < 1e-13);
    }
    end(&c);
}

/* Each product with the matrix of ones has equal entries, so even its rounding is in the basis. */
static void the_rank_is_one(int n) {
    client c = begin(1, "I", "LM", n, 1, 0);
    c.info = 1, c.tol = 0;
    for (int i = 0; i < n; i++) c.resid[i] = 1.5 + sin(i * i);
    for (call(&c); c.ido != 99; call(&c)) {
        double sum = 0;
        for (int i = 0; i < n; i++) sum += c.workd[c.ipntr[0] - 1 + i];
        for (int i = 0; i < n; i++) c.workd[c.ipntr[1] - 1 + i] = sum;
    }
    double d;
    CHECK(c.info == 0 && extract(&c, 1, "A", &d, c.v, c.ldv) == 0 && fabs(d / n - 1) < 1e-13);
    end(&c);
}

/* OP is a diagonal matrix between two reflections, so rounding spreads the copies of a value. They
 * are 0 `zeros` times, 1 and 2 each `copies` times and `spread` apart, and the rest in between. */
static void values_are_repeated(const char *which, int n, int nev, int zeros, int copies, double spread) {
    client c = begin(1, "I", which, n, nev, 0);
    double *values = dirty(n), *u = dirty(n), *d = dirty(nev), square = 0;
    for (int i = 0; i < n; i++) {
        int top = i - (n - 2 * copies);
        values[i] = i < zeros ? 0 : top < 0 ? 0.1 + 0.8 * i / n : 1 + top / copies + spread * top;
        u[i] = 0.3 + sin(i), square += u[i] * u[i];
    }
    c.tol = 0;
    for (call(&c); c.ido != 99; call(&c)) {
        double *x = c.workd + c.ipntr[0] - 1, *y = c.workd + c.ipntr[1] - 1, before = 0, after = 0;
        for (int i = 0; i < n; i++) before += 2 * u[i] * x[i] / square;
        for (int i = 0; i < n; i++) y[i] = values[i] * (x[i] - before * u[i]), after += 2 * u[i] * y[i] / square;
        for (int i = 0; i < n; i++) y[i] -= after * u[i];
    }
    CHECK(c.info == 0 && c.iparam[8] < 20 * n && extract(&c, 1, "A", d, c.v, c.ldv) == 0);
    int low = *which == 'B' ? nev / 2 : 0;
    for (int j = 0; j < nev; j++) CHECK(fabs(d[j] - values[j < low ? j : n - nev + j]) < 1e-13);
    free(values), free(u), free(d), end(&c);
}

/* The end nodes are fixed by zeroing the result alone, so OP is symmetric only on its range. */
static void constraints_are_imposed_on_the_result(void) {
    client c = smallest(1, 102), inner = {.bmat = "I", .n = 100};
    for (call(&c); c.ido != 99; call(&c)) {
        answer(&c);
        c.workd[c.ipntr[1] - 1] = c.workd[c.ipntr[1] + 100] = 0;
    }
    double d[NEV];
    CHECK(c.info == 0 && extract(&c, 1, "A", d, c.v, c.ldv) == 0);
    for (int j = 0; j < NEV; j++) CHECK(fabs(d[j] / exact(&inner, j + 1) - 1) < 1e-8);
    end(&c);
}

/* Products that are off by 1e-10, as from an inner iteration, cannot meet tol = 0 in truth. */
static void products_are_inexact(int mode, int n) {
    client c = smallest(mode, n);
    unsigned state = 1;
    c.tol = 0;
    for (call(&c); c.ido != 99; call(&c)) {
        answer(&c);
        double *y = c.workd + c.ipntr[1] - 1, size = 0;
        for (int i = 0; i < c.n && c.ido != 2; i++) size = fmax(size, fabs(y[i]));
        for (int i = 0; i < c.n; i++) y[i] += 1e-10 * size * ((state = state * 69069 + 1) / 4294967296.0 - 0.5);
    }
    double d[NEV];
    CHECK(c.info == 0 && extract(&c, 1, "A", d, c.v, c.ldv) == 0);
    for (int j = 0; j < NEV; j++) CHECK(fabs(d[j] - exact(&c, j + 1)) < 1e-9);
    end(&c);
}

/* The shift is within 1e-14 of an eigenvalue, as when a singular matrix is shifted by a hair. */
static void the_shift_is_almost_an_eigenvalue(void) {
    client c = smallest(3, 400);
    c.sigma = exact(&c, 1) - 1e-14, c.tol = 0;
    iterate(&c), check_smallest(&c), end(&c);
}

static int products_with(const char *name, const char *value, int info) {
    client c = smallest(1, 1000);
    CHECK(setenv(name, value, 1) == 0);
    iterate(&c);
    CHECK(unsetenv(name) == 0 && c.info == info);
    if (info == 0) check_smallest(&c);
    end(&c);
    return c.iparam[8];
}

static void the_environment_is_read(void) {
    /* Thirty steps of Lanczos, and then the matrix is read back. */
    CHECK(products_with("HIER_EIG_THREADS", "2", 0) < 130 && products_with("HIER_EIG_SEED", "7", 0) < 130);
    CHECK(products_with("HIER_EIG_PROBE_PRODUCTS", "0", 0) > 500);
    products_with("HIER_EIG_THREADS", "many", -9999), products_with("HIER_EIG_MEMORY_MB", "-1", -9999);
}

int main(void) {
    abandoned_loops_do_not_pile_up();
    arrays_move(1), arrays_move(3);
    solves_nest();
    threads_give_the_same_bits();
    faults_end_the_loop();
    the_environment_is_read();
    mass_is_singular(200, 3, 20), mass_is_singular(24, 5, 12), mass_is_singular(10, 20, 9);
    mass_is_a_projection(40), mass_is_a_projection(2000);
    for (int n = 3; n < 300; n++) the_rank_is_one(n);
    values_are_repeated("LA", 250, 19, 0, 80, 0), values_are_repeated("BE", 250, 23, 80, 40, 0);
    for (int n = 12; n < 30; n++) values_are_repeated("BE", n, n - 1, 3, 4, 0), values_are_repeated("LA", n, n - 2, 0, 6, 1e-9);
    constraints_are_imposed_on_the_result();
    products_are_inexact(1, 100), products_are_inexact(3, 1000);
    the_shift_is_almost_an_eigenvalue();
    return 0;
}
