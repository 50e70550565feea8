! What the wrappers share: strings, defaults, and the way that a failure is reported.
module hier_eig_support
  use, intrinsic :: iso_c_binding
  use hier_eig_c
  implicit none
  private
  public :: string, settle, refuse, run_out, given, or_zero, flag, long, entries, order

  interface
    function strlen(text) bind(C)
      import
      type(c_ptr), value :: text
      integer(c_size_t) :: strlen
    end function
  end interface

contains

  ! A copy of a C string.
  subroutine string(text, copy)
    type(c_ptr), intent(in) :: text
    character(:), allocatable, intent(out) :: copy
    character(kind=c_char), pointer :: letters(:)
    integer :: i
    call c_f_pointer(text, letters, [strlen(text)])
    allocate (character(size(letters)) :: copy)
    do i = 1, size(letters)
      copy(i:i) = letters(i)
    end do
  end subroutine

  ! Reports the status of a C call as ALLOCATE does: through stat and errmsg, or by stopping.
  subroutine settle(status, stat, errmsg)
    integer(c_int), intent(in) :: status
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    character(:), allocatable :: message
    if (present(stat)) stat = status
    if (status == HIER_EIG_SUCCESS) return
    call string(hier_eig_last_error(), message)
    call fail(message, present(stat), errmsg)
  end subroutine

  ! The same for a fault that only the wrapper can see, such as arrays of unequal size.
  subroutine refuse(cause, stat, errmsg)
    character(*), intent(in) :: cause
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    if (present(stat)) stat = HIER_EIG_INVALID_ARGUMENT
    call fail('invalid argument: '//cause, present(stat), errmsg)
  end subroutine

  subroutine run_out(purpose, stat, errmsg)
    character(*), intent(in) :: purpose
    integer, intent(out), optional :: stat
    character(*), intent(inout), optional :: errmsg
    if (present(stat)) stat = HIER_EIG_OUT_OF_MEMORY
    call fail('out of memory: cannot allocate the arrays for '//purpose, present(stat), errmsg)
  end subroutine

  subroutine fail(message, handled, errmsg)
    character(*), intent(in) :: message
    logical, intent(in) :: handled
    character(*), intent(inout), optional :: errmsg
    if (present(errmsg)) errmsg = message
    if (.not. handled) error stop 'hier_eig: '//message
  end subroutine

  ! An optional argument, or its default.
  pure integer(c_int) function given(argument, default)
    integer, intent(in), optional :: argument
    integer, intent(in) :: default
    given = int(default, c_int)
    if (present(argument)) given = int(argument, c_int)
  end function

  pure real(c_double) function or_zero(argument)
    real(c_double), intent(in), optional :: argument
    or_zero = 0
    if (present(argument)) or_zero = argument
  end function

  pure integer(c_int) function flag(condition)
    logical, intent(in) :: condition
    flag = merge(1_c_int, 0_c_int, condition)
  end function

  elemental integer(c_int64_t) function long(number)
    integer, intent(in) :: number
    long = number
  end function

  ! The n of a matrix with these row starts.
  pure integer(c_int64_t) function order(row_starts)
    class(*), intent(in) :: row_starts(:)
    order = size(row_starts, kind=c_int64_t) - 1
  end function

  ! The entries that both arrays hold. The library checks the row starts against it.
  pure integer(c_int64_t) function entries(columns, values)
    class(*), intent(in) :: columns(:), values(:)
    entries = min(size(columns, kind=c_int64_t), size(values, kind=c_int64_t))
  end function
end module
