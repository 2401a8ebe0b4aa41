// A libcuda.so.1 for tests. It runs the source in kernels/ on the host, and
// refuses whatever a card may refuse. scripts/with-cuda-sim builds it.
#pragma once
#include <cuda.h>

#include <cstdint>
#include <map>
#include <mutex>
#include <string>

#define EXPORT extern "C" __attribute__((visibility("default")))

namespace sim {

// Driver calls hold this, so one kernel runs at a time.
extern std::mutex lock;

// variable is a setting or a counter; package cudasim lists them.
long long& variable(const std::string& name);

// due counts a setting down, and says when it reaches 0.
inline bool due(const char* name) { return variable(name) > 0 && --variable(name) == 0; }

// refuse explains an error on standard error, and returns it.
CUresult refuse(CUresult error, const std::string& why);

// Context is a card's primary context.
struct Context {
    int retained, modules;
    long long bytes, waits;
    CUresult fault;  // of a kernel; it spoils the context for good
    bool faultSeen;  // a card runs behind the host, so only a wait reveals it
};

// current is the calling thread's context, once enter has succeeded.
extern thread_local Context* current;
CUresult enter(bool waits);
#define ENTER(waits)                             \
    std::lock_guard<std::mutex> held(sim::lock); \
    if (CUresult error = sim::enter(waits)) return error

// memory.cc

// The host gets addresses that fault when touched. Kernels get their mirror images.
bool isDeviceAddress(uint64_t address);
// resolve returns the mirror of a range within one allocation of the current context, or null.
// A range that is for queued work stays in use until the next wait.
char* resolve(uint64_t address, size_t bytes, bool queued);
void freeAll(Context* context);

// threads.cc

struct Index {
    unsigned x;
};
extern Index threadIndex, blockIndex, blockSize, gridSize;

// run runs every thread of a grid, and returns the first fault and its cause.
CUresult run(void (*kernel)(), unsigned blocks, unsigned threads, std::string& cause);
// fault ends the grid, from one of its threads.
[[noreturn]] void fault(CUresult error, const char* cause);
// barrier waits for the block. exchange waits for the warp, and returns each lane's word.
void barrier(int line);
const uint64_t* exchange(unsigned mask, uint64_t word, int line);

// module.cc

// addKernel takes a letter for each parameter: p(ointer), i(nteger) or d(ouble).
void addKernel(const char* name, const char* parameters, void (*run)());
// arguments belong to the running kernel.
extern uint64_t arguments[64];

}  // namespace sim
