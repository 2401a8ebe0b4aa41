// A library to preload, which ends the job if MPI is finalized on the wrong
// thread, or is given a buffer that it did not allocate. It uses MPI's profiling interface.
#include <mpi.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

static pthread_t starter;
static char *start, *end;  // of the one allocation
static int exchanges;

static void require(int holds, const char *complaint) {
    if (holds) return;
    fprintf(stderr, "watch: %s\n", complaint);
    exit(1);
}

static void check(const void *buffer, long doubles) {
    const char *at = buffer;
    require(doubles == 0 || (at >= start && at + doubles * sizeof(double) <= end), "a buffer is not MPI's own");
    exchanges++;
}

static int size(MPI_Comm comm) {
    int size;
    PMPI_Comm_size(comm, &size);
    return size;
}

static long total(const int counts[], MPI_Comm comm) {
    long sum = 0;
    for (int k = 0; k < size(comm); k++) sum += counts[k];
    return sum;
}

int MPI_Init_thread(int *argc, char ***argv, int required, int *provided) {
    starter = pthread_self();
    return PMPI_Init_thread(argc, argv, required, provided);
}

int MPI_Finalize(void) {
    require(pthread_equal(starter, pthread_self()), "MPI_Finalize is on another thread than MPI_Init_thread");
    require(!start, "memory was not freed");
    if (exchanges > 0) fprintf(stderr, "watch: all is well\n");
    return PMPI_Finalize();
}

int MPI_Alloc_mem(MPI_Aint bytes, MPI_Info info, void *base) {
    require(!start, "memory was not freed");
    int result = PMPI_Alloc_mem(bytes, info, base);
    start = *(char **)base;
    end = start + bytes;
    return result;
}

int MPI_Free_mem(void *base) {
    start = end = NULL;
    return PMPI_Free_mem(base);
}

int MPI_Allgather(const void *own, int count, MPI_Datatype type, void *all, int each, MPI_Datatype allType, MPI_Comm comm) {
    check(own, count);
    check(all, (long)each * size(comm));
    return PMPI_Allgather(own, count, type, all, each, allType, comm);
}

int MPI_Allgatherv(const void *own, int count, MPI_Datatype type, void *all, const int counts[], const int starts[],
                   MPI_Datatype allType, MPI_Comm comm) {
    check(own, count);
    check(all, total(counts, comm));
    return PMPI_Allgatherv(own, count, type, all, counts, starts, allType, comm);
}

int MPI_Reduce_scatter(const void *all, void *share, const int counts[], MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
    int rank;
    PMPI_Comm_rank(comm, &rank);
    check(all, total(counts, comm));
    check(share, counts[rank]);
    return PMPI_Reduce_scatter(all, share, counts, type, op, comm);
}
