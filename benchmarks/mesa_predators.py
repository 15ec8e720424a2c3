"""The default rules of the chapter "Predators in space", written for Mesa.

They are written to be fast by Mesa's means. The space is `mesa.space.ContinuousSpace`,
whose removals cost less than those of the experimental one. It holds only the prey,
and the eaten leave it after the hunt, so that its cache is built once a step.
"""

import math
from typing import Any

import mesa
from mesa.space import ContinuousSpace
from numpy.typing import NDArray


class Animal(mesa.Agent):
    speed: float
    turn: float
    gain: float
    mortality: float

    def __init__(
        self, model: Any, x: float, y: float, heading: float, energy: float
    ) -> None:
        super().__init__(model)
        self.heading, self.energy = heading, energy
        self.arrive((x, y))

    def arrive(self, position: tuple[float, float]) -> None:
        self.pos = position

    def live(self) -> None:
        """Move, feed, divide and perhaps die."""
        self.heading += self.random.gauss(0, self.turn)
        x = (self.pos[0] + self.speed * math.cos(self.heading)) % self.model.size
        y = (self.pos[1] + self.speed * math.sin(self.heading)) % self.model.size
        self.arrive((x, y))
        self.energy = min(self.energy + self.gain, 20)
        if self.energy > 10:
            self.energy -= 5
            type(self)(self.model, x, y, self.heading, 5).survive()
        self.survive()

    def survive(self) -> None:
        if self.energy <= 0 or self.random.random() < self.mortality:
            self.remove()


class Prey(Animal):
    speed, turn, gain, mortality = 1, 0.5, 0.5, 0.01

    def arrive(self, position: tuple[float, float]) -> None:
        space = self.model.space
        (space.place_agent if self.pos is None else space.move_agent)(self, position)

    def remove(self) -> None:
        self.model.space.remove_agent(self)
        super().remove()


class Predator(Animal):
    speed, turn, gain, mortality = 2, 0.2, -0.2, 0

    def hunt(self, eaten: set[Prey]) -> None:
        for prey in self.model.space.get_neighbors(self.pos, 5):
            if prey not in eaten:
                eaten.add(prey)
                self.energy += 0.1 * prey.energy


class Meadow(mesa.Model):
    def __init__(self, prey: NDArray, predators: NDArray, size: float) -> None:
        super().__init__(seed=0)
        self.size, self.space = size, ContinuousSpace(size, size, torus=True)
        for kind, table in ((Prey, prey), (Predator, predators)):
            for row in table[["x", "y", "heading", "energy"]].tolist():
                kind(self, *row)

    def step(self) -> None:
        self.agents.do("live")
        eaten: set[Prey] = set()
        self.agents_by_type[Predator].do("hunt", eaten)
        for prey in eaten:
            prey.remove()
