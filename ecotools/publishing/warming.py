"""Compile the package's loops into numba's cache, as Binder does for its image.

    python -m ecotools.publishing.warming

It runs the examples of the public names, so it keeps up with the package.
"""

import doctest
import io
from contextlib import redirect_stdout

import matplotlib
import numpy as np
import pandas as pd

import ecotools as eco


def _run_examples(text: str) -> None:
    scope = {"eco": eco, "np": np, "pd": pd, "__name__": "__main__"}
    with redirect_stdout(io.StringIO()):
        for example in doctest.DocTestParser().get_examples(text):
            if not example.exc_msg and doctest.SKIP not in example.options:
                exec(example.source, scope)


def warm() -> None:
    matplotlib.use("agg")
    for module in (eco, eco.foodweb):
        for name in module.__all__:
            print(f"Preparing {name}", flush=True)
            text = getattr(module, name).__doc__ or ""
            try:
                _run_examples(text)
            except Exception as error:  # a slower first run is better than no image
                print(f"Skipped {name}: {error!r}", flush=True)


if __name__ == "__main__":
    warm()
