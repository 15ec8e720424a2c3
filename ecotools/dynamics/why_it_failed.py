"""Say why a run cannot go on, cannot be trusted, or takes long."""

import numpy as np

from ecotools.arguments import Array
from ecotools.dynamics.flat_model import FlatModel
from ecotools.dynamics.run_state import (
    ADAPTIVE,
    EULER,
    HEUN,
    LEAST,
    LSODA,
    NEW,
    PEAK,
    RK4,
    TRIAL,
    RunState,
    set_inputs,
)
from ecotools.dynamics.zero import UNFILLED
from ecotools.errors import EcotoolsError, notice, warn


def failed_call(system: FlatModel, run: RunState) -> EcotoolsError:
    """A function reported failure: repeat the call in Python to learn the cause."""
    address, t = int(run.clock["failed"][0]), float(run.clock["failed_at"][0])
    if address < 0:
        delay = run.p[run.lags[-1 - address, 2]]
        if delay >= 0:
            return EcotoolsError(
                f"At t = {t:g}, {system.name} looks back to t = {t - delay:g}, which "
                "is before the beginning of the lag's history."
            )
        return EcotoolsError(
            f"A delay of {system.name} is {delay:g} at t = {t:g}. "
            "A delay must be zero or positive."
        )
    wrapper = next(
        wrapper for wrapper in system.user_functions if wrapper.address == address
    )
    try:
        wrapper.evaluate(t, run.work[TRIAL], run.p)
    except EcotoolsError as error:
        return error
    return EcotoolsError(f"{wrapper.title} fails at t = {t:g}.")


def stuck(system: FlatModel, run: RunState) -> EcotoolsError:
    """The next step is not finite, or too small to move time on."""
    t, y = float(run.clock["t"][0]), run.y
    for name, wrapper in system.varying.items():  # as the failed step left them
        values = system.slots[name].read(t, y, run.p)
        if np.isnan(values).any():
            return EcotoolsError(
                f"{wrapper.title} gives NaN (not a number) just after t = {t:.6g}, so "
                f"{system.name} cannot go on. Does it cover the whole run?"
            )
    set_inputs(run, t, y)
    rates = system.rhs.evaluate(t, y, run.p)
    coarse = run.clock["method"][0] in (EULER, HEUN, RK4)
    advice = " A smaller dt may help." if coarse else ""
    with np.errstate(all="ignore"):
        racing = (rates / y > 1e9 / max(abs(t), 1e-300)) & (abs(y) > abs(system.y))
        growing = (racing & (not system.discrete)) | (abs(y) > 1e50)
    if growing.any():
        i = int(np.argmax(abs(y) * growing))
        cause = "Look for a wrong sign, or for growth that nothing limits."
        if coarse:
            cause = "Try a smaller dt, or leave out method and dt."
        return EcotoolsError(
            f"The solution of {system.name} grows without bound near t = {t:.6g} "
            f"({system.columns[i]} = {y[i]:.2g}). {cause}"
        )
    for attempt in (rates, *run.work[:7], run.work[NEW]):
        if not np.isfinite(attempt).all():
            i = int(np.argmin(np.isfinite(attempt)))
            what = "next value" if system.discrete else "rate"
            value = "not a number (NaN)" if np.isnan(attempt[i]) else "infinite"
            return EcotoolsError(
                f"In {system.name}, the {what} of {system.columns[i]} is {value} at "
                f"t = {t:.6g} ({_state(system, y)}). Look for a division by zero, or "
                f"the root, power or logarithm of a negative number.{advice}"
            )
    return EcotoolsError(
        f"{system.name} changes too fast to follow at t = {t:.6g} "
        f"({_state(system, y)}). Look for a division by something close to zero."
    )


def too_many_steps(system: FlatModel, run: RunState, needed: float) -> EcotoolsError:
    """At its present pace the run would not end in any useful time."""
    steps = f"about {needed:.0e}" if needed < 1e30 else "endlessly many"
    return EcotoolsError(
        f"{system.name} has reached t = {run.clock['t'][0]:.6g} "
        f"({_state(system, run.y)}) and would need {steps} more steps. Shorten the "
        "run, or look for a very fast cycle or a rate that keeps flipping."
    )


def warn_of_lost_digits(system: FlatModel, run: RunState) -> None:
    """Warn if a state has been where it had no correct digits, and that matters."""
    clock = run.clock[0]
    if (i := clock["unfilled"] - 1) >= 0 and 0 < run.work[PEAK, i] < 1e4 * UNFILLED:
        warn(
            f"In {system.name}, {system.columns[i]} begins at zero under a root, and "
            f"is accurate only to {UNFILLED:g}. Give it smaller units."
        )
    if clock["balanced"]:
        name, level = system.columns[clock["balanced"] - 1], clock["balanced_at"]
        warn(
            f"In {system.name}, {name} comes closer to {level:.4g} than the solver can "
            "tell, and that value then repels it: the run may be wrong from there on. "
            f"Model the logarithm of its distance; for a frequency p, log(p / (1 - p))."
        )
    if not clock["regrown"]:
        return
    i, floor = clock["regrown"] - 1, clock["regrown_from"]
    if floor == clock["atol"]:
        limit, advice = f"atol = {floor:g}", "Leave atol out, or lower it."
    elif floor > run.work[LEAST, i]:
        limit = "the rounding error of its rate"
        advice = (
            "Look for a difference of nearly equal numbers: write 1 - np.exp(-x) as "
            "-np.expm1(-x)."
        )
    else:
        limit = f"{floor:.0e}"
        advice = "Model its logarithm, or end so small a population with .when(...)."
    warn(
        f"In {system.name}, {system.columns[i]} falls below {limit}, where it has no "
        f"correct digits, and grows back: the run may be wrong from there on. {advice}"
    )


def tell_of_depth(system: FlatModel, run: RunState) -> None:
    """Say so if a long run may be spending its time on tiny values."""
    clock = run.clock[0]
    is_long = clock["steps"] * run.y.size > 1e8 and clock["method"] in (ADAPTIVE, LSODA)
    if is_long and not clock["atol"]:
        sizes = abs(run.y[run.work[LEAST] < abs(run.y)])
        if (sizes < 1e-30 * run.work[PEAK].max()).any():
            notice(
                f"{system.name} takes many steps, and follows even its tiniest values "
                "accurately. If they do not matter, atol= may save much time."
            )


def _state(system: FlatModel, y: Array) -> str:
    shown = [f"{n} = {v:.4g}" for n, v in zip(system.columns[:6], y, strict=False)]
    return ", ".join(shown) + (", ..." if y.size > 6 else "")
