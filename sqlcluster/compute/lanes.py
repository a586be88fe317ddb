"""Arithmetic on LANES floats at once, as LLVM's vector instructions for any processor.

numba does not vectorise such short loops. Each lane rounds as a plain loop would, and a set of
lanes is the bits of an integer. Arrays must be C-ordered, and nothing checks their bounds.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 32
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def _address(context: Any, builder: Any, kind: Any, array: Any, *place: Any) -> Any:
    assert kind.layout == "C" and kind.dtype == numba.float64
    array = context.make_array(kind)(context, builder, array)
    return cgutils.get_item_pointer(context, builder, kind, array, place or [cgutils.intp_t(0)])


def _load(builder: Any, address: Any) -> Any:
    return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=8)


def _in_all_lanes(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), value, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))


def _sum_of_squares(context: Any, builder: Any, signature: Any, values: Any, gap: Any) -> None:
    """The first arguments are the columns, the first point, the axes and the array to fill."""
    (columns, first, axes, out), kinds = values[:4], signature.args
    total = cgutils.alloca_once(builder, _VECTOR)
    builder.store(_VECTOR(None), total)
    with cgutils.for_range(builder, axes) as axis:
        x = _load(builder, _address(context, builder, kinds[0], columns, axis.index, first))
        term = gap(x, axis.index)
        builder.store(builder.fadd(builder.load(total), builder.fmul(term, term)), total)
    target = builder.bitcast(_address(context, builder, kinds[3], out), _VECTOR.as_pointer())
    builder.store(builder.load(total), target, align=8)


@intrinsic  # type: ignore[untyped-decorator]
def squares_to_point(
    _: Any, columns: Any, first: Any, axes: Any, out: Any, probes: Any, i: Any
) -> Any:
    """Fills `out` with the squared distances from `columns[:axes, first:]` to `probes[:, i]`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def gap(x: Any, axis: Any) -> Any:
            at = builder.load(_address(context, builder, probes, values[4], axis, values[5]))
            return builder.fsub(x, _in_all_lanes(builder, at))

        _sum_of_squares(context, builder, signature, values, gap)

    return numba.void(columns, numba.intp, numba.intp, out, probes, numba.intp), generate


@intrinsic  # type: ignore[untyped-decorator]
def squares_to_box(
    _: Any, columns: Any, first: Any, axes: Any, out: Any, low: Any, high: Any, box: Any
) -> Any:
    """The same, to the box from `low[box]` to `high[box]`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def gap(x: Any, axis: Any) -> Any:
            nearest = x
            for ends, beyond in ((values[4], ">"), (values[5], "<")):
                end = builder.load(_address(context, builder, low, ends, values[6], axis))
                end = _in_all_lanes(builder, end)
                nearest = builder.select(builder.fcmp_ordered(beyond, nearest, end), nearest, end)
            return builder.fsub(x, nearest)

        _sum_of_squares(context, builder, signature, values, gap)

    return numba.void(columns, numba.intp, numba.intp, out, low, high, numba.intp), generate


@intrinsic  # type: ignore[untyped-decorator]
def at_most(_: Any, lanes: Any, limit: Any) -> Any:
    """The lanes that do not exceed a limit, or each its own of an array."""
    is_array = isinstance(limit, numba.types.Array)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        left = _load(builder, _address(context, builder, lanes, values[0]))
        if is_array:
            right = _load(builder, _address(context, builder, limit, values[1]))
        else:
            right = _in_all_lanes(builder, values[1])
        bits = builder.bitcast(builder.fcmp_ordered("<=", left, right), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return numba.int64(lanes, limit if is_array else numba.float64), generate


@intrinsic  # type: ignore[untyped-decorator]
def count_lanes(_: Any, bits: Any) -> Any:
    return numba.int64(numba.int64), lambda _, builder, __, values: builder.ctpop(values[0])
