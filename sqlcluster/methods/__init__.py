"""The methods. One that is listed here is exported, is a command and takes the contract test."""

from typing import NamedTuple


class Method(NamedTuple):
    name: str
    family: str
    purpose: str

    @property
    def module(self) -> str:
        return f"{__name__}.{self.family}.{self.name}"


METHODS = {
    method.name: method
    for method in (Method("dbscan", "density", "Find dense clusters of any shape, and noise."),)
}
