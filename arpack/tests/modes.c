/* What holds for ARPACK and for its replacement alike: every mode and `which`, the order of the
 * results, and the info codes. */
#include <arpack/debug_c.h>
#include <arpack/stat_c.h>

#include "support.h"

enum { N = 120, NEV = 5 };

static double theta(const client *c, double lambda) {
    double top = c->mode == 3 ? 1 : c->mode == 4 ? lambda : lambda + c->sigma;
    return c->mode <= 2 ? lambda : top / (lambda - c->sigma);
}

/* The eigenvalues that the client asks for, ascending. */
static void expected(const client *c, double *values) {
    int count = 0;
    for (int j = 1; j <= N; j++) {
        int above = 0, larger = 0;
        for (int l = 1; l <= N; l++) {
            above += theta(c, exact(c, l)) > theta(c, exact(c, j));
            larger += fabs(theta(c, exact(c, l))) > fabs(theta(c, exact(c, j)));
        }
        int ahead = c->which[1] == 'M' ? larger : above;
        int wanted = *c->which == 'L'   ? ahead < NEV
                     : *c->which == 'S' ? ahead >= N - NEV
                                        : ahead < (NEV + 1) / 2 || ahead >= N - NEV / 2;
        if (wanted) values[count++] = exact(c, j);
    }
    CHECK(count == NEV);
}

static void one_solve(int mode, const char *bmat, const char *which, double sigma, int rvec) {
    printf("mode %d, %s, %s, sigma %g, rvec %d\n", mode, bmat, which, sigma, rvec);
    client c = begin(mode, bmat, which, N, NEV, sigma);
    double d[NEV], values[NEV], *z = dirty(N * NEV);
    iterate(&c);
    CHECK(c.info == 0 && c.iparam[4] == NEV && c.iparam[2] >= 1 && c.iparam[8] >= NEV);
    CHECK(c.ipntr[5] == 2 * c.ncv + 1 && c.ipntr[6] == 3 * c.ncv + 1);
    CHECK(extract(&c, rvec, "A", d, z, N) == 0);
    expected(&c, values);
    int descending = !rvec && mode <= 2 && *which == 'S';
    for (int j = 0; j < NEV; j++) CHECK(fabs(d[j] / values[descending ? NEV - 1 - j : j] - 1) < 1e-8);
    if (rvec) check_vectors(&c, NEV, d, z, N), check_vectors(&c, NEV, d, c.v, c.ldv);
    CHECK(rvec || isnan(z[0]));
    free(z), end(&c);
}

#define GIVES(code, change)                             \
    do {                                                \
        client c = begin(1, "I", "SA", N, NEV, 0);      \
        change;                                         \
        iterate(&c);                                    \
        CHECK(c.info == (code));                        \
        end(&c);                                        \
    } while (0)

#define EXTRACTION_GIVES(code, howmny, change)          \
    do {                                                \
        client c = solved;                              \
        change;                                         \
        CHECK(extract(&c, 1, howmny, d, c.v, c.ldv) == (code)); \
    } while (0)

static void info_codes(void) {
    GIVES(-1, c.n = 0);
    GIVES(-2, c.nev = 0);
    GIVES(-3, c.ncv = NEV);
    GIVES(-3, c.n = c.ncv - 1);
    GIVES(-4, c.iparam[2] = 0);
    GIVES(-5, c.which = "sa");
    GIVES(-6, c.bmat = "X");
    GIVES(-7, c.lworkl--);
    GIVES(-9, (c.info = 1, memset(c.resid, 0, N * sizeof(double))));
    GIVES(-10, c.iparam[6] = 6);
    GIVES(-11, c.bmat = "G");
    GIVES(-12, c.iparam[0] = 2);
    GIVES(-13, (c.which = "BE", c.nev = 1));
    GIVES(-7, (c.lworkl--, c.n = 0, c.which = "XX"));

    client limited = begin(1, "I", "SA", N, NEV, 0), solved = begin(1, "I", "LA", N, NEV, 0);
    double d[NEV];
    limited.iparam[2] = 1;
    iterate(&limited);
    CHECK(limited.info == 1 && limited.iparam[2] == 2 && limited.iparam[4] < NEV);
    CHECK(extract(&limited, 1, "A", d, limited.v, limited.ldv) == 0);

    iterate(&solved);
    EXTRACTION_GIVES(-2, "A", c.nev = 0);
    EXTRACTION_GIVES(-5, "A", c.which = "XX");
    EXTRACTION_GIVES(-7, "A", c.lworkl--);
    EXTRACTION_GIVES(-10, "A", c.iparam[6] = 0);
    EXTRACTION_GIVES(-14, "A", c.iparam[4] = -1);
    EXTRACTION_GIVES(-15, "X", (void)0);
    EXTRACTION_GIVES(-16, "S", (void)0);
    EXTRACTION_GIVES(0, "X", c.iparam[4] = 0);
    EXTRACTION_GIVES(0, "A", (void)0);
    check_vectors(&solved, NEV, d, solved.v, solved.ldv);

    int counts[5];
    float t[26];
    stat_c(counts, counts + 1, counts + 2, counts + 3, counts + 4, t, t + 1, t + 2, t + 3, t + 4,
           t + 5, t + 6, t + 7, t + 8, t + 9, t + 10, t + 11, t + 12, t + 13, t + 14, t + 15, t + 16,
           t + 17, t + 18, t + 19, t + 20, t + 21, t + 22, t + 23, t + 24, t + 25);
    CHECK(counts[0] == solved.iparam[8]);
    end(&limited), end(&solved);
}

int main(void) {
    static const char *const which[] = {"LA", "SA", "LM", "SM", "BE"};
    sstats_c();
    debug_c(6, -3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0);
    for (int rvec = 0; rvec < 2; rvec++) {
        for (int w = 0; w < 5; w++) {
            one_solve(1, "I", which[w], 0, rvec);
            one_solve(2, "G", which[w], 0, rvec);
            one_solve(3, "I", which[w], 0.31, rvec);
            for (int mode = 3; mode <= 5; mode++) one_solve(mode, "G", which[w], 0.31, rvec);
        }
        for (int mode = 3; mode <= 5; mode++) one_solve(mode, "G", "LM", mode == 3 ? 0 : 1e-4, rvec);
    }
    info_codes();
    return 0;
}
