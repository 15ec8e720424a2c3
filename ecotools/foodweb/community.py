"""Turn a web into the kernel's arrays, and remove species as they die out."""

from dataclasses import dataclass

import numpy as np

from ecotools.errors import EcotoolsError
from ecotools.foodweb import kernel

MOST_STEPS = 1e9  # about an hour for a web of 50 species


@dataclass(frozen=True)
class Community:
    """The parameters of all nodes, living or not, in the web's order."""

    success: np.ndarray  # consumer by resource; 0 where there is no link
    eats: np.ndarray
    traits: np.ndarray
    stages: np.ndarray  # species by stage: the numbers of the nodes
    by_mass: np.ndarray
    constants: tuple[float, float, float, float, float, bool]
    renormalise: bool
    threshold: float

    def living(self, alive: np.ndarray) -> tuple[np.ndarray, kernel.System]:
        """The nodes of the living species by mass, and the system that they form."""
        nodes = self.by_mass[np.isin(self.by_mass, self.stages[alive])]
        n, size = len(nodes), _padded(len(nodes))
        prey = self.eats[nodes][:, nodes] if self.renormalise else self.eats[nodes]
        effort = 1 / np.maximum(prey.sum(axis=1, keepdims=True), 1)
        weights, traits = _aligned(size), np.zeros((len(self.traits), size))
        weights[:n, :n] = self.success[nodes][:, nodes] * effort
        traits[:, :n] = self.traits[:, nodes]
        position = np.zeros(len(self.eats), dtype=np.uint32)
        position[nodes] = np.arange(n)
        stages = np.ascontiguousarray(position[self.stages[alive]])
        return nodes, kernel.System(
            weights, _bands(weights), traits, stages, *self.constants
        )

    def below_threshold(self, biomass: np.ndarray) -> np.ndarray:
        stages, either_stage = biomass[self.stages], self.constants[-1]
        stock = stages.min(axis=1) if either_stage else stages.sum(axis=1)
        return stock < self.threshold


def integrate(
    community: Community, start: np.ndarray, times: np.ndarray, rtol: float, atol: float
) -> tuple[np.ndarray, np.ndarray]:
    """The biomass of each node at `times`, and when each species died out."""
    record = np.zeros((len(times), len(start)))
    record[0] = biomass = start.copy()
    died = np.full(len(community.stages), np.nan)
    t, h, row = times[0], 0.01, 1
    while True:
        died[np.isnan(died) & community.below_threshold(biomass)] = t
        alive = np.isnan(died)
        if row == len(times) or not alive.any():
            break
        nodes, system = community.living(alive)
        state = np.zeros(len(system.weights))
        state[: len(nodes)] = biomass[nodes]
        out = np.empty((len(times) - row, len(state)))
        before = t
        status, t, h, filled = kernel.advance(
            system, state, t, h, times[row:], out, community.threshold, rtol, atol
        )
        reach = (t - before) * MOST_STEPS / kernel.STEPS_PER_CALL
        is_hopeless = status == kernel.RUNNING and t + reach < times[-1]
        if status == kernel.STUCK or is_hopeless:
            raise EcotoolsError(
                f"The biomasses cannot be followed beyond t = {t:.6g}: the steps have "
                f"shrunk to {h:.1g}. Give masses in units of the smallest, check the "
                "rates for extreme values, end the run sooner or loosen rtol and atol."
            )
        biomass[nodes] = state[: len(nodes)]
        record[row : row + filled, nodes] = out[:filled, : len(nodes)]
        row += filled
    for nodes in community.stages.T:
        record[:, nodes] *= ~(times[:, None] >= died)
    return record, died


def _padded(count: int) -> int:
    return -(-count // kernel.LANES) * kernel.LANES


def _aligned(size: int) -> np.ndarray:
    """A square of zeros whose rows start on cache lines."""
    memory = np.zeros(size * size + 8)
    skip = -memory.ctypes.data % 64 // 8
    return memory[skip : skip + size * size].reshape(size, size)


def _bands(weights: np.ndarray) -> np.ndarray:
    size = len(weights)
    shape = (size // kernel.BLOCK, kernel.BLOCK, size // kernel.LANES, kernel.LANES)
    used = weights.reshape(shape).sum(axis=(1, 3)) > 0
    ends = np.column_stack(
        [used.argmax(axis=1), shape[2] - used[:, ::-1].argmax(axis=1)]
    )
    return (ends * kernel.LANES * used.any(axis=1, keepdims=True)).astype(np.uint32)
