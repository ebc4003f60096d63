"""The one way that kernels are compiled and cached, or run as Python under `NUMBA_DISABLE_JIT=1`."""

import sys
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from curvedgreeks._cache_folder import cache_folder
from curvedgreeks._interpreted import interpreted

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])

INTERPRETED = bool(numba.config.DISABLE_JIT)

_cache_failures: list[Exception] = []


def _do_without_cache(error: Exception) -> None:
    if not _cache_failures:
        print(
            f"The kernel cache failed with numba {numba.__version__}, so kernels compile at each start: {error!r}",
            file=sys.stderr,
        )
    _cache_failures.append(error)


def _compile(function: Function, **options: bool) -> Function:
    if INTERPRETED:
        return cast(Function, interpreted(function))
    compiled = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if cache_folder() is not None and not _cache_failures:
        try:
            from curvedgreeks._kernel_cache import attach  # with another numba, even this can fail

            attach(compiled, _do_without_cache)
        except Exception as error:
            _do_without_cache(error)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile `function`. Division by zero gives infinity or NaN, as in numpy."""
    return _compile(function, _nrt=True)


def lean(function: Function) -> Function:
    """Compile a kernel that makes no array, nor calls one that does. It counts no references, which is slow."""
    return _compile(function, _nrt=False)


def inlined(function: Function) -> Function:
    """Compile a lean part of other kernels, to be merged into them so that unused results cost nothing."""
    return _compile(function, _nrt=False, forceinline=True)
