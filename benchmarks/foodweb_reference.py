"""The food-web equations in vectorised NumPy, solved by SciPy.

This is the baseline of the benchmark and the independent check of the tests. It uses
only the public description of a web. Equation numbers are those of Guill (2011).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

THRESHOLD = 1e-6


def equations(
    web: Any,
    living: np.ndarray,
    hunting: str = "constant",
    mortality: float = 0.1,
    capacity: str = "separate",
    juvenile_rates: str = "adult",
    effort: str = "fixed",
) -> Callable[[float, np.ndarray], np.ndarray]:
    """dB/dt of the living nodes."""
    nodes = web.nodes
    adult = nodes.groupby("species")["mass"].transform("max").to_numpy()[living]
    m = nodes["mass"].to_numpy()[living] if juvenile_rates == "own" else adult
    basal, is_staged, S = (
        nodes["basal"].to_numpy()[living],
        "stage" in nodes,
        len(m) // 2,
    )
    prey = web.eats & living if effort == "renormalised" else web.eats
    f = prey / np.maximum(prey.sum(axis=1, keepdims=True), 1)
    af = (f * web.preference if hunting == "size" else f)[np.ix_(living, living)]
    R, alpha = basal * m**-0.25, ~basal * 0.314 * m**-0.25  # 4.8, 4.9
    K = (adult if capacity == "shared" else m) ** 0.25  # 4.7
    background, intake = mortality * 0.314 * m**-0.25, 8 * alpha
    is_shared = is_staged and capacity == "shared"

    def rates(t: float, B: np.ndarray) -> np.ndarray:
        food = af @ B
        attack = intake / (0.5 + food + 0.2 * B)  # 4.4
        crowd = np.tile(B[:S] + B[S:], 2) if is_shared else B
        nu = 0.85 * attack * food - alpha + R * (1 - crowd / K)  # 2.22, 4.3
        mu = (attack * B) @ af + background  # 2.23
        if not is_staged:
            return (nu - mu) * B  # 4.2
        J, A, nuJ, nuA, muJ, muA = B[:S], B[S:], nu[:S], nu[S:], mu[:S], mu[S:]
        gamma = np.where(
            nuJ > 0, (nuJ - muJ) / (1 - 0.01 ** (1 - muJ / nuJ)), 0
        )  # 2.25
        dJ = np.maximum(nuA, 0) * A + (nuJ - gamma - muJ) * J  # 2.24
        dA = gamma * J + (np.minimum(nuA, 0) - muA) * A
        return np.concatenate([dJ, dA])

    return rates


def solve(
    web: Any,
    start: np.ndarray,
    end: float,
    rtol: float,
    atol: float,
    removal: str = "total",
    **options: Any,
) -> tuple[np.ndarray, np.ndarray]:
    """The biomass at the end, and the times of extinction, located as events."""
    stages = 2 if "stage" in web.nodes else 1
    combine: Any = np.min if removal == "either" else np.sum
    t, B, died = 0.0, start.copy(), np.full(len(start) // stages, np.nan)

    def margin(t: float, B: np.ndarray) -> float:
        return combine(B.reshape(stages, -1), axis=0).min() - THRESHOLD

    margin.terminal = True  # type: ignore[attr-defined]
    while t < end and np.isnan(died).any():
        living = np.tile(np.isnan(died), stages)
        rates = equations(web, living, **options)
        with np.errstate(all="ignore"):
            part = solve_ivp(
                rates, (t, end), B[living], events=margin, rtol=rtol, atol=atol
            )
        t, B[living] = part.t[-1], part.y[:, -1]
        if part.status < 0:
            raise RuntimeError(part.message)
        if part.status == 1:
            stock = combine(B.reshape(stages, -1), axis=0)
            died[np.where(np.isnan(died), stock, np.inf).argmin()] = t
            B[np.tile(~np.isnan(died), stages)] = 0
    return B, died
