// Kernels that go wrong on demand, to prove that the driver's checks fire.

__shared__ double few_shared[64];

KERNEL fault_copy(double* p, i64 to, i64 from_plus_one) { p[to] = p[from_plus_one - 1]; }

KERNEL fault_shared(double* p, i64 index) { *p = few_shared[index]; }

KERNEL fault_barrier(i64 threads) {
    if (threadIdx.x < threads) __syncthreads();
}

KERNEL fault_shuffle(i64 lanes) {
    if (lane() < lanes) __shfl_xor_sync(ALL_LANES, 0, 1);
}

// fault_race has each of 64 threads read the index of the one before it.
KERNEL fault_race(double* p, i64 with_barrier) {
    few_shared[threadIdx.x] = threadIdx.x;
    if (with_barrier) __syncthreads();
    p[threadIdx.x] = threadIdx.x ? few_shared[threadIdx.x - 1] : -1;
}
