"""A stretch of differential equations as a function that a yearly map can call."""

import math
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ecotools.arguments import Array, numbers
from ecotools.compiler import Slot, compile_season
from ecotools.dynamics import stepping, why_it_failed
from ecotools.dynamics.flat_model import FlatModel
from ecotools.dynamics.inputs import start_value
from ecotools.dynamics.model import Model, flat_form, is_discrete
from ecotools.dynamics.names import locate
from ecotools.dynamics.run_state import RunState
from ecotools.dynamics.solver import Solver
from ecotools.dynamics.tolerance import ATOL
from ecotools.errors import EcotoolsError, did_you_mean, notice

# Compiled code cannot see Ctrl-C, so a single run must not take long.
MOST_STEPS = 200_000


class _CompiledSeason(NamedTuple):
    """A run that has yet to start, and the function that does it in compiled code.

    That raises if it does not arrive, and is then repeated in Python to learn why.
    """

    run: RunState
    function: Callable[..., Any]


class Season:
    """What `eco.season` makes: a function from start values to end values."""

    def __init__(self, model: Model, times: Array, rtol: float, atol: float) -> None:
        self._model, self._times, self._tolerances = model, times, (rtol, atol)
        self._title = f"The season of {model.name}"
        self._built: tuple[FlatModel, Any] | None = None
        self._prepare()

    def __call__(self, /, *states: Any, **named: Any) -> Any:
        system, compiled = self._prepare()
        values = self._bind(system, states, named)
        if compiled is None:
            y = self._solver(self._model.using(**values)).solve().state
        else:
            y = self._end(system, compiled.run, values)
        ends = [_value(slot, y) for slot in system.states]
        return tuple(ends) if len(ends) > 1 else ends[0]

    def _captured_(self) -> Callable[..., Any]:
        """The function that stands for this season in compiled code."""
        system, compiled = self._prepare()
        if compiled is not None:
            return compiled.function
        if system.is_compiled:
            notice(f"{self._title} has events or delays, which need Python.")
        return self.__call__  # numba refuses it, so the caller runs in Python too

    def _prepare(self) -> tuple[FlatModel, Any]:
        """The model's flat form, and its compiled season if it needs no Python."""
        system = flat_form(self._model, float(self._times[0]))
        built = self._built
        if built is None or built[0] is not system:
            run, compiled = self._solver(self._model).run, None
            if system.is_compiled and not (system.events or system.is_delayed):
                compiled = self._compile(system, run)
            built = self._built = system, compiled
        return built

    def _compile(self, system: FlatModel, run: RunState) -> _CompiledSeason:
        clock, (start, end) = run.clock, self._times
        clock["until"], clock["may_hand_over"], clock["end_only"] = end, 0, 1
        if not system.is_forced:
            # A season takes a dozen steps, so a cautious first one would cost much.
            # A bold one may overshoot to states at which the equations fail.
            clock["h"], clock["may_retry"] = (end - start) / 16, 1
        slots = system.states, _settable(system)
        function = compile_season(
            stepping.integrate, run, MOST_STEPS, stepping.ARRIVED, *slots
        )
        return _CompiledSeason(run, function)

    def _solver(self, model: Model) -> Solver:
        system, (rtol, atol) = flat_form(model, float(self._times[0])), self._tolerances
        return Solver(system, self._times.copy(), rtol=rtol, atol=atol)

    def _bind(
        self, system: FlatModel, states: tuple[Any, ...], named: dict[str, Any]
    ) -> dict[str, Any]:
        """The arguments of a call, checked and by name."""
        names = [slot.name for slot in system.states]
        slots = {slot.name: slot for slot in (*system.states, *_settable(system))}
        named = self._with_elements(named)
        for name in named:
            if name not in system.slots:
                raise EcotoolsError(
                    f'{system.name} has no parameter or state "{name}". '
                    + did_you_mean(name, system.slots)
                )
            if name not in slots:
                raise EcotoolsError(
                    f"{self._title} cannot be given {name}, which is not a constant "
                    f"number. Make the season from {system.name}.using({name}=...)."
                )
        by_name = {name for name in names if name in named}
        if len(states) > len(names) or by_name != set(names[len(states) :]):
            raise EcotoolsError(
                f"{self._title} takes one start value each for {', '.join(names)}, "
                "in this order, and then parameters by name."
            )
        given = {**dict(zip(names, states, strict=False)), **named}
        return {n: self._checked(system, slots[n], v) for n, v in given.items()}

    def _with_elements(self, named: dict[str, Any]) -> dict[str, Any]:
        """The arguments, with names such as "r[0]" turned into whole arrays."""
        if not any("[" in name for name in named):
            return named
        changed = self._model.using(**named)
        values = {**changed.start, **changed.parameters}
        keys = [locate(name, values, "")[0] for name in named]
        return {key: values[key] for key in keys}

    def _checked(self, system: FlatModel, slot: Slot, value: Any) -> Any:
        if slot.kind == "y":
            value = start_value(value, slot.name)
        elif not isinstance(value, Real) or value != value:  # infinity is allowed
            value = numbers(value, f"The value of {slot.name}")
        if np.shape(value) != slot.shape:
            raise EcotoolsError(
                f"{self._title} needs {slot.name} with the shape {slot.shape}, not "
                f"{np.shape(value)}. For another shape, make the season from "
                f"{system.name}.using({slot.name}=...)."
            )
        return value

    def _end(self, system: FlatModel, run: RunState, values: dict[str, Any]) -> Array:
        """Take the very steps of the compiled season: the final states, or an error."""
        copies = {n: v.copy() for n, v in run._asdict().items() if n != "rhs"}
        for name, value in values.items():
            slot = system.slots[name]
            copies[slot.kind][slot.start : slot.start + slot.size] = np.ravel(value)
        run = run._replace(**copies)
        status = stepping.integrate(run, MOST_STEPS)
        if status == stepping.FAILED:
            raise why_it_failed.failed_call(system, run)
        if status == stepping.STUCK:
            raise why_it_failed.stuck(system, run)
        if status != stepping.ARRIVED:
            raise EcotoolsError(
                f"{self._title} needs too many steps, and has only reached t = "
                f"{run.clock['t'][0]:.6g}. Shorten it, or look for a very fast rate. "
                "If the model is meant to be stiff, replace the season with "
                f"{system.name}.using(...).run(...)."
            )
        why_it_failed.warn_of_lost_digits(system, run)
        return run.y

    def _fingerprint_(self) -> list[Any]:
        """What an ensemble's checkpoint knows this season by."""
        return [self._model, self._times, self._tolerances]

    def __getstate__(self) -> dict[str, Any]:
        # Addresses mean nothing in another process.
        return {**vars(self), "_built": None}

    def __repr__(self) -> str:
        start, end = self._times
        return f"<season of {self._model.name} from t = {start:g} to {end:g}>"


def season(
    model: Model,
    span: float | Sequence[float],
    *,
    rtol: float = 1e-8,
    atol: float = ATOL,
) -> Season:
    """Turn differential equations into a function that runs them for one season.

    The function takes the start values in the order of the model's states, and then
    any constant parameters by name. It returns the states at the end. Inside an
    `eco.difference` model it is compiled with the rest, so a year of continuous growth
    and sudden reproduction becomes a map that every analysis accepts.

    Parameters
    ----------
    model : model
        Made by `eco.ode`. It sets the shapes of arrays, and the parameters that a call
        leaves out. If it has events or delays, a map that calls it runs in Python.
    span : float or (start, end)
        The length of a season that begins at t = 0, or its two ends. The model's
        clock, and with it any forcing, starts anew in each call.
    rtol, atol : float
        As for a model's `run`. Lower `rtol` to locate a bifurcation of the map to many
        digits. Inside a compiled map, nothing warns of regrowth from below `atol`.

    Returns
    -------
    function
        It returns a tuple with a value for each state, or the value of a lone state.

    Notes
    -----
    A compiled season takes at most 200,000 steps, and has no solver for stiff models.
    Times at which the equations switch are found once, with the model's own
    parameters. A switch that a call moves is left to the control of the step size.

    Examples
    --------
    >>> @eco.ode(N=1.0)
    ... def crowding(t, N, c=0.01):
    ...     return -c * N**2
    >>> summer = eco.season(crowding, 1.0)
    >>> print(f"{summer(100.0):.3f} {summer(100.0, c=0.03):.3f}")
    50.000 25.000
    >>> @eco.difference(N=10.0)
    ... def years(t, N, offspring=3.0, c=0.01):
    ...     return summer(offspring * N, c=c)
    >>> years.run(3).N.round(2).tolist()
    [10.0, 23.08, 40.91, 55.1]
    """
    if not isinstance(model, Model) or is_discrete(model):
        given = "a difference equation" if isinstance(model, Model) else repr(model)
        raise EcotoolsError(f"A season needs a model made by eco.ode, not {given:.40}.")
    ends = numbers(span, "The span of a season")
    times = np.append(0.0, ends) if ends.ndim == 0 else ends
    if times.shape != (2,) or not 0 < times[1] - times[0] < math.inf:
        raise EcotoolsError(
            f"The span of a season is a positive length or (start, end), not {span}."
        )
    return Season(model, times, rtol, atol)


def _settable(system: FlatModel) -> list[Slot]:
    """The parameters that are constant numbers or arrays."""
    return [
        slot
        for slot in system.slots.values()
        if slot.kind == "p" and isinstance(slot.value, Real | np.ndarray)
    ]


def _value(slot: Slot, y: Array) -> Any:
    values = y[slot.start : slot.start + slot.size]
    return values.reshape(slot.shape).copy() if slot.shape else values[0]
