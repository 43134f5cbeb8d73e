"""Thirty-two 16-bit integers side by side: what ``geometry.lanes`` is for doubles."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hingescreen.geometry.simd.lanes import VectorType

WIDTH = 32

_VECTOR = ir.VectorType(ir.IntType(16), WIDTH)
_SHORTS = VectorType("_SHORTS", _VECTOR, __name__)


def _binary(name: str) -> Any:
    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR, _VECTOR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v32i16")
        return builder.call(function, values)

    return intrinsic(lambda _, x, y: (_SHORTS(x, y), generate))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    table = context.make_array(signature.args[0])(context, builder, values[0])
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(table.data, _VECTOR.as_pointer()), [row])


def _load(_: Any, table: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=2)

    return _SHORTS(table, row), generate


def _store(_: Any, table: Any, row: Any, shorts: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=2)

    return types.void(table, row, shorts), generate


def _fill(_: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, __: Any, values: Any) -> Any:
        short = context.cast(builder, values[0], number, types.int16)
        first = builder.insert_element(_VECTOR(None), short, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

    return _SHORTS(number), generate


load = intrinsic(_load)
"""``load(table, row)``: a row of a C-ordered table with 32 columns."""
store = intrinsic(_store)
fill = intrinsic(_fill)
add = _binary("sadd.sat")
"""Stops at the ends of the range."""
reduce = _binary("usub.sat")
"""``max(x - y, 0)``, for numbers that are not negative."""
greater = _binary("smax")
