// The totals in the file that GPUSOLVE_SIM_STATS names. A Go program runs no
// exit handlers, so the file is rewritten after every call.
#include <fcntl.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>

#include "simulator.h"

namespace sim {

static int file = -1;

static void fail() {
    perror("simulated driver: GPUSOLVE_SIM_STATS");
    _exit(1);
}

// The text never gets shorter, so one write replaces all of it.
void writeStats() {
    if (file < 0) return;
    char text[256];
    int length = snprintf(text, sizeof text,
                          "{\"launches\": %lld, \"waits\": %lld, \"bytes_copied\": %lld, \"allocations\": %lld, \"contexts\": %lld}\n",
                          variable("launches"), variable("waits"), variable("bytes_copied"), variable("allocations"),
                          variable("contexts"));
    if (pwrite(file, text, length, 0) != length) fail();
}

__attribute__((constructor)) static void openStats() {
    const char* path = getenv("GPUSOLVE_SIM_STATS");
    if (!path || !*path) return;
    file = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (file < 0) fail();
    writeStats();
}

}  // namespace sim
