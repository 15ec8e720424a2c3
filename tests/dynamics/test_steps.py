"""The adaptive step: its coefficients, and the short way through uneventful steps."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ecotools as eco
from ecotools.dynamics import Solver, flat_form, states_at, stepping
from ecotools.dynamics.tsitouras import A, C, D, E


def order_conditions():
    """Butcher's 17 trees: the order, the stages' products, and the density."""
    a, c = np.pad(A, ((0, 0), (0, 1))), C
    ac, acc = a @ c, a @ c**2
    yield from [(1, c**0, 1), (2, c, 2), (3, c**2, 3), (3, ac, 6)]
    yield from [(4, c**3, 4), (4, c * ac, 8), (4, acc, 12), (4, a @ ac, 24)]
    yield from [(5, c**4, 5), (5, c**2 * ac, 10), (5, c * acc, 15), (5, ac**2, 20)]
    yield from [(5, c * (a @ ac), 30), (5, a @ c**3, 20), (5, a @ (c * ac), 40)]
    yield from [(5, a @ acc, 60), (5, a @ a @ ac, 120)]


def test_the_step_has_order_5_and_its_estimate_and_inside_order_4():
    assert_allclose(A.sum(axis=1), C, rtol=0, atol=4e-15)
    for order, stages, density in order_conditions():
        change = A[6] @ stages[:6]
        assert change == pytest.approx(1 / density, rel=0, abs=4e-15)
        if order < 5:
            assert abs(E @ stages) < 1e-15
            bends = stages[0] - change, 2 * change - stages[0] - stages[6]
            coefficients = np.array([0, change, *bends, D @ stages])
            for s in (0.2, 0.5, 0.9):
                assert abs(states_at(coefficients, s) - s**order / density) < 4e-15


@eco.ode(N=[1.0])
def competitors(t, N, a=np.eye(1), r=1.0):  # noqa: B008
    return r * N * (1 - (a * N).sum(axis=1))


def drawn(species):
    rng = np.random.default_rng(species)
    a = rng.uniform(0.2, 1.8, (species, species))
    return competitors.using(N=rng.uniform(1e-6, 0.1, species), a=a)


@pytest.mark.parametrize("species", range(1, 7))
def test_a_constant_input_changes_no_digit(species):
    model = drawn(species)
    plain = model.run(60, rtol=1e-12)
    assert_array_equal(model.using(r=eco.steps({0: 1})).run(60, rtol=1e-12), plain)


def test_results_for_the_same_times_keep_their_own_index():
    model, times = drawn(2), np.arange(4.0)
    first, second = model.run(times), model.run(times)
    first.index.name, times[-1] = "day", 7.0
    assert second.index.name == model.run(times).index.name == "t"
    assert (second.index[-1], model.run(times).index[-1]) == (3, 7)


@pytest.mark.parametrize("species", [2, 3, 5])
@pytest.mark.parametrize("budget", [1, 7])
def test_a_run_in_batches_takes_the_same_steps(species, budget):
    system, times = flat_form(drawn(species)), np.linspace(0, 60, 31)
    whole, parts = (Solver(system, times.copy()) for _ in range(2))
    parts.clock["until"], pauses = 60, 0
    while stepping.integrate(parts.run, budget) == stepping.PAUSED:
        pauses += 1
        assert parts.clock["steps"] == budget * pauses
    assert_array_equal(parts.run.out[:, :-1], whole.solve().values[:, :-1])
    assert parts.clock["steps"] == whole.clock["steps"] > 50
