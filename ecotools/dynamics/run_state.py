"""What the kernels know of a run, and how they call the model with its inputs."""

from typing import Any, NamedTuple

import numpy as np

from ecotools.arguments import Array
from ecotools.compiler import call, kernel

EPSILON = float(np.finfo(float).eps)
EULER, HEUN, RK4, ADAPTIVE, MAP, LSODA = range(6)

# Rows of RunState.work. Rows 0 to 6 hold the rates of a step's stages.
TRIAL, NEW = 7, 8  # the state at a stage, and at the end of the step
POINT, PROBE, TOTAL = 9, 10, 11  # a state off the path, its rates, and a sum of such
FLOOR, LEAST, PEAK, SUNK = 12, 13, 14, 15  # see `tolerance`
JUMP, BELOW, ABOVE, SHARE = 16, 17, 18, 19  # see `sliding`
POLYNOMIAL, WORK_ROWS = 20, 25  # the five coefficients of the last step

CLOCK = np.dtype(
    [
        ("t", "f8"),
        ("start", "f8"),
        ("until", "f8"),  # the end of the run, or the next timed event
        ("h", "f8"),  # the size of the next step; 0 asks for a guess
        ("max_step", "f8"),
        ("longest", "f8"),  # if not 0, max_step follows the output times up to this
        ("rtol", "f8"),
        ("atol", "f8"),  # 0 if the user gave none
        ("last_error", "f8"),  # its logarithm
        ("earliest", "f8"),  # the model sees no time outside these two
        ("latest", "f8"),
        ("failed_at", "f8"),
        ("regrown_from", "f8"),  # the floor of the next
        ("regrown", "i8"),  # 1 + the first state that grew back from below its floor
        ("balanced_at", "f8"),  # the value of the next
        ("balanced", "i8"),  # 1 + the first state that `balance` has noted
        ("clipped", "i8"),  # how many values `zero.clip` has lifted
        ("unfilled", "i8"),  # 1 + the last state whose floor it has raised
        ("held", "i8"),  # how many states are held on thresholds
        ("method", "i8"),
        ("steps", "i8"),
        ("edge", "i8"),  # index of the next edge
        ("rows", "i8"),  # output times done
        ("past", "i8"),  # rows of history in use
        ("overlap", "i8"),  # 1: a lag looked into this step; 2: its draft is stored
        ("may_hand_over", "i8"),
        ("may_retry", "i8"),  # in a season: whether to shorten a step that raises
        ("end_only", "i8"),  # whether nothing will read the polynomials
        ("stiff", "i8"),  # recent steps that looked stiff
        ("calm", "i8"),  # steps since the last of them
        ("failed", "i8"),  # address of a failed function, or -1 - k for lag k
        ("trigger", "i8"),  # the threshold that has been passed, or -1
    ]
)


class RunState(NamedTuple):
    """A model in the middle of a run. Rows of integers point into `p` and `y`.

    The last three numbers of a lag say what came before the start: the address of a
    function, the place in `p` of its results and this lag's among them; or 0, the
    first knot and the number of knots of an earlier run; or zeros for `initial`.
    """

    clock: Any  # one CLOCK record: the settings and how far the run has come
    rhs: int  # the address of the model's function
    y: Array
    p: Array
    layout: Any
    series: Any  # rows of (place in p, is linear, first knot, number of knots)
    knots: Array  # for each series its times, then its values or polynomials
    functions: Any  # rows of (place in p, address)
    lags: Any  # rows of (place in p, place in y, place of the delay in p, three more)
    initial: Array  # the states before the start
    kept: Any  # places in y: the state of each lag, then any that are traced
    history: Array  # a row a step: t, h, and five coefficients for each of `kept`
    triggers: Any  # rows of (address, is armed); 0 for an array's further elements
    levels: Array  # rows of thresholds, 1 for above or -1 for below, latest values
    edges: Array  # times that no step may cross; the last is infinite
    times: Array
    out: Array  # a row for each state, a column for each time
    work: Array


_kernel = kernel(allocates=False)
_inner = kernel(allocates=False, inner=True)
_inline = kernel(allocates=False, inner=True, forceinline=True)


def states_at(coefficients: Array, s: float) -> Array:
    """The values of steps' polynomials after the share `s` of each step."""
    return coefficients @ [1, s, s * (1 - s), s * s * (1 - s), (s * (1 - s)) ** 2]


@_inline
def polynomial(c: Array, s: float) -> float:
    """The form of Hairer, Norsett and Wanner: cubic Hermite if the last term is 0."""
    return c[0] + s * (c[1] + (1 - s) * (c[2] + s * (c[3] + (1 - s) * c[4])))


@_inline
def _last_not_after(values: Array, first: int, count: int, t: float) -> int:
    low, high = first, first + count
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if values[middle] <= t else (low, middle)
    return low


@_inner
def fail(run: RunState, address: int, t: float, y: Array) -> None:
    """Note which function failed and where, for `why_it_failed`."""
    clock = run.clock[0]
    clock["failed"], clock["failed_at"] = address, t
    for i in range(y.size):
        run.work[TRIAL, i] = y[i]


@_inline
def _before_start(run: RunState, k: int, t: float, then: float, y: Array) -> float:
    address, first, count = run.lags[k, 3], run.lags[k, 4], run.lags[k, 5]
    if address:
        if call(address, then, y, run.p, run.layout, run.p[first:]):
            fail(run, address, then, y)
        return run.p[first + count]
    if not count:
        return run.initial[run.lags[k, 1]]
    knots = run.knots
    j = _last_not_after(knots, first, count - 1, then)
    share = (then - knots[j]) / (knots[j + 1] - knots[j])
    if share < -1e-6:
        fail(run, -1 - k, t, y)
    return polynomial(knots[first + count + 5 * (j - first) :], share)


@_inline
def _earlier_value(run: RunState, k: int, t: float, y: Array) -> float:
    clock, i = run.clock[0], run.lags[k, 1]
    then = t - run.p[run.lags[k, 2]]
    if then == t:
        return y[i]
    if then < clock["start"]:
        return _before_start(run, k, t, then, y)
    if then >= clock["t"] and clock["overlap"] < 2:
        # The delay is shorter than the step under way: guess along a straight line.
        clock["overlap"] = 1
        return run.y[i] + (y[i] - run.y[i]) * (then - clock["t"]) / (t - clock["t"])
    rows = clock["past"] + (1 if clock["overlap"] == 2 else 0)
    row = run.history[_last_not_after(run.history[:, 0], 0, rows, then)]
    return polynomial(row[2 + 5 * k :], (then - row[0]) / row[1])


@_kernel
def set_inputs(run: RunState, t: float, y: Array) -> None:
    """Put the present value of every forcing and lag into the parameter vector."""
    knots = run.knots
    for k in range(run.series.shape[0]):
        first, count = run.series[k, 2], run.series[k, 3]
        j = _last_not_after(knots, first, count, t)
        value = knots[j + count]
        if run.series[k, 1] and j + 1 < first + count and t > knots[j]:
            share = (t - knots[j]) / (knots[j + 1] - knots[j])
            value += share * (knots[j + count + 1] - value)
        run.p[run.series[k, 0]] = value
    for k in range(run.functions.shape[0]):
        address = run.functions[k, 1]
        if call(address, t, y, run.p, run.layout, run.p[run.functions[k, 0] :]):
            fail(run, address, t, y)
    for k in range(run.lags.shape[0]):
        if not run.p[run.lags[k, 2]] >= 0:
            fail(run, -1 - k, t, y)
        else:
            run.p[run.lags[k, 0]] = _earlier_value(run, k, t, y)


@_inline
def has_inputs(run: RunState) -> bool:
    """Whether any parameter changes in the course of the run."""
    return run.series.shape[0] + run.functions.shape[0] + run.lags.shape[0] > 0


@_kernel
def evaluate(run: RunState, address: int, t: float, y: Array, out: Array) -> None:
    """Call one of the model's functions, with its inputs set for the time `t`."""
    clock = run.clock[0]
    if clock["failed"]:
        return
    # Stay strictly between two edges, so that a jump is seen from the right side.
    t = min(max(t, clock["earliest"]), clock["latest"])
    if has_inputs(run):
        set_inputs(run, t, y)
    if not clock["failed"] and call(address, t, y, run.p, run.layout, out):
        fail(run, address, t, y)


@_inner
def probe(run: RunState, t: float, y: Array) -> None:
    """Rates at a state off the path, in the row PROBE; NaN if the model fails there."""
    clock, rates = run.clock[0], run.work[PROBE]
    if clock["failed"]:
        return
    evaluate(run, run.rhs, t, y, rates)
    if clock["failed"]:
        clock["failed"] = 0
        for i in range(rates.size):
            rates[i] = np.nan
