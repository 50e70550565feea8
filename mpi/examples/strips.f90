! The loop on strips of a rectangle, against the same loop in one process and the closed form.
program strips
  use mpi_f08
  use hier_eig
  use hier_eig_mpi
  use laplacian
  implicit none
  type(hier_eig_solver) :: solver, alone
  double precision, allocatable :: parallel(:), serial(:)

  call MPI_Init()
  if (hier_eig_set_mpi_communicator(solver%handle(), MPI_COMM_WORLD%mpi_val) /= 0) error stop
  call solve(solver, MPI_COMM_WORLD, parallel)
  call alone%configure(threads=1)
  call solve(alone, MPI_COMM_SELF, serial)
  if (any(.not. abs(parallel/serial - 1) < 1d-8)) error stop 'the ranks and one process disagree'
  if (any(.not. abs(parallel/exact() - 1) < 1d-8)) error stop 'the closed form differs'
  call MPI_Finalize()

contains

  subroutine solve(solver, comm, eigenvalues)
    type(hier_eig_solver), intent(inout) :: solver
    type(MPI_Comm), intent(in) :: comm
    double precision, allocatable, intent(out) :: eigenvalues(:)
    double precision, pointer :: x(:, :), y(:, :)
    integer :: request, j
    call solver%set_operator(own_rows(comm))
    call solver%begin(k)
    do
      call solver%step(request, x, y)
      if (request == HIER_EIG_REQUEST_DONE) exit
      do j = 1, size(x, 2)
        call multiply(comm, x(:, j), y(:, j))
      end do
    end do
    call solver%get_pairs(eigenvalues)
    call solver%free()
  end subroutine
end program
