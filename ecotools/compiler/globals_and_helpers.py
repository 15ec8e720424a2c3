"""What a function takes from its surroundings: globals, closures and helpers.

numba freezes these at compilation. A fingerprint of them tells when compiled code has
gone stale, and a clone with its helpers compiled lets a model call plain functions.
An object that has a method `_captured_` stands for the function that this returns.
"""

import builtins
import dis
import marshal
import sys
from collections.abc import Callable, Hashable, Iterator
from functools import lru_cache, partial
from itertools import pairwise
from types import (
    CellType,
    CodeType,
    FunctionType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any

import numpy as np

_LIBRARIES = {"numpy", "scipy", "numba", "pandas", *sys.stdlib_module_names}
_LITERALS = int, float, str, np.generic
_PLAIN_NAMES = {
    *("array", "concatenate", "copy", "empty", "empty_like", "zeros", "zeros_like"),
    *("diff", "dot", "mean", "roll", "sum", "T", "len", "range", "shape", "size"),
}
_GENERATORS = {"Generator", "RandomState", "Random"}


def fingerprint(value: Any, inside: tuple[Any, ...] = ()) -> Hashable:
    """Something that changes whenever compiling `value` anew would give other code."""
    if isinstance(value, tuple):
        if set(map(type, value)) <= {int, float}:  # such as a model's defaults
            return type(value), marshal.dumps([*value], 2)
        return type(value), *[fingerprint(item, inside) for item in value]
    if isinstance(value, _LITERALS):
        return repr(value)
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    if hasattr(type(value), "_captured_"):
        return fingerprint(value._captured_(), inside)
    if not _is_own(value, FunctionType):
        try:
            hash(value)
        except TypeError:  # lists, dicts and DataFrames are never compiled in
            return type(value).__name__
        return value
    if value in inside:
        return value.__code__
    taken: list[Any] = [value.__defaults__]
    items = [*_globals(value).values(), *_closure(value)]
    for item in items:  # which grows by the members of the user's own modules
        if _is_own(item, ModuleType) and not any(item is seen for seen in taken):
            items += _members(item, value).values()
        taken.append(item)
    return value.__code__, fingerprint(tuple(taken), (*inside, value))


def compiled(
    value: Any,
    jit: Callable[[Any], Any],
    done: dict[Any, Any],
    adapt: Callable[[Any, list[str]], Any] = lambda item, attributes: item,
) -> Any:
    """`value`, with `jit` applied to it and to every function of the user it calls.

    `adapt` may replace their code, and what they take from libraries.
    """
    if hasattr(type(value), "_captured_"):
        value = value._captured_()
    if not _is_own(value, FunctionType):
        return value
    if value in done:
        return done[value]

    def convert(item: Any) -> Any:
        if not _is_own(item, ModuleType):
            used = _names(value.__code__, "LOAD_ATTR", "LOAD_METHOD")
            return adapt(compiled(item, jit, done, adapt), used)
        module = ModuleType(item.__name__)
        for name, member in _members(item, value).items():
            setattr(module, name, compiled(member, jit, done, adapt))
        return module

    scope = {"__name__": value.__module__ or "__main__"}
    cells = tuple(CellType() for _ in value.__closure__ or ())
    clone = FunctionType(
        adapt(value.__code__, []), scope, None, value.__defaults__, cells
    )
    done[value] = jit(clone)
    scope.update({name: convert(item) for name, item in _globals(value).items()})
    for cell, item in zip(cells, _closure(value), strict=True):
        cell.cell_contents = convert(item)
    return done[value]


@lru_cache(maxsize=1024)
def reads_first_argument(code: CodeType) -> bool:
    """Whether a function makes any use of its first argument."""
    name = code.co_varnames[0]
    return name in code.co_cellvars or any(
        "LOAD_FAST" in step.opname
        and name in (step.argval if isinstance(step.argval, tuple) else [step.argval])
        for step in dis.get_instructions(code)
    )


def with_stand_ins(
    value: Any, replace: Callable[[Any], Any], done: dict[Any, Any] | None = None
) -> Any:
    """`value` in plain Python, with `replace` applied to all that it or helpers use."""
    done = {} if done is None else done
    convert = partial(with_stand_ins, replace=replace, done=done)
    value = getattr(value, "py_func", value) if callable(value) else value
    if isinstance(value, partial):
        return partial(convert(value.func), *value.args, **value.keywords)
    if isinstance(value, MethodType):
        return MethodType(convert(value.__func__), value.__self__)
    if not _is_own(value, FunctionType):
        return replace(value)
    if value not in done:
        scope = {"__name__": value.__module__ or "__main__"}
        cells = tuple(CellType() for _ in value.__closure__ or ())
        clone = done[value] = FunctionType(value.__code__, scope, None, None, cells)
        clone.__defaults__ = tuple(map(convert, value.__defaults__ or ()))
        clone.__kwdefaults__ = value.__kwdefaults__

        def taken(item: Any) -> Any:
            if not _is_own(item, ModuleType):
                return convert(item)
            members = {n: convert(m) for n, m in _members(item, value).items()}
            return SimpleNamespace(**{**vars(item), **members})

        for name in _names(value.__code__, "LOAD_GLOBAL"):
            item = value.__globals__.get(name, getattr(builtins, name, None))
            scope[name] = taken(item)
        for cell, item in zip(cells, _closure(value), strict=True):
            cell.cell_contents = taken(item)
    return done[value]


def compares(function: Any) -> bool:
    """Whether a function or one of its helpers compares one thing with another."""
    return any(_operations(f.__code__, "COMPARE_OP") for f in _reachable(function))


def only_calculates(function: Any) -> bool:
    """Whether it keeps to arithmetic and to moving numbers about, with its helpers."""
    for own in _reachable(function):
        taken = {**vars(builtins), **own.__globals__}
        names = _names(own.__code__, "LOAD_GLOBAL")
        items = [*(taken.get(name) for name in names), *_closure(own)]
        called = [item for item in items if callable(item)]
        used = _names(own.__code__, "LOAD_ATTR", "LOAD_METHOD") + [
            getattr(item, "__name__", "")
            for item in called
            if not _is_own(item, FunctionType)
        ]
        if not _PLAIN_NAMES.issuperset(used) or _has_exponential(own.__code__):
            return False
    return not compares(function)


@lru_cache(maxsize=1024)
def _has_exponential(code: CodeType) -> bool:
    """Whether it holds a power whose exponent is not a plain number."""
    return any(
        step.opname == "BINARY_OP"
        and step.argrepr.startswith("**")
        and before.opname not in ("LOAD_CONST", "LOAD_SMALL_INT")
        for before, step in pairwise(_instructions(code))
    )


def branches(function: Any) -> bool:
    """Whether a function or one of its helpers chooses between branches."""
    return any(_operations(f.__code__, "_IF_") for f in _reachable(function))


def _reachable(function: Any) -> list[FunctionType]:
    """A function, and the user's functions and methods that it names."""
    found, codes = [function], {}
    for item in found:  # which grows
        if isinstance(item, partial | MethodType):
            found.append(item.func if isinstance(item, partial) else item.__func__)
        elif _is_own(type(item), type) and not isinstance(item, FunctionType):
            if not type(item).__module__.startswith("ecotools"):
                found += [
                    m for m in vars(type(item)).values() if type(m) is FunctionType
                ]
        elif type(item).__module__.startswith("numba") and hasattr(item, "py_func"):
            found.append(item.py_func)
        elif _is_own(item, FunctionType) and item.__code__ not in codes:
            codes[item.__code__] = item
            for used in (*_globals(item).values(), *_closure(item)):
                is_module = _is_own(used, ModuleType)
                found += _members(used, item).values() if is_module else [used]
    return [*codes.values()]


@lru_cache(maxsize=1024)
def _operations(code: CodeType, part: str) -> bool:
    return any(part in step.opname for step in _instructions(code))


def draws_at_random(function: Any) -> bool:
    """Whether a function uses a generator that it has not seeded itself."""
    if not isinstance(function, FunctionType):
        return False
    taken = (*_globals(function).values(), *_closure(function))
    if any(type(item).__name__ in _GENERATORS for item in taken):
        return True
    used = _names(function.__code__, "LOAD_ATTR", "LOAD_METHOD")
    return "random" in used and {"seed", "default_rng", *_GENERATORS}.isdisjoint(used)


def _is_own(value: Any, kind: type) -> bool:
    if not isinstance(value, kind):
        return False
    home = getattr(value, "__name__" if kind is ModuleType else "__module__", None)
    return home in (None, "__main__") or str(home).split(".")[0] not in _LIBRARIES


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


@lru_cache(maxsize=1024)
def _names(code: CodeType, *operations: str) -> list[str]:
    return sorted({i.argval for i in _instructions(code) if i.opname in operations})


def _globals(function: FunctionType) -> dict[str, Any]:
    scope = function.__globals__
    return {n: scope[n] for n in _names(function.__code__, "LOAD_GLOBAL") if n in scope}


def _closure(function: FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # not assigned yet; the trial call will say so
            yield None


def _members(module: ModuleType, user: FunctionType) -> dict[str, Any]:
    names = _names(user.__code__, "LOAD_ATTR", "LOAD_METHOD")
    return {name: vars(module)[name] for name in names if name in vars(module)}
