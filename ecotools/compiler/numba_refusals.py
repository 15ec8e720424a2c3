"""Turn numba's refusal of a function into the user's line and a way to write it."""

import dis
import linecache
import re
from collections.abc import Iterable
from pathlib import PurePath
from types import CodeType

# The first pattern found in the line, or else in the words of numba, gives the advice.
_ADVICE = {
    r"interp1d|Spline|Interpolator|scipy\.interpolate": (
        "Use np.interp(x, xs, ys) or an eco.table"
    ),
    r"pandas|\.i?loc\[|\.asof\(": (
        "Give a series of values in time as a parameter, and take others out of their "
        "table beforehand with .to_numpy()"
    ),
    r"np\.[rc]_\[": "Use np.concatenate(([a], b, [c]))",
    r"np\.gradient": "Use np.diff",
    r"np\.einsum|np\.tensordot": "Use @, or a loop",
    r"<class 'dict'>": "Make the entries of the dict parameters of the model",
    r"<class 'list'>|reflected list": "Make the list a NumPy array or a tuple",
    r"np\.(clip|interp)\(": "For single numbers, use min, max and if",
    r"axis ?=|keepdims": "Of the reductions only .sum takes an axis: write a loop",
    r"scipy|ufunc": "Use a function of NumPy or math, or an eco.table of its values",
    r"unify": "Let a variable, and each result, be of one kind in all branches",
    r"yield|generator": "Put [ ] around the expression with for",
}
_OTHERWISE = "Use only numbers, NumPy arrays, loops and plain functions there"


def line_at(file: str, number: int) -> str:
    """Words that point to a line of the user."""
    line = linecache.getline(file, number).strip()
    return f'the line "{line}"' if line else f"line {number}"


def reason(error: Exception, codes: Iterable[CodeType]) -> str:
    """Why numba refused a function, of which `codes` are the parts."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    if "Can only insert" in text:  # a result that may be None
        return "not every branch returns a value"
    if "Untyped global name 'function'" in text:
        return "it is not a plain function. Write one with def, or give a Series"
    codes = [*codes]
    for code in codes:
        for step in dis.get_instructions(code):
            if step.opname == "IMPORT_NAME" and step.positions:
                where = line_at(code.co_filename, step.positions.lineno or 0)
                return f"numba cannot compile {where}. Move it above the function"
    files = {PurePath(code.co_filename).name: code.co_filename for code in codes}
    where, line = "it", ""
    for path, number in re.findall(r'File "([^"]+)", line (\d+)', text):
        if file := files.get(PurePath(path).name):
            line = linecache.getline(file, int(number)).strip()
            where = line_at(file, int(number))
            break
    causes = " ".join(re.findall(r"(?:Untyped|Cannot|Unknown|Use of|The use).*", text))
    found = (
        advice
        for words in (line, causes)
        for pattern, advice in _ADVICE.items()
        if re.search(pattern, words)
    )
    return f"numba cannot compile {where}. {next(found, _OTHERWISE)}"
