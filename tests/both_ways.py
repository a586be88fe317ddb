"""Runs a loop as plain Python and as machine code, and holds the two to the same bits."""

import threading

import numpy as np

# Ward's twin has no use for the tree's boxes, and leaves them as they were.
SPOILS_ITS_ARGUMENTS = {"_nearest_neighbour_chain"}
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
        assert np.asarray(ours).dtype.kind == np.asarray(theirs).dtype.kind, name


def compared(loop, *arguments):
    """In place of `Loop.__call__`."""
    name = loop.function.__name__
    with _alone:
        copies = copied(arguments)
        with np.errstate(all="ignore"):
            plain = loop.form("plain")(*copies)
        result = loop.form("compiled")(*arguments)
        assert_same(plain, result, name)
        if name not in SPOILS_ITS_ARGUMENTS:
            assert_same(copies, arguments, name)
    return result
