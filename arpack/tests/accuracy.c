/* What programs have come to rely on: right answers from a shift next to an eigenvalue, more accuracy
 * than a loose tolerance asks for, the start vector's part in a repeated eigenvalue, and few products. */
#include "support.h"

enum { ORDER = 100, MOST = 3 * ORDER, NEV = 6 };

/* `copies` free strings that do not touch. Their ends have half the diagonal of `a`. */
static void multiply_free(band a, int copies, const double *x, double *y) {
    for (int at = 0; at < copies * ORDER; at += ORDER) {
        multiply(a, ORDER, x + at, y + at);
        y[at] -= a.centre / 2 * x[at], y[at + ORDER - 1] -= a.centre / 2 * x[at + ORDER - 1];
    }
}

/* Adds the solution for `b` to `x`. A zero pivot becomes a rounding error, as in sparse solvers. */
static void add_free_solution(band a, int copies, double *b, double *x) {
    double pivots[ORDER] = {a.centre / 2};
    for (int i = 1; i < ORDER; i++) {
        pivots[i] = a.centre / (i + 1 < ORDER ? 1 : 2) - a.side * a.side / pivots[i - 1];
        if (pivots[i] == 0) pivots[i] = 1e-16;
    }
    for (; copies > 0; copies--, b += ORDER, x += ORDER) {
        for (int i = 1; i < ORDER; i++) b[i] -= a.side / pivots[i - 1] * b[i - 1];
        for (int i = ORDER - 1; i >= 0; i--) {
            b[i] = (b[i] - (i + 1 < ORDER ? a.side * b[i + 1] : 0)) / pivots[i], x[i] += b[i];
        }
    }
}

/* The stiffness is that of free strings plus `LIFT` times their mass: mode 4 needs it definite. */
static const double LIFT = 0x1p-10;

static double free_value(int j, double lift) {
    double k = 4 * pow(sin(PI * j / (2 * ORDER - 2)), 2);
    return k / (1 - k / 6) + lift;
}

static void shift_is_near(int mode, int copies, double distance, int refinements, double tol) {
    double lift = mode == 3 ? 0 : LIFT, b[MOST], r[MOST], d[NEV];
    client c = begin(mode, "G", "LM", copies * ORDER, NEV, lift + distance);
    band k = combine(STIFFNESS, lift, MASS), shifted = combine(STIFFNESS, -distance, MASS);
    band right = mode == 3 ? MASS : combine(k, mode == 5 ? c.sigma : 0, MASS);
    c.tol = tol, c.ncv = 2 * NEV + 1;
    for (call(&c); c.ido != 99; call(&c)) {
        double *x = c.workd + c.ipntr[0] - 1, *y = c.workd + c.ipntr[1] - 1;
        multiply_free(c.ido != 2 ? right : mode == 4 ? k : MASS, copies, x, c.ido == 2 ? y : b);
        if (c.ido == 2) continue;
        memset(y, 0, (size_t)c.n * sizeof *y);
        for (int step = 0; step <= refinements; step++) {
            multiply_free(shifted, copies, y, r);
            for (int i = 0; i < c.n; i++) r[i] = b[i] - r[i];
            add_free_solution(shifted, copies, r, y);
        }
    }
    printf("mode %d, %d copies, %g away, %d refinements, tol %g\n", mode, copies, distance, refinements, tol);
    CHECK(c.info == 0 && extract(&c, 1, "A", d, c.v, c.ldv) == 0);
    for (int j = 0; j < NEV; j++) {
        CHECK(fabs(d[j] - free_value(j / copies, lift)) < 1e-7 * free_value(1 + j / copies, 0));
        multiply_free(combine(k, -d[j], MASS), copies, c.v + j * c.ldv, r);
        double residual = 0, length = 0;
        for (int i = 0; i < c.n; i++) residual += r[i] * r[i], length += pow(c.v[i + j * c.ldv], 2);
        CHECK(sqrt(residual) < 1e-5 * free_value(1 + j / copies, 0) * sqrt(length));
    }
    end(&c);
}

/* CalculiX's arguments. A full basis brings these pairs to rounding level before ARPACK first tests. */
static void the_tolerance_is_loose(int mode) {
    enum { WANTED = 10 };
    client c = begin(mode, "G", "LM", 400, 2 * WANTED, 1e-5);
    c.nev = WANTED, c.ncv = 5 * WANTED, c.tol = 1e-2;
    iterate(&c);
    double d[WANTED];
    CHECK(c.info == 0 && extract(&c, 1, "A", d, c.v, c.ldv) == 0);
    for (int j = 0; j < WANTED; j++) CHECK(fabs(d[j] / exact(&c, j + 1) - 1) < 1e-9);
    check_vectors(&c, WANTED, d, c.v, c.ldv);
    CHECK(c.iparam[8] <= 1.35 * (c.ncv + 1) && c.iparam[9] <= 3 * c.ncv);
    end(&c);
}

/* Each value is triple, and `nev` takes one copy of the last. The start is the same on each string but
 * for a factor, so that copy must be too. */
static void the_start_chooses_the_copy(const char *which, int nev) {
    enum { SHORT = 20 };
    client c = begin(1, "I", which, 3 * SHORT, nev, 0);
    c.info = 1;
    for (int i = 0; i < c.n; i++) c.resid[i] = (1 + i / SHORT) * (2 + sin(i % SHORT * (i % SHORT)));
    for (call(&c); c.ido != 99; call(&c)) {
        for (int at = 0; at < c.n; at += SHORT) {
            multiply(STIFFNESS, SHORT, c.workd + c.ipntr[0] - 1 + at, c.workd + c.ipntr[1] - 1 + at);
        }
    }
    double *d = dirty(nev);
    CHECK(c.info == 0 && extract(&c, 1, "A", d, c.v, c.ldv) == 0);
    int last = *which == 'S' ? nev - 1 : 0, place = *which == 'S' ? 1 + nev / 3 : SHORT - nev / 3;
    CHECK(fabs(d[last] - exact(&(client){.bmat = "I", .n = SHORT}, place)) < 1e-12);
    const double *x = c.v + last * c.ldv;
    for (int i = 0; i < c.n; i++) CHECK(fabs(x[i] - (1 + i / SHORT) * x[i % SHORT]) < 1e-8);
    free(d), end(&c);
}

/* Walls of `penalty` leave a short string free. ARPACK's rounding level is far above its eigenvalues. */
static void rows_are_penalised(const char *which, int nev, int n, int free_rows, double penalty) {
    client c = begin(1, "I", which, n, nev, 0), inner = {.bmat = "I", .n = free_rows};
    double d[NEV], sign = *which == 'L' ? -1 : 1;
    for (call(&c); c.ido != 99; call(&c)) {
        double *x = c.workd + c.ipntr[0] - 1, *y = c.workd + c.ipntr[1] - 1;
        answer(&c);
        for (int i = 0; i < n; i++) y[i] = sign * (y[i] + (i < free_rows ? 0 : penalty * x[i]));
    }
    CHECK(c.info == 0 && extract(&c, 1, "A", d, c.v, c.ldv) == 0);
    for (int j = 0; j < (*which == 'B' ? nev / 2 : nev); j++) {
        CHECK(fabs(sign * d[sign < 0 ? nev - 1 - j : j] / exact(&inner, j + 1) - 1) < 1e-8);
    }
    end(&c);
}

int main(void) {
    for (int kind = 0; kind < 3 * 3 * 2 * 2 * 2; kind++) {
        for (int digits = 4; digits <= 16; digits++) {
            double distance = (kind % 2 ? 1 : -1) * pow(10, -digits);
            shift_is_near(3 + kind / 24, 1 + kind / 8 % 3, distance, kind / 4 % 2, kind / 2 % 2 * 1e-10);
        }
    }
    for (int mode = 3; mode <= 5; mode++) the_tolerance_is_loose(mode);
    for (int nev = 1; nev <= 7; nev += 3) the_start_chooses_the_copy("LA", nev), the_start_chooses_the_copy("SA", nev);
    for (int end = 0; end < 3; end++) {
        const char *which = (const char *[]){"SA", "LA", "BE"}[end];
        rows_are_penalised(which, NEV, 60, 50, 1e20), rows_are_penalised(which, NEV, 1000, 900, 1e14);
        for (int digits = 12; digits <= 30; digits++) rows_are_penalised(which, 2, 40, 39, pow(10, digits));
    }
    return 0;
}
