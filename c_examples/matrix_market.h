/* A small Matrix Market reader for the examples: square, coordinate, real or integer, general or
 * symmetric. The hier-eig command reads every other kind. */
#ifndef MATRIX_MARKET_H
#define MATRIX_MARKET_H

#include <ctype.h>
#include <hier_eig.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Compressed sparse rows, 0-based. */
typedef struct {
    int32_t n, nnz, *row_starts, *columns;
    double *values;
    int storage;
} csr_matrix;

static inline void free_matrix(csr_matrix *a) {
    free(a->row_starts);
    free(a->columns);
    free(a->values);
}

/* The next line that is neither blank nor a comment, or NULL at the end. */
static inline char *data_line(FILE *file, char *line, int room) {
    int next;
    while ((next = getc(file)) == '%' || isspace(next)) {
        if (next != '%') continue;
        while ((next = getc(file)) != '\n' && next != EOF) continue;
    }
    return next == EOF || ungetc(next, file) == EOF ? NULL : fgets(line, room, file);
}

/* Fills in n, nnz and storage. Returns NULL, or what is wrong. */
static inline const char *read_header(FILE *file, csr_matrix *a) {
    char line[256], field[16], symmetry[16];
    long long rows, columns, entries;
    if (!fgets(line, sizeof line, file)) return "the file is empty";
    for (char *c = line; *c; c++) *c = (char)tolower((unsigned char)*c);
    if (sscanf(line, "%%%%matrixmarket matrix coordinate %15s %15s", field, symmetry) != 2 ||
        (strcmp(field, "real") && strcmp(field, "integer")) ||
        (strcmp(symmetry, "general") && strcmp(symmetry, "symmetric"))) {
        return "not a plain Matrix Market file of real coordinates, general or symmetric";
    }
    if (!data_line(file, line, sizeof line) ||
        sscanf(line, "%lld %lld %lld", &rows, &columns, &entries) != 3 || rows != columns ||
        rows < 1 || rows >= INT32_MAX || entries < 0 || entries > INT32_MAX) {
        return "the size line does not describe a square matrix with 32-bit indices";
    }
    a->n = (int32_t)rows;
    a->nnz = (int32_t)entries;
    a->storage = strcmp(symmetry, "general") ? HIER_EIG_STORAGE_LOWER : HIER_EIG_STORAGE_FULL;
    return NULL;
}

typedef struct {
    int32_t row, column;
    double value;
} triplet;

static inline const char *read_entries(FILE *file, const csr_matrix *a, triplet *entries) {
    char line[256], extra, sides = 0;
    for (int32_t at = 0; at < a->nnz; at++) {
        long long i, j;
        double value;
        if (!data_line(file, line, sizeof line)) return "fewer entries than the size line says";
        if (sscanf(line, "%lld %lld %lf %c", &i, &j, &value, &extra) != 3) {
            return "an entry is not a row, a column and a number";
        }
        if (i < 1 || i > a->n || j < 1 || j > a->n) return "an index is outside 1 to n";
        int mirror = a->storage == HIER_EIG_STORAGE_LOWER && j > i;
        if (a->storage == HIER_EIG_STORAGE_LOWER && i != j) sides |= 1 << mirror;
        entries[at] = (triplet){(int32_t)(mirror ? j : i) - 1, (int32_t)(mirror ? i : j) - 1, value};
    }
    if (sides == 3) return "a symmetric file has entries in both triangles";
    return data_line(file, line, sizeof line) ? "more entries than the size line says" : NULL;
}

/* Reads a file into a zeroed *a, which the caller frees. Returns NULL, or what is wrong. */
static inline const char *read_matrix_market(FILE *file, csr_matrix *a) {
    const char *fault = read_header(file, a);
    if (fault) return fault;
    size_t room = (size_t)a->nnz + 1;
    triplet *entries = malloc(room * sizeof(triplet));
    a->row_starts = calloc((size_t)a->n + 1, sizeof(int32_t));
    a->columns = malloc(room * sizeof(int32_t));
    a->values = malloc(room * sizeof(double));
    int allocated = entries && a->row_starts && a->columns && a->values;
    fault = allocated ? read_entries(file, a, entries) : "out of memory";
    if (!fault) {
        /* A counting sort by row. The library takes the columns of a row in any order. */
        for (int32_t at = 0; at < a->nnz; at++) a->row_starts[entries[at].row]++;
        for (int32_t i = 0; i < a->n; i++) a->row_starts[i + 1] += a->row_starts[i];
        for (int32_t at = 0; at < a->nnz; at++) {
            int32_t place = --a->row_starts[entries[at].row];
            a->columns[place] = entries[at].column;
            a->values[place] = entries[at].value;
        }
    }
    free(entries);
    return fault;
}

#endif
