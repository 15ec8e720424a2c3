import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ecotools as eco

METHODS = [{}, {"method": "lsoda"}, {"method": "rk4", "dt": 0.03}]


@eco.ode(N=1.0, caught=0.0)
def stock(t, N, caught, r=1.0):
    return r * N, 0


@pytest.mark.parametrize("options", METHODS, ids=str)
def test_timed_events_change_all_states_at_once(options):
    fished = stock.at(
        [1, 2, 99], N=lambda N: N / 2, caught=lambda N, caught: caught + N / 2
    )
    result = fished.run([0, 1, 3], **options)
    assert_allclose(result.N, [1, math.e / 2, math.e**3 / 4], rtol=1e-6)
    assert result.caught.iloc[-1] == pytest.approx(math.e / 2 + math.e**2 / 4, 1e-6)
    assert [event["t"] for event in result.attrs["events"]] == [1, 2]


@pytest.mark.parametrize("options", METHODS, ids=str)
def test_a_threshold_fires_each_time_it_is_passed(options):
    result = stock.when("N", above=2, N=1).run(3, **options)
    times = [event["t"] for event in result.attrs["events"]]
    assert_allclose(times, math.log(2) * np.arange(1, 5), rtol=1e-6)
    assert result.N.max() <= 2


@pytest.mark.parametrize("options", METHODS, ids=str)
def test_a_stopped_run_ends_with_the_moment_of_the_event(options):
    result = stock.when(lambda N, r: r * N, above=5, stop=True).run(10, **options)
    assert result.index[-1] == pytest.approx(math.log(5), rel=1e-6)
    assert result.N.iloc[-1] == pytest.approx(5)
    assert result.index.is_monotonic_increasing and result.index.is_unique
    assert result.attrs["events"] == [{"t": result.index[-1], "event": "value above 5"}]


def test_events_at_the_start_and_at_the_end_happen():
    assert len(stock.when("N", below=2, stop=True).run(10)) == 1
    assert stock.at(0, N=3).at(1, N=7).run([0, 1]).N.tolist() == [3, 7]
    assert stock.at(2.5, stop=True).run([0, 1, 5]).index.tolist() == [0, 1, 2.5]


def test_the_earlier_of_two_thresholds_comes_first():
    both = stock.when("N", above=2.0001, stop=True).when("N", above=2, caught=1)
    log = both.run(10).attrs["events"]
    assert [event["event"] for event in log] == ["N above 2", "N above 2.0001"]


def test_a_delay_remembers_both_sides_of_an_event():
    @eco.ode(N=0.0, seen=0.0)
    def echo(t, N, seen, then=eco.lag("N", 5)):
        return 0, then

    blip = echo.at(1, N=1000).at(1.001, N=0)
    assert blip.run(20).seen.iloc[-1] == pytest.approx(1, rel=1e-6)


def test_events_in_a_difference_equation():
    @eco.difference(N=1)
    def doubling(t, N):
        return 2 * N

    assert doubling.when("N", above=5, N=1).run(6).N.tolist() == [1, 2, 4, 1, 2, 4, 1]
    assert doubling.at(2, N=0).run(3).N.tolist() == [1, 2, 0, 0]
