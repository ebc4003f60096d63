"""Kernels run as Python, for debuggers and coverage, with the arithmetic that they have when compiled.

Python raises on 1/0, log(−1) and exp(1000), where a compiled kernel goes on with infinity or NaN. So what runs
is a twin of the function: the same lines, in which every float is numpy's and `math` never raises. As in
numba, a twin reads its globals once, and only callers outside the kernels get Python's own numbers back.
"""

import math
from collections.abc import Callable
from functools import wraps
from types import CodeType, FunctionType, SimpleNamespace
from typing import Any

import numpy as np

_Function = Callable[..., Any]

_originals: dict[_Function, _Function] = {}  # by the function that callers see
_twins: dict[_Function, _Function] = {}  # by the original


def interpreted(function: _Function) -> _Function:
    """`function`, behaving as its compiled kernel would."""

    @wraps(function)
    def run(*arguments: Any, **options: Any) -> Any:
        options = {name: _inside(value) for name, value in options.items()}
        with np.errstate(all="ignore"):
            return _outside(_twin(function)(*_inside(arguments), **options))

    _originals[run] = function
    return run


def _twin(function: _Function) -> _Function:
    if function not in _twins:
        scope: dict[str, Any] = {"float": np.float64, "int": np.int64}
        code, defaults = _inside(function.__code__), _inside(function.__defaults__)
        # Noted before its globals are read, since they lead back to it.
        _twins[function] = FunctionType(code, scope, None, defaults, function.__closure__)
        scope.update({name: _inside(value) for name, value in function.__globals__.items()})
    return _twins[function]


def _inside(value: Any) -> Any:
    """An argument, a constant or a global, as a twin must see it."""
    if type(value) is float:
        return np.float64(value)
    if isinstance(value, tuple):
        return _each(_inside, value)
    if isinstance(value, CodeType):
        return value.replace(co_consts=_inside(value.co_consts))
    if isinstance(value, FunctionType) and value in _originals:
        return _twin(_originals[value])
    return _MATH if value is math else value


def _outside(value: Any) -> Any:
    if isinstance(value, tuple):
        return _each(_outside, value)
    return value.item() if isinstance(value, np.generic) else value


def _each(convert: _Function, values: Any) -> Any:
    """Keeps a named tuple's type."""
    return getattr(values, "_make", tuple)(map(convert, values))


def _never_raising(name: str) -> _Function:
    # `math` goes first because it rounds as compiled code does.
    strict, lenient = getattr(math, name), getattr(np, name)

    def function(*arguments: float) -> Any:
        try:
            result = strict(*arguments)
        except (ValueError, OverflowError):
            return lenient(*arguments)
        return np.float64(result) if type(result) is float else result

    return function


_MATH = SimpleNamespace(
    **{
        name: _never_raising(name) if callable(value) and name in np.__all__ else value
        for name, value in vars(math).items()
    }
)
