/* A client of ARPACK's C interface, on linear finite elements for a string. */
#ifndef SUPPORT_H
#define SUPPORT_H

#include <arpack/arpack.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PI 3.14159265358979323846

#define CHECK(condition)                                                            \
    do {                                                                            \
        if (!(condition)) {                                                         \
            fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition); \
            exit(1);                                                                \
        }                                                                           \
    } while (0)

/* A tridiagonal matrix with constant diagonals. */
typedef struct {
    double centre, side;
} band;

static const band STIFFNESS = {2, -1}, MASS = {4.0 / 6, 1.0 / 6}, IDENTITY = {1, 0};

typedef struct {
    const char *bmat, *which;
    int mode, n, nev, ncv, ldv, lworkl, ido, info, iparam[11], ipntr[11];
    double sigma, tol, *resid, *v, *workd, *workl;
} client;

/* Work arrays are handed over full of NaN, which no routine may read. */
static inline double *dirty(int count) {
    double *memory = malloc((size_t)count * sizeof *memory);
    CHECK(memory);
    for (int i = 0; i < count; i++) memory[i] = NAN;
    return memory;
}

static inline client begin(int mode, const char *bmat, const char *which, int n, int nev, double sigma) {
    client c = {.bmat = bmat, .which = which, .mode = mode, .n = n, .nev = nev, .sigma = sigma};
    c.ncv = 2 * nev + 20 < n ? 2 * nev + 20 : n;
    /* The smallest eigenvalues of an inverse are so close that ARPACK needs a full basis for them. */
    if (mode >= 3 && !strcmp(which, "SM")) c.ncv = n;
    c.ldv = n + 3, c.lworkl = c.ncv * (c.ncv + 8), c.tol = 1e-11;
    c.iparam[0] = 1, c.iparam[2] = 3000, c.iparam[6] = mode;
    c.resid = dirty(n), c.v = dirty(c.ldv * c.ncv), c.workd = dirty(3 * n), c.workl = dirty(c.lworkl);
    return c;
}

static inline void end(client *c) { free(c->resid), free(c->v), free(c->workd), free(c->workl); }

static inline band mass_of(const client *c) { return *c->bmat == 'G' ? MASS : IDENTITY; }

static inline band combine(band a, double factor, band b) {
    return (band){a.centre + factor * b.centre, a.side + factor * b.side};
}

static inline void multiply(band a, int n, const double *x, double *y) {
    for (int i = 0; i < n; i++) {
        y[i] = a.centre * x[i] + a.side * ((i > 0 ? x[i - 1] : 0) + (i + 1 < n ? x[i + 1] : 0));
    }
}

static inline void solve(band a, int n, double *x) {
    double *pivots = dirty(n);
    pivots[0] = a.centre;
    for (int i = 1; i < n; i++) {
        pivots[i] = a.centre - a.side * a.side / pivots[i - 1];
        x[i] -= a.side / pivots[i - 1] * x[i - 1];
    }
    for (int i = n - 1; i >= 0; i--) x[i] = (x[i] - (i + 1 < n ? a.side * x[i + 1] : 0)) / pivots[i];
    free(pivots);
}

/* Eigenvalue j of the client's pencil, counting from 1. */
static inline double exact(const client *c, int j) {
    double k = 4 * pow(sin(PI * j / (2 * c->n + 2)), 2);
    return *c->bmat == 'G' ? k / (1 - k / 6) : k;
}

static inline void call(client *c) {
    dsaupd_c(&c->ido, c->bmat, c->n, c->which, c->nev, c->tol, c->resid, c->ncv, c->v, c->ldv,
             c->iparam, c->ipntr, c->workd, c->workl, c->lworkl, &c->info);
}

/* Answers a request as the mode demands, and spoils the slots that a client may. */
static inline void answer(client *c) {
    int n = c->n;
    double *x = c->workd + c->ipntr[0] - 1, *y = c->workd + c->ipntr[1] - 1;
    band m = mass_of(c), b = c->mode == 4 ? STIFFNESS : m;
    CHECK(c->info == 0 && (c->ido == -1 || c->ido == 1 || (c->ido == 2 && *c->bmat == 'G')));
    if (c->ido == 2) {
        multiply(b, n, x, y);
    } else if (c->mode <= 2) {
        multiply(STIFFNESS, n, x, y);
        if (c->mode == 2) memcpy(x, y, (size_t)n * sizeof *x), solve(m, n, y);
    } else {
        double *bx = c->ido == 1 ? c->workd + c->ipntr[2] - 1 : dirty(n);
        if (c->ido == -1) multiply(b, n, x, bx);
        multiply(STIFFNESS, n, x, y);
        for (int i = 0; i < n; i++) y[i] = c->mode == 5 ? y[i] + c->sigma * bx[i] : bx[i], bx[i] = NAN;
        solve(combine(STIFFNESS, -c->sigma, m), n, y);
        if (c->ido == -1) free(bx);
    }
}

static inline void iterate(client *c) {
    for (call(c); c->ido != 99; call(c)) answer(c);
}

static inline int extract(client *c, int rvec, const char *howmny, double *d, double *z, int ldz) {
    int info = 0, *select = calloc((size_t)c->ncv + 1, sizeof *select);
    dseupd_c(rvec, howmny, select, d, z, ldz, c->sigma, c->bmat, c->n, c->which, c->nev, c->tol,
             c->resid, c->ncv, c->v, c->ldv, c->iparam, c->ipntr, c->workd, c->workl, c->lworkl, &info);
    free(select);
    return info;
}

/* Residuals, and orthonormality in B. */
static inline void check_vectors(const client *c, int count, const double *d, const double *z, int ldz) {
    double *r = dirty(c->n), *bz = dirty(c->n);
    for (int j = 0; j < count; j++) {
        const double *x = z + j * ldz;
        double residual = 0, length = 0;
        multiply(combine(STIFFNESS, -d[j], mass_of(c)), c->n, x, r);
        multiply(c->mode == 4 ? STIFFNESS : mass_of(c), c->n, x, bz);
        for (int i = 0; i < c->n; i++) residual += r[i] * r[i], length += x[i] * x[i];
        CHECK(sqrt(residual) <= 1e-8 * sqrt(length));
        for (int l = 0; l <= j; l++) {
            double product = 0;
            for (int i = 0; i < c->n; i++) product += z[i + l * ldz] * bz[i];
            CHECK(fabs(product - (l == j)) <= 1e-10);
        }
    }
    free(r), free(bz);
}

#endif
