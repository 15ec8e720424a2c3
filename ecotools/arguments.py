"""One check for each kind of argument.

Each takes the value and `what`, the words that begin its error, and returns the value
in the form that the package computes with.
"""

import math
import sys
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecotools.errors import EcotoolsError, did_you_mean

Array = NDArray[np.float64]
MAX_DIMENSIONS = 3
_LARGEST = sys.float_info.max


def number(
    value: Any, what: str, least: float = -_LARGEST, most: float = _LARGEST
) -> float:
    """A number within limits. It is finite, unless a limit is given as infinite."""
    if not least <= _real(value) <= most:
        raise _refusal(value, what, "a number", least, most)
    return float(value)


def positive(value: Any, what: str, most: float = _LARGEST) -> float:
    """A finite number above 0."""
    if not 0 < _real(value) <= most:
        raise _refusal(value, what, "a positive number", -math.inf, most)
    return float(value)


def whole(value: Any, what: str, least: int = 0, most: float = math.inf) -> int:
    """A whole number within limits, however it is written: 1000 or 1e3, 1 or True."""
    given: Any = value if isinstance(value, Integral) else _real(value)
    if not least <= given <= most or given % 1 != 0:
        raise _refusal(value, what, "a whole number", least, most)
    return int(value)


def generator(seed: Any) -> np.random.Generator:
    """The random generator given, or a new one from a whole number."""
    if isinstance(seed, np.random.Generator):
        return seed
    return np.random.default_rng(whole(seed, "seed"))


def one_of(name: Any, known: Collection[str], complaint: str) -> str:
    """A choice or a known name. The error is `complaint`, then the nearest name."""
    if not isinstance(name, str) or name not in known:
        raise EcotoolsError(f"{complaint} {did_you_mean(name, known)}")
    return name


def numbers(value: Any, what: str) -> Array:
    """A private, read-only array of finite numbers."""
    try:
        given = np.asarray(value)
        if given.dtype.kind not in "biufO":
            raise TypeError
        array = np.array(given, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise EcotoolsError(f"{what} must be numbers, not {value!r:.60}.") from None
    if not np.isfinite(array).all():
        raise EcotoolsError(f"{what} must be finite, but there is a NaN or infinity.")
    if array.ndim > MAX_DIMENSIONS:
        raise EcotoolsError(f"{what} may have {MAX_DIMENSIONS} dimensions at most.")
    array.flags.writeable = False
    return array


def increasing(values: Any, what: str) -> Array:
    """As `numbers`, for a list in which each is above the one before."""
    array = numbers(values, what)
    if array.ndim != 1 or array.size == 0:
        raise EcotoolsError(f"{what} must be a list of numbers.")
    backward = array[1:] <= array[:-1]
    if backward.any():
        first, second = array[np.argmax(backward) :][:2]
        raise EcotoolsError(f"{what} must increase, but {second:g} follows {first:g}.")
    return array


def _real(value: Any) -> float:
    """The value as a float, or NaN, which is within no limits, if it is no number."""
    if type(value) is float:
        return value
    if isinstance(value, np.ndarray | np.bool_) and value.ndim == 0:
        value = value.item()
    try:
        return float(value) if isinstance(value, Real) else math.nan
    except (TypeError, OverflowError):
        return math.nan


def _refusal(
    value: Any, what: str, kind: str, least: float, most: float
) -> EcotoolsError:
    if least > -_LARGEST and most < _LARGEST:
        kind += f" from {least:,.15g} to {most:,.15g}"
    elif least > -_LARGEST:
        kind += f", {least:,.15g} or more"
    elif most < _LARGEST:
        kind += f" up to {most:,.15g}"
    return EcotoolsError(f"{what} must be {kind}, not {value!r:.60}.")
