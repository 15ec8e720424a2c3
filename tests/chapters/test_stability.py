"""The claims of the chapters on dynamics and stability, with their own models."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ecotools as eco


def periods(model, parameter, values, **options):
    """The number of different values, or of different peaks, in the long run."""
    orbits = eco.orbit_diagram(model, parameter, values, **options)
    if "kind" in orbits:
        orbits = orbits[orbits.kind == "maximum"]
    return orbits.iloc[:, 2].round(4).groupby(orbits[parameter]).nunique().tolist()


def test_the_logistic_map_doubles_where_the_source_says(chapter):
    model = chapter("one-population").logistic_map
    values = [2.999, 3.001, 3.449, 3.45, 3.544, 3.545, 3.84]
    assert periods(model, "a", values, transient=100_000) == [1, 2, 2, 4, 4, 8, 3]
    assert eco.lyapunov(model.using(a=3.569)) < 0 < eco.lyapunov(model.using(a=3.571))


def test_erosion_has_its_threshold(chapter):
    found = eco.equilibria(chapter("one-population").erosion, {"x": (0, 110)})
    assert_allclose(found.x, [0, (0.8 - 0.5) / (0.8 / 30 - 0.5 / 100), 100])
    assert found.stable.tolist() == [True, False, True]


@pytest.mark.parametrize(("change", "hopf"), [({}, 120), ({"N": 10}, 550 / 3)])
def test_enrichment_brings_cycles(chapter, change, hopf):
    model, box = chapter("predator-prey").rosenzweig, {"x": (1, 99), "y": (1, 99)}
    kinds = [
        eco.equilibria(model.using(M=M, **change), box).kind.item()
        for M in (hopf - 0.1, hopf, hopf + 0.1)
    ]
    assert kinds == [
        "stable spiral",
        "linearisation does not decide",
        "unstable spiral",
    ]
    trough = eco.orbit_diagram(model.using(**change), "M", [300]).x.min()
    assert trough > 10 if change else trough < 1


def test_a_delay_brings_cycles_after_just_over_a_year(chapter):
    # The characteristic equation has imaginary roots at T = 1.07.
    model = chapter("predator-prey").delayed
    orbits = eco.orbit_diagram(model, "T", [1.0, 1.15], transient=2000)
    swings = orbits.groupby("T").x.agg(np.ptp)
    assert swings[1.0] < 0.1 < 10 < swings[1.15]


def test_the_food_chain_doubles_its_period_and_turns_chaotic(chapter):
    chain = chapter("chaos").food_chain
    values = [0.3, 0.45, 0.57, 1.08]
    assert periods(chain, "b", values, of="w", transient=5000) == [1, 2, 4, 5]
    assert eco.lyapunov(chain) == pytest.approx(0.06, abs=0.01)
    assert eco.lyapunov(chain.using(b=0.45), duration=2000) == pytest.approx(
        0, abs=2e-3
    )
    assert chain.using(b=1.5).run(40).u.iloc[-1] > 1e12


@pytest.mark.parametrize("seed", range(10))
def test_x_y_and_z_have_their_closed_forms_for_any_parameters(chapter, seed):
    models, box = chapter("equilibria"), {"x": (0, 50), "y": (0, 50)}
    a, b, c, d, e = np.random.default_rng(seed).uniform(0.3, 2, 5)

    centre = eco.equilibria(models.X.using(a=a, b=b, c=c, d=d), box).iloc[-1]
    assert_allclose([centre.x, centre.y], [d / c, a / b])
    assert_allclose(centre.eigenvalues, np.sqrt(a * d) * np.array([1j, -1j]), atol=1e-9)
    assert centre.kind == "linearisation does not decide"

    r = 1 + b
    spiral = eco.equilibria(models.Y.using(r=r, a=a), box).iloc[-1]
    assert_allclose([spiral.x, spiral.y], [np.log(r) / a / b, np.log(r) / a])
    assert_allclose(abs(spiral.eigenvalues), np.sqrt(r * np.log(r) / b))
    assert spiral.kind == "unstable spiral"

    found = eco.equilibria(models.Z.using(a=a, b=b, c=c, d=d, e=e), box)
    expected = [e / d, (a * d - b * e) / (c * d)] if a * d > b * e else [a / b, 0]
    assert_allclose(found[found.stable][["x", "y"]], [expected])
