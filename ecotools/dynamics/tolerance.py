"""How large an error a step may make in each state: its floor plus rtol times its size.

The least floor of a state (the row LEAST) is the user's `atol`. Without one it is so
low that the error is relative in any units and in the deepest trough. No step can be
more accurate than its rates, though. So when a step fails, the rounding noise of the
rates is measured, and the floor (FLOOR) is raised above it for the next few steps.

A state that has been under its floor (SUNK holds that floor) has no correct digits.
That matters if it then grows back by itself, which is noted for a warning.
"""

import math

from ecotools.compiler import kernel
from ecotools.dynamics.run_state import (
    EPSILON,
    FLOOR,
    LEAST,
    NEW,
    PEAK,
    POINT,
    PROBE,
    SUNK,
    TOTAL,
    TRIAL,
    RunState,
    probe,
)
from ecotools.dynamics.tsitouras import E


class _NotGiven(float):
    """The default of `atol`, which is told from a user's number by its type."""


ATOL: float = _NotGiven(1e-10)
DEEPEST = 1e-120
_NEGLIGIBLE = 1e-10  # no floor is raised above this share of the largest state, or of 1
_REGROWN = 100  # floors

_inner = kernel(allocates=False, inner=True)
_inline = kernel(allocates=False, inner=True, forceinline=True)


def is_given(atol: float) -> bool:
    """Whether `atol` is the user's own."""
    return not isinstance(atol, _NotGiven)


@_inline
def least_floor(atol: float, start: float) -> float:
    """The floor of a state with this start value; `atol` is 0 if none was given."""
    if atol:
        return atol
    return max(DEEPEST * min(abs(start), 1.0), 1e-300) if start else DEEPEST


@_inline
def set_floors(run: RunState) -> None:
    """Prepare for the first step."""
    w = run.work
    for i in range(run.y.size):
        size, floor = abs(run.y[i]), least_floor(run.clock[0]["atol"], run.y[i])
        w[FLOOR, i], w[LEAST, i], w[PEAK, i] = floor, floor, size
        w[SUNK, i] = floor if 0 < size < floor else 0.0


@_inline
def follow_sizes(run: RunState) -> None:
    """After a step: let raised floors sink back, and watch the states under theirs."""
    w, has_risen = run.work, False
    for i in range(run.y.size):
        size, floor = abs(run.y[i]), w[FLOOR, i]
        w[PEAK, i] = max(w[PEAK, i], size)
        w[FLOOR, i] = max(0.5 * floor, w[LEAST, i])
        if size < floor < w[PEAK, i]:
            w[SUNK, i] = max(w[SUNK, i], floor)
        has_risen |= 0 < _REGROWN * w[SUNK, i] < size
    if has_risen:
        _note_regrowth(run)


@_inner
def _note_regrowth(run: RunState) -> None:
    """Tell states that grow back by themselves from those that an inflow refills."""
    clock, w, y = run.clock[0], run.work, run.y
    overlap = clock["overlap"]
    probe(run, clock["t"], y)
    for i in range(y.size):
        w[TOTAL, i], w[POINT, i] = w[PROBE, i], 0.0 if w[SUNK, i] else y[i]
    probe(run, clock["t"], w[POINT])
    inflow = 0.0  # into any of them, which may pass it on to the others
    for i in range(y.size):
        inflow = max(inflow, abs(w[PROBE, i]) if w[SUNK, i] else 0.0)
    for i in range(y.size):
        if 0 < _REGROWN * w[SUNK, i] < abs(y[i]):
            tenth = 0.1 * abs(w[TOTAL, i])
            if inflow < tenth and not clock["regrown"]:
                clock["regrown"], clock["regrown_from"] = i + 1, w[SUNK, i]
            if inflow < tenth or not abs(w[PROBE, i]) < tenth:
                w[SUNK, i] = 0.0
    clock["overlap"] = overlap


@_inline
def _highest_floor(run: RunState) -> float:
    largest = 1.0
    for i in range(run.y.size):
        largest = max(largest, run.work[PEAK, i])
    return _NEGLIGIBLE * largest


@_inner
def allow_for_rounding(run: RunState, t: float, h: float) -> bool:
    """Raise floors to what rounding in the rates does to a step; say if any rose.

    Row 0 must hold the rates at `run.y`. Noise must show both ahead and behind, which
    a switch does not.
    """
    w, y, rtol = run.work, run.y, run.clock[0]["rtol"]
    most = _highest_floor(run)
    for i in range(y.size):
        w[NEW, i] = most
    for side in range(2):
        _measure_noise(run, t, h, 1.0 - 2 * side)
        found = False
        for i in range(y.size):
            floor = min(4 * h * w[TOTAL, i], w[NEW, i]) if w[TOTAL, i] > 0 else 0.0
            matters = floor > 2 * (w[FLOOR, i] + rtol * abs(y[i]))
            w[NEW, i], found = floor if matters else 0.0, found or matters
        if not found:
            return False
    for i in range(y.size):
        w[FLOOR, i] = max(w[FLOOR, i], w[NEW, i])
        if abs(y[i]) < 1000 * w[NEW, i] < w[PEAK, i]:  # as good as under its floor
            w[SUNK, i] = max(w[SUNK, i], w[NEW, i], abs(y[i]))
    return True


@_inner
def _measure_noise(run: RunState, t: float, h: float, side: float) -> None:
    """Put the noise of each rate into the row TOTAL.

    That is the fourth difference over a short way, which leaves only rounding within
    the function, and the change that comes from the last digits of its arguments.
    """
    w, y, weight = run.work, run.y, 1.0
    # Rounding may come as rare jumps, which a step that has shrunk to them would miss.
    span = run.times[-1] - run.times[0]
    stride = max(h, 1e-4 * span) / 64
    for k in range(7):
        way = side * (1 + k if k < 5 else k - 5)
        for i in range(y.size):
            move = min(stride * abs(w[0, i]), 1e-3 * abs(y[i])) if k < 5 else 0.0
            move = max(move, 2 * EPSILON * abs(y[i]))
            w[POINT, i] = y[i] + way * math.copysign(move, w[0, i])
        moment = 2 * EPSILON * abs(t) + (1e-8 * span if k < 5 else 0.0)
        probe(run, t + (6 + way) * moment, w[POINT])
        for i in range(y.size):
            if k < 5:
                w[TOTAL, i] = weight * w[PROBE, i] + (w[TOTAL, i] if k else 0.0)
            elif k == 5:
                w[TRIAL, i] = w[PROBE, i]
            else:
                w[TOTAL, i] = abs(w[TOTAL, i]) + abs(w[PROBE, i] - w[TRIAL, i])
        weight *= (k - 4) / (k + 1)


@_inner
def allow_for_jump(run: RunState, h: float) -> bool:
    """Raise floors so that the shortest step that time allows passes; say if any rose.

    A state at zero has no size that an error could be small against, so no step is
    short enough where its rate jumps or bends. Near a pole the error is not
    negligible, and the rate was large before.
    """
    w, most, raised = run.work, _highest_floor(run), False
    for i in range(run.y.size):
        error = fastest = 0.0
        for stage in range(7):
            error += h * E[stage] * w[stage, i]
            fastest = max(fastest, abs(w[stage, i]))
        allowed = w[FLOOR, i] + run.clock[0]["rtol"] * abs(run.y[i])
        is_harmless = abs(error) <= most or abs(w[0, i]) < 1e-3 * fastest
        if is_harmless and allowed < abs(error) < math.inf:
            w[FLOOR, i], raised = 10 * abs(error), True
    return raised
