"""Drive a run to its end: the kernels step, and Python does what they stop for."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np

from ecotools.arguments import Array, numbers, positive
from ecotools.compiler import Slot, deferred_interrupt
from ecotools.dynamics import breakpoints, why_it_failed
from ecotools.dynamics import stepping as kernels
from ecotools.dynamics.events import Event
from ecotools.dynamics.flat_model import FlatModel, column_names
from ecotools.dynamics.fronts import Fronts
from ecotools.dynamics.run_state import (
    ADAPTIVE,
    EULER,
    FLOOR,
    HEUN,
    LEAST,
    LSODA,
    MAP,
    PEAK,
    RK4,
    SUNK,
    RunState,
    set_inputs,
)
from ecotools.dynamics.stiff import StiffSolver
from ecotools.dynamics.tolerance import ATOL, DEEPEST, is_given
from ecotools.errors import EcotoolsError, did_you_mean

METHODS = {
    "auto": ADAPTIVE,
    "euler": EULER,
    "heun": HEUN,
    "rk4": RK4,
    "lsoda": LSODA,
}
MOST_EVENTS = 100_000
# Smooth forcing has no edges to stop at, so a run looks at it at least this often.
_LEAST_FORCED_STEPS = 500


def choose_method(discrete: bool, method: str, dt: Any) -> tuple[int, float | None]:
    """The kernel's code for a method, and its fixed step if it has one."""
    if discrete:
        if method != "auto" or dt is not None:
            raise EcotoolsError("A difference equation takes no method and no dt.")
        return MAP, 1.0
    if not isinstance(method, str) or method not in METHODS:
        raise EcotoolsError(
            f'There is no method "{method}". {did_you_mean(method, METHODS)}'
        )
    if method in ("auto", "lsoda"):
        if dt is not None:
            raise EcotoolsError(
                f'The method "{method}" chooses its own steps. For fixed steps of dt, '
                'add method="rk4"; for results at chosen times, give a list of them.'
            )
        return METHODS[method], None
    if dt is None:
        raise EcotoolsError(f'The method "{method}" needs a step size, such as dt=0.1.')
    return METHODS[method], positive(dt, "dt")


class Past(NamedTuple):
    """What the delays of a run can look back at."""

    start: float
    initial: Array  # the states before the start
    history: Array


class Solver:
    """One run. After `solve`, `times`, `values`, `state` and `log` hold its results.

    A difference equation takes steps of 1, whatever the method. With `past`, from an
    earlier run of the same equations, delays look back into that run. The states at
    the places `traced` keep the polynomial of every step from `traced_from` on.
    """

    def __init__(
        self,
        system: FlatModel,
        times: Array,
        method: int = ADAPTIVE,
        step: float | None = None,
        rtol: float = 1e-8,
        atol: float = ATOL,
        *,
        past: Past | None = None,
        traced: Sequence[int] = (),
        traced_from: float = 0.0,
    ) -> None:
        if system.discrete:
            method, step = MAP, 1.0
        self._traced, self._traced_from = traced, traced_from
        self._first_traced: int | None = None  # a row of the history
        self.system, self.times = system, times
        self.log: list[dict[str, Any]] = []
        start, end = float(times[0]), float(times[-1])
        if step and (end - start) / step > breakpoints.MOST_STEPS:
            raise EcotoolsError(
                f"The run would take {(end - start) / step:.0e} steps; the limit is "
                f"{breakpoints.MOST_STEPS:.0e}. Shorten it, or take larger steps."
            )
        if positive(rtol, "rtol") < 1e-14 or rtol >= 1:
            raise EcotoolsError(f"rtol must lie between 1e-14 and 1, not {rtol:g}.")
        self.run = system.new_run(
            times, breakpoints.edges(system, start, end, bool(step))
        )
        self.clock = clock = self.run.clock[0]
        clock["method"], clock["h"] = method, step or 0.0
        clock["rtol"], clock["max_step"] = rtol, end - start
        floor = DEEPEST
        if is_given(atol):
            floor = clock["atol"] = positive(atol, "atol")
        self.run.work[FLOOR].fill(floor)
        if system.needs_sampling:
            clock["longest"] = (end - start) / _LEAST_FORCED_STEPS
        elif system.may_have_windows and len(times) > 2:
            clock["longest"] = end - start
        clock["may_hand_over"] = 1
        self._agenda = [
            (float(t), event)
            for event in system.events
            if event.times is not None
            for t in breakpoints.snapped(event.times, times)
            if start <= t <= end
        ]
        self._agenda.sort(key=lambda item: item[0])
        if system.discrete:
            self._check_whole_steps()
        self._handed_over_at = math.inf  # the size of the step
        self._handed_back_at = -math.inf  # the time
        self._fronts = Fronts(system, start)
        self._milestone: tuple[int, float]
        self._use(method)
        if past is not None:
            history = np.vstack([past.history, self.run.history])
            self.run = self.run._replace(history=history, initial=past.initial)
            clock["past"], clock["start"] = len(past.history), past.start

    @property
    def state(self) -> Array:
        """The states at the time that the run has reached."""
        return self.run.y

    def solve(self) -> "Solver":
        try:
            with nullcontext() if self.system.is_compiled else deferred_interrupt():
                for t, event in [*self._agenda, (self.times[-1], None)]:
                    if not self._reach(t) or (event and not self._apply(event)):
                        break
        finally:  # it may be the cause of an error too
            why_it_failed.warn_of_lost_digits(self.system, self.run)
        row, run = int(self.clock["rows"]), self.run
        self.times = self.times[: row + 1]
        self.times[row], run.out[:, row] = self.clock["t"], run.y
        self.values: Array = run.out[:, : row + 1]
        return self

    def rows_so_far(self) -> Array:
        """Rows of the time and the states that were done when `solve` raised."""
        count = int(self.clock["rows"])
        return np.column_stack([self.times[:count], self.run.out[:, :count].T])

    def past_until(self, t: float) -> Past:
        """The `past` for a run that takes over from this one at the time `t`."""
        history = self.run.history[: self.clock["past"]]
        earlier = history[history[:, 0] < t]
        return Past(float(self.clock["start"]), self.run.initial, earlier)

    def traced_steps(self) -> tuple[Array, Array, Array]:
        """The traced steps' borders in time, full lengths and coefficients.

        An event can cut a step short of its full length. The coefficients have the
        shape (steps, states, 5), and `states_at` turns them into values.
        """
        first, past = self._first_traced, int(self.clock["past"])
        rows = self.run.history[past if first is None else first : past]
        shape = len(rows), len(self._traced), 5
        coefficients = rows[:, 2 + 5 * len(self.run.lags) :].reshape(shape)
        borders = np.append(rows[:, 0], self.clock["t"])
        return borders, rows[:, 1].copy(), np.ascontiguousarray(coefficients)

    def _reach(self, t: float) -> bool:
        """As `_advance`, and begin to trace on the way if that is due."""
        if self._traced and self._first_traced is None and t > self._traced_from:
            if not self._advance(self._traced_from):
                return False
            run, first = self.run, int(self.clock["past"])
            kept = np.array([*run.kept, *self._traced], dtype=np.int64)
            history = np.empty((first + 2048, 2 + 5 * len(kept)))
            history[:first, : run.history.shape[1]] = run.history[:first]
            self.run = run._replace(kept=kept, history=history)
            self._first_traced = first
        return self._advance(t)

    def _advance(self, until: float) -> bool:
        """Go on to a time; False if an event ends the run before that."""
        self.clock["until"] = until
        budget = max(64, 12_000 // self.run.y.size * self.system.is_compiled)
        while True:
            began = time.perf_counter()
            status = self._step(self.run, self._fronts.review(self.run, budget))
            if status == kernels.ARRIVED:
                return True
            if status == kernels.PAUSED:
                # Python sees Ctrl-C only between calls, so keep them near 0.1 s.
                taken = max(time.perf_counter() - began, 1e-6)
                budget = int(min(max(budget * 0.1 / taken, 1), 100 * budget, 1e6))
                why_it_failed.tell_of_depth(self.system, self.run)
                self._check_pace()
            elif status == kernels.TRIGGERED:
                self.run.triggers[self.clock["trigger"], 1] = 0
                event, wrapper, index = self.system.watched[self.clock["trigger"]]
                if not self._apply(event, wrapper.results[0].shape, index):
                    return False
            elif status == kernels.STIFF:
                self._reconsider_method()
            elif status == kernels.HISTORY_FULL:
                self._grow_history()
            elif status == kernels.FAILED:
                raise why_it_failed.failed_call(self.system, self.run)
            elif self.clock["method"] == LSODA:
                self._hand_back()
            else:
                raise why_it_failed.stuck(self.system, self.run)

    def _apply(self, event: Event, shape: tuple[int, ...] = (), index: int = 0) -> bool:
        """Let an event happen; False if it ends the run.

        If it watches an array of this `shape`, the element at `index` has set it off.
        """
        system, run, t = self.system, self.run, float(self.clock["t"])
        set_inputs(run, t, run.y)
        before = run.y.copy()
        for name, change in event.changes.items():
            slot, title = system.place(name), f"The event's new value of {name}"
            if callable(change):
                change = system.named(change, title, slot).evaluate(t, before, run.p)
                change = change.reshape(slot.shape)
            value = numbers(change, f"At t = {t:g}, the event's new value of {name}")
            if value.size > 1 and value.shape != slot.shape:
                raise EcotoolsError(f"{title} must have the shape {slot.shape}.")
            if shape and slot.shape == shape:
                run.y[slot.start + index] = value.flat[index if value.size > 1 else 0]
            else:
                run.y[slot.start : slot.start + slot.size] = value.ravel()
        run.work[SUNK, run.y != before] = 0.0
        if self.clock["method"] == ADAPTIVE:
            self.clock["h"] = 0.0
        if event.times is None and system.is_delayed and not system.discrete:
            echoes = t + run.p[run.lags[:, 2]]  # the jump comes back one delay later
            self.run = run._replace(edges=np.union1d(run.edges, echoes[echoes > t]))
        label = event.label
        if shape:
            quantity, side, level = label.rsplit(" ", 2)
            element = column_names(Slot(quantity, "y", shape=shape))[index]
            label = f"{element} {side} {level}"
        self.log.append({"t": t, "event": label})
        self._check_chatter(event)
        return not event.stop

    def _check_chatter(self, event: Event) -> None:
        count, t = len(self.log), self.log[-1]["t"]
        recent = 1000 + len(self.system.watched)  # all elements may fire at once
        if event.times is not None or count < recent:
            return
        pace = (t - self.log[-recent]["t"]) / recent
        if self.times[-1] - t >= pace * (MOST_EVENTS - count):
            raise EcotoolsError(
                f'In {self.system.name}, the event "{event.label}" keeps firing: '
                f"{count:,} events by t = {t:.6g}. Let it move the state well away "
                "from the threshold."
            )

    def _check_pace(self) -> None:
        steps, t = int(self.clock["steps"]), float(self.clock["t"])
        earlier_steps, earlier = self._milestone
        if steps - earlier_steps < self._pace_window:
            return
        needed = (
            (steps - earlier_steps) * (self.times[-1] - t) / (t - earlier or 1e-300)
        )
        self._milestone = steps, t
        if needed > self._most_steps / 10 and self._give_up_depth():
            return
        if needed > self._most_steps:
            if self.clock["method"] != LSODA:
                raise why_it_failed.too_many_steps(self.system, self.run, needed)
            self._hand_back()

    def _give_up_depth(self) -> bool:
        """As a last resort for a run that crawls, excuse what may be only noise."""
        w, level = self.run.work, 1e-10 * max(self.run.work[PEAK].max(), 1.0)
        is_small = (abs(self.run.y) < level) & (w[LEAST] <= DEEPEST) & (self.run.y != 0)
        if self.clock["atol"] or self.system.discrete:
            return False
        w[LEAST, is_small] = w[FLOOR, is_small] = level
        w[SUNK, is_small] = level
        return bool(is_small.any())

    def _hand_back(self) -> None:
        """Only the explicit method crosses jumps at zero and slides on thresholds."""
        self._use(ADAPTIVE)
        self.clock["h"], self.clock["stiff"] = 0.0, -1000
        if self.clock["t"] > self._handed_back_at + 1e-6 * np.ptp(self.times):
            self._handed_over_at = math.inf
        self._handed_back_at = float(self.clock["t"])

    def _reconsider_method(self) -> None:
        if self.clock["method"] == LSODA:  # it has not paid
            self._use(ADAPTIVE)
        elif self.clock["h"] < self._handed_over_at / 4:
            self._handed_over_at = float(self.clock["h"])
            self._use(LSODA)
        self.clock["stiff"] = -1000  # the kernel need not ask again at once

    def _use(self, method: int) -> None:
        clock = self.clock
        clock["method"] = method
        self._milestone = int(clock["steps"]), float(clock["t"])
        self._step: Callable[[RunState, int], int] = kernels.integrate
        self._pace_window: int = 1_000_000
        adaptive = method == ADAPTIVE
        self._most_steps: float = 1e8 if adaptive else breakpoints.MOST_STEPS
        if method == LSODA:
            self._step = StiffSolver(self.system, float(clock["t"]), float(clock["h"]))
            self._pace_window, self._most_steps = 10_000, 1e7
        elif not self.system.is_compiled:
            self._pace_window, self._most_steps = 20_000, self._most_steps / 10

    def _grow_history(self) -> None:
        history = self.run.history
        if history.size > breakpoints.MOST_VALUES / 2:
            raise EcotoolsError(
                f"At t = {self.clock['t']:.6g}, the history that {self.system.name} "
                "keeps for its delays has grown too large. Shorten the run."
            )
        self.run = self.run._replace(
            history=np.pad(history, ((0, len(history)), (0, 0)))
        )

    def _check_whole_steps(self) -> None:
        for what, values in {
            "times": self.times,
            "times of events": np.array([t for t, _ in self._agenda]),
            "delays": self.run.p[self.run.lags[:, 2]],
        }.items():
            if (values % 1).any():
                raise EcotoolsError(
                    f"{self.system.name} is a difference equation, so its {what} must "
                    f"be whole numbers, not {values[values % 1 > 0][0]:g}."
                )
