! The natural frequencies of a simply supported steel beam: K x = omega**2 M x, from cubic
! elements with consistent mass. The library sums duplicate entries, so each row just lists what
! its elements contribute.
program vibration
  use, intrinsic :: iso_fortran_env, only: error_unit, real64
  use hier_eig
  implicit none
  integer, parameter :: elements = 200, n = 2*elements, modes = 6
  real(real64), parameter :: pi = acos(-1.0_real64), span = 10, h = span/elements
  real(real64), parameter :: rigidity = 210e9_real64*8.36e-5_real64, density = 42.2_real64
  ! On the unknowns (w, h w') at both ends of an element.
  real(real64), parameter :: element_stiffness(4, 4) = rigidity/h**3*reshape( &
    [12, 6, -12, 6, 6, 4, -6, 2, -12, -6, 12, -6, 6, 2, -6, 4], [4, 4])
  real(real64), parameter :: element_mass(4, 4) = density*h/420*reshape( &
    [156, 22, 54, -13, 22, 4, 13, -3, 54, 13, 156, -22, -13, -3, -22, 4], [4, 4])
  integer :: row_starts(n + 1), columns(8*n), stat, j
  real(real64) :: stiffness(8*n), mass(8*n), hertz(modes), theory(modes)
  real(real64), allocatable :: squares(:), shapes(:, :)
  type(hier_eig_solver) :: solver
  character(200) :: errmsg

  call assemble()

  call solver%set_matrix(row_starts, columns, stiffness)
  call solver%set_mass(row_starts, columns, mass)
  call solver%configure(tolerance=1e-10_real64, certify=.true.)
  call solver%solve(modes, stat, errmsg)
  if (stat /= HIER_EIG_SUCCESS) then
    write (error_unit, '(a)') trim(errmsg)
    error stop 1
  end if
  call solver%get_pairs(squares, shapes)
  call solver%free()

  hertz = sqrt(squares)/(2*pi)
  theory = [((j*pi/span)**2*sqrt(rigidity/density)/(2*pi), j=1, modes)]
  print '(i3, f12.4, " Hz, beam theory", f12.4)', (j, hertz(j), theory(j), j=1, modes)
  if (.not. all(abs(hertz/theory - 1) < 1e-6_real64)) error stop 'wrong frequencies'

contains

  subroutine assemble()
    ! The number of each unknown. The supports hold w at both ends, which leaves no unknown there.
    integer :: unknown(2*elements + 2), row, e, a, b, at
    unknown = [0, (a, a=1, n - 1), 0, n]
    at = 1
    do row = 1, size(unknown)
      if (unknown(row) == 0) cycle
      row_starts(unknown(row)) = at
      do e = max(1, (row - 1)/2), min(elements, (row + 1)/2)
        a = row - 2*(e - 1)
        do b = 1, 4
          if (unknown(2*(e - 1) + b) == 0) cycle
          columns(at) = unknown(2*(e - 1) + b)
          stiffness(at) = element_stiffness(a, b)
          mass(at) = element_mass(a, b)
          at = at + 1
        end do
      end do
    end do
    row_starts(n + 1) = at
  end subroutine
end program
