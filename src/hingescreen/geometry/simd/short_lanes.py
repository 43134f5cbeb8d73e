"""A SIMD vector of sixteen 16-bit integers or single-precision floats, for numba kernels.

A vector has the type of the table that it was loaded from, so one kernel serves both types. A
scalar operand is broadcast to every lane. Integer arithmetic saturates. Loads and stores check no
bounds.
"""

from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hingescreen.geometry.simd.lanes import Emitter, VectorType
from hingescreen.jit.compiler import inline

WIDTH = 16

ShortLanes: TypeAlias = Any

_INTEGERS = VectorType("_INTEGERS", ir.VectorType(ir.IntType(16), WIDTH), __name__)
_SINGLES = VectorType("_SINGLES", ir.VectorType(ir.FloatType(), WIDTH), __name__)
_NUMBER_OF = {_INTEGERS: types.int16, _SINGLES: types.float32}
_LANES_OF = {number: lanes for lanes, number in _NUMBER_OF.items()}
_PLACES = ir.VectorType(ir.IntType(32), WIDTH)


def _operation(on_singles: Emitter, integer_name: str | None = None) -> Any:
    """An intrinsic whose result is of the kind of its first operand."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = signature.return_type
        operands = [
            value if kind == lanes else _filled(context, builder, value, kind, lanes)
            for value, kind in zip(values, signature.args, strict=True)
        ]
        if lanes == _SINGLES:
            return on_singles(builder, *operands)
        return _call(builder, f"{integer_name}.v16i16", *operands)

    typings = {
        1: lambda _, x: (x(x), generate),
        2: lambda _, x, y: (x(x, y), generate),
        3: lambda _, x, y, z: (x(x, y, z), generate),
    }
    return intrinsic(typings[on_singles.__code__.co_argcount - 1])


def _call(builder: Any, name: str, *operands: Any) -> Any:
    signature = ir.FunctionType(operands[0].type, [operand.type for operand in operands])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}")
    return builder.call(function, operands)


def _filled(context: Any, builder: Any, value: Any, kind: Any, lanes: Any) -> Any:
    number = context.cast(builder, value, kind, _NUMBER_OF[lanes])
    first = builder.insert_element(lanes.llvm_type(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _PLACES(None))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    table = context.make_array(kind)(context, builder, values[0])
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    rows = builder.bitcast(table.data, _LANES_OF[kind.dtype].llvm_type.as_pointer())
    return builder.gep(rows, [row])


def _load(_: Any, table: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=2)

    return _LANES_OF[table.dtype](table, row), generate


def _store(_: Any, table: Any, row: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=2)

    return types.void(table, row, lanes), generate


def _fill(_: Any, table: Any, number: Any) -> Any:
    lanes = _LANES_OF[table.dtype]

    def generate(context: Any, builder: Any, __: Any, values: Any) -> Any:
        return _filled(context, builder, values[1], number, lanes)

    return lanes(table, number), generate


def _lane(_: Any, lanes: Any, index: Any) -> Any:
    signature = _NUMBER_OF[lanes](lanes, index)
    return signature, lambda _, builder, __, values: builder.extract_element(*values)


def _shift(_: Any, lanes: Any, by: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        places = [WIDTH + i - by.literal_value for i in range(WIDTH)]
        return builder.shuffle_vector(lanes.llvm_type(None), values[0], _PLACES(places))

    return lanes(lanes, by), generate


def _as_floats(_: Any, lanes: Any) -> Any:
    return _SINGLES(lanes), lambda _, builder, __, x: builder.sitofp(x[0], _SINGLES.llvm_type)


load = intrinsic(_load)
"""``load(table, row)``: a row of a C-ordered table with 16 columns."""
store = intrinsic(_store)
"""``store(table, row, lanes)``: the reverse of ``load``."""
fill = intrinsic(_fill)
"""``fill(table, number)``: the number in every lane, of the kind that the table holds."""
lane = intrinsic(_lane)
"""``lane(lanes, index)``: one of the sixteen numbers."""
shift = intrinsic(prefer_literal=True)(_shift)
"""``shift(lanes, by)``: the lanes moved up by a constant, with zeros shifted in."""
as_floats = intrinsic(_as_floats)
add = _operation(lambda b, x, y: b.fadd(x, y), "sadd.sat")
subtract = _operation(lambda b, x, y: b.fsub(x, y), "ssub.sat")
greater = _operation(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y), "smax")
mul_add = _operation(lambda b, x, y, z: _call(b, "fmuladd.v16f32", x, y, z))
"""``x * y + z``, of floats only."""
floor_divide = _operation(lambda b, x, y: _call(b, "floor.v16f32", b.fdiv(x, y)))
"""``x / y`` rounded down, of floats only."""


@inline
def greatest(x: ShortLanes) -> float:
    """The maximum of the lanes, none of which may be negative."""
    x = greater(x, shift(x, 8))
    x = greater(x, shift(x, 4))
    x = greater(x, shift(x, 2))
    return float(lane(greater(x, shift(x, 1)), WIDTH - 1))


@inline
def total(x: ShortLanes) -> float:
    """The sum of the lanes."""
    x = add(x, shift(x, 8))
    x = add(x, shift(x, 4))
    x = add(x, shift(x, 2))
    return float(lane(add(x, shift(x, 1)), WIDTH - 1))
