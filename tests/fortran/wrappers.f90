! Each procedure of the module, on tridiag(-1, 2, -1).
module wrapper_checks
  use, intrinsic :: iso_fortran_env, only: int64, real64
  use hier_eig
  implicit none
  integer, parameter :: n = 700, k = 6, upper = HIER_EIG_STORAGE_UPPER
  integer :: starts(n + 1), columns(2*n - 1), stat, news = 0
  real(real64) :: values(2*n - 1), exact(n)
  real(real64), allocatable :: lambda(:), x(:, :), residuals(:)
  complex(real64), parameter :: hop = (0.6_real64, 0.8_real64)
  character(200) :: errmsg

contains

  subroutine check(condition, what)
    logical, intent(in) :: condition
    character(*), intent(in) :: what
    if (.not. condition) error stop what
  end subroutine

  subroutine check_failure(status, words)
    integer, intent(in) :: status
    character(*), intent(in) :: words
    call check(stat == status .and. index(errmsg, words) > 0, words//' / '//errmsg)
  end subroutine

  subroutine check_values(solver, expected, what)
    class(hier_eig_solver), intent(inout) :: solver
    real(real64), intent(in) :: expected(:)
    character(*), intent(in) :: what
    call solver%get_pairs(lambda)
    call check(size(lambda) == size(expected), what//': the count')
    call check(all(abs(lambda/expected - 1) < 1e-8_real64), what)
  end subroutine

  ! M is 2 I.
  subroutine apply(request, u, v)
    integer, intent(in) :: request
    real(real64), intent(in) :: u(:, :)
    real(real64), intent(out) :: v(:, :)
    v = 2*u
    if (request == HIER_EIG_REQUEST_A) v = v - eoshift(u, 1) - eoshift(u, -1)
  end subroutine

  subroutine check_vectors(eigenvalues, vectors)
    real(real64), intent(in) :: eigenvalues(:), vectors(:, :)
    real(real64) :: products(n, size(eigenvalues))
    call apply(HIER_EIG_REQUEST_A, vectors, products)
    call check(all(abs(products - vectors*spread(eigenvalues, 1, n)) < 1e-10_real64), 'residuals')
    call check(all(abs(norm2(vectors, dim=1) - 1) < 1e-10_real64), 'norms')
  end subroutine

  subroutine impatient(phase, converged, wanted, seconds, cancel)
    integer, intent(in) :: phase, converged, wanted
    real(real64), intent(in) :: seconds
    logical, intent(inout) :: cancel
    call check(phase >= 0 .and. converged <= wanted .and. wanted == k .and. seconds > 0, 'news')
    news = news + 1
    cancel = news == 2
  end subroutine

  subroutine one_call()
    real(real64) :: strided(2*k), padded(n + 5, k)
    strided = 0
    padded = 7
    call hier_eig_smallest(int(starts - 1, int64), int(columns - 1, int64), values, strided(::2), &
                           padded, storage=upper, base=0)
    call check(all(abs(strided(::2)/exact(:k) - 1) < 1e-8_real64), 'one call')
    call check(all(padded(n + 1:, :) > 6), 'padding')
    call check_vectors(strided(::2), padded(:n, :))
    call hier_eig_smallest(starts, columns, values, strided, storage=upper)
    call check(all(abs(strided/exact(:2*k) - 1) < 1e-8_real64), 'values only')

    call hier_eig_smallest(starts, columns, values, strided, stat=stat, errmsg=errmsg)
    call check_failure(HIER_EIG_NOT_SYMMETRIC, 'entry (1, 2)')
    call hier_eig_smallest(starts, columns, values(2:), strided, stat=stat, errmsg=errmsg)
    call check_failure(HIER_EIG_MALFORMED_MATRIX, 'announce')
    call hier_eig_smallest(starts, columns, values, strided, padded, upper, 1, stat, errmsg)
    call check_failure(HIER_EIG_INVALID_ARGUMENT, 'fewer columns')
  end subroutine

  subroutine matrices()
    type(hier_eig_solver) :: solver
    character(:), allocatable :: reason
    integer :: i, count, passed, method, iterations, levels
    integer(int64) :: order, nnz
    logical :: cuts
    real(real64) :: seconds, part

    call solver%get_pairs(lambda, stat=stat, errmsg=errmsg)
    call check_failure(HIER_EIG_OUT_OF_ORDER, 'no solve')
    call solver%set_matrix(starts, columns, values, upper)
    call solver%configure(method=HIER_EIG_METHOD_DIRECT, certify=.true., threads=1, seed=3, &
                          memory_limit=2_int64**32)
    call solver%solve(k)
    call check_values(solver, exact(:k), 'solve')
    call solver%get_pairs(eigenvectors=x, residuals=residuals)
    call check_vectors(lambda, x)
    call check(size(residuals) == k .and. all(residuals < 1e-10_real64), 'reported residuals')
    call solver%get_statistics(count, passed, cuts, method, reason, iterations, seconds, levels)
    call check(count == k .and. passed == HIER_EIG_CHECK_INERTIA .and. .not. cuts, 'evidence')
    call check(method == HIER_EIG_METHOD_DIRECT .and. len(reason) > 0, 'method')
    call solver%get_phase_seconds(HIER_EIG_PHASE_EXTEND, part)
    call check(iterations > 0 .and. levels == 1 .and. part > 0 .and. part < seconds, 'cost')
    call solver%get_level(0, order, nnz)
    call check(order == n .and. nnz == 3*n - 2, 'level')

    call solver%set_deflation_vectors(x(:, :2))
    call solver%set_start_vectors(x(:, 3:))
    call solver%solve_below((exact(k) + exact(k + 1))/2)
    call check_values(solver, exact(3:k), 'deflation')
    call solver%set_deflation_vectors(x(:, :0))
    call solver%set_start_vectors(x(:, :0))

    call solver%set_mass([(i, i=1, n + 1)], [(i, i=1, n)], [(2.0_real64, i=1, n)])
    call solver%solve(k)
    call check_values(solver, exact(:k)/2, 'pencil')
    call solver%clear_mass()

    call solver%set_progress(impatient)
    call solver%solve(k, stat)
    call check(stat == HIER_EIG_CANCELLED .and. news == 2, 'cancel')
    call solver%set_progress()
    call solver%configure(values_only=.true.)
    call solver%solve(k)
    call check_values(solver, exact(:k), 'after a cancel')
    call solver%get_pairs(eigenvectors=x, stat=stat, errmsg=errmsg)
    call check_failure(HIER_EIG_OUT_OF_ORDER, 'values only')
    call solver%configure(tolerance=2.0_real64, stat=stat, errmsg=errmsg)
    call check_failure(HIER_EIG_INVALID_ARGUMENT, 'tolerance')
    call solver%configure(max_iterations=1)
    call solver%solve(k, stat)
    call check(stat == HIER_EIG_NOT_CONVERGED .and. news == 2, 'limit')
    call solver%free()
    call solver%free()
  end subroutine

  subroutine check_level(solver, expected, epsilon)
    class(hier_eig_solver), intent(inout) :: solver
    integer, intent(in) :: expected
    real(real64), intent(in) :: epsilon
    integer :: level
    real(real64) :: bound, shift
    call solver%get_approximation(level, bound, shift)
    call check(level == expected .and. abs(bound/epsilon - 1) < 1e-12_real64, 'guarantee')
    call solver%get_pairs(lambda)
    call check(all(abs(1/(exact(:k) - shift) - 1/(lambda - shift)) <= bound), 'pairs of a level')
  end subroutine

  subroutine controls()
    type(hier_eig_solver) :: solver
    real(real64) :: pairs
    call solver%set_matrix(starts, columns, values, upper)
    call solver%set_controls(alpha=2.0_real64, beta=1.0_real64, stat=stat, errmsg=errmsg)
    call check_failure(HIER_EIG_INVALID_ARGUMENT, 'exceed 1 + beta')
    call solver%set_controls(2.0_real64, 0.25_real64, 3, 30.0_real64, 5.0_real64, 2.0_real64, 4, 2)
    call solver%solve(k)
    call check_level(solver, 2, 8.0_real64)
    call solver%get_level_work(2, HIER_EIG_STEP_EXTENSION, HIER_EIG_WORK_PAIRS_OUT, pairs)
    call check(nint(pairs) == k, 'work')
    call solver%set_controls(levels=1)
    call solver%solve(k)
    call check_values(solver, exact(:k), 'a finish on A')
    call solver%free()
  end subroutine

  subroutine decompositions()
    type(hier_eig_decomposition) :: solver
    real(real64), parameter :: edge(2, 2) = reshape([1, -1, -1, 1], [2, 2]), wall(1, 1, 2) = 1
    real(real64) :: b(n, 2), solved(n, 2), y(n, 2), shift, rows
    real(real64), allocatable :: entries(:)
    integer(int64), allocatable :: patches(:), part_starts(:), part_columns(:)
    integer :: i, depth, drawn(n)

    call solver%set_matrix(starts, columns, values, upper)
    call solver%set_controls(epsilon=4.0_real64, levels=2)
    call solver%add_elements(reshape([1, n], [2, 1]), wall, stat, errmsg)
    call check_failure(HIER_EIG_INVALID_ARGUMENT, 'm x m x count')
    call solver%add_elements(reshape([(i, i + 1, i=1, n - 1)], [2, n - 1]), spread(edge, 3, n - 1))
    call solver%add_elements(reshape([1, n], [1, 2]), wall)
    b = reshape([(sin(real(i, real64)**2), i=1, 2*n)], [n, 2])
    solved = b
    call solver%solve_linear(solved, stat, errmsg)
    call check_failure(HIER_EIG_OUT_OF_ORDER, 'no decomposition')
    call solver%decompose(vectors_per_patch=2)
    call solver%get_depth(depth, shift)
    call check(depth == 2 .and. abs(shift) < tiny(shift), 'depth')
    call solver%approximate(2, k)
    call check_level(solver, 2, 40.0_real64)
    call solver%eigenpairs(k)
    call check_values(solver, exact(:k), 'eigenpairs')

    call solver%solve_linear(solved(2:, :), stat, errmsg)
    call check_failure(HIER_EIG_INVALID_ARGUMENT, 'as many rows')
    call solver%solve_linear(solved)
    call apply(HIER_EIG_REQUEST_A, solved, y)
    call check(all(norm2(y - b, 1) <= 1e-8_real64*norm2(b, 1)), 'solve_linear')
    y = b
    call solver%compressed_inverse(1, y)
    call check(all(norm2(y - solved, 1) <= 4*norm2(b, 1)), 'compressed inverse')
    y = b
    call solver%precondition(y)
    call check(abs(sum(b(:, 1)*y(:, 2))/sum(b(:, 2)*y(:, 1)) - 1) < 1e-8_real64, 'symmetry')
    call check(norm2(y - solved) < 0.5*norm2(solved), 'preconditioner')

    drawn = [(i, i, i, i, i=1, n/4)]
    y = 1
    call solver%clear_elements()
    call solver%set_near_null_vectors(y(:, :1))
    call solver%set_partition(drawn)
    call solver%decompose(exact_basis=.true.)
    call solver%get_patches(1, patches)
    call solver%get_summary(1, HIER_EIG_SUMMARY_SIZE, rows)
    call check(all(patches == drawn) .and. nint(rows) == n/4, 'patches')
    call solver%get_part(1, HIER_EIG_PART_PHI, part_starts, part_columns, entries)
    call check(all(part_starts == [(i, i=1, n + 1)]) .and. all(part_columns == drawn), 'pattern')
    call check(all(abs(abs(entries) - 0.5) < 1e-12_real64), 'entries of Phi')
    call solver%free()
  end subroutine

  subroutine finish_loop(solver)
    type(hier_eig_solver), intent(inout) :: solver
    real(real64), pointer :: u(:, :), v(:, :)
    integer :: request
    do
      call solver%step(request, u, v, stat)
      if (request == HIER_EIG_REQUEST_DONE) exit
      call check(all(shape(u) == [n, 1]), 'max_width')
      call apply(request, u, v)
    end do
  end subroutine

  subroutine operators()
    type(hier_eig_solver) :: solver
    integer(int64) :: a, mass, probing
    logical :: read_back

    call solver%set_operator(n, HIER_EIG_OFFER_MASS)
    call solver%solve_operator(k, apply)
    call check_values(solver, exact(:k)/2, 'callback')
    call solver%get_products(a, mass, probing=probing, read_back=read_back)
    call check(mass > 0 .and. probing > 0 .and. probing < a + mass .and. read_back, 'products')

    call solver%set_operator(n, max_width=1)
    call solver%set_pattern(starts, columns)
    call solver%begin_below((exact(k) + exact(k + 1))/2)
    call finish_loop(solver)
    call check_values(solver, exact(:k), 'loop')
    call solver%begin(k)
    call solver%cancel()
    call finish_loop(solver)
    call check(stat == HIER_EIG_CANCELLED, 'cancelled loop')
    call solver%free()
  end subroutine

  ! With M = 2 I taken as G, the load factors are the eigenvalues halved.
  subroutine parts_of_the_spectrum()
    type(hier_eig_solver) :: solver
    real(real64), allocatable :: bounds(:)
    integer, allocatable :: positions(:)
    real(real64) :: low, high, asymmetry
    integer :: i, empty_rows
    low = (exact(99) + exact(100))/2
    high = (exact(104) + exact(105))/2

    call solver%set_matrix(starts, columns, values, upper)
    call solver%set_coordinates(reshape([(real(i, real64), i=1, n)], [n, 1]))
    call solver%solve_largest(k)
    call check_values(solver, exact(n - k + 1:), 'largest')
    call solver%solve_nearest(3, exact(100))
    call check_values(solver, exact(99:101), 'nearest')
    call solver%solve_between(low, high)
    call check_values(solver, exact(100:104), 'between')
    call solver%get_error_bounds(bounds, positions)
    call check(all(abs(lambda - exact(100:104)) <= bounds .and. bounds < 1e-7_real64), 'bounds')
    call check(all(positions == [(i, i=1, 5)]), 'positions')
    call solver%get_repairs(empty_rows, asymmetry)
    call check(empty_rows == 0 .and. asymmetry < tiny(low), 'repairs')
    call solver%set_mass([(i, i=1, n + 1)], [(i, i=1, n)], [(2.0_real64, i=1, n)])
    call solver%solve_buckling(k)
    call check_values(solver, exact(:k)/2, 'buckling')

    call solver%set_operator(n)
    call solver%begin_largest(k)
    call solver%finish(apply)
    call check_values(solver, exact(n - k + 1:), 'largest by products')
    call solver%begin_nearest(3, exact(100))
    call solver%finish(apply)
    call check_values(solver, exact(99:101), 'nearest by products')
    call solver%begin_between(low, high)
    call solver%finish(apply)
    call check_values(solver, exact(100:104), 'between by products')
    call solver%set_operator(n, HIER_EIG_OFFER_MASS)
    call solver%begin_buckling(k)
    call solver%finish(apply)
    call check_values(solver, exact(:k)/2, 'buckling by products')
    call solver%free()
  end subroutine

  ! A phase on the couplings of a chain leaves its eigenvalues as they are.
  subroutine apply_complex(request, u, v)
    integer, intent(in) :: request
    complex(real64), intent(in) :: u(:, :)
    complex(real64), intent(out) :: v(:, :)
    call check(request == HIER_EIG_REQUEST_A, 'a complex request')
    v = 2*u - hop*eoshift(u, 1) - conjg(hop)*eoshift(u, -1)
  end subroutine

  subroutine complex_problems()
    type(hier_eig_solver) :: solver
    complex(real64), allocatable :: z(:, :)
    complex(real64), pointer :: u(:, :), v(:, :)
    complex(real64), allocatable :: products(:, :)
    integer :: i, request

    call solver%set_matrix(starts, columns, &
                           values*merge(hop, (1.0_real64, 0.0_real64), values < 0), upper)
    call solver%solve(k)
    call check_values(solver, exact(:k), 'complex entries')
    call solver%get_complex_pairs(lambda, z, residuals)
    allocate (products, mold=z)
    call apply_complex(HIER_EIG_REQUEST_A, z, products)
    call check(all(abs(products - z*spread(lambda, 1, n)) < 1e-10_real64), 'complex residuals')
    call check(all(abs(sum(abs(z)**2, dim=1) - 1) < 1e-10_real64), 'complex norms')
    call solver%set_mass([(int(i, int64), i=1, n + 1)], [(int(i, int64), i=1, n)], &
                         [((2.0_real64, 0.0_real64), i=1, n)])
    call solver%set_complex_deflation_vectors(z(:, :2))
    call solver%set_complex_start_vectors(z(:, 3:))
    call solver%solve(3)
    call check_values(solver, exact(3:5)/2, 'complex deflation')

    call solver%set_complex_operator(n)
    call solver%begin(3)
    call solver%finish(apply, stat, errmsg)
    call check_failure(HIER_EIG_INVALID_ARGUMENT, 'finish_complex')
    call solver%step_complex(request, u, v)
    call apply_complex(request, u, v)
    call solver%finish_complex(apply_complex)
    call check_values(solver, exact(3:5), 'complex products')
    call solver%free()
  end subroutine
end module

program wrappers
  use wrapper_checks
  implicit none
  integer :: i
  starts = [(2*i - 1, i=1, n), 2*n]
  columns = [(i, i + 1, i=1, n - 1), n]
  values = [(2, -1, i=1, n - 1), 2]
  exact = [(4*sin(acos(-1.0_real64)*i/(2*n + 2))**2, i=1, n)]
  call check(hier_eig_status_text(HIER_EIG_CANCELLED) == 'HIER_EIG_CANCELLED', 'status text')
  call check(verify(hier_eig_version_text(), '0123456789.') == 0, 'version')
  call one_call()
  call matrices()
  call controls()
  call decompositions()
  call operators()
  call parts_of_the_spectrum()
  call complex_problems()
end program
