"""The uneventful steps of a model without inputs, in a loop with nothing else in it.

They are the very steps that `stepping.integrate` would take, to the last bit.
"""

import math

from ecotools.compiler import kernel
from ecotools.dynamics.balance import least_change
from ecotools.dynamics.one_step import fill_rows, fit_polynomial, try_step
from ecotools.dynamics.run_state import FLOOR, LEAST, NEW, PEAK, SUNK, RunState
from ecotools.dynamics.step_size import (
    STIFF_SIGNS,
    is_rough,
    is_shortest,
    lengthened,
    limit_step,
    looks_stiff,
    next_end,
    shortened,
)

LOOK_EVERY = 256  # steps, for a state that flickers across a threshold

_inline = kernel(allocates=False, inner=True, forceinline=True)
_pasted = kernel(allocates=False, inner=True, inline="always")


@_inline
def _is_calm(run: RunState) -> bool:
    """Whether the step gives `zero`, `balance` and `tolerance` nothing to look at."""
    w, slow = run.work, least_change(run)
    for i in range(run.y.size):
        before, after, floor = run.y[i], w[NEW, i], w[FLOOR, i]
        if not before * after > floor * abs(before):  # across zero, or under its floor
            return False
        is_slow = abs(after - before) < slow * abs(before)
        if is_slow or w[SUNK, i] or floor > w[LEAST, i]:
            return False
    return True


@_inline
def _coast(run: RunState, edge: float, last: int) -> float:
    clock, w = run.clock[0], run.work
    last = min(last, (clock["steps"] // LOOK_EVERY + 1) * LOOK_EVERY)
    if run.kept.size or run.triggers.shape[0]:
        last = 0
    t, end = clock["t"], next_end(clock, edge)
    while True:
        h = end - t
        error = try_step(run, t, h, end, True)
        if clock["failed"] or not t < end < edge:
            return error
        if clock["steps"] + 1 >= last or clock["stiff"] + 1 >= STIFF_SIGNS:
            return error
        if error > 1:
            if error == math.inf or is_rough(run) or is_shortest(t, 1e-4 * h):
                return error
            clock["steps"] += 1
            clock["h"] = shortened(t, h, error)
            end = next_end(clock, edge)
            continue
        if not _is_calm(run):
            return error
        clock["steps"] += 1
        longer = clock["h"] = lengthened(clock, h, end, error)
        if clock["may_hand_over"]:
            looks_stiff(run, h)
        if run.times[clock["rows"]] < end:
            fit_polynomial(run, h)
            fill_rows(run, h, end)
        for i in range(run.y.size):
            run.y[i], w[0, i] = w[NEW, i], w[6, i]
            w[PEAK, i] = max(w[PEAK, i], abs(w[NEW, i]))
        t = clock["t"] = end
        if clock["longest"]:
            limit_step(run)
        end = t + longer  # as a rule; the next step then need not wait for the tests
        if longer > clock["max_step"] or t + 1.01 * longer >= edge:
            end = next_end(clock, edge)


@_pasted
def coast(run: RunState, edge: float, last: int) -> float:
    """Take steps until one needs more care; return the error of that one.

    It is left as tried, neither counted nor taken. Its number is `last` at most.
    """
    # The branches are alike, but in each the compiler knows the size and drops the
    # loops over the states, which would cost a small model more than its equations.
    n, width = run.y.size, run.work.shape[1]
    if n == 2 and width == 2:
        return _coast(run, edge, last)
    if n == 3 and width == 3:
        return _coast(run, edge, last)
    return _coast(run, edge, last)
