! Callbacks, which must find the modes that the program set.
module callbacks
  use support
  implicit none
  logical :: chosen(7)
  integer :: calls

contains

  ! It also raises the underflow flag, which the program must find after the solve.
  subroutine progress(phase, converged, wanted, seconds, cancel)
    integer, intent(in) :: phase, converged, wanted
    real(real64), intent(in) :: seconds
    logical, intent(inout) :: cancel
    call require(all(modes() .eqv. chosen), 'the progress callback has other modes')
    call ieee_set_flag(ieee_underflow, .true.)
    cancel = phase < 0 .or. converged > wanted .or. seconds < 0
    calls = calls + 1
  end subroutine

  subroutine apply(request, x, y)
    use hier_eig, only: HIER_EIG_REQUEST_A
    integer, intent(in) :: request
    real(real64), intent(in) :: x(:, :)
    real(real64), intent(out) :: y(:, :)
    integer :: j
    call require(request == HIER_EIG_REQUEST_A, 'an unknown request')
    call require(all(modes() .eqv. chosen), 'the operator has other modes')
    do j = 1, size(x, 2)
      call laplacian(x(:, j), y(:, j))
    end do
  end subroutine
end module

! The native interface under traps, and then with upward rounding and flush to zero as well.
program native
  use, intrinsic :: iso_fortran_env, only: int64
  use callbacks
  use hier_eig
  implicit none
  integer, parameter :: methods(4) = [HIER_EIG_METHOD_AUTO, HIER_EIG_METHOD_HIERARCHICAL, &
                                      HIER_EIG_METHOD_DIRECT, HIER_EIG_METHOD_FILTERED]
  integer :: row_starts(n + 1), columns(3*n), i, pass, threads
  real(real64) :: values(3*n)
  integer(int64) :: bits(k, size(methods), 2, 2)

  call assemble()
  do pass = 1, 2
    chosen = modes()
    do threads = 1, 2
      do i = 1, size(methods)
        call from_entries(methods(i), bits(:, i, threads, pass))
      end do
      call from_products()
    end do
    call overflowing_entries()
    call require(all(modes() .eqv. chosen), 'a mode changed')
    call ieee_set_rounding_mode(ieee_up)
    if (ieee_support_underflow_control(1.0_real64)) call ieee_set_underflow_mode(.false.)
  end do
  call require(all(bits(:, :, :, 1) == bits(:, :, :, 2)), 'the modes changed a result')

contains

  ! The lower triangle.
  subroutine assemble()
    integer :: row, last
    logical :: linked(3)
    row_starts(1) = 1
    do row = 1, n
      linked = [row > width, mod(row - 1, width) > 0, .true.]
      last = row_starts(row) + count(linked) - 1
      columns(row_starts(row):last) = pack([row - width, row - 1, row], linked)
      values(row_starts(row):last) = pack([-1, -1, 4], linked)
      row_starts(row + 1) = last + 1
    end do
  end subroutine

  subroutine from_entries(method, found)
    integer, intent(in) :: method
    integer(int64), intent(out) :: found(k)
    type(hier_eig_solver) :: solver
    real(real64), allocatable :: lambda(:)
    logical :: underflowed
    calls = 0
    call ieee_set_flag(ieee_all, .false.)
    call solver%set_matrix(row_starts, columns, values, storage=HIER_EIG_STORAGE_LOWER)
    call solver%configure(method=method, threads=threads)
    call solver%set_progress(progress)
    call solver%solve(k)
    call solver%get_pairs(lambda)
    call solver%free()
    call ieee_get_flag(ieee_underflow, underflowed)
    call require(calls > 0 .and. underflowed, 'the flag that the callback raised is lost')
    call require(count(flags()) == 1, 'a solve raised a flag')
    call judge(lambda, lowest())
    found = transfer(lambda, found)
  end subroutine

  subroutine from_products()
    type(hier_eig_solver) :: solver
    real(real64), allocatable :: lambda(:)
    call solver%configure(threads=threads)
    call solver%set_operator(n)
    call solver%solve_operator(k, apply)
    call solver%get_pairs(lambda)
    call solver%free()
    call judge(lambda, lowest())
  end subroutine

  ! Bad input is a status here too.
  subroutine overflowing_entries()
    real(real64) :: lambda(1)
    integer :: stat
    call hier_eig_smallest([1, 3], [1, 1], [huge(lambda), huge(lambda)], lambda, stat=stat)
    call require(stat == HIER_EIG_NOT_FINITE, 'entries that overflow were not refused')
  end subroutine
end program
