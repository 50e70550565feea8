! The paper's decomposition, kept in a solver for many uses.
module hier_eig_decompositions
  use, intrinsic :: iso_c_binding
  use hier_eig_c
  use hier_eig_support
  use hier_eig_solvers
  implicit none
  private

  ! A solver that can also keep a decomposition of its matrix. The matrices and options are set,
  ! and the pairs are read, as for any solver.
  type, public, extends(hier_eig_solver) :: hier_eig_decomposition
  contains
    procedure :: add_elements, clear_elements, set_partition, decompose
    procedure :: eigenpairs, approximate, solve_linear, precondition, compressed_inverse
    procedure :: get_depth, get_summary, get_patches, get_part
  end type

contains

  ! Adds energy elements of one size: element e is matrices(:, :, e) on the rows rows(:, e).
  subroutine add_elements(self, rows, matrices, stat, errmsg)
    class(hier_eig_decomposition), intent(inout) :: self
    integer, intent(in) :: rows(:, :)
    real(c_double), intent(in) :: matrices(:, :, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    if (any(shape(matrices) /= [size(rows, 1), shape(rows)])) then
      call refuse('matrices must be m x m x count where rows is m x count', stat, errmsg)
      return
    end if
    call settle(hier_eig_add_elements(self%handle(), long(size(rows, 2)), long(size(rows, 1)), &
                long(rows), matrices, 1_c_int), stat, errmsg)
  end subroutine

  subroutine clear_elements(self, stat, errmsg)
    class(hier_eig_decomposition), intent(inout) :: self
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_clear_elements(self%handle()), stat, errmsg)
  end subroutine

  ! Copies the patch of each row on level 1. An empty array drops the partition.
  subroutine set_partition(self, patches, stat, errmsg)
    class(hier_eig_decomposition), intent(inout) :: self
    integer, intent(in) :: patches(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_set_partition(self%handle(), long(size(patches)), long(patches), &
                1_c_int), stat, errmsg)
  end subroutine

  ! Builds the decomposition. Each optional argument that is absent returns to its default.
  subroutine decompose(self, vectors_per_patch, exact_basis, stat, errmsg)
    class(hier_eig_decomposition), intent(inout) :: self
    integer, intent(in), optional :: vectors_per_patch
    logical, intent(in), optional :: exact_basis
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: h
    integer(c_int) :: status, exact
    h = self%handle()
    exact = 0
    if (present(exact_basis)) exact = flag(exact_basis)
    status = hier_eig_set_vectors_per_patch(h, long(given(vectors_per_patch, 0)))
    if (status == 0) status = hier_eig_set_exact_basis(h, exact)
    if (status == 0) status = hier_eig_decompose(h)
    call settle(status, stat, errmsg)
  end subroutine

  ! Finds the k smallest pairs, and computes only those that earlier calls did not.
  subroutine eigenpairs(self, k, stat, errmsg)
    class(hier_eig_decomposition), intent(inout) :: self
    integer, intent(in) :: k
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_decomposition_eigenpairs(self%handle(), long(k)), stat, errmsg)
  end subroutine

  ! Finds the k smallest pairs of a level. get_approximation gives their guarantee.
  subroutine approximate(self, level, k, stat, errmsg)
    class(hier_eig_decomposition), intent(inout) :: self
    integer, intent(in) :: level, k
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_decomposition_approximate(self%handle(), long(level), long(k)), stat, &
                errmsg)
  end subroutine

  ! Whether x has the order of the decomposed matrix as its rows. If not, the failure is reported.
  logical function fits(self, x, stat, errmsg)
    class(hier_eig_decomposition), intent(inout) :: self
    real(c_double), intent(in) :: x(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int) :: status
    integer(c_int64_t) :: n, cols, nnz
    n = -1
    status = hier_eig_decomposition_get_shape(self%handle(), long(1), HIER_EIG_PART_PHI, n, &
                                              cols, nnz)
    call settle(status, stat, errmsg)
    fits = size(x, 1) == n
    if (status == 0 .and. .not. fits) call refuse('x must have as many rows as A', stat, errmsg)
  end function

  ! Overwrites the right-hand sides in x with the solutions of A x = b.
  subroutine solve_linear(self, x, stat, errmsg)
    class(hier_eig_decomposition), intent(inout) :: self
    real(c_double), intent(inout) :: x(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    if (.not. fits(self, x, stat, errmsg)) return
    call settle(hier_eig_decomposition_solve(self%handle(), long(size(x, 2)), (x), &
                long(size(x, 1)), x, long(size(x, 1))), stat, errmsg)
  end subroutine

  ! Applies to x a fixed, symmetric, definite approximation of the inverse.
  subroutine precondition(self, x, stat, errmsg)
    class(hier_eig_decomposition), intent(inout) :: self
    real(c_double), intent(inout) :: x(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    if (.not. fits(self, x, stat, errmsg)) return
    call settle(hier_eig_decomposition_precondition(self%handle(), long(size(x, 2)), (x), &
                long(size(x, 1)), x, long(size(x, 1))), stat, errmsg)
  end subroutine

  ! Applies to x the compressed inverse of a level.
  subroutine compressed_inverse(self, level, x, stat, errmsg)
    class(hier_eig_decomposition), intent(inout) :: self
    integer, intent(in) :: level
    real(c_double), intent(inout) :: x(:, :)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    if (.not. fits(self, x, stat, errmsg)) return
    call settle(hier_eig_decomposition_compressed_inverse(self%handle(), long(level), &
                long(size(x, 2)), (x), long(size(x, 1)), x, long(size(x, 1))), stat, errmsg)
  end subroutine

  ! Gives the number of coarse levels, and the shift of the matrix that was decomposed.
  subroutine get_depth(self, depth, shift, stat, errmsg)
    class(hier_eig_decomposition), intent(inout) :: self
    integer, intent(out) :: depth
    real(c_double), intent(out), optional :: shift
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int) :: status
    integer(c_int64_t) :: levels
    levels = 0
    status = hier_eig_decomposition_get_depth(self%handle(), levels)
    if (status == 0 .and. present(shift)) &
      status = hier_eig_decomposition_get_shift(self%handle(), shift)
    depth = int(levels)
    call settle(status, stat, errmsg)
  end subroutine

  ! Gives one figure of a level from 0 to the depth. column is a HIER_EIG_SUMMARY_ constant.
  subroutine get_summary(self, level, column, figure, stat, errmsg)
    class(hier_eig_decomposition), intent(inout) :: self
    integer, intent(in) :: level, column
    real(c_double), intent(out) :: figure
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    call settle(hier_eig_decomposition_get_summary(self%handle(), long(level), given(column, 0), &
                figure), stat, errmsg)
  end subroutine

  ! Gives the patch of a level for each row of the next finer one.
  subroutine get_patches(self, level, patches, stat, errmsg)
    class(hier_eig_decomposition), intent(inout) :: self
    integer, intent(in) :: level
    integer(c_int64_t), allocatable, intent(out) :: patches(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: h
    integer(c_int) :: status
    integer(c_int64_t) :: rows, cols, nnz
    integer :: lack
    h = self%handle()
    status = hier_eig_decomposition_get_shape(h, long(level), HIER_EIG_PART_PHI, rows, cols, nnz)
    if (status == 0) then
      allocate (patches(rows), stat=lack)
      if (lack /= 0) then
        call run_out('the patches', stat, errmsg)
        return
      end if
      status = hier_eig_decomposition_get_patches(h, long(level), rows, patches, 1_c_int)
    end if
    call settle(status, stat, errmsg)
  end subroutine

  ! Gives a part of a level, a HIER_EIG_PART_ constant, as 1-based compressed sparse rows.
  subroutine get_part(self, level, part, row_starts, columns, values, stat, errmsg)
    class(hier_eig_decomposition), intent(inout) :: self
    integer, intent(in) :: level, part
    integer(c_int64_t), allocatable, intent(out) :: row_starts(:), columns(:)
    real(c_double), allocatable, intent(out) :: values(:)
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    type(c_ptr) :: h
    integer(c_int) :: status
    integer(c_int64_t) :: rows, cols, nnz
    integer :: lack
    h = self%handle()
    status = hier_eig_decomposition_get_shape(h, long(level), given(part, 0), rows, cols, nnz)
    if (status == 0) then
      allocate (row_starts(rows + 1), columns(nnz), values(nnz), stat=lack)
      if (lack /= 0) then
        call run_out('the part', stat, errmsg)
        return
      end if
      status = hier_eig_decomposition_get_csr64(h, long(level), given(part, 0), rows, nnz, &
                                                row_starts, columns, values, 1_c_int)
    end if
    call settle(status, stat, errmsg)
  end subroutine
end module
