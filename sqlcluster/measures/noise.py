"""What a measure does with rows that are in no cluster."""

from typing import Literal, NamedTuple

from sqlcluster.inputs.arguments import one_of

Policy = Literal["exclude", "cluster", "singletons"]
IN_WORDS = {
    "exclude": "noise left out",
    "cluster": "noise as one cluster",
    "singletons": "noise as singletons",
}


class Noise(NamedTuple):
    policy: str
    label: str


def noise_of(policy: object, label: object, usual: str) -> Noise:
    return Noise(usual if policy is None else one_of("noise", policy, IN_WORDS), str(label))
