"""What `lanes.py` and `sums.py` declare, as LLVM's vector instructions for any processor."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from sqlcluster.compute.lanes import LANES
from sqlcluster.compute.sums import TERMS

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


@intrinsic  # type: ignore[untyped-decorator]
def sum_in_lanes(_: Any, weights: Any, values: Any, origin: Any, blocks: Any) -> Any:
    vector = ir.VectorType(ir.DoubleType(), TERMS)

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        def shuffled(lanes: Any, places: list[int]) -> Any:
            mask = ir.VectorType(cgutils.int32_t, len(places))(places)
            return builder.shuffle_vector(lanes, lanes, mask)

        starts = [
            builder.bitcast(_address(context, builder, kind, array), vector.as_pointer())
            for kind, array in ((weights, given[0]), (values, given[1]))
        ]
        origins = shuffled(
            builder.insert_element(vector(None), given[2], cgutils.int32_t(0)), [0] * TERMS
        )
        totals = cgutils.alloca_once_value(builder, vector(None))
        with cgutils.for_range(builder, given[3]) as block:
            w, x = (builder.load(builder.gep(start, [block.index]), align=8) for start in starts)
            terms = builder.fmul(w, builder.fsub(x, origins))
            builder.store(builder.fadd(builder.load(totals), terms), totals)
        total = builder.load(totals)
        while half := total.type.count // 2:
            total = builder.fadd(*(shuffled(total, [*range(i, i + half)]) for i in (0, half)))
        return builder.extract_element(total, cgutils.int32_t(0))

    return numba.float64(weights, values, numba.float64, numba.intp), generate
