"""A SIMD vector of eight doubles, for use inside numba kernels.

Arithmetic on ``Lanes`` becomes LLVM vector instructions directly, so it cannot quietly fall back
to scalar code. LLVM maps it to one AVX-512 register, two of AVX2, or four of SSE2 or NEON.
Comparisons give a mask for ``where`` and ``any_lane``. Loads and stores check no bounds.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8

Lanes: TypeAlias = Any
Emitter: TypeAlias = Callable[..., Any]

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)


class VectorType(types.Type):  # type: ignore[misc]
    """A numba type for an LLVM vector. It is the global ``name`` of ``module``."""

    def __init__(self, name: str, llvm_type: Any, module: str = __name__) -> None:
        super().__init__(name)
        self.llvm_type, self.__module__ = llvm_type, module

    def __reduce__(self) -> str:
        return str(self.name)


_LANES = VectorType("_LANES", _VECTOR)
_MASK = VectorType("_MASK", _BITS)
register_model(VectorType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, kind.llvm_type)
)


def _operation(result: Any, emit: Emitter) -> Any:
    """An intrinsic on lanes and masks. Plain numbers among its arguments fill every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = [
            value if isinstance(kind, VectorType) else _filled(context, builder, value, kind)
            for value, kind in zip(values, signature.args, strict=True)
        ]
        return emit(builder, *operands)

    typings = {
        1: lambda _, x: (result(x), generate),
        2: lambda _, x, y: (result(x, y), generate),
        3: lambda _, x, y, z: (result(x, y, z), generate),
    }
    return intrinsic(typings[emit.__code__.co_argcount - 1])


def _filled(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _call(builder: Any, name: str, *operands: Any) -> Any:
    signature = ir.FunctionType(_VECTOR, [_VECTOR] * len(operands))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v8f64")
    return builder.call(function, operands)


def _operator(symbol: Any, result: Any, emit: Emitter) -> None:
    operation = _operation(result, emit)

    def choose(x, y):  # type: ignore[no-untyped-def]  # numba wants both signatures alike.
        if isinstance(x, VectorType) or isinstance(y, VectorType):
            return lambda x, y: operation(x, y)
        return None

    overload(symbol, jit_options={"forceinline": True})(choose)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    table = context.make_array(kind)(context, builder, values[0])
    index = [context.cast(builder, values[i], signature.args[i], types.intp) for i in (1, 2)]
    item = cgutils.get_item_pointer(context, builder, kind, table, index)
    return builder.bitcast(item, _VECTOR.as_pointer())


def _load(_: Any, table: Any, row: Any, column: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return _LANES(table, row, column), generate


def _store(_: Any, table: Any, row: Any, column: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[3], _address(context, builder, signature, values), align=8)

    return types.void(table, row, column, lanes), generate


def _lane(_: Any, lanes: Any, index: Any) -> Any:
    return types.float64(lanes, index), lambda _, builder, __, args: builder.extract_element(*args)


def _as_integer(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(64))


def _fold(builder: Any, x: Any, order: str) -> Any:
    for half in (4, 2, 1):
        partners = ir.VectorType(ir.IntType(32), WIDTH)([i ^ half for i in range(WIDTH)])
        other = builder.shuffle_vector(x, x, partners)
        x = builder.select(builder.fcmp_ordered(order, x, other), x, other)
    return builder.extract_element(x, ir.IntType(32)(0))


def _shift(builder: Any, x: Any, before: Any, by: int = 1) -> Any:
    places = [i - by if i >= by else 2 * WIDTH - by + i for i in range(WIDTH)]
    return builder.shuffle_vector(x, before, ir.VectorType(ir.IntType(32), WIDTH)(places))


def _running_greatest(builder: Any, x: Any) -> Any:
    for by in (1, 2, 4):
        other = _shift(builder, x, _VECTOR([float("-inf")] * WIDTH), by)
        x = builder.select(builder.fcmp_ordered(">", x, other), x, other)
    return x


load = intrinsic(_load)
"""``load(table, row, column)``: ``table[row, column : column + 8]`` of a C-ordered table."""
store = intrinsic(_store)
"""``store(table, row, column, lanes)``: the reverse of ``load``."""
lane = intrinsic(_lane)
"""``lane(lanes, index)``: one of the eight numbers."""
fill = _operation(_LANES, lambda _, x: x)
"""``fill(x)``: the number x in every lane."""
count_from = _operation(_LANES, lambda b, x: b.fadd(x, _VECTOR([*map(float, range(WIDTH))])))
"""``count_from(x)``: x, x + 1, ..., x + 7."""
mul_add = _operation(_LANES, lambda b, x, y, z: _call(b, "fmuladd", x, y, z))
"""``x * y + z``, in one instruction where the CPU has it."""
mul_sub = _operation(_LANES, lambda b, x, y, z: _call(b, "fmuladd", b.fneg(x), y, z))
"""``z - x * y``, likewise."""
root = _operation(_LANES, lambda b, x: _call(b, "sqrt", x))
"""The square root of each lane."""
lesser = _operation(_LANES, lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
greater = _operation(_LANES, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
"""``lesser(x, y)`` and ``greater(x, y)``: the minimum and maximum, lane by lane."""
least = _operation(types.float64, lambda b, x: _fold(b, x, "<"))
greatest = _operation(types.float64, lambda b, x: _fold(b, x, ">"))
"""``least(x)`` and ``greatest(x)``: the minimum and maximum of the eight lanes."""
shift_in = _operation(_LANES, lambda b, x, before: _shift(b, x, before))
"""``shift_in(x, before)``: the last lane of ``before``, then the first seven of x."""
running_greatest = _operation(_LANES, _running_greatest)
"""``running_greatest(x)``: the cumulative maximum, from the first lane to the last."""
where = _operation(_LANES, lambda b, mask, x, y: b.select(mask, x, y))
bits = _operation(types.int64, _as_integer)
"""``bits(mask)``: an integer whose bit i is set if lane i is."""
any_lane = _operation(types.boolean, lambda b, mask: cgutils.is_true(b, _as_integer(b, mask)))

_operator(operator.add, _LANES, lambda b, x, y: b.fadd(x, y))
_operator(operator.sub, _LANES, lambda b, x, y: b.fsub(x, y))
_operator(operator.mul, _LANES, lambda b, x, y: b.fmul(x, y))
_operator(operator.truediv, _LANES, lambda b, x, y: b.fdiv(x, y))
_operator(operator.lt, _MASK, lambda b, x, y: b.fcmp_ordered("<", x, y))
_operator(operator.gt, _MASK, lambda b, x, y: b.fcmp_ordered(">", x, y))
_operator(operator.ge, _MASK, lambda b, x, y: b.fcmp_ordered(">=", x, y))
_operator(operator.le, _MASK, lambda b, x, y: b.fcmp_ordered("<=", x, y))
_operator(operator.eq, _MASK, lambda b, x, y: b.fcmp_ordered("==", x, y))
_operator(operator.and_, _MASK, lambda b, x, y: b.and_(x, y))
_operator(operator.or_, _MASK, lambda b, x, y: b.or_(x, y))
