"""Eight single-precision numbers as one value of numba, so that every line of the kernel is vectorised.

Left to find vectors in loops, the compiler gives up wherever it cannot prove that two arrays are apart.
LLVM turns these into whatever vectors the processor has. Nothing here checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from geodinv.waveforms.greens.spectral.layout import LANES

#: A value of eight numbers, which adds, subtracts and multiplies lane by lane.
Lanes = Any
#: The address of `Lanes` in a row: `row[n]` is one of them, and `row + n` its address.
Row = Any

_INTEGER = ir.IntType(32)
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _LanesType(types.Type):
    pass


class _RowType(types.Type):
    pass


_LANES, _ROW = _LanesType("Lanes"), _RowType("Row")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
register_model(_RowType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR.as_pointer()))


def _define(operation: Callable[..., Any], result: Any, kinds: tuple[Any, ...], emit: Any) -> None:
    """Give an operator a meaning for some kinds of arguments: `emit(builder, *values)` writes its code."""

    def matching(*given: Any) -> Any:
        return result if all(map(isinstance, given, kinds)) else None

    typers = {2: lambda a, b: matching(a, b), 3: lambda a, b, c: matching(a, b, c)}
    type_callable(operation)(lambda _context: typers[len(kinds)])
    lower_builtin(operation, *kinds)(lambda _context, builder, _signature, values: emit(builder, *values))


def _arithmetic(name: str) -> Any:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"])


def _store(builder: Any, row: Any, index: Any, value: Any) -> None:
    builder.store(value, builder.gep(row, [index]), align=4)


for _name, _operations in {
    "fadd": (operator.add, operator.iadd),
    "fsub": (operator.sub, operator.isub),
    "fmul": (operator.mul,),
}.items():
    for _operation in _operations:
        _define(_operation, _LANES, (_LanesType, _LanesType), _arithmetic(_name))
_define(operator.add, _ROW, (_RowType, types.Integer), lambda builder, row, n: builder.gep(row, [n]))
_define(
    operator.getitem,
    _LANES,
    (_RowType, types.Integer),
    lambda builder, row, n: builder.load(builder.gep(row, [n]), align=4),
)
_define(operator.setitem, types.none, (_RowType, types.Integer, _LanesType), _store)


def _shuffled(builder: Any, pair: Any, order: Any) -> Any:
    return builder.shuffle_vector(*pair, ir.Constant(ir.VectorType(_INTEGER, LANES), list(order)))


@intrinsic
def row_of(_typing: Any, array: Any) -> Any:
    """The start of a contiguous array of single-precision numbers, which must outlive the row."""

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.bitcast(
            context.make_array(array)(context, builder, values[0]).data, _VECTOR.as_pointer()
        )

    return (_ROW(array), emit) if array.dtype == types.float32 and array.layout == "C" else None


@intrinsic
def spread(_typing: Any, number: Any) -> Any:
    """One number in every lane."""

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        single = context.cast(builder, values[0], number, types.float32)
        first = builder.insert_element(ir.Constant(_VECTOR, None), single, _INTEGER(0))
        return _shuffled(builder, (first, first), [0] * LANES)

    return _LANES(number), emit


@intrinsic
def inverse(_typing: Any, lanes: Any) -> Any:
    """One over each lane."""
    one = ir.Constant(_VECTOR, [1.0] * LANES)
    return _LANES(lanes), lambda _context, builder, _signature, values: builder.fdiv(one, values[0])


@intrinsic
def following(_typing: Any, own: Any, after: Any) -> Any:
    """In each lane, the value of the next lane; the last takes the first of `after`."""
    order = range(1, LANES + 1)
    return _LANES(own, after), lambda _context, builder, _signature, pair: _shuffled(builder, pair, order)


@intrinsic
def preceding(_typing: Any, before: Any, own: Any) -> Any:
    """In each lane, the value of the lane before; the first takes the last of `before`."""
    order = range(LANES - 1, 2 * LANES - 1)
    return _LANES(before, own), lambda _context, builder, _signature, pair: _shuffled(builder, pair, order)


@intrinsic
def flushed(_typing: Any, lanes: Any) -> Any:
    """Zero in place of the tiny numbers ahead of a wave, whose products some processors are very slow at."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        below = builder.fcmp_ordered("<", values[0], ir.Constant(_VECTOR, [2.0**-64] * LANES))
        above = builder.fcmp_ordered(">", values[0], ir.Constant(_VECTOR, [-(2.0**-64)] * LANES))
        return builder.select(builder.and_(below, above), ir.Constant(_VECTOR, None), values[0])

    return _LANES(lanes), emit


@intrinsic
def prefetch(_typing: Any, row: Any) -> Any:
    """Ask for two `Lanes` to be brought near while other work goes on. Any address may be asked for."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> None:
        address = ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [address, _INTEGER, _INTEGER, _INTEGER])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address], kind)
        builder.call(function, [builder.bitcast(values[0], address), *map(_INTEGER, (0, 2, 1))])

    return types.none(row), emit
