"""One step of Euler, Heun, RK4, Tsitouras 5(4) or a map.

Every method leaves a polynomial for its last step. Output, the history for delays and
the search for thresholds all work from that, so they serve every method alike.
"""

import math

from ecotools.arguments import Array
from ecotools.compiler import call, kernel
from ecotools.dynamics.run_state import (
    FLOOR,
    HEUN,
    MAP,
    NEW,
    POLYNOMIAL,
    RK4,
    TRIAL,
    RunState,
    evaluate,
    polynomial,
)
from ecotools.dynamics.sliding import (
    held_rates,
)
from ecotools.dynamics.tsitouras import A, C, D, E
from ecotools.dynamics.zero import clip, is_refilled

_inner = kernel(allocates=False, inner=True)
_inline = kernel(allocates=False, inner=True, forceinline=True)
_pasted = kernel(allocates=False, inner=True, inline="always")


@_inline
def within_step(work: Array, i: int, s: float) -> float:
    return polynomial(work[POLYNOMIAL:, i], s)


@_inline
def _rates(run: RunState, t: float, y: Array, out: Array, plain: bool) -> None:
    """The rates at a stage. `plain` promises no input and no hold."""
    clock = run.clock[0]
    if plain:
        t = min(max(t, clock["earliest"]), clock["latest"])
        if call(run.rhs, t, y, run.p, run.layout, out):
            clock["failed"] = run.rhs
    else:
        _general_rates(run, t, y, out)


@_inner
def _general_rates(run: RunState, t: float, y: Array, out: Array) -> None:
    if run.clock[0]["held"] and not run.clock[0]["failed"]:
        held_rates(run, t, y, out)
    else:
        evaluate(run, run.rhs, t, y, out)
        if clip(run, y, out):
            evaluate(run, run.rhs, t, y, out)


@_inline
def _hermite(run: RunState, h: float) -> None:
    w = run.work
    for i in range(run.y.size):
        change = w[NEW, i] - run.y[i]
        w[POLYNOMIAL, i], w[POLYNOMIAL + 1, i] = run.y[i], change
        w[POLYNOMIAL + 2, i] = h * w[0, i] - change
        w[POLYNOMIAL + 3, i] = 2 * change - h * (w[0, i] + w[6, i])


@_inline
def try_step(run: RunState, t: float, h: float, end: float, plain: bool) -> float:
    """Try one step; return the square of its error, in units of the tolerance."""
    clock, y, w, n = run.clock[0], run.y, run.work, run.y.size
    k1, k2, k3, k4, k5, k6, k7 = w[0], w[1], w[2], w[3], w[4], w[5], w[6]
    trial, new = w[TRIAL], w[NEW]
    # Written out stage by stage, which is faster than a loop over the tableau.
    for i in range(n):
        trial[i] = y[i] + h * A[1, 0] * k1[i]
    _rates(run, t + C[1] * h, trial, k2, plain)
    for i in range(n):
        trial[i] = y[i] + h * A[2, 0] * k1[i] + h * A[2, 1] * k2[i]
    _rates(run, t + C[2] * h, trial, k3, plain)
    for i in range(n):
        known = A[3, 0] * k1[i] + A[3, 1] * k2[i]
        trial[i] = y[i] + h * known + h * A[3, 2] * k3[i]
    _rates(run, t + C[3] * h, trial, k4, plain)
    for i in range(n):
        known = A[4, 0] * k1[i] + A[4, 1] * k2[i] + A[4, 2] * k3[i]
        trial[i] = y[i] + h * known + h * A[4, 3] * k4[i]
    _rates(run, t + C[4] * h, trial, k5, plain)
    for i in range(n):
        known = A[5, 0] * k1[i] + A[5, 1] * k2[i] + A[5, 2] * k3[i] + A[5, 3] * k4[i]
        trial[i] = y[i] + h * known + h * A[5, 4] * k5[i]
    _rates(run, end, trial, k6, plain)
    for i in range(n):
        known = A[6, 0] * k1[i] + A[6, 1] * k2[i] + A[6, 2] * k3[i] + A[6, 3] * k4[i]
        new[i] = y[i] + h * (known + A[6, 4] * k5[i]) + h * A[6, 5] * k6[i]
    clipped = clock["clipped"]
    _rates(run, end, new, k7, plain)
    if not plain and clock["clipped"] > clipped and not is_refilled(run):
        return math.inf
    worst, finite = 0.0, True
    for i in range(n):
        error = (
            E[0] * k1[i] + E[1] * k2[i] + E[2] * k3[i] + E[3] * k4[i]
            + E[4] * k5[i] + E[5] * k6[i] + E[6] * k7[i]
        )  # fmt: skip
        size = max(abs(y[i]), abs(new[i]))
        if (y[i] > 0) == (new[i] > 0) and new[i]:  # what is left of a fall counts too
            size = min(size, 2 * abs(new[i]))
        error *= h / (w[FLOOR, i] + clock["rtol"] * size)
        worst += error * error
        finite &= math.isfinite(new[i])
    return worst * (1 / n) if finite and worst < math.inf else math.inf


@_inline
def fit_polynomial(run: RunState, h: float) -> None:
    """Work out the inside of a step of `try_step`."""
    w = run.work
    _hermite(run, h)
    for i in range(run.y.size):
        w[POLYNOMIAL + 4, i] = h * (
            D[0] * w[0, i] + D[1] * w[1, i] + D[2] * w[2, i] + D[3] * w[3, i]
            + D[4] * w[4, i] + D[5] * w[5, i] + D[6] * w[6, i]
        )  # fmt: skip


@_inner
def remember(run: RunState, t: float, h: float) -> None:
    row = run.history[run.clock[0]["past"]]
    row[0], row[1] = t, h
    for k in range(run.kept.size):
        for j in range(5):
            row[2 + 5 * k + j] = run.work[POLYNOMIAL + j, run.kept[k]]


@_pasted
def adaptive_step(run: RunState, t: float, h: float, end: float) -> float:
    """As `try_step`, with its polynomial, for a model of any kind."""
    clock = run.clock[0]
    clock["overlap"] = 0
    error = math.inf
    # A step that reads its own inside, through a short delay, is repeated on its own
    # polynomial until that stops changing.
    for _ in range(8):
        error = try_step(run, t, h, end, False)
        fit_polynomial(run, h)
        if not clock["overlap"] or error == math.inf:
            return error
        change = 0.0 if clock["overlap"] == 2 else math.inf
        for k in range(run.lags.shape[0]):
            i, row = run.lags[k, 1], run.history[clock["past"]]
            scale = run.work[FLOOR, i] + clock["rtol"] * abs(run.work[NEW, i])
            before = row[2 + 5 * k] + row[3 + 5 * k]
            change = max(change, abs(run.work[NEW, i] - before) / scale)
        if change < 0.1:
            return error
        remember(run, t, h)
        clock["overlap"] = 2
    return max(error, 1000.0)


@_inner
def fixed_step(run: RunState, t: float, h: float, end: float) -> None:
    y, w, method = run.y, run.work, run.clock[0]["method"]
    for stage in range(1, 4 if method == RK4 else 2 if method == HEUN else 1):
        half = method == RK4 and stage < 3
        for i in range(y.size):
            w[NEW, i] = y[i] + (h / 2 if half else h) * w[stage - 1, i]
        evaluate(run, run.rhs, t + h / 2 if half else end, w[NEW], w[stage])
    for i in range(y.size):
        rate = w[0, i]
        if method == HEUN:
            rate = (w[0, i] + w[1, i]) / 2
        elif method == RK4:
            rate = (w[0, i] + 2 * w[1, i] + 2 * w[2, i] + w[3, i]) / 6
        w[NEW, i] = rate if method == MAP else y[i] + h * rate
        w[POLYNOMIAL, i] = y[i]
        w[POLYNOMIAL + 1, i] = 0.0 if method == MAP else h * rate
    if method in (HEUN, RK4):
        evaluate(run, run.rhs, end, w[NEW], w[6])
        _hermite(run, h)


@_inline
def fill_rows(run: RunState, h: float, end: float) -> None:
    """Report the requested times before `end`, from the polynomial of a step of `h`."""
    clock, w = run.clock[0], run.work
    t, row, speed = clock["t"], clock["rows"], 1 / h
    while row < run.times.size and run.times[row] < end:
        s = (run.times[row] - t) * speed
        for i in range(run.y.size):
            run.out[i, row] = within_step(w, i, s)
        row += 1
    clock["rows"] = row
