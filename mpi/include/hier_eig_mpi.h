/* hier_eig on the ranks of an MPI communicator. Link libhier_eig_mpi beside libhier_eig. */
#ifndef HIER_EIG_MPI_H
#define HIER_EIG_MPI_H

#include <hier_eig.h>
#include <mpi.h>

#ifdef __cplusplus
extern "C" {
#endif

/**
 * hier_eig_set_communicator for an MPI communicator, on all of whose ranks it must be called.
 * Messages go over a duplicate, which lasts as long as comm does. More than one thread needs
 * MPI_THREAD_SERIALIZED. Fails with HIER_EIG_INVALID_ARGUMENT if MPI is not running, or comm is
 * null or an intercommunicator.
 */
hier_eig_status hier_eig_set_mpi_communicator(hier_eig_solver *solver, MPI_Comm comm);

/**
 * The same for a Fortran communicator.
 */
hier_eig_status hier_eig_set_mpi_fortran_communicator(hier_eig_solver *solver, MPI_Fint comm);

#ifdef __cplusplus
}
#endif

#endif
