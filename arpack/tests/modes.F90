! The five modes from Fortran, for ARPACK and for its replacement alike. SAUPD, SEUPD, SORTR and
! MOUT name the routines of the precision whose kind is KIND.
program modes
  implicit none
  integer, parameter :: wp = KIND, n = 60, nev = 4, ncv = 24, lworkl = ncv * (ncv + 8)
  real(wp), parameter :: pi = acos(-1.0_wp), accuracy = 5e3_wp * epsilon(pi)
  real(wp), parameter :: stiffness(2) = [2.0_wp, -1.0_wp], consistent(2) = [4.0_wp, 1.0_wp] / 6
  real(wp) :: mass(2), sigma, d(nev), places(nev)
  integer :: mode, j
  external :: SAUPD, SEUPD, SORTR, MOUT

  integer :: logfil, ndigit, levels(22), nopx, nbx, others(3)
  real(4) :: timers(26)
  common /debug/ logfil, ndigit, levels
  common /timing/ nopx, nbx, others, timers

  logfil = 6
  ndigit = -3
  do mode = 1, 5
    call smallest()
  end do

  places = [(real(j, wp), j = 1, nev)]
  call SORTR('SA', .true., nev, d, places)
  if (any(nint(places) /= [(j, j = nev, 1, -1)])) error stop 'sorting'
  call MOUT(6, nev, 1, d, nev, -6, 'The eigenvalues, descending')

contains

  subroutine smallest()
    real(wp) :: tol, resid(n), v(n, ncv), workd(3 * n), workl(lworkl), b(2), x(n), y(n), k
    integer :: ido, info, iparam(11), ipntr(11)
    logical :: select(ncv)
    character(1) :: bmat
    character(2) :: which

    bmat = merge('I', 'G', mode == 1)
    which = merge('SA', 'LM', mode <= 2)
    mass = merge([1.0_wp, 0.0_wp], consistent, mode == 1)
    b = merge(stiffness, mass, mode == 4)
    sigma = merge(0.0_wp, 1e-3_wp, mode == 3)
    tol = 0
    ido = 0
    info = 0
    iparam(1) = 1
    iparam(3) = 1000
    iparam(7) = mode
    do
      call SAUPD(ido, bmat, n, which, nev, tol, resid, ncv, v, n, iparam, ipntr, workd, workl, &
                 lworkl, info)
      if (ido == 99) exit
      x = workd(ipntr(1):ipntr(1) + n - 1)
      if (ido == 2) then
        y = times(b, x)
      else if (mode <= 2) then
        workd(ipntr(1):ipntr(1) + n - 1) = times(stiffness, x)
        y = solved(mass, times(stiffness, x))
      else
        y = times(b, x)
        if (ido == 1) y = workd(ipntr(3):ipntr(3) + n - 1)
        if (mode == 5) y = times(stiffness, x) + sigma * y
        y = solved(stiffness - sigma * mass, y)
      end if
      workd(ipntr(2):ipntr(2) + n - 1) = y
    end do
    if (info /= 0 .or. iparam(5) /= nev) error stop 'the iteration failed'
    if (abs(tol / epsilon(tol) - 0.5) > 0.01) error stop 'tol did not get its default'
    if (nopx /= iparam(9) .or. nbx /= iparam(10)) error stop 'the counts differ'

    call SEUPD(.true., 'All', select, d, v, n, sigma, bmat, n, which, nev, tol, resid, ncv, v, n, &
               iparam, ipntr, workd, workl, lworkl, info)
    if (info /= 0) error stop 'the extraction failed'
    do j = 1, nev
      k = 4 * sin(pi * real(j, wp) / real(2 * n + 2, wp))**2
      if (abs(d(j) * (1 - k * mass(2)) / k - 1) > accuracy) error stop 'a wrong eigenvalue'
      if (norm2(times(stiffness - d(j) * mass, v(:, j))) > accuracy * norm2(v(:, j))) &
        error stop 'a large residual'
      if (abs(dot_product(v(:, j), times(b, v(:, j))) - 1) > accuracy) error stop 'a wrong norm'
    end do
  end subroutine

  ! For the tridiagonal matrix with band(1) on the diagonal and band(2) beside it.
  function times(band, x) result(y)
    real(wp), intent(in) :: band(2), x(n)
    real(wp) :: y(n)
    y = band(1) * x + band(2) * (eoshift(x, 1) + eoshift(x, -1))
  end function

  function solved(band, x) result(y)
    real(wp), intent(in) :: band(2), x(n)
    real(wp) :: y(n), pivots(n)
    integer :: i
    y = x
    pivots(1) = band(1)
    do i = 2, n
      pivots(i) = band(1) - band(2)**2 / pivots(i - 1)
      y(i) = y(i) - band(2) / pivots(i - 1) * y(i - 1)
    end do
    y(n) = y(n) / pivots(n)
    do i = n - 1, 1, -1
      y(i) = (y(i) - band(2) * y(i + 1)) / pivots(i)
    end do
  end function
end program
