! Eigenpairs of A x = lambda M x, for large sparse symmetric or Hermitian matrices.
!
! This is the one module to use. It holds hier_eig_smallest, the types, and the C ABI with its
! constants. Indices count from 1 and reals are real(c_double), which is double precision. Like
! ALLOCATE, each procedure takes optional stat and errmsg, and stops on failure if stat is absent.
module hier_eig
  use hier_eig_c
  use hier_eig_callbacks, only: hier_eig_apply, hier_eig_apply_complex, hier_eig_progress
  use hier_eig_decompositions
  use hier_eig_one_call
  use hier_eig_solvers
  use hier_eig_support, only: string
  implicit none
  private :: string

contains

  ! The name of a status, such as HIER_EIG_NOT_CONVERGED.
  function hier_eig_status_text(status) result(text)
    integer, intent(in) :: status
    character(:), allocatable :: text
    call string(hier_eig_status_name(int(status, kind(HIER_EIG_SUCCESS))), text)
  end function

  ! The library's version, as major.minor.patch.
  function hier_eig_version_text() result(text)
    character(:), allocatable :: text
    call string(hier_eig_version(), text)
  end function
end module
