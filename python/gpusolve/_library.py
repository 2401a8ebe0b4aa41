"""The C library, whose interface cmd/libgpusolve/gpusolve.h describes."""

import ctypes
import mmap
import os
import sys
import weakref
from collections.abc import Callable, Mapping, Sequence
from ctypes import POINTER, c_char_p, c_int, c_int64, c_size_t, c_uint64, c_void_p
from functools import cache
from itertools import starmap
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._interchange import CardArray

INTERFACE = 1
# The last three are only for arrays on a card.
TYPES = [np.dtype(code) for code in ("f8", "f4", "u1", "i4", "i8", "i1", "i2", "f2")]
RUNNING, ANSWERED, BAD_INPUT, FAILED, ASKING = range(5)
OUTPUTS = {
    "json": np.uint8,
    "x": np.float64,
    "multipliers": np.float64,
    "cuts": np.float64,
    "std_errors": np.float64,
    "baseline.strata": np.uint8,
    "baseline.offsets": np.int64,
    "baseline.times": np.float64,
    "baseline.log_cumulative": np.float64,
    "path.offsets": np.int64,
    "path.indices": np.int64,
    "path.values": np.float64,
    "z": np.float64,
    "entries": np.uint8,
    "about": np.uint8,
    "record": np.uint8,
    "html": np.uint8,
}
# Python handles signals only between calls.
WAIT_MILLISECONDS = 20
# The Go runtime reserves so many bytes as it starts, and makes so many of them writable.
RUNTIME_RESERVES, RUNTIME_WRITES = 1400 << 20, 160 << 20

_loaded_by: int | None = None  # a process's id


class OutOfMemoryError(MemoryError, ValueError):
    """A solve does not fit in memory. Programs written for version 0.1 catch a ValueError."""


class _Array(ctypes.Structure):
    _fields_ = (
        ("name", c_char_p),
        ("data", c_void_p),
        ("type", c_int64),
        ("rows", c_int64),
        ("cols", c_int64),
        ("stride", c_int64),
    )


class _CardArray(ctypes.Structure):
    _fields_ = (
        ("name", c_char_p),
        ("address", c_uint64),
        ("type", c_int64),
        ("rows", c_int64),
        ("cols", c_int64),
        ("row_stride", c_int64),
        ("col_stride", c_int64),
        ("stream", c_int64),
    )


def run(
    words: Sequence[str],
    arrays: Mapping[str, NDArray[Any] | CardArray],
    answers: Mapping[str, Callable[[NDArray[Any]], NDArray[Any]]] | None = None,
    lent: Mapping[str, type] | None = None,
) -> dict[str, NDArray[Any]]:
    """Runs a command line without the GIL, and returns its outputs by name.

    The answers to its questions run on this thread, so what they raise comes straight out.
    The lent outputs are not copied, and keep the call until the last of them has gone.
    """
    if any("\0" in word for word in words):
        raise ValueError("a flag holds a null character")
    library = _library()
    line = (c_char_p * len(words))(*(word.encode() for word in words))
    here = [_describe(name, a) for name, a in arrays.items() if not isinstance(a, CardArray)]
    there = [_describe_on_card(name, a) for name, a in arrays.items() if isinstance(a, CardArray)]
    lists = line, (_Array * len(here))(*here), (_CardArray * len(there))(*there)
    arguments = [argument for given in lists for argument in (given, len(given))]
    calls: list[int] = []
    try:
        # Ctrl-C could come between a plain call and the storing of its result.
        calls.extend(starmap(library.gpusolve_start_on_card, [arguments]))
        while (state := library.gpusolve_wait(calls[0], WAIT_MILLISECONDS)) in (RUNNING, ASKING):
            if state == ASKING and answers:
                asked = _read(library, calls[0], {"question": np.uint8, "argument": np.float64})
                reply = answers[asked["question"].tobytes().decode()](asked["argument"])
                if library.gpusolve_reply(calls[0], reply.ctypes.data, reply.size) != 0:
                    raise RuntimeError("a bug in gpusolve: the library refused a reply")
        if state == ANSWERED:
            outputs = _read(library, calls[0], OUTPUTS)
            return outputs | _Loan(library, calls.pop()).arrays(lent) if lent else outputs
        fault = _read(library, calls[0], {"error": np.uint8, "needed": np.float64})
        kind = ValueError if state == BAD_INPUT else RuntimeError
        text = fault["error"].tobytes().decode(errors="replace")
        raise OutOfMemoryError(text) if "needed" in fault else kind(text)
    finally:
        if calls:
            library.gpusolve_free(calls[0])  # only then may the arrays go


class _Loan:
    """Frees a call when no array uses its outputs any more."""

    def __init__(self, library: ctypes.CDLL, call: int) -> None:
        self.library, self.call = library, call
        weakref.finalize(self, _free, library, call).atexit = False

    def arrays(self, types: Mapping[str, type]) -> dict[str, NDArray[Any]]:
        found: dict[str, NDArray[Any]] = {}
        for name, kind in types.items():
            size, dtype = (
                self.library.gpusolve_read(self.call, name.encode(), None, 0),
                np.dtype(kind),
            )
            if size > 0:
                data = self.library.gpusolve_lend(self.call, name.encode()), False
                view = {"version": 3, "data": data, "typestr": dtype.str}
                view["shape"] = (size // dtype.itemsize,)
                found[name] = np.asarray(SimpleNamespace(__array_interface__=view, owner=self))
            elif size == 0:
                found[name] = np.empty(0, dtype)
        return found


def _free(library: ctypes.CDLL, call: int) -> None:
    if _loaded_by == os.getpid():  # a forked child has no runtime
        library.gpusolve_free(call)


def _describe(name: str, a: NDArray[Any]) -> _Array:
    rows, cols = a.shape if a.ndim == 2 else (a.size, 1)
    stride = cols if a.flags.c_contiguous else a.strides[0] // a.itemsize
    return _Array(name.encode(), a.ctypes.data, TYPES.index(a.dtype), rows, cols, stride)


def _describe_on_card(name: str, a: CardArray) -> _CardArray:
    shape, strides = (*a.shape, 1, 1)[:2], (*a.strides, 0, 0)[:2]
    return _CardArray(name.encode(), a.address, TYPES.index(a.dtype), *shape, *strides, a.stream)


def _read(library: ctypes.CDLL, call: int, types: Mapping[str, type]) -> dict[str, NDArray[Any]]:
    outputs: dict[str, NDArray[Any]] = {}
    for name, dtype in types.items():
        if (size := library.gpusolve_read(call, name.encode(), None, 0)) >= 0:
            outputs[name] = np.empty(size // np.dtype(dtype).itemsize, dtype)
            library.gpusolve_read(call, name.encode(), outputs[name].ctypes.data, size)
    return outputs


def _library() -> ctypes.CDLL:
    """Loads the library at the first solve, so that a fork before then does no harm."""
    global _loaded_by
    if _loaded_by not in (None, os.getpid()):
        raise RuntimeError(
            "gpusolve cannot solve in a process that was forked after a solve, as the Go runtime "
            'does not survive fork. Use multiprocessing.get_context("spawn") or "forkserver", '
            "joblib's default back end, or threads."
        )
    if _loaded_by is None and sys.platform == "linux":
        _require_room_for_runtime()
    _loaded_by = os.getpid()
    return _load()


def _require_room_for_runtime() -> None:
    """Go would end the process if a limit left it no room to start in. No page is touched."""
    for size, access in ((RUNTIME_RESERVES, 0), (RUNTIME_WRITES, mmap.PROT_WRITE)):
        try:
            mmap.mmap(-1, size, mmap.MAP_PRIVATE, access).close()
        except OSError as error:
            raise OutOfMemoryError(
                f"gpusolve needs {size / 1e9:.2g} GB of address space to start, and the limits on "
                "this process leave less: see ulimit -v and ulimit -d."
            ) from error


@cache
def _load() -> ctypes.CDLL:
    name = "libgpusolve" + {"darwin": ".dylib", "win32": ".dll"}.get(sys.platform, ".so")
    file = Path(__file__).with_name(name)
    if not file.exists():
        raise ImportError(f"{file} is missing: pip install builds it")
    library = ctypes.CDLL(str(file))
    if (found := library.gpusolve_interface()) != INTERFACE:
        raise ImportError(f"{file} has interface {found}, not {INTERFACE}: install gpusolve again")
    if not hasattr(library, "gpusolve_lend"):
        raise ImportError(f"{file} is older than this package: install gpusolve again")
    start = library.gpusolve_start_on_card
    start.argtypes = POINTER(c_char_p), c_int, POINTER(_Array), c_int, POINTER(_CardArray), c_int
    start.restype = c_size_t
    library.gpusolve_wait.argtypes = c_size_t, c_int
    library.gpusolve_read.argtypes = c_size_t, c_char_p, c_void_p, c_int64
    library.gpusolve_read.restype = c_int64
    library.gpusolve_lend.argtypes = c_size_t, c_char_p
    library.gpusolve_lend.restype = c_size_t
    library.gpusolve_reply.argtypes = c_size_t, c_void_p, c_int64
    library.gpusolve_free.argtypes = (c_size_t,)
    library.gpusolve_free.restype = None
    return library
