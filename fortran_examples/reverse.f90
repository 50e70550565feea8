! Reverse communication: the Laplacian on a square is only ever applied, never stored.
program reverse
  use, intrinsic :: iso_fortran_env, only: real64
  use hier_eig
  implicit none
  integer, parameter :: m = 60, k = 6
  ! The wave numbers of the lowest modes.
  integer, parameter :: p(k) = [1, 1, 2, 2, 1, 3], q(k) = [1, 2, 1, 2, 3, 1]
  real(real64), parameter :: angle = acos(-1.0_real64)/(2*m + 2)
  real(real64), parameter :: exact(k) = 4*sin(p*angle)**2 + 4*sin(q*angle)**2
  type(hier_eig_solver) :: solver
  real(real64), pointer :: x(:, :), y(:, :)
  real(real64), allocatable :: lambda(:), vectors(:, :)
  integer :: request, j

  call solver%set_operator(m*m)
  call solver%begin(k)
  do
    call solver%step(request, x, y)
    if (request == HIER_EIG_REQUEST_DONE) exit
    do j = 1, size(x, 2)
      call laplacian(x(:, j), y(:, j))
    end do
  end do
  call solver%get_pairs(lambda, vectors)
  call solver%free()

  print '(i3, es20.12, "  closed form", es20.12)', (j, lambda(j), exact(j), j=1, k)
  if (.not. all(abs(lambda/exact - 1) < 1e-8_real64)) error stop 'wrong eigenvalues'

contains

  subroutine laplacian(u, v)
    real(real64), intent(in) :: u(m, m)
    real(real64), intent(out) :: v(m, m)
    v = 4*u - eoshift(u, 1, dim=1) - eoshift(u, -1, dim=1) &
        - eoshift(u, 1, dim=2) - eoshift(u, -1, dim=2)
  end subroutine
end program
