"""Checks on what movement and hunting share: tables of animals, and their arena."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecotools.errors import EcotoolsError, did_you_mean

EDGES = ("wrap", "reflect")


def column(table: Any, name: str, who: str) -> NDArray[np.float64]:
    """One column of a record array or DataFrame, as finite floats."""
    names = table.dtype.names if isinstance(table, np.ndarray) else None
    if names is None and hasattr(table, "columns"):
        names = table.columns
    if names is None or isinstance(table, np.ndarray) and table.ndim != 1:
        raise EcotoolsError(
            f"The {who} must be a table with a row for each individual: a DataFrame, "
            "or a record array such as DataFrame.to_records(index=False) makes."
        )
    if name not in names:
        raise EcotoolsError(
            f'The {who} need a column "{name}". They have: '
            f"{', '.join(map(str, names)) or 'none'}."
        )
    return finite(table[name], f'The column "{name}" of the {who}')


def finite(values: Any, subject: str) -> NDArray[np.float64]:
    """The values as a contiguous array of floats, none of them nan or inf."""
    try:
        array = np.asarray(values, dtype=float, order="C")
    except (TypeError, ValueError):
        raise EcotoolsError(f"{subject} must be numeric.") from None
    if not np.isfinite(array).all():
        raise EcotoolsError(f"{subject} has a missing or infinite value.")
    return array


def one_each(values: Any, count: int, name: str, who: str) -> NDArray[np.float64]:
    """A number for every individual, from one number for all or one for each."""
    array = finite(values, f"The {name}")
    if array.ndim == 0:
        return np.full(count, array)
    if array.shape != (count,):
        raise EcotoolsError(
            f"The {name} has the shape {array.shape}, but there are {count} {who}. "
            "Give one number, or one for each."
        )
    return array


def sides(size: Any, edges: str) -> tuple[float, float]:
    """The width and height of the arena; zeros stand for the open plane."""
    if not isinstance(edges, str) or edges not in EDGES:
        raise EcotoolsError(
            f"There are no edges {edges!r}. {did_you_mean(edges, EDGES)}"
        )
    if size is None:
        if edges == "reflect":
            raise EcotoolsError("Reflecting edges need an arena. Give its size too.")
        return 0.0, 0.0
    lengths = finite(size, "The size")
    if lengths.shape not in ((), (2,)) or lengths.min() <= 0:
        raise EcotoolsError(
            f"The size must be a positive number or a pair (width, height), not {size}."
        )
    return float(lengths.flat[0]), float(lengths.flat[-1])
