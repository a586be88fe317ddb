"""Runs a loop as plain Python and as machine code, and holds the two to the same bits."""

import threading

import numpy as np

# Arguments, by place, that a twin may leave otherwise: room to work in, the boxes that Ward's twin
# has no use for, which of equally near points are listed, and bounds whose sums are in any order.
FREE = {
    "_nearest_neighbour_chain": {1},
    "_nearest": {1, 6},
    "_within": {9, 10},
    "_by_selection": {1, 7, 8},
    "_lowest_edges": {1},
    "_tighten": {4, 5},
}
# Threads share arrays, which must stand still while they are copied and compared.
_alone = threading.Lock()


def copied(value):
    if isinstance(value, tuple):
        return getattr(type(value), "_make", tuple)(map(copied, value))
    return value.copy() if isinstance(value, np.ndarray) else value


def assert_same(ours, theirs, name):
    if isinstance(theirs, tuple):
        for one, other in zip(ours, theirs, strict=True):
            assert_same(one, other, name)
    elif theirs is not None:
        assert np.array_equal(ours, theirs, equal_nan=True), f"{name} differs as plain Python"
        is_untyped = isinstance(ours, list) and not ours
        assert is_untyped or np.asarray(ours).dtype.kind == np.asarray(theirs).dtype.kind, name


def compared(loop, *arguments):
    """In place of `Loop.__call__`."""
    name = loop.function.__name__
    with _alone:
        copies = copied(arguments)
        with np.errstate(all="ignore"):
            plain = loop.form("plain")(*copies)
        result = loop.form("compiled")(*arguments)
        assert_same(plain, result, name)
        for place in set(range(len(arguments))) - FREE.get(name, set()):
            assert_same(copies[place], arguments[place], name)
    return result
