"""Every public member of what users are handed is a promise, so the working parts stand apart.

A *face* has the public members and nothing else. Its *state* is a plain object, which the package
passes around and no user sees.
"""

from typing import Any, Generic, TypeVar

State_co = TypeVar("State_co", covariant=True)


class Face(Generic[State_co]):
    def __init__(self, state: State_co) -> None:
        self._state = state


def state_of(face: Face[State_co]) -> State_co:
    return face._state  # noqa: SLF001 - the one way behind a face


def behind(given: object) -> Any:
    """The state of a face. Anything else that a user gave stays as it is."""
    return state_of(given) if isinstance(given, Face) else given
