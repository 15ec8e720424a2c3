"""Spare a run the digits of the empty boxes far ahead of a front.

There, values like 1e-100 rise hundreds of times faster than anything that matters, and
following them would set every step. They rise by inflow from fuller boxes, which soon
swamps their errors. Only growth of their own could make such an error count. So while
inflow drives them they get a floor, and no step is long beside their own growth.
"""

import numpy as np

from ecotools.arguments import Array
from ecotools.dynamics.flat_model import FlatModel
from ecotools.dynamics.run_state import (
    ADAPTIVE,
    FLOOR,
    LEAST,
    LSODA,
    PEAK,
    RunState,
    evaluate,
)

_MANY = 50  # elements of an array; fewer are followed in full
_FILLED = 1e-3  # of the array's largest value: from then on a box keeps all its digits
_EMPTY = 1e-10  # likewise, at the start
_STEPS = 32  # between two looks, and at least while the run's age grows e-fold


class Fronts:
    """Call `review` before each batch of steps. It acts at fixed counts of steps."""

    def __init__(self, system: FlatModel, start: float) -> None:
        self._arrays = [
            slice(slot.start, slot.start + slot.size)
            for slot in system.states
            if slot.shape and slot.size >= _MANY
        ]
        self._due, self._interval = _STEPS, _STEPS
        self._began = start
        self._strict: tuple[Array, float] | None = None  # the floors and the step

    def review(self, run: RunState, budget: int) -> int:
        """Set the floors if that is due; return how many steps may follow."""
        clock = run.clock[0]
        if (
            not self._arrays
            or clock["atol"]
            or clock["method"] not in (ADAPTIVE, LSODA)
        ):
            return budget
        if clock["steps"] >= self._due:
            is_eased = self._ease(run)
            self._interval = _STEPS if is_eased else min(2 * self._interval, 1024)
            self._due = int(clock["steps"]) + self._interval
        return min(budget, self._due - int(clock["steps"]))

    def _ease(self, run: RunState) -> bool:
        clock, w = run.clock[0], run.work
        limit = "longest" if clock["longest"] else "max_step"
        if self._strict is not None:
            was_eased = w[LEAST] > self._strict[0]
            w[LEAST], clock[limit] = self._strict
            w[FLOOR, was_eased] = w[LEAST, was_eased]
            self._strict = None
        largest = np.zeros(run.y.size)
        for part in self._arrays:
            largest[part] = w[PEAK, part].max()
        ahead = (w[PEAK] < _FILLED * largest) & (abs(run.initial) < _EMPTY * largest)
        reached, age = ahead & (run.y > 0), clock["t"] - self._began
        if not reached.any() or not age:
            return False
        nudge, rates = _EMPTY * largest * ahead, np.zeros((2, run.y.size))
        for y, out in zip((run.y, run.y + nudge), rates, strict=True):
            evaluate(run, run.rhs, float(clock["t"]), y, out)
        failed, clock["failed"] = clock["failed"], 0
        with np.errstate(all="ignore"):
            # The largest row sum of the Jacobian bounds how fast they grow unaided.
            own = ((rates[1] - rates[0])[ahead] / nudge[ahead]).max()
            rises = rates[0, reached] / run.y[reached]
        if failed or not (rises > np.maximum(1.5 * own, 3 / age)).mean() > 0.1:
            return False
        self._strict = w[LEAST].copy(), float(clock[limit])
        w[LEAST] = np.maximum(w[LEAST], clock["rtol"] * _FILLED * largest * ahead)
        w[FLOOR] = np.maximum(w[FLOOR], w[LEAST])
        age = max(age, 1e-3 * (run.times[-1] - self._began))
        clock[limit] = min(clock[limit], 1 / max(_STEPS / age, 10 * own))
        clock["max_step"] = min(clock["max_step"], clock[limit])
        return True
