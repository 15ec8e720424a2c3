"""Kernels and the functions of users become code that can call each other.

Other folders import the names in `__all__` from here, and nothing from the files.
"""

from ecotools.compiler.backend import call, compile_season, kernel
from ecotools.compiler.c_signature import LAYOUT_WIDTH, TIME, Slot
from ecotools.compiler.globals_and_helpers import (
    branches,
    compares,
    fingerprint,
    only_calculates,
    reads_first_argument,
    with_stand_ins,
)
from ecotools.compiler.interrupts import deferred_interrupt
from ecotools.compiler.user_function import UserFunction

__all__ = [
    "LAYOUT_WIDTH",
    "TIME",
    "Slot",
    "UserFunction",
    "branches",
    "call",
    "compares",
    "compile_season",
    "deferred_interrupt",
    "fingerprint",
    "kernel",
    "only_calculates",
    "reads_first_argument",
    "with_stand_ins",
]
