"""Rows of numbers, in which the solver and the integrator keep all that they know.

A row is one number in the full model. In the ensemble it has a lane for each of several histories.
The functions here are their plain Python form; `compiled_operations` has them for the compiler.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from fem.geometry import Array

Row = Any
Rows = Any
"""Consecutive rows, indexed like a list."""
Layout = TypeVar("Layout", bound=tuple)
"""A named tuple with the number of each quantity's first row."""

LANES = 16
"""Histories that the ensemble advances together.

Two rows of sums then take half of AVX2's registers. The number is the same on every processor,
since histories in one row share their iterations, which shows in the last digits.
"""
INDEX = np.uint32
"""For tables of indices. Compiled code would test each signed one for counting from the end."""
CACHE_LINE = 64  # bytes


def lay_out(kind: Any, sizes: Mapping[str, int], first: int = 0) -> tuple[Any, int]:
    """A layout of the class `kind` from row `first` on, and the number of the row after it."""
    starts = np.cumsum([first, *(sizes[name] for name in kind._fields)]).tolist()
    return kind(*starts[:-1]), starts[-1]


def allocate(count: int, width: int) -> Array:
    """Zeroed memory for `count` rows, aligned as vector loads need: [row] or [row, lane]."""
    alignment = max(8 * width, CACHE_LINE)
    memory = np.zeros(count * width + alignment // 8)
    start = -memory.ctypes.data % alignment // 8
    aligned = memory[start : start + count * width]
    return aligned if width == 1 else aligned.reshape(count, width)


def bind(layout: Layout, memory: Array) -> Any:
    """The layout with rows of `memory` in place of their numbers."""
    return type(layout)(*(memory[start:] for start in layout))


def as_row(values: Array, first: int) -> Row:
    """LANES of some contiguous values, from number `first` on."""
    return values[first : first + LANES]


def skip(rows: Rows, count: int) -> Rows:
    """The rows from number `count` on."""
    return rows[count:]


def each(count: int) -> Iterable[Any]:
    """The rows up to `count`. Compiled code takes them in turn, and NumPy all at once."""
    return (slice(0, count),)


def greatest(values: Row) -> Row:
    """Of the rows that `each` took at once."""
    return np.max(values, initial=-np.inf)


def total(values: Row) -> Row:
    """Of the rows that `each` took at once."""
    return np.sum(values)


def multiply(matrix: Any, source: Rows, product: Rows) -> None:
    """product = matrix @ source"""
    rows, columns = matrix.shape
    product[:rows] = matrix @ source[:columns]


def seldom_called(function: Callable[..., Any]) -> Any:
    """Marks a function that the compiler should call, and not copy into its callers."""
    function.seldom_called = True  # type: ignore[attr-defined]
    return function
