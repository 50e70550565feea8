! Fortran procedures behind the C callbacks.
module hier_eig_callbacks
  use, intrinsic :: iso_c_binding
  implicit none
  private
  public :: hier_eig_progress, hier_eig_apply, hier_eig_apply_complex
  public :: procedures, relay_progress, relay_apply, relay_complex

  abstract interface
    ! Hears of a solve's progress. Setting cancel ends the solve, and keeps the converged pairs.
    subroutine hier_eig_progress(phase, converged, wanted, seconds, cancel)
      import
      integer, intent(in) :: phase, converged, wanted
      real(c_double), intent(in) :: seconds
      logical, intent(inout) :: cancel
    end subroutine

    ! Answers a request, a HIER_EIG_REQUEST_ constant, for each column of x.
    subroutine hier_eig_apply(request, x, y)
      import
      integer, intent(in) :: request
      real(c_double), intent(in) :: x(:, :)
      real(c_double), intent(out) :: y(:, :)
    end subroutine

    ! The same for a complex operator.
    subroutine hier_eig_apply_complex(request, x, y)
      import
      integer, intent(in) :: request
      complex(c_double_complex), intent(in) :: x(:, :)
      complex(c_double_complex), intent(out) :: y(:, :)
    end subroutine
  end interface

  ! What the context of a callback points to.
  type :: procedures
    procedure(hier_eig_progress), pointer, nopass :: progress => null()
    procedure(hier_eig_apply), pointer, nopass :: apply => null()
    procedure(hier_eig_apply_complex), pointer, nopass :: apply_complex => null()
  end type

contains

  recursive function relay_progress(context, phase, converged, wanted, seconds) bind(C, name='')
    type(c_ptr), value :: context
    integer(c_int), value :: phase
    integer(c_int64_t), value :: converged, wanted
    real(c_double), value :: seconds
    integer(c_int) :: relay_progress
    type(procedures), pointer :: callbacks
    logical :: cancel
    call c_f_pointer(context, callbacks)
    cancel = .false.
    call callbacks%progress(int(phase), int(converged), int(wanted), seconds, cancel)
    relay_progress = merge(1_c_int, 0_c_int, cancel)
  end function

  recursive function relay_apply(context, request, n, width, x, y) bind(C, name='')
    type(c_ptr), value :: context
    integer(c_int), value :: request
    integer(c_int64_t), value :: n, width
    real(c_double), intent(in) :: x(n, width)
    real(c_double), intent(out) :: y(n, width)
    integer(c_int) :: relay_apply
    type(procedures), pointer :: callbacks
    call c_f_pointer(context, callbacks)
    call callbacks%apply(int(request), x, y)
    relay_apply = 0
  end function

  recursive function relay_complex(context, request, n, width, x, y) bind(C, name='')
    type(c_ptr), value :: context
    integer(c_int), value :: request
    integer(c_int64_t), value :: n, width
    complex(c_double_complex), intent(in) :: x(n, width)
    complex(c_double_complex), intent(out) :: y(n, width)
    integer(c_int) :: relay_complex
    type(procedures), pointer :: callbacks
    call c_f_pointer(context, callbacks)
    call callbacks%apply_complex(int(request), x, y)
    relay_complex = 0
  end function
end module
