"""Compile the package's own loops with numba, and let them call an address."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ecotools.compiler.numba_cache import KernelCache
from ecotools.compiler.numba_inner import InnerCompiler

# Division by zero gives inf or NaN, as in NumPy.
OPTIONS: dict[str, Any] = {"error_model": "numpy"}
INNER_OPTIONS = {**OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def compile_kernel(
    function: Callable[..., Any], *, allocates: bool, inner: bool, **hints: Any
) -> Callable[..., Any]:
    """`numba.njit`, with a cache on disk if there is a place for one."""
    options = {**(INNER_OPTIONS if inner else OPTIONS), **hints}
    if not allocates:
        options["_nrt"] = False  # no reference counts
    if inner:  # it is cached as a part of its callers
        return numba.njit(pipeline_class=InnerCompiler, **options)(function)
    dispatcher: Any = numba.njit(**options)(function)
    with suppress(RuntimeError):  # no folder for the cache can be written
        dispatcher._cache = KernelCache(dispatcher)
    return dispatcher


@intrinsic
def call(
    typing: Any, address: Any, t: Any, y: Any, p: Any, layout: Any, out: Any
) -> Any:
    """Call the function at `address` in a kernel, on contiguous arrays or pointers."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = [values[1]]
        for kind, value in zip(signature.args[2:], values[2:], strict=True):
            if isinstance(kind, types.Array):
                value = context.make_array(kind)(context, builder, value).data
            arguments.append(value)
        prototype = ir.FunctionType(ir.IntType(32), [a.type for a in arguments])
        pointer = builder.inttoptr(values[0], prototype.as_pointer())
        return builder.call(pointer, arguments)

    return types.int32(types.int64, types.float64, y, p, layout, out), generate
