"""`sqlcluster auto` and `sqlcluster sweep`."""

import shlex
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import click

from sqlcluster.choosing.auto import AutoClustering, AutoResult, auto
from sqlcluster.choosing.spelling import options_of
from sqlcluster.choosing.sweep import Sweep, sweep
from sqlcluster.cli.command import Flags, command, opened_source, point_flags
from sqlcluster.cli.delivery import check_destinations, deliver, flags_for
from sqlcluster.cli.flags import description, flags_of, names_flag, value_of
from sqlcluster.errors import InputError, without_secrets
from sqlcluster.faces import state_of

_OF_AUTO = {
    "Method": flags_of(auto, but=["stable_with"]),
    "Points": point_flags(),
    "Result": flags_for(AutoClustering, is_of_edges=False),
}
_ABOUT_TRY = "An option of the methods, or scale, with the values to try. Give it for each option."
_OF_SWEEP = {
    "Method": [
        names_flag("--method", "The methods to try."),
        click.Option(["--try", "lists"], metavar="NAME=A,B", multiple=True, help=_ABOUT_TRY),
    ],
    "Points": point_flags(),
    "Result": flags_for(Sweep, is_of_edges=False),
}


@command("auto", description(auto), _OF_AUTO)
def auto_command(flags: Flags, source: str | None) -> None:
    given = {name: flags["Points"][name] for name in ("query", "distances")}
    given |= {"db": flags["Database"]["db"], **flags["File"]}
    with opened_source(flags, source, "Points") as (database, rows):
        points = database.points(rows, **flags["Points"])
        check_destinations(points, flags["Result"])
        found = auto(points, **flags["Method"])
        result = state_of(found)
        assert isinstance(result, AutoResult)
        choice = result.choice
        options = given | options_of(choice.view.points) | choice.options
        words = ["sqlcluster", choice.method, *filter(None, [source]), *_as_flags(options)]
        notes = result.state.notes | {"call": without_secrets(shlex.join(words))}
        result.state = replace(result.state, notes=notes)
        deliver(found, flags["Result"])


def _as_flags(options: Mapping[str, Any]) -> Iterator[str]:
    def entry(name: object) -> str:
        is_plain = str(name) == str(name).strip() and not set(str(name)) & set(',"')
        return str(name) if is_plain else '"' + str(name).replace('"', '""') + '"'

    for name, value in options.items():
        if value is not None:
            yield f"--{name.replace('_', '-')}"
        if isinstance(value, Mapping):
            yield ",".join(f"{entry(key)}={own}" for key, own in value.items())
        elif isinstance(value, list | tuple):
            yield ",".join(map(entry, value))
        elif value is not None and value is not True:
            yield entry(value) if name == "id" else str(value)


@command("sweep", description(sweep), _OF_SWEEP)
def sweep_command(flags: Flags, source: str | None) -> None:
    methods, lists = flags["Method"]["method"], {}
    if not methods:
        raise InputError("Name the methods to try, as in --method dbscan --try eps=0.1,0.2,0.4.")
    for name, sign, text in (entry.partition("=") for entry in flags["Method"]["lists"]):
        if not sign:
            raise InputError(f"--try takes an option and its values, as in k=2-8, not {name!r}.")
        values = [None if own == "none" else value_of(own) for own in text.split(",")]
        lists[name.strip().replace("-", "_")] = text if name.strip() == "k" else values
    with opened_source(flags, source, "Points") as (database, rows):
        points = database.points(rows, **flags["Points"])
        check_destinations(points, flags["Result"])
        deliver(sweep(points, methods, **lists), flags["Result"])
