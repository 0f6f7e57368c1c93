"""Calling a library's functions, and reaching its memory, by address from code that Numba compiles."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_POINTER = ir.IntType(8).as_pointer()
_C_TYPES = {"pointer": _POINTER, "u32": ir.IntType(32), "double": ir.DoubleType(), "void": ir.VoidType()}


def _caller(result: str, *parameters: str) -> Any:
    """A function of (address, tuple of arguments) that calls a C function. Pointers pass as integers."""
    prototype = ir.FunctionType(_C_TYPES[result], [_C_TYPES[kind] for kind in parameters])

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        arguments = []
        for index, (kind, numba_type) in enumerate(zip(parameters, signature.args[1], strict=True)):
            wanted = {"pointer": types.int64, "u32": types.uint32, "double": types.float64}[kind]
            value = context.cast(builder, builder.extract_value(given[1], index), numba_type, wanted)
            arguments.append(builder.inttoptr(value, _POINTER) if kind == "pointer" else value)
        answer = builder.call(builder.inttoptr(given[0], prototype.as_pointer()), arguments)
        if result == "void":
            return ir.Constant(ir.IntType(64), 0)
        return (builder.ptrtoint if result == "pointer" else builder.zext)(answer, ir.IntType(64))

    def call(context: Any, address: Any, arguments: Any) -> Any:
        return types.int64(types.int64, arguments), generate

    return intrinsic(call)


access = _caller("pointer", "pointer", "pointer", "u32", "u32")
setup_model = _caller("void", "pointer", "pointer", "pointer", "pointer")
setup_instance = _caller("void", "pointer", "pointer", "pointer", "double", "u32", "pointer", "pointer")
evaluate = _caller("u32", "pointer", "pointer", "pointer", "pointer")
load_vector = _caller("void", "pointer", "pointer", "pointer")
load_matrix = _caller("void", "pointer", "pointer")
load_scaled_matrix = _caller("void", "pointer", "pointer", "double")
load_noise = _caller("void", "pointer", "pointer", "double", "pointer")


def _pointer_to(element: Any) -> Any:
    """A function that turns an address into a pointer, which can be indexed."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.inttoptr(given[0], context.get_value_type(signature.return_type))

    def pointer(context: Any, address: Any) -> Any:
        return types.CPointer(element)(types.int64), generate

    return intrinsic(pointer)


bytes_at = _pointer_to(types.uint8)
integers_at = _pointer_to(types.int32)
addresses_at = _pointer_to(types.int64)
reals_at = _pointer_to(types.float64)
