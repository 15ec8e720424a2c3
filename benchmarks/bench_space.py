"""Grid neighbourhoods, the predator-prey step and its neighbour search.

Neighbours: a half-filled grid of 1024 by 1024 cells, for each of three types of cell
and both kinds of edge, against the faster of SciPy's two convolutions on the same
grid. The worst of the six ratios is reported.

The step is the function `step` of the chapter "Predators in space", read from the
notebook's cells that are tagged "model". It starts from the chapter's own start
population, scaled up at equal density: five prey to a predator, 60 animals on 100 by
100. Mesa takes the same step from the same animals. Building its model is not timed,
copying our tables is, and the two must leave the same numbers alive to within 3%.

The search is `eco.catch`, which also decides who eats whom, against the fastest of
three ways to get the bare pairs from `cKDTree`, building the trees included.
"""

import json
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage, signal
from scipy.spatial import cKDTree

import ecotools as eco
from benchmarks.harness import Ratio, best_times, peak_memory
from benchmarks.mesa_predators import Meadow

CHAPTER = Path(__file__).parents[1] / "book/individuals/predators-in-space.ipynb"
REACH = 5


def measure() -> Iterator[Ratio]:
    rules = _chapter_rules()
    yield _neighbours()
    yield _against_mesa(rules)
    yield _against_tree(rules)
    yield from _scaling(rules)


def _chapter_rules() -> dict[str, Any]:
    names: dict[str, Any] = {}
    exec("import numpy as np, pandas as pd, ecotools as eco", names)
    for cell in json.loads(CHAPTER.read_text(encoding="utf-8"))["cells"]:
        if "model" in cell["metadata"].get("tags", []):
            exec("".join(cell["source"]), names)
    return names


def _animals(rules: dict[str, Any], count: int) -> tuple[Any, Any, float]:
    """Prey, predators and the side of their arena."""
    rng, size = np.random.default_rng(1), 100 * (count / 60) ** 0.5
    release = partial(rules["release"], rng=rng, size=size)
    return release(count - count // 6), release(count // 6), size


def _stepper(rules: dict[str, Any], count: int) -> Callable[[], Any]:
    prey, predators, size = _animals(rules, count)
    rng = np.random.default_rng(2)
    return lambda: rules["step"](prey.copy(), predators.copy(), rng, size=size)


def _neighbours() -> Ratio:
    alive = np.random.default_rng(0).random((1024, 1024)) < 0.5
    cases = []
    for kind in ("uint8", "int64", "float64"):
        grid, eight = (
            alive.astype(kind),
            np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], kind),
        )
        for wrap, mode, boundary in (
            (False, "constant", "fill"),
            (True, "wrap", "wrap"),
        ):
            jobs = (
                partial(eco.neighbours, grid, wrap=wrap),
                partial(ndimage.convolve, grid, eight, mode=mode),
                partial(signal.convolve2d, grid, eight, "same", boundary),
            )
            if not all(np.array_equal(jobs[0](), job()) for job in jobs[1:]):
                raise RuntimeError("The neighbour sums differ from SciPy's.")
            ours, *rivals = best_times(*jobs, rounds=9)
            cases.append((min(rivals) / ours, ours, min(rivals), f"{kind}, {wrap=}"))
    ratio, ours, rival, case = min(cases)
    detail = f"{ours * 1e3:.2f} ms, SciPy {rival * 1e3:.1f} ms (worst case: {case})"
    return Ratio("neighbours, times faster than SciPy", ratio, detail, at_least=5)


def _against_mesa(rules: dict[str, Any], rounds: int = 5) -> Ratio:
    step = _stepper(rules, 10_000)
    models = [Meadow(*_animals(rules, 10_000)) for _ in range(rounds + 1)]
    waiting = iter(models)
    ours, rival = best_times(step, lambda: next(waiting).step(), rounds=rounds)
    alive, alive_in_mesa = sum(map(len, step())), len(models[0].agents)
    if abs(alive / alive_in_mesa - 1) > 0.03:
        raise RuntimeError(f"The rules differ: {alive} alive, {alive_in_mesa} in Mesa.")
    detail = f"{ours * 1e3:.2f} ms, Mesa {rival * 1e3:.0f} ms"
    return Ratio(
        "step of 10,000 animals, times faster than Mesa",
        rival / ours,
        detail,
        at_least=20,
    )


def _against_tree(rules: dict[str, Any]) -> Ratio:
    prey, predators, size = _animals(rules, 10_000)
    targets, hunters = (np.column_stack([a["x"], a["y"]]) for a in (prey, predators))
    tree = partial(cKDTree, boxsize=size, balanced_tree=False, compact_nodes=False)
    ours, *rivals = best_times(
        lambda: eco.catch(predators, prey, REACH, size=size),
        lambda: tree(targets).query_ball_point(hunters, REACH, return_sorted=False),
        lambda: tree(hunters).query(targets, distance_upper_bound=REACH),
        lambda: tree(hunters).sparse_distance_matrix(
            tree(targets), REACH, output_type="ndarray"
        ),
    )
    detail = f"{ours * 1e3:.2f} ms, cKDTree {min(rivals) * 1e3:.2f} ms"
    return Ratio(
        "search, times faster than cKDTree", min(rivals) / ours, detail, at_least=1
    )


def _scaling(rules: dict[str, Any]) -> Iterator[Ratio]:
    steps = _stepper(rules, 100_000), _stepper(rules, 1_000_000)
    small, large = best_times(*steps)
    detail = f"{large * 1e3:.0f} ms and {small * 1e3:.1f} ms"
    yield Ratio("time, a million animals to 100,000", large / small, detail, at_most=15)
    small, large = map(peak_memory, steps)
    detail = f"{large / 1e6:.0f} MB and {small / 1e6:.1f} MB"
    yield Ratio(
        "memory, a million animals to 100,000", large / small, detail, at_most=15
    )
