"""A run laid out in one block of memory, so that compiled code can repeat it.

Each call copies the block, writes its arguments into the copy, and hands that to a
cached kernel. The kernel is called through its address, because linking it into every
yearly map would take seconds.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from ecotools.arguments import Array
from ecotools.compiler.c_signature import Slot

# The names begin with an underscore to keep clear of those in the model.
_FUNCTION = """
def season({arguments}):
    _memory = _template.copy()
{stores}
    if _integrate(_memory, {rhs}, {budget}) != {success}:
        raise ValueError
    return {results}
"""


def compile_season(
    kernel: Any,
    run: Any,
    budget: int,
    success: int,
    states: Sequence[Slot],
    parameters: Sequence[Slot],
) -> Callable[..., Any]:
    """A function from the states and, optionally, `parameters` to the final states.

    `run` is a named tuple of arrays, among them `y` and `p`, and the address `rhs`.
    """
    arrays = {n: v for n, v in run._asdict().items() if isinstance(v, np.ndarray)}
    # Every field is made of 8-byte numbers, so each begins at an index.
    parts = [np.frombuffer(array.tobytes()) for array in arrays.values()]
    borders = np.cumsum([0, *map(len, parts)]).tolist()
    starts: dict[str, int] = dict(zip(arrays, borders, strict=False))
    places = tuple((n, starts[n], array.shape) for n, array in arrays.items())
    names = [s.name for s in states] + [f"{s.name}=None" for s in parameters]
    stores = [_store(slot, starts) for slot in states]
    stores += [f"if {s.name} is not None: {_store(s, starts)}" for s in parameters]
    source = _FUNCTION.format(
        arguments=", ".join(names),
        stores="\n".join(f"    {store}" for store in stores),
        rhs=run.rhs,
        budget=budget,
        success=success,
        results=", ".join(_load(slot, starts) for slot in states),
    )
    scope: dict[str, Any] = {
        "__name__": __name__,
        "_template": np.concatenate(parts),
        "_integrate": _integrator(kernel, numba.typeof(run), places),
        "_read": _read,
        "_write": _write,
    }
    exec(source, scope)
    return scope["season"]


def _store(slot: Slot, starts: dict[str, int]) -> str:
    at = starts[slot.kind] + slot.start
    if slot.shape:
        return f"_write(_memory, {at}, {slot.shape}, {slot.name})"
    return f"_memory[{at}] = {slot.name}"


def _load(slot: Slot, starts: dict[str, int]) -> str:
    at = starts[slot.kind] + slot.start
    return f"_read(_memory, {at}, {slot.shape})" if slot.shape else f"_memory[{at}]"


# Loops, because numba takes seconds to compile an assignment to a slice.
def _read(memory: Array, at: int, shape: tuple[int, ...]) -> Array:
    values = np.empty(shape)
    for i in range(values.size):
        values.flat[i] = memory[at + i]
    return values


def _write(memory: Array, at: int, shape: tuple[int, ...], given: Any) -> None:
    values = np.asarray(given)
    if values.shape != shape:
        raise ValueError
    for i, value in enumerate(values.flat):
        memory[at + i] = value


@lru_cache(maxsize=256)
def _integrator(kernel: Any, kind: Any, places: tuple[Any, ...]) -> Any:
    """A call of `kernel` on a run whose arrays lie at these places in a block."""
    arguments = (kind, types.int64)
    kernel.compile(arguments)  # with a return type, it would be cached a second time
    compiled = kernel.overloads[arguments]
    address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        memory, rhs, budget = values
        data = context.make_array(signature.args[0])(context, builder, memory).data
        fields = {"rhs": rhs}
        for name, start, shape in places:
            first = builder.gep(data, [context.get_constant(types.intp, start)])
            array = kind.types[kind.fields.index(name)]
            fields[name] = _view(context, builder, array, first, shape)
        run = context.make_tuple(builder, kind, [fields[n] for n in kind.fields])
        prototype = context.call_conv.get_function_type(types.int64, arguments)
        target = context.get_constant(types.uintp, address)
        pointer = builder.inttoptr(target, prototype.as_pointer())
        _, status = context.call_conv.call_function(
            builder, pointer, types.int64, arguments, [run, budget]
        )
        return status

    @intrinsic
    def integrate_in(typing: Any, memory: Any, rhs: Any, budget: Any) -> Any:
        return types.int64(memory, types.int64, types.int64), generate

    return integrate_in


def _view(context: Any, builder: Any, kind: Any, first: Any, shape: Any) -> Any:
    """A contiguous array that begins at the pointer `first` and owns nothing."""
    array = context.make_array(kind)(context, builder)
    size = context.get_abi_sizeof(context.get_data_type(kind.dtype))
    strides = [size * int(np.prod(shape[k + 1 :])) for k in range(len(shape))]
    context.populate_array(
        array,
        data=builder.bitcast(first, array.data.type),
        shape=[context.get_constant(types.intp, n) for n in shape],
        strides=[context.get_constant(types.intp, n) for n in strides],
        itemsize=size,
        meminfo=None,
    )
    return array._getvalue()
