"""The chapters' own models against R, closed forms and quadrature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad


def assert_agrees(model, reference, renamed=None):
    values = reference["values"]
    result = model.run(values["time"]).rename(columns=renamed or {})
    for state in result:
        assert_allclose(result[state], values[state], rtol=1e-5)
    assert model._system(float(values["time"][0])).is_compiled


@pytest.mark.parametrize(
    ("page", "model", "reference"),
    [
        ("limited-growth", "two_step", "two_step_growth"),
        ("limited-growth", "monod", "monod_batch"),
        ("chemostat", "chemostat", "chemostat"),
        ("salmo-light", "salmo_light", "salmo_light"),
    ],
)
def test_models_agree_with_desolve(chapter, desolve, page, model, reference):
    assert_agrees(getattr(chapter(page), model), desolve[reference])


def test_the_pulse_agrees_with_desolve(chapter, desolve):
    assert_agrees(chapter("interactions").quick, desolve["substrate_pulse"], {"C": "K"})


def test_the_lake_has_the_sources_parameters_and_peak(chapter, desolve):
    lake, reference = chapter("salmo-light").salmo_light, desolve["salmo_light"]
    assert reference["parameters"].items() <= lake.parameters.items()
    assert lake.start == reference["start"]
    algae = lake.run(np.arange(1, 366)).x
    assert {"day": algae.idxmax(), "x": algae.max()} == pytest.approx(
        reference["highest_daily_x"], rel=1e-5
    )


def test_measured_radiation_drives_the_lake_on_the_compiled_path(chapter):
    page = chapter("salmo-light")
    light = page.measured_par(2003)
    lake = page.salmo_light.using(par=light)
    run = lake.run(np.arange(1, 366), record="par")
    assert lake._system(1.0).is_compiled
    assert_allclose(run.par, light)
    fine = lake.run(np.arange(1, 366), method="rk4", dt=0.02)
    assert_allclose(run.x, fine.x, rtol=1e-6)


@pytest.mark.parametrize(("eps", "depth"), [(0.2, 4), (1, 20)])
def test_both_light_averages_match_quadrature(chapter, eps, depth):
    page = chapter("salmo-light")
    light = quad(lambda h: 400 * np.exp(-eps * h), 0, depth)[0] / depth
    rate = quad(lambda h: 1 / (1 + np.exp(eps * h) / 40), 0, depth)[0] / depth
    assert page.from_mean_light(400, eps, depth) == pytest.approx(light / (10 + light))
    assert page.mean_photosynthesis(400, eps, depth) == pytest.approx(rate)


@pytest.mark.parametrize("D", [0.1, 0.5, 0.85, 0.9, 1.2])
def test_the_chemostat_reaches_its_steady_state(chapter, D):
    page = chapter("chemostat")
    model = page.chemostat.using(D=D)
    exact = page.steady_state(**model.parameters)
    assert_allclose(model.run(2000).iloc[-1], exact, rtol=1e-6, atol=1e-8)
