// Kernels that test the simulated driver. After a change, run scripts/generate-ptx.
#include "reduce.cuh"

// These go wrong on demand, to prove that the driver's checks fire.

__shared__ double few_shared[64];

KERNEL fault_copy(double* p, i64 to, i64 from_plus_one) { p[to] = p[from_plus_one - 1]; }

KERNEL fault_scale(double* p, double factor) { *p *= factor; }

KERNEL fault_shared(double* p, i64 index) {
    if (p[1] == 1) few_shared[threadIdx.x] = 1;
    *p = few_shared[index];
}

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

// fault_handover has the last block read what the first wrote, by a volatile (0), plain (1) or read-only (2) load.
KERNEL fault_handover(double* p, i64 fence_before, i64 fence_after, i64 load) {
    if (threadIdx.x != 0) return;
    p[2 + blockIdx.x] = 7;
    if (fence_before) __threadfence();
    if (atomicInc((unsigned*)p, gridDim.x - 1) != gridDim.x - 1) return;
    if (fence_after) __threadfence();
    p[1] = load == 0 ? fresh(p + 2) : load == 1 ? p[2] : __ldg(p + 2);
}

// These use the ordinary instructions, for a test to compare with Go. Each
// thread takes two words, and writes one result in each row of out.

typedef unsigned long long u64;

struct Results {
    u64* next;
    DEVICE void operator()(u64 result) { *next = result, next += blockDim.x; }
};

KERNEL scalars(const u64* in, u64* out) {
    Results put{out + threadIdx.x};
    const u64* own = in + 2 * threadIdx.x;
    ulonglong2 both = *(const ulonglong2*)own;
    u64 a = both.x, b = both.y;
    unsigned c = a, d = b, field;
    double x = __longlong_as_double(a), y = __longlong_as_double(b);

    put(min((i64)a, (i64)b));
    put(max(a, b));
    put(min((int)c, (int)d));
    put(abs((int)c));
    put(c * d + 7);
    put(__umulhi(c, d));
    put(__mulhi(c, d));
    put(__umul64hi(a, b));
    put(__mul64hi(a, b));
    put((i64)(int)c * (int)d);
    put((i64)a / 7);
    put(a % (b | 1));
    put((int)c / (int)(d % 100 + 1));
    put((i64)a >> b % 64);
    put(c << d % 32);
    put(__funnelshift_l(c, d, b >> 32));
    put(__popcll(a));
    put(__clzll(a));
    put(__ffs(c));
    put(__brev(c));
    put(__byte_perm(c, d, 0x2740));
    asm("bfe.u32 %0, %1, %2, 11;" : "=r"(field) : "r"(c), "r"(d % 64));
    put(field);
    asm("bfe.s32 %0, %1, %2, 11;" : "=r"(field) : "r"(c), "r"(d % 64));
    put(field);
    asm("bfi.b32 %0, %1, %2, 5, 9;" : "=r"(field) : "r"(c), "r"(d));
    put(field);
    put(((const signed char*)own)[3]);
    put(((const unsigned short*)own)[5]);
    put(((const short*)own)[2]);
    uchar4 bytes = __ldg((const uchar4*)own + 2);
    put(bytes.x + bytes.y * bytes.z - bytes.w);
    put((signed char)(c + d));
    put(__double_as_longlong((double)a));
    put(__double_as_longlong((double)(int)c));
    put(__float_as_uint((float)(i64)a));
    put(__double2int_rn((int)c / 2.0));
    put(__double2ll_rd((int)c / 8.0));
    put(__double2uint_rz((int)c * 4.0));
    put(__double_as_longlong((float)(short)c * (float)(unsigned char)d / 3 + 1));
    put(__double_as_longlong(fmin(x, y)));
    put(__double_as_longlong(fmax(x, y)));
    put((x < y) + 2 * !(x >= y) + 4 * (x != y));
}

__shared__ unsigned bins[4];

KERNEL collectives(const u64* in, u64* out, u64* totals) {
    Results put{out + threadIdx.x};
    u64 a = in[2 * threadIdx.x];
    put(__shfl_up_sync(ALL_LANES, a, 3));
    put(__shfl_down_sync(ALL_LANES, a, 3, 8));
    put(__shfl_sync(ALL_LANES, a, 21, 16));
    put(__shfl_xor_sync(ALL_LANES, a, 5));
    put(__ballot_sync(ALL_LANES, a & 1));
    put(__match_any_sync(ALL_LANES, a % 4));
    put(__any_sync(ALL_LANES, threadIdx.x == 40) + 2 * __all_sync(ALL_LANES, threadIdx.x != 40));
    if (threadIdx.x < 4) bins[threadIdx.x] = 0;
    put(__syncthreads_count(a & 1));
    atomicAdd(bins + a % 4, 1);
    put(__syncthreads_or(threadIdx.x == 40) + 2 * __syncthreads_and(threadIdx.x != 40));
    put(bins[a % 4]);
    atomicAdd(totals, a);
    atomicMax(totals + 1, a);
    atomicMin((i64*)totals + 2, (i64)a);
    atomicXor(totals + 3, a);
    atomicCAS(totals + 4, threadIdx.x, threadIdx.x + 1);
}
