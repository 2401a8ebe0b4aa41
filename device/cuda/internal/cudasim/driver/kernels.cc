// The kernels, compiled for the host with the part of CUDA C that they use.
#include <math.h>

#include <type_traits>
#include <utility>

#include "simulator.h"

#define __global__
#define __device__
#define __forceinline__ inline __attribute__((always_inline))
#define __launch_bounds__(...)
#define __shared__ static __attribute__((section("shared_memory")))
#define threadIdx sim::threadIndex
#define blockIdx sim::blockIndex
#define blockDim sim::blockSize
#define gridDim sim::gridSize

static inline double __longlong_as_double(long long bits) { return __builtin_bit_cast(double, bits); }
static inline int __clz(int bits) { return bits ? __builtin_clz(bits) : 32; }
static inline int __ffs(int bits) { return __builtin_ffs(bits); }
static inline int __popc(unsigned bits) { return __builtin_popcount(bits); }
template <class T> static inline T __ldg(const T* p) { return *p; }
template <class T> static inline T __ldcs(const T* p) { return *p; }

// One thread runs at a time, so every access is atomic and in order.
static inline void __threadfence() {}
static inline unsigned atomicAdd(unsigned* p, unsigned step) { return std::exchange(*p, *p + step); }
static inline unsigned atomicInc(unsigned* p, unsigned top) { return std::exchange(*p, *p >= top ? 0 : *p + 1); }

static inline void __syncthreads(int line = __builtin_LINE()) { sim::barrier(line); }
static inline void __syncwarp(unsigned mask = ~0u, int line = __builtin_LINE()) { sim::exchange(mask, 0, line); }

#define UNCHECKED __attribute__((no_sanitize_address))

UNCHECKED static double __shfl_xor_sync(unsigned mask, double v, int distance, int line = __builtin_LINE()) {
    const uint64_t* words = sim::exchange(mask, __builtin_bit_cast(uint64_t, v), line);
    return __builtin_bit_cast(double, words[(threadIdx.x ^ distance) % 32]);
}

UNCHECKED static unsigned __ballot_sync(unsigned mask, bool vote, int line = __builtin_LINE()) {
    const uint64_t* votes = sim::exchange(mask, vote, line);
    unsigned all = 0;
    for (int lane = 0; lane < 32; lane++) all |= votes[lane] << lane;
    return all;
}

#include "kernels.cu"

#include "faults.cu"

template <class T> constexpr char kindOf() {
    static_assert(sizeof(T) == 8, "a kernel's parameters must be 64 bits wide");
    return std::is_pointer_v<T> ? 'p' : std::is_floating_point_v<T> ? 'd' : 'i';
}

template <class... T, size_t... K> static inline void call(void (*kernel)(T...), std::index_sequence<K...>) {
    kernel(__builtin_bit_cast(T, sim::arguments[K])...);
}

template <auto kernel, class... T> UNCHECKED static void add(const char* name, void (*)(T...)) {
    static const char kinds[] = {kindOf<T>()..., 0};
    sim::addKernel(name, kinds, [] { call(kernel, std::index_sequence_for<T...>()); });
}

// scripts/with-cuda-sim lists the kernels in registered.inc.
#define REGISTER(name) add<name>(#name, name);
__attribute__((constructor)) static void registerKernels() {
#include "registered.inc"
}
