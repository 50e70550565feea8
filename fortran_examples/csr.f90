! 1-based CSR arrays in, eigenvalues and eigenvectors out, in one call.
program csr
  use, intrinsic :: iso_fortran_env, only: real64
  use hier_eig
  implicit none
  integer, parameter :: n = 1000, k = 10
  integer :: row_starts(n + 1), columns(2*n - 1), i
  real(real64) :: values(2*n - 1), lambda(k), exact(k)
  real(real64), allocatable :: x(:, :)

  ! The upper triangle of tridiag(-1, 2, -1).
  row_starts = [(2*i - 1, i=1, n), 2*n]
  columns = [(i, i + 1, i=1, n - 1), n]
  values = [(2, -1, i=1, n - 1), 2]

  allocate (x(n, k))
  call hier_eig_smallest(row_starts, columns, values, lambda, x, storage=HIER_EIG_STORAGE_UPPER)

  exact = [(4*sin(acos(-1.0_real64)*i/(2*n + 2))**2, i=1, k)]
  print '(i3, es20.12, "  closed form", es20.12)', (i, lambda(i), exact(i), i=1, k)
  if (.not. all(abs(lambda/exact - 1) < 1e-8_real64)) error stop 'wrong eigenvalues'
end program
