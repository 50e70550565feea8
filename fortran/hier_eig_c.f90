! Generated from include/hier_eig.h by scripts/update-header.
! The C ABI as it is, documented in that header. An absent array is passed as NULL.
module hier_eig_c
  use, intrinsic :: iso_c_binding, only: c_double, c_double_complex, c_funptr, c_int, c_int32_t, &
      c_int64_t, c_ptr
  implicit none
  private :: c_double, c_double_complex, c_funptr, c_int, c_int32_t, c_int64_t, c_ptr

  integer(c_int), parameter :: HIER_EIG_VERSION_MAJOR = 0
  integer(c_int), parameter :: HIER_EIG_VERSION_MINOR = 1
  integer(c_int), parameter :: HIER_EIG_VERSION_PATCH = 0
  integer(c_int), parameter :: HIER_EIG_SUCCESS = 0
  integer(c_int), parameter :: HIER_EIG_NOT_CONVERGED = 1
  integer(c_int), parameter :: HIER_EIG_CANCELLED = 2
  integer(c_int), parameter :: HIER_EIG_NOT_CERTIFIED = 3
  integer(c_int), parameter :: HIER_EIG_NULL_POINTER = 4
  integer(c_int), parameter :: HIER_EIG_INVALID_ARGUMENT = 5
  integer(c_int), parameter :: HIER_EIG_MALFORMED_MATRIX = 6
  integer(c_int), parameter :: HIER_EIG_NOT_SYMMETRIC = 7
  integer(c_int), parameter :: HIER_EIG_NOT_FINITE = 8
  integer(c_int), parameter :: HIER_EIG_COUNT_OUT_OF_RANGE = 9
  integer(c_int), parameter :: HIER_EIG_MASS_NOT_POSITIVE_DEFINITE = 10
  integer(c_int), parameter :: HIER_EIG_OUT_OF_MEMORY = 11
  integer(c_int), parameter :: HIER_EIG_OUT_OF_ORDER = 12
  integer(c_int), parameter :: HIER_EIG_INTERNAL_ERROR = 13
  integer(c_int), parameter :: HIER_EIG_STORAGE_FULL = 0
  integer(c_int), parameter :: HIER_EIG_STORAGE_LOWER = 1
  integer(c_int), parameter :: HIER_EIG_STORAGE_UPPER = 2
  integer(c_int), parameter :: HIER_EIG_METHOD_AUTO = 0
  integer(c_int), parameter :: HIER_EIG_METHOD_HIERARCHICAL = 1
  integer(c_int), parameter :: HIER_EIG_METHOD_DIRECT = 2
  integer(c_int), parameter :: HIER_EIG_METHOD_FILTERED = 3
  integer(c_int), parameter :: HIER_EIG_METHOD_DENSE = 4
  integer(c_int), parameter :: HIER_EIG_CHECK_UNCHECKED = 0
  integer(c_int), parameter :: HIER_EIG_CHECK_SEARCH = 1
  integer(c_int), parameter :: HIER_EIG_CHECK_INERTIA = 2
  integer(c_int), parameter :: HIER_EIG_CHECK_FULL_SPECTRUM = 3
  integer(c_int), parameter :: HIER_EIG_PHASE_PREPARE = 0
  integer(c_int), parameter :: HIER_EIG_PHASE_DECOMPOSE = 1
  integer(c_int), parameter :: HIER_EIG_PHASE_FACTORIZE = 2
  integer(c_int), parameter :: HIER_EIG_PHASE_COARSE = 3
  integer(c_int), parameter :: HIER_EIG_PHASE_EXTEND = 4
  integer(c_int), parameter :: HIER_EIG_PHASE_REFINE = 5
  integer(c_int), parameter :: HIER_EIG_PHASE_VERIFY = 6
  integer(c_int), parameter :: HIER_EIG_PHASE_PROBE = 7
  integer(c_int), parameter :: HIER_EIG_REQUEST_DONE = 0
  integer(c_int), parameter :: HIER_EIG_REQUEST_A = 1
  integer(c_int), parameter :: HIER_EIG_REQUEST_MASS = 2
  integer(c_int), parameter :: HIER_EIG_REQUEST_PRECONDITIONER = 3
  integer(c_int), parameter :: HIER_EIG_REQUEST_SHIFTED_SOLVE = 4
  integer(c_int), parameter :: HIER_EIG_OFFER_MASS = 1
  integer(c_int), parameter :: HIER_EIG_OFFER_PRECONDITIONER = 2
  integer(c_int), parameter :: HIER_EIG_OFFER_SHIFTED_SOLVE = 4
  integer(c_int), parameter :: HIER_EIG_OFFER_CLOSE_MATRIX = 8
  integer(c_int), parameter :: HIER_EIG_STEP_REFINEMENT = 0
  integer(c_int), parameter :: HIER_EIG_STEP_EXTENSION = 1
  integer(c_int), parameter :: HIER_EIG_WORK_PAIRS_IN = 0
  integer(c_int), parameter :: HIER_EIG_WORK_PAIRS_OUT = 1
  integer(c_int), parameter :: HIER_EIG_WORK_ITERATIONS = 2
  integer(c_int), parameter :: HIER_EIG_WORK_ACCURACY = 3
  integer(c_int), parameter :: HIER_EIG_WORK_MAIN_COST = 4
  integer(c_int), parameter :: HIER_EIG_WORK_B_CALLS = 5
  integer(c_int), parameter :: HIER_EIG_WORK_B_MEAN = 6
  integer(c_int), parameter :: HIER_EIG_WORK_B_LONGEST = 7
  integer(c_int), parameter :: HIER_EIG_WORK_A_CALLS = 8
  integer(c_int), parameter :: HIER_EIG_WORK_A_MEAN = 9
  integer(c_int), parameter :: HIER_EIG_WORK_A_LONGEST = 10
  integer(c_int), parameter :: HIER_EIG_WORK_M_CALLS = 11
  integer(c_int), parameter :: HIER_EIG_WORK_M_MEAN = 12
  integer(c_int), parameter :: HIER_EIG_WORK_M_LONGEST = 13
  integer(c_int), parameter :: HIER_EIG_SUMMARY_SIZE = 0
  integer(c_int), parameter :: HIER_EIG_SUMMARY_NNZ = 1
  integer(c_int), parameter :: HIER_EIG_SUMMARY_NORM = 2
  integer(c_int), parameter :: HIER_EIG_SUMMARY_MASS_NNZ = 3
  integer(c_int), parameter :: HIER_EIG_SUMMARY_EPSILON = 4
  integer(c_int), parameter :: HIER_EIG_SUMMARY_ERROR = 5
  integer(c_int), parameter :: HIER_EIG_SUMMARY_DELTA = 6
  integer(c_int), parameter :: HIER_EIG_SUMMARY_MASS_CONDITION = 7
  integer(c_int), parameter :: HIER_EIG_SUMMARY_COMPLEMENT_CONDITION = 8
  integer(c_int), parameter :: HIER_EIG_PART_PHI = 0
  integer(c_int), parameter :: HIER_EIG_PART_PSI = 1
  integer(c_int), parameter :: HIER_EIG_PART_STIFFNESS = 2
  integer(c_int), parameter :: HIER_EIG_PART_MASS = 3

  interface
    function hier_eig_status_name(status) bind(C)
      import
      integer(c_int), value :: status
      type(c_ptr) :: hier_eig_status_name
    end function

    function hier_eig_version() bind(C)
      import
      type(c_ptr) :: hier_eig_version
    end function

    function hier_eig_last_error() bind(C)
      import
      type(c_ptr) :: hier_eig_last_error
    end function

    function hier_eig_solve_csr32(n, nnz, row_starts, columns, values, base, storage, k, &
        eigenvalues, eigenvectors, ld) bind(C)
      import
      integer(c_int64_t), value :: n
      integer(c_int64_t), value :: nnz
      integer(c_int32_t), intent(in), optional :: row_starts(*)
      integer(c_int32_t), intent(in), optional :: columns(*)
      real(c_double), intent(in), optional :: values(*)
      integer(c_int), value :: base
      integer(c_int), value :: storage
      integer(c_int64_t), value :: k
      real(c_double), intent(inout), optional :: eigenvalues(*)
      real(c_double), intent(inout), optional :: eigenvectors(*)
      integer(c_int64_t), value :: ld
      integer(c_int) :: hier_eig_solve_csr32
    end function

    function hier_eig_solve_csr64(n, nnz, row_starts, columns, values, base, storage, k, &
        eigenvalues, eigenvectors, ld) bind(C)
      import
      integer(c_int64_t), value :: n
      integer(c_int64_t), value :: nnz
      integer(c_int64_t), intent(in), optional :: row_starts(*)
      integer(c_int64_t), intent(in), optional :: columns(*)
      real(c_double), intent(in), optional :: values(*)
      integer(c_int), value :: base
      integer(c_int), value :: storage
      integer(c_int64_t), value :: k
      real(c_double), intent(inout), optional :: eigenvalues(*)
      real(c_double), intent(inout), optional :: eigenvectors(*)
      integer(c_int64_t), value :: ld
      integer(c_int) :: hier_eig_solve_csr64
    end function

    function hier_eig_create(solver) bind(C)
      import
      type(c_ptr), intent(inout) :: solver
      integer(c_int) :: hier_eig_create
    end function

    function hier_eig_free(solver) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int) :: hier_eig_free
    end function

    function hier_eig_set_matrix_csr32(solver, n, nnz, row_starts, columns, values, base, storage) &
        bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: n
      integer(c_int64_t), value :: nnz
      integer(c_int32_t), intent(in), optional :: row_starts(*)
      integer(c_int32_t), intent(in), optional :: columns(*)
      real(c_double), intent(in), optional :: values(*)
      integer(c_int), value :: base
      integer(c_int), value :: storage
      integer(c_int) :: hier_eig_set_matrix_csr32
    end function

    function hier_eig_set_matrix_csr64(solver, n, nnz, row_starts, columns, values, base, storage) &
        bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: n
      integer(c_int64_t), value :: nnz
      integer(c_int64_t), intent(in), optional :: row_starts(*)
      integer(c_int64_t), intent(in), optional :: columns(*)
      real(c_double), intent(in), optional :: values(*)
      integer(c_int), value :: base
      integer(c_int), value :: storage
      integer(c_int) :: hier_eig_set_matrix_csr64
    end function

    function hier_eig_set_mass_csr32(solver, n, nnz, row_starts, columns, values, base, storage) &
        bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: n
      integer(c_int64_t), value :: nnz
      integer(c_int32_t), intent(in), optional :: row_starts(*)
      integer(c_int32_t), intent(in), optional :: columns(*)
      real(c_double), intent(in), optional :: values(*)
      integer(c_int), value :: base
      integer(c_int), value :: storage
      integer(c_int) :: hier_eig_set_mass_csr32
    end function

    function hier_eig_set_mass_csr64(solver, n, nnz, row_starts, columns, values, base, storage) &
        bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: n
      integer(c_int64_t), value :: nnz
      integer(c_int64_t), intent(in), optional :: row_starts(*)
      integer(c_int64_t), intent(in), optional :: columns(*)
      real(c_double), intent(in), optional :: values(*)
      integer(c_int), value :: base
      integer(c_int), value :: storage
      integer(c_int) :: hier_eig_set_mass_csr64
    end function

    function hier_eig_set_complex_matrix_csr32(solver, n, nnz, row_starts, columns, values, base, &
        storage) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: n
      integer(c_int64_t), value :: nnz
      integer(c_int32_t), intent(in), optional :: row_starts(*)
      integer(c_int32_t), intent(in), optional :: columns(*)
      complex(c_double_complex), intent(in), optional :: values(*)
      integer(c_int), value :: base
      integer(c_int), value :: storage
      integer(c_int) :: hier_eig_set_complex_matrix_csr32
    end function

    function hier_eig_set_complex_matrix_csr64(solver, n, nnz, row_starts, columns, values, base, &
        storage) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: n
      integer(c_int64_t), value :: nnz
      integer(c_int64_t), intent(in), optional :: row_starts(*)
      integer(c_int64_t), intent(in), optional :: columns(*)
      complex(c_double_complex), intent(in), optional :: values(*)
      integer(c_int), value :: base
      integer(c_int), value :: storage
      integer(c_int) :: hier_eig_set_complex_matrix_csr64
    end function

    function hier_eig_set_complex_mass_csr32(solver, n, nnz, row_starts, columns, values, base, &
        storage) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: n
      integer(c_int64_t), value :: nnz
      integer(c_int32_t), intent(in), optional :: row_starts(*)
      integer(c_int32_t), intent(in), optional :: columns(*)
      complex(c_double_complex), intent(in), optional :: values(*)
      integer(c_int), value :: base
      integer(c_int), value :: storage
      integer(c_int) :: hier_eig_set_complex_mass_csr32
    end function

    function hier_eig_set_complex_mass_csr64(solver, n, nnz, row_starts, columns, values, base, &
        storage) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: n
      integer(c_int64_t), value :: nnz
      integer(c_int64_t), intent(in), optional :: row_starts(*)
      integer(c_int64_t), intent(in), optional :: columns(*)
      complex(c_double_complex), intent(in), optional :: values(*)
      integer(c_int), value :: base
      integer(c_int), value :: storage
      integer(c_int) :: hier_eig_set_complex_mass_csr64
    end function

    function hier_eig_clear_mass(solver) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int) :: hier_eig_clear_mass
    end function

    function hier_eig_set_start_vectors(solver, n, count, vectors, ld) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: n
      integer(c_int64_t), value :: count
      real(c_double), intent(in), optional :: vectors(*)
      integer(c_int64_t), value :: ld
      integer(c_int) :: hier_eig_set_start_vectors
    end function

    function hier_eig_set_deflation_vectors(solver, n, count, vectors, ld) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: n
      integer(c_int64_t), value :: count
      real(c_double), intent(in), optional :: vectors(*)
      integer(c_int64_t), value :: ld
      integer(c_int) :: hier_eig_set_deflation_vectors
    end function

    function hier_eig_set_complex_start_vectors(solver, n, count, vectors, ld) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: n
      integer(c_int64_t), value :: count
      complex(c_double_complex), intent(in), optional :: vectors(*)
      integer(c_int64_t), value :: ld
      integer(c_int) :: hier_eig_set_complex_start_vectors
    end function

    function hier_eig_set_complex_deflation_vectors(solver, n, count, vectors, ld) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: n
      integer(c_int64_t), value :: count
      complex(c_double_complex), intent(in), optional :: vectors(*)
      integer(c_int64_t), value :: ld
      integer(c_int) :: hier_eig_set_complex_deflation_vectors
    end function

    function hier_eig_set_coordinates(solver, nodes, axes, points, ld) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: nodes
      integer(c_int64_t), value :: axes
      real(c_double), intent(in), optional :: points(*)
      integer(c_int64_t), value :: ld
      integer(c_int) :: hier_eig_set_coordinates
    end function

    function hier_eig_set_near_null_vectors(solver, n, count, vectors, ld) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: n
      integer(c_int64_t), value :: count
      real(c_double), intent(in), optional :: vectors(*)
      integer(c_int64_t), value :: ld
      integer(c_int) :: hier_eig_set_near_null_vectors
    end function

    function hier_eig_set_tolerance(solver, tolerance) bind(C)
      import
      type(c_ptr), value :: solver
      real(c_double), value :: tolerance
      integer(c_int) :: hier_eig_set_tolerance
    end function

    function hier_eig_set_method(solver, method) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: method
      integer(c_int) :: hier_eig_set_method
    end function

    function hier_eig_set_threads(solver, threads) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: threads
      integer(c_int) :: hier_eig_set_threads
    end function

    function hier_eig_set_seed(solver, seed) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: seed
      integer(c_int) :: hier_eig_set_seed
    end function

    function hier_eig_set_certify(solver, certify) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: certify
      integer(c_int) :: hier_eig_set_certify
    end function

    function hier_eig_set_values_only(solver, values_only) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: values_only
      integer(c_int) :: hier_eig_set_values_only
    end function

    function hier_eig_set_memory_limit(solver, bytes) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: bytes
      integer(c_int) :: hier_eig_set_memory_limit
    end function

    function hier_eig_set_max_iterations(solver, iterations) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: iterations
      integer(c_int) :: hier_eig_set_max_iterations
    end function

    function hier_eig_set_progress(solver, callback, context) bind(C)
      import
      type(c_ptr), value :: solver
      type(c_funptr), value :: callback
      type(c_ptr), value :: context
      integer(c_int) :: hier_eig_set_progress
    end function

    function hier_eig_solve(solver, k) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: k
      integer(c_int) :: hier_eig_solve
    end function

    function hier_eig_solve_largest(solver, k) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: k
      integer(c_int) :: hier_eig_solve_largest
    end function

    function hier_eig_solve_nearest(solver, k, target) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: k
      real(c_double), value :: target
      integer(c_int) :: hier_eig_solve_nearest
    end function

    function hier_eig_solve_below(solver, bound) bind(C)
      import
      type(c_ptr), value :: solver
      real(c_double), value :: bound
      integer(c_int) :: hier_eig_solve_below
    end function

    function hier_eig_solve_between(solver, low, high) bind(C)
      import
      type(c_ptr), value :: solver
      real(c_double), value :: low
      real(c_double), value :: high
      integer(c_int) :: hier_eig_solve_between
    end function

    function hier_eig_solve_buckling(solver, k) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: k
      integer(c_int) :: hier_eig_solve_buckling
    end function

    function hier_eig_get_count(solver, count) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), intent(inout) :: count
      integer(c_int) :: hier_eig_get_count
    end function

    function hier_eig_get_size(solver, n) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), intent(inout) :: n
      integer(c_int) :: hier_eig_get_size
    end function

    function hier_eig_get_eigenvalues(solver, count, eigenvalues) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: count
      real(c_double), intent(inout), optional :: eigenvalues(*)
      integer(c_int) :: hier_eig_get_eigenvalues
    end function

    function hier_eig_get_error_bounds(solver, count, error_bounds) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: count
      real(c_double), intent(inout), optional :: error_bounds(*)
      integer(c_int) :: hier_eig_get_error_bounds
    end function

    function hier_eig_get_residuals(solver, count, residuals) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: count
      real(c_double), intent(inout), optional :: residuals(*)
      integer(c_int) :: hier_eig_get_residuals
    end function

    function hier_eig_get_positions(solver, count, positions) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: count
      integer(c_int64_t), intent(inout), optional :: positions(*)
      integer(c_int) :: hier_eig_get_positions
    end function

    function hier_eig_get_eigenvectors(solver, count, eigenvectors, ld) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: count
      real(c_double), intent(inout), optional :: eigenvectors(*)
      integer(c_int64_t), value :: ld
      integer(c_int) :: hier_eig_get_eigenvectors
    end function

    function hier_eig_get_complex_eigenvectors(solver, count, eigenvectors, ld) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: count
      complex(c_double_complex), intent(inout), optional :: eigenvectors(*)
      integer(c_int64_t), value :: ld
      integer(c_int) :: hier_eig_get_complex_eigenvectors
    end function

    function hier_eig_get_check(solver, check) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int), intent(inout) :: check
      integer(c_int) :: hier_eig_get_check
    end function

    function hier_eig_get_cuts_cluster(solver, cuts_cluster) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int), intent(inout) :: cuts_cluster
      integer(c_int) :: hier_eig_get_cuts_cluster
    end function

    function hier_eig_get_empty_rows(solver, count) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), intent(inout) :: count
      integer(c_int) :: hier_eig_get_empty_rows
    end function

    function hier_eig_get_asymmetry(solver, asymmetry) bind(C)
      import
      type(c_ptr), value :: solver
      real(c_double), intent(inout) :: asymmetry
      integer(c_int) :: hier_eig_get_asymmetry
    end function

    function hier_eig_get_method(solver, method) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int), intent(inout) :: method
      integer(c_int) :: hier_eig_get_method
    end function

    function hier_eig_get_reason(solver, reason) bind(C)
      import
      type(c_ptr), value :: solver
      type(c_ptr), intent(inout) :: reason
      integer(c_int) :: hier_eig_get_reason
    end function

    function hier_eig_get_iterations(solver, iterations) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), intent(inout) :: iterations
      integer(c_int) :: hier_eig_get_iterations
    end function

    function hier_eig_get_seconds(solver, seconds) bind(C)
      import
      type(c_ptr), value :: solver
      real(c_double), intent(inout) :: seconds
      integer(c_int) :: hier_eig_get_seconds
    end function

    function hier_eig_get_phase_seconds(solver, phase, seconds) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: phase
      real(c_double), intent(inout) :: seconds
      integer(c_int) :: hier_eig_get_phase_seconds
    end function

    function hier_eig_get_level_count(solver, count) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), intent(inout) :: count
      integer(c_int) :: hier_eig_get_level_count
    end function

    function hier_eig_get_level(solver, level, n, nnz) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: level
      integer(c_int64_t), intent(inout) :: n
      integer(c_int64_t), intent(inout) :: nnz
      integer(c_int) :: hier_eig_get_level
    end function

    function hier_eig_set_operator(solver, n, offers) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: n
      integer(c_int), value :: offers
      integer(c_int) :: hier_eig_set_operator
    end function

    function hier_eig_set_complex_operator(solver, n, offers) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: n
      integer(c_int), value :: offers
      integer(c_int) :: hier_eig_set_complex_operator
    end function

    function hier_eig_set_shift(solver, shift) bind(C)
      import
      type(c_ptr), value :: solver
      real(c_double), value :: shift
      integer(c_int) :: hier_eig_set_shift
    end function

    function hier_eig_set_pattern_csr32(solver, n, nnz, row_starts, columns, base) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: n
      integer(c_int64_t), value :: nnz
      integer(c_int32_t), intent(in), optional :: row_starts(*)
      integer(c_int32_t), intent(in), optional :: columns(*)
      integer(c_int), value :: base
      integer(c_int) :: hier_eig_set_pattern_csr32
    end function

    function hier_eig_set_pattern_csr64(solver, n, nnz, row_starts, columns, base) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: n
      integer(c_int64_t), value :: nnz
      integer(c_int64_t), intent(in), optional :: row_starts(*)
      integer(c_int64_t), intent(in), optional :: columns(*)
      integer(c_int), value :: base
      integer(c_int) :: hier_eig_set_pattern_csr64
    end function

    function hier_eig_set_max_width(solver, width) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: width
      integer(c_int) :: hier_eig_set_max_width
    end function

    function hier_eig_set_probe_budget(solver, products, bytes) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: products
      integer(c_int64_t), value :: bytes
      integer(c_int) :: hier_eig_set_probe_budget
    end function

    function hier_eig_begin(solver, k) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: k
      integer(c_int) :: hier_eig_begin
    end function

    function hier_eig_begin_largest(solver, k) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: k
      integer(c_int) :: hier_eig_begin_largest
    end function

    function hier_eig_begin_nearest(solver, k, target) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: k
      real(c_double), value :: target
      integer(c_int) :: hier_eig_begin_nearest
    end function

    function hier_eig_begin_below(solver, bound) bind(C)
      import
      type(c_ptr), value :: solver
      real(c_double), value :: bound
      integer(c_int) :: hier_eig_begin_below
    end function

    function hier_eig_begin_between(solver, low, high) bind(C)
      import
      type(c_ptr), value :: solver
      real(c_double), value :: low
      real(c_double), value :: high
      integer(c_int) :: hier_eig_begin_between
    end function

    function hier_eig_begin_buckling(solver, k) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: k
      integer(c_int) :: hier_eig_begin_buckling
    end function

    function hier_eig_step(solver, request, width, x, y) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int), intent(inout) :: request
      integer(c_int64_t), intent(inout) :: width
      type(c_ptr), intent(inout) :: x
      type(c_ptr), intent(inout) :: y
      integer(c_int) :: hier_eig_step
    end function

    function hier_eig_cancel(solver) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int) :: hier_eig_cancel
    end function

    function hier_eig_finish(solver, callback, context) bind(C)
      import
      type(c_ptr), value :: solver
      type(c_funptr), value :: callback
      type(c_ptr), value :: context
      integer(c_int) :: hier_eig_finish
    end function

    function hier_eig_solve_operator(solver, k, callback, context) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: k
      type(c_funptr), value :: callback
      type(c_ptr), value :: context
      integer(c_int) :: hier_eig_solve_operator
    end function

    function hier_eig_get_products(solver, request, count) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: request
      integer(c_int64_t), intent(inout) :: count
      integer(c_int) :: hier_eig_get_products
    end function

    function hier_eig_get_probe_products(solver, count) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), intent(inout) :: count
      integer(c_int) :: hier_eig_get_probe_products
    end function

    function hier_eig_get_read_back(solver, read_back) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int), intent(inout) :: read_back
      integer(c_int) :: hier_eig_get_read_back
    end function

    function hier_eig_set_communicator(solver, rank, ranks, sum, exchange, context) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: rank
      integer(c_int64_t), value :: ranks
      type(c_funptr), value :: sum
      type(c_funptr), value :: exchange
      type(c_ptr), value :: context
      integer(c_int) :: hier_eig_set_communicator
    end function

    function hier_eig_set_epsilon(solver, epsilon) bind(C)
      import
      type(c_ptr), value :: solver
      real(c_double), value :: epsilon
      integer(c_int) :: hier_eig_set_epsilon
    end function

    function hier_eig_set_eta(solver, eta) bind(C)
      import
      type(c_ptr), value :: solver
      real(c_double), value :: eta
      integer(c_int) :: hier_eig_set_eta
    end function

    function hier_eig_set_levels(solver, levels) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: levels
      integer(c_int) :: hier_eig_set_levels
    end function

    function hier_eig_set_condition_bound(solver, bound) bind(C)
      import
      type(c_ptr), value :: solver
      real(c_double), value :: bound
      integer(c_int) :: hier_eig_set_condition_bound
    end function

    function hier_eig_set_thresholds(solver, alpha, beta) bind(C)
      import
      type(c_ptr), value :: solver
      real(c_double), value :: alpha
      real(c_double), value :: beta
      integer(c_int) :: hier_eig_set_thresholds
    end function

    function hier_eig_set_search_step(solver, step) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: step
      integer(c_int) :: hier_eig_set_search_step
    end function

    function hier_eig_set_stop_at_level(solver, level) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: level
      integer(c_int) :: hier_eig_set_stop_at_level
    end function

    function hier_eig_get_approximation(solver, level, bound, shift) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), intent(inout) :: level
      real(c_double), intent(inout) :: bound
      real(c_double), intent(inout) :: shift
      integer(c_int) :: hier_eig_get_approximation
    end function

    function hier_eig_get_level_work(solver, level, step, item, value) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: level
      integer(c_int), value :: step
      integer(c_int), value :: item
      real(c_double), intent(inout) :: value
      integer(c_int) :: hier_eig_get_level_work
    end function

    function hier_eig_add_elements(solver, count, size, rows, matrices, base) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: count
      integer(c_int64_t), value :: size
      integer(c_int64_t), intent(in), optional :: rows(*)
      real(c_double), intent(in), optional :: matrices(*)
      integer(c_int), value :: base
      integer(c_int) :: hier_eig_add_elements
    end function

    function hier_eig_clear_elements(solver) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int) :: hier_eig_clear_elements
    end function

    function hier_eig_set_partition(solver, n, patches, base) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: n
      integer(c_int64_t), intent(in), optional :: patches(*)
      integer(c_int), value :: base
      integer(c_int) :: hier_eig_set_partition
    end function

    function hier_eig_set_vectors_per_patch(solver, q) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: q
      integer(c_int) :: hier_eig_set_vectors_per_patch
    end function

    function hier_eig_set_exact_basis(solver, exact) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: exact
      integer(c_int) :: hier_eig_set_exact_basis
    end function

    function hier_eig_decompose(solver) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int) :: hier_eig_decompose
    end function

    function hier_eig_decomposition_eigenpairs(solver, k) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: k
      integer(c_int) :: hier_eig_decomposition_eigenpairs
    end function

    function hier_eig_decomposition_approximate(solver, level, k) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: level
      integer(c_int64_t), value :: k
      integer(c_int) :: hier_eig_decomposition_approximate
    end function

    function hier_eig_decomposition_solve(solver, count, b, ldb, x, ldx) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: count
      real(c_double), intent(in), optional :: b(*)
      integer(c_int64_t), value :: ldb
      real(c_double), intent(inout), optional :: x(*)
      integer(c_int64_t), value :: ldx
      integer(c_int) :: hier_eig_decomposition_solve
    end function

    function hier_eig_decomposition_precondition(solver, count, b, ldb, x, ldx) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: count
      real(c_double), intent(in), optional :: b(*)
      integer(c_int64_t), value :: ldb
      real(c_double), intent(inout), optional :: x(*)
      integer(c_int64_t), value :: ldx
      integer(c_int) :: hier_eig_decomposition_precondition
    end function

    function hier_eig_decomposition_compressed_inverse(solver, level, count, b, ldb, x, ldx) &
        bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: level
      integer(c_int64_t), value :: count
      real(c_double), intent(in), optional :: b(*)
      integer(c_int64_t), value :: ldb
      real(c_double), intent(inout), optional :: x(*)
      integer(c_int64_t), value :: ldx
      integer(c_int) :: hier_eig_decomposition_compressed_inverse
    end function

    function hier_eig_decomposition_get_depth(solver, depth) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), intent(inout) :: depth
      integer(c_int) :: hier_eig_decomposition_get_depth
    end function

    function hier_eig_decomposition_get_shift(solver, shift) bind(C)
      import
      type(c_ptr), value :: solver
      real(c_double), intent(inout) :: shift
      integer(c_int) :: hier_eig_decomposition_get_shift
    end function

    function hier_eig_decomposition_get_summary(solver, level, column, value) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: level
      integer(c_int), value :: column
      real(c_double), intent(inout) :: value
      integer(c_int) :: hier_eig_decomposition_get_summary
    end function

    function hier_eig_decomposition_get_patches(solver, level, count, patches, base) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: level
      integer(c_int64_t), value :: count
      integer(c_int64_t), intent(inout), optional :: patches(*)
      integer(c_int), value :: base
      integer(c_int) :: hier_eig_decomposition_get_patches
    end function

    function hier_eig_decomposition_get_shape(solver, level, part, rows, cols, nnz) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: level
      integer(c_int), value :: part
      integer(c_int64_t), intent(inout) :: rows
      integer(c_int64_t), intent(inout) :: cols
      integer(c_int64_t), intent(inout) :: nnz
      integer(c_int) :: hier_eig_decomposition_get_shape
    end function

    function hier_eig_decomposition_get_csr64(solver, level, part, rows, nnz, row_starts, columns, &
        values, base) bind(C)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: level
      integer(c_int), value :: part
      integer(c_int64_t), value :: rows
      integer(c_int64_t), value :: nnz
      integer(c_int64_t), intent(inout), optional :: row_starts(*)
      integer(c_int64_t), intent(inout), optional :: columns(*)
      real(c_double), intent(inout), optional :: values(*)
      integer(c_int), value :: base
      integer(c_int) :: hier_eig_decomposition_get_csr64
    end function
  end interface
end module
