"""A stand-in for a state, with which each `if` that depends on it can go either way.

In `if 0.4 < N / (N + P) < 0.5 and 50 < t < 51`, few states reach the test of time, and
no list of trial states is sure to hold one.
"""

import operator
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from types import FrameType
from typing import Any

import numpy as np

from ecotools.dynamics.traced_time import Notes, Traced, plain, stand_in, users_line

_Site = tuple[Any, ...]  # an `if`, with the calls that have led to it
_ARRAY_MAKERS = {
    getattr(np, name + ending)
    for name in ("empty", "zeros", "ones", "full")
    for ending in ("", "_like")
} | {np.array, np.asarray}


class Routes:
    """Ways through a function that between them take each `if` in both directions.

    Iterating sets one after the other, and those that follow are found by `call`.
    An `if` that is met more than `patience` times in a call may be an endless `while`.
    """

    def __init__(self, patience: int) -> None:
        self.lost_in: str | None = None  # a line that made a state an ordinary value
        self._patience, self._visits = patience, Counter[_Site]()
        self._chosen: dict[_Site, bool] = {}
        self._taken: set[tuple[_Site, bool]] = set()
        self._open: dict[tuple[_Site, bool], dict[_Site, bool]] = {}

    def __iter__(self) -> Iterator[None]:
        yield
        while self._open:
            self._chosen = self._open.popitem()[1]
            self._taken.update(self._chosen.items())
            yield

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call a function that was made with `stand_in`, along the present route."""
        self._visits.clear()
        try:
            return function(*arguments)
        except (TypeError, AttributeError):  # it cannot work with stand-ins
            self.lost_in = self.lost_in or " "
            raise

    def stand_in(self, item: Any) -> Any:
        """As that of time, but an array that may come to hold a state is unsure too."""
        if item is np:
            return _NumPy(self)
        if item is int:
            return _Int()
        if any(item is maker for maker in _ARRAY_MAKERS):
            return partial(self.apply, item)
        return self.unsure(item) if type(item) is np.ndarray else stand_in(item)

    def unsure(self, value: Any) -> Any:
        """A stand-in for a number or an array; anything else is left as it is."""
        if type(value) in (tuple, list):
            return type(value)(map(self.unsure, value))
        if isinstance(value, np.ndarray | np.generic | float | Traced):
            return _Unsure(_known(value), self)
        return value

    def apply(self, function: Callable[..., Any], /, *args: Any, **kw: Any) -> Any:
        kw = {name: _known(value) for name, value in kw.items() if name != "out"}
        return self.unsure(function(*_known(args), **kw))

    def choose(self, frame: FrameType | None) -> bool:
        """Decide the `if` that a frame has come to."""
        site: _Site = ()
        while frame and frame.f_code is not Routes.call.__code__:
            site, frame = (*site, frame.f_code, frame.f_lasti), frame.f_back
        if site not in self._chosen:
            way = (site, True) not in self._taken
            self._taken.add((site, way))
            self._open.pop((site, way), None)
            if (site, not way) not in self._taken:
                self._open[site, not way] = {**self._chosen, site: not way}
            self._chosen[site] = way
        self._visits[site] += 1
        return self._chosen[site] == (self._visits[site] <= self._patience)


class _Unsure(Traced):
    """It passes for a curve in time, so that the stand-ins of time serve it too."""

    def __init__(self, value: Any, routes: Routes) -> None:
        super().__init__(value, Notes(jumps_only=True))
        self._routes = routes

    def _curve(self, value: Any) -> Any:
        return self._routes.unsure(value)

    def _escape(self) -> Any:
        self._routes.lost_in = self._routes.lost_in or users_line()
        return self.value

    def __array_ufunc__(self, ufunc: Any, method: str, *args: Any, **kw: Any) -> Any:
        return self._routes.apply(getattr(ufunc, method), *args, **kw)

    def __array_function__(self, function: Any, types: Any, args: Any, kw: Any) -> Any:
        return self._routes.apply(function, *args, **kw)

    def __getattr__(self, name: str) -> Any:
        found = super().__getattr__(name)
        if callable(found):
            return partial(self._routes.apply, found)
        return self._curve(found)

    def __getitem__(self, index: Any) -> Any:
        return self._routes.apply(operator.getitem, self, index)

    def __setitem__(self, index: Any, value: Any) -> None:
        self.value[plain(index)] = _known(value)

    def __int__(self) -> int:
        return int(self._escape())

    def __index__(self) -> int:
        return operator.index(self._escape())

    def __floor__(self) -> Any:
        return _Int()(np.floor(self))

    def __ceil__(self) -> Any:
        return _Int()(np.ceil(self))

    def __round__(self, digits: int | None = None) -> Any:
        return _Int()(np.rint(self)) if digits is None else self

    def __bool__(self) -> bool:
        return self._routes.choose(sys._getframe(1))


class _NumPy:
    """The module, with the stand-ins of its functions."""

    def __init__(self, routes: Routes) -> None:
        self._routes = routes

    def __getattr__(self, name: str) -> Any:
        return self._routes.stand_in(getattr(np, name))


class _Int:
    """`int` as a function, and as the type of an array."""

    dtype = np.dtype(int)

    def __call__(self, value: Any = 0) -> Any:
        if isinstance(value, _Unsure):
            return value._curve(np.int64(int(value.value)))
        return int(value)


def _known(value: Any) -> Any:
    """A value, or a list of them, without stand-ins for states."""
    if type(value) in (list, tuple):
        return type(value)(map(_known, value))
    return value.value if isinstance(value, _Unsure) else value
