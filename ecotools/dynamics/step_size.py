"""How long the next explicit step may be, and what to do after one has failed."""

import math
from typing import Any

import numpy as np

from ecotools.compiler import kernel
from ecotools.dynamics.run_state import (
    ADAPTIVE,
    EPSILON,
    FLOOR,
    NEW,
    TRIAL,
    RunState,
)
from ecotools.dynamics.sliding import (
    roughness,
    take_hold,
)
from ecotools.dynamics.tolerance import (
    allow_for_jump,
    allow_for_rounding,
)

# At rest every model looks stiff. The implicit method pays only if this many steps are
# left, and more for a few states, whose explicit steps are very cheap.
STIFF_STEPS = 2500
STIFF_SIGNS = 15  # so many steps must have looked stiff

_SAFETY = 0.9 ** (1 / 8)
_LOG_PER_BIT, _LOG_OFFSET = math.log(2) / 2 / 2.0**52, 1022.94 * math.log(2) / 2

_inner = kernel(allocates=False, inner=True)
_inline = kernel(allocates=False, inner=True, forceinline=True)
_pasted = kernel(allocates=False, inner=True, inline="always")


@_inner
def first_step(run: RunState, span: float) -> float:
    clock = run.clock[0]
    size = speed = 0.0
    for i in range(run.y.size):
        if run.y[i]:
            scale = run.work[FLOOR, i] + clock["rtol"] * abs(run.y[i])
            size = max(size, abs(run.y[i]) / scale)
            speed = max(speed, abs(run.work[0, i]) / scale)
    h = 0.01 * size / speed if min(size, speed * span) > 1e-5 else 1e-6 * span
    return max(min(h, 0.01 * span), 1e3 * EPSILON * max(abs(clock["t"]), span), 1e-300)


@_inline
def limit_step(run: RunState) -> None:
    """Keep steps within the spacing of the output times that they would cover."""
    clock, times = run.clock[0], run.times
    t, row = clock["t"], clock["rows"]
    row = min(row + 1 if times[row] <= t else row, times.size - 1)
    limit = min(times[row] - times[row - 1], clock["longest"])
    if row + 1 < times.size:
        limit = min(limit, max(times[row + 1] - times[row], times[row] - t))
    if not 0.98 * limit < clock["max_step"] < limit:  # else the spacing only jitters
        clock["max_step"] = max(0.99 * limit, 16 * EPSILON * abs(t))


@_inline
def looks_stiff(run: RunState, h: float) -> bool:
    # Hairer's test: h times the largest eigenvalue stays at the limit of stability.
    clock, w = run.clock[0], run.work
    if run.times[-1] - clock["t"] < STIFF_STEPS * (1 + 10 / run.y.size) * h:
        return False
    rates = states = 0.0
    for i in range(run.y.size):
        weight = 1 / (w[FLOOR, i] + clock["rtol"] * max(abs(run.y[i]), abs(w[NEW, i])))
        rates += (weight * (w[6, i] - w[5, i])) ** 2
        states += (weight * (w[NEW, i] - w[TRIAL, i])) ** 2
    if h * h * rates > 2.5**2 * states:
        clock["stiff"], clock["calm"] = clock["stiff"] + 1, 0
    else:
        clock["calm"] += 1
        clock["stiff"] = 0 if clock["calm"] >= 6 else clock["stiff"]
    return clock["stiff"] >= STIFF_SIGNS and not clock["held"]


@_inline
def lengthened(clock: Any, h: float, end: float, squared_error: float) -> float:
    """The next step by Gustafsson's rule, which also heeds the error before."""
    # The next step waits for this, and a per cent is close enough. So the logarithm is
    # read off the number's bits, and exp(x) is (1 + x / 8) ** 8.
    bits = float(np.float64(squared_error + 1e-16).view(np.int64))
    heed, memory = 0.17 / 8, 0.04 / 8 * clock["last_error"]
    if clock["may_retry"]:  # a season is over before that memory would pay
        heed, memory = 0.2 / 8, 0.0
    clock["last_error"] = bits * _LOG_PER_BIT - _LOG_OFFSET
    known = _SAFETY * (1 + memory + heed * _LOG_OFFSET)
    root = known - _SAFETY * heed * _LOG_PER_BIT * bits
    return max(min(h * root**8, 10 * h), 4 * EPSILON * abs(end))


@_inline
def next_end(clock: Any, edge: float) -> float:
    if clock["method"] == ADAPTIVE:
        h = min(clock["h"], clock["max_step"])
        return edge if clock["t"] + 1.01 * h >= edge else clock["t"] + h
    done = math.floor((clock["t"] - clock["start"]) / clock["h"] + 1e-6)
    end = clock["start"] + (done + 1) * clock["h"]
    return edge if end + 1e-6 * clock["h"] >= edge else end


@_inline
def is_rough(run: RunState) -> bool:
    """Whether a rate that matters to the last step's error jumped or flickered."""
    clock, w = run.clock[0], run.work
    for i in range(run.y.size):
        allowed = w[FLOOR, i] + clock["rtol"] * abs(run.y[i])
        if clock["h"] * roughness(run, i) > 0.1 * allowed:
            return True
    return False


@_inline
def is_shortest(t: float, h: float) -> bool:
    """Whether a shorter step would be lost in the rounding of the time."""
    return h <= max(16 * EPSILON * abs(t), 1e-290)


@_inline
def shortened(t: float, h: float, squared_error: float) -> float:
    """The step to try after one with too large an error; see `lengthened`."""
    error = np.float64(squared_error).view(np.int64) * _LOG_PER_BIT - _LOG_OFFSET
    root = max(_SAFETY * (1 - 0.2 / 8 * error), 0.0)
    return max(h * max(root**8, 0.2), 8 * EPSILON * abs(t))


@_pasted
def try_again(run: RunState, t: float, h: float, error: float) -> bool:
    """Do what may let a failed step pass; say if there was anything to do."""
    clock = run.clock[0]
    was_rough = error < math.inf and is_rough(run)
    if was_rough and (take_hold(run) or allow_for_rounding(run, t, h)):
        return True
    if is_shortest(t, h):
        return error < math.inf and allow_for_jump(run, h)
    clock["h"] = shortened(t, h, error)
    return True
