! A failure without stat stops the program, with the message.
program unhandled
  use hier_eig
  implicit none
  type(hier_eig_solver) :: solver
  call solver%solve(1)
end program
