"""Arrays that Python and kernels share: fields by name, and rows that come and go."""

import math
from bisect import bisect_left
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from curvedgreeks._compile import Floats, Ints, lean

Fields: TypeAlias = Any  # one record of an array with named fields, read as `record["name"]`
Records: TypeAlias = NDArray[Any]  # an array of those

SCALAR = ()
_FLOAT_BYTES = 8


def float_fields(**shapes: int | tuple[int, ...]) -> np.dtype[np.void]:
    """The type of a record of floats, each field with its own shape."""
    return np.dtype([(name, np.float64, shape) for name, shape in shapes.items()], align=True)


def int_fields(*names: str) -> np.dtype[np.void]:
    return np.dtype([(name, np.int64) for name in names], align=True)


def floats(width: int) -> np.dtype[np.void]:
    """The type of a plain row of floats."""
    return np.dtype((np.float64, (width,)))


def offsets(dtype: np.dtype[np.void]) -> dict[str, int]:
    """Where each field starts, in a record of floats that is held as plain numbers."""
    return {name: field[1] // _FLOAT_BYTES for name, field in (dtype.fields or {}).items()}


def zeros_for(dtype: np.dtype[np.void]) -> Floats:
    """One record of floats as plain numbers, which a kernel views by name. numba is slow to take a lone record."""
    return np.zeros(dtype.itemsize // _FLOAT_BYTES)


@lean
def is_finite(numbers: Floats) -> bool:
    total = 0.0
    for number in numbers:
        total += number
    return math.isfinite(total)


@lean
def row_is_finite(records: Records, row: int) -> bool:
    return is_finite(records[row : row + 1].view(np.float64))


class Pool:
    """Owns arrays that share their row numbers, each an attribute. A row that is not taken holds zeros.

    Rows are reused, so a row's number must never decide a result. Taking a row may replace the arrays.
    """

    def __init__(self, **types: DTypeLike) -> None:
        self._types, self._capacity = types, 8
        self._free: list[int] = []
        self.used = 0  # no row from here on has been taken
        for name, dtype in types.items():
            setattr(self, name, np.zeros(self._capacity, dtype))

    def take(self) -> int:
        if self._free:
            return self._free.pop()
        if self.used == self._capacity:
            self._double()
        self.used += 1
        return self.used - 1

    def take_up_to(self, row: int) -> None:
        """For a pool whose rows are never given back."""
        while self.used <= row:
            self.take()

    def give_back(self, row: int) -> None:
        for name in self._types:
            getattr(self, name)[row] = 0
        self._free.append(row)

    def _double(self) -> None:
        self._capacity *= 2
        for name, dtype in self._types.items():
            larger = np.zeros(self._capacity, dtype)
            larger[: self.used] = getattr(self, name)
            setattr(self, name, larger)


class Order:
    """Owns a list of rows, always sorted by a key, so that their sum does not depend on how they came in."""

    def __init__(self) -> None:
        self._keys: list[Any] = []
        self._rows: list[int] = []
        self._array: Ints | None = None

    def add(self, key: Any, row: int) -> None:
        at = bisect_left(self._keys, key)
        self._keys.insert(at, key)
        self._rows.insert(at, row)
        self._array = None

    def remove(self, key: Any) -> None:
        at = bisect_left(self._keys, key)
        del self._keys[at], self._rows[at]
        self._array = None

    def rows(self) -> Ints:
        if self._array is None:
            self._array = np.array(self._rows, dtype=np.int64)
        return self._array


def rows_in(members: dict[Any, int]) -> Ints:
    """The rows of `members`, in the order in which they joined."""
    return np.fromiter(members.values(), dtype=np.int64, count=len(members))
