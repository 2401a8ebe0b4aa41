// Modules and launches. The PTX is not run: its entries are matched with the
// kernels compiled into this library, and launches are held to both.
#include <malloc.h>

#include <cstring>
#include <memory>
#include <sstream>

#include "simulator.h"

namespace sim {

uint64_t arguments[64];

struct Kernel {
    std::string parameters;
    void (*run)();
};

static std::map<std::string, Kernel>& kernels() {
    static std::map<std::string, Kernel> all;
    return all;
}

void addKernel(const char* name, const char* parameters, void (*run)()) { kernels()[name] = {parameters, run}; }

struct Entry {
    std::string name;
    Kernel kernel;
    unsigned maxThreads;
    Context* owner;
};
using Module = std::map<std::string, Entry>;

// parseEntry reads an entry's head: NAME( .param TYPE NAME, ... ) .maxntid N, 1, 1
static CUresult parseEntry(const std::string& head, Module& module) {
    std::string name = head.substr(0, head.find('(')), word, declared, compiled;
    if (!kernels().count(name)) return refuse(CUDA_ERROR_INVALID_PTX, "no source for the PTX entry " + name);
    Entry entry = {name, kernels()[name], 1024, current};
    for (std::istringstream words(head.substr(name.size() + 1)); words >> word;) {
        if (word == ".maxntid") words >> entry.maxThreads;
        if (word == ".param" && words >> word) declared += word;
    }
    for (char kind : entry.kernel.parameters) compiled += kind == 'd' ? ".f64" : ".u64";
    if (declared != compiled) {
        return refuse(CUDA_ERROR_INVALID_PTX, "the PTX entry " + name + " disagrees with its source on the parameters");
    }
    module[name] = entry;
    return CUDA_SUCCESS;
}

EXPORT CUresult cuModuleLoadData(CUmodule* handle, const void* image) {
    ENTER(false);
    auto module = std::make_unique<Module>();
    for (const char* at = (const char*)image; (at = strstr(at, ".entry "));) {
        at += strlen(".entry ");
        if (CUresult error = parseEntry(std::string(at, strcspn(at, "{")), *module)) return error;
    }
    if (module->empty()) return refuse(CUDA_ERROR_INVALID_PTX, "the module has no entry");
    current->modules++;
    variable("live")++;
    *handle = (CUmodule)module.release();
    return CUDA_SUCCESS;
}

EXPORT CUresult cuModuleUnload(CUmodule handle) {
    ENTER(true);
    if (!handle) return refuse(CUDA_ERROR_INVALID_HANDLE, "unloading no module");
    delete (Module*)handle;
    current->modules--;
    variable("live")--;
    return CUDA_SUCCESS;
}

EXPORT CUresult cuModuleGetFunction(CUfunction* function, CUmodule handle, const char* name) {
    ENTER(false);
    Module* module = (Module*)handle;
    if (!module || !module->count(name)) return refuse(CUDA_ERROR_NOT_FOUND, std::string("no entry ") + name);
    *function = (CUfunction)&(*module)[name];
    return CUDA_SUCCESS;
}

// takeArguments copies a launch's arguments, and counts them. The driver API
// passes no count, but gorgonia.org/cu passes a block from malloc whose entries
// point to neighbouring words. They are wiped, lest the next launch count them.
static size_t takeArguments(void** list) {
    size_t count = 0, room = std::min(malloc_usable_size(list) / sizeof *list, std::size(arguments));
    for (; count < room && list[count] == (uint64_t*)list[0] + count; count++) memcpy(&arguments[count], list[count], 8);
    for (size_t k = 0; k < count; k++) list[k] = nullptr;
    return count;
}

// accept says whether an argument can be of its kind, and turns a pointer into its mirror.
static bool accept(char kind, uint64_t& word) {
    if (kind == 'd') return !isDeviceAddress(word);
    if (kind == 'i') return word < 1ULL << 44;  // a count: neither an address nor a double
    return !word || (word = (uint64_t)resolve(word, 0, true));
}

EXPORT CUresult cuLaunchKernel(CUfunction function, unsigned blocks, unsigned gridY, unsigned gridZ, unsigned threads,
                               unsigned blockY, unsigned blockZ, unsigned sharedBytes, CUstream stream, void** list,
                               void** extra) {
    std::lock_guard<std::mutex> held(lock);
    size_t count = takeArguments(list);
    if (CUresult error = enter(false)) return error;
    Entry* entry = (Entry*)function;
    if (!entry || entry->owner != current) return refuse(CUDA_ERROR_INVALID_HANDLE, "the kernel is not of this context");
    auto invalid = [&](const std::string& why) { return refuse(CUDA_ERROR_INVALID_VALUE, entry->name + ": " + why); };

    if (blocks == 0 || blocks > INT32_MAX || threads == 0 || threads > entry->maxThreads) return invalid("illegal launch shape");
    if (threads % 32 || gridY != 1 || gridZ != 1 || blockY != 1 || blockZ != 1 || sharedBytes || stream || extra) {
        return invalid("only a one-dimensional launch shape of whole warps, on the default stream, is simulated");
    }
    const std::string& parameters = entry->kernel.parameters;
    if (count != parameters.size()) {
        return invalid(std::to_string(count) + " arguments for " + std::to_string(parameters.size()) + " parameters");
    }
    for (size_t k = 0; k < count; k++) {
        if (!accept(parameters[k], arguments[k])) return invalid("argument " + std::to_string(k) + " does not suit its parameter");
    }

    variable("launches")++;
    variable("launches of " + entry->name)++;
    if (due("fail_launch")) return CUDA_ERROR_LAUNCH_OUT_OF_RESOURCES;
    if (due("fail_kernel")) current->fault = CUDA_ERROR_LAUNCH_FAILED;
    if (current->fault) return CUDA_SUCCESS;
    std::string cause;
    if (CUresult error = run(entry->kernel.run, blocks, threads, cause)) current->fault = refuse(error, entry->name + ", " + cause);
    return CUDA_SUCCESS;
}

}  // namespace sim
