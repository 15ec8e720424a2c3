"""Ordinary models on which a solver can be wrong in silence, with their right values.

These tests need nothing but pytest, so that they also run in a browser.
"""

import math
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.interpolate import interp1d

import ecotools as eco
from ecotools.errors import notice

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
METHODS = ["auto", "lsoda"]


def peaks(series, above):
    v = series.to_numpy()
    return series.index[1:-1][
        (v[1:-1] > v[:-2]) & (v[1:-1] > v[2:]) & (v[1:-1] > above)
    ]


def refuses(message):
    return pytest.raises(eco.EcotoolsError, match=message)


@pytest.fixture
def told(capsys):
    notice.cache_clear()
    return lambda: capsys.readouterr().err


# Deep troughs and small units. The values come from the same equations in logarithms,
# solved by SciPy's DOP853 with tolerances of 1e-11.


@eco.ode(N=0.1, P=0.1)
def enriched(t, N, P, K=10.0):
    eaten = 5 * N / (1 + 3 * N) * P
    return N * (1 - N / K) - eaten, eaten - 0.4 * P


@eco.ode(S=999_000.0, cases=1000.0)
def measles(t, S, cases):
    new = 780e-6 * S * cases
    return 0.02 * (1e6 - S) - new, new - 52.02 * cases


@eco.ode(S=1e-5, X=1e-7)
def batch(t, S, X, Ks=1e-8):
    mu = S / (Ks + S)
    return -mu * X / 0.5, mu * X


@pytest.mark.parametrize("method", METHODS)
def test_an_enriched_cycle_keeps_its_deep_troughs(method):
    run = enriched.run(np.linspace(0, 1000, 10001), method=method)
    assert len(peaks(run.P, 0.5)) == 7
    assert run.N.min() == approx(3.06e-51, rel=0.01, abs=0)


def test_deep_troughs_in_an_orbit_diagram_and_a_season():
    orbit = eco.orbit_diagram(enriched, "K", [10.0], of="N", transient=0, duration=1000)
    assert orbit.N.min() == approx(3.06e-51, rel=0.01, abs=0)
    end = enriched.run([0, 300], rtol=1e-11).iloc[-1]
    assert_allclose(eco.season(enriched, 300)(0.1, 0.1), end, rtol=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_the_second_wave_of_measles(method):
    waves = peaks(measles.run(np.linspace(0, 30, 3001), method=method).cases, 100)
    assert (len(waves), waves[1]) == (12, approx(7.08, abs=0.015))


@pytest.mark.parametrize("method", METHODS)
def test_a_batch_culture_in_moles_keeps_its_mass(method):
    assert batch.run(100, method=method).X.iloc[-1] == approx(5.1e-6, rel=1e-6)


def test_a_given_atol_is_honoured_with_a_warning_of_regrowth():
    with pytest.warns(UserWarning, match="cases falls below atol = 1e-10") as caught:
        run = measles.run(30, atol=1e-10)
    assert caught[0].filename == __file__
    assert run.cases.min() != approx(1.09e-34, rel=0.5, abs=0)
    with pytest.warns(UserWarning, match="N falls below atol"):
        eco.orbit_diagram(enriched, "K", [10.0], of="P", atol=1e-10)


def test_a_trough_beyond_the_default_gets_a_warning():
    with pytest.warns(UserWarning, match="N falls below 1e-121.*logarithm"):
        enriched.using(K=30).run(1000)


@eco.ode(N=0.0)
def store(t, N, k=0.0, d=0.0):
    return k - d * N


def test_a_state_that_an_inflow_refills_gets_no_warning():
    refilled = store.using(N=1, d=1, k=eco.steps({0: 0, 100: 1}))
    assert refilled.run(200, atol=1e-10).N.iloc[-1] == approx(1)


@pytest.mark.parametrize("method", METHODS)
def test_a_true_overdraft_passes_through_zero(method):
    run = store.using(N=1, k=-1, d=1).run(5, method=method)
    assert_allclose(run.N, 2 * np.exp(-run.index) - 1, atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_states_that_are_rounding_noise_do_not_stall(method):
    @eco.ode(x=0.3, v=0.0, balance=0.0, clock=0.0)
    def settling(t, x, v, balance, clock):
        gain, loss = 0.1 * x, 0.7 * v + 1 / 3
        balance = (gain + loss) - gain - loss
        return v, 1.1 - x - v, balance, np.sin(t) ** 2 + np.cos(t) ** 2 - 1

    end = settling.run(300, method=method).iloc[-1]
    assert_allclose(end, [1.1, 0, 0, 0], atol=1e-7)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("begin", [0, 100])
def test_a_chain_of_empty_stages_fills(method, begin):
    @eco.ode(J=np.zeros(12))
    def stages(t, J, inflow=eco.steps({0: 1})):
        return -np.diff(np.concatenate(([inflow], J)))

    inflow = eco.steps({-1: 0, begin: 1})
    end = stages.using(inflow=inflow).run(begin + 1, method=method).iloc[-1]
    poisson = [math.exp(-1) / math.factorial(k) for k in range(40)]
    assert_allclose(end, [sum(poisson[k + 1 :]) for k in range(12)], rtol=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_an_empty_state_that_another_switches_on(method):
    @eco.ode(x=0.0, jump=0.0, bend=0.0)
    def spill(t, x, jump, bend):
        return 1.0, 1e6 if x > 5 else 0.0, max(x - 7, 0.0)

    assert_allclose(spill.run(10, method=method).iloc[-1], [10, 5e6, 4.5], rtol=1e-6)


def test_an_empty_patch_is_invaded_from_a_vanishing_inflow():
    patches = store.using(N=[1, 0], k=np.array([0, 1e-60]), d=np.array([0, -1.0]))
    assert patches.run(130).iloc[-1, 1] == approx(1e-60 * np.exp(130), rel=1e-5)


def test_a_rate_that_loses_its_digits_in_a_trough_gets_a_warning():
    @eco.ode(N=0.1, P=0.1)
    def ivlev(t, N, P):
        eaten = 5 / 3 * (1 - np.exp(-3 * N)) * P
        return N * (1 - N / 10) - eaten, eaten - 0.4 * P

    told = pytest.warns(UserWarning, match="N falls below the rounding error.*expm1")
    with told, suppress(eco.EcotoolsError):
        ivlev.run(300)


@pytest.mark.parametrize("a", [0.251, 0.255, 0.27])
@pytest.mark.parametrize("is_forced", [False, True])
def test_newborn_peaks_are_found(a, is_forced):
    # z' = -sin t (1 + 4 a cos t) has four zeros in each period once a > 1/4.
    @eco.ode(x=1.0, y=0.0, z=0.0)
    def circle(t, x, y, z, a=0.0, speed=1.0):
        return -speed * y, speed * x, -y - 4 * a * x * y

    model = circle.using(speed=eco.steps({0: 1})) if is_forced else circle
    orbit = eco.orbit_diagram(model, "a", [a], of="z", transient=1, duration=20 * np.pi)
    assert len(orbit) == 40


# Forcing


def harvest(t, N):
    return 1.0 if N > 10 and t % 365 < 1 else 0.0


def beside_loops(t, N, H):
    for _ in range(2):
        share = N
        while share > 1:
            share /= 2
    return 1.0, 1.0 if N > 10 and t % 365 < 1 else 0.0


@pytest.mark.parametrize(
    ("rates", "days"),
    [
        (lambda t, N, H: (1.0, harvest(t, N)), 19),
        (beside_loops, 19),
        (lambda t, N, H: (1.0, 1.0 * (float(t) % 365 < 1)), 20),
        (lambda t, N, H: (1.0, 1.0 if 500 < N < 2000 and t % 365 < 1 else 0.0), 4),
        (lambda t, N, H: (1.0, 1.0 if N > 9 and H < 99 and t % 365 < 1 else 0.0), 19),
    ],
    ids=["helper", "loops", "float", "middle range", "two states"],
)
def test_a_yearly_open_day(rates, days):
    run = eco.ode(N=0.0, H=0.0)(rates).run([0, 7300])
    assert run.H.iloc[-1] == approx(days, rel=1e-6)


def between(x, low, high):
    return low < x < high


def nested(t, N, H):
    if math.log(1 + N) < 6.2:
        return 1.0, 0.0
    if math.sqrt(N) > 44.8:
        return 1.0, 0.0
    return 1.0, 1.0 if t % 365 < 1 else 0.0


def stored(t, N, H):
    shares = np.zeros(2)
    shares[0] = N / 7300
    return 1.0, 1.0 if 0.07 < shares[0] < 0.27 and t % 365 < 1 else 0.0


@pytest.mark.parametrize(
    "rates",
    [
        lambda t, N, H: (1.0, 1.0 if 0.3 < N / (N + 1e3) < 0.66 and t % 365 < 1 else 0),
        lambda t, N, H: (
            1.0,
            1.0 * (between(N / 9, 55, 222) and between(t % 365, 0, 1)),
        ),
        lambda t, N, H: (
            1.0,
            1.0 * (t > 9 and abs(N * 2 - 2500) < 1500 and t % 365 < 1),
        ),
        lambda t, N, H: (1.0, 1.0 * (25 < max(N, H, 1.0) / 20 < 99 and t % 365 < 1)),
        lambda t, N, H: (1.0, 1.0 * (5 < N * (1 + t / 1e6) / 99 < 20 and t % 365 < 1)),
        lambda t, N, H: (1.0, 1.0 * (1 <= int(N / 500) <= 3 and t % 365 < 1)),
        nested,
        stored,
    ],
    ids=["share", "helper", "later", "max", "with time", "int", "nested", "stored"],
)
def test_an_open_day_that_only_a_band_of_states_reaches(rates):
    run = eco.ode(N=0.0, H=0.0)(rates).run([0, 7300])
    assert run.H.iloc[-1] == approx(4, rel=1e-6)


def test_a_state_that_cannot_be_followed_to_its_test_is_named(told):
    @eco.ode(N=0.0, H=0.0)
    def graded(t, N, H):
        grade = (0, 1, 1, 1, 0)[min(int(N / 500), 4)]
        return 1.0, 1.0 if grade and t % 365 < 1 else 0.0

    assert graded.run(np.arange(7301)).H.iloc[-1] == approx(4, rel=1e-5)
    assert 'foreseen in "grade = ' in told()


def test_a_state_that_is_stored_or_picks_an_element_gets_no_notice(told):
    @eco.ode(N=[0.0, 0.0])
    def graded(t, N, speeds=(1.0, 2.0)):
        rates = speeds.copy()
        rates[1] = speeds[int(N[0] / 4000)] if t % 365 < 1 else 0.0
        return rates

    assert graded.run([0, 7300]).iloc[-1, 1] == approx(11 + 2 * 9, rel=1e-6)
    assert "foreseen" not in told()


def test_each_patch_has_its_own_open_day_within_a_band_of_its_share():
    @eco.ode(N=[1.0, 1.0], H=[0.0, 0.0])
    def patches(t, N, H, day=(10.0, 200.0)):
        caught = np.zeros(2)
        for i in range(2):
            if 0.6 < N[0] / N.sum() < 0.7 and day[i] < t % 365 < day[i] + 0.01:
                caught[i] = 100.0
        return np.array([1e-3, 0.0]), caught

    # The share is within the band from t = 500 to 1,333.
    assert_allclose(patches.run([0, 7300]).iloc[-1, 2:], [2, 3], rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("times", [np.arange(36501), [0, 36500]], ids=["daily", "end"])
def test_a_window_written_with_a_sine(times, method, told):
    window = store.using(k=lambda t: 1.0 if math.sin(2 * np.pi * t / 365) > 0.99 else 0)
    days = window.run(times, method=method).N.iloc[-1]
    assert days == approx(36500 * np.arccos(0.99) / np.pi, rel=1e-6)
    assert "foreseen" not in told()


def test_day_and_night_reported_daily():
    @eco.ode(dose=0.0, noon=0.0)
    def sunlit(t, dose, noon, sun=lambda t: -np.cos(2 * np.pi * t)):
        return max(0.0, np.sin(2 * np.pi * t)), 1.0 if sun > 0.999 else 0.0

    end = sunlit.run(np.arange(1001)).iloc[-1]
    assert_allclose(end, [1000 / np.pi, 1000 * np.arccos(0.999) / np.pi], rtol=1e-6)


def test_rain_from_an_interpolator_in_the_model():
    days, storms = np.arange(1001), np.array([100, 450, 901])
    rain = interp1d(days, 10.0 * np.isin(days, storms))
    run = eco.ode(V=0.0)(lambda t, V: rain(t) - 0.001 * V).run([0, 1000])
    assert run.V.iloc[-1] == approx(10 * np.exp(-0.001 * (1000 - storms)).sum())


def test_a_switch_that_cannot_be_foreseen_is_sampled_and_named_once(told):
    def flood(t):
        return 1.0 if np.sqrt(t) % 10 < 0.02 else 0.0

    for method in METHODS:
        total = store.using(k=flood).run(np.arange(0, 9000, 0.4), method=method).N
        assert total.iloc[-1] == approx(
            sum(0.4 * k + 0.0004 for k in range(10)), rel=1e-4
        )
    said = told()
    assert said.count("cannot be foreseen") == 1 and "np.sqrt(t) % 10" in said


LAYING = eco.table([699, 700, 701], [0, 1, 0])


@pytest.mark.parametrize(
    "rates",
    [
        lambda t, age, eggs: (1.0, 1.0 if 700.2 < age < 701.2 else 0.0),
        lambda t, age, eggs: (1.0, max(0, 1 - abs(age - 700))),
        lambda t, age, eggs: (1.0, np.exp(-np.pi * (age - 700) ** 2)),
        lambda t, age, eggs: (1.0, np.e ** (-np.pi * (age - 700) ** 2)),
        lambda t, age, eggs: (1.0, 2 ** (-np.pi * (age - 700) ** 2 / 0.69314718056)),
        lambda t, age, eggs: (1.0, LAYING(age)),
        lambda t, age, eggs, laying=LAYING: (1.0, laying(age)),
    ],
    ids=["if", "tent", "bell", "e", "power", "table", "parameter"],
)
def test_a_window_in_a_state_that_keeps_time(rates):
    spawner = eco.ode(age=0.0, eggs=0.0)(rates)
    assert spawner.run(np.arange(3651)).eggs.iloc[-1] == approx(1, rel=1e-5)


# Thresholds


@eco.ode(N=80.0, catch=0.0)
def fishery(t, N, catch, limit=50.0, quota=20.0):
    taken = quota if limit < N else 0.0
    return 0.5 * N * (1 - N / 100) - taken, taken


def fall(N):
    """The time until the quota of 20 has brought the stock from 80 to N."""
    width = math.sqrt(1500)
    return 200 / width * (math.atan(30 / width) - math.atan((N - 50) / width))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("limit", "growth"), [(50, 12.5), (0, 0)])
def test_a_stock_stays_on_its_limit_and_yields_its_growth(limit, growth, method):
    run = fishery.using(limit=limit).run(100, method=method, record="taken")
    assert (run.N[20.0:] == limit).all()
    assert_allclose(run.taken[20.0:], growth, rtol=1e-9)
    caught = 20 * fall(limit) + growth * (100 - fall(limit))
    assert run.catch.iloc[-1] == approx(caught, rel=1e-6)


def test_fast_exchange_with_empty_boxes_is_not_taken_for_a_threshold():
    @eco.ode(N=1.0 * (np.arange(400) < 9))
    def river(t, N):
        rates = N * (1 - N)
        for i in range(len(N) - 1):
            flow = 400 * (N[i + 1] - N[i])
            rates[i] += flow
            rates[i + 1] -= flow
        return rates

    expected = river.run([0, 0.01], method="rk4", dt=1e-5)
    assert_allclose(river.run([0, 0.01, 10])[:0.01], expected, atol=1e-6)


@pytest.mark.parametrize("target", [3.0, 0.0, -0.7])
def test_a_swimmer_steered_by_a_sign_stays_at_its_depth(target):
    @eco.ode(z=10.0)
    def swimmer(t, z, target=target, swing=0.0):
        return -2 * np.sign(z - target - swing * np.sin(t))

    for swing in (0.0, 1.0):
        z = swimmer.using(swing=swing).run(30).z.loc[7:]
        assert_allclose(z, target + swing * np.sin(z.index), atol=1e-6)


def test_a_stock_stays_on_its_limit_in_a_season():
    summer = eco.season(fishery, 10)
    years = eco.difference(N=80.0)(lambda t, N: 1.5 * summer(N, 0.0)[0])
    assert years.run(2).N.tolist() == [80, 75, 75]


def test_a_stock_leaves_its_limit_once_it_outgrows_the_quota():
    waning = fishery.using(N=50, quota=pd.Series([20, 0], index=[0.0, 20.0]))
    N = waning.run([0, 7.5, 7.6], rtol=1e-10).N  # the rise is 1e-4 of the stock
    assert N[7.5] == approx(50)
    assert N[7.6] - 50 == approx(0.1**2 / 2, rel=1e-3)


def test_a_stock_follows_a_limit_that_moves_or_jumps():
    moving = fishery.using(N=50, limit=lambda t: 50 + 5 * np.sin(t)).run(20)
    assert_allclose(moving.N, 50 + 5 * np.sin(moving.index), rtol=1e-6)
    grown = 20 * 12.5 - 0.125 * (10 - np.sin(40) / 4)
    assert moving.catch.iloc[-1] == approx(grown - 5 * np.sin(20), rel=1e-6)
    raised = fishery.using(limit=eco.steps({0: 50, 20: 60})).run([0, 20.4, 30])
    assert raised.N.tolist() == approx([80, 100 / (1 + np.exp(-0.2)), 60])


def test_limits_in_each_patch_and_on_a_total():
    @eco.ode(N=np.full(3, 80.0), A=30.0, B=50.0)
    def patches(t, N, A, B, limit=np.array([20.0, 50.0, 70.0])):  # noqa: B008
        effort = 2.0 if A + B > 50 else 0.0
        dN = 0.5 * N * (1 - N / 100) - 20.0 * (limit < N)
        return dN, (0.5 - effort) * A, (0.4 - effort) * B

    end = patches.run(30).iloc[-1]
    ratio = 0.6 * np.exp(3)  # the effort does not change it
    assert_allclose(
        end, [20, 50, 70, 50 / (1 + 1 / ratio), 50 / (1 + ratio)], rtol=1e-6
    )


@eco.ode(N=np.full(4, 10.0))
def decline(t, N, r=np.array([-0.1, -0.2, -0.3, 0.0])):  # noqa: B008
    return r * N


@pytest.mark.parametrize("change", [0, lambda N: np.where(N < 1, 0.0, N)])
def test_each_species_of_an_array_dies_out_by_itself(change):
    run = decline.when("N", below=1, N=change).run(30)
    assert run.iloc[-1].tolist() == [0, 0, 0, 10]
    assert run.attrs["events"] == [
        {"t": approx(np.log(10) / (0.1 * (i + 1))), "event": f"N[{i}] below 1"}
        for i in (2, 1, 0)
    ]


def test_an_event_halves_only_the_cell_of_a_grid_that_set_it_off():
    grid = store.using(N=[[1, 2], [3, 4]], d=-1).when("N", above=10, N=lambda N: N / 2)
    run = grid.run(1)
    assert_allclose(run.iloc[-1], np.e * np.array([1, 2, 3, 2]))
    assert [event["event"] for event in run.attrs["events"]] == ["N[1,1] above 10"]


def test_an_element_is_named_as_its_column_is():
    model = decline.using(**{"r[3]": -1, "N[-1]": 20}).at(1, **{"N[0]": 0})
    run = model.when("N[3]", below=1, stop=True).run(10, record="r[3]")
    assert run.index[-1] == approx(np.log(20))
    assert run.iloc[-1][["N[0]", "r[3]"]].tolist() == [0, -1]
    assert list(run)[4:] == ["r[3]"]
    grown = eco.season(decline, 1)(np.ones(4), **{"r[1]": 1})
    assert_allclose(np.log(grown), [-0.1, 1, -0.3, 0], atol=1e-7)
    with refuses(r"the elements are r\[0\] to r\[3\]"):
        decline.using(**{"r[4]": 1})
    with refuses("K is not an array"):
        enriched.using(**{"K[0]": 1})


# Parameters that may be misread


def test_a_function_whose_argument_is_named_after_a_state():
    with pytest.warns(UserWarning, match="handed the time.*argument N"):
        store.using(k=lambda N: 0.5 * (1 - N / 10))
    store.using(k=lambda day: 0.5 * day)


def test_a_column_given_for_an_array():
    species = pd.DataFrame({"mass": [1.0, 2, 4, 8], "r": [0.1, 0.2, 0.3, 0.4]})
    for table in (species, species.set_index("mass")):
        with pytest.warns(UserWarning, match="changes in time.*to_numpy"):
            decline.using(r=table.r)
    with refuses("to_numpy"):
        decline.using(r=species.r.set_axis(list("abcd")))


def test_row_numbers_taken_for_times():
    weather = pd.DataFrame({"day": [0, 10, 20], "rain": [1.0, 2.0, 3.0]})
    for column in (weather.rain, weather.rain[[0, 2]], pd.Series([1.0, 2.0])):
        with pytest.warns(UserWarning, match="row numbers"):
            store.using(k=column)
    with pytest.warns(UserWarning, match="row numbers"):
        eco.steps(weather.rain)
    store.using(k=weather.set_index("day").rain, d=weather.rain.rename_axis("t"))


def test_the_advice_for_dates_keeps_the_hours():
    series = pd.Series(1.0, pd.date_range("2024-01-02", periods=5, freq="6h"))
    with refuses("one origin") as refusal:
        store.using(k=series)
    advice = str(refusal.value).split("For dates: ")[1].split(", with")[0]
    scope = {"series": series, "pd": pd, "origin": pd.Timestamp("2024-01-01")}
    assert eval(advice, scope).index.tolist() == [1, 1.25, 1.5, 1.75, 2]


# Histories


@eco.ode(N=1.0)
def delayed(t, N, T=np.pi / 2, then=eco.lag("N", "T")):
    return -then


def with_history(history):
    return delayed.using(then=eco.lag("N", "T", history=history))


@pytest.mark.parametrize("method", METHODS)
def test_a_history_that_is_a_function_or_a_number(method):
    run = with_history(lambda t: np.cos(t)).run(10, method=method)
    assert_allclose(run.N, np.cos(run.index), atol=1e-6)
    assert with_history(3).run(1, method=method).N.iloc[-1] == approx(-2)


def test_a_pulse_in_a_history_is_met():
    pulse = with_history(lambda t: 1000.0 if -1 < t < -0.9995 else 0.0)
    assert pulse.run([0, 1]).N.iloc[-1] == approx(0.5)


def test_a_run_goes_on_from_an_earlier_one():
    earlier, whole = delayed.run(5), delayed.run([0, 5, 8, 20])
    later = with_history(earlier).using(**earlier.iloc[-1]).run([5, 8, 20])
    assert_allclose(later, whole[5.0:], atol=1e-6)
    with refuses("known from 0 to 5"):
        with_history(earlier).run(20)
    with pytest.warns(UserWarning, match=r"earlier.iloc\[-1\]"):
        with_history(earlier).run([5, 20])


def test_a_map_with_arrays_goes_on_from_an_earlier_run():
    @eco.difference(N=[1.0, 2.0])
    def rabbits(t, N, before=eco.lag("N", 1), first=eco.lag("N[0]", 2)):
        return N + before + first

    earlier = rabbits.run(5)
    lags = {"before": eco.lag("N", 1, earlier), "first": eco.lag("N[0]", 2, earlier)}
    later = rabbits.using(**earlier.iloc[-1], **lags).run([5, 10])
    assert_allclose(later.iloc[-1], rabbits.run(10).iloc[-1], rtol=1e-14)
