"""Find the times at which a function of time switches.

A pulse written as `50 < t < 50.001` or `sin(t) > 0.9999` is invisible to a solver that
steps across it. So the function is called with the stand-in of `traced_time`, and again
just after each switch that this reports.
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from ecotools.arguments import Array
from ecotools.compiler import Slot, branches, compares, with_stand_ins
from ecotools.dynamics.flat_model import FlatModel
from ecotools.dynamics.inputs import Lag
from ecotools.dynamics.traced_state import Routes
from ecotools.dynamics.traced_time import Notes, Traced, plain, stand_in
from ecotools.errors import EcotoolsError, notice

MOST_SWITCHES = 1_000_000
_VISITS = 6  # switches of one period after which a function has shown all its branches
_MOST_ROUTES = 64


def of_function(
    function: Any, title: str, start: float, end: float, fixed: bool
) -> Array:
    """The times between `start` and `end` at which `function(t)` changes its rule."""
    search = _Search(title, start, end, fixed, compares(function))
    return search.times(with_stand_ins(function, stand_in))


def of_model(system: FlatModel, start: float, end: float, fixed: bool) -> list[Array]:
    """As `of_function` for a model's equations, in whatever state they may be."""
    function = system.rhs.function
    helpers = [function, *(curve.function for curve in system.curves)]
    has_tests = any(map(compares, helpers))
    if not (system.reads_time or (system.varying and has_tests)):
        return []
    equations = _Equations(system, fixed, has_tests)
    search = _Search(system.name, start, end, fixed, has_tests)
    found = [search.times(equations.at(system.y, system.p))]
    if not any(map(branches, helpers)):
        return found
    # In `if N > K and 50 < t < 51`, only some states reach the test of time.
    routes = Routes(patience=100 + system.y.size**2)
    unsure = _Equations(system, fixed, has_tests, routes).at(system.y, system.p)
    for count, _ in enumerate(routes):
        if count == _MOST_ROUTES:
            search.admit(" ")
            break
        found.append(search.times(unsure, is_real=False))
    if routes.lost_in:
        search.admit(routes.lost_in)
    if routes.lost_in or search.has_failed:
        for y in (np.zeros_like(system.y), np.full_like(system.y, np.inf)):
            found.append(search.times(equations.at(y, system.p), is_real=False))
    return found


class _Equations:
    """A model's function, made ready for the stand-ins: of time, and of `routes`."""

    def __init__(
        self,
        system: FlatModel,
        fixed: bool,
        has_tests: bool,
        routes: Routes | None = None,
    ) -> None:
        self._system, self._fixed, self._routes = system, fixed, routes
        replace = routes.stand_in if routes else stand_in
        self._function = with_stand_ins(system.rhs.function, replace)
        self._curves = {
            slot.name: with_stand_ins(slot.value, replace)
            for slot in system.rhs.arguments
            if slot.kind == "curve"
        }
        self._varying = {
            name: with_stand_ins(wrapper.function, stand_in)
            for name, wrapper in system.varying.items()
            if has_tests
        }

    def at(self, y: Array, p: Array) -> Callable[[Any], Any]:
        """The equations as a function of time alone."""
        slots, function = self._system.rhs.arguments[1:], self._function
        values = {s.name: self._curves.get(s.name, s.read(0.0, y, p)) for s in slots}
        is_real = y is self._system.y and not self._routes
        if self._routes:
            function = partial(self._routes.call, function)
            for slot in filter(self._is_unsure, slots):
                values[slot.name] = self._routes.unsure(values[slot.name])

        def rates(t: Any) -> Any:
            inputs = {name: self._input(name, t) for name in self._varying}
            with _bounded(0 if is_real else 20_000 + 200 * y.size):
                return function(t, *{**values, **inputs}.values())

        return rates

    def _is_unsure(self, slot: Slot) -> bool:
        """Whether it changes in a run, or is an array that a state may index."""
        is_input = slot.name in self._system.forcings or isinstance(slot.value, Lag)
        return slot.kind == "y" or is_input or bool(slot.shape)

    def _input(self, name: str, t: Any) -> Any:
        """A parameter that varies. Its own switches are known, so they go unnoted."""
        own = Notes(self._fixed)
        try:
            value = self._varying[name](Traced(plain(t), own, 1.0))
        except Exception:
            value = self._system.varying[name].function(plain(t))
        if not isinstance(value, Traced) or not isinstance(t, Traced):
            return np.asarray(plain(value), dtype=float)[()]
        if own.knots or (value.slope is not None and len(own.waits) > 1):
            return value.value  # it runs straight from one edge to the next
        if len(own.waits) > 1:
            t.notes.waits += own.waits * (value.wave is not None)
        return Traced(value.value, t.notes, value.slope, value.wave)


@contextmanager
def _bounded(lines: int) -> Iterator[None]:
    """Raise after so many lines, as a loop need not end in an invented state."""
    if not lines:
        yield
        return
    left, previous = iter(range(lines)), sys.gettrace()

    def count(frame: Any, event: str, argument: Any) -> Any:
        if frame.f_globals.get("__name__") in (Traced.__module__, Routes.__module__):
            return None
        if next(left, None) is None:
            raise TimeoutError
        return count

    sys.settrace(count)
    try:
        yield
    finally:
        sys.settrace(previous)


def _look(
    function: Callable[[Any], Any], t: Any, fixed: bool
) -> tuple[Notes, Exception | None]:
    notes = Notes(jumps_only=fixed)
    try:
        with np.errstate(all="ignore"):
            function(Traced(t, notes, 1.0))
    except Exception as error:  # it has told us what it can
        return notes, error
    return notes, None


class _Search:
    """Goes from switch to switch between two times."""

    def __init__(
        self, title: str, start: float, end: float, fixed: bool, has_tests: bool
    ) -> None:
        self._title, self._start, self._end = title, start, end
        self._fixed, self._has_tests = fixed, has_tests
        self._is_silent = fixed  # whoever chooses dt knows what it sees
        self.has_failed = False  # whether the function has raised in any call

    def times(self, function: Callable[[Any], Any], is_real: bool = True) -> Array:
        """The switches; `is_real` is False if the function is in an invented state."""
        found: list[float] = []
        between: list[Array] = []
        now = self._start
        while now < self._end:
            now = self._stretch(function, now, is_real, found, between)
            found.append(now)
            if (expected := self._expected(found, now)) > MOST_SWITCHES:
                if is_real:
                    raise EcotoolsError(
                        f"{self._title} would switch about {expected:.0e} times before "
                        f"t = {self._end:g}; the limit is {MOST_SWITCHES:,}. Shorten "
                        "the run."
                    )
                self.admit(" ")  # the run may never be in such a state
                break
        times = np.concatenate([found, *between])
        return times[times < self._end]

    def _stretch(
        self,
        function: Callable[[Any], Any],
        now: float,
        is_real: bool,
        found: list[float],
        between: list[Array],
    ) -> float:
        """Return the next switch that does not recur, and list all that lie before it.

        Those that recur are visited only at first, to see what lies behind them.
        """
        due, visits = self._end, Counter[float]()
        cycles: dict[Any, tuple[float, float, bool]] = {}
        knots: dict[Any, Array] = {}
        while now < due:
            t, notes, waits = self._just_after(function, now, is_real, found)
            due, now = min(due, float(t + waits[waits > 0].min())), np.inf
            knots |= {(k, len(w)): t + w[w > 0] for k, w in enumerate(notes.knots)}
            soonest = 0.0
            for wait, period, is_switch in notes.cycles:
                key = period, round((t + wait - self._start) / period % 1, 8) % 1
                cycles.setdefault(key, (t + wait, period, is_switch))
                if is_switch and visits[period] < _VISITS and t + wait < now:
                    now, soonest = t + wait, period
            visits[soonest] += 1
        between += [times[times < due] for times in knots.values()]
        for first, period, is_switch in cycles.values():
            count = (due - first) / period
            if count * len(cycles) < MOST_SWITCHES:
                between.append(first + period * np.arange(count))
            elif is_switch:
                self.admit(" ")
        return due

    def _just_after(
        self,
        function: Callable[[Any], Any],
        now: float,
        is_real: bool,
        found: list[float],
    ) -> tuple[float, Notes, Array]:
        # In 2000 + t / 365, rounding hides a small move of t away from a switch.
        for ulps in (2.0**5, 2.0**10, 2.0**15, 2.0**20):
            t = np.float64(now) + ulps * np.spacing(max(abs(now), 1e-3))
            notes, error = _look(function, t, self._fixed)
            waits = np.concatenate([np.ravel(wait) for wait in notes.waits])
            if waits.all():
                break
        self.has_failed |= error is not None
        if ulps > 2.0**5:
            found.append(float(t))
        if notes.tests_equality:
            notice(
                f"{self._title} tests the time with ==, but a solver may never see "
                "that very moment. For a sudden change, use the model's .at(...)."
            )
        if line := notes.doubt or (self._has_tests and notes.escape):
            self.admit(line)
        elif error and is_real and _works(function, t):
            self.admit(" ")
        return float(t), notes, waits

    def admit(self, line: str) -> None:
        if not self._is_silent:
            self._is_silent = True
            where = f' in "{line.strip()}"' if line.strip() else ""
            notice(
                f"{self._title} may switch at times that cannot be foreseen{where}. "
                "Whatever lasts as long as the spacing of the requested times is seen; "
                "for anything briefer, ask for closer times or use eco.steps."
            )

    def _expected(self, found: list[float], now: float) -> float:
        """Now and then, how many switches there will be at the present pace."""
        if not len(found) % 5000 < 2 < len(found):
            return 0.0
        return len(found) + 5000 / (now - found[-5000] or 1e-300) * (self._end - now)


def _works(function: Callable[[Any], Any], t: Any) -> bool:
    """Whether a function that failed with the stand-in works with a number."""
    try:
        with np.errstate(all="ignore"):
            function(t)
    except Exception:
        return False
    return True
