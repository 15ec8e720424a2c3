"""Continuation of a map that has a season's differential equations inside it.

The model is that of Guill (2011), section 5.4, with the parameters of its Fig. 5.9.
The values were computed independently from its equations; it prints 5.356111.
"""

import numpy as np
import pytest

import ecotools as eco


@eco.ode(S=1.0, R=1.0, Z=1.0)
def lake(t, S, R, Z, K=1.0):
    grazing = 10 * Z * S / (1 + Z + S)
    predation = 2 * S * R / (1 + S + 0.2 * R)
    dS = 0.85 * grazing - predation - 1.1 * S
    return dS, 0.85 * predation - 0.3 * R, Z * (1 - Z / K) - grazing


summer = eco.season(lake, 1.0)


@eco.difference(S=np.arange(1.0, 6.0), R=1.0)
def years(t, S, R, kappa=6.0):
    fry = 0.2 * (0.9 * S[3] + 0.1 * S[4])
    K = 2.5 + kappa * fry / (0.1 + fry)
    grown, R, _ = summer(fry, R, K, K=K)
    return np.append(grown, S[:4]), R


@pytest.mark.parametrize(
    "period, start, expected",
    [
        (1, {}, {"neimark-sacker": 4.10346084, "flip": 5.00715729}),
        (4, {}, {"fold": 4.47172445}),
        (
            2,
            {"S": [2, 0.1, 2, 0.1, 2], "R": 10},
            {"flip": 5.00715729, "neimark-sacker": 5.35611205},
        ),
    ],
)
def test_the_bifurcations_of_the_yearly_map(period, start, expected):
    result = eco.continuation(years.using(**start), "kappa", (3, 8), period=period)
    found = result.bifurcations
    assert list(found.kind) == list(expected)
    assert list(found.kappa) == pytest.approx(list(expected.values()), abs=1e-6)
    assert result.lost.empty
