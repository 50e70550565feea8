! The Laplacian on a rectangle, of which each rank holds a strip of whole lines.
module laplacian
  use mpi_f08
  implicit none
  integer, parameter :: width = 30, height = 41, k = 6

contains

  ! The rows that this rank holds.
  integer function own_rows(comm)
    type(MPI_Comm), intent(in) :: comm
    integer :: rank, ranks
    call MPI_Comm_rank(comm, rank)
    call MPI_Comm_size(comm, ranks)
    own_rows = width*(height*(rank + 1)/ranks - height*rank/ranks)
  end function

  ! y = A x, after an exchange of the lines next to the strip.
  subroutine multiply(comm, x, y)
    type(MPI_Comm), intent(in) :: comm
    double precision, intent(in) :: x(:)
    double precision, intent(out) :: y(:)
    double precision :: u(0:width + 1, 0:size(x)/width + 1)
    type(MPI_Status) :: status
    integer :: rank, ranks, below, above, m
    call MPI_Comm_rank(comm, rank)
    call MPI_Comm_size(comm, ranks)
    below = merge(rank - 1, MPI_PROC_NULL, rank > 0)
    above = merge(rank + 1, MPI_PROC_NULL, rank < ranks - 1)
    m = size(x)/width
    u = 0
    u(1:width, 1:m) = reshape(x, [width, m])
    call MPI_Sendrecv(u(:, 1), width + 2, MPI_DOUBLE_PRECISION, below, 0, &
                      u(:, m + 1), width + 2, MPI_DOUBLE_PRECISION, above, 0, comm, status)
    call MPI_Sendrecv(u(:, m), width + 2, MPI_DOUBLE_PRECISION, above, 0, &
                      u(:, 0), width + 2, MPI_DOUBLE_PRECISION, below, 0, comm, status)
    y = reshape(4*u(1:width, 1:m) - u(0:width - 1, 1:m) - u(2:width + 1, 1:m) &
                - u(1:width, 0:m - 1) - u(1:width, 2:m + 1), [size(x)])
  end subroutine

  ! The k smallest eigenvalues, in closed form.
  function exact()
    double precision :: exact(k), all(width, height)
    double precision, parameter :: pi = acos(-1d0)
    integer :: i, j, at(2)
    do concurrent(i=1:width, j=1:height)
      all(i, j) = 4*sin(pi*i/(2*width + 2))**2 + 4*sin(pi*j/(2*height + 2))**2
    end do
    do j = 1, k
      at = minloc(all)
      exact(j) = all(at(1), at(2))
      all(at(1), at(2)) = huge(pi)
    end do
  end function
end module
