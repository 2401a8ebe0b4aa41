// The C interface of gpusolve. Any thread may call it, but not after a fork.
#ifndef GPUSOLVE_H
#define GPUSOLVE_H

#include <stdint.h>

// This rises with every change that would break a caller.
#define GPUSOLVE_INTERFACE 1

enum { GPUSOLVE_FLOAT64, GPUSOLVE_FLOAT32, GPUSOLVE_UINT8, GPUSOLVE_INT32, GPUSOLVE_INT64 };
// Only an array on a card may have these types.
enum { GPUSOLVE_INT8 = GPUSOLVE_INT64 + 1, GPUSOLVE_INT16, GPUSOLVE_FLOAT16 };

enum { GPUSOLVE_RUNNING, GPUSOLVE_ANSWERED, GPUSOLVE_BAD_INPUT, GPUSOLVE_FAILED };
// Only a call with some of the caller's own code has this state. See gpusolve_reply.
enum { GPUSOLVE_ASKING = GPUSOLVE_FAILED + 1 };

// An array is aligned and stored by rows, which are stride entries apart. A
// vector has one column. The library never writes to it.
//
// The matrix is "A", or its transpose "At", or in compressed sparse rows
// "A.offsets" (int64), "A.indices" (int32), "A.values" and "A.shape" (int64).
// The targets are "b", and "group_weights" may replace the roots of the groups'
// sizes. A flag that names a file in the command, such as -weights=NAME, names an
// array here. "NAME.intercepts" may go with -x0=NAME. All of these are float64, with
// no gaps. "NAME.names" may go with -fold-file=NAME: the bytes of a JSON list of
// what notes call the labels 0, 1 and so on. -constraints=NAME and -tv-matrix=NAME
// name compressed sparse rows like those of "A", and -tv-edges=NAME an array with a
// row for each edge. With -identity there is no matrix. Nor is there with -data=PATH,
// for a packed file or a PLINK .bed, which may also give the targets. "NAME.names" may
// go with -strata=NAME too. -validation=NAME names compressed sparse rows, with the
// vector "NAME.b" and any of "NAME.weights", ".offset", ".event", ".start" and ".strata".
typedef struct {
    const char *name;
    const void *data;
    int64_t type, rows, cols, stride;
} gpusolve_array;

// A card array is aligned, in the primary context of one card. Its entry (i, j) is
// i·row_stride + j·col_stride entries from its address. The library never writes to it.
//
// The matrix is "A", or in compressed sparse rows "A.offsets" and "A.indices" (int32
// or int64) and "A.values", with "A.shape" on the host. Its values may have any type.
typedef struct {
    const char *name;
    uint64_t address;
    int64_t type, rows, cols, row_stride, col_stride;
    // The CUstream that may still be writing it, which may be CU_STREAM_LEGACY or
    // CU_STREAM_PER_THREAD, or one of the two below. The library waits for that.
    int64_t stream;
} gpusolve_card_array;

enum { GPUSOLVE_NO_STREAM = -1, GPUSOLVE_ANY_STREAM };

// A solve that has been started.
typedef uintptr_t gpusolve_call;

#ifndef GPUSOLVE_TYPES_ONLY // cgo declares the functions itself, without const

// Returns the library's GPUSOLVE_INTERFACE.
int gpusolve_interface(void);

// Starts a solve. The words are "solve", "path" or "cv", and then the command's
// flags. The arrays' data must stay as they are until gpusolve_free returns.
gpusolve_call gpusolve_start(const char **words, int word_count, const gpusolve_array *arrays, int array_count);

// Starts a solve whose matrix is on a card, and stays there. The words may also be
// "multiply", whose output "z" is the matrix times the host's float64 array "x", or
// "fetch", whose output "entries" is the card array "A". Both are by rows.
gpusolve_call gpusolve_start_on_card(const char **words, int word_count, const gpusolve_array *arrays, int array_count,
                                     const gpusolve_card_array *card_arrays, int card_array_count);

// These single words solve nothing, and serve the Python package. Their arrays are bytes of JSON, but
// for a table's columns. "about" has a model file's "column_names" and "table". A solve
// takes it too, and gives it back. With -record, a solve also has the output "record".
//
//   word       arrays                                  outputs
//   "encode"   "table", and "table.0" and so on        "json", "A.offsets", "A.indices", "A.values",
//                                                      and any of "b", "weights", "offset" and "folds"
//   "by-name"  "about", "named"                        "x", with a value for each column
//   "load"     "path"                                  "json", the model
//   "save"     "path", "model"
//   "concordance"  float64 "z" and "b", and any of      "x", with one value
//              "event", "start", "strata", "weights"
//   "report"   "about", and a solve's "record"         "html"

// Returns the call's state when it ends or asks, or after so many milliseconds.
int gpusolve_wait(gpusolve_call call, int milliseconds);

// Returns the bytes in an output, and copies them if there is room. It returns -1
// if there is no such output, or none yet. After an error there is the text
// "error", and if memory was lacking, the bytes "needed" as one float64. An answer
// has the command's "json", "x" as float64 by rows, and with -constraints the
// "multipliers" likewise. A path also has its points'
// x as the sparse rows "path.offsets" (int64), "path.indices" (int64) and
// "path.values". Where MPB has minimised an f, "cuts" has pairs of float64: a
// question "f", counted from 0, and the weight of its cut. With -std-errors there are
// the "std_errors" of x. A Cox fit has its baseline in outputs whose names begin "baseline.".
int64_t gpusolve_read(gpusolve_call call, const char *name, void *to, int64_t room);

// Returns the address of an answer's output, which stays there until gpusolve_free, or 0 if it
// has no bytes. One thread at a time may ask a call for that.
uintptr_t gpusolve_lend(gpusolve_call call, const char *name);

// Answers the question of a call that is GPUSOLVE_ASKING, and returns 0, or -1 if it does
// not want so many numbers. Until then, the output "question" is its name, and "argument" its float64s.
//
//   question    is asked with                  argument       reply
//   "A", "At"   -own-operator and "A.shape"    x, or y        A·x, or Aᵀ·y
//   "f"         the word "minimize", and -x0   x              a gradient, and then f(x)
//   "h"         -own-prox                      x              h(x)
//   "prox"      -own-prox                      v, then step   the prox of step·h at v
//   "progress"  -own-progress                  see below      0, or else the solve stops
//
// "minimize" has no matrix and no "b", and also takes -nonsmooth and -floor=V. Progress is the
// fits done and in all, iterations, products, objective, lower bound, residual and seconds.
int gpusolve_reply(gpusolve_call call, const double *values, int64_t count);

// Stops the solve if it is running, waits for that, and releases the call.
void gpusolve_free(gpusolve_call call);

#endif
#endif
