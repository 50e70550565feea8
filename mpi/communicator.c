/* libhier_eig_mpi: the callbacks of hier_eig_set_communicator, on MPI. */
#include <hier_eig_mpi.h>
#include <pthread.h>

#include "sum.h"

static int exchange(void *context, int64_t count, const int64_t *peers, const int64_t *sent_counts,
                    const double *sent, const int64_t *received_counts, double *received) {
    MPI_Comm comm = comm_of(context);
    /* On the stack, because a rank that failed to allocate would leave its peers waiting. */
    MPI_Request requests[2 * count + 1];
    int open = 0, status = MPI_SUCCESS;
    for (int64_t p = 0; p < count && status == MPI_SUCCESS; p++) {
        int64_t in = received_counts[p], out = sent_counts[p];
        int peer = (int)peers[p];
        if (in > INT_MAX || out > INT_MAX) status = MPI_ERR_COUNT;
        if (in > 0 && status == MPI_SUCCESS) {
            status = MPI_Irecv(received, (int)in, MPI_DOUBLE, peer, 0, comm, &requests[open]);
            open += status == MPI_SUCCESS;
        }
        if (out > 0 && status == MPI_SUCCESS) {
            status = MPI_Isend(sent, (int)out, MPI_DOUBLE, peer, 0, comm, &requests[open]);
            open += status == MPI_SUCCESS;
        }
        received += in;
        sent += out;
    }
    int waited = MPI_Waitall(open, requests, MPI_STATUSES_IGNORE);
    return status == MPI_SUCCESS ? waited : status;
}

/* The attribute under which a communicator keeps its duplicate. */
static int key = MPI_KEYVAL_INVALID;

static int free_duplicate(MPI_Comm comm, int keyval, void *context, void *extra) {
    (void)comm, (void)keyval, (void)extra;
    MPI_Comm duplicate = comm_of(context);
    return mpi_is_running() ? MPI_Comm_free(&duplicate) : MPI_SUCCESS;
}

static void create_key(void) {
    MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, free_duplicate, &key, NULL);
}

/* On a duplicate, no message of the library can meet a receive of the caller's. */
static int find_duplicate(MPI_Comm comm, void **context) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, create_key);
    int found;
    MPI_Comm duplicate;
    if (MPI_Comm_get_attr(comm, key, context, &found) != MPI_SUCCESS) return 0;
    if (found) return 1;
    if (MPI_Comm_dup(comm, &duplicate) != MPI_SUCCESS) return 0;
    *context = context_of(duplicate);
    return MPI_Comm_set_attr(comm, key, *context) == MPI_SUCCESS;
}

hier_eig_status hier_eig_set_mpi_communicator(hier_eig_solver *solver, MPI_Comm comm) {
    int rank, ranks;
    void *context = NULL;
    if (!(mpi_is_running() && find_place(comm, &rank, &ranks) && find_duplicate(comm, &context))) {
        rank = ranks = -1;
    }
    return hier_eig_set_communicator(solver, rank, ranks, sum_over_ranks, exchange, context);
}

hier_eig_status hier_eig_set_mpi_fortran_communicator(hier_eig_solver *solver, MPI_Fint comm) {
    return hier_eig_set_mpi_communicator(solver,
                                         mpi_is_running() ? MPI_Comm_f2c(comm) : MPI_COMM_NULL);
}
