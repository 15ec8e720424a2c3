"""A program written against a release keeps working.

released_signatures.json lists the arguments of every public function. Add to it when
the interface grows; never remove or change an entry.
"""

import inspect
import json
from pathlib import Path

import pytest

from tools import reference

ENTRIES = {name: value for _, name, value in reference.documented()}
RELEASED = json.loads(Path(__file__).with_name("released_signatures.json").read_text())


def arguments(value):
    """Each argument as `name=default`, behind a * if it must be given by name."""
    if not inspect.isfunction(value):
        return []
    return [
        "*" * (a.kind is a.KEYWORD_ONLY) + str(a.replace(annotation=a.empty))
        for a in inspect.signature(value).parameters.values()
        if a.name not in ("self", "_")
    ]


@pytest.mark.parametrize("name", RELEASED)
def test_released_calls_still_work(name):
    now, released = arguments(ENTRIES[name]), RELEASED[name]
    in_order = [argument for argument in released if argument[0] != "*"]
    assert now[: len(in_order)] == in_order
    assert set(released) <= set(now)
    assert all("=" in added for added in set(now) - set(released))


def test_every_public_name_is_listed():
    assert set(ENTRIES) == set(RELEASED)
