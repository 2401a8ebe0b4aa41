// Command libgpusolve is the C library under the Python package. Build it with
// -buildmode=c-shared. gpusolve.h describes its functions.
package main

/*
#define GPUSOLVE_TYPES_ONLY
#include "gpusolve.h"
*/
import "C"

import (
	"runtime/cgo"
	"time"
	"unsafe"

	"github.com/gpusolve/gpusolve/cmd/libgpusolve/internal/call"
	"github.com/gpusolve/gpusolve/internal/oncard"
)

func main() {}

func callOf(handle C.gpusolve_call) *call.Call { return cgo.Handle(handle).Value().(*call.Call) }

//export gpusolve_interface
func gpusolve_interface() C.int { return C.GPUSOLVE_INTERFACE }

//export gpusolve_start
func gpusolve_start(words **C.char, wordCount C.int, arrays *C.gpusolve_array, arrayCount C.int) C.gpusolve_call {
	return gpusolve_start_on_card(words, wordCount, arrays, arrayCount, nil, 0)
}

//export gpusolve_start_on_card
func gpusolve_start_on_card(
	words **C.char, wordCount C.int, arrays *C.gpusolve_array, arrayCount C.int, cardArrays *C.gpusolve_card_array, cardArrayCount C.int,
) C.gpusolve_call {
	var line []string
	for _, word := range unsafe.Slice(words, wordCount) {
		line = append(line, C.GoString(word))
	}
	named := call.Arrays{}
	for _, a := range unsafe.Slice(arrays, arrayCount) {
		named[C.GoString(a.name)] = call.Array{Entries: entries(a), Rows: int(a.rows), Cols: int(a.cols), Stride: int(a.stride)}
	}
	for _, a := range unsafe.Slice(cardArrays, cardArrayCount) {
		named[C.GoString(a.name)] = call.Array{Rows: int(a.rows), Cols: int(a.cols), Entries: oncard.Array{
			Address: uint64(a.address), Type: oncard.Type(a._type), Rows: int(a.rows), Cols: int(a.cols),
			RowStride: int(a.row_stride), ColStride: int(a.col_stride), Stream: oncard.Stream(a.stream),
		}}
	}
	return C.gpusolve_call(cgo.NewHandle(call.Start(line, named)))
}

// entries returns nil for a malformed array, which the call then refuses.
func entries(a C.gpusolve_array) any {
	if a.rows < 0 || a.cols < 0 || a.stride < a.cols {
		return nil
	}
	switch a._type {
	case C.GPUSOLVE_FLOAT64:
		return view[float64](a)
	case C.GPUSOLVE_FLOAT32:
		return view[float32](a)
	case C.GPUSOLVE_UINT8:
		return view[uint8](a)
	case C.GPUSOLVE_INT32:
		return view[int32](a)
	case C.GPUSOLVE_INT64:
		return view[int64](a)
	}
	return nil
}

func view[T any](a C.gpusolve_array) []T {
	if a.rows == 0 || a.cols == 0 || a.data == nil {
		return []T{}
	}
	return unsafe.Slice((*T)(a.data), (a.rows-1)*a.stride+a.cols)
}

//export gpusolve_wait
func gpusolve_wait(handle C.gpusolve_call, milliseconds C.int) C.int {
	c := callOf(handle)
	switch ended := c.Wait(time.Duration(milliseconds) * time.Millisecond); {
	case c.Asking():
		return C.GPUSOLVE_ASKING
	case !ended:
		return C.GPUSOLVE_RUNNING
	case c.Err == nil:
		return C.GPUSOLVE_ANSWERED
	case c.BadInput():
		return C.GPUSOLVE_BAD_INPUT
	}
	return C.GPUSOLVE_FAILED
}

//export gpusolve_read
func gpusolve_read(handle C.gpusolve_call, name *C.char, to unsafe.Pointer, room C.int64_t) C.int64_t {
	output, found := callOf(handle).Output(C.GoString(name))
	if !found {
		return -1
	}
	if to != nil && int64(room) >= int64(len(output)) {
		copy(unsafe.Slice((*byte)(to), len(output)), output)
	}
	return C.int64_t(len(output))
}

//export gpusolve_lend
func gpusolve_lend(handle C.gpusolve_call, name *C.char) C.uintptr_t {
	return C.uintptr_t(uintptr(unsafe.Pointer(unsafe.SliceData(callOf(handle).Lend(C.GoString(name))))))
}

//export gpusolve_reply
func gpusolve_reply(handle C.gpusolve_call, values *C.double, count C.int64_t) C.int {
	if count < 0 || values == nil || !callOf(handle).Reply(unsafe.Slice((*float64)(values), count)) {
		return -1
	}
	return 0
}

//export gpusolve_free
func gpusolve_free(handle C.gpusolve_call) {
	callOf(handle).Stop()
	cgo.Handle(handle).Delete()
}
