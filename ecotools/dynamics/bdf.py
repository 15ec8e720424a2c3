"""The compiled stepping loop for stiff equations: backward differentiation formulas.

Orders 1 to 5 are kept as backward differences at a constant step, which are worked out
anew when the step changes (Shampine and Reichelt 1997). Each step leaves the same
polynomial as the explicit methods, so output, delays and thresholds are shared.

The Jacobian serves only Newton's method, whose convergence is measured in every step.
Each new one is checked, and no step is longer than the processes that it leaves out
allow. So a wrong pattern of entries costs time, but not accuracy.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ecotools.arguments import Array
from ecotools.compiler import kernel
from ecotools.dynamics.jacobian import (
    CHANGED,
    NUDGE,
    NUDGED,
    RATES,
    STATE,
    Factors,
    Pattern,
    differentiate,
    factorise,
    solve,
    unexplained_rate,
)
from ecotools.dynamics.jacobian import WORK_ROWS as JACOBIAN_ROWS
from ecotools.dynamics.one_step import remember
from ecotools.dynamics.run_state import (
    EPSILON,
    FLOOR,
    NEW,
    POLYNOMIAL,
    RunState,
    evaluate,
)
from ecotools.dynamics.stepping import (
    ARRIVED,
    FAILED,
    HISTORY_FULL,
    PAUSED,
    STUCK,
    TRIGGERED,
    begin_stretch,
    finish_step,
)
from ecotools.dynamics.tolerance import allow_for_rounding
from ecotools.dynamics.zero import changes_sign, oversteps

NEW_COUPLING = -1  # a status beside those of `stepping`: the pattern may lack entries
HIGHEST_ORDER = 5
# Further rows of the work array. The weights are one over each state's tolerance.
PREDICTED, KNOWN, CORRECTION, WEIGHT, WORK_ROWS = range(
    JACOBIAN_ROWS, JACOBIAN_ROWS + 5
)
_HARMONIC = np.cumsum([0, 1, 1 / 2, 1 / 3, 1 / 4, 1 / 5])
_ROOT_EPSILON = math.sqrt(EPSILON)
_JACOBIAN_LIFE = 20  # steps, or as many as it takes calls to estimate

PROGRESS = np.dtype(
    [
        ("origin", "f8"),  # time counts from here, so a fast start has digits to spare
        ("elapsed", "f8"),
        ("edge", "f8"),
        ("h", "f8"),
        ("c", "f8"),  # the factors are those of I - c J; 0 if there are none
        ("unexplained", "f8"),  # the fastest rate that the Jacobian leaves out
        ("order", "i8"),  # 0 at the beginning of a stretch
        ("equal_steps", "i8"),  # since the step or the order changed
        ("rejections", "i8"),  # in a row
        ("age", "i8"),  # of the Jacobian in steps; -1 asks for a new one
        ("look_after", "i8"),  # no NEW_COUPLING before so many calls
        ("calls", "i8"),
        ("solutions", "i8"),
        ("factorisations", "i8"),
    ]
)


class Memory(NamedTuple):
    """What the method keeps between calls, beside the `RunState`."""

    progress: Any  # one PROGRESS record
    differences: Array  # row k holds the k-th backward differences of the states
    work: Array


def new_memory(states: int) -> Memory:
    differences = np.zeros((HIGHEST_ORDER + 3, states))
    return Memory(np.zeros(1, PROGRESS), differences, np.zeros((WORK_ROWS, states)))


_inner = kernel(allocates=False, inner=True)


@_inner
def _resize(memory: Memory, h: float) -> None:
    """Change the step: take differences of the same polynomial at the new spacing."""
    now, d = memory.progress[0], memory.differences
    ratio = h / now["h"]
    for m in range(1, now["order"] + 1):
        for j in range(m, now["order"] + 1):
            share, binomial = 0.0, 1.0
            for back in range(1, m + 1):
                binomial *= (back - 1 - m) / back
                term = binomial
                for k in range(j):
                    term *= (k - back * ratio) / (k + 1)
                share += term
            for i in range(d.shape[1]):
                d[m, i] = share * d[j, i] + (d[m, i] if j > m else 0.0)
    now["h"], now["equal_steps"] = h, 0


@_inner
def _weigh(run: RunState, memory: Memory, y: Array) -> None:
    clock = run.clock[0]
    for i in range(y.size):
        size = max(abs(run.y[i]), abs(y[i]))
        memory.work[WEIGHT, i] = 1 / (run.work[FLOOR, i] + clock["rtol"] * size)


@_inner
def _norm(values: Array, weights: Array) -> float:
    """The largest of the values in units of the tolerance; infinite if one is NaN."""
    largest = total = 0.0
    for i in range(values.size):
        size = abs(values[i]) * weights[i]
        largest, total = max(largest, size), total + size
    return largest if math.isfinite(total) else math.inf


@_inner
def _start(run: RunState, memory: Memory) -> None:
    """Begin with order 1, and a step in which no state changes much."""
    clock, now, d = run.clock[0], memory.progress[0], memory.differences
    now["origin"], now["elapsed"], now["age"] = clock["t"], 0.0, -1
    now["order"], now["equal_steps"], now["rejections"] = 1, 0, 0
    evaluate(run, run.rhs, clock["t"], run.y, d[1])
    _weigh(run, memory, run.y)
    speed = _norm(d[1], memory.work[WEIGHT]) * math.sqrt(clock["rtol"])
    now["h"] = max(min(1e-3 * (now["edge"] - clock["t"]), 1 / speed), 1e-280)
    for i in range(run.y.size):
        d[0, i], d[1, i] = run.y[i], now["h"] * d[1, i]


@_inner
def _predict(memory: Memory) -> None:
    d, w, order = memory.differences, memory.work, memory.progress[0]["order"]
    n = d.shape[1]
    for i in range(n):
        w[PREDICTED, i] = w[KNOWN, i] = w[CORRECTION, i] = 0.0
    for k in range(order, -1, -1):
        share = _HARMONIC[k] / _HARMONIC[order]
        for i in range(n):
            w[PREDICTED, i] += d[k, i]
            w[KNOWN, i] += share * d[k, i]
    for i in range(n):
        w[STATE, i] = w[PREDICTED, i]


@_inner
def _write_polynomial(memory: Memory, y: Array, w: Array) -> None:
    """The step as it stands, in the form of `one_step`; degree 5 is rounded to 4."""
    d, order = memory.differences, memory.progress[0]["order"]
    for i in range(y.size):
        last = memory.work[CORRECTION, i]
        d5 = last + d[5, i] if order >= 5 else 0.0
        d4 = (d5 if order > 4 else last) + d[4, i] if order >= 4 else 0.0
        d3 = (d4 if order > 3 else last) + d[3, i] if order >= 3 else 0.0
        d2 = (d3 if order > 2 else last) + d[2, i] if order >= 2 else 0.0
        w[NEW, i] = memory.work[STATE, i]
        w[POLYNOMIAL, i], w[POLYNOMIAL + 1, i] = y[i], w[NEW, i] - y[i]
        w[POLYNOMIAL + 2, i] = -0.5 * d2 - (1 / 6) * d3 - (1 / 12) * d4 - 0.05 * d5
        w[POLYNOMIAL + 3, i] = -(1 / 6) * (d3 + d4) - 0.15 * d5
        w[POLYNOMIAL + 4, i] = (1 / 24) * d4 + (1 / 16) * d5


@_inner
def _call_model(run: RunState, memory: Memory, end: float) -> bool:
    """The rates at the step's end. A short delay may read a draft of the step."""
    clock = run.clock[0]
    clock["overlap"] = 0
    if run.lags.shape[0] and end > clock["t"]:
        _write_polynomial(memory, run.y, run.work)
        remember(run, clock["t"], end - clock["t"])
        clock["overlap"] = 2
    memory.progress[0]["calls"] += 1
    evaluate(run, run.rhs, end, memory.work[STATE], memory.work[RATES])
    for i in range(run.y.size):
        if clock["failed"] or not math.isfinite(memory.work[RATES, i]):
            run.work[NEW, i] = memory.work[RATES, i]  # for the message, if it is stuck
            return False
    return True


@_inner
def _renew_jacobian(
    run: RunState, memory: Memory, pattern: Pattern, end: float
) -> None:
    now, w, n = memory.progress[0], memory.work, run.y.size
    floor = min(_ROOT_EPSILON / run.clock[0]["rtol"], 1.0)
    for i in range(n):
        size = max(abs(w[STATE, i]), abs(memory.differences[1, i]))
        nudge = max(_ROOT_EPSILON * size, floor / w[WEIGHT, i])
        w[NUDGE, i] = (w[STATE, i] + nudge) - w[STATE, i]
    differentiate(run, end, pattern, w)
    now["age"], now["c"], now["unexplained"] = 0, 0.0, 0.0
    now["calls"] += pattern.group_count
    if pattern.rows.size < n * n:
        now["unexplained"] = unexplained_rate(run, end, pattern, w)


@_inner
def _correct(
    run: RunState, memory: Memory, pattern: Pattern, factors: Factors, end: float
) -> bool:
    """Newton's method for the state at the step's end; say whether it converged."""
    now, w = memory.progress[0], memory.work
    c, before = now["h"] / _HARMONIC[now["order"]], 0.0
    if abs(c - now["c"]) > 1e-3 * c:
        factorise(pattern, factors, c)
        now["c"], now["factorisations"] = c, now["factorisations"] + 1
    rounding = min(100 * EPSILON / run.clock[0]["rtol"], 0.1)
    for iteration in range(4):
        if not _call_model(run, memory, end):
            return False
        for i in range(run.y.size):
            w[CHANGED, i] = c * w[RATES, i] - w[KNOWN, i] - w[CORRECTION, i]
        solve(factors, w[CHANGED], w[NUDGED])
        now["solutions"] += 1
        size = _norm(w[CHANGED], w[WEIGHT])
        for i in range(run.y.size):
            w[CORRECTION, i] += w[CHANGED, i]
            w[STATE, i] = w[PREDICTED, i] + w[CORRECTION, i]
        if iteration:
            # The corrections to come add up to size * rate / (1 - rate).
            if size < max(rounding, 1e-4) or size * size < 0.03 * (before - size):
                return True
            if size > 0.9 * before:
                return False
        if size == math.inf:
            return False
        before = size
    return False


@_inner
def _reject(memory: Memory, error: float) -> None:
    now = memory.progress[0]
    if error == math.inf and now["age"] > 0:  # the Jacobian may be to blame
        now["age"] = -1
        return
    now["rejections"] += 1
    factor = 0.8 * error ** (-1 / (now["order"] + 1))
    if now["rejections"] > 1:  # the solution is less smooth than the order assumes
        now["order"], factor = max(now["order"] - 1, 1), min(factor, 0.5)
    if error == math.inf:
        now["age"] = -1
    _resize(memory, now["h"] * max(factor, 0.2))


@_inner
def _accept(memory: Memory, error: float, longest: float) -> None:
    """Bring the differences up to date, and choose the next order and step."""
    now, d, w = memory.progress[0], memory.differences, memory.work
    order = now["order"]
    for i in range(d.shape[1]):
        d[order + 2, i] = w[CORRECTION, i] - d[order + 1, i]
        d[order + 1, i], d[0, i] = w[CORRECTION, i], w[STATE, i]
    for k in range(order, 0, -1):
        for i in range(d.shape[1]):
            d[k, i] += d[k + 1, i]
    now["equal_steps"], now["rejections"] = now["equal_steps"] + 1, 0
    now["age"] += 1
    if now["equal_steps"] <= order:
        return
    best = 0.0
    for k in range(max(order - 1, 1), min(order + 1, HIGHEST_ORDER) + 1):
        expected = error if k == order else _norm(d[k + 1], w[WEIGHT]) / (k + 1)
        factor = (6 * expected + 1e-30) ** (-1 / (k + 1)) * (1 if k == order else 0.9)
        if factor > best:
            best, now["order"] = factor, k
    h = min(now["h"] * min(best, 10.0), longest)
    if now["order"] != order or not 0.9 < h / now["h"] < 1.15:
        _resize(memory, h)


@kernel(allocates=False)
def integrate(
    run: RunState, memory: Memory, pattern: Pattern, factors: Factors, budget: int
) -> int:
    """As `stepping.integrate`; it may also stop for a NEW_COUPLING."""
    clock, now, w = run.clock[0], memory.progress[0], memory.work
    for _ in range(budget):
        if not now["order"]:
            now["edge"] = begin_stretch(run)
            if clock["trigger"] >= 0 or clock["t"] >= clock["until"]:
                stop = TRIGGERED if clock["trigger"] >= 0 else ARRIVED
                return FAILED if clock["failed"] else stop
            _start(run, memory)
            if clock["failed"]:
                return FAILED
        if run.kept.size and clock["past"] == run.history.shape[0]:
            return HISTORY_FULL
        left = (now["edge"] - now["origin"]) - now["elapsed"]
        longest = min(clock["max_step"], 1 / (now["unexplained"] + 1e-300))
        if now["h"] > longest or 1.01 * now["h"] >= left:
            _resize(memory, left if left <= 1.01 * longest else longest)
        end = min(now["origin"] + (now["elapsed"] + now["h"]), now["edge"])
        end = now["edge"] if now["h"] == left else end
        clock["steps"] += 1
        _predict(memory)
        _weigh(run, memory, w[STATE])
        if now["age"] < 0 and _call_model(run, memory, end):
            _renew_jacobian(run, memory, pattern, end)
            if now["unexplained"] * now["h"] > 0.3 and now["calls"] > now["look_after"]:
                clock["overlap"] = 0
                return NEW_COUPLING
            if now["unexplained"] * now["h"] > 1.02:
                continue
        error = math.inf
        if now["age"] >= 0 and _correct(run, memory, pattern, factors, end):
            error = _norm(w[CORRECTION], w[WEIGHT]) / (now["order"] + 1)
        if error <= 1 and changes_sign(run, w[STATE]) and oversteps(run, end, w[STATE]):
            error = 10.0
        clock["overlap"] = 0
        if error > 1:
            if now["h"] <= max(8 * EPSILON * now["elapsed"], 1e-280):
                return FAILED if clock["failed"] else STUCK
            clock["failed"] = 0
            for i in range(run.y.size):
                run.work[0, i] = memory.differences[1, i] / now["h"]
            if not allow_for_rounding(run, clock["t"], now["h"]):
                _reject(memory, error)
            continue
        if now["elapsed"] + now["h"] == now["elapsed"] and end < now["edge"]:
            return STUCK
        _write_polynomial(memory, run.y, run.work)
        now["elapsed"] += now["h"]
        _accept(memory, error, longest)
        if now["age"] > max(_JACOBIAN_LIFE, pattern.group_count):
            now["age"] = -1
        if end <= clock["t"]:  # a step too short to show in the run's own time
            for i in range(run.y.size):
                run.y[i] = run.work[NEW, i]
        elif finish_step(run, end) or end == now["edge"]:
            now["order"] = 0
    return PAUSED
