"""Compile a function of the user behind the C signature of `abi`."""

import re
import warnings
from typing import Any

import numba
from numba import types

from ecotools.dynamics.captures import compiled
from ecotools.dynamics.curves import curve_at, pointer_at

_DOUBLES = types.CPointer(types.float64)
_SIGNATURE = types.int32(
    types.float64, _DOUBLES, _DOUBLES, types.CPointer(types.int64), _DOUBLES
)
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "boundscheck": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}

_WRAPPER = """
def entry(t, y, p, layout, out):
    try:
        result = function({arguments})
    except Exception:
        return 1
    at = 0
{stores}
    return 0
"""
_STORE_NUMBER = """
    out[at] = {value}
    at += 1
"""
_STORE_ARRAY = """
    values{k} = {value}
    if len(values{k}) != {size}:
        return 1
    for i in range({size}):
        out[at + i] = values{k}[i]
    at += {size}
"""


def compile_entry(
    function: Any, arguments: tuple[str, ...], results: tuple[tuple[str, str], ...]
) -> Any:
    """A numba cfunc that calls `function`, or else the reason why there is none.

    `arguments` holds the source of each argument. `results` holds the source of each
    value to store and, for an array, that of its size.
    """
    stores = [
        (_STORE_ARRAY if size else _STORE_NUMBER).format(k=k, value=value, size=size)
        for k, (value, size) in enumerate(results)
    ]
    source = _WRAPPER.format(arguments=", ".join(arguments), stores="".join(stores))
    scope: dict[str, Any] = {
        "__name__": __name__,
        "carray": numba.carray,
        "curve_at": curve_at,
        "pointer_at": pointer_at,
    }
    exec(source, scope)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            scope["function"] = compiled(function, numba.njit(**_OPTIONS), {})
            return numba.cfunc(_SIGNATURE, error_model="numpy")(scope["entry"])
    except Exception as error:  # numba refuses with errors of many kinds
        return _reason(error)


def _reason(error: Exception) -> str:
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines()]
    telling = [line for line in lines if line and not line.startswith("Failed in")]
    return telling[0][:70].rstrip(".:") if telling else type(error).__name__
