! An ordinary PARPACK program. It links with -lparpack or with -lhier_eig_parpack.
program relinked
  use mpi_f08
  use laplacian
  implicit none
  external :: pdsaupd, pdseupd
  integer, parameter :: ncv = 20, lworkl = ncv*(ncv + 8)
  double precision, allocatable :: resid(:), v(:, :), workd(:), image(:)
  double precision :: workl(lworkl), d(k), tol, squares(2)
  integer :: comm, n, ido, info, iparam(11), ipntr(11), j
  logical :: select(ncv)

  call MPI_Init()
  comm = MPI_COMM_WORLD%mpi_val
  n = own_rows(MPI_COMM_WORLD)
  allocate (resid(n), v(n, ncv), workd(3*n), image(n))
  iparam = [1, 0, 1000, 1, 0, 0, 1, 0, 0, 0, 0]
  tol = 1d-9
  ido = 0
  info = 0
  do
    call pdsaupd(comm, ido, 'I', n, 'SA', k, tol, resid, ncv, v, n, iparam, ipntr, workd, workl, &
                 lworkl, info)
    if (abs(ido) /= 1) exit
    call multiply(MPI_COMM_WORLD, workd(ipntr(1):ipntr(1) + n - 1), &
                  workd(ipntr(2):ipntr(2) + n - 1))
  end do
  if (info /= 0 .or. iparam(5) /= k) error stop 'pdsaupd failed'
  call pdseupd(comm, .true., 'A', select, d, v, n, 0d0, 'I', n, 'SA', k, tol, resid, ncv, v, n, &
               iparam, ipntr, workd, workl, lworkl, info)
  if (info /= 0) error stop 'pdseupd failed'

  if (any(.not. abs(d/exact() - 1) < 1d-8)) error stop 'the closed form differs'
  do j = 1, k
    call multiply(MPI_COMM_WORLD, v(:, j), image)
    squares = [sum((image - d(j)*v(:, j))**2), sum(v(:, j)**2)]
    call MPI_Allreduce(MPI_IN_PLACE, squares, 2, MPI_DOUBLE_PRECISION, MPI_SUM, MPI_COMM_WORLD)
    if (.not. (sqrt(squares(1)) < 1d-8*d(j) .and. abs(squares(2) - 1) < 1d-10)) &
      error stop 'a vector is wrong'
  end do
  call MPI_Finalize()
end program
