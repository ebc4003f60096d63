"""numba's cache, keyed by all the source that a kernel depends on. Its use of numba's private parts is all here.

numba's own looks only at the file that defines a function, so a caller goes on running the old code of a
callee that changed in another file. Its public way to change that holds for the whole process, the user's
own functions included, and still imports the whole compiler before it loads anything.
"""

import contextlib
import pickle
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import caching, sigutils
from numba.core.runtime import rtsys

from curvedgreeks._cache_folder import cache_folder
from curvedgreeks._fingerprint import fingerprint


def attach(compiled: Any, on_failure: Callable[[Exception], None]) -> None:
    """Give a kernel its cache. If numba has changed, this raises, or a later load or save calls `on_failure`."""
    folder = _Locator(compiled.py_func).get_cache_path()
    storage = _Cache(compiled.py_func, on_failure)
    if storage.cache_path != folder:
        raise RuntimeError("numba chose another cache locator, which would miss a change in another file")
    compiled._cache = storage
    if compiled.stats.cache_path != folder:
        raise RuntimeError("numba did not take the cache")


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        self._module = function.__module__
        self._line = function.__code__.co_firstlineno
        self._py_file = function.__code__.co_filename  # numba names it in warnings

    def get_cache_path(self) -> str:
        return f"{cache_folder()}/{self._module}-{self.get_source_stamp()}"

    def get_source_stamp(self) -> str:
        return f"{fingerprint(self._module)}-{numba.__version__}-{np.__version__}"

    def get_disambiguator(self) -> str:
        return str(self._line)

    @classmethod
    def from_function(cls, function: Callable[..., Any], _path: str) -> "_Locator":
        return cls(function)


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """A failure here may cost the next start its speed, but never this run its result."""

    _impl_class = _Storage

    def __init__(self, function: Callable[..., Any], on_failure: Callable[[Exception], None]) -> None:
        super().__init__(function)
        self._on_failure = on_failure

    def load_overload(self, *arguments: Any, **options: Any) -> object:
        try:
            return self._load(*arguments, **options)
        except Exception as error:
            self._on_failure(error)
            return None

    def _load(self, signature: object, context: object) -> object:
        # numba would first import its whole compiler, a third of a second that cached code has no use for.
        rtsys.initialize(context)
        try:
            found = self._load_overload(signature, context)
        except (OSError, EOFError, pickle.UnpicklingError):
            with contextlib.suppress(OSError):
                self.flush()  # numba cannot add to a damaged index
            return None
        # Processes that compile at once number their files apart, and can leave one under the other's key.
        if found is not None and found.signature.args == sigutils.normalize_signature(signature)[0]:
            return found
        return None

    def save_overload(self, *arguments: Any, **options: Any) -> None:
        try:
            with contextlib.suppress(OSError):  # a full disk
                super().save_overload(*arguments, **options)
        except Exception as error:
            self._on_failure(error)
