"""Trophic levels and summary statistics, from a matrix of who eats whom.

Rows are consumers and columns are resources. In a web with two stages, the juveniles
of all species come first, and then the adults in the same order.
"""

import numpy as np


def shortest_levels(eats: np.ndarray, basal: np.ndarray) -> np.ndarray:
    """One more than the links down to the nearest basal node; NaN if there is none."""
    levels = np.full(len(eats), np.nan)
    reached, level = basal, 1
    while reached.any():
        levels[reached] = level
        reached, level = eats[:, reached].any(axis=1) & np.isnan(levels), level + 1
    return levels


def prey_averaged_levels(eats: np.ndarray, shortest: np.ndarray) -> np.ndarray:
    """One more than the mean level of the prey, among nodes that have a level."""
    fed = np.isfinite(shortest)
    links = eats[fed][:, fed]
    diet = links / np.maximum(links.sum(axis=1, keepdims=True), 1)
    levels = np.full(len(eats), np.nan)
    levels[fed] = np.linalg.solve(np.eye(len(diet)) - diet, np.ones(len(diet)))
    return levels


def statistics(eats: np.ndarray, basal: np.ndarray, stages: int) -> dict[str, float]:
    """Levels and connectance are taken over nodes, and the shares over species."""
    S = len(eats) // stages
    levels = shortest_levels(eats, basal)
    prey = eats.reshape(stages, S, len(eats)).any(axis=0)  # species by nodes
    links = prey.reshape(S, stages, S).any(axis=1)  # species by species
    is_basal = basal[:S]
    is_eaten = (links & ~np.eye(S, dtype=bool)).any(axis=0)
    prey_levels = np.where(prey, levels, np.nan)
    highest = np.fmax.reduce(prey_levels, axis=1, initial=-np.inf)
    lowest = np.fmin.reduce(prey_levels, axis=1, initial=np.inf)
    return {
        "level": _mean(levels),
        "prey_averaged_level": _mean(prey_averaged_levels(eats, levels)),
        "connectance": _mean(eats),
        "top": _mean(~is_basal & ~is_eaten),
        "intermediate": _mean(~is_basal & is_eaten),
        "basal": _mean(is_basal),
        "cannibals": _mean(np.diagonal(links)),
        "omnivores": _mean(highest > lowest),
    }


def _mean(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if known.size else np.nan
