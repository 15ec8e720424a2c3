"""A model laid out as flat vectors and addresses: what kernels and analyses work on."""

import inspect
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ecotools.arguments import Array, numbers
from ecotools.compiler import (
    LAYOUT_WIDTH,
    TIME,
    Slot,
    UserFunction,
    branches,
    compares,
    only_calculates,
    reads_first_argument,
)
from ecotools.dynamics import history
from ecotools.dynamics.events import Event
from ecotools.dynamics.inputs import Forcing, Lag, Table
from ecotools.dynamics.names import locate, value_of
from ecotools.dynamics.run_state import CLOCK, WORK_ROWS, RunState
from ecotools.errors import EcotoolsError


class FlatModel:
    """The compiled form of a model, for runs that begin at `start`.

    `rhs.address` has the C signature of `compiler`, and takes `y`, `p` and `layout`.
    `slots[name].start` says where a state lies in `y`, or a parameter in `p`.
    `values` holds all start values and parameters, and `states` and `tables` name those
    that are states or are called. It is never changed: work on copies of its vectors.
    """

    def __init__(
        self,
        name: str,
        function: Callable[..., Any],
        values: Mapping[str, Any],
        *,
        states: Collection[str],
        tables: Collection[str],
        events: tuple[Event, ...],
        discrete: bool,
        start: float,
    ) -> None:
        self.name, self.discrete, self.events = name, discrete, events
        self._values, self._state_names, self._table_names = values, states, tables
        self.start = start
        self.slots: dict[str, Slot] = {}
        self.forcings: dict[str, Forcing] = {}
        self.varying: dict[
            str, UserFunction
        ] = {}  # parameters given as functions of time
        self.curves: list[UserFunction] = []
        self.histories: list[UserFunction] = []  # those of lags that are functions
        self.history_times: list[Array] = []  # of those that are tables
        self._lay_out()
        self.states = [slot for slot in self.slots.values() if slot.kind == "y"]
        self.columns = [name for slot in self.states for name in column_names(slot)]
        self.labels = _labels(tuple(self.columns))
        self.reads_time = reads_first_argument(function.__code__)
        self._prepare_inputs()
        self.rhs = self._prepared(
            function, self.name, list(self.slots.values()), self.states
        )
        self.thresholds = [event for event in self.events if event.times is None]
        self.triggers = [self._trigger(event) for event in self.thresholds]
        # A row for each element that is watched: its event, function and flat index.
        self.watched = [
            (event, wrapper, i)
            for event, wrapper in zip(self.thresholds, self.triggers, strict=True)
            for i in range(wrapper.results[0].size)
        ]
        calls = [(0 if i else wrapper.address, 1) for _, wrapper, i in self.watched]
        levels = [(event.level, event.direction, 0) for event, _, _ in self.watched]
        self._calls, self._kept = _rows(calls, 2), self.lags[:, 1].copy()
        self._levels = np.array(levels, dtype=np.float64).reshape(-1, 3).T
        self.user_functions = [
            self.rhs,
            *self.varying.values(),
            *self.curves,
            *self.histories,
            *self.triggers,
        ]
        self.is_compiled = all(wrapper.is_compiled for wrapper in self.user_functions)

    def with_numbers(self, values: Mapping[str, Any]) -> "FlatModel | None":
        """A quick copy for values that differ only in single numbers, or else None.

        It skips the trial in Python, so it is not for equations with branches.
        """
        changed = {n: v for n, v in values.items() if v is not self._values[n]}
        if not self._is_plain or not all(
            type(value) in (int, float) and type(self._values[name]) in (int, float)
            for name, value in changed.items()
        ):
            return None
        new = object.__new__(FlatModel)
        vars(new).update(vars(self), y=self.y.copy(), p=self.p.copy(), _values=values)
        new.slots = dict(self.slots)
        for name, value in changed.items():
            slot = new.slots[name] = Slot(*self.slots[name][:-1], value)
            (new.y if slot.kind == "y" else new.p)[slot.start] = value
        new.states = [new.slots[slot.name] for slot in self.states]
        return new

    @cached_property
    def _is_plain(self) -> bool:
        rounds = any(slot.kind == "whole" for slot in self.rhs.arguments)
        has_more = self.is_delayed or self.events or rounds or not self.is_compiled
        function = self.rhs.function
        return not (has_more or compares(function) or branches(function))

    @property
    def is_forced(self) -> bool:
        """Whether the equations depend on time, directly or through a parameter."""
        return self.reads_time or bool(self.forcings or self.varying)

    @property
    def needs_sampling(self) -> bool:
        """Whether something depends on time in a way that edges may not tell of."""
        watched = any(a is TIME for wrapper in self.triggers for a in wrapper.arguments)
        return self.reads_time or bool(self.varying or self.histories) or watched

    @cached_property
    def may_have_windows(self) -> bool:
        """Whether a rate may be level but for a narrow range of a state."""
        return bool(self._table_names) or not only_calculates(self.rhs.function)

    @property
    def is_delayed(self) -> bool:
        return len(self.lags) > 0

    def _lay_out(self) -> None:
        parts: dict[str, list[Any]] = {"y": [], "p": []}
        sizes = {"y": 0, "p": 0}
        values = self._values
        self.layout = np.zeros(LAYOUT_WIDTH * len(values), dtype=np.int64)
        for row, (name, value) in enumerate(values.items()):
            kind, shape, content = self._describe(name, value)
            vector, flat = "y" if kind == "y" else "p", np.asarray(content).ravel()
            start, sizes[vector] = sizes[vector], sizes[vector] + flat.size
            parts[vector].append(flat)
            self.slots[name] = Slot(name, kind, row, start, shape, value)
            self.layout[LAYOUT_WIDTH * row :][: 1 + len(shape)] = start, *shape
        self.y = np.concatenate(parts["y"], dtype=np.float64)
        self.p = np.concatenate([*parts["p"], [0.0]], dtype=np.float64)

    def _describe(self, name: str, value: Any) -> tuple[str, Any, Any]:
        """The kind, the shape and the content of one name's slot."""
        if name in self._state_names:
            return "y", np.shape(value), value
        if name in self._table_names:
            if isinstance(value, Table):
                return "curve", (), np.concatenate([[len(value.x)], value.x, value.y])
            return "curve", (), [0.0, 0.0]
        if value is None or isinstance(value, str):
            return "constant", (), []
        if isinstance(value, Lag):
            # Its values, its delay if that is a number, and room for its history.
            then = value_of(value.state, self._values, "")
            delay = 0.0 if isinstance(value.delay, str) else value.delay
            return "p", np.shape(then), np.append(np.append(then, delay), then)
        if isinstance(value, Forcing):
            self.forcings[name] = value
            value = value(np.clip(self.start, value.times[0], value.times[-1]))
        elif isinstance(value, Table):
            value = value(self.start)
        elif callable(value):
            value = _first_value(value, name, self.start)
        value = np.asarray(value, dtype=np.float64)
        return "p", value.shape, value

    def _prepare_inputs(self) -> None:
        series: list[tuple[int, ...]] = []
        knots: list[Array] = [np.empty(0)]
        lags = []
        for name, slot in self.slots.items():
            value = slot.value
            if slot.kind == "curve":
                if not isinstance(value, Table):
                    self._prepare_curve(slot)
            elif isinstance(value, Forcing | Table):
                if isinstance(value, Table):  # of time, and level beyond its ends
                    self.forcings[name] = value = _as_forcing(value)
                count = len(value.times)
                for i, column in enumerate(value.values.reshape(count, -1).T):
                    first = sum(len(part) for part in knots)
                    series.append((slot.start + i, value.linear, first, count))
                    knots += [value.times, column]
            elif isinstance(value, Lag):
                lags += self._lag_rows(slot, knots)
            elif callable(value):
                title = f"The function for {name}"
                self.varying[name] = self._prepared(value, title, [], [slot])
        functions = [(self.slots[n].start, e.address) for n, e in self.varying.items()]
        self.series, self.knots = _rows(series, 4), np.concatenate(knots)
        self.functions, self.lags = _rows(functions, 2), _rows(lags, 6)

    def place(self, name: str) -> Slot:
        """The slot of a known name, or for an element one that holds it alone."""
        key, index = locate(name, self._values, "")
        slot = self.slots[key]
        if index is None:
            return slot
        return Slot(name, slot.kind, start=slot.start + index)

    def _lag_rows(self, slot: Slot, knots: list[Array]) -> list[tuple[int, ...]]:
        """The kernel's rows for a lag. A table of its history is added to `knots`."""
        lag, delay = slot.value, slot.start + slot.size
        state, given, room = self.place(lag.state), lag.history, delay + 1
        if isinstance(lag.delay, str):
            delay = self.place(lag.delay).start
            if self.place(lag.delay).shape:
                raise EcotoolsError(f"The delay {lag.delay} must be one number.")
        before = [(0, 0, 0)] * slot.size
        if callable(given):
            title = f"The history of {slot.name}"
            wrapper = UserFunction(given, title, [TIME], [state])
            wrapper.prepare(self.start - self.p[delay], self.y, self.p, self.layout)
            self.histories.append(wrapper)
            before = [(wrapper.address, room, i) for i in range(slot.size)]
        elif given is not None:
            times, values = self._history_rows(slot, state, self.p[delay])
            self.history_times.append(times)
            for i, row in enumerate(values):
                before[i] = 0, sum(len(part) for part in knots), len(times)
                knots += [times, history.polynomials(times, row)]
        return [
            (slot.start + i, state.start + i, delay, *before[i])
            for i in range(slot.size)
        ]

    def _history_rows(
        self, slot: Slot, state: Slot, delay: float
    ) -> tuple[Array, Array]:
        given = slot.value.history
        if isinstance(given, np.ndarray):
            if given.shape not in ((), state.shape):
                raise EcotoolsError(
                    f"The history of {slot.name} has the shape {given.shape}, but "
                    f"{state.name} has {state.shape}. To give values at several "
                    "times, use a Series with the time as its index."
                )
            level = np.broadcast_to(given, state.shape).reshape(-1, 1)
            return np.array([-1e100, self.start]), np.hstack([level, level])
        span = slice(state.start, state.start + state.size)
        times, values = history.rows(given, self.columns[span], slot.name)
        history.check_fit(times, values, slot.name, self.start, delay, self.y[span])
        return times, values

    def _prepare_curve(self, slot: Slot) -> None:
        title, result = f"The function for {slot.name}", Slot(slot.name, "p")
        wrapper = UserFunction(slot.value, title, [TIME], [result])
        wrapper.prepare(1.0, np.empty(0), np.empty(0), self.layout)
        self.p[slot.start + 1] = wrapper.address
        self.curves.append(wrapper)

    def _prepared(
        self, function: Any, title: str, arguments: list[Slot], results: list[Slot]
    ) -> UserFunction:
        wrapper = UserFunction(function, title, [TIME, *arguments], results)
        wrapper.prepare(self.start, self.y, self.p, self.layout)
        return wrapper

    def named(
        self, function: Callable[..., Any], title: str, result: Slot
    ) -> UserFunction:
        """The wrapper of a function that picks its arguments by name."""
        names = inspect.signature(function).parameters
        arguments = [self.slots.get(name, TIME) for name in names]
        return UserFunction(function, title, arguments, [result])

    def _trigger(self, event: Event) -> UserFunction:
        title, result = f'The condition "{event.label}"', Slot("its value", "p")
        if isinstance(event.quantity, str):
            key, index = locate(event.quantity, self._values, "")
            function = _itself if index is None else _element(index)
            wrapper = UserFunction(function, title, [self.slots[key]], [result])
        else:
            wrapper = self.named(event.quantity, title, result)
        with suppress(Exception):  # the trial will explain
            shape = np.shape(wrapper.call(np.float64(self.start), self.y, self.p))
            if shape:  # compiled code finds it in a row of the layout
                row = len(self.layout) // LAYOUT_WIDTH
                padded = [0, *shape, *[0] * LAYOUT_WIDTH][:LAYOUT_WIDTH]
                self.layout = np.append(self.layout, padded)
                wrapper.results = [result._replace(row=row, shape=shape)]
        wrapper.prepare(self.start, self.y, self.p, self.layout)
        return wrapper

    def new_run(self, times: Array, edges: Array) -> RunState:
        """Fresh working memory for a run through `times`."""
        clock = np.zeros(1, CLOCK)
        now = clock[0]
        now["t"] = now["start"] = times[0]
        now["earliest"], now["latest"] = -np.inf, np.inf
        return RunState(
            clock=clock,
            rhs=self.rhs.address,
            y=self.y.copy(),
            p=self.p.copy(),
            layout=self.layout,
            series=self.series,
            knots=self.knots,
            functions=self.functions,
            lags=self.lags,
            initial=self.y,
            kept=self._kept,
            history=np.zeros((256 * self.is_delayed, 2 + 5 * len(self.lags))),
            triggers=self._calls.copy(),
            levels=self._levels.copy(),
            edges=edges,
            times=times,
            out=np.empty((self.y.size, times.size)),
            work=np.zeros((WORK_ROWS, self.y.size)),
        )


def column_names(slot: Slot) -> list[str]:
    """`X` for a number, `J[0]`, `J[1]`, ... for an array."""
    if not slot.shape:
        return [slot.name]
    if len(slot.shape) == 1:
        return [f"{slot.name}[{i}]" for i in range(slot.size)]
    return [f"{slot.name}[{','.join(map(str, i))}]" for i in np.ndindex(slot.shape)]


@lru_cache(maxsize=32)
def _labels(columns: tuple[str, ...]) -> pd.Index:
    return pd.Index(columns)  # building it costs as much as a short run


def _itself(value: float) -> float:
    return value


def _element(index: int) -> Callable[[Array], float]:
    return lambda values: values.ravel()[index]


def _rows(rows: list[Any], width: int) -> Any:
    return np.array(rows, dtype=np.int64).reshape(-1, width)


def _as_forcing(table: Table) -> Forcing:
    times = np.concatenate([[-1e300], table.x, [1e300]])
    return Forcing(times, np.pad(table.y, 1, mode="edge"), linear=True)


def _first_value(function: Callable[[Any], Any], name: str, start: float) -> Array:
    try:
        with np.errstate(all="ignore"):
            value = function(np.float64(start))
    except Exception as error:
        raise EcotoolsError(
            f"The function for {name} must take the time alone, and fails at "
            f"t = {start:g}. {type(error).__name__}: {error}"
        ) from error
    return numbers(value, f"At t = {start:g}, the value of the function for {name}")
