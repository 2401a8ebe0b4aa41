"""Intel MKL's inspector-executor sparse product, with 32-bit indices."""

import ctypes
import re
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..context import CORES, CommandError
from ..layout import Matrix
from ..problem import Array

# From mkl_spblas.h.
PLAIN, TRANSPOSED = 10, 11
GENERAL, FULL, NON_UNIT = 20, 42, 50
AGGRESSIVE_MEMORY = 81
INTEL_OPENMP = 0  # or it would adopt the GNU runtime that other peers load
EXPECTED_CALLS = 100_000


class Description(ctypes.Structure):
    _fields_ = (("type", ctypes.c_int), ("mode", ctypes.c_int), ("diag", ctypes.c_int))


def kernels() -> str:
    """Which of its kernel libraries MKL has chosen for this processor; def is the generic one."""
    loaded = re.search(r"libmkl_(def|mc3|avx\w*)\.so", Path("/proc/self/maps").read_text())
    return loaded[1] if loaded else "unknown"


def product(a: Matrix, transposed: bool, x: Array) -> Callable[[], Array]:
    """Optimises A, which must outlive the result, for A·x or Aᵀ·x."""
    library = ctypes.CDLL(str(next(Path(sys.prefix, "lib").glob("libmkl_rt.so*"))))
    library.MKL_Set_Threading_Layer(INTEL_OPENMP)
    library.MKL_Set_Num_Threads(CORES)

    def call(name: str, *arguments: object) -> None:
        if status := getattr(library, f"mkl_sparse_{name}")(*arguments):
            raise CommandError(f"mkl_sparse_{name}: status {status}")

    handle, general = ctypes.c_void_p(), Description(GENERAL, FULL, NON_UNIT)
    operation = TRANSPOSED if transposed else PLAIN
    arrays = a.indptr, a.indptr[1:], a.indices, a.data
    call("d_create_csr", ctypes.byref(handle), 0, *a.shape, *(array.ctypes for array in arrays))
    call("set_mv_hint", handle, operation, general, EXPECTED_CALLS)
    call("set_memory_hint", handle, AGGRESSIVE_MEMORY)
    call("optimize", handle)
    y = np.zeros(a.shape[transposed])
    one, zero = ctypes.c_double(1), ctypes.c_double(0)

    def multiply() -> Array:
        call("d_mv", operation, one, handle, general, x.ctypes, zero, y.ctypes)
        return y

    return multiply
