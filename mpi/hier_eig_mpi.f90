! hier_eig on the ranks of an MPI communicator. With mpi_f08, pass comm%mpi_val.
module hier_eig_mpi
  use, intrinsic :: iso_c_binding, only: c_int, c_ptr
  implicit none
  private
  public :: hier_eig_set_mpi_communicator

  interface
    ! solver is the handle() of a hier_eig_solver. The result is a status.
    function hier_eig_set_mpi_communicator(solver, comm) &
        bind(C, name='hier_eig_set_mpi_fortran_communicator')
      import
      type(c_ptr), value :: solver
      integer(c_int), value :: comm
      integer(c_int) :: hier_eig_set_mpi_communicator
    end function
  end interface
end module
