#include <stddef.h>

// driverLoadError is empty if the driver's library was loaded.
const char *driverLoadError(void);
// startDriver returns the result of the one real call of cuInit.
int startDriver(void);
// allocPinned is cuMemHostAlloc.
int allocPinned(void **host, size_t bytes);
