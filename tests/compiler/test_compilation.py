import os
import pickle
import subprocess
import sys
import textwrap
import types

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ecotools as eco
from ecotools.compiler import numba_wrapper
from ecotools.dynamics import flat_form

RATE = 1.0
SHAPE = eco.table([0, 1], [0, 2])
settings = types.ModuleType("settings")
settings.factor = 1.0


def scaled(x):
    return RATE * settings.factor * x


def end(model, t=1):
    return model.run([0, t]).iloc[-1, 0]


def python(script, **environment):
    return subprocess.run(
        [sys.executable, "-c", textwrap.dedent(script)],
        env={**os.environ, **environment},
        capture_output=True,
        text=True,
        timeout=300,
        check=True,
    )


def test_new_values_compile_nothing(monkeypatch):
    @eco.ode(x=np.ones(2))
    def model(t, x, a=1, f=eco.table([0, 1], [0, 1])):
        return -a * f(x[0]) * x

    model.run(1)
    monkeypatch.setattr(numba_wrapper, "_compile", lambda *_: pytest.fail("compiled"))
    for changed in [
        model.using(a=2.5),
        model.using(a=eco.steps({0: 1, 0.5: 2})),
        model.using(a=pd.Series([1, 2, 3], [0, 0.5, 1])),
        model.using(f=eco.table([0, 1, 2], [0, 3, 1]), x=np.ones(7)),
    ]:
        assert end(changed) < end(model)


def test_changed_globals_helpers_and_modules_are_noticed(monkeypatch):
    model = eco.ode(x=0)(lambda t, x: scaled(1.0))
    assert end(model) == pytest.approx(1)
    monkeypatch.setitem(globals(), "RATE", 2.0)
    assert end(model) == pytest.approx(2)
    monkeypatch.setattr(settings, "factor", 3.0)
    assert end(model) == pytest.approx(6)
    monkeypatch.setitem(globals(), "scaled", lambda x: SHAPE(x / 4))
    assert end(model) == pytest.approx(0.5)
    assert flat_form(model).is_compiled


def test_changed_closures_and_arrays_are_noticed():
    weights, level = np.array([1.0, 2.0]), 1.0
    model = eco.ode(x=0)(lambda t, x, k=lambda t: level: k * weights.sum())
    assert end(model) == pytest.approx(3)
    weights[0] = 5
    assert end(model) == pytest.approx(7)
    level = 2.0
    assert end(model) == pytest.approx(14)


def test_whole_numbers_and_options_reach_the_function():
    @eco.ode(x=0)
    def model(t, x, n=3, kind="sum", on=True):
        total = 0.0
        for i in range(n):
            total += i if kind == "sum" else 1
        return total if on else 0.0

    assert end(model.using(n=5)) == pytest.approx(10)
    assert end(model.using(kind="count")) == pytest.approx(3)
    assert end(model.using(on=False)) == 0
    assert flat_form(model).is_compiled


def test_what_numba_cannot_compile_runs_in_python(capsys):
    rates = {"birth": 0.5}

    @eco.ode(N=1.0)
    def with_dict(t, N, then=eco.lag("N", 1)):
        return rates["birth"] * N * (1 - then / 5)

    @eco.ode(N=1.0)
    def plain(t, N, then=eco.lag("N", 1)):
        return 0.5 * N * (1 - then / 5)

    assert_allclose(with_dict.run(20), plain.run(20), rtol=1e-12)
    rates["birth"] = 0
    assert end(with_dict.using(N=2)) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("ecotools: with_dict runs in Python")


def test_a_model_travels_to_another_process():
    model = eco.ode(x=1)(lambda t, x, k=eco.steps({0: 1}): -k * x).at(1, x=5)
    assert pickle.loads(cloudpickle.dumps(model)).run(2).equals(model.run(2))


def test_without_numba_the_results_are_the_same():
    script = """
        import ecotools as eco
        @eco.ode(x=1.0)
        def model(t, x, k=lambda t: 1 + (t > 1), then=eco.lag("x", 0.5),
                  f=eco.table([0, 2], [0, 1])):
            return k * f(then)
        print(*model.when("x", above=2, x=1).run([0, 1, 2, 3]).x)
        """
    blocked = "import sys; sys.modules['numba'] = None\n" + textwrap.dedent(script)
    slow, fast = python(blocked), python(script)
    assert_allclose(*[np.array(r.stdout.split(), float) for r in (slow, fast)], 1e-10)
    assert slow.stderr.count("\n") == 1 and "numba is not available" in slow.stderr
    assert fast.stderr == ""


def test_an_unwritable_cache_is_no_error(monkeypatch):
    from numba.core import caching

    from ecotools.compiler import kernel

    def refuse(self):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert kernel()(lambda x: x + 1)(1) == 2


@pytest.mark.parametrize(
    ("stiffness", "options"),
    [("1.0", "method='rk4', dt=1e-3"), ("{1: 1.0}[1]", "method='rk4', dt=1e-3")]
    + [("1.0", "method='lsoda'")],
    ids=["compiled", "python", "lsoda"],
)
def test_ctrl_c_stops_a_long_run(stiffness, options):
    result = python(f"""
        import _thread, signal, threading
        import numpy as np
        import ecotools as eco
        signal.signal(signal.SIGINT, signal.default_int_handler)
        @eco.ode(x=np.ones(200), v=np.zeros(200))
        def springs(t, x, v):
            return v, -{stiffness} * x
        springs.run([0, 1], {options})
        try:
            threading.Timer(0.3, _thread.interrupt_main).start()
            springs.run([0, 5e5], {options})
        except KeyboardInterrupt:
            print("stopped", len(springs.run([0, 1])))
        """)
    assert result.stdout == "stopped 2\n"


def test_importing_loads_only_what_is_used():
    result = python("""
        import sys
        import ecotools as eco
        print(sorted({"numpy", "numba", "pandas", "matplotlib"} & set(sys.modules)))
        eco.ode(x=1)(lambda t, x: -x).run(1)
        unused = {"matplotlib", "ipywidgets", "scipy.integrate"}
        print(sorted(unused & set(sys.modules)))
        """)
    assert result.stdout == "[]\n[]\n"


def test_only_the_numbers_that_must_be_whole_are_rounded():
    @eco.ode(x=1)
    def model(t, x, n=3, K=2):
        return sum([K - x for _ in range(n)])

    branch = eco.continuation(model, "K", (1, 3)).branches
    assert_allclose(branch.x, branch.K, atol=1e-8)


@pytest.mark.parametrize(
    "rates",
    [
        lambda t, x, y: [-x, 0.0],
        lambda t, x, y: np.array([-x, 0]),
        lambda t, x, y: (-x, 0) if x > 0 else (0, 0),
    ],
    ids=["list", "array", "branches"],
)
def test_rates_may_be_returned_in_any_sequence(rates):
    model = eco.ode(x=1, y=0)(rates)
    assert end(model) == pytest.approx(np.exp(-1))
    assert flat_form(model).is_compiled


def test_an_import_inside_a_model_is_named(capsys):
    @eco.ode(N=1.0)
    def importing(t, N):
        from math import sqrt

        return sqrt(N)

    assert end(importing, 2) == pytest.approx(4)
    assert '"from math import sqrt". Move it above' in capsys.readouterr().err
