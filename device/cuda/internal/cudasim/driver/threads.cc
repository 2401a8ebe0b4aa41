// A block's threads, as fibers. Each runs alone until its next shuffle, barrier
// or exit, and a warp runs alone until its next barrier: as far from lock step
// as a card allows, so that code which leans on lock step goes wrong.
#include <cstring>
#include <utility>

#include "simulator.h"

// switchStack saves the registers that a call must keep, and resumes another stack.
extern "C" __attribute__((visibility("hidden"))) void switchStack(void** save, void* resume);
asm(R"(
    .pushsection .text
    .globl switchStack
    .hidden switchStack
    .type switchStack, @function
switchStack:
    push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
    mov %rsp, (%rdi)
    mov %rsi, %rsp
    pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
    ret
    .popsection
)");

namespace sim {

constexpr unsigned maxThreads = 1024, savedRegisters = 6;
// The odd size keeps the stacks' tops in different cache sets.
alignas(64) static char stacks[maxThreads][64 * 1024 + 320];
static void *suspended[maxThreads], *hostStack;

// A stop is where a thread waits: +n in a warp's exchange, −n at a barrier, for the nth such instruction.
constexpr int exitStop = 0;
static int warpStop, blockStop;

// Threads take turns; a turn is the thread's index, unless the order is reversed.
static unsigned turn;
static bool reversed;
static void (*runningKernel)();
static CUresult outcome;
static const char* faultCause;

// A lane may reach its next exchange before the others have read this one.
static u64 words[2][warpSize];
static unsigned exchanges;

// Likewise a thread may vote at its next barrier before the others have read this count.
static unsigned votes, countedVotes;

static inline __attribute__((always_inline)) void giveTurn(void** save, unsigned next) {
    turn = next;
    if (machine.counting) beginTurn(next % warpSize == 0);
    machine.thread = reversed ? machine.threads - 1 - next : next;
    switchStack(save, suspended[next]);
}

void fault(CUresult error, const char* cause) {
    outcome = error;
    faultCause = cause;
    switchStack(&suspended[turn], hostStack);
    __builtin_unreachable();
}

static void requireSame(int stop, int other) {
    if (stop == other) return;
    fault(CUDA_ERROR_LAUNCH_FAILED, stop > 0 || other > 0 ? "not all lanes of a warp reach the same shuffle"
                                                          : "not all threads of a block reach the same barrier");
}

static inline __attribute__((always_inline)) void waitAt(int stop) {
    if (turn % warpSize == 0) warpStop = stop;
    requireSame(stop, warpStop);
    unsigned next = turn + 1;
    if (next % warpSize == 0 && stop > 0) {
        exchanges++;
        next -= warpSize;
    } else if (next % warpSize == 0) {
        if (next == warpSize) blockStop = stop;
        requireSame(stop, blockStop);
        if (next == machine.threads && stop == exitStop) switchStack(&suspended[turn], hostStack);
        if (next == machine.threads) {
            countedVotes = std::exchange(votes, 0);
            next = 0;
        }
    }
    giveTurn(&suspended[turn], next);
}

void trap() { fault(CUDA_ERROR_LAUNCH_FAILED, "the kernel trapped"); }

u32 barrier(bool vote, int stop) {
    votes += vote;
    waitAt(-stop);
    return countedVotes;
}

const u64* exchange(u64 word, u32 mask, int stop) {
    if (mask != ~0u) fault(CUDA_ERROR_NOT_SUPPORTED, "only whole warps' shuffles are simulated");
    u64* all = words[exchanges % 2];
    all[machine.thread % warpSize] = word;
    waitAt(stop);
    return all;
}

u32 lanesWith(u64 wanted, u64 word, u32 mask, int stop) {
    const u64* all = exchange(word, mask, stop);
    // The lanes of a ballot all ask the same, so only the first to resume works it out.
    static u64 asked;
    static u32 lanes;
    if (turn % warpSize == 0 || wanted != asked) {
        asked = wanted;
        lanes = 0;
        for (u32 lane = 0; lane < warpSize; lane++) lanes |= u32(all[lane] == wanted) << lane;
    }
    return lanes;
}

static void threadMain() {
    runningKernel();
    waitAt(exitStop);
}

static void runBlock() {
    beginBlock();
    for (u32 slot = 0; slot < sharedSlots; slot++) memset(machine.shared + slot * slotBytes, 0xff, machine.slotSizes[slot]);
    for (unsigned t = 0; t < machine.threads; t++) {
        // As if called: the return address sits 8 bytes below a multiple of 16.
        void** top = (void**)(stacks[t] + sizeof stacks[t]) - 2;
        *top = (void*)threadMain;
        suspended[t] = top - savedRegisters;
    }
    giveTurn(&hostStack, 0);
}

CUresult run(const Kernel& kernel, unsigned blocks, unsigned threads, std::string& cause) {
    beginLaunch();
    runningKernel = kernel.run;
    memcpy(machine.slotSizes + 1, kernel.sharedBytes, sizeof kernel.sharedBytes);
    votes = 0;
    machine.blocks = blocks;
    machine.threads = threads;
    reversed = variable("reverse");
    machine.counting = variable("counting") || (keepsStats() && !variable("no_warp_counts"));
    outcome = CUDA_SUCCESS;
    for (unsigned b = 0; b < blocks && !outcome; b++) {
        machine.block = reversed ? blocks - 1 - b : b;
        runBlock();
        countBlock();
    }
    countLaunch();
    if (outcome) {
        cause = "block " + std::to_string(machine.block) + ", thread " + std::to_string(machine.thread) + ": " + faultCause;
    }
    return outcome;
}

}  // namespace sim
