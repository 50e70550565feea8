/* The benchmark's peer: ARPACK on a CHOLMOD factor, or on products alone, over OpenBLAS.
 *
 *   arpack A.mtx -k K [--mass M.mtx] [--shift S | --products] [--threads N] [--vectors OUT.npy]
 *
 * Prints one JSON object. `seconds` covers ordering, factorisation, iteration and the extraction
 * of vectors, and leaves out reading and writing files.
 */
#define _GNU_SOURCE
#include <arpack/arpack.h>
#include <dlfcn.h>
#include <getopt.h>
#include <omp.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <suitesparse/cholmod.h>

void openblas_set_num_threads(int threads);
int openblas_get_num_threads(void);
char *openblas_get_config(void);

static const double TOLERANCE = 1e-8;
/* The harness's time limit ends a slow run, not a count of restarts. */
static const int MAX_RESTARTS = 1000000;

typedef struct {
    const char *matrix, *mass, *vectors;
    int k, threads;
    double shift;
    bool products;
} Options;

typedef struct {
    cholmod_common common;
    cholmod_sparse *a, *m;
    cholmod_factor *factor;
    /* cholmod_solve2 keeps these between calls, so a solve allocates nothing. */
    cholmod_dense *solution, *work_y, *work_e;
    int n;
} Problem;

typedef struct {
    double *values, *vectors;
    int converged, restarts, applications;
} Pairs;

static void require(bool holds, const char *message) {
    if (!holds) {
        fprintf(stderr, "arpack peer: %s\n", message);
        exit(2);
    }
}

static void *allocate(size_t count, size_t size) {
    void *memory = calloc(count, size);
    require(memory != NULL, "out of memory");
    return memory;
}

static Options parse_options(int argc, char **argv) {
    static const struct option flags[] = {
        {"mass", required_argument, NULL, 'm'},    {"shift", required_argument, NULL, 's'},
        {"threads", required_argument, NULL, 't'}, {"vectors", required_argument, NULL, 'v'},
        {"products", no_argument, NULL, 'p'},      {NULL, 0, NULL, 0},
    };
    Options options = {0};
    for (int flag; (flag = getopt_long(argc, argv, "k:", flags, NULL)) != -1;) {
        switch (flag) {
        case 'k': options.k = atoi(optarg); break;
        case 'm': options.mass = optarg; break;
        case 's': options.shift = atof(optarg); break;
        case 't': options.threads = atoi(optarg); break;
        case 'v': options.vectors = optarg; break;
        case 'p': options.products = true; break;
        default: exit(2);
        }
    }
    require(optind == argc - 1 && options.k > 0, "give one matrix file and -k K");
    require(!(options.products && options.mass), "--products cannot solve a pencil");
    options.matrix = argv[optind];
    return options;
}

static void configure_threads(int threads) {
    /* A reference BLAS, picked up through the system's alternatives, would flatter us. */
    Dl_info gemv;
    require(dladdr(dlsym(RTLD_DEFAULT, "dgemv_"), &gemv) && strstr(gemv.dli_fname, "openblas"),
            "the BLAS in use is not OpenBLAS");
    if (threads > 0) openblas_set_num_threads(threads);
    /* CHOLMOD's copy loops start four OpenMP threads, which spin against those of OpenBLAS. */
    omp_set_max_active_levels(0);
}

static cholmod_sparse *read_matrix(const char *path, cholmod_common *common) {
    FILE *file = fopen(path, "r");
    require(file != NULL, "cannot open a matrix file");
    cholmod_sparse *matrix = cholmod_read_sparse(file, common);
    fclose(file);
    require(matrix != NULL && matrix->stype != 0, "not a symmetric Matrix Market file");
    return matrix;
}

static cholmod_dense column(int n, double *x) {
    return (cholmod_dense){.nrow = n, .ncol = 1, .nzmax = n, .d = n, .x = x,
                           .xtype = CHOLMOD_REAL, .dtype = CHOLMOD_DOUBLE};
}

static void multiply(Problem *p, cholmod_sparse *matrix, double *x, double *y) {
    double one[2] = {1, 0}, zero[2] = {0, 0};
    cholmod_dense in = column(p->n, x), out = column(p->n, y);
    cholmod_sdmult(matrix, 0, one, zero, &in, &out, &p->common);
}

static void solve(Problem *p, double *b, double *x) {
    cholmod_dense rhs = column(p->n, b);
    require(cholmod_solve2(CHOLMOD_A, p->factor, &rhs, NULL, &p->solution, NULL, &p->work_y,
                           &p->work_e, &p->common), "a solve failed");
    memcpy(x, p->solution->x, p->n * sizeof *x);
}

/* CHOLMOD's defaults try AMD, then METIS if the fill is high, and choose the supernodal form. */
static void factorise(Problem *p, double shift) {
    double one[2] = {1, 0}, minus_shift[2] = {-shift, 0}, zero[2] = {0, 0};
    cholmod_sparse *shifted = p->m ? cholmod_add(p->a, p->m, one, minus_shift, 1, 1, &p->common) : p->a;
    require(shifted != NULL, "out of memory");
    p->factor = cholmod_analyze(shifted, &p->common);
    require(p->factor != NULL, "the ordering failed");
    cholmod_factorize_p(shifted, p->m ? zero : minus_shift, NULL, 0, p->factor, &p->common);
    require(p->common.status == CHOLMOD_OK, "A - shift M has no Cholesky factor");
    if (p->m) cholmod_free_sparse(&shifted, &p->common);
    cholmod_free_work(&p->common);
}

static Pairs iterate(Problem *p, const Options *options) {
    int n = p->n, k = options->k, ncv = 2 * k + 1 < n ? 2 * k + 1 : n, lworkl = ncv * (ncv + 8);
    const char *bmat = p->m ? "G" : "I", *which = options->products ? "SA" : "LM";
    double *v = allocate((size_t)n * ncv, sizeof *v), *resid = allocate(n, sizeof *resid);
    double *workd = allocate(3 * (size_t)n, sizeof *workd), *workl = allocate(lworkl, sizeof *workl);
    double *values = allocate(k, sizeof *values);
    int *select = allocate(ncv, sizeof *select);
    int iparam[11] = {[0] = 1, [2] = MAX_RESTARTS, [6] = options->products ? 1 : 3};
    int ipntr[11] = {0}, ido = 0, info = 0;
    for (;;) {
        dsaupd_c(&ido, bmat, n, which, k, TOLERANCE, resid, ncv, v, n, iparam, ipntr, workd, workl,
                 lworkl, &info);
        if (ido == 99) break;
        double *x = workd + ipntr[0] - 1, *y = workd + ipntr[1] - 1;
        if (options->products) {
            multiply(p, p->a, x, y);
        } else if (!p->m) {
            solve(p, x, y);
        } else if (ido == 1) {
            solve(p, workd + ipntr[2] - 1, y);
        } else {
            multiply(p, p->m, x, y);
            if (ido == -1) solve(p, y, y);
        }
    }
    require(info >= 0, "dsaupd failed");
    /* The vectors overwrite the basis, which is the leanest way to call dseupd. */
    dseupd_c(1, "A", select, values, v, n, options->shift, bmat, n, which, k, TOLERANCE, resid, ncv,
             v, n, iparam, ipntr, workd, workl, lworkl, &info);
    require(info == 0, "dseupd failed");
    free(resid), free(workd), free(workl), free(select);
    return (Pairs){values, v, iparam[4], iparam[2], iparam[8]};
}

static void write_npy(const char *path, int rows, int columns, const double *data) {
    FILE *file = fopen(path, "wb");
    require(file != NULL, "cannot create the file of vectors");
    char header[118];
    snprintf(header, sizeof header, "{'descr': '<f8', 'fortran_order': True, 'shape': (%d, %d)}",
             rows, columns);
    fprintf(file, "\x93NUMPY%c%c%c%c%-117s\n", 1, 0, 118, 0, header);
    size_t count = (size_t)rows * columns;
    require(fwrite(data, sizeof *data, count, file) == count && fclose(file) == 0,
            "cannot write the vectors");
}

int main(int argc, char **argv) {
    Options options = parse_options(argc, argv);
    configure_threads(options.threads);
    Problem p = {0};
    cholmod_start(&p.common);
    p.a = read_matrix(options.matrix, &p.common);
    p.m = options.mass ? read_matrix(options.mass, &p.common) : NULL;
    p.n = (int)p.a->nrow;

    double start = omp_get_wtime();
    if (!options.products) factorise(&p, options.shift);
    double factor_seconds = omp_get_wtime() - start;
    Pairs pairs = iterate(&p, &options);
    double seconds = omp_get_wtime() - start;

    if (options.vectors) write_npy(options.vectors, p.n, pairs.converged, pairs.vectors);
    printf("{\"method\": \"%s\", \"seconds\": %.6f, \"factor_seconds\": %.6f, \"restarts\": %d, "
           "\"applications\": %d, \"blas\": \"%s\", \"threads\": %d, \"eigenvalues\": [",
           options.products ? "products" : "shift-invert", seconds, factor_seconds, pairs.restarts,
           pairs.applications, openblas_get_config(), openblas_get_num_threads());
    for (int i = 0; i < pairs.converged; i++) printf("%s%.17g", i ? ", " : "", pairs.values[i]);
    puts("]}");
    return pairs.converged >= options.k ? 0 : 1;
}
