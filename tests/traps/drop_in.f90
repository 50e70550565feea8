! An ARPACK loop under traps. No call may trap, or change a mode or a flag.
program drop_in
  use support
  implicit none
  integer, parameter :: ncv = 20, lworkl = ncv*(ncv + 8)
  character(2), parameter :: ends(3) = ['SA', 'SM', 'LA']
  real(real64), parameter :: tolerances(3) = [0.0_real64, 1e-12_real64, 1e-9_real64]
  external :: dsaupd, dseupd
  integer :: i, j

  do i = 1, size(ends)
    do j = 1, size(tolerances)
      call solve(ends(i), tolerances(j))
    end do
  end do

contains

  subroutine solve(which, tolerance)
    character(2), intent(in) :: which
    real(real64), intent(in) :: tolerance
    real(real64), save :: v(n, ncv)
    real(real64) :: tol, resid(n), workd(3*n), workl(lworkl), d(k)
    integer :: ido, info, iparam(11), ipntr(11)
    logical :: chosen(ncv), before(7)
    before = modes()
    tol = tolerance
    ido = 0
    info = 0
    iparam = [1, 0, 1000, 1, 0, 0, 1, 0, 0, 0, 0]
    do
      call ieee_set_flag(ieee_all, .false.)
      call dsaupd(ido, 'I', n, which, k, tol, resid, ncv, v, n, iparam, ipntr, workd, workl, &
                  lworkl, info)
      call require(.not. any(flags()), 'dsaupd raised a flag')
      if (abs(ido) /= 1) exit
      call laplacian(workd(ipntr(1):), workd(ipntr(2):))
    end do
    call require(info == 0, 'dsaupd failed')
    call dseupd(.true., 'A', chosen, d, v, n, 0.0_real64, 'I', n, which, k, tol, resid, ncv, v, n, &
                iparam, ipntr, workd, workl, lworkl, info)
    call require(info == 0 .and. .not. any(flags()), 'dseupd failed, or raised a flag')
    call require(all(modes() .eqv. before), 'a mode changed')
    if (which == 'LA') d = 8 - d(k:1:-1)
    call judge(d, lowest())
  end subroutine
end program
