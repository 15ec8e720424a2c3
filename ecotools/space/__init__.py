"""Individuals and space: the life loop, grid neighbourhoods, movement and hunting."""

from ecotools.space.grids import neighbours
from ecotools.space.hunting import catch
from ecotools.space.life_loop import simulate
from ecotools.space.movement import move

__all__ = ["catch", "move", "neighbours", "simulate"]
