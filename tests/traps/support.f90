! The Laplacian on a grid, and a view of the floating-point environment.
module support
  use, intrinsic :: ieee_arithmetic
  use, intrinsic :: iso_fortran_env, only: real64
  implicit none
  integer, parameter :: width = 31, height = 23, n = width*height, k = 4

contains

  subroutine require(condition, what)
    logical, intent(in) :: condition
    character(*), intent(in) :: what
    if (.not. condition) error stop what
  end subroutine

  ! The traps, whether rounding is upward, and whether underflow is gradual.
  function modes()
    logical :: modes(7)
    type(ieee_round_type) :: rounding
    call ieee_get_halting_mode(ieee_all, modes(:5))
    call ieee_get_rounding_mode(rounding)
    modes(6) = rounding == ieee_up
    modes(7) = .true.
    if (ieee_support_underflow_control(1.0_real64)) call ieee_get_underflow_mode(modes(7))
  end function

  function flags()
    logical :: flags(5)
    call ieee_get_flag(ieee_all, flags)
  end function

  subroutine laplacian(u, v)
    real(real64), intent(in) :: u(width, height)
    real(real64), intent(out) :: v(width, height)
    v = 4*u - eoshift(u, 1, dim=1) - eoshift(u, -1, dim=1) &
        - eoshift(u, 1, dim=2) - eoshift(u, -1, dim=2)
  end subroutine

  ! Its k lowest eigenvalues. The highest are 8 less these.
  function lowest()
    real(real64) :: lowest(k)
    real(real64), parameter :: pi = acos(-1.0_real64)
    lowest = 4*sin([1, 2, 1, 3]*pi/(2*width + 2))**2 + 4*sin([1, 1, 2, 1]*pi/(2*height + 2))**2
  end function

  subroutine judge(values, exact)
    real(real64), intent(in) :: values(k), exact(k)
    call require(all(abs(values/exact - 1) < 1e-8_real64), 'a wrong eigenvalue')
  end subroutine
end module
