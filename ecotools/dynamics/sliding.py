"""States that a threshold holds: the rate is upwards below it, and downwards above.

Such a state stays on the threshold, and the model acts as the mixture of its two sides
that keeps it there (Filippov 1988). The function is a black box, so the threshold is
found by bisection for the jump in the state's own rate, and its movement with time and
the other states by finding it again a moment later.

For a held state, the row JUMP has the size of that jump; it turns negative on release.
BELOW and ABOVE have the values on either side, and SHARE the weight of the upper side.
"""

import math

from ecotools.arguments import Array
from ecotools.compiler import kernel
from ecotools.dynamics.run_state import (
    ABOVE,
    BELOW,
    EPSILON,
    FLOOR,
    JUMP,
    NEW,
    POINT,
    PROBE,
    SHARE,
    TOTAL,
    RunState,
    evaluate,
    probe,
)
from ecotools.dynamics.tsitouras import E

_kernel = kernel(allocates=False)
_inner = kernel(allocates=False, inner=True)
_inline = kernel(allocates=False, inner=True, forceinline=True)
_MOST_TRIES = 4  # states looked at after one step, of which an array may offer many


@_inner
def _near(run: RunState, i: int, jump: float) -> float:
    """The distance within which a state counts as being on its threshold."""
    clock = run.clock[0]
    allowed = run.work[FLOOR, i] + min(clock["rtol"], 1e-6) * abs(run.y[i])
    return 1000 * allowed + 1e-12 * abs(clock["t"]) * jump


@_inner
def _rate(run: RunState, t: float, y: Array, i: int, value: float) -> float:
    y[i] = value
    probe(run, t, y)
    return run.work[PROBE, i]


@_inner
def _find(run: RunState, t: float, y: Array, i: int, reach: float) -> float:
    """Move `y[i]` to just below its threshold; return the value just above, or NaN."""
    centre, least = y[i], run.work[JUMP, i] / 8
    width = max(EPSILON * abs(centre), 1e-18 * reach)
    low = high = below = above = 0.0
    for _ in range(8):
        low, high = centre - width, centre + width
        below, above = _rate(run, t, y, i, low), _rate(run, t, y, i, high)
        if below - above > least or width >= reach:
            break
        width = min(1000 * width, reach)
    for _ in range(120):
        if not below - above > least:
            break
        middle = 0.0 if low < 0 < high else (low + high) / 2
        if not low < middle < high or high - low <= 1e-18 * reach:
            if below - above > 1000 * least:  # a pole
                break
            # np.sign has a third value on the threshold, as wide as rounding makes it.
            width, part = max(high - low, 1e-8 * reach), (below - above) / 8
            rate = _rate(run, t, y, i, low - width)
            if rate - below > part:
                low, high, below, above = low - width, low, rate, below
                continue
            if above - _rate(run, t, y, i, high + width) > part:
                high += width
            y[i] = low
            return high
        rate = _rate(run, t, y, i, middle)
        if below - rate > rate - above:
            high, above = middle, rate
        else:
            low, below = middle, rate
    y[i] = centre
    return math.nan


@_inner
def _slip(run: RunState, t: float, i: int, rates: Array, pace: float) -> float:
    """How fast `rates` take state i across its threshold, while time runs at `pace`."""
    clock, w = run.clock[0], run.work
    t = min(max(t, clock["earliest"]), clock["latest"])
    moment = 1e-6 * max(abs(w[BELOW, i]) / w[JUMP, i], clock["h"])
    moment = min(moment, (clock["latest"] - clock["earliest"]) / 2)
    moment = max(moment, 4 * EPSILON * abs(t))
    moment = (t + moment if t + moment <= clock["latest"] else t - moment) - t
    for j in range(rates.size):
        w[POINT, j] = w[BELOW, j] + (moment * rates[j] if j != i else 0.0)
    reach = 1000 * abs(moment) * (w[JUMP, i] + abs(rates[i]))
    if math.isnan(_find(run, t + pace * moment, w[POINT], i, reach)):
        return rates[i]
    moved = w[POINT, i] - w[BELOW, i]
    return rates[i] - (moved / moment if abs(moved) > 1e-17 * reach else 0.0)


@_inner
def _grip(run: RunState, t: float, i: int) -> float:
    """Put the jump of all rates into the row TOTAL; return the slip that it causes."""
    w, low = run.work, run.work[BELOW, i]
    _rate(run, t, w[BELOW], i, w[ABOVE, i])
    for j in range(run.y.size):
        w[TOTAL, j] = w[PROBE, j]
    _rate(run, t, w[BELOW], i, low)
    for j in range(run.y.size):
        w[TOTAL, j] -= w[PROBE, j]
    return _slip(run, t, i, w[TOTAL], 0.0)


@_inner
def held_rates(run: RunState, t: float, y: Array, out: Array) -> None:
    """The rates of the model while thresholds hold some of its states."""
    clock, w, n = run.clock[0], run.work, y.size
    for i in range(n):
        w[BELOW, i], w[ABOVE, i], w[SHARE, i] = y[i], math.nan, 0.0
    for i in range(n):
        if w[JUMP, i] > 0:
            reach = clock["h"] * w[JUMP, i] + _near(run, i, w[JUMP, i])
            w[ABOVE, i] = _find(run, t, w[BELOW], i, reach)
    evaluate(run, run.rhs, t, w[BELOW], out)
    # One switch may act on another's state, so their shares are found by turns.
    for _ in range(1 if clock["held"] == 1 else 30):
        largest = 0.0
        for i in range(n):
            if math.isnan(w[ABOVE, i]):
                continue
            grip, slip = _grip(run, t, i), _slip(run, t, i, out, 1.0)
            before = min(max(w[SHARE, i], 0.0), 1.0)
            if grip < 0:
                w[SHARE, i] = before - slip / grip
            else:  # it repels
                w[SHARE, i] = 2.0 if y[i] > w[BELOW, i] else -1.0
            change = min(max(w[SHARE, i], 0.0), 1.0) - before
            rate = out[i] - slip
            for j in range(n):
                out[j] += change * w[TOTAL, j]
            if 0 < w[SHARE, i] < 1 and grip == w[TOTAL, i]:
                out[i] = rate  # without rounding
            largest = max(largest, abs(change))
        if largest < 1e-11:
            return


@_inner
def has_strayed(run: RunState) -> bool:
    """Whether the step just tried ends away from a threshold that it took as held."""
    w = run.work
    for i in range(run.y.size):
        if w[JUMP, i] > 0 and abs(w[NEW, i] - w[BELOW, i]) > _near(run, i, w[JUMP, i]):
            return True
    return False


@_kernel
def settle(run: RunState) -> None:
    """Put held states on their thresholds or release them; renew the rates in row 0."""
    clock, w, y = run.clock[0], run.work, run.y
    held_rates(run, clock["t"], y, w[0])
    for i in range(y.size):
        if w[JUMP, i] <= 0:
            continue
        level = 0.0 if w[BELOW, i] <= 0 <= w[ABOVE, i] else w[BELOW, i]
        stays = not math.isnan(w[ABOVE, i]) and -1e-12 < w[SHARE, i] < 1 + 1e-12
        stays = stays and abs(level - y[i]) <= _near(run, i, w[JUMP, i])
        if stays:
            # Along the jump, so that what one state loses another still gains.
            grip = _grip(run, clock["t"], i)
            time = (level - y[i]) / grip
            for j in range(y.size):
                y[j] += time * w[TOTAL, j]
            y[i] = level if grip == w[TOTAL, i] else y[i]
            w[JUMP, i] = abs(w[TOTAL, i])
        if not stays or (w[SHARE, i] == 0 and y[i] == w[BELOW, i]):
            w[JUMP, i], clock["held"] = -w[JUMP, i], clock["held"] - 1
    if clock["held"]:
        held_rates(run, clock["t"], y, w[0])
    else:
        evaluate(run, run.rhs, clock["t"], y, w[0])


@_inline
def roughness(run: RunState, i: int) -> float:
    """The range of a state's rates in the last step, or 0 if they ran smoothly."""
    w = run.work
    low, high, error = w[0, i], w[0, i], 0.0
    for stage in range(7):
        low, high = min(low, w[stage, i]), max(high, w[stage, i])
        error += E[stage] * (w[stage, i] - w[0, i])
    return high - low if abs(error) > 5e-4 * (high - low) else 0.0


@_inner
def _is_jump(run: RunState, i: int, low: float, high: float) -> bool:
    """Tell a jump from a steep slope, whose drop grows with the distance."""
    t, y, wider = run.clock[0]["t"], run.work[POINT], 100 * (high - low)
    drop = _rate(run, t, y, i, low) - _rate(run, t, y, i, high)
    wide = _rate(run, t, y, i, low - wider) - _rate(run, t, y, i, high + wider)
    return drop / 2 < wide < 2 * drop


@_inner
def take_hold(run: RunState) -> bool:
    """After a rough step, look for a state on a threshold; say if one was found."""
    clock, w, n = run.clock[0], run.work, run.y.size
    tries, first = 0, clock["steps"] % n
    for k in range(n):
        i = (first + k) % n
        jump, before = roughness(run, i), w[JUMP, i]
        if before > 0 or not 0 < jump < math.inf:
            continue
        for j in range(n):
            w[POINT, j] = run.y[j]
        w[JUMP, i], start = jump, run.y[i]
        high = _find(run, clock["t"], w[POINT], i, _near(run, i, jump))
        if not math.isnan(high) and _is_jump(run, i, w[POINT, i], high):
            clock["held"] += 1
            settle(run)
            if w[JUMP, i] > 0 or run.y[i] != start:
                return True
        w[JUMP, i], tries = before, tries + 1
        if tries == _MOST_TRIES:
            break
    return False
