"""Keep a state from stepping across a zero that its equations would not let it cross.

Uptake at the rate S / (K + S) is level on both sides of a narrow dip at zero, so a step
across it shows no error. Only the rate at zero itself tells that from a true overdraft.
"""

import math

from ecotools.arguments import Array
from ecotools.compiler import kernel
from ecotools.dynamics.run_state import (
    EPSILON,
    FLOOR,
    LEAST,
    NEW,
    PEAK,
    POINT,
    PROBE,
    TOTAL,
    RunState,
    probe,
)

# Drained by a root, a state that begins to fill from zero is endlessly stiff.
UNFILLED = 1e-16

_inner = kernel(allocates=False, inner=True)
_inline = kernel(allocates=False, inner=True, forceinline=True)


@_inline
def _crosses(before: float, after: float, least: float) -> bool:
    return (after < 0 and before > least) or (after > 0 and before < -least)


@_inline
def changes_sign(run: RunState, new: Array) -> bool:
    found = False
    for i in range(new.size):
        found |= _crosses(run.y[i], new[i], run.work[LEAST, i])
    return found


@_inner
def oversteps(run: RunState, end: float, new: Array) -> bool:
    """Whether a state has crossed a zero that is closed at both ends of the step."""
    clock, w, y = run.clock[0], run.work, run.y
    overlap, found = clock["overlap"], not clock["held"]
    for side in range(2):
        if not found:
            break
        for i in range(y.size):
            crosses = _crosses(y[i], new[i], w[LEAST, i])
            w[POINT, i] = 0.0 if crosses else new[i] if side else y[i]
            w[TOTAL, i] = crosses and (side == 0 or w[TOTAL, i] > 0)
        probe(run, end if side else clock["t"], w[POINT])
        found = False
        for i in range(y.size):
            back = w[PROBE, i] if y[i] > 0 else -w[PROBE, i]
            # Under its floor a state may be noise, and so may a rate that is not 0.
            is_closed = back == 0 or (back > 0 and abs(y[i]) > w[FLOOR, i])
            w[TOTAL, i] = is_closed and w[TOTAL, i] > 0
            found |= w[TOTAL, i] > 0
    clock["overlap"] = overlap
    return found


@_inner
def run_out(run: RunState) -> bool:
    """Put to zero what will end there sooner than time can tell; say if there was any.

    A tank that drains as the root of its depth does so. Row 0 must hold the rates at
    `run.y`, and the row NEW gets the states with those just beyond their zeros.
    """
    clock, w, y = run.clock[0], run.work, run.y
    moment, found = 1e4 * EPSILON * abs(clock["t"]), False
    for i in range(y.size):
        is_near = _crosses(y[i], y[i] + moment * w[0, i], 0.0)
        w[POINT, i], found = 0.0 if is_near else y[i], found or is_near
    if not found or clock["held"]:
        return False
    probe(run, clock["t"], w[POINT])
    found = False
    for i in range(y.size):
        w[NEW, i] = y[i]
        if w[POINT, i] != y[i] and w[PROBE, i] == 0:
            w[NEW, i], y[i], found = math.copysign(1e-300, -y[i]), 0.0, True
    return found


@_inline
def clip(run: RunState, stage: Array, rates: Array) -> bool:
    """If rates are NaN, lift what only a stage has taken below zero; say if any was."""
    total, found = 0.0, False
    for i in range(rates.size):
        total += rates[i]
    if math.isnan(total):
        for i in range(stage.size):
            if stage[i] < 0 <= run.y[i]:
                stage[i], found = 0.0, True
                run.clock[0]["clipped"] += 1
                if not run.initial[i] and run.work[PEAK, i] < UNFILLED:
                    run.work[FLOOR, i] = max(run.work[FLOOR, i], UNFILLED)
                    run.clock[0]["unfilled"] = i + 1
    return found


@_inline
def is_refilled(run: RunState) -> bool:
    """Whether a step may end where `clip` has put it: an inflow must account for it."""
    for i in range(run.y.size):
        rate = run.work[6, i]
        if run.work[NEW, i] == 0 and (rate <= 0 if run.y[i] else rate < 0):
            run.work[6, i] = math.nan
            return False
    return True
