"""How many threads pay."""

from ..context import CORES
from ..layout import is_dense, is_large
from ..problem import Problem


def blas_threads(p: Problem) -> int:
    """For gradient methods, where BLAS threads pay only in a large dense product.

    NumPy and SciPy each bring an OpenBLAS, and otherwise the two pools fight for the cores.
    """
    return CORES if is_dense(p.a) and is_large(p.a) else 1
