/* The global sum of both libraries. A callback's context is the communicator's Fortran number. */
#ifndef SUM_H
#define SUM_H

#include <fenv.h>
#include <limits.h>
#include <mpi.h>
#include <stdint.h>

static inline void *context_of(MPI_Comm comm) { return (void *)(intptr_t)MPI_Comm_c2f(comm); }

static inline MPI_Comm comm_of(void *context) { return MPI_Comm_f2c((MPI_Fint)(intptr_t)context); }

static inline int mpi_is_running(void) {
    int begun, ended;
    return MPI_Initialized(&begun) == MPI_SUCCESS && begun &&
           MPI_Finalized(&ended) == MPI_SUCCESS && !ended;
}

/* Finds the rank and the size, unless comm is one that cannot hold distributed rows. */
static inline int find_place(MPI_Comm comm, int *rank, int *ranks) {
    int joins_groups;
    return comm != MPI_COMM_NULL && MPI_Comm_test_inter(comm, &joins_groups) == MPI_SUCCESS &&
           !joins_groups && MPI_Comm_rank(comm, rank) == MPI_SUCCESS &&
           MPI_Comm_size(comm, ranks) == MPI_SUCCESS;
}

/* A solve with several threads sums on one of its own before it does anything else there. */
static inline int may_call_mpi(void) {
    int level = MPI_THREAD_SINGLE, is_main = 0;
    MPI_Query_thread(&level);
    MPI_Is_thread_main(&is_main);
    return is_main || level >= MPI_THREAD_SERIALIZED;
}

/* The MPI standard only advises that MPI_Allreduce give every rank the same bits, and ranks that
   branch on different sums would hang. So one rank forms the sum, and the others get a copy. */
static inline int reduce_and_broadcast(MPI_Comm comm, int count, double *values) {
    int rank, status = MPI_Comm_rank(comm, &rank);
    if (status != MPI_SUCCESS) return status;
    status = MPI_Reduce(rank == 0 ? MPI_IN_PLACE : values, rank == 0 ? values : NULL, count,
                        MPI_DOUBLE, MPI_SUM, 0, comm);
    return status == MPI_SUCCESS ? MPI_Bcast(values, count, MPI_DOUBLE, 0, comm) : status;
}

/* A callback is given the caller's floating-point environment, but these additions are ours. */
static inline int sum_over_ranks(void *context, int64_t count, double *values) {
    if (!may_call_mpi()) return MPI_ERR_OTHER;
    if (count > INT_MAX) return MPI_ERR_COUNT;
    fenv_t callers;
    fegetenv(&callers);
    fesetenv(FE_DFL_ENV);
    int status = reduce_and_broadcast(comm_of(context), (int)count, values);
    fesetenv(&callers);
    return status;
}

#endif
