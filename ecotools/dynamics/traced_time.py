"""A stand-in for t that notes when each comparison or rounding will next change.

It follows linear arithmetic, and sines and cosines of it. Anything else that depends on
time is a curve of unknown shape, and a comparison with one is noted as a doubt.
"""

import dis
import linecache
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from types import BuiltinFunctionType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

_COMPARISONS = {np.less, np.less_equal, np.greater, np.greater_equal}
_CHOICES = {np.minimum, np.maximum, np.fmin, np.fmax}
_ROUNDINGS = {np.floor, np.ceil, np.trunc, np.rint}
_DIVISIONS = {np.remainder, np.fmod, np.floor_divide}
# The centre of a bell or a slope lies where the argument of these is zero.
_SMOOTH = {np.multiply, np.power, np.square, np.tanh, np.cosh, np.exp}


@dataclass
class Notes:
    """What one call has shown. Times count from that of the call."""

    jumps_only: bool
    waits: list[Any] = field(default_factory=lambda: [np.inf])  # until each switch
    cycles: list[tuple[float, float, bool]] = field(default_factory=list)
    """The wait and the period of what recurs, and whether it is a switch."""
    knots: list[Any] = field(default_factory=list)  # waits after which no rule changes
    doubt: str | None = None  # the line of a switch that cannot be foreseen
    escape: str | None = None  # the line in which a curve became a plain number
    tests_equality: bool = False


class _Wave(NamedTuple):
    """The part `amplitude * sin(phase)` of a value; the phase grows at `speed`."""

    amplitude: Any
    phase: Any
    speed: Any


class Traced(NDArrayOperatorsMixin):
    """A value that depends on time: linearly, as a wave, or in some other way."""

    def __init__(
        self, value: Any, notes: Notes, slope: Any = None, wave: _Wave | None = None
    ) -> None:
        self.value, self.notes, self.slope, self.wave = value, notes, slope, wave

    def _note(self, level: Any, is_switch: bool = True) -> None:
        """Note when the value will reach a level."""
        if self.slope is not None:
            self.notes.waits.append(np.divide(level - self.value, self.slope))
        elif self.wave is not None:
            sine = np.sin(self.wave.phase) + (level - self.value) / self.wave.amplitude
            self._note_phases(np.arcsin(sine), True)
            self._note_phases(np.pi - np.arcsin(sine), True)
        elif is_switch and np.isfinite(self.value - level).any():
            self.notes.doubt = self.notes.doubt or users_line()

    def _note_phases(self, phase: Any, is_switch: bool) -> None:
        if self.wave is not None and not self.notes.jumps_only:
            period = 2 * np.pi / np.abs(self.wave.speed)
            waits = (phase - self.wave.phase) / self.wave.speed % period
            pairs = set(np.broadcast(waits, period))
            self.notes.cycles += [(w, p, is_switch) for w, p in pairs if w < np.inf]

    def _note_centre(self) -> None:
        if self.slope is not None and not self.notes.jumps_only:
            self._note(0.0)

    def _note_multiple(self, period: Any = 1.0, shift: float = 0.0) -> Any:
        below = (np.floor(self.value / period - shift) + shift) * period
        self._note(below)
        self._note(below + period)
        if self.wave is not None:  # it will reach further multiples
            self.notes.doubt = self.notes.doubt or users_line()
        return self.value

    def _curve(self, value: Any) -> Any:
        """A result of unknown shape. That of a wave may peak where the wave does."""
        self._note_phases(np.pi / 2, False)
        self._note_phases(-np.pi / 2, False)
        is_real = isinstance(value, float) or getattr(value, "dtype", None) == "f8"
        return Traced(value, self.notes) if is_real else value

    def _scaled(self, value: Any, factor: Any) -> "Traced":
        if self.wave is not None:
            wave = self.wave._replace(amplitude=self.wave.amplitude * factor)
            return Traced(value, self.notes, wave=wave)
        slope = None if self.slope is None else self.slope * factor
        return Traced(value, self.notes, slope)

    def __array_ufunc__(self, ufunc: Any, method: str, *args: Any, **kw: Any) -> Any:
        values = [plain(arg) for arg in args]
        kw.pop("out", None)
        result = getattr(ufunc, method)(*values, **kw)
        if method != "__call__" or len(args) > 2:
            return self._curve(result)
        if len(args) == 1:
            return self._unary(ufunc, result)
        if all(isinstance(arg, Traced) for arg in args):
            return self._with_traced(ufunc, args[1], result)
        is_first = args[0] is self
        return self._with_constant(ufunc, values[is_first], is_first, result)

    def _unary(self, ufunc: Any, result: Any) -> Any:
        if ufunc in (np.negative, np.positive, np.radians, np.deg2rad):
            return self._scaled(result, ufunc(1.0))
        if ufunc in (np.sin, np.cos) and self.slope is not None:
            phase = self.value + np.pi / 2 * (ufunc is np.cos)
            return Traced(result, self.notes, wave=_Wave(1.0, phase, self.slope))
        if ufunc in (np.absolute, np.fabs):
            self._note(0.0, is_switch=False)
            if self.slope is not None:
                return self._scaled(result, np.sign(self.value))
        elif ufunc in _ROUNDINGS:
            self._note_multiple(shift=0.5 if ufunc is np.rint else 0.0)
            return result
        elif ufunc is np.sign:
            self._note(0.0)
            return result
        elif ufunc in _SMOOTH:
            self._note_centre()
        return self._curve(result)

    def _with_constant(self, ufunc: Any, other: Any, first: bool, result: Any) -> Any:
        if ufunc is np.add or ufunc is np.subtract:
            return self._scaled(result, 1.0 if first or ufunc is np.add else -1.0)
        if ufunc is np.multiply:
            return self._scaled(result, other)
        if ufunc is np.divide and first:
            return self._scaled(result, np.divide(1.0, other))
        if ufunc in _COMPARISONS or ufunc is np.heaviside:
            self._note(other if ufunc in _COMPARISONS else 0.0)
            return result
        if ufunc in _CHOICES:
            # A cap on a curve hides nothing, but a cut at zero may leave only pulses.
            self._note(other, is_switch=not np.any(other))
            if self.slope is not None:
                return self._scaled(result, result == self.value)
            return Traced(result, self.notes)
        if ufunc in _DIVISIONS and first:
            self._note_multiple(other)
            if ufunc is np.floor_divide:
                return result
            return Traced(result, self.notes, self.slope)
        if ufunc in _SMOOTH:
            self._note_centre()
        elif ufunc is np.equal and self.slope is not None:
            self.notes.tests_equality |= bool(np.any(self.slope))
        return self._curve(result)

    def _with_traced(self, ufunc: Any, other: "Traced", result: Any) -> Any:
        is_linear = self.slope is not None and other.slope is not None
        if is_linear and (ufunc is np.add or ufunc is np.subtract):
            return Traced(result, self.notes, ufunc(self.slope, other.slope))
        if ufunc in _COMPARISONS or ufunc in _CHOICES:
            (self - other)._note(0.0, is_switch=ufunc in _COMPARISONS)
            if is_linear and ufunc in _CHOICES:
                slope = np.where(result == self.value, self.slope, other.slope)
                return Traced(result, self.notes, slope)
        elif ufunc in _SMOOTH:
            self._note_centre()
        other._curve(result)
        return self._curve(result)

    def __array_function__(self, function: Any, types: Any, args: Any, kw: Any) -> Any:
        if function is np.round:
            return round(self, *args[1:], *kw.values())
        if function is np.clip and len(args) == 3 and args[0] is self:
            lifted = self if args[1] is None else np.maximum(self, args[1])
            return lifted if args[2] is None else np.minimum(lifted, args[2])
        result = function(*plain(args), **{name: plain(v) for name, v in kw.items()})
        if function in (np.interp, np.digitize) and args[0] is self:
            period, levels = kw.get("period"), np.asarray(args[1], dtype=float)
            if self.slope is not None or function is np.digitize:
                at = self % period if period else self
                at._note(levels % period if period else levels)
            if self.slope is not None and function is np.interp:
                return Traced(result, self.notes, self._slope_of_table(args, kw))
        elif function is np.searchsorted:
            self._note(np.asarray(args[0]))
        elif function in (np.min, np.max) and np.ndim(self.value) == 0:
            return self
        elif function is np.where and np.ndim(result) == 0 and len(args) == 3:
            return args[1] if plain(args[0]) else args[2]
        return self._curve(result)

    def _slope_of_table(self, args: Any, kw: Any) -> Any:
        """The slope of np.interp at this value, up to the switch that is due first."""
        waits = np.concatenate([np.ravel(wait) for wait in self.notes.waits[-3:]])
        wait = waits[(waits > 0) & (waits < np.inf)].min(initial=1e300) / 2
        now, later = (
            np.interp(self.value + self.slope * w, *plain(args[1:]), **kw)
            for w in (0, wait)
        )
        return (later - now) / wait

    def __getitem__(self, index: Any) -> "Traced":
        def part(values: Any) -> Any:
            return np.broadcast_to(values, np.shape(self.value))[index]

        slope = None if self.slope is None else part(self.slope)
        wave = None if self.wave is None else _Wave(*map(part, self.wave))
        return Traced(self.value[index], self.notes, slope, wave)

    def __setitem__(self, index: Any, value: Any) -> None:
        self._curve(self.value)
        self.value[index], self.slope, self.wave = plain(value), None, None

    def __len__(self) -> int:
        return len(self.value)

    def __bool__(self) -> bool:
        return bool(self.value)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(self.value, name)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        return np.array(self._escape(), dtype=dtype)

    def __float__(self) -> float:
        return float(self._escape())

    def _escape(self) -> Any:
        """The plain value, for code that cannot be followed, or to be stored."""
        self._note_centre()
        self._curve(self.value)
        caller = sys._getframe(2)
        is_stored = dis.opname[caller.f_code.co_code[caller.f_lasti]] == "STORE_SUBSCR"
        if self.slope is not None and np.all(self.slope == 1) and not is_stored:
            self.notes.doubt = self.notes.doubt or users_line()
        self.notes.escape = self.notes.escape or users_line()
        return self.value

    def __int__(self) -> int:
        return int(self._note_multiple())

    def __floor__(self) -> int:
        return int(np.floor(self))

    def __ceil__(self) -> int:
        return int(np.ceil(self))

    def __round__(self, digits: int | None = None) -> Any:
        if digits and digits > 0:  # too fine a staircase to follow
            return self
        self._note_multiple(10.0 ** -(digits or 0), shift=0.5)
        return round(self.value, digits)

    def __divmod__(self, period: Any) -> Any:
        return self // period, self % period


def plain(value: Any) -> Any:
    """A value, or a list of them, without stand-ins."""
    if type(value) in (list, tuple):
        return type(value)(plain(item) for item in value)
    return plain(value.value) if isinstance(value, Traced) else value


def stand_in(item: Any) -> Any:
    """What takes the place of a name that a function uses, so that t stays traced."""
    if item is math:
        return _MATH
    if item is float or item is np.float64:
        return _FLOAT
    if item is max or item is min:
        return partial(_choose, item)
    if isinstance(item, BuiltinFunctionType) and item.__module__ == "math":
        return partial(_apply, item)
    if type(item).__module__.startswith("scipy.interpolate") and callable(item):
        return _Interpolator(item)
    return item


class _Float:
    """`float` as a function, and as the type of an array."""

    dtype = np.dtype(float)

    def __call__(self, value: Any = 0.0) -> Any:
        return value if isinstance(value, Traced) else np.float64(value)

    def __instancecheck__(self, value: Any) -> bool:
        return isinstance(plain(value), float)


class _Interpolator:
    """One of SciPy's, which bends at its knots."""

    def __init__(self, function: Any) -> None:
        self._function = function

    def __getattr__(self, name: str) -> Any:
        return getattr(self._function, name)

    def __call__(self, x: Any, *args: Any, **kw: Any) -> Any:
        function = self._function
        result = function(plain(x), *args, **kw)
        if not isinstance(x, Traced):
            return result
        if hasattr(function, "get_knots"):
            knots = function.get_knots()
        else:
            knots = getattr(function, "x", getattr(function, "t", None))
        if knots is None:
            x.notes.doubt = x.notes.doubt or users_line()
        elif x.slope is not None:
            waits = (np.reshape(knots, (-1, 1)) - np.ravel(x.value)) / np.ravel(x.slope)
            x.notes.knots.append(waits.ravel())
        return x._curve(result)


def _choose(choice: Callable[..., Any], *args: Any, **kw: Any) -> Any:
    if len(args) != 2 or kw or not any(isinstance(arg, Traced) for arg in args):
        return choice(*args, **kw)
    return (np.maximum if choice is max else np.minimum)(*args)


def _apply(function: Any, *args: Any) -> Any:
    """A function of the math module."""
    traced = [arg for arg in args if isinstance(arg, Traced)]
    name = function.__name__.replace("pow", "power")
    if not traced or name in ("floor", "ceil"):
        return function(*args)
    ufunc = getattr(np, name, None)
    if isinstance(ufunc, np.ufunc) and ufunc.nin == len(args):
        return ufunc(*args)
    traced[0]._note_centre()
    return traced[0]._curve(function(*plain(args)))


def users_line() -> str:
    frame: Any = sys._getframe()
    libraries = ("ecotools", "numpy", "scipy", "pandas")
    while str(frame.f_globals.get("__name__")).split(".")[0] in libraries:
        if frame.f_code.co_name == "_look":  # the function itself is a library's
            return " "
        frame = frame.f_back
    return linecache.getline(frame.f_code.co_filename, frame.f_lineno) or " "


_FLOAT = _Float()
_MATH = SimpleNamespace(**{n: stand_in(v) for n, v in vars(math).items()})
