! The common case in one call: 1-based CSR in, values and vectors out.
module hier_eig_one_call
  use, intrinsic :: iso_c_binding
  use hier_eig_c
  use hier_eig_support
  implicit none
  private
  public :: hier_eig_smallest

  ! Finds the size(eigenvalues) smallest pairs. eigenvectors needs at least n rows, and at least
  ! that many columns.
  interface hier_eig_smallest
    module procedure smallest_32, smallest_64
  end interface

contains

  subroutine smallest_32(row_starts, columns, values, eigenvalues, eigenvectors, storage, base, &
                         stat, errmsg)
    integer(c_int32_t), intent(in) :: row_starts(:), columns(:)
    real(c_double), intent(in) :: values(:)
    real(c_double), intent(inout) :: eigenvalues(:)
    real(c_double), intent(inout), optional, contiguous :: eigenvectors(:, :)
    integer, intent(in), optional :: storage, base
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int64_t) :: ld
    if (.not. fits(eigenvalues, eigenvectors, ld, stat, errmsg)) return
    call settle(hier_eig_solve_csr32(order(row_starts), entries(columns, values), row_starts, &
                columns, values, given(base, 1), given(storage, HIER_EIG_STORAGE_FULL), &
                long(size(eigenvalues)), eigenvalues, eigenvectors, ld), stat, errmsg)
  end subroutine

  subroutine smallest_64(row_starts, columns, values, eigenvalues, eigenvectors, storage, base, &
                         stat, errmsg)
    integer(c_int64_t), intent(in) :: row_starts(:), columns(:)
    real(c_double), intent(in) :: values(:)
    real(c_double), intent(inout) :: eigenvalues(:)
    real(c_double), intent(inout), optional, contiguous :: eigenvectors(:, :)
    integer, intent(in), optional :: storage, base
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    integer(c_int64_t) :: ld
    if (.not. fits(eigenvalues, eigenvectors, ld, stat, errmsg)) return
    call settle(hier_eig_solve_csr64(order(row_starts), entries(columns, values), row_starts, &
                columns, values, given(base, 1), given(storage, HIER_EIG_STORAGE_FULL), &
                long(size(eigenvalues)), eigenvalues, eigenvectors, ld), stat, errmsg)
  end subroutine

  logical function fits(eigenvalues, eigenvectors, ld, stat, errmsg)
    real(c_double), intent(in) :: eigenvalues(:)
    real(c_double), intent(in), optional :: eigenvectors(:, :)
    integer(c_int64_t), intent(out) :: ld
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    fits = .true.
    ld = 0
    if (.not. present(eigenvectors)) return
    ld = size(eigenvectors, 1)
    fits = size(eigenvectors, 2) >= size(eigenvalues)
    if (.not. fits) call refuse('eigenvectors has fewer columns than eigenvalues has items', &
                                stat, errmsg)
  end function
end module
