"""Every public name is in the reference, with examples that give what they say."""

import doctest
import inspect

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
import pytest

import ecotools as eco
from tools import reference

ENTRIES = {name: value for _, name, value in reference.documented()}


def test_the_reference_has_every_public_name():
    public = [*eco.__all__, *(f"foodweb.{name}" for name in eco.foodweb.__all__)]
    assert {f"eco.{name}" for name in public} <= set(ENTRIES)


def test_the_reference_page_is_current():
    committed = nbformat.read(reference.PAGE, as_version=4)
    written = [cell.source for cell in reference.notebook().cells]
    assert [c.source for c in committed.cells] == written, "python -m tools.reference"


@pytest.mark.parametrize("name", ENTRIES)
def test_the_examples(name):
    scope = {"eco": eco, "np": np, "pd": pd}
    text = inspect.getdoc(ENTRIES[name])
    test = doctest.DocTestParser().get_doctest(text, scope, name, None, 0)
    with plt.rc_context():
        result = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(
            test
        )
    plt.close("all")
    assert not result.failed
    assert result.attempted or not name.startswith("eco.")
