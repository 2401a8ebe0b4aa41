// A block's threads, as fibers. Each runs alone until its next shuffle, barrier
// or exit, and a warp runs alone until its next barrier: as far from lock step
// as a card allows, so that code which leans on lock step goes wrong.
#include <cstring>

#include "simulator.h"

// The linker marks the ends of the section that holds all shared memory.
extern "C" __attribute__((visibility("hidden"))) char __start_shared_memory[], __stop_shared_memory[];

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

Index threadIndex, blockIndex, blockSize, gridSize;

constexpr unsigned warpSize = 32, maxThreads = 1024, savedRegisters = 6;
// The odd size keeps the stacks' tops in different cache sets.
alignas(64) static char stacks[maxThreads][64 * 1024 + 320];
static void *suspended[maxThreads], *hostStack;

// A stop is where a thread waits: +line in a warp's exchange, −line at a barrier.
constexpr int exitStop = 0;
static int warpStop, blockStop;

// Threads take turns; a turn is the thread's index, unless the order is reversed.
static unsigned turn;
static bool reversed;
static void (*runningKernel)();
static CUresult outcome;
static const char* faultCause;

// A lane may reach its next exchange before the others have read this one.
static uint64_t words[2][warpSize];
static unsigned exchanges;

static void giveTurn(void** save, unsigned next) {
    turn = next;
    threadIndex.x = reversed ? blockSize.x - 1 - next : next;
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

static void waitAt(int stop) {
    if (turn % warpSize == 0) warpStop = stop;
    requireSame(stop, warpStop);
    unsigned next = turn + 1;
    if (next % warpSize == 0 && stop > 0) {
        exchanges++;
        next -= warpSize;
    } else if (next % warpSize == 0) {
        if (next == warpSize) blockStop = stop;
        requireSame(stop, blockStop);
        if (next == blockSize.x && stop == exitStop) switchStack(&suspended[turn], hostStack);
        next %= blockSize.x;
    }
    giveTurn(&suspended[turn], next);
}

void barrier(int line) { waitAt(-line); }

const uint64_t* exchange(unsigned mask, uint64_t word, int line) {
    if (mask != ~0u) fault(CUDA_ERROR_NOT_SUPPORTED, "only whole warps' shuffles are simulated");
    uint64_t* all = words[exchanges % 2];
    all[threadIndex.x % warpSize] = word;
    waitAt(line);
    return all;
}

static void threadMain() {
    runningKernel();
    waitAt(exitStop);
}

static void runBlock() {
    memset(__start_shared_memory, 0xff, __stop_shared_memory - __start_shared_memory);
    for (unsigned t = 0; t < blockSize.x; t++) {
        // As if called: the return address sits 8 bytes below a multiple of 16.
        void** top = (void**)(stacks[t] + sizeof stacks[t]) - 2;
        *top = (void*)threadMain;
        suspended[t] = top - savedRegisters;
    }
    giveTurn(&hostStack, 0);
}

CUresult run(void (*kernel)(), unsigned blocks, unsigned threads, std::string& cause) {
    runningKernel = kernel;
    gridSize.x = blocks;
    blockSize.x = threads;
    reversed = variable("reverse");
    outcome = CUDA_SUCCESS;
    for (unsigned b = 0; b < blocks && !outcome; b++) {
        blockIndex.x = reversed ? blocks - 1 - b : b;
        runBlock();
    }
    if (outcome) {
        cause = "block " + std::to_string(blockIndex.x) + ", thread " + std::to_string(threadIndex.x) + ": " + faultCause;
    }
    return outcome;
}

}  // namespace sim
