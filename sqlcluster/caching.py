"""`cached_property` as Python 3.12 has it.

Before that it takes one lock for a whole class, which would deadlock with an engine's own.
"""

import functools
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property(functools.cached_property):
        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            return vars(instance).setdefault(self.attrname, self.func(instance))


def forget(holder: object) -> None:
    """Empties its cached properties."""
    for name in list(vars(holder)):
        if isinstance(getattr(type(holder), name, None), functools.cached_property):
            delattr(holder, name)


__all__ = ["cached_property", "forget"]
