// The check of a kernel's accesses, and of what one block may see of another's writes.
//
// Blocks run one after another here, so every write would seem to arrive. On a
// card it is sure to only if the writer then makes a fence and an atomic
// operation, the reader makes an atomic operation and then a fence, and the
// load passes the L1 cache. So each grain of memory is stamped with the stretch
// between two fences of the block that last wrote it, and loads are held to that.
// Stores of less than a grain are not stamped, and a block counts as one thread.
#include <vector>

#include "simulator.h"

namespace sim {

static u32 blockStamp;               // the running block's first
static std::vector<bool> published;  // by stamp, from the launch's first
static u32 publishedUpTo;            // among the running block's stamps
static bool madeAtomic, acquired;

void beginLaunch() {
    if (machine.stamp == UNALLOCATED || machine.stamp > 1u << 31) {
        settleAll();
        machine.stamp = SETTLED;
    }
    machine.launchStamp = machine.stamp + 1;
    published.clear();
}

static void nextStamp() {
    machine.stamp++;
    published.push_back(false);
}

void beginBlock() {
    nextStamp();
    blockStamp = publishedUpTo = machine.stamp;
    madeAtomic = acquired = false;
}

void fence() {
    nextStamp();
    acquired |= madeAtomic;
}

static void checkLoad(u32 stamp, Access access) {
    if (stamp < machine.launchStamp) return;
    auto stale = [](const char* cause) { fault(CUDA_ERROR_LAUNCH_FAILED, cause); };
    if (access == READ_ONLY_LOAD) stale("a read-only load (__ldg) of what this launch wrote may be stale");
    if (stamp >= blockStamp) return;
    if (!published[stamp - machine.launchStamp]) stale("a load of what another block wrote with no fence and atomic after it");
    if (!acquired) stale("a load of what another block wrote, with no atomic and fence before the load");
    if (access != FRESH_LOAD) stale("a load of what another block wrote is not volatile, and may be stale");
}

char* checkAccess(u64 address, u32 bytes, Access access) {
    u64 offset = address - machine.arena;
    if (offset >= arenaBytes) fault(CUDA_ERROR_ILLEGAL_ADDRESS, "an access is out of bounds");
    if (offset % bytes) fault(CUDA_ERROR_MISALIGNED_ADDRESS, "an access is misaligned");
    for (u64 k = offset / grain; k <= (offset + bytes - 1) / grain; k++) {
        u32& stamp = machine.stamps[k];
        if (stamp == UNALLOCATED) fault(CUDA_ERROR_ILLEGAL_ADDRESS, "an access is out of bounds");
        if (access != STORE && access != ATOMIC) {
            checkLoad(stamp, access);
        } else if (bytes >= grain) {
            stamp = machine.stamp;
        }
    }
    if (access == ATOMIC) {
        madeAtomic = true;
        for (; publishedUpTo < machine.stamp; publishedUpTo++) published[publishedUpTo - machine.launchStamp] = true;
    }
    return machine.mirror + offset;
}

void badSharedAccess(u32 address, u32 bytes) {
    if (address % bytes) fault(CUDA_ERROR_MISALIGNED_ADDRESS, "an access to shared memory is misaligned");
    fault(CUDA_ERROR_ILLEGAL_ADDRESS, "an access to shared memory is out of bounds");
}

}  // namespace sim
