"""Solvers, analysis and sliders for the book Ecological Modelling.

The public names are those in `__all__` and in `ecotools.foodweb.__all__`. Each is
loaded on first use, so importing the package is quick and changes no setting.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "EcotoolsError": "errors",
    "ode": "dynamics.model",
    "difference": "dynamics.model",
    "steps": "dynamics.inputs",
    "table": "dynamics.inputs",
    "lag": "dynamics.inputs",
    "season": "dynamics.season",
    "fit": "analysis.fitting",
    "calibrate": "analysis.fitting",
    "sweep": "analysis.sweeps",
    "leslie": "analysis.matrices",
    "equilibria": "analysis.equilibria",
    "orbit_diagram": "analysis.orbits",
    "lyapunov": "analysis.orbits",
    "continuation": "analysis.continuation",
    "ensemble": "analysis.ensembles",
    "neighbours": "space",
    "move": "space",
    "catch": "space",
    "simulate": "space",
    "read_table": "tables",
    "dataset": "tables",
    "style": "teaching.figures",
    "colours": "teaching.figures",
    "figure": "teaching.figures",
    "diagram": "teaching.diagrams",
    "phase_portrait": "teaching.portraits",
    "explore": "teaching.explorers",
    "slider": "teaching.controls",
    "choice": "teaching.controls",
    "check": "teaching.checks",
    "solution": "teaching.checks",
    "answer_key": "teaching.checks",
    "workbench": "teaching.workbench",
    "stability_lab": "teaching.stability_lab",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "foodweb":
        return import_module(f"{__name__}.foodweb")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, "foodweb"]
