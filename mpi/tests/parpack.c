/* pdsaupd_c and pdseupd_c in several modes, on uneven and empty ranks, and with faults. */
#include "ranks.h"

void pdsaupd_c(MPI_Fint, int *, const char *, int, const char *, int, double, double *, int,
               double *, int, int *, int *, double *, double *, int, int *);
void pdseupd_c(MPI_Fint, int, const char *, const int *, double *, double *, int, double,
               const char *, int, const char *, int, double, double *, int, double *, int, int *,
               int *, double *, double *, int, int *);

enum { SIDE = 16, NEV = 6, NCV = 20, LWORKL = NCV * (NCV + 8) };

typedef struct {
    const char *which;
    int mode, empty, nev, info;
    /* The entries of resid, and the request that gets a NaN on the last rank, if not 0. */
    double start;
    int spoiled;
} run;

/* This rank's rows of the solution of A y = x, by enough conjugate gradient steps on the whole. */
static void solve(const csr *a, const split *s, const double *x, double *y) {
    double *r = whole(s, 1, x), p[SIDE * SIDE] = {0}, q[SIDE * SIDE], u[SIDE * SIDE] = {0};
    double before = INFINITY, first = 0;
    for (;;) {
        double square = 0, curvature = 0;
        for (int i = 0; i < a->n; i++) square += r[i] * r[i];
        first = fmax(first, square);
        if (square <= 1e-31 * first) break;
        for (int i = 0; i < a->n; i++) p[i] = r[i] + square / before * p[i];
        for (int i = 0; i < a->n; i++) curvature += p[i] * (q[i] = row_times(a, i, p));
        for (int i = 0; i < a->n; i++)
            u[i] += square / curvature * p[i], r[i] -= square / curvature * q[i];
        before = square;
    }
    memcpy(y, u + s->first, (size_t)s->rows * sizeof *y);
    free(r);
}

/* Returns info, and judges the pairs if it is 0. Mode 3 has a mass matrix and the shift 0. */
static int drive(run r) {
    csr a = grid(SIDE, SIDE), weights = mass_of(&a), *mass = r.mode == 3 ? &weights : NULL;
    split s = uneven(a.n, r.empty);
    MPI_Fint comm = MPI_Comm_c2f(MPI_COMM_WORLD);
    const char *bmat = mass ? "G" : "I";
    int n = s.rows, ido = 0, info = r.info, requests = 0, select[NCV], ipntr[11];
    int iparam[11] = {[0] = 1, [2] = 1000, [6] = r.mode};
    static double resid[SIDE * SIDE], v[SIDE * SIDE * NCV], z[SIDE * SIDE * NEV],
        workd[3 * SIDE * SIDE];
    double workl[LWORKL], d[NEV], *exact = grid_spectrum(SIDE, SIDE);
    for (int i = 0; i < n; i++) resid[i] = r.start;
    for (;;) {
        pdsaupd_c(comm, &ido, bmat, n, r.which, r.nev, 1e-11, resid, NCV, v, n, iparam, ipntr,
                  workd, workl, LWORKL, &info);
        CHECK(same_everywhere(ido) && same_everywhere(info));
        if (ido == 99) break;
        double *x = workd + ipntr[0] - 1, *y = workd + ipntr[1] - 1;
        if (ido == 1 && mass) {
            solve(&a, &s, workd + ipntr[2] - 1, y);
        } else {
            multiply(mass ? mass : &a, &s, 1, x, y);
            if (ido == -1 && mass) solve(&a, &s, y, y);
        }
        if (++requests == r.spoiled && rank == ranks - 1) y[0] = NAN;
    }
    if (info == 0) {
        CHECK(iparam[4] == NEV);
        pdseupd_c(comm, 1, "A", select, d, z, n, 0, bmat, n, r.which, NEV, 1e-11, resid, NCV, v, n,
                  iparam, ipntr, workd, workl, LWORKL, &info);
        CHECK(info == 0);
        if (mass) weigh(NEV, exact);
        check_distributed_pairs(&a, mass, &s, NEV, d, z,
                                exact + (strcmp(r.which, "LA") ? 0 : a.n - NEV));
    }
    release(a), release(weights), free(exact);
    return info;
}

int main(void) {
    join(MPI_THREAD_SINGLE);
    int last = rank == ranks - 1;
    CHECK(drive((run){"SA", 1, -1, NEV, 0, 0, 0}) == 0);
    CHECK(drive((run){"SM", 1, 0, NEV, 1, last, 0}) == 0);
    CHECK(drive((run){"LA", 1, 1, NEV, last, 1, 0}) == 0);
    CHECK(drive((run){"LM", 3, 1, NEV, 0, 0, 0}) == 0);

    CHECK(drive((run){last ? "XX" : "SA", 1, -1, NEV, 0, 0, 0}) == -5);
    CHECK(drive((run){"SA", 1, -1, last ? 0 : NEV, 0, 0, 0}) == -2);
    CHECK(drive((run){"SA", 1, -1, NEV, 1, 0, 0}) == -9);
    CHECK(drive((run){"SA", 1, -1, NEV, 1, last ? NAN : 1, 0}) == -9);
    for (int spoiled = 1; spoiled < 40; spoiled += 13) {
        CHECK(drive((run){"SA", 1, 0, NEV, 0, 0, spoiled}) == -9999);
        CHECK(drive((run){"LM", 3, -1, NEV, 0, 0, spoiled}) == -9999);
    }
    if (ranks > 1) CHECK(drive((run){"SA", 1, -1, NEV - last, 0, 0, 0}) == -9999);
    return MPI_Finalize();
}
