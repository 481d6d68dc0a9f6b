"""Compile a kernel with numba into an object file whose one function takes an array of 64-bit slots.

Reference counting is off, since kernels allocate nothing. So is `fastmath`, so that sums do not depend on
the processor's vector width.
"""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import count
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
import numba
from numba import types
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from regdb.kernels import lowering
from regdb.kernels.jit import RESULT_SLOTS, Kernel
from regdb.kernels.machine_code import checks_bounds, target_machine

_C_LIBRARY = {"exp", "log", "log2", "floor", "sqrt", "memcpy", "memmove", "memset"}


def _jitted(function: Callable[..., Any], *, inline: bool) -> Any:
    """Hand a function to numba, with the declared functions that it uses handed over too."""
    assert isinstance(function, FunctionType)
    used = {name: function.__globals__.get(name) for name in function.__code__.co_names}
    scope = function.__globals__ | {
        name: _built(value) for name, value in used.items() if isinstance(value, Kernel)
    }
    settings = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": inline}
    copy = FunctionType(function.__code__, scope, closure=function.__closure__)
    return numba.njit(error_model="numpy", boundscheck=checks_bounds(), **settings)(copy)


@cache
def _built(declared: Kernel) -> Any:
    if declared.kind == "intrinsic":
        return intrinsic(getattr(lowering, declared.function.__name__))
    return _jitted(declared.function, inline=declared.kind == "inline")


def _numba_type(signature: Any) -> Any:
    if signature is int or signature is float:
        return types.int64 if signature is int else types.float64
    kind, parts = signature
    if isinstance(parts, int):
        return types.Array(numba.from_dtype(kind), parts, "C")
    return types.BaseTuple.from_types([_numba_type(part) for part in parts], None if kind is tuple else kind)


def _from_slots(context: Any, builder: Any, kind: Any, slots: Iterator[Any]) -> Any:
    """Undo `jit._flatten`."""
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(
            builder, kind, [_from_slots(context, builder, part, slots) for part in kind]
        )
    if not isinstance(kind, types.Array):
        return builder.bitcast(next(slots), context.get_value_type(kind))
    array = context.make_array(kind)(context, builder)
    data, shape = builder.inttoptr(next(slots), array.data.type), [next(slots) for _ in range(kind.ndim)]
    strides = [context.get_constant(types.intp, context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for size in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], size))
    populate_array(array, data, shape, strides, strides[-1], meminfo=None)
    return array._getvalue()


def _entry(function: Any, arguments: Any, formats: list[str]) -> Callable[[Any], None]:
    """Make the function that reads the slots, calls a kernel and writes back its results."""

    def slot(context: Any, builder: Any, slots: Any, index: int) -> Any:
        return builder.gep(slots, [context.get_constant(types.intp, index)])

    @intrinsic
    def read(typing: Any, slots: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            values = (builder.load(slot(context, builder, args[0], index)) for index in count(RESULT_SLOTS))
            return _from_slots(context, builder, arguments, values)

        return arguments(slots), generate

    @intrinsic
    def write(typing: Any, slots: Any, result: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
            parts = [] if result == types.none else [(result, args[1])]
            if isinstance(result, types.BaseTuple):
                parts = [(kind, builder.extract_value(args[1], index)) for index, kind in enumerate(result)]
            for index, (kind, value) in enumerate(parts):
                wide = types.float64 if isinstance(kind, types.Float) else types.int64
                bits = builder.bitcast(context.cast(builder, value, kind, wide), args[0].type.pointee)
                builder.store(bits, slot(context, builder, args[0], index))
                formats.append("d" if wide == types.float64 else "q")

        return types.void(slots, result), generate

    def entry(slots: Any) -> None:
        write(slots, function(*read(slots)))

    return entry


def compile_kernel(kernel: Kernel, signature: Any) -> bytes:
    """Return a line with the struct format of the results, then an object file that exports `entry`."""
    formats: list[str] = []
    entry = _jitted(_entry(_built(kernel), _numba_type(signature), formats), inline=False)
    slots = (types.CPointer(types.int64),)
    entry.compile(slots)
    module = llvm.parse_assembly(entry.inspect_llvm(slots))
    for each in module.functions:
        if each.name == entry.overloads[slots].fndesc.mangled_name:
            each.name = "entry"
        elif not each.is_declaration:
            each.linkage = "internal"
        elif not each.name.startswith("llvm.") and each.name not in _C_LIBRARY:
            raise TypeError(
                f"the kernel {kernel.function.__name__} needs {each.name}, which is not in the C library"
            )
    machine = target_machine()
    passes = llvm.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    return f"{''.join(formats)}\n".encode() + bytes(machine.emit_object(module))
