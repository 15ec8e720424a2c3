"""The forcing functions that a chapter writes out still fit the shipped weather."""

import numpy as np
import pytest

import ecotools as eco


@pytest.mark.parametrize(
    "name, column, factor, tolerance",
    [("par", "radiation", 0.5 * 8.64, 1.5), ("temp", "water_temperature", 1, 0.1)],
)
def test_forcing_is_the_least_squares_wave(chapter, name, column, factor, tolerance):
    observed = factor * eco.dataset("reservoir_weather")[column].dropna()
    t = observed.index.to_numpy()
    angle = 2 * np.pi * t / 365.25
    waves = np.column_stack([np.ones(t.size), np.cos(angle), np.sin(angle)])
    best = waves @ np.linalg.lstsq(waves, observed)[0]
    written = getattr(chapter("seasonal-cycles"), name)(t)
    assert abs(written - best).max() < tolerance
