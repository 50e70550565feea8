C     An ARPACK program that knows nothing of hier_eig. Link it with
C     -lhier_eig_arpack in place of -larpack.
      PROGRAM RELINK
      IMPLICIT NONE
      INTEGER N, NEV, NCV, LWORKL
      PARAMETER (N = 300, NEV = 6, NCV = 24, LWORKL = NCV*(NCV + 8))
      INTEGER IDO, INFO, IPARAM(11), IPNTR(11), J
      LOGICAL SELECT(NCV)
      DOUBLE PRECISION RESID(N), V(N, NCV), WORKD(3*N), WORKL(LWORKL)
      DOUBLE PRECISION D(NEV), Z(N, NEV), TOL, SIGMA, EXACT
      EXTERNAL DSAUPD, DSEUPD, AV
      DATA IPARAM /1, 0, 3000, 1, 0, 0, 1, 0, 0, 0, 0/
C
      IDO = 0
      INFO = 0
      TOL = 1D-8
      SIGMA = 0D0
   10 CALL DSAUPD(IDO, 'I', N, 'SA', NEV, TOL, RESID, NCV, V, N,
     &            IPARAM, IPNTR, WORKD, WORKL, LWORKL, INFO)
      IF (IDO .EQ. -1 .OR. IDO .EQ. 1) THEN
         CALL AV(N, WORKD(IPNTR(1)), WORKD(IPNTR(2)))
         GO TO 10
      END IF
      IF (INFO .NE. 0 .OR. IPARAM(5) .LT. NEV) STOP 1
      CALL DSEUPD(.TRUE., 'A', SELECT, D, Z, N, SIGMA, 'I', N, 'SA',
     &            NEV, TOL, RESID, NCV, V, N, IPARAM, IPNTR, WORKD,
     &            WORKL, LWORKL, INFO)
      IF (INFO .NE. 0) STOP 2
C
      DO J = 1, NEV
         EXACT = 4*SIN(ACOS(-1D0)*J/(2*N + 2))**2
         WRITE (*, 30) J, D(J), EXACT
         IF (.NOT. ABS(D(J)/EXACT - 1) .LT. 1D-8) STOP 3
      END DO
   30 FORMAT (I3, 1P, E20.12, '  closed form', E20.12)
      END
C
C     Y = tridiag(-1, 2, -1) X
      SUBROUTINE AV(N, X, Y)
      IMPLICIT NONE
      INTEGER N, I
      DOUBLE PRECISION X(N), Y(N)
      Y(1) = 2*X(1)
      DO I = 2, N
         Y(I) = 2*X(I) - X(I - 1)
         Y(I - 1) = Y(I - 1) - X(I)
      END DO
      END
