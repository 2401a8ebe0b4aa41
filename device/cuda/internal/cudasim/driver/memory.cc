// Device memory, and the check of every access that a kernel makes.
#include <sys/mman.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "simulator.h"

// The ends of this library, which holds the threads' stacks and shared memory.
extern "C" __attribute__((visibility("hidden"))) const char __ehdr_start[], _end[];

namespace sim {

constexpr size_t arenaBytes = 16ULL << 30, alignment = 256, gapBytes = 4096, page = 4096;
constexpr size_t grain = 4;  // the bytes that one entry of allocated stands for

static char* reserve(size_t bytes, int protection) {
    void* start = mmap(nullptr, bytes, protection, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (start != MAP_FAILED) return (char*)start;
    perror("simulated driver: reserving address space");
    abort();
}

static char* const forbidden = reserve(arenaBytes, PROT_NONE);
static char* const mirror = reserve(arenaBytes, PROT_READ | PROT_WRITE);
static char* const allocated = reserve(arenaBytes / grain + page, PROT_READ | PROT_WRITE);

struct Allocation {
    size_t bytes;
    Context* owner;
    long long busyUntil;  // a number of waits
};
static std::map<size_t, Allocation> allocations;  // by offset in the arena

bool isDeviceAddress(uint64_t address) { return address - (uint64_t)forbidden < arenaBytes; }

char* resolve(uint64_t address, size_t bytes, bool queued) {
    size_t offset = address - (uint64_t)forbidden;
    auto at = allocations.upper_bound(offset);
    if (!isDeviceAddress(address) || at == allocations.begin()) return nullptr;
    --at;
    bool inside = bytes <= at->second.bytes && offset - at->first <= at->second.bytes - bytes;
    if (!inside || at->second.owner != current) return nullptr;
    if (queued) at->second.busyUntil = current->waits + 1;
    return mirror + offset;
}

static void release(size_t offset) {
    auto [bytes, owner, busyUntil] = allocations[offset];
    memset(allocated + offset / grain, 0, bytes / grain);
    if (bytes > 256 * page) madvise(mirror + (offset / page + 1) * page, (bytes / page - 1) * page, MADV_DONTNEED);
    owner->bytes -= bytes;
    variable("live")--;
    allocations.erase(offset);
}

void freeAll(Context* context) {
    for (auto [offset, allocation] : std::map(allocations)) {
        if (allocation.owner == context) release(offset);
    }
}

EXPORT CUresult cuMemGetInfo(size_t* free, size_t* total) {
    ENTER(false);
    *total = variable("memory");
    *free = std::max(variable("memory") - current->bytes, 0LL);
    return CUDA_SUCCESS;
}

EXPORT CUresult cuMemAlloc(CUdeviceptr* address, size_t bytes) {
    ENTER(false);
    if (bytes == 0) return refuse(CUDA_ERROR_INVALID_VALUE, "an allocation of no bytes");
    size_t offset = gapBytes;
    for (auto& [start, allocation] : allocations) {
        if (offset + bytes + gapBytes <= start) break;
        offset = (start + allocation.bytes + gapBytes + alignment - 1) / alignment * alignment;
    }
    if (due("fail_allocation") || bytes > arenaBytes || offset + bytes > arenaBytes ||
        current->bytes + (long long)bytes > variable("memory")) {
        return CUDA_ERROR_OUT_OF_MEMORY;
    }
    allocations[offset] = {bytes, current, 0};
    current->bytes += bytes;
    variable("allocations")++;
    variable("live")++;
    memset(allocated + offset / grain, 1, bytes / grain);
    memset(mirror + offset, 0xff, bytes);  // NaN, or −1
    *address = (CUdeviceptr)(forbidden + offset);
    return CUDA_SUCCESS;
}

// A driver may wait for the card here, but does not promise to.
EXPORT CUresult cuMemFree(CUdeviceptr address) {
    ENTER(false);
    size_t offset = address - (uint64_t)forbidden;
    if (!allocations.count(offset) || !resolve(address, 0, false)) {
        return refuse(CUDA_ERROR_INVALID_VALUE, "freeing what is not an allocation");
    }
    if (allocations[offset].busyUntil > current->waits) {
        return refuse(CUDA_ERROR_ILLEGAL_STATE, "freeing memory that queued work may still use");
    }
    release(offset);
    return CUDA_SUCCESS;
}

static CUresult copy(void* host, CUdeviceptr address, size_t bytes, bool toHost) {
    ENTER(true);
    char* device = resolve(address, bytes, !toHost);
    if (!device) return refuse(CUDA_ERROR_INVALID_VALUE, "a copy is out of bounds");
    if (!host || isDeviceAddress((uint64_t)host)) return refuse(CUDA_ERROR_INVALID_VALUE, "a copy has no host memory");
    memcpy(toHost ? host : device, toHost ? device : host, bytes);
    variable("bytes_copied") += bytes;
    return CUDA_SUCCESS;
}

EXPORT CUresult cuMemcpyHtoD(CUdeviceptr dst, const void* src, size_t bytes) { return copy((void*)src, dst, bytes, false); }
EXPORT CUresult cuMemcpyDtoH(void* dst, CUdeviceptr src, size_t bytes) { return copy(dst, src, bytes, true); }

EXPORT CUresult cuMemsetD8(CUdeviceptr address, unsigned char value, size_t bytes) {
    ENTER(false);
    char* device = resolve(address, bytes, true);
    if (!device) return refuse(CUDA_ERROR_INVALID_VALUE, "a fill is out of bounds");
    memset(device, value, bytes);
    variable("launches")++;
    return CUDA_SUCCESS;
}

static inline void checkAccess(const char* p, size_t bytes, size_t aligned) {
    size_t offset = p - mirror;
    if (offset < arenaBytes ? !allocated[offset / grain] || !allocated[(offset + bytes - 1) / grain]
                            : p < __ehdr_start || p >= _end) {
        fault(CUDA_ERROR_ILLEGAL_ADDRESS, "an access is out of bounds");
    }
    if (offset < arenaBytes && offset % aligned) fault(CUDA_ERROR_MISALIGNED_ADDRESS, "an access is misaligned");
}

// The compiler calls these from kernels.cc, under the sanitizers' names.
#define CHECK(access)                                                                         \
    void __asan_##access##1_noabort(const char* p) { checkAccess(p, 1, 1); }                  \
    void __asan_##access##2_noabort(const char* p) { checkAccess(p, 2, 2); }                  \
    void __asan_##access##4_noabort(const char* p) { checkAccess(p, 4, 4); }                  \
    void __asan_##access##8_noabort(const char* p) { checkAccess(p, 8, 8); }                  \
    void __asan_##access##16_noabort(const char* p) { checkAccess(p, 16, 8); }                \
    void __asan_##access##N_noabort(const char* p, size_t bytes) { checkAccess(p, bytes, 1); }

extern "C" {
CHECK(load)
CHECK(store)
void __asan_handle_no_return() {}
void __asan_before_dynamic_init(const char*) {}
void __asan_after_dynamic_init() {}
void __ubsan_handle_out_of_bounds(void*, void*) { fault(CUDA_ERROR_ILLEGAL_ADDRESS, "an array index is out of bounds"); }
}

}  // namespace sim
