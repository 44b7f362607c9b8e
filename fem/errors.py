"""The two ways in which a call can refuse, and the checks of numbers that lead to the first."""

import math
from numbers import Integral, Real


class InputError(ValueError):
    """The input is wrong. The message names the cause and the remedy."""


class AnalysisError(RuntimeError):
    """The input is acceptable, but the analysis found no trustworthy answer."""


def require_finite(owner: str, **values: object) -> None:
    """Refuse any of the named values that is not a finite number."""
    for name, value in values.items():
        if not isinstance(value, float | int | Real) or not math.isfinite(value):
            raise InputError(f"{owner}: {name} must be a finite number, not {value!r}.")


def require_positive(owner: str, **values: float) -> None:
    """Refuse any of the named values that is not a finite number above zero."""
    require_finite(owner, **values)
    for name, value in values.items():
        if value <= 0:
            raise InputError(f"{owner}: {name} must be positive, not {value:g}.")


def require_not_negative(owner: str, **values: float) -> None:
    """Refuse any of the named values that is negative or not a finite number."""
    require_finite(owner, **values)
    for name, value in values.items():
        if value < 0:
            raise InputError(f"{owner}: {name} must be zero or positive, not {value:g}.")


def require_whole(name: str, value: object, least: int = 1, most: float = math.inf) -> None:
    """Refuse a value that is not a whole number in a range."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        end = "up" if most == math.inf else f"to {most:,}"
        raise InputError(f"{name} must be a whole number from {least} {end}, not {value!r}.")
