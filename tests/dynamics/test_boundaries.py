"""States at the ends of their range: used up, filling from nothing, or fixed at 1."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.integrate import solve_ivp

import ecotools as eco

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@eco.ode(S=10.0, X=0.01)
def batch(t, S, X, K=0.01):
    mu = S / (K + S)
    return -mu * X / 0.5, mu * X


@pytest.mark.parametrize("method", ["auto", "lsoda"])
@pytest.mark.parametrize("seed", range(8))
def test_a_culture_stops_growing_when_its_food_is_gone(seed, method):
    S, K, rtol = 10 ** np.random.default_rng(seed).uniform([0, -12, -8], [2, -2, -3])
    end = batch.using(S=S, K=K).run(48, rtol=rtol, method=method).iloc[-1]
    assert_allclose(end, [0, 0.01 + S / 2], rtol=1e-3, atol=1e-12)


def test_saturated_uptake_ends_in_each_patch_and_from_below():
    patches = eco.ode(C=[100.0, 31.0, -50.0])(
        lambda t, C: -np.array([5, 5, 5]) * C / (1e-7 + np.array([1, 1, -1]) * C)
    )
    run = patches.run(np.arange(41))
    left = np.maximum(np.array([100, 31, 50]) - 5 * np.arange(41)[:, None], 0)
    assert_allclose(abs(run), left, atol=1e-5)


@pytest.mark.parametrize("K", np.arange(6.0, 12.0, 0.5))
def test_a_loose_tolerance_keeps_a_cycle_positive(K):
    @eco.ode(N=1.0, P=1.0)
    def cycle(t, N, P, K=K):
        return N * (1 - N / K) - N * P / (1 + N), 0.5 * N * P / (1 + N) - 0.2 * P

    run = cycle.run(1000, rtol=3e-3)
    assert run.min().min() > 0 and run.N.max() < K


@pytest.mark.parametrize(
    "rate",
    [lambda t, h: -np.sqrt(h) / 2, lambda t, h: -np.sqrt(max(h, 0)) / 2],
    ids=["root", "guarded root"],
)
@pytest.mark.parametrize("method", ["auto", "lsoda"])
def test_a_tank_runs_dry_in_finite_time(rate, method):
    tank = eco.ode(h=4.0)(rate)
    h = tank.run(20, method=method).h
    assert_allclose(h, np.maximum(2 - h.index / 4, 0) ** 2, atol=1e-6)
    stopped = tank.when("h", below=0, stop=True).run(20, method=method)
    assert stopped.index[-1] == approx(8, abs=1e-3)


def test_a_herd_that_is_eaten_from_its_edge_stays_extinct():
    @eco.ode(N=1.0, P=2.0)
    def herd(t, N, P):
        eaten = np.sqrt(max(N, 0.0)) * P
        return N * (1 - N) - eaten, 0.8 * eaten - 0.3 * P

    assert (herd.run(60).N.loc[3:] == 0).all()


def ponds(t, A, B, inflow=1.0, drain=0.3):
    return inflow - 0.5 * A, 0.5 * A - drain * B**0.4


def test_empty_ponds_fill_although_one_drains_as_a_root():
    def rates(t, y):
        return ponds(t, *np.maximum(y, 0))

    exact = solve_ivp(rates, (0, 40), [0, 0], rtol=1e-10, atol=1e-10).y[:, -1]
    model = eco.ode(A=0.0, B=0.0)(ponds)
    assert_allclose(model.run(40).iloc[-1], exact, rtol=1e-6)
    with pytest.warns(UserWarning, match="B begins at zero under a root"):
        model.using(inflow=1e-15, drain=0.3e-9).run(40)


def test_an_overdraft_under_a_root_is_still_an_error():
    with pytest.raises(eco.EcotoolsError, match="root, power or logarithm"):
        eco.ode(h=4.0)(lambda t, h: -np.sqrt(h) - 1).run(20)


@eco.ode(p=0.01)
def allele(t, p, s=0.1, full=1.0):
    return s * p * (1 - p / full)


@pytest.mark.parametrize("method", ["auto", "lsoda"])
@pytest.mark.parametrize(
    "s", [eco.steps({0: 0.1, 300: -0.1}), lambda t: 0.3 * np.cos(np.pi * t / 600)]
)
@pytest.mark.parametrize("full", [1, 100])
def test_a_frequency_that_turns_back_from_fixation_gets_a_warning(full, s, method):
    with pytest.warns(UserWarning, match=f"p comes closer to {full} than"):
        allele.using(s=s, full=full).run([0, 600], method=method)


def test_a_frequency_that_keeps_its_distance_or_stays_fixed_gets_none():
    back = allele.using(s=eco.steps({0: 0.1, 120: -0.1})).run(240)
    assert back.p.iloc[-1] == approx(0.01, rel=1e-4)
    assert allele.run(2000).p.iloc[-1] == approx(1)
    assert allele.using(p=1.0, s=-0.1).run(2000).p.iloc[-1] == 1


def test_a_stable_rest_of_an_activator_and_its_inhibitor_gets_none():
    @eco.ode(A=2.0, H=1.0)
    def pattern(t, A, H):
        return A**2 / H - A, 3 * (A**2 - H)

    assert_allclose(pattern.run(300).iloc[-1], [1, 1], rtol=1e-6)
