"""The compiled stepping loop of the explicit methods and of maps.

The kernels allocate nothing and keep all they know in a `RunState`. So Python can
call `integrate` for a few steps at a time, and see to events and Ctrl-C in between,
with no effect on the result.
"""

import math

from ecotools.arguments import Array
from ecotools.compiler import kernel
from ecotools.dynamics.balance import watch_balance
from ecotools.dynamics.coasting import LOOK_EVERY, coast
from ecotools.dynamics.one_step import (
    adaptive_step,
    fill_rows,
    fit_polynomial,
    fixed_step,
    remember,
    within_step,
)
from ecotools.dynamics.run_state import (
    ADAPTIVE,
    EPSILON,
    EULER,
    LSODA,
    MAP,
    NEW,
    POLYNOMIAL,
    TRIAL,
    RunState,
    evaluate,
    has_inputs,
)
from ecotools.dynamics.sliding import (
    has_strayed,
    settle,
    take_hold,
)
from ecotools.dynamics.step_size import (
    first_step,
    is_rough,
    is_shortest,
    lengthened,
    limit_step,
    looks_stiff,
    next_end,
    try_again,
)
from ecotools.dynamics.tolerance import (
    follow_sizes,
    set_floors,
)
from ecotools.dynamics.zero import changes_sign, oversteps, run_out

ARRIVED, PAUSED, TRIGGERED, STIFF, HISTORY_FULL, FAILED, STUCK = range(7)
_OVERSTEPPED = 400.0  # a squared error that halves the step

_kernel = kernel(allocates=False)
_inner = kernel(allocates=False, inner=True)
_inline = kernel(allocates=False, inner=True, forceinline=True)
_pasted = kernel(allocates=False, inner=True, inline="always")


@_inline
def _is_beyond(run: RunState, k: int) -> bool:
    return run.levels[1, k] * (run.levels[2, k] - run.levels[0, k]) > 0


@_inner
def _arm(run: RunState) -> None:
    """Let those triggers fire again whose latest value is back from its threshold."""
    for k in range(run.triggers.shape[0]):
        if not _is_beyond(run, k):
            run.triggers[k, 1] = 1


@_inner
def _first_trigger(run: RunState, t: float, y: Array) -> int:
    first, values = -1, run.levels[2]
    for k in range(run.triggers.shape[0]):
        if run.triggers[k, 0]:
            evaluate(run, run.triggers[k, 0], t, y, values[k:])
        if first < 0 and run.triggers[k, 1] and _is_beyond(run, k):
            first = k
    return first


@_inner
def _triggers_within(run: RunState, t: float, h: float, s: float) -> bool:
    for i in range(run.y.size):
        run.work[TRIAL, i] = within_step(run.work, i, s)
    return _first_trigger(run, t + s * h, run.work[TRIAL]) >= 0


@_inner
def _crossing(run: RunState, t: float, h: float) -> float:
    """The share of the step after which a threshold is first passed, or -1."""
    for part in range(8):
        low, high = part / 8, (part + 1) / 8
        if _triggers_within(run, t, h, high):
            for _ in range(52):
                middle = (low + high) / 2
                beyond = _triggers_within(run, t, h, middle)
                low, high = (low, middle) if beyond else (middle, high)
            return high
        _arm(run)
    return -1.0


@_pasted
def _finish_step(run: RunState, end: float) -> bool:
    clock, w = run.clock[0], run.work
    t, h, share = clock["t"], end - clock["t"], -1.0
    if run.kept.size:
        remember(run, t, h)
        clock["overlap"] = 2
    if run.triggers.shape[0] and clock["method"] != MAP:
        share = _crossing(run, t, h)
        if share >= 0:
            end = min(t + share * h, end)
    fill_rows(run, h, end)
    if clock["method"] in (ADAPTIVE, LSODA):
        watch_balance(run)
    for i in range(run.y.size):
        run.y[i] = w[NEW, i] if share < 0 else within_step(w, i, share)
    clock["t"], clock["overlap"] = end, 0
    clock["past"] += 1 if run.kept.size else 0
    if clock["method"] in (ADAPTIVE, LSODA):
        follow_sizes(run)
    if clock["longest"]:
        limit_step(run)
    return share >= 0


@_inner
def finish_step(run: RunState, end: float) -> bool:
    """Move on to `end` along the polynomial; say if a threshold cut the step short."""
    return _finish_step(run, end)


@_inner
def begin_stretch(run: RunState) -> float:
    """Look for a trigger, and return the time up to which the model is smooth."""
    clock = run.clock[0]
    t = clock["t"]
    if not clock["steps"]:
        set_floors(run)
    if clock["longest"]:
        limit_step(run)
    while run.edges[clock["edge"]] <= t:
        clock["edge"] += 1
    edge = min(run.edges[clock["edge"]], clock["until"])
    clock["earliest"] = clock["latest"] = t
    if clock["method"] != MAP and edge > t:
        before = run.edges[clock["edge"] - 1]
        middle = t + (edge - t) / 2 if t + (edge - t) / 2 < edge else t
        clock["earliest"] = min(before + 8 * EPSILON * max(abs(before), 1e-3), middle)
        clock["latest"] = max(edge - 8 * EPSILON * abs(edge), middle)
    clock["trigger"] = -1
    if run.triggers.shape[0]:
        clock["trigger"] = _first_trigger(run, t, run.y)
        _arm(run)
    return edge


@_kernel
def integrate(run: RunState, budget: int) -> int:
    """Take up to `budget` steps towards `clock["until"]`; return why it stopped."""
    clock, w = run.clock[0], run.work
    method, edge, fresh = clock["method"], 0.0, True
    last = clock["steps"] + budget
    while clock["steps"] < last:
        t = clock["t"]
        if fresh:
            edge = begin_stretch(run)
            if clock["trigger"] >= 0 or t >= clock["until"]:
                stop = TRIGGERED if clock["trigger"] >= 0 else ARRIVED
                return FAILED if clock["failed"] else stop
            evaluate(run, run.rhs, t, run.y, w[0])
            if clock["failed"]:
                return FAILED
        if run.kept.size and clock["past"] == run.history.shape[0]:
            return HISTORY_FULL
        if clock["h"] == 0:
            clock["h"] = first_step(run, run.times[-1] - t)
        if clock["held"]:
            settle(run)
        plain = method == ADAPTIVE and not (has_inputs(run) or clock["held"])
        error = coast(run, edge, last) if plain else 0.0
        t, end = clock["t"], next_end(clock, edge)
        h, stiff = end - t, False
        clock["steps"] += 1
        if plain and (clock["failed"] or error == math.inf):  # once more, with care
            clock["failed"], plain = 0, False
        if plain:
            if error <= 1 and not clock["end_only"]:
                fit_polynomial(run, h)
        elif method == ADAPTIVE:
            error = adaptive_step(run, t, h, end)
        else:
            fixed_step(run, t, h, end)
            for i in range(run.y.size):
                error += 0.0 if math.isfinite(w[NEW, i] + w[POLYNOMIAL + 3, i]) else 2.0
        if clock["failed"]:
            if not clock["may_retry"] or is_shortest(t, h):
                return FAILED
            clock["failed"], error = 0, math.inf
        if clock["held"] and has_strayed(run):
            error = max(error, 1e4)
        if method == ADAPTIVE and error <= 1 and changes_sign(run, w[NEW]):
            error = _OVERSTEPPED if oversteps(run, end, w[NEW]) else error
        if error > 1 or h <= 0:
            clock["overlap"], fresh = 0, False
            if method == ADAPTIVE and run_out(run):
                fresh, clock["h"] = True, 0.0
                clock["trigger"] = _first_trigger(run, t, w[NEW])
                if clock["trigger"] >= 0:  # to run out is to pass a threshold at zero
                    return TRIGGERED
                continue
            if method != ADAPTIVE or not try_again(run, t, h, error):
                return STUCK
            continue
        if method == ADAPTIVE:
            # Steps can flicker across a threshold without ever failing.
            if clock["steps"] % LOOK_EVERY == 0 and is_rough(run) and take_hold(run):
                clock["overlap"], fresh = 0, False
                continue
            longer = lengthened(clock, h, end, error)
            if end < edge or h > 0.5 * clock["h"]:
                clock["h"] = longer
            stiff = clock["may_hand_over"] != 0 and looks_stiff(run, h)
        crossed = _finish_step(run, end)
        fresh = crossed or end == edge or method in (EULER, MAP)
        for i in range(run.y.size):
            w[0, i] = w[6, i]
        if stiff:
            return STIFF
    return PAUSED
