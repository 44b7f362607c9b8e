"""Plain Python functions as machine code. This file is compiler plumbing."""

import threading
from contextlib import suppress
from pathlib import Path
from types import CellType, FunctionType, ModuleType
from typing import Any

import numba
from numba import types

from fem.digests import code_digest, compiled_digest, is_ours
from fem.links.link import Law, rounded, uses_rates
from fem.solver import compiled_operations
from fem.solver.lanes import Lanes

# Nothing here allocates, and Numba's reference counting would cost as much as the arithmetic.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_INNER: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}

_lock = threading.RLock()
_compiled: dict[tuple, Any] = {}


def compile_function(function: Any) -> Any:
    """A function of upcross, with all that it calls. It runs without Python's global lock."""
    with _lock:
        key = function, "function"
        if key not in _compiled:
            _compiled[key] = _cached(numba.njit, function, {}, nogil=True)
        return _compiled[key]


def compile_law(law: Law, width: int, rounding: bool = False) -> int | None:
    """The address of a law's code for rows of `width` lanes; None if it cannot be compiled.

    rounding: whether the rows that it marks as `rounded` are in single precision.
    """
    ours = is_ours(law)
    rounding = rounding and ours and rounded.__name__ in law.__code__.co_names
    with _lock:
        key = law if ours else code_digest(law), width, rounding
        if key not in _compiled:
            rows = [types.CPointer(Lanes(width))] * (6 if uses_rates(law) else 5)
            signature = types.void(*rows, *[types.float64] * uses_rates(law))

            def compiler(**options: Any) -> Any:
                return numba.cfunc(signature, **options)

            try:
                # A user's law may read from any file, which no cache on disk would notice.
                if ours:
                    instead = {rounded: compiled_operations.to_single} if rounding else {}
                    _compiled[key] = _cached(compiler, law, instead)
                else:
                    _compiled[key] = compiler(**_OPTIONS)(_linked(law, {}))
            except Exception:  # What Numba cannot handle can raise almost anything.
                if ours:
                    raise
                _compiled[key] = None
        return _compiled[key] and _compiled[key].address


def _cached(compiler: Any, original: Any, instead: dict[Any, Any], **options: Any) -> Any:
    """Numba's cache watches only the function's own file. So its name gets a digest of all.

    instead: what takes the place of some functions that it calls.
    """
    function = _linked(original, dict(instead))
    name = "_".join([function.__qualname__, *(replaced.__name__ for replaced in instead)])
    function.__qualname__ = f"{name}_{compiled_digest(original)}"
    try:
        compiled = compiler(cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:  # No folder can take the cache.
        return compiler(**_OPTIONS, **options)(function)
    with suppress(OSError, AttributeError):
        module = Path(function.__code__.co_filename).stem
        for file in Path(compiled._cache.cache_path).glob(f"{module}.{name}_{'?' * 16}-*"):
            if function.__qualname__ not in file.name:
                file.unlink()
    return compiled


def _linked(function: Any, done: dict[Any, Any]) -> FunctionType:
    """A copy that calls compiled copies of the plain functions which the original calls."""
    function = getattr(function, "py_func", function)
    names = function.__code__.co_names

    def replaced(value: Any) -> Any:
        if isinstance(value, ModuleType) and value.__name__.split(".")[0] not in ("numpy", "math"):
            if value not in done:
                done[value] = ModuleType(value.__name__)
            for name in vars(value).keys() & names - vars(done[value]).keys():
                setattr(done[value], name, None)  # Ends a ring of modules that import each other.
                setattr(done[value], name, replaced(getattr(value, name)))
            return done[value]
        if not isinstance(value, FunctionType) or str(value.__module__).startswith("numpy"):
            return value
        if value in compiled_operations.INTRINSIC:
            return compiled_operations.INTRINSIC[value]
        if value not in done:
            source = compiled_operations.REPLACED.get(value, value)
            inline = not getattr(value, "seldom_called", False)
            done[value] = numba.njit(forceinline=inline, **_INNER)(_linked(source, done))
        return done[value]

    scope = dict(function.__globals__)
    scope["_rolled_range"] = compiled_operations.rolled_range
    scope.update({name: replaced(scope[name]) for name in names if name in scope})
    cells = [CellType(replaced(cell.cell_contents)) for cell in function.__closure__ or ()]
    # Numba lets no other function bear the name of a built-in one.
    renamed = tuple("_rolled_range" if name == "range" else name for name in names)
    code = function.__code__.replace(co_names=renamed)
    return FunctionType(code, scope, None, function.__defaults__, tuple(cells))
