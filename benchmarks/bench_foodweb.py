"""The food-web kernel against solve_ivp with a vectorised NumPy right-hand side.

Method: both solve model 3 on the first four webs of 50 species in two stages, from the
same start, with the Dormand-Prince pair at rtol 1e-6 and atol 1e-10. Both drop extinct
species from their arrays and stop at each extinction. The runs end at t = 25,000, a
twentieth of the experiment, to spare the baseline's time; that favours the baseline,
since the kernel's set-up in Python weighs more. Compilation is not timed. The best of
three rounds counts, and the survivors must be the same.

The projection times whole runs of models 1 to 4 on four webs each of 20, 50 and 80
species, at the experiment's tolerance. Costs vary a hundredfold between webs, so it is
rough: tools/food_web_experiment.py prints one that rests on hundreds.
"""

import time
from collections.abc import Iterator
from itertools import product

import numpy as np

import ecotools as eco
from benchmarks.foodweb_reference import solve
from benchmarks.harness import Ratio, best_times

END, RTOL, ATOL = 25_000, 1e-6, 1e-10


def measure() -> Iterator[Ratio]:
    webs = [eco.foodweb.body_mass_web(50, seed, stages=2) for seed in range(4)]
    starts = np.random.default_rng(0).uniform(0, 0.1, (len(webs), 100))
    named = [dict(zip(webs[0].nodes.index, start, strict=True)) for start in starts]
    died = {}

    def compiled() -> None:
        died["kernel"] = [
            eco.foodweb.simulate(
                web, start=start, times=[0, END], rtol=RTOL, atol=ATOL
            ).extinction_time
            for web, start in zip(webs, named, strict=True)
        ]

    def scipy() -> None:
        pairs = zip(webs, starts, strict=True)
        died["scipy"] = [solve(web, B, END, RTOL, ATOL)[1] for web, B in pairs]

    ours, theirs = best_times(compiled, scipy, rounds=3)
    yield Ratio(
        "speed-up over solve_ivp, 50 species in two stages",
        theirs / ours,
        f"{ours:.3f} s against {theirs:.2f} s for {len(webs)} webs",
        at_least=20,
    )
    alive, expected = np.isnan(died["kernel"]), np.isnan(died["scipy"])
    yield Ratio(
        "share of species with the same fate",
        float((alive == expected).mean()),
        f"{alive.sum()} and {expected.sum()} survivors of {alive.size}",
        at_least=1,
    )
    yield _projection()


def _projection() -> Ratio:
    sizes, costs = (20, 50, 80), []
    for S in sizes:
        clock = time.process_time()
        for seed, stages, hunting in product(range(4), (1, 2), ("constant", "size")):
            web = eco.foodweb.body_mass_web(S, seed, stages=stages)
            eco.foodweb.simulate(web, 99, hunting=hunting, rtol=1e-4, atol=1e-9)
        costs.append((time.process_time() - clock) / 16)
    hours = 4000 * np.interp(range(20, 81, 4), sizes, costs).sum() / 3600
    seconds = ", ".join(f"{cost:.2f}" for cost in costs)
    detail = f"{seconds} s a run with 20, 50 and 80 species"
    return Ratio("projected CPU hours for 64,000 runs", hours, detail)
