"""Notice a state that has come so near a tipping point that errors decide its way.

A frequency that selection has driven to 1 is in a trough as deep as one near 0, but it
has no digits for its distance from 1. That matters once selection turns round.
"""

from ecotools.compiler import kernel
from ecotools.dynamics.run_state import NEW, POINT, PROBE, RunState, probe

_NEAR = 30  # tolerances
_NUDGE = 1e-5  # of a state's size
_TIME_TO_GROW = 7  # e-foldings

_inner = kernel(allocates=False, inner=True)
_inline = kernel(allocates=False, inner=True, forceinline=True)


@_inline
def least_change(run: RunState) -> float:
    """The share by which a state must change in a step to count as moving."""
    return 10 * _NEAR * min(run.clock[0]["rtol"], 1e-6)


@_inline
def watch_balance(run: RunState) -> None:
    """Before `run.y` moves on to the row NEW, look at one state that hardly does."""
    clock, y, is_slow = run.clock[0], run.y, False
    slow = least_change(run)
    for i in range(y.size):
        is_slow |= abs(run.work[NEW, i] - y[i]) < slow * abs(y[i])
    if not is_slow or clock["balanced"] or clock["held"] or clock["end_only"]:
        return
    for k in range(y.size):  # they take turns
        i = (clock["steps"] + k) % y.size
        has_moved = abs(y[i] - run.initial[i]) > 1e-3 * abs(y[i])
        if has_moved and abs(run.work[NEW, i] - y[i]) < slow * abs(y[i]):
            _look(run, i, slow / 10)
            return


@_inner
def _look(run: RunState, i: int, near: float) -> None:
    """Note state i if it is at a rest that repels it, whatever the others do."""
    clock, w, y = run.clock[0], run.work, run.y
    overlap, rate, growth = clock["overlap"], 0.0, 0.0
    for trial in range(3):  # as it is, with state i nudged, with the others nudged
        for j in range(y.size):
            is_nudged = trial == (1 if j == i else 2)
            w[POINT, j] = y[j] * (1 - _NUDGE * (1 + (j != i) / (j + 1)) * is_nudged)
        probe(run, clock["t"], w[POINT])
        change = (rate - w[PROBE, i]) / (_NUDGE * y[i])
        if trial == 0:
            rate = w[PROBE, i]
        elif trial == 1:
            growth = change
            has_time = growth * (run.times[-1] - clock["t"]) > _TIME_TO_GROW
            if not (has_time and abs(rate) < near * growth * abs(y[i])):
                break
        elif abs(change) < 1e-3 * growth:
            clock["balanced"], clock["balanced_at"] = i + 1, y[i]
    clock["overlap"] = overlap
