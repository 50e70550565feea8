/* hier_eig: eigenpairs of A x = lambda M x, for large sparse symmetric or Hermitian matrices.
 *
 * Status.     A function that returns hier_eig_status gives HIER_EIG_SUCCESS (0) or the kind of
 *             failure; hier_eig_last_error() then names the argument or entry at fault. Besides
 *             the failures that it lists, any such function can give HIER_EIG_NULL_POINTER,
 *             HIER_EIG_INVALID_ARGUMENT (a number outside its range), HIER_EIG_OUT_OF_MEMORY and
 *             HIER_EIG_OUT_OF_ORDER (the handle is inside another call). A refused call changes
 *             neither the handle nor the output arguments.
 * Ownership.  Input arrays are copied during the call, never written and never kept. Output goes
 *             into arrays that the caller owns. Strings belong to the library and are UTF-8.
 *             A pointer may be NULL only where its function says so, or if its length is 0.
 * Layout.     Dense blocks are column-major: entry i of column j is block[i + j * ld], ld >= n.
 * Complex.    A function with "complex" in its name takes each number as two doubles, as
 *             double _Complex and std::complex<double> hold it. n, nnz and ld count numbers.
 * Threads.    Handles are independent. Each may be used by one thread at a time.
 */

#ifndef HIER_EIG_H
#define HIER_EIG_H

/* Generated from src/ffi by scripts/update-header. */

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ==============================================================================================
 * Version and statuses
 * ============================================================================================== */

/**
 * The major version of this header. hier_eig_version gives that of the library.
 */
#define HIER_EIG_VERSION_MAJOR 0

/**
 * The minor version of this header. hier_eig_version gives that of the library.
 */
#define HIER_EIG_VERSION_MINOR 1

/**
 * The patch version of this header. hier_eig_version gives that of the library.
 */
#define HIER_EIG_VERSION_PATCH 0

/**
 * HIER_EIG_SUCCESS, or the kind of failure. The numbers never change; new ones may be added.
 */
typedef int hier_eig_status;

/**
 * The call did all that it promises.
 */
#define HIER_EIG_SUCCESS 0

/**
 * The method stalled or reached the iteration limit. The pairs that converged can be read.
 */
#define HIER_EIG_NOT_CONVERGED 1

/**
 * The caller asked to stop. The pairs that converged can be read.
 */
#define HIER_EIG_CANCELLED 2

/**
 * All pairs converged and can be read, but the check for skipped eigenvalues has no verdict.
 */
#define HIER_EIG_NOT_CERTIFIED 3

/**
 * A required pointer is NULL.
 */
#define HIER_EIG_NULL_POINTER 4

/**
 * An argument is outside its range, or does not fit the others.
 */
#define HIER_EIG_INVALID_ARGUMENT 5

/**
 * The arrays do not describe a square sparse matrix.
 */
#define HIER_EIG_MALFORMED_MATRIX 6

/**
 * Two mirrored entries differ by more than rounding.
 */
#define HIER_EIG_NOT_SYMMETRIC 7

/**
 * An entry or a product is NaN or infinite.
 */
#define HIER_EIG_NOT_FINITE 8

/**
 * k is below 1, or more than the problem has.
 */
#define HIER_EIG_COUNT_OUT_OF_RANGE 9

/**
 * The mass matrix is indefinite, or singular where that cannot be allowed.
 */
#define HIER_EIG_MASS_NOT_POSITIVE_DEFINITE 10

/**
 * The system, or the memory limit, leaves too little memory.
 */
#define HIER_EIG_OUT_OF_MEMORY 11

/**
 * The call needs an earlier one that was not made, or the handle is inside another call.
 */
#define HIER_EIG_OUT_OF_ORDER 12

/**
 * A fault in this library.
 */
#define HIER_EIG_INTERNAL_ERROR 13

/**
 * The name of a status as this header spells it, or "unknown status". The string is static.
 */
const char *hier_eig_status_name(hier_eig_status status);

/**
 * The library's version, as "major.minor.patch". The string is static.
 */
const char *hier_eig_version(void);

/**
 * The message of the last call on this thread that did not succeed, or "" if there was none.
 * The library owns the string; the next failure on this thread overwrites it.
 */
const char *hier_eig_last_error(void);

/* ==============================================================================================
 * The common case in one call
 * ============================================================================================== */

/**
 * Finds the k algebraically smallest eigenpairs of a symmetric matrix, with the default options.
 *
 * The first seven arguments and their failures are those of hier_eig_set_matrix_csr32; the
 * guarantee and the other failures are those of hier_eig_solve. eigenvalues receives k values,
 * ascending, and eigenvectors an orthonormal n x k block. For values only, pass NULL as
 * eigenvectors; ld is then ignored. After HIER_EIG_NOT_CONVERGED or HIER_EIG_NOT_CERTIFIED, the
 * pairs that converged come first and the rest is NaN.
 */
hier_eig_status hier_eig_solve_csr32(int64_t n,
                                     int64_t nnz,
                                     const int32_t *row_starts,
                                     const int32_t *columns,
                                     const double *values,
                                     int base,
                                     int storage,
                                     int64_t k,
                                     double *eigenvalues,
                                     double *eigenvectors,
                                     int64_t ld);

/**
 * As hier_eig_solve_csr32, with 64-bit indices.
 */
hier_eig_status hier_eig_solve_csr64(int64_t n,
                                     int64_t nnz,
                                     const int64_t *row_starts,
                                     const int64_t *columns,
                                     const double *values,
                                     int base,
                                     int storage,
                                     int64_t k,
                                     double *eigenvalues,
                                     double *eigenvectors,
                                     int64_t ld);

/* ==============================================================================================
 * The handle
 * ============================================================================================== */

/**
 * Options, a problem, and the result of the last solve.
 */
typedef struct hier_eig_solver hier_eig_solver;

/**
 * Makes a handle with the default options and stores it in *solver. The caller owns it, and ends
 * it with hier_eig_free.
 */
hier_eig_status hier_eig_create(struct hier_eig_solver **solver);

/**
 * Frees a handle and all that it holds. NULL is allowed. It fails only from inside one of the
 * handle's own callbacks, with HIER_EIG_OUT_OF_ORDER.
 */
hier_eig_status hier_eig_free(struct hier_eig_solver *solver);

/* ==============================================================================================
 * Matrices and vectors
 * ============================================================================================== */

/**
 * Storage: the arrays hold both triangles.
 */
#define HIER_EIG_STORAGE_FULL 0

/**
 * Storage: the arrays hold the entries whose column is at most their row.
 */
#define HIER_EIG_STORAGE_LOWER 1

/**
 * Storage: the arrays hold the entries whose column is at least their row.
 */
#define HIER_EIG_STORAGE_UPPER 2

/**
 * Copies the symmetric matrix A from compressed sparse rows, in place of any earlier one.
 *
 * row_starts has n + 1 items; columns and values have nnz. base, 0 or 1, is the first index in
 * row_starts and in columns, and messages count from it. storage is a HIER_EIG_STORAGE_ constant.
 * Columns may be unsorted, and duplicates are summed. Compressed columns can be passed as they
 * are, with LOWER and UPPER exchanged.
 *
 * Fails with HIER_EIG_MALFORMED_MATRIX, HIER_EIG_NOT_SYMMETRIC or HIER_EIG_NOT_FINITE.
 */
hier_eig_status hier_eig_set_matrix_csr32(hier_eig_solver *solver,
                                          int64_t n,
                                          int64_t nnz,
                                          const int32_t *row_starts,
                                          const int32_t *columns,
                                          const double *values,
                                          int base,
                                          int storage);

/**
 * As hier_eig_set_matrix_csr32, with 64-bit indices.
 */
hier_eig_status hier_eig_set_matrix_csr64(hier_eig_solver *solver,
                                          int64_t n,
                                          int64_t nnz,
                                          const int64_t *row_starts,
                                          const int64_t *columns,
                                          const double *values,
                                          int base,
                                          int storage);

/**
 * Copies the mass matrix M of A x = lambda M x. Arguments and failures are those of
 * hier_eig_set_matrix_csr32. The solve checks that M is positive semidefinite and as large
 * as A. Only finite eigenvalues count.
 */
hier_eig_status hier_eig_set_mass_csr32(hier_eig_solver *solver,
                                        int64_t n,
                                        int64_t nnz,
                                        const int32_t *row_starts,
                                        const int32_t *columns,
                                        const double *values,
                                        int base,
                                        int storage);

/**
 * As hier_eig_set_mass_csr32, with 64-bit indices.
 */
hier_eig_status hier_eig_set_mass_csr64(hier_eig_solver *solver,
                                        int64_t n,
                                        int64_t nnz,
                                        const int64_t *row_starts,
                                        const int64_t *columns,
                                        const double *values,
                                        int base,
                                        int storage);

/**
 * As hier_eig_set_matrix_csr32, for a complex Hermitian A. One triangle stands for its conjugate
 * too. Compressed columns, passed as they are, give the conjugate of A.
 */
hier_eig_status hier_eig_set_complex_matrix_csr32(hier_eig_solver *solver,
                                                  int64_t n,
                                                  int64_t nnz,
                                                  const int32_t *row_starts,
                                                  const int32_t *columns,
                                                  const double *values,
                                                  int base,
                                                  int storage);

/**
 * As hier_eig_set_complex_matrix_csr32, with 64-bit indices.
 */
hier_eig_status hier_eig_set_complex_matrix_csr64(hier_eig_solver *solver,
                                                  int64_t n,
                                                  int64_t nnz,
                                                  const int64_t *row_starts,
                                                  const int64_t *columns,
                                                  const double *values,
                                                  int base,
                                                  int storage);

/**
 * As hier_eig_set_mass_csr32, for a complex Hermitian M. The problem is complex if A or M is.
 */
hier_eig_status hier_eig_set_complex_mass_csr32(hier_eig_solver *solver,
                                                int64_t n,
                                                int64_t nnz,
                                                const int32_t *row_starts,
                                                const int32_t *columns,
                                                const double *values,
                                                int base,
                                                int storage);

/**
 * As hier_eig_set_complex_mass_csr32, with 64-bit indices.
 */
hier_eig_status hier_eig_set_complex_mass_csr64(hier_eig_solver *solver,
                                                int64_t n,
                                                int64_t nnz,
                                                const int64_t *row_starts,
                                                const int64_t *columns,
                                                const double *values,
                                                int base,
                                                int storage);

/**
 * Drops the mass matrix, so that M is the identity again.
 */
hier_eig_status hier_eig_clear_mass(hier_eig_solver *solver);

/**
 * Copies an n x count block from which later solves start, such as the eigenvectors of a nearby
 * problem. It need not be orthonormal or complete, and it affects only the cost. count = 0 drops
 * the block. Fails with HIER_EIG_NOT_FINITE.
 */
hier_eig_status hier_eig_set_start_vectors(hier_eig_solver *solver,
                                           int64_t n,
                                           int64_t count,
                                           const double *vectors,
                                           int64_t ld);

/**
 * Copies an n x count block of known eigenvectors, at least as accurate as the tolerance. Later
 * solves give the wanted pairs that are M-orthogonal to them. count = 0 drops the block. Fails
 * with HIER_EIG_NOT_FINITE.
 */
hier_eig_status hier_eig_set_deflation_vectors(hier_eig_solver *solver,
                                               int64_t n,
                                               int64_t count,
                                               const double *vectors,
                                               int64_t ld);

/**
 * As hier_eig_set_start_vectors, with complex vectors for a complex problem.
 */
hier_eig_status hier_eig_set_complex_start_vectors(hier_eig_solver *solver,
                                                   int64_t n,
                                                   int64_t count,
                                                   const double *vectors,
                                                   int64_t ld);

/**
 * As hier_eig_set_deflation_vectors, with complex vectors for a complex problem.
 */
hier_eig_status hier_eig_set_complex_deflation_vectors(hier_eig_solver *solver,
                                                       int64_t n,
                                                       int64_t count,
                                                       const double *vectors,
                                                       int64_t ld);

/**
 * Copies the positions of a structure's nodes, as a nodes x axes block with 1 to 3 axes. The
 * unknowns of each node must be adjacent. Algebraic multigrid takes its rigid motions from them.
 * They affect only the cost, and not that of a solve over ranks. nodes = 0 drops them. Fails with
 * HIER_EIG_NOT_FINITE.
 */
hier_eig_status hier_eig_set_coordinates(hier_eig_solver *solver,
                                         int64_t nodes,
                                         int64_t axes,
                                         const double *points,
                                         int64_t ld);

/**
 * Copies an n x count block of vectors of low energy, such as the rigid-body modes of a solid.
 * hier_eig_decompose takes Phi from them on each patch, and they cannot be combined with elements.
 * A solve of order n uses them in the place of coordinates, if it has none. count = 0 drops the
 * block.
 */
hier_eig_status hier_eig_set_near_null_vectors(hier_eig_solver *solver,
                                               int64_t n,
                                               int64_t count,
                                               const double *vectors,
                                               int64_t ld);

/* ==============================================================================================
 * Options
 * ============================================================================================== */

/**
 * Method: picks one of the others from predicted cost and memory, and moves on if it stalls.
 */
#define HIER_EIG_METHOD_AUTO 0

/**
 * Method: coarse levels, then multilevel refinement. Suits large 3D problems and little memory.
 */
#define HIER_EIG_METHOD_HIERARCHICAL 1

/**
 * Method: shift-invert block Lanczos on a sparse factor. Suits surfaces and 2D problems.
 */
#define HIER_EIG_METHOD_DIRECT 2

/**
 * Method: Chebyshev-filtered block iteration. Suits a small ratio of |A| to the last eigenvalue.
 */
#define HIER_EIG_METHOD_FILTERED 3

/**
 * Method: a dense eigensolver. The others give way to it when n is tiny or k is near n.
 */
#define HIER_EIG_METHOD_DENSE 4

/**
 * Hears of a solve's progress, on the thread that called the solve. phase is a HIER_EIG_PHASE_
 * constant; converged can fall as well as rise. It returns 0 to go on, and anything else to
 * cancel. It must return normally: no exception, no longjmp.
 */
typedef int (*hier_eig_progress_callback)(void *context,
                                          int phase,
                                          int64_t converged,
                                          int64_t wanted,
                                          double seconds);

/**
 * Sets the tolerance, from 0 (the attainable accuracy) to below 1; the default is 1e-8. Each pair
 * meets |A x - lambda M x| <= max(tolerance |lambda| |M x|, 100 eps (|A| + |lambda| |M|) |x|),
 * with eps = 2^-52, 2-norms of vectors and infinity norms of matrices.
 */
hier_eig_status hier_eig_set_tolerance(hier_eig_solver *solver, double tolerance);

/**
 * Sets the method, a HIER_EIG_METHOD_ constant; the default is HIER_EIG_METHOD_AUTO.
 */
hier_eig_status hier_eig_set_method(hier_eig_solver *solver, int method);

/**
 * Sets the number of threads; 0, the default, is one for each core. With 1, none is started.
 */
hier_eig_status hier_eig_set_threads(hier_eig_solver *solver, int64_t threads);

/**
 * Sets the seed of all random vectors; the default is 0. The same input, options and number of
 * threads give the same bits on the same machine.
 */
hier_eig_status hier_eig_set_seed(hier_eig_solver *solver, int64_t seed);

/**
 * If certify is not 0, solves prove by inertia that no eigenvalue was skipped, which costs a
 * sparse factorisation. The default, 0, checks by a search from random vectors.
 */
hier_eig_status hier_eig_set_certify(hier_eig_solver *solver, int certify);

/**
 * If values_only is not 0, solves keep no eigenvectors. The default is 0.
 */
hier_eig_status hier_eig_set_values_only(hier_eig_solver *solver, int values_only);

/**
 * Sets the bytes that a solve may plan to use; 0, the default, is most of the physical memory.
 */
hier_eig_status hier_eig_set_memory_limit(hier_eig_solver *solver, int64_t bytes);

/**
 * Limits what hier_eig_get_iterations counts; a solve that reaches the limit ends with
 * HIER_EIG_NOT_CONVERGED. With 0, the default, a method ends when it converges or stalls.
 */
hier_eig_status hier_eig_set_max_iterations(hier_eig_solver *solver, int64_t iterations);

/**
 * Has solves call callback(context, ...) between their steps. A NULL callback removes it. The
 * context is only handed back, and may be NULL; both must stay valid while the handle solves.
 */
hier_eig_status hier_eig_set_progress(hier_eig_solver *solver,
                                      hier_eig_progress_callback callback,
                                      void *context);

/* ==============================================================================================
 * Solving for a part of the spectrum
 * ============================================================================================== */

/**
 * Finds the k algebraically smallest eigenpairs of the handle's problem, and keeps them in the
 * handle. Success means every copy of a repeated eigenvalue, residuals within the tolerance, a
 * bound on each error, and max |X'MX - I| <= 1e-10.
 *
 * If the matrices have new values on the pattern of the last solve, its orderings and symbolic
 * factor serve again, and with start vectors so does its hierarchy.
 *
 * After HIER_EIG_NOT_CONVERGED, HIER_EIG_CANCELLED or HIER_EIG_NOT_CERTIFIED, the result is the
 * pairs that converged; hier_eig_get_positions shows the gaps. Any other failure keeps
 * the previous result: HIER_EIG_COUNT_OUT_OF_RANGE, HIER_EIG_MASS_NOT_POSITIVE_DEFINITE,
 * HIER_EIG_NOT_FINITE, or HIER_EIG_OUT_OF_ORDER if no matrix was set.
 */
hier_eig_status hier_eig_solve(hier_eig_solver *solver, int64_t k);

/**
 * As hier_eig_solve, for the k algebraically largest eigenpairs. They too come in ascending order.
 */
hier_eig_status hier_eig_solve_largest(hier_eig_solver *solver, int64_t k);

/**
 * As hier_eig_solve, for the k eigenpairs whose eigenvalues are nearest to target, which may be
 * one of them.
 */
hier_eig_status hier_eig_solve_nearest(hier_eig_solver *solver, int64_t k, double target);

/**
 * As hier_eig_solve, for every eigenpair whose eigenvalue is below bound. hier_eig_get_count
 * tells how many there are, which may be 0.
 */
hier_eig_status hier_eig_solve_below(hier_eig_solver *solver, double bound);

/**
 * As hier_eig_solve, for every eigenpair with low <= lambda < high. There may be none, and either
 * end may be infinite. An eigenvalue that equals an end to rounding counts as that end.
 */
hier_eig_status hier_eig_solve_between(hier_eig_solver *solver, double low, double high);

/**
 * As hier_eig_solve, for the k lowest positive load factors of A x = lambda G x. A is positive
 * definite. The geometric stiffness G is set as the mass matrix, and may be indefinite. The modes
 * are A-orthonormal.
 */
hier_eig_status hier_eig_solve_buckling(hier_eig_solver *solver, int64_t k);

/* ==============================================================================================
 * The result
 * ============================================================================================== */

/**
 * Check for skipped eigenvalues: none, as the result is partial or comes from a coarse level.
 */
#define HIER_EIG_CHECK_UNCHECKED 0

/**
 * Check for skipped eigenvalues: a search from fresh random vectors found no lower one.
 */
#define HIER_EIG_CHECK_SEARCH 1

/**
 * Check for skipped eigenvalues: those below a gap were counted by inertia.
 */
#define HIER_EIG_CHECK_INERTIA 2

/**
 * Check for skipped eigenvalues: the dense method computed all of them.
 */
#define HIER_EIG_CHECK_FULL_SPECTRUM 3

/**
 * Stores the number of pairs in the result. This and every other getter of the result fails with
 * HIER_EIG_OUT_OF_ORDER until a solve has given one.
 */
hier_eig_status hier_eig_get_count(const hier_eig_solver *solver, int64_t *count);

/**
 * Stores the order n of the problem that the result belongs to.
 */
hier_eig_status hier_eig_get_size(const hier_eig_solver *solver, int64_t *n);

/**
 * Copies the first count eigenvalues, ascending. count is at most that of hier_eig_get_count.
 */
hier_eig_status hier_eig_get_eigenvalues(const hier_eig_solver *solver,
                                         int64_t count,
                                         double *eigenvalues);

/**
 * Copies error bounds for the first count eigenvalues: the true eigenvalue of the same rank lies
 * within that distance. A bound that reaches |lambda| means that the value cannot be told from
 * zero. In a partial result, or one from a coarse level, it bounds the distance to some eigenvalue.
 */
hier_eig_status hier_eig_get_error_bounds(const hier_eig_solver *solver,
                                          int64_t count,
                                          double *error_bounds);

/**
 * Copies the 2-norms of A x - lambda M x for the first count pairs.
 */
hier_eig_status hier_eig_get_residuals(const hier_eig_solver *solver,
                                       int64_t count,
                                       double *residuals);

/**
 * Copies the places of the first count pairs among the wanted ones, from 0. Only a partial result
 * has gaps.
 */
hier_eig_status hier_eig_get_positions(const hier_eig_solver *solver,
                                       int64_t count,
                                       int64_t *positions);

/**
 * Copies the first count eigenvectors into an n x count block. They are M-orthonormal, and the
 * entry of largest magnitude in each is positive. Fails with HIER_EIG_OUT_OF_ORDER if the solve
 * was for values only, or the problem is complex.
 */
hier_eig_status hier_eig_get_eigenvectors(const hier_eig_solver *solver,
                                          int64_t count,
                                          double *eigenvectors,
                                          int64_t ld);

/**
 * As hier_eig_get_eigenvectors, for a complex problem. The entry of largest modulus in each is
 * real and positive.
 */
hier_eig_status hier_eig_get_complex_eigenvectors(const hier_eig_solver *solver,
                                                  int64_t count,
                                                  double *eigenvectors,
                                                  int64_t ld);

/**
 * Stores the check for skipped eigenvalues that the result passed, a HIER_EIG_CHECK_ constant.
 */
hier_eig_status hier_eig_get_check(const hier_eig_solver *solver, int *check);

/**
 * Stores 1 if the next eigenvalue equals the last one to within the tolerance, and 0 if not. The
 * vectors of such a cluster are an arbitrary part of a larger eigenspace.
 */
hier_eig_status hier_eig_get_cuts_cluster(const hier_eig_solver *solver, int *cuts_cluster);

/**
 * Stores the number of rows that are empty in both A and M. They were left out, and are zero in
 * the vectors.
 */
hier_eig_status hier_eig_get_empty_rows(const hier_eig_solver *solver, int64_t *count);

/**
 * Stores 0, unless mirrored entries of A or M differed as those of a matrix formed in single
 * precision do. Then it is their largest relative difference, at most about 1e-6. They were averaged.
 */
hier_eig_status hier_eig_get_asymmetry(const hier_eig_solver *solver,
                                       double *asymmetry);

/* ==============================================================================================
 * The method and its cost
 * ============================================================================================== */

/**
 * Phase: scaling, reordering and the choice of method.
 */
#define HIER_EIG_PHASE_PREPARE 0

/**
 * Phase: building the hierarchy.
 */
#define HIER_EIG_PHASE_DECOMPOSE 1

/**
 * Phase: ordering and sparse factorisation.
 */
#define HIER_EIG_PHASE_FACTORIZE 2

/**
 * Phase: the eigenproblems of coarse levels.
 */
#define HIER_EIG_PHASE_COARSE 3

/**
 * Phase: block Lanczos.
 */
#define HIER_EIG_PHASE_EXTEND 4

/**
 * Phase: block refinement.
 */
#define HIER_EIG_PHASE_REFINE 5

/**
 * Phase: residuals, orthogonality and the check for skipped eigenvalues.
 */
#define HIER_EIG_PHASE_VERIFY 6

/**
 * Phase: reading a matrix back from its products.
 */
#define HIER_EIG_PHASE_PROBE 7

/**
 * Stores the method that produced the result, a HIER_EIG_METHOD_ constant.
 */
hier_eig_status hier_eig_get_method(const hier_eig_solver *solver, int *method);

/**
 * Stores why that method was chosen, in words that may change. The handle owns the string, which
 * lasts until its next result or its end.
 */
hier_eig_status hier_eig_get_reason(const hier_eig_solver *solver, const char **reason);

/**
 * Stores the Lanczos block steps plus the refinement rounds on the matrix itself.
 */
hier_eig_status hier_eig_get_iterations(const hier_eig_solver *solver, int64_t *iterations);

/**
 * Stores the wall-clock time of the solve, set-up included.
 */
hier_eig_status hier_eig_get_seconds(const hier_eig_solver *solver, double *seconds);

/**
 * Stores the time in one phase, a HIER_EIG_PHASE_ constant; 0 if that phase did not run.
 */
hier_eig_status hier_eig_get_phase_seconds(const hier_eig_solver *solver,
                                           int phase,
                                           double *seconds);

/**
 * Stores the number of levels: the matrix itself, and each coarser one that was built.
 */
hier_eig_status hier_eig_get_level_count(const hier_eig_solver *solver, int64_t *count);

/**
 * Stores the order of one level's matrix, and its entries in both triangles. Level 0 is A.
 */
hier_eig_status hier_eig_get_level(const hier_eig_solver *solver,
                                   int64_t level,
                                   int64_t *n,
                                   int64_t *nnz);

/* ==============================================================================================
 * Matrix-free problems: reverse communication and callbacks
 * ============================================================================================== */

/**
 * Request: none; the solve has ended.
 */
#define HIER_EIG_REQUEST_DONE 0

/**
 * Request: Y = A X.
 */
#define HIER_EIG_REQUEST_A 1

/**
 * Request: Y = M X.
 */
#define HIER_EIG_REQUEST_MASS 2

/**
 * Request: Y = the preconditioner applied to X.
 */
#define HIER_EIG_REQUEST_PRECONDITIONER 3

/**
 * Request: solve (A - shift M) Y = X.
 */
#define HIER_EIG_REQUEST_SHIFTED_SOLVE 4

/**
 * Offer: the problem is A x = lambda M x, and the caller answers HIER_EIG_REQUEST_MASS.
 */
#define HIER_EIG_OFFER_MASS 1

/**
 * Offer: the caller answers HIER_EIG_REQUEST_PRECONDITIONER with a symmetric positive definite
 * map, best near a multiple of the inverse of A - s M for an s somewhat below the spectrum.
 */
#define HIER_EIG_OFFER_PRECONDITIONER 2

/**
 * Offer: the caller answers HIER_EIG_REQUEST_SHIFTED_SOLVE; see hier_eig_set_shift.
 */
#define HIER_EIG_OFFER_SHIFTED_SOLVE 4

/**
 * Offer: the handle's matrix is close to A, and its mass matrix, if it has one, to M.
 */
#define HIER_EIG_OFFER_CLOSE_MATRIX 8

/**
 * Answers a request, a HIER_EIG_REQUEST_ constant, on the thread that called the solve. x and y
 * are n x width with ld = n, and all of y must be overwritten. It returns 0 to go on; anything
 * else ends the solve with HIER_EIG_CANCELLED and no pairs. It must return normally.
 */
typedef int (*hier_eig_operator_callback)(void *context,
                                          int request,
                                          int64_t n,
                                          int64_t width,
                                          const double *x,
                                          double *y);

/**
 * Declares a symmetric operator of order n that the caller applies, for hier_eig_begin and
 * hier_eig_solve_operator. offers is 0 or a sum of HIER_EIG_OFFER_ constants.
 *
 * The first of these that there is gets used: a close matrix, a shifted solve, a pattern, a
 * preconditioner. With none, a sparse operator is read back by probing, and any other is solved
 * with products alone. The caller's products always judge the result.
 */
hier_eig_status hier_eig_set_operator(hier_eig_solver *solver, int64_t n, int offers);

/**
 * As hier_eig_set_operator, for complex Hermitian operators. The blocks of each request then hold
 * complex numbers, so a column has 2 n doubles.
 */
hier_eig_status hier_eig_set_complex_operator(hier_eig_solver *solver, int64_t n, int offers);

/**
 * Tells the shift of the caller's shifted solve. It must be below every eigenvalue for the
 * smallest pairs, and above them for the largest. For others it is best at the target, or in the
 * middle of the interval. The default is 0.
 */
hier_eig_status hier_eig_set_shift(hier_eig_solver *solver, double shift);

/**
 * Copies the places where A or M may have entries, so that fewer products read them back. The
 * arguments are those of hier_eig_set_matrix_csr32. Either triangle is enough, the diagonal is
 * implied, and spare places do no harm. n = 0 drops the pattern. Fails with
 * HIER_EIG_MALFORMED_MATRIX.
 */
hier_eig_status hier_eig_set_pattern_csr32(hier_eig_solver *solver,
                                           int64_t n,
                                           int64_t nnz,
                                           const int32_t *row_starts,
                                           const int32_t *columns,
                                           int base);

/**
 * As hier_eig_set_pattern_csr32, with 64-bit indices.
 */
hier_eig_status hier_eig_set_pattern_csr64(hier_eig_solver *solver,
                                           int64_t n,
                                           int64_t nnz,
                                           const int64_t *row_starts,
                                           const int64_t *columns,
                                           int base);

/**
 * Caps the columns in one request, down to 1. They are never more than 16. The result does not
 * depend on it.
 */
hier_eig_status hier_eig_set_max_width(hier_eig_solver *solver, int64_t width);

/**
 * Caps the products that probing spends on each of A and M, and the bytes that it holds.
 * products = 0 switches probing off. -1 restores a default: 1000 + 10 k products, and half of the
 * memory limit.
 */
hier_eig_status hier_eig_set_probe_budget(hier_eig_solver *solver, int64_t products, int64_t bytes);

/**
 * Begins a solve for the k smallest eigenpairs of the handle's operator, which hier_eig_step or
 * hier_eig_finish carries out. It takes the handle's settings as they are now, and abandons an
 * unfinished loop. Fails with HIER_EIG_COUNT_OUT_OF_RANGE, or HIER_EIG_OUT_OF_ORDER if no
 * operator was set.
 */
hier_eig_status hier_eig_begin(hier_eig_solver *solver, int64_t k);

/**
 * As hier_eig_begin, for the pairs of hier_eig_solve_largest. A preconditioner is then best near
 * the inverse of s M - A for an s somewhat above the spectrum.
 */
hier_eig_status hier_eig_begin_largest(hier_eig_solver *solver, int64_t k);

/**
 * As hier_eig_begin, for the pairs of hier_eig_solve_nearest.
 */
hier_eig_status hier_eig_begin_nearest(hier_eig_solver *solver, int64_t k, double target);

/**
 * As hier_eig_begin, for the pairs of hier_eig_solve_below.
 */
hier_eig_status hier_eig_begin_below(hier_eig_solver *solver, double bound);

/**
 * As hier_eig_begin, for the pairs of hier_eig_solve_between.
 */
hier_eig_status hier_eig_begin_between(hier_eig_solver *solver, double low, double high);

/**
 * As hier_eig_begin, for the pairs of hier_eig_solve_buckling. HIER_EIG_REQUEST_MASS then asks
 * for G, and must be offered.
 */
hier_eig_status hier_eig_begin_buckling(hier_eig_solver *solver, int64_t k);

/**
 * Computes until the solve needs the caller or ends, and stores a HIER_EIG_REQUEST_ constant.
 *
 * For a request, *x and *y are n x *width blocks with ld = n that the handle owns. The caller
 * overwrites all of *y, leaves *x as it is, and steps again. Both last until the handle's next
 * step, begin or free, and the handle may be freed at any step.
 *
 * With HIER_EIG_REQUEST_DONE the status is that of the whole solve, as in hier_eig_solve. Every
 * failure but a NULL argument ends the loop so: HIER_EIG_NOT_FINITE for a NaN in *y,
 * HIER_EIG_NOT_SYMMETRIC, or HIER_EIG_OUT_OF_ORDER if *y was not written or no loop is under way.
 */
hier_eig_status hier_eig_step(hier_eig_solver *solver,
                              int *request,
                              int64_t *width,
                              const double **x,
                              double **y);

/**
 * Asks the loop that is under way to end soon. Answer the open request and keep stepping: it needs
 * products to judge the pairs that it has, and ends with HIER_EIG_CANCELLED and those that pass.
 */
hier_eig_status hier_eig_cancel(hier_eig_solver *solver);

/**
 * Takes all the remaining steps of the loop that is under way, with callback answering each
 * request. A request that is open must be answered first. The status is that of the whole solve.
 */
hier_eig_status hier_eig_finish(hier_eig_solver *solver,
                                hier_eig_operator_callback callback,
                                void *context);

/**
 * hier_eig_begin and hier_eig_finish in one call.
 */
hier_eig_status hier_eig_solve_operator(hier_eig_solver *solver,
                                        int64_t k,
                                        hier_eig_operator_callback callback,
                                        void *context);

/**
 * Stores the columns that the result took of one kind of request, a HIER_EIG_REQUEST_ constant.
 */
hier_eig_status hier_eig_get_products(const hier_eig_solver *solver, int request, int64_t *count);

/**
 * Stores how many of the products with A and M went into examining and reading back the operators.
 */
hier_eig_status hier_eig_get_probe_products(const hier_eig_solver *solver, int64_t *count);

/**
 * Stores 1 if the solve had matrices that agree with the caller's products to rounding, else 0.
 */
hier_eig_status hier_eig_get_read_back(const hier_eig_solver *solver, int *read_back);

/* ==============================================================================================
 * Rows distributed over ranks
 * ============================================================================================== */

/**
 * Replaces each of count values by its sum over the ranks, with the same bits on every rank. It
 * returns 0, or anything else if the communicator has failed. It must return normally.
 */
typedef int (*hier_eig_sum_callback)(void *context, int64_t count, double *values);

/**
 * Swaps messages with count other ranks, whose numbers ascend in peers and each of which names
 * this rank in its own call. sent and received hold one run of doubles for each peer, one after
 * another; a run may be empty, and its bits must arrive unchanged. Every rank is called, even with
 * count = 0. It returns as hier_eig_sum_callback does, once the arrays are free again.
 */
typedef int (*hier_eig_exchange_callback)(void *context,
                                          int64_t count,
                                          const int64_t *peers,
                                          const int64_t *sent_counts,
                                          const double *sent,
                                          const int64_t *received_counts,
                                          double *received);

/**
 * Makes this handle that of rank number rank among ranks, each of which holds a range of the
 * rows, in the order of the ranks. sum is required. exchange may be NULL if no matrix is set.
 * ranks = 0 returns to one process. Either way the handle keeps only its options and callbacks
 * for progress. hier_eig_mpi.h has this call for an MPI communicator.
 *
 * From then on each n counts the rows held here, and may be 0, while column indices count all
 * rows. Setting a matrix, vectors or the operator, and each solve, begin and step, is collective:
 * all ranks make the call and get the same status. Options must be the same on all ranks.
 *
 * The default is one thread, and the callbacks then run on the calling thread. With more they
 * also run on the solve's own, one call at a time.
 */
hier_eig_status hier_eig_set_communicator(hier_eig_solver *solver,
                                          int64_t rank,
                                          int64_t ranks,
                                          hier_eig_sum_callback sum,
                                          hier_eig_exchange_callback exchange,
                                          void *context);

/* ==============================================================================================
 * The paper's method: its controls
 * ============================================================================================== */

/**
 * Step of the paper's algorithm on a level: the refinement of the coarser level's pairs.
 */
#define HIER_EIG_STEP_REFINEMENT 0

/**
 * Step of the paper's algorithm on a level: the extension by Lanczos.
 */
#define HIER_EIG_STEP_EXTENSION 1

/**
 * Work of a step: the pairs that it was given.
 */
#define HIER_EIG_WORK_PAIRS_IN 0

/**
 * Work of a step: the pairs that it passed on.
 */
#define HIER_EIG_WORK_PAIRS_OUT 1

/**
 * Work of a step: rounds of refinement, or block steps of Lanczos.
 */
#define HIER_EIG_WORK_ITERATIONS 2

/**
 * Work of a step: the largest residual in 1/lambda that counted as converged.
 */
#define HIER_EIG_WORK_ACCURACY 3

/**
 * Work of a step: the matrix entries that its solves multiplied by, in multiples of nnz(A).
 */
#define HIER_EIG_WORK_MAIN_COST 4

/**
 * Work of a step: the calls of conjugate gradients with B of the next coarser level.
 */
#define HIER_EIG_WORK_B_CALLS 5

/**
 * Work of a step: the mean length of the calls with B.
 */
#define HIER_EIG_WORK_B_MEAN 6

/**
 * Work of a step: the largest length of the calls with B.
 */
#define HIER_EIG_WORK_B_LONGEST 7

/**
 * Work of a step: the calls of preconditioned conjugate gradients with the level's A.
 */
#define HIER_EIG_WORK_A_CALLS 8

/**
 * Work of a step: the mean length of the calls with A.
 */
#define HIER_EIG_WORK_A_MEAN 9

/**
 * Work of a step: the largest length of the calls with A.
 */
#define HIER_EIG_WORK_A_LONGEST 10

/**
 * Work of a step: the calls of conjugate gradients with the level's M.
 */
#define HIER_EIG_WORK_M_CALLS 11

/**
 * Work of a step: the mean length of the calls with M.
 */
#define HIER_EIG_WORK_M_MEAN 12

/**
 * Work of a step: the largest length of the calls with M.
 */
#define HIER_EIG_WORK_M_LONGEST 13

/**
 * Sets epsilon_1 > 0, the compression error of level 1 in units of 1/lambda.
 *
 * This and the six setters that follow are the paper's controls. For each, 0 is the default.
 * While any is set, hier_eig_solve builds the paper's decomposition and solves on it, and
 * hier_eig_solve_below is refused. By default epsilon_1 follows from the matrix and k.
 */
hier_eig_status hier_eig_set_epsilon(hier_eig_solver *solver, double epsilon);

/**
 * Sets eta = epsilon_k / epsilon_(k+1), between 0 and 1; the default is 0.1.
 */
hier_eig_status hier_eig_set_eta(hier_eig_solver *solver, double eta);

/**
 * Sets K, the number of coarse levels, at most 32 and not below the level to stop at. By default
 * they go on until one is small.
 */
hier_eig_status hier_eig_set_levels(hier_eig_solver *solver, int64_t levels);

/**
 * Sets c > 0, the bound on a patch's error factor times its condition factor; the default is 20.
 */
hier_eig_status hier_eig_set_condition_bound(hier_eig_solver *solver, double bound);

/**
 * Sets the thresholds: refinement on level k keeps the pairs with 1/lambda >= alpha epsilon_(k+1),
 * and extension goes on to beta epsilon_k. alpha must exceed 1 + beta. The defaults are beta = 1
 * and alpha = 1.5 (1 + beta).
 */
hier_eig_status hier_eig_set_thresholds(hier_eig_solver *solver, double alpha, double beta);

/**
 * Sets d, the pairs that an extension adds at a time; the default is a tenth of k or of the
 * level's size, whichever is less.
 */
hier_eig_status hier_eig_set_search_step(hier_eig_solver *solver, int64_t step);

/**
 * Has hier_eig_solve return the pairs of this level, from 1 to K, with the guarantee of
 * hier_eig_get_approximation in place of the usual one. With 0 it finishes on the matrix itself.
 */
hier_eig_status hier_eig_set_stop_at_level(hier_eig_solver *solver, int64_t level);

/**
 * Stores the level that the result comes from, and its guarantee: each eigenvalue e and the true
 * lambda of the same rank have |1/(lambda - shift) - 1/(e - shift)| <= bound. shift is 0 for a
 * definite matrix. All three are 0 for a result with the usual guarantee.
 */
hier_eig_status hier_eig_get_approximation(const hier_eig_solver *solver,
                                           int64_t *level,
                                           double *bound,
                                           double *shift);

/**
 * Stores one figure of the paper's Tables 4 to 6 for a level of the result. step is a
 * HIER_EIG_STEP_ constant and item a HIER_EIG_WORK_ constant. A step that did not run gives 0.
 */
hier_eig_status hier_eig_get_level_work(const hier_eig_solver *solver,
                                        int64_t level,
                                        int step,
                                        int item,
                                        double *value);

/* ==============================================================================================
 * The paper's method: a decomposition that is kept
 * ============================================================================================== */

/**
 * Adds count energy elements of one size: symmetric positive semidefinite matrices, such as
 * element stiffness matrices. All that were added must sum to A. rows holds the size distinct
 * rows of each element, counted from base (0 or 1), and matrices its size x size entries.
 *
 * This and the setters up to hier_eig_set_exact_basis affect only hier_eig_decompose.
 */
hier_eig_status hier_eig_add_elements(hier_eig_solver *solver,
                                      int64_t count,
                                      int64_t size,
                                      const int64_t *rows,
                                      const double *matrices,
                                      int base);

/**
 * Drops the energy elements.
 */
hier_eig_status hier_eig_clear_elements(hier_eig_solver *solver);

/**
 * Copies the patch of each of the n rows on level 1, numbered from base (0 or 1) with none left
 * out. Unless epsilon_1 is set, it is then measured. n = 0 drops the partition.
 */
hier_eig_status hier_eig_set_partition(hier_eig_solver *solver,
                                       int64_t n,
                                       const int64_t *patches,
                                       int base);

/**
 * Sets q, the vectors of Phi on each patch, at most 64. With 0, the default, it is the number of
 * near-null vectors, or of the zero modes of a typical element, or else usually 1.
 */
hier_eig_status hier_eig_set_vectors_per_patch(hier_eig_solver *solver, int64_t q);

/**
 * If exact is not 0, Psi is not localised. The levels are then dense, so this is for small
 * matrices. The default is 0.
 */
hier_eig_status hier_eig_set_exact_basis(hier_eig_solver *solver, int exact);

/**
 * Column of a level's summary: the order of its matrix.
 */
#define HIER_EIG_SUMMARY_SIZE 0

/**
 * Column of a level's summary: the entries of its A.
 */
#define HIER_EIG_SUMMARY_NNZ 1

/**
 * Column of a level's summary: the 2-norm of its A.
 */
#define HIER_EIG_SUMMARY_NORM 2

/**
 * Column of a level's summary: the entries of its M.
 */
#define HIER_EIG_SUMMARY_MASS_NNZ 3

/**
 * Column of a level's summary: the bound epsilon_k on its compression error.
 */
#define HIER_EIG_SUMMARY_EPSILON 4

/**
 * Column of a level's summary: that error as it was measured.
 */
#define HIER_EIG_SUMMARY_ERROR 5

/**
 * Column of a level's summary: the condition factor delta_k of its partition.
 */
#define HIER_EIG_SUMMARY_DELTA 6

/**
 * Column of a level's summary: the condition number of its M.
 */
#define HIER_EIG_SUMMARY_MASS_CONDITION 7

/**
 * Column of a level's summary: the condition number of its B.
 */
#define HIER_EIG_SUMMARY_COMPLEMENT_CONDITION 8

/**
 * Part of a level: Phi, with a row for each row of the next finer level.
 */
#define HIER_EIG_PART_PHI 0

/**
 * Part of a level: Psi, which takes its vectors to those of the next finer level.
 */
#define HIER_EIG_PART_PSI 1

/**
 * Part of a level: its matrix A^(k).
 */
#define HIER_EIG_PART_STIFFNESS 2

/**
 * Part of a level: its mass matrix M^(k).
 */
#define HIER_EIG_PART_MASS 3

/**
 * Builds the paper's decomposition of A - shift M and keeps it in the handle, until the next one
 * or until a matrix is set or cleared. The options as they are now hold for all its uses. Level 0
 * is that matrix, and level k has a compressed inverse within epsilon_k of the true one.
 *
 * Each hier_eig_decomposition_ function fails with HIER_EIG_OUT_OF_ORDER while there is none.
 */
hier_eig_status hier_eig_decompose(hier_eig_solver *solver);

/**
 * As hier_eig_solve, from the decomposition. The pairs are kept, and a later call computes only
 * those that it adds. Start vectors, deflation vectors and the progress callback are not used.
 */
hier_eig_status hier_eig_decomposition_eigenpairs(hier_eig_solver *solver, int64_t k);

/**
 * Makes the k smallest pairs of a level, from 1 to the depth, the handle's result.
 * hier_eig_get_approximation gives their guarantee.
 */
hier_eig_status hier_eig_decomposition_approximate(hier_eig_solver *solver,
                                                   int64_t level,
                                                   int64_t k);

/**
 * Solves A X = B for n x count blocks, which may be the same. Each column meets
 * |b - A x| <= max(tolerance |b|, 100 eps |A| |x|). Fails with HIER_EIG_NOT_CONVERGED if A is
 * indefinite, or singular with a right-hand side outside its range.
 */
hier_eig_status hier_eig_decomposition_solve(const hier_eig_solver *solver,
                                             int64_t count,
                                             const double *b,
                                             int64_t ldb,
                                             double *x,
                                             int64_t ldx);

/**
 * Applies a fixed, symmetric, positive definite approximation of the inverse of A - shift M.
 * The blocks are those of hier_eig_decomposition_solve.
 */
hier_eig_status hier_eig_decomposition_precondition(const hier_eig_solver *solver,
                                                    int64_t count,
                                                    const double *b,
                                                    int64_t ldb,
                                                    double *x,
                                                    int64_t ldx);

/**
 * Applies the compressed inverse Theta of a level; that of level 0 is the inverse of A - shift M.
 * The blocks are those of hier_eig_decomposition_solve.
 */
hier_eig_status hier_eig_decomposition_compressed_inverse(const hier_eig_solver *solver,
                                                          int64_t level,
                                                          int64_t count,
                                                          const double *b,
                                                          int64_t ldb,
                                                          double *x,
                                                          int64_t ldx);

/**
 * Stores K, the number of coarse levels.
 */
hier_eig_status hier_eig_decomposition_get_depth(const hier_eig_solver *solver, int64_t *depth);

/**
 * Stores the shift: 0, unless A is indefinite, singular or nearly so.
 */
hier_eig_status hier_eig_decomposition_get_shift(const hier_eig_solver *solver, double *shift);

/**
 * Stores one figure of the paper's Table 2 for a level from 0 to the depth; column is a
 * HIER_EIG_SUMMARY_ constant. Level 0 has a size, entries and a norm, and 0 for the rest. The
 * first call estimates all norms and condition numbers, to about 1%.
 */
hier_eig_status hier_eig_decomposition_get_summary(const hier_eig_solver *solver,
                                                   int64_t level,
                                                   int column,
                                                   double *value);

/**
 * Stores the patch of a level, from 1 to the depth, for each of the count rows of the next finer
 * one, numbered from base (0 or 1). The level's own rows are the vectors of its patches in order.
 */
hier_eig_status hier_eig_decomposition_get_patches(const hier_eig_solver *solver,
                                                   int64_t level,
                                                   int64_t count,
                                                   int64_t *patches,
                                                   int base);

/**
 * Stores the shape and the entries of a part of a level from 1 to the depth. part is a
 * HIER_EIG_PART_ constant.
 */
hier_eig_status hier_eig_decomposition_get_shape(const hier_eig_solver *solver,
                                                 int64_t level,
                                                 int part,
                                                 int64_t *rows,
                                                 int64_t *cols,
                                                 int64_t *nnz);

/**
 * Copies that part as compressed sparse rows, with both triangles and indices from base (0 or 1).
 * rows and nnz are those of hier_eig_decomposition_get_shape; row_starts has rows + 1 items.
 */
hier_eig_status hier_eig_decomposition_get_csr64(const hier_eig_solver *solver,
                                                 int64_t level,
                                                 int part,
                                                 int64_t rows,
                                                 int64_t nnz,
                                                 int64_t *row_starts,
                                                 int64_t *columns,
                                                 double *values,
                                                 int base);

#ifdef __cplusplus
}
#endif

#endif /* HIER_EIG_H */
