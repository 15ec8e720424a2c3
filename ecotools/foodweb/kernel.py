"""The compiled rates of a web, and a Dormand-Prince loop that stops at extinctions.

The kernel sees only the living nodes, sorted by mass. Links then lie in a band of the
matrix, and are dense there, so vector instructions over the band beat a list of links.
Indices are unsigned in the inner loops, which spares the test for negative ones.
"""

import math
from typing import NamedTuple

import numpy as np

from ecotools.compiler import kernel
from ecotools.foodweb.dormand_prince import A, D, E

BLOCK = 4  # consumers that share one pass over the biomasses
LANES = 8  # rows and bands are padded to a multiple of this
FAST = {"reassoc", "contract", "nsz", "arcp"}  # NaN must still reject a step
NEGLIGIBLE = 1e-100  # set to zero, since subnormal numbers are very slow
OVERSHOOT = 1e-4  # how far below the threshold a step may end, as a share of it
STEPS_PER_CALL = 100_000  # Python sees Ctrl+C only between calls
RUNNING, FINISHED, EXTINCTION, STUCK = range(4)

INTAKE, RESPIRATION, GROWTH, CROWDING, MORTALITY = range(5)


class LivingWeb(NamedTuple):
    """What the rates depend on. Padding nodes have no biomass and no links."""

    weights: np.ndarray  # hunting success times share of effort, consumer by resource
    bands: np.ndarray  # for each block of consumers, the start and end of its prey
    traits: np.ndarray  # the rows INTAKE to MORTALITY, a column for each node
    stages: np.ndarray  # for each species, its node, or its juvenile and adult nodes
    efficiency: float
    half_saturation: float
    interference: float
    log_z: float
    shared: float  # 1 if the stages of a basal species crowd each other, or else 0
    either_stage: bool  # whether one stage below the threshold ends a species


@kernel(fastmath=FAST, inline="always")
def _feeding(s: LivingWeb, B: np.ndarray, work: np.ndarray) -> None:
    """Fill the rows of `work` with net production and mortality, per unit biomass."""
    W, traits, n = s.weights, s.traits, len(B)
    for block in range(len(s.bands)):
        i = BLOCK * block
        f0 = f1 = f2 = f3 = 0.0
        for j in range(s.bands[block, 0], s.bands[block, 1]):
            f0 += W[i, j] * B[j]
            f1 += W[i + 1, j] * B[j]
            f2 += W[i + 2, j] * B[j]
            f3 += W[i + 3, j] * B[j]
        work[0, i], work[0, i + 1], work[0, i + 2], work[0, i + 3] = f0, f1, f2, f3
    for i in range(n):
        food = work[0, i]
        attack = traits[INTAKE, i] / (s.half_saturation + food + s.interference * B[i])
        growth = traits[GROWTH, i] - traits[CROWDING, i] * B[i]
        work[0, i] = s.efficiency * attack * food - traits[RESPIRATION, i] + growth
        work[1, i] = traits[MORTALITY, i]
        work[2, i] = attack * B[i]
    for block in range(len(s.bands)):
        i = BLOCK * block
        p0, p1, p2, p3 = work[2, i], work[2, i + 1], work[2, i + 2], work[2, i + 3]
        for j in range(s.bands[block, 0], s.bands[block, 1]):
            work[1, j] += (
                p0 * W[i, j] + p1 * W[i + 1, j] + p2 * W[i + 2, j] + p3 * W[i + 3, j]
            )


@kernel(fastmath=FAST, inline="always")
def _maturation(production: float, mortality: float, log_z: float) -> float:
    """Guill's eq. 2.25, in a form that neither overflows nor gives 0/0."""
    if production <= 0:
        return 0.0
    x = (1 - mortality / production) * log_z
    if x > 200:
        return 0.0
    if abs(x) < 1e-3:
        return -production / log_z * (1 - x / 2 + x * x / 12)
    return (production - mortality) / (1 - math.exp(x))


@kernel(fastmath=FAST, allocates=False)
def rates(
    s: LivingWeb, B: np.ndarray, work: np.ndarray, k: np.ndarray, row: int
) -> None:
    """Write dB/dt into a row of `k`."""
    _feeding(s, B, work)
    if s.stages.shape[1] == 1:
        for i in range(len(B)):
            k[row, i] = (work[0, i] - work[1, i]) * B[i]
        return
    for species in range(len(s.stages)):
        j, a = s.stages[species, 0], s.stages[species, 1]
        growth = work[0, j] - s.shared * s.traits[CROWDING, j] * B[a]
        surplus = work[0, a] - s.shared * s.traits[CROWDING, a] * B[j]
        maturing = _maturation(growth, work[1, j], s.log_z) * B[j]
        k[row, j] = max(surplus, 0.0) * B[a] + (growth - work[1, j]) * B[j] - maturing
        k[row, a] = maturing + (min(surplus, 0.0) - work[1, a]) * B[a]


@kernel(fastmath=FAST, allocates=False)
def _attempt(
    s: LivingWeb,
    B: np.ndarray,
    new: np.ndarray,
    k: np.ndarray,
    work: np.ndarray,
    h: float,
    rtol: float,
    atol: float,
) -> float:
    """Take a step from `B` to `new`, and return its error in units of the tolerance."""
    for stage in range(6):
        for i in range(len(B)):
            slope = 0.0
            for earlier in range(6):
                slope += A[stage + 1, earlier] * k[earlier, i]
            new[i] = B[i] + h * slope
        rates(s, new, work, k, stage + 1)
    total = 0.0
    for i in range(len(B)):
        error = 0.0
        for stage in range(7):
            error += E[stage] * k[stage, i]
        total += (h * error / (atol + rtol * max(B[i], abs(new[i])))) ** 2
    return math.sqrt(total / s.stages.size)


@kernel(inline="always")
def _stock(s: LivingWeb, B: np.ndarray, species: int) -> float:
    """The biomass that is compared with the threshold of extinction."""
    first = B[s.stages[species, 0]]
    if s.stages.shape[1] == 1:
        return first
    second = B[s.stages[species, 1]]
    return min(first, second) if s.either_stage else first + second


@kernel(allocates=False)
def _crossing(s: LivingWeb, B: np.ndarray, new: np.ndarray, threshold: float) -> float:
    """The share of a step before the first extinction: 1 at its end, 2 if none."""
    share = 2.0
    for species in range(len(s.stages)):
        after = _stock(s, new, species)
        if after < threshold * (1 - OVERSHOOT):
            before, aim = _stock(s, B, species), threshold * (1 - OVERSHOOT / 2)
            fall = math.log(before / max(after, 1e-3 * threshold))
            share = min(share, math.log(before / aim) / fall)
        elif after < threshold:
            share = min(share, 1.0)
    return share


@kernel(allocates=False)
def _interpolate(
    B: np.ndarray, new: np.ndarray, k: np.ndarray, h: float, u: float, out: np.ndarray
) -> None:
    for i in range(len(B)):
        change, quartic = new[i] - B[i], 0.0
        for stage in range(7):
            quartic += h * D[stage] * k[stage, i]
        bend = h * k[0, i] - change
        twist = change - h * k[6, i] - bend + (1 - u) * quartic
        out[i] = max(0.0, B[i] + u * (change + (1 - u) * (bend + u * twist)))


@kernel(nogil=True)
def advance(
    s: LivingWeb,
    B: np.ndarray,
    t: float,
    h: float,
    times: np.ndarray,
    out: np.ndarray,
    threshold: float,
    rtol: float,
    atol: float,
) -> tuple[int, float, float, int]:
    """Move `B` on to the next extinction or the last of `times`, filling in `out`.

    Returns why it stopped, the time, the next step size and the rows filled.
    """
    new, k, work = np.zeros_like(B), np.zeros((7, len(B))), np.zeros((3, len(B)))
    rates(s, B, work, k, 0)
    filled, last_error = 0, 1e-4
    for _ in range(STEPS_PER_CALL):
        if t + h == t:
            return STUCK, t, h, filled
        is_last = h >= times[-1] - t
        step = times[-1] - t if is_last else h
        error = _attempt(s, B, new, k, work, step, rtol, atol)
        if not error <= 1:
            h = step * (max(0.2, 0.9 * error**-0.2) if error < np.inf else 0.2)
            k[1:] = 0  # an overflow must not leak into the next attempt
            continue
        share = _crossing(s, B, new, threshold)
        if share < 1:
            h = step * share
            continue
        end = times[-1] if is_last else t + step
        while filled < len(times) and times[filled] <= end:
            _interpolate(B, new, k, step, (times[filled] - t) / step, out[filled])
            filled += 1
        for i in range(len(B)):
            B[i] = new[i] if new[i] > NEGLIGIBLE else 0.0
            k[0, i] = k[6, i]
        # The memory of the last error steadies steps that stability limits.
        error = max(error, 1e-10)
        h = step * min(10.0, 0.9 * error**-0.17 * last_error**0.04)
        t, last_error = end, max(error, 1e-4)
        if share == 1 or is_last:
            return EXTINCTION if share == 1 else FINISHED, t, h, filled
    return RUNNING, t, h, filled
