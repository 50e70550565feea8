/* The 5-point Laplacian on a square, as a routine, for the examples that store no matrix. */
#ifndef SQUARE_H
#define SQUARE_H

#include <math.h>
#include <stdio.h>

enum { SIDE = 40, N = SIDE * SIDE, K = 6 };

/* y = A x */
static inline void multiply(const double *x, double *y) {
    for (int i = 0; i < N; i++) {
        y[i] = 4 * x[i] - (i % SIDE > 0 ? x[i - 1] : 0) - (i % SIDE < SIDE - 1 ? x[i + 1] : 0) -
               (i >= SIDE ? x[i - SIDE] : 0) - (i < N - SIDE ? x[i + SIDE] : 0);
    }
}

/* Prints the K smallest eigenvalues beside their closed form, and counts those that differ. */
static inline int compare(const double *values) {
    const int waves[K][2] = {{1, 1}, {1, 2}, {2, 1}, {2, 2}, {1, 3}, {3, 1}};
    const double angle = acos(-1) / (2 * SIDE + 2);
    int wrong = 0;
    for (int j = 0; j < K; j++) {
        double exact = 4 * pow(sin(waves[j][0] * angle), 2) + 4 * pow(sin(waves[j][1] * angle), 2);
        printf("%2d  %.12e  closed form %.12e\n", j + 1, values[j], exact);
        wrong += !(fabs(values[j] / exact - 1) < 1e-8);
    }
    return wrong;
}

#endif
