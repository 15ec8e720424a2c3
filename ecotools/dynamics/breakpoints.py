"""The times of a run: where it reports, and where it must not step across."""

import math
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from ecotools.arguments import Array, increasing
from ecotools.compiler import UserFunction, fingerprint
from ecotools.dynamics import switches
from ecotools.dynamics.flat_model import FlatModel
from ecotools.errors import EcotoolsError

MOST_VALUES = 200_000_000
MOST_STEPS = 1e9
_LEAST_INTERVALS = 500
_ROUNDING = 1e-15


def output_times(times: Any, step: float | None, columns: int) -> Array:
    """The times asked for. For an end time alone: every step, or a round grid."""
    if not isinstance(times, Real):
        _check_size(len(times) if hasattr(times, "__len__") else 1, columns)
        if _is_ready(times):
            return np.array(times)
        listed = increasing(times, "The times of a run").copy()
        if len(listed) < 2:
            raise EcotoolsError("Give an end time, or a list with a start and an end.")
        return listed
    end = float(times)
    if not 0 < end < math.inf:
        raise EcotoolsError(f"The end of a run must be a positive number, not {times}.")
    step = step or _round_step(end / _LEAST_INTERVALS)
    _check_size(end / step, columns)
    count = max(math.ceil(end / step - 1e-6), 1)
    # Rounding makes the grid hold 0.3 where 3 * 0.1 would give 0.30000000000000004.
    digits = min(14 - math.ceil(math.log10(end)), 22)
    grid: Array = np.arange(count + 1.0) * step
    grid = grid.round(digits) if 0 < digits < 22 else grid
    grid[-1] = end
    return grid


def _is_ready(times: Any) -> bool:
    """A quick test for what a slider hands over again and again: a proper grid."""
    if type(times) is not np.ndarray or times.dtype != float or times.ndim != 1:
        return False
    rises = int(np.count_nonzero(times[1:] > times[:-1]))
    return 0 < rises == len(times) - 1 and -math.inf < times[0] < times[-1] < math.inf


def snapped(values: Array, times: Array) -> Array:
    """`values`, each moved onto one of `times` if it differs only by rounding."""
    slack = _ROUNDING * abs(values)
    nearest = times[np.searchsorted(times, values - slack).clip(max=len(times) - 1)]
    return np.where(abs(nearest - values) <= slack, nearest, values)


def edges(system: FlatModel, start: float, end: float, fixed: bool = False) -> Array:
    """Every time at which the model jumps or bends, from the start to infinity.

    Unless the steps are `fixed`, the centres of smooth bells count as well.
    """
    found: list[Any] = []
    for name, forcing in system.forcings.items():
        first, last = forcing.times[0], forcing.times[-1]
        beyond = end - system.discrete - last > 1e8 * _ROUNDING * (end - start)
        if start < first or (forcing.linear and beyond):
            covered = f"from t = {first:g}" + f" to {last:g}" * forcing.linear
            raise EcotoolsError(
                f"{system.name} cannot run from t = {start:g} to {end:g}: {name} is "
                f"known only {covered}. Change the times of the run, or extend {name}."
            )
        found.append(forcing.times)
    if system.discrete or not (system.is_forced or system.is_delayed or system.events):
        return np.array([start, np.inf])
    found += [event.times for event in system.events if event.times is not None]
    for wrapper in system.varying.values():
        found.append(_switches(_ByFingerprint(wrapper), start, end, fixed))
    found += switches.of_model(system, start, end, fixed)
    times = np.concatenate([[start], *found])
    delays = np.unique(system.p[system.lags[:, 2]])
    # Each jump comes back one delay later, and smoother with each return.
    echoes = [times + delay for delay in delays]
    earlier = list(system.history_times)
    for wrapper in system.histories:
        first = start - delays[-1]
        earlier.append(_switches(_ByFingerprint(wrapper), first, start, fixed))
    echoes += [before[before < start] + delay for before in earlier for delay in delays]
    echoes += [start + delay * np.arange(2, 6) for delay in delays]
    times = np.unique(np.concatenate([times, *echoes]))
    return np.append(times[(times >= start) & (times < end)], np.inf)


class _ByFingerprint:
    """A function of time that counts as the same while its fingerprint is."""

    def __init__(self, wrapper: UserFunction) -> None:
        self.wrapper = wrapper
        self.key = fingerprint(wrapper.function) if wrapper.is_compiled else object()

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByFingerprint) and self.key == other.key


@lru_cache(maxsize=64)
def _switches(given: _ByFingerprint, start: float, end: float, fixed: bool) -> Any:
    wrapper = given.wrapper
    return switches.of_function(wrapper.function, wrapper.title, start, end, fixed)


def _round_step(most: float) -> float:
    power = 10.0 ** math.floor(math.log10(most) + 1e-9)
    return max(m * power for m in (1, 2, 5) if m * power <= most * (1 + 1e-8))


def _check_size(rows: float, columns: int) -> None:
    if rows * (columns + 1) > MOST_VALUES:
        raise EcotoolsError(
            f"The result would have {rows:.3g} rows of {columns} state(s); the limit "
            f"is {MOST_VALUES:,} numbers. Give a list of the times that you need."
        )
