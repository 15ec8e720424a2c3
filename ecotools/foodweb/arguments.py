"""Checks of the arguments that the functions of this folder share."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np

from ecotools.errors import EcotoolsError, did_you_mean


def generator(seed: Any) -> np.random.Generator:
    if isinstance(seed, np.random.Generator):
        return seed
    if not isinstance(seed, Integral) or seed < 0:
        raise EcotoolsError(
            f"seed must be a whole number, 0 or more, or a generator, not {seed!r}."
        )
    return np.random.default_rng(int(seed))


def species_count(S: Any) -> int:
    if not isinstance(S, Real) or not math.isfinite(S) or S < 1 or S % 1:
        raise EcotoolsError(f"S must be a whole number of species, not {S!r}.")
    return int(float(S))


def require_positive(*, or_zero: bool = False, **values: Any) -> None:
    for name, value in values.items():
        is_number = isinstance(value, Real) and math.isfinite(value)
        if not is_number or value < 0 or (value == 0 and not or_zero):
            wanted = "0 or more" if or_zero else "above 0"
            raise EcotoolsError(f"{name} must be a number {wanted}, not {value!r}.")


def require_choice(name: str, value: Any, *choices: str) -> None:
    if not isinstance(value, str) or value not in choices:
        raise EcotoolsError(
            f"{name} cannot be {value!r}. {did_you_mean(value, choices)}"
        )
