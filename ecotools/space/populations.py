"""The populations of a simulation, and the call of the reader's rules on them."""

import inspect
from collections.abc import Callable, Mapping
from copy import deepcopy
from typing import Any, Self

import numpy as np
import pandas as pd

from ecotools.errors import EcotoolsError, UnfinishedError, did_you_mean

_KINDS = "a table with a row for each individual, or a grid (a 2-D array)"


def _is_population(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, pd.DataFrame | pd.Series | list)


def _is_grid(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim > 1


def _bytes(population: Any) -> int:
    """Roughly the memory that a copy takes."""
    if isinstance(population, np.ndarray):
        return population.nbytes
    return (
        200 * len(population) if isinstance(population, list) else 8 * population.size
    )


class Populations:
    """One or more populations, counted at one moment."""

    def __init__(self, members: Mapping[str, Any], named: bool) -> None:
        self.named = named
        self.members = list(members.values())
        self.state = dict(members) if named else self.members[0]
        self.tables = [name for name, one in members.items() if not _is_grid(one)]
        self.counts = {
            name: int(np.count_nonzero(one)) if _is_grid(one) else len(one)
            for name, one in members.items()
        }

    @classmethod
    def at_start(cls, start: Any) -> Self:
        named = isinstance(start, Mapping)
        members = start if named else {"N": start}
        if not members or not all(map(_is_population, members.values())):
            raise EcotoolsError(
                f"The start must be {_KINDS}, or a dict of them for several "
                "populations. For 5 identical individuals use np.zeros(5)."
            )
        return cls({name: deepcopy(one) for name, one in members.items()}, named)

    def largest_table(self) -> int:
        return max((self.counts[name] for name in self.tables), default=0)

    def bytes(self) -> int:
        return sum(map(_bytes, self.members))

    def label(self, name: str, fate: str) -> str:
        return f"{name} {fate}" if self.named else fate


class Rules:
    """A step function, with its arguments checked once against its signature."""

    def __init__(
        self, step: Callable[..., Any], start: Populations, parameters: dict[str, Any]
    ) -> None:
        if not callable(step):
            raise EcotoolsError(
                "The first argument must be the function that takes one step, "
                "without brackets after its name."
            )
        self.step, self.parameters = step, parameters
        self.name = getattr(step, "__name__", "The step function")
        signature = inspect.signature(step)
        self.supplied = [name for name in ("rng", "t") if name in signature.parameters]
        self._check(signature, start)

    def _check(self, signature: inspect.Signature, start: Populations) -> None:
        names, count = list(signature.parameters), len(start.members)
        if {"rng", "t"} & set(names[:count]):
            raise EcotoolsError(
                f"{self.name} must take the population{'s' * (count > 1)} first, "
                "and rng and t after that."
            )
        if set(names[:count]) == set(start.counts) and names[:count] != [*start.counts]:
            raise EcotoolsError(
                f"{self.name} takes {', '.join(names[:count])}, but the start has them "
                "in another order. Use the same order in both."
            )
        own = [name for name in names[count:] if name not in self.supplied]
        takes_any = any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values())
        for name in self.parameters:
            if name in ("rng", "t"):
                raise EcotoolsError(
                    f"simulate supplies {name} itself. A generator goes in as seed=rng."
                )
            if name not in own and not takes_any:
                raise EcotoolsError(
                    f'{self.name} has no parameter "{name}". {did_you_mean(name, own)}'
                )
        try:
            supplied = dict.fromkeys(self.supplied)
            signature.bind(*start.members, **supplied, **self.parameters)
        except TypeError as error:
            raise EcotoolsError(
                f"{self.name} cannot be called with {count} population"
                f"{'s' * (count > 1)} and these parameters: {error}."
            ) from None

    def apply(self, now: Populations, rng: np.random.Generator, t: int) -> Populations:
        """The populations one step later."""
        supplied = {name: rng if name == "rng" else t for name in self.supplied}
        try:
            result = self.step(*now.members, **supplied, **self.parameters)
        except MemoryError:
            raise EcotoolsError(
                f"Step {t + 1} asked for more memory than there is, starting from "
                f"{sum(now.counts.values()):,} individuals. Check the number of "
                "offspring, or let one row stand for many individuals."
            ) from None
        return Populations(self._named(result, list(now.counts)), now.named)

    def _named(self, result: Any, names: list[str]) -> dict[str, Any]:
        if result is ...:
            raise UnfinishedError(
                f"{self.name} still returns ... in place of a result."
            )
        if isinstance(result, Mapping) and set(result) == set(names):
            result = tuple(result[name] for name in names)
        members = result if isinstance(result, tuple) else (result,)
        if len(members) != len(names) or not all(map(_is_population, members)):
            wanted = ", ".join(names) if len(names) > 1 else "the population"
            found = ", ".join(type(one).__name__ for one in members)
            hint = "Is the return statement missing?" if result is None else ""
            raise EcotoolsError(
                f"{self.name} must return {wanted} ({_KINDS}). "
                f"{hint or f'It returned: {found}.'}"
            )
        return dict(zip(names, members, strict=True))
