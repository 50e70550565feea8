! The solver handle as a derived type.
module hier_eig_solvers
  use, intrinsic :: iso_c_binding
  use hier_eig_c
  use hier_eig_support
  use hier_eig_callbacks
  implicit none
  private

  ! Options, a problem and the last result. It needs no set-up, and is ended with free. A copy
  ! refers to the same solver, so free only one of them.
  type, public :: hier_eig_solver
    private
    type(c_ptr) :: pointer = c_null_ptr
    ! On the heap, because the library keeps its address.
    type(procedures), pointer :: callbacks => null()
    ! The order of the operator, and that of the loop under way; and whether each is complex.
    integer(c_int64_t) :: declared = 0, running = 0
    logical :: declared_complex = .false., running_complex = .false.
  contains
    procedure :: handle, free, configure, set_progress, set_communicator
    generic :: set_matrix => set_matrix_32, set_matrix_64, set_complex_matrix_32, &
      set_complex_matrix_64
    generic :: set_mass => set_mass_32, set_mass_64, set_complex_mass_32, set_complex_mass_64
    procedure :: clear_mass, set_start_vectors, set_deflation_vectors
    procedure :: set_complex_start_vectors, set_complex_deflation_vectors
    procedure :: set_coordinates, set_near_null_vectors
    procedure :: solve, solve_largest, solve_nearest, solve_below, solve_between, solve_buckling
    procedure :: get_complex_pairs, get_error_bounds, get_repairs
    procedure :: get_pairs, get_statistics, get_phase_seconds, get_level
    procedure :: set_controls, get_approximation, get_level_work
    generic :: set_pattern => set_pattern_32, set_pattern_64
    procedure :: set_operator, set_complex_operator
    procedure :: begin, begin_largest, begin_nearest, begin_below, begin_between, begin_buckling
    procedure :: step, step_complex, cancel, finish, finish_complex, solve_operator, get_products
    procedure, private :: set_complex_matrix_32, set_complex_matrix_64
    procedure, private :: set_complex_mass_32, set_complex_mass_64
    procedure, private :: set_matrix_32, set_matrix_64, set_mass_32, set_mass_64
    procedure, private :: set_pattern_32, set_pattern_64
  end type

contains

  ! The C handle, for calls to the C functions. It is made at the first use; if that fails, the
  ! call that gets it reports a null pointer.
  type(c_ptr) function handle(self)
    class(hier_eig_solver), intent(inout) :: self
    if (.not. c_associated(self%pointer)) then
      if (hier_eig_create(self%pointer) /= HIER_EIG_SUCCESS) self%pointer = c_null_ptr
    end if
    handle = self%pointer
  end function

  ! Frees all that the solver holds. It can then be used again, as a new one.
  subroutine free(self, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int) :: status
    status = hier_eig_free(self%pointer)
    call settle(status, stat, errmsg)
    if (status /= HIER_EIG_SUCCESS) return
    self%pointer = c_null_ptr
    if (associated(self%callbacks)) deallocate (self%callbacks)
  end subroutine

  ! Sets the options that are present, in this order, up to the first that is refused.
  subroutine configure(self, tolerance, method, threads, seed, certify, values_only, &
      memory_limit, max_iterations, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    real(c_double), intent(in), optional :: tolerance
    integer, intent(in), optional :: method, threads, seed, max_iterations
    logical, intent(in), optional :: certify, values_only
    integer(c_int64_t), intent(in), optional :: memory_limit
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: h
    integer(c_int) :: status
    h = self%handle()
    status = HIER_EIG_SUCCESS
    if (present(tolerance) .and. status == 0) status = hier_eig_set_tolerance(h, tolerance)
    if (present(method) .and. status == 0) status = hier_eig_set_method(h, given(method, 0))
    if (present(threads) .and. status == 0) status = hier_eig_set_threads(h, long(threads))
    if (present(seed) .and. status == 0) status = hier_eig_set_seed(h, long(seed))
    if (present(certify) .and. status == 0) status = hier_eig_set_certify(h, flag(certify))
    if (present(values_only) .and. status == 0) &
      status = hier_eig_set_values_only(h, flag(values_only))
    if (present(memory_limit) .and. status == 0) status = hier_eig_set_memory_limit(h, memory_limit)
    if (present(max_iterations) .and. status == 0) &
      status = hier_eig_set_max_iterations(h, long(max_iterations))
    call settle(status, stat, errmsg)
  end subroutine

  ! Has solves call progress between their steps. Without it, they no longer do.
  subroutine set_progress(self, progress, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    procedure(hier_eig_progress), optional :: progress
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_funptr) :: callback
    callback = c_null_funptr
    if (.not. associated(self%callbacks)) allocate (self%callbacks)
    if (present(progress)) then
      self%callbacks%progress => progress
      callback = c_funloc(relay_progress)
    end if
    call settle(hier_eig_set_progress(self%handle(), callback, c_loc(self%callbacks)), stat, errmsg)
  end subroutine

  ! Spreads the rows over ranks, with the C callbacks of hier_eig_set_communicator. The module
  ! hier_eig_mpi does it for an MPI communicator.
  subroutine set_communicator(self, rank, ranks, sum, exchange, context, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer, intent(in) :: rank, ranks
    type(c_funptr), intent(in) :: sum, exchange
    type(c_ptr), intent(in) :: context
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_set_communicator(self%handle(), long(rank), long(ranks), sum, exchange, &
                context), stat, errmsg)
  end subroutine

  ! Copies A from compressed sparse rows. By default they are 1-based and hold both triangles.
  subroutine set_matrix_32(self, row_starts, columns, values, storage, base, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer(c_int32_t), intent(in) :: row_starts(:), columns(:)
    real(c_double), intent(in) :: values(:)
    integer, intent(in), optional :: storage, base
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_set_matrix_csr32(self%handle(), order(row_starts), &
                entries(columns, values), row_starts, columns, values, given(base, 1), &
                given(storage, HIER_EIG_STORAGE_FULL)), stat, errmsg)
  end subroutine

  subroutine set_matrix_64(self, row_starts, columns, values, storage, base, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer(c_int64_t), intent(in) :: row_starts(:), columns(:)
    real(c_double), intent(in) :: values(:)
    integer, intent(in), optional :: storage, base
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_set_matrix_csr64(self%handle(), order(row_starts), &
                entries(columns, values), row_starts, columns, values, given(base, 1), &
                given(storage, HIER_EIG_STORAGE_FULL)), stat, errmsg)
  end subroutine

  ! Copies M in the same way.
  subroutine set_mass_32(self, row_starts, columns, values, storage, base, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer(c_int32_t), intent(in) :: row_starts(:), columns(:)
    real(c_double), intent(in) :: values(:)
    integer, intent(in), optional :: storage, base
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_set_mass_csr32(self%handle(), order(row_starts), &
                entries(columns, values), row_starts, columns, values, given(base, 1), &
                given(storage, HIER_EIG_STORAGE_FULL)), stat, errmsg)
  end subroutine

  subroutine set_mass_64(self, row_starts, columns, values, storage, base, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer(c_int64_t), intent(in) :: row_starts(:), columns(:)
    real(c_double), intent(in) :: values(:)
    integer, intent(in), optional :: storage, base
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_set_mass_csr64(self%handle(), order(row_starts), &
                entries(columns, values), row_starts, columns, values, given(base, 1), &
                given(storage, HIER_EIG_STORAGE_FULL)), stat, errmsg)
  end subroutine

  ! The same two for a complex Hermitian matrix.
  subroutine set_complex_matrix_32(self, row_starts, columns, values, storage, base, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer(c_int32_t), intent(in) :: row_starts(:), columns(:)
    complex(c_double_complex), intent(in) :: values(:)
    integer, intent(in), optional :: storage, base
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_set_complex_matrix_csr32(self%handle(), order(row_starts), &
                entries(columns, values), row_starts, columns, values, given(base, 1), &
                given(storage, HIER_EIG_STORAGE_FULL)), stat, errmsg)
  end subroutine

  subroutine set_complex_matrix_64(self, row_starts, columns, values, storage, base, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer(c_int64_t), intent(in) :: row_starts(:), columns(:)
    complex(c_double_complex), intent(in) :: values(:)
    integer, intent(in), optional :: storage, base
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_set_complex_matrix_csr64(self%handle(), order(row_starts), &
                entries(columns, values), row_starts, columns, values, given(base, 1), &
                given(storage, HIER_EIG_STORAGE_FULL)), stat, errmsg)
  end subroutine

  subroutine set_complex_mass_32(self, row_starts, columns, values, storage, base, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer(c_int32_t), intent(in) :: row_starts(:), columns(:)
    complex(c_double_complex), intent(in) :: values(:)
    integer, intent(in), optional :: storage, base
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_set_complex_mass_csr32(self%handle(), order(row_starts), &
                entries(columns, values), row_starts, columns, values, given(base, 1), &
                given(storage, HIER_EIG_STORAGE_FULL)), stat, errmsg)
  end subroutine

  subroutine set_complex_mass_64(self, row_starts, columns, values, storage, base, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer(c_int64_t), intent(in) :: row_starts(:), columns(:)
    complex(c_double_complex), intent(in) :: values(:)
    integer, intent(in), optional :: storage, base
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_set_complex_mass_csr64(self%handle(), order(row_starts), &
                entries(columns, values), row_starts, columns, values, given(base, 1), &
                given(storage, HIER_EIG_STORAGE_FULL)), stat, errmsg)
  end subroutine

  ! Makes M the identity again.
  subroutine clear_mass(self, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_clear_mass(self%handle()), stat, errmsg)
  end subroutine

  ! Copies the vectors from which solves start. A block without columns drops them.
  subroutine set_start_vectors(self, vectors, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    real(c_double), intent(in) :: vectors(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_set_start_vectors(self%handle(), long(size(vectors, 1)), &
                long(size(vectors, 2)), vectors, long(size(vectors, 1))), stat, errmsg)
  end subroutine

  ! Copies the eigenvectors that solves leave out. A block without columns drops them.
  subroutine set_deflation_vectors(self, vectors, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    real(c_double), intent(in) :: vectors(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_set_deflation_vectors(self%handle(), long(size(vectors, 1)), &
                long(size(vectors, 2)), vectors, long(size(vectors, 1))), stat, errmsg)
  end subroutine

  ! The same two for a complex problem.
  subroutine set_complex_start_vectors(self, vectors, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    complex(c_double_complex), intent(in) :: vectors(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_set_complex_start_vectors(self%handle(), long(size(vectors, 1)), &
                long(size(vectors, 2)), vectors, long(size(vectors, 1))), stat, errmsg)
  end subroutine

  subroutine set_complex_deflation_vectors(self, vectors, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    complex(c_double_complex), intent(in) :: vectors(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_set_complex_deflation_vectors(self%handle(), long(size(vectors, 1)), &
                long(size(vectors, 2)), vectors, long(size(vectors, 1))), stat, errmsg)
  end subroutine

  ! Copies the positions of the nodes, a row for each. A block without rows drops them.
  subroutine set_coordinates(self, points, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    real(c_double), intent(in) :: points(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_set_coordinates(self%handle(), long(size(points, 1)), &
                long(size(points, 2)), points, long(size(points, 1))), stat, errmsg)
  end subroutine

  ! Copies vectors of low energy, such as rigid-body modes. A block without columns drops them.
  subroutine set_near_null_vectors(self, vectors, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    real(c_double), intent(in) :: vectors(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_set_near_null_vectors(self%handle(), long(size(vectors, 1)), &
                long(size(vectors, 2)), vectors, long(size(vectors, 1))), stat, errmsg)
  end subroutine

  ! Finds the k smallest pairs.
  subroutine solve(self, k, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer, intent(in) :: k
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_solve(self%handle(), long(k)), stat, errmsg)
  end subroutine

  ! Finds every pair whose eigenvalue is below bound.
  subroutine solve_below(self, bound, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    real(c_double), intent(in) :: bound
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_solve_below(self%handle(), bound), stat, errmsg)
  end subroutine

  ! Finds the k largest pairs.
  subroutine solve_largest(self, k, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer, intent(in) :: k
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_solve_largest(self%handle(), long(k)), stat, errmsg)
  end subroutine

  ! Finds the k pairs nearest to target.
  subroutine solve_nearest(self, k, target, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer, intent(in) :: k
    real(c_double), intent(in) :: target
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_solve_nearest(self%handle(), long(k), target), stat, errmsg)
  end subroutine

  ! Finds every pair with low <= lambda < high.
  subroutine solve_between(self, low, high, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    real(c_double), intent(in) :: low, high
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_solve_between(self%handle(), low, high), stat, errmsg)
  end subroutine

  ! Finds the k lowest positive load factors, with the geometric stiffness in the place of M.
  subroutine solve_buckling(self, k, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer, intent(in) :: k
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_solve_buckling(self%handle(), long(k)), stat, errmsg)
  end subroutine

  ! Allocates the arrays that are present to fit the result, whole or partial, and fills them.
  subroutine get_pairs(self, eigenvalues, eigenvectors, residuals, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    real(c_double), allocatable, intent(out), optional :: eigenvalues(:), residuals(:)
    real(c_double), allocatable, intent(out), optional :: eigenvectors(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: h
    integer(c_int) :: status
    integer(c_int64_t) :: n, count
    integer :: lack
    h = self%handle()
    status = hier_eig_get_count(h, count)
    if (status == 0) status = hier_eig_get_size(h, n)
    lack = 0
    if (present(eigenvalues) .and. status == 0) allocate (eigenvalues(count), stat=lack)
    if (present(residuals) .and. status + lack == 0) allocate (residuals(count), stat=lack)
    if (present(eigenvectors) .and. status + lack == 0) allocate (eigenvectors(n, count), stat=lack)
    if (lack /= 0) then
      call run_out('the pairs', stat, errmsg)
      return
    end if
    if (present(eigenvalues) .and. status == 0) &
      status = hier_eig_get_eigenvalues(h, count, eigenvalues)
    if (present(residuals) .and. status == 0) status = hier_eig_get_residuals(h, count, residuals)
    if (present(eigenvectors) .and. status == 0) &
      status = hier_eig_get_eigenvectors(h, count, eigenvectors, n)
    call settle(status, stat, errmsg)
  end subroutine

  ! The same for a complex problem.
  subroutine get_complex_pairs(self, eigenvalues, eigenvectors, residuals, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    real(c_double), allocatable, intent(out), optional :: eigenvalues(:), residuals(:)
    complex(c_double_complex), allocatable, intent(out) :: eigenvectors(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int) :: status
    integer(c_int64_t) :: n, count
    integer :: lack
    status = hier_eig_get_count(self%handle(), count)
    if (status == 0) status = hier_eig_get_size(self%handle(), n)
    lack = 0
    if (status == 0) allocate (eigenvectors(n, count), stat=lack)
    if (status + lack == 0) &
      status = hier_eig_get_complex_eigenvectors(self%handle(), count, eigenvectors, n)
    if (lack /= 0) then
      call run_out('the pairs', stat, errmsg)
    else if (status /= 0) then
      call settle(status, stat, errmsg)
    else
      call self%get_pairs(eigenvalues, residuals=residuals, stat=stat, errmsg=errmsg)
    end if
  end subroutine

  ! Allocates and fills a bound on each eigenvalue's error, and each pair's place among the wanted
  ! ones. The places count from 1, and can have gaps in a partial result.
  subroutine get_error_bounds(self, error_bounds, positions, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    real(c_double), allocatable, intent(out) :: error_bounds(:)
    integer, allocatable, intent(out), optional :: positions(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int) :: status
    integer(c_int64_t) :: count
    integer(c_int64_t), allocatable :: places(:)
    integer :: lack
    count = 0
    status = hier_eig_get_count(self%handle(), count)
    allocate (error_bounds(count), places(count), stat=lack)
    if (lack /= 0) then
      call run_out('the error bounds', stat, errmsg)
      return
    end if
    if (status == 0) status = hier_eig_get_error_bounds(self%handle(), count, error_bounds)
    if (status == 0) status = hier_eig_get_positions(self%handle(), count, places)
    if (status == 0 .and. present(positions)) positions = int(places) + 1
    call settle(status, stat, errmsg)
  end subroutine

  ! Gives the number of empty rows that were left out, and the asymmetry that was averaged away.
  subroutine get_repairs(self, empty_rows, asymmetry, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer, intent(out), optional :: empty_rows
    real(c_double), intent(out), optional :: asymmetry
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int) :: status
    integer(c_int64_t) :: count
    count = 0
    status = hier_eig_get_empty_rows(self%handle(), count)
    if (present(empty_rows)) empty_rows = int(count)
    if (present(asymmetry) .and. status == 0) &
      status = hier_eig_get_asymmetry(self%handle(), asymmetry)
    call settle(status, stat, errmsg)
  end subroutine

  ! Gives the facts about the result that are present.
  subroutine get_statistics(self, count, check, cuts_cluster, method, reason, iterations, &
      seconds, levels, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer, intent(out), optional :: count, check, method, iterations, levels
    logical, intent(out), optional :: cuts_cluster
    character(:), allocatable, intent(out), optional :: reason
    real(c_double), intent(out), optional :: seconds
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: h, text
    integer(c_int) :: status, codes(3)
    integer(c_int64_t) :: counts(3)
    h = self%handle()
    status = hier_eig_get_count(h, counts(1))
    if (status == 0) status = hier_eig_get_iterations(h, counts(2))
    if (status == 0) status = hier_eig_get_level_count(h, counts(3))
    if (status == 0) status = hier_eig_get_check(h, codes(1))
    if (status == 0) status = hier_eig_get_cuts_cluster(h, codes(2))
    if (status == 0) status = hier_eig_get_method(h, codes(3))
    if (status == 0) status = hier_eig_get_reason(h, text)
    if (status == 0 .and. present(seconds)) status = hier_eig_get_seconds(h, seconds)
    call settle(status, stat, errmsg)
    if (status /= HIER_EIG_SUCCESS) return
    if (present(count)) count = int(counts(1))
    if (present(iterations)) iterations = int(counts(2))
    if (present(levels)) levels = int(counts(3))
    if (present(check)) check = codes(1)
    if (present(cuts_cluster)) cuts_cluster = codes(2) /= 0
    if (present(method)) method = codes(3)
    if (present(reason)) call string(text, reason)
  end subroutine

  ! Gives the time in one phase, a HIER_EIG_PHASE_ constant.
  subroutine get_phase_seconds(self, phase, seconds, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer, intent(in) :: phase
    real(c_double), intent(out) :: seconds
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_get_phase_seconds(self%handle(), given(phase, 0), seconds), stat, errmsg)
  end subroutine

  ! Gives the order and the entries of one level's matrix. Level 0 is A.
  subroutine get_level(self, level, n, nnz, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer, intent(in) :: level
    integer(c_int64_t), intent(out) :: n, nnz
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_get_level(self%handle(), long(level), n, nnz), stat, errmsg)
  end subroutine

  ! Sets all of the paper's controls. Each that is absent returns to its default.
  subroutine set_controls(self, epsilon, eta, levels, condition_bound, alpha, beta, search_step, &
      stop_at_level, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    real(c_double), intent(in), optional :: epsilon, eta, condition_bound, alpha, beta
    integer, intent(in), optional :: levels, search_step, stop_at_level
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: h
    integer(c_int) :: status
    h = self%handle()
    ! An earlier level to stop at would refuse fewer levels.
    status = hier_eig_set_stop_at_level(h, long(0))
    if (status == 0) status = hier_eig_set_epsilon(h, or_zero(epsilon))
    if (status == 0) status = hier_eig_set_eta(h, or_zero(eta))
    if (status == 0) status = hier_eig_set_levels(h, long(given(levels, 0)))
    if (status == 0) status = hier_eig_set_condition_bound(h, or_zero(condition_bound))
    if (status == 0) status = hier_eig_set_thresholds(h, or_zero(alpha), or_zero(beta))
    if (status == 0) status = hier_eig_set_search_step(h, long(given(search_step, 0)))
    if (status == 0) status = hier_eig_set_stop_at_level(h, long(given(stop_at_level, 0)))
    call settle(status, stat, errmsg)
  end subroutine

  ! Gives the level that the result comes from, and the bound on its errors in 1/(lambda - shift).
  ! All three are 0 for a result with the usual guarantee.
  subroutine get_approximation(self, level, bound, shift, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer, intent(out) :: level
    real(c_double), intent(out) :: bound, shift
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int64_t) :: found
    found = 0
    call settle(hier_eig_get_approximation(self%handle(), found, bound, shift), stat, errmsg)
    level = int(found)
  end subroutine

  ! Gives a figure of the work on a level, by a HIER_EIG_STEP_ and a HIER_EIG_WORK_ constant.
  subroutine get_level_work(self, level, step, item, figure, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer, intent(in) :: level, step, item
    real(c_double), intent(out) :: figure
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_get_level_work(self%handle(), long(level), given(step, 0), &
                given(item, 0), figure), stat, errmsg)
  end subroutine

  ! Declares an operator of order n that the caller applies. offers is a sum of HIER_EIG_OFFER_
  ! constants. Each optional argument that is absent returns to its default.
  subroutine set_operator(self, n, offers, shift, max_width, probe_products, probe_bytes, stat, &
      errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer, intent(in) :: n
    integer, intent(in), optional :: offers, max_width, probe_products
    real(c_double), intent(in), optional :: shift
    integer(c_int64_t), intent(in), optional :: probe_bytes
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call declare(self, .false., n, offers, shift, max_width, probe_products, probe_bytes, &
                 stat, errmsg)
  end subroutine

  ! The same for a complex Hermitian operator.
  subroutine set_complex_operator(self, n, offers, shift, max_width, probe_products, probe_bytes, &
      stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer, intent(in) :: n
    integer, intent(in), optional :: offers, max_width, probe_products
    real(c_double), intent(in), optional :: shift
    integer(c_int64_t), intent(in), optional :: probe_bytes
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call declare(self, .true., n, offers, shift, max_width, probe_products, probe_bytes, &
                 stat, errmsg)
  end subroutine

  subroutine declare(self, is_complex, n, offers, shift, max_width, probe_products, probe_bytes, &
      stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    logical, intent(in) :: is_complex
    integer, intent(in) :: n
    integer, intent(in), optional :: offers, max_width, probe_products
    real(c_double), intent(in), optional :: shift
    integer(c_int64_t), intent(in), optional :: probe_bytes
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: h
    integer(c_int) :: status
    integer(c_int64_t) :: bytes
    h = self%handle()
    bytes = -1
    if (present(probe_bytes)) bytes = probe_bytes
    if (is_complex) then
      status = hier_eig_set_complex_operator(h, long(n), given(offers, 0))
    else
      status = hier_eig_set_operator(h, long(n), given(offers, 0))
    end if
    if (status == 0) self%declared = n
    if (status == 0) self%declared_complex = is_complex
    if (status == 0) status = hier_eig_set_shift(h, or_zero(shift))
    if (status == 0) status = hier_eig_set_max_width(h, long(given(max_width, huge(0))))
    if (status == 0) status = hier_eig_set_probe_budget(h, long(given(probe_products, -1)), bytes)
    call settle(status, stat, errmsg)
  end subroutine

  ! Copies the places where the operators may have entries.
  subroutine set_pattern_32(self, row_starts, columns, base, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer(c_int32_t), intent(in) :: row_starts(:), columns(:)
    integer, intent(in), optional :: base
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_set_pattern_csr32(self%handle(), order(row_starts), &
                size(columns, kind=c_int64_t), row_starts, columns, given(base, 1)), stat, errmsg)
  end subroutine

  subroutine set_pattern_64(self, row_starts, columns, base, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer(c_int64_t), intent(in) :: row_starts(:), columns(:)
    integer, intent(in), optional :: base
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_set_pattern_csr64(self%handle(), order(row_starts), &
                size(columns, kind=c_int64_t), row_starts, columns, given(base, 1)), stat, errmsg)
  end subroutine

  ! Begins a loop for the operator's k smallest pairs, which step or finish carries out.
  subroutine begin(self, k, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer, intent(in) :: k
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call begun(self, hier_eig_begin(self%handle(), long(k)), stat, errmsg)
  end subroutine

  ! The same for every pair whose eigenvalue is below bound.
  subroutine begin_below(self, bound, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    real(c_double), intent(in) :: bound
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call begun(self, hier_eig_begin_below(self%handle(), bound), stat, errmsg)
  end subroutine

  ! The same for the k largest pairs.
  subroutine begin_largest(self, k, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer, intent(in) :: k
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call begun(self, hier_eig_begin_largest(self%handle(), long(k)), stat, errmsg)
  end subroutine

  ! The same for the k pairs nearest to target.
  subroutine begin_nearest(self, k, target, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer, intent(in) :: k
    real(c_double), intent(in) :: target
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call begun(self, hier_eig_begin_nearest(self%handle(), long(k), target), stat, errmsg)
  end subroutine

  ! The same for every pair with low <= lambda < high.
  subroutine begin_between(self, low, high, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    real(c_double), intent(in) :: low, high
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call begun(self, hier_eig_begin_between(self%handle(), low, high), stat, errmsg)
  end subroutine

  ! The same for the k lowest positive load factors.
  subroutine begin_buckling(self, k, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer, intent(in) :: k
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call begun(self, hier_eig_begin_buckling(self%handle(), long(k)), stat, errmsg)
  end subroutine

  subroutine begun(self, status, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer(c_int), intent(in) :: status
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    if (status == HIER_EIG_SUCCESS) self%running = self%declared
    if (status == HIER_EIG_SUCCESS) self%running_complex = self%declared_complex
    call settle(status, stat, errmsg)
  end subroutine

  ! Computes until request is a HIER_EIG_REQUEST_ constant. Unless it is HIER_EIG_REQUEST_DONE,
  ! overwrite the block y with the operation applied to the block x, and step again.
  subroutine step(self, request, x, y, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer, intent(out) :: request
    real(c_double), pointer, intent(out) :: x(:, :), y(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int64_t) :: width
    type(c_ptr) :: x_address, y_address
    call advance(self, .false., request, width, x_address, y_address, stat, errmsg)
    nullify (x, y)
    if (request == HIER_EIG_REQUEST_DONE) return
    call c_f_pointer(x_address, x, [self%running, width])
    call c_f_pointer(y_address, y, [self%running, width])
  end subroutine

  ! The same for a complex operator.
  subroutine step_complex(self, request, x, y, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer, intent(out) :: request
    complex(c_double_complex), pointer, intent(out) :: x(:, :), y(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int64_t) :: width
    type(c_ptr) :: x_address, y_address
    call advance(self, .true., request, width, x_address, y_address, stat, errmsg)
    nullify (x, y)
    if (request == HIER_EIG_REQUEST_DONE) return
    call c_f_pointer(x_address, x, [self%running, width])
    call c_f_pointer(y_address, y, [self%running, width])
  end subroutine

  subroutine advance(self, is_complex, request, width, x, y, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    logical, intent(in) :: is_complex
    integer, intent(out) :: request
    integer(c_int64_t), intent(out) :: width
    type(c_ptr), intent(out) :: x, y
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int) :: code
    code = HIER_EIG_REQUEST_DONE
    if (agrees(self%running_complex, is_complex, stat, errmsg)) &
      call settle(hier_eig_step(self%handle(), code, width, x, y), stat, errmsg)
    request = code
  end subroutine

  ! Whether the caller's blocks are of the operator's type. If not, it refuses.
  logical function agrees(operator_complex, blocks_complex, stat, errmsg)
    logical, intent(in) :: operator_complex, blocks_complex
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    agrees = operator_complex .eqv. blocks_complex
    if (.not. agrees) call refuse('step_complex and finish_complex go with set_complex_operator, &
                                  &and only they do', stat, errmsg)
  end function

  ! The rest of the loop, with apply answering each request.
  recursive subroutine finish(self, apply, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    procedure(hier_eig_apply) :: apply
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(procedures), target :: callbacks
    if (.not. agrees(self%running_complex, .false., stat, errmsg)) return
    callbacks%apply => apply
    call settle(hier_eig_finish(self%handle(), c_funloc(relay_apply), c_loc(callbacks)), &
                stat, errmsg)
  end subroutine

  ! The same for a complex operator.
  recursive subroutine finish_complex(self, apply, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    procedure(hier_eig_apply_complex) :: apply
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(procedures), target :: callbacks
    if (.not. agrees(self%running_complex, .true., stat, errmsg)) return
    callbacks%apply_complex => apply
    call settle(hier_eig_finish(self%handle(), c_funloc(relay_complex), c_loc(callbacks)), &
                stat, errmsg)
  end subroutine

  ! Asks the loop to end soon. Keep answering and stepping until it does.
  subroutine cancel(self, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_cancel(self%handle()), stat, errmsg)
  end subroutine

  ! The whole loop in one call, with apply answering each request.
  recursive subroutine solve_operator(self, k, apply, stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer, intent(in) :: k
    procedure(hier_eig_apply) :: apply
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(procedures), target :: callbacks
    if (.not. agrees(self%declared_complex, .false., stat, errmsg)) return
    callbacks%apply => apply
    call settle(hier_eig_solve_operator(self%handle(), long(k), c_funloc(relay_apply), &
                c_loc(callbacks)), stat, errmsg)
  end subroutine

  ! Gives the columns that the result took of each request, how many of them went into probing,
  ! and whether probing recovered the operators' entries.
  subroutine get_products(self, a, mass, preconditioner, shifted_solve, probing, read_back, &
      stat, errmsg)
    class(hier_eig_solver), intent(inout) :: self
    integer(c_int64_t), intent(out), optional :: a, mass, preconditioner, shifted_solve, probing
    logical, intent(out), optional :: read_back
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: h
    integer(c_int) :: status, code
    h = self%handle()
    code = 0
    status = hier_eig_get_read_back(h, code)
    if (present(read_back)) read_back = code /= 0
    if (present(a) .and. status == 0) status = hier_eig_get_products(h, HIER_EIG_REQUEST_A, a)
    if (present(mass) .and. status == 0) &
      status = hier_eig_get_products(h, HIER_EIG_REQUEST_MASS, mass)
    if (present(preconditioner) .and. status == 0) &
      status = hier_eig_get_products(h, HIER_EIG_REQUEST_PRECONDITIONER, preconditioner)
    if (present(shifted_solve) .and. status == 0) &
      status = hier_eig_get_products(h, HIER_EIG_REQUEST_SHIFTED_SOLVE, shifted_solve)
    if (present(probing) .and. status == 0) status = hier_eig_get_probe_products(h, probing)
    call settle(status, stat, errmsg)
  end subroutine
end module
