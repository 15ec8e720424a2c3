"""The engine against SciPy, CyRK, R and numba, and how it scales.

The food chain of Blasius, Huppert and Stone runs for 200 time units with 2,001 outputs
and is timed as a slider calls it, from `using(b=...)` to the finished DataFrame. The
rivals have rtol 1e-6. Ours has 3e-6, at which it is still more accurate than LSODA, the
faster of SciPy's two. Each atol is a thousandth of that. CyRK gets the same function,
compiled by numba, and meets ours at 1e-6. The chain is chaotic, so accuracy is the
largest relative error up to t = 25, against SciPy's DOP853 at rtol 1e-12. Our time is
the mean of twenty runs in a row, the best of 15 rounds.
"""

import importlib.util
import shutil
import subprocess
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from typing import Any

import numba
import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

import ecotools as eco
from benchmarks.harness import Ratio, best_times, peak_memory

TIMES = np.linspace(0, 200, 2001)
START = {"u": 10.0, "v": 5.0, "w": 0.1}
# The constant is filled in anew each time, so that no cache knows the function.
SOURCE = """
def chain(t, u, v, w, a=1.0, b=1.0, c=10.0, alpha1=0.2, alpha2=1.0, k1=0.05, k2=0.0):
    grazed, hunted = alpha1 * u * v / (1 + k1 * u), alpha2 * v * w / (1 + k2 * v)
    return a * u - grazed, grazed - b * v - hunted, hunted - c * (w - {!r})
"""
IN_R = """
suppressMessages(library(deSolve))
chain <- function(t, y, p) {
  grazed <- 0.2 * y[1] * y[2] / (1 + 0.05 * y[1]); hunted <- y[2] * y[3]
  list(c(y[1] - grazed, grazed - y[2] - hunted, hunted - 10 * (y[3] - 0.006)))
}
run <- function() as.data.frame(
  lsoda(c(10, 5, 0.1), seq(0, 200, 0.1), chain, NULL, rtol = 1e-6, atol = 1e-9))
cat(min(replicate(15, system.time(run())[["elapsed"]])))
"""
_variants = count()


def new_chain() -> Any:
    scope: dict[str, Any] = {}
    exec(SOURCE.format(0.006 + 1e-15 * next(_variants)), scope)
    return scope["chain"]


def with_scipy(chain: Any, method: str, rtol: float = 1e-6) -> pd.DataFrame:
    solved = solve_ivp(
        lambda t, y: chain(t, *y.tolist()),
        (0, 200),
        list(START.values()),
        method,
        TIMES,
        rtol=rtol,
        atol=rtol / 1000,
    )
    return pd.DataFrame(solved.y.T, index=solved.t, columns=list(START))


def with_cyrk(chain: Any) -> Callable[[], pd.DataFrame]:
    from CyRK import nb_diffeq_addr, nbsolve2_ivp

    compiled = numba.njit(chain)

    def rates(dy: Any, t: float, y: Any, args: Any) -> None:
        dy[0], dy[1], dy[2] = compiled(t, y[0], y[1], y[2], 1.0, args[0])

    address, start = nb_diffeq_addr(rates), np.array(list(START.values()))

    @numba.njit
    def solve(address: int, start: Any, times: Any, args: Any) -> Any:
        solved = nbsolve2_ivp(
            address, (0.0, 200.0), start, t_eval=times, args=args, rtol=1e-6, atol=1e-9
        )
        values = solved.y.copy()
        solved.free()
        return values

    def run() -> pd.DataFrame:
        values = solve(address, start, TIMES, np.ones(1))
        return pd.DataFrame(values.T, index=TIMES, columns=list(START))

    return run


def twenty(job: Callable[[], Any]) -> Callable[[], int]:
    return lambda: sum(len(job()) for _ in range(20))


def speed() -> Iterator[Ratio]:
    chain = new_chain()
    model = eco.ode(**START)(chain)

    def slide(rtol: float) -> pd.DataFrame:
        return model.using(b=1.0).run(TIMES, rtol=rtol, atol=rtol / 1000)

    jobs: dict[str, Callable[[], Any]] = {
        "ecotools": partial(slide, 3e-6),
        "RK45": partial(with_scipy, chain, "RK45"),
        "LSODA": partial(with_scipy, chain, "LSODA"),
    }
    exact = with_scipy(chain, "DOP853", 1e-12).to_numpy()[:251]
    errors = [abs(job().to_numpy()[:251] / exact - 1).max() for job in jobs.values()]
    # A run is far shorter than its rivals' and would be timed with cold caches.
    ours, *rivals = list(jobs.values())
    times = best_times(twenty(ours), *rivals, rounds=15)
    times[0] /= 20
    rows = zip(jobs, times, errors, strict=True)
    detail = "; ".join(f"{n} {1e3 * t:.3g} ms, error {e:.1e}" for n, t, e in rows)
    yield Ratio("food chain, against solve_ivp", min(times[1:]) / times[0], detail, 150)
    yield Ratio("its error, relative to LSODA's", errors[0] / errors[2], "", at_most=1)
    if importlib.util.find_spec("CyRK"):
        theirs = with_cyrk(chain)
        error = abs(theirs().to_numpy()[:251] / exact - 1).max()
        own, other = best_times(twenty(partial(slide, 1e-6)), twenty(theirs), rounds=15)
        detail = f"CyRK's compiled RK45 {50 * other:.3g} ms, error {error:.1e}"
        yield Ratio("food chain, against CyRK", other / own, detail)
    if shutil.which("Rscript"):
        done = subprocess.run(["Rscript", "-e", IN_R], capture_output=True, text=True)
        if done.returncode == 0:
            taken = float(done.stdout)
            detail = f"deSolve's lsoda {1e3 * taken:.0f} ms"
            yield Ratio("food chain, against R", taken / times[0], detail)


def first_run() -> Ratio:
    ours, alone = best_times(
        lambda: eco.ode(**START)(new_chain()).run(200),
        lambda: numba.njit(new_chain())(*[1.0] * 11),
    )
    detail = f"{1e3 * ours:.0f} ms against {1e3 * alone:.0f} ms"
    return Ratio("define and run, against njit", ours / alone, detail, at_most=4)


def scaling() -> Iterator[Ratio]:
    chain = eco.ode(**START)(new_chain())
    patches = eco.ode(N=[0.1])(lambda t, N: N * (1 - N))

    def outputs(n: int) -> Callable[[], Any]:
        return partial(chain.run, np.linspace(0, 200, n))

    def states(n: int) -> Callable[[], Any]:
        start = np.linspace(0.1, 2, n)
        return lambda: patches.using(N=start).run(np.linspace(0, 20, 101))

    for name, make, n in (("outputs", outputs, 20_000), ("states", states, 1_000)):
        jobs = make(n), make(10 * n)
        sizes = f"{n:,} to {10 * n:,}"
        small, large = best_times(*jobs)
        detail = f"{sizes}: {1e3 * small:.3g} ms to {1e3 * large:.3g} ms"
        yield Ratio(f"ten times the {name}, time", large / small, detail, at_most=13)
        small, large = map(peak_memory, jobs)
        detail = f"{sizes}: {small / 1e6:.2f} MB to {large / 1e6:.2f} MB"
        yield Ratio(f"ten times the {name}, memory", large / small, detail, at_most=13)


def measure() -> Iterator[Ratio]:
    yield from speed()
    yield first_run()
    yield from scaling()
