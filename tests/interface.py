"""The public interface as plain data. Run this file to record it: see docs/architecture.md."""

import inspect
import json
from pathlib import Path

import click
from calls import CALLS, POINTS
from helpers import quietly, table_of

import sqlcluster as sc
from sqlcluster.cli.program import program

RECORD = Path(__file__).parent.parent / "fixtures" / "interface.json"
PROTOCOLS = ("__enter__", "__exit__", "__getitem__", "__iter__", "__len__", "_repr_html_")


def _parameters(function):
    """Each with its default, and its place if it has one. Last come those that must be given."""
    given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    return [
        *(p.name + (f"={p.default!r}" if p.default is not p.empty else "") for p in given),
        *(f"{i}: {p.name}" for i, p in enumerate(given) if p.kind is p.POSITIONAL_OR_KEYWORD),
        f"needs {', '.join(p.name for p in given if p.default is p.empty) or 'nothing'}",
    ]


def _received(db):
    """One of each thing that a user can be handed, by the call that gives it."""
    points = db.points(table_of(POINTS), id="id")
    found = {name: getattr(sc, name)(points, **options) for name, options in CALLS.items()}
    found["kmeans"].save("saved")
    runs, grid = sc.ensemble(points, k=3, runs=2), sc.sting_grid(points, levels=3)
    return found | {
        "connect": db,
        "points": points,
        "file": sc.file("places.csv"),
        "query": db.query("SELECT 1 AS one"),
        "load": db.load("saved"),
        "predict": found["kmeans"].predict(points),
        "components": sc.components({"a": [1], "b": [2]}),
        "sting_grid": grid,
        "regions": grid.regions(density=(0.1, None)),
        "ensemble": runs,
        "consensus": sc.consensus(runs, k=2),
        "coassociation": sc.coassociation(runs),
        "auto": sc.auto(table_of(POINTS[:12])),
        "sweep": sc.sweep(points, "kmeans", k=[2, 3]),
        "outliers": sc.outliers(points),
        "hopkins": sc.hopkins(points),
        "choose_k": sc.choose_k(points, k="2-4"),
        "evaluate": sc.evaluate(found["kmeans"]),
        "compare": sc.compare(found["kmeans"], found["pam"]),
        "eps_join": sc.eps_join(points, eps=1),
        "knn_join": sc.knn_join(points, k=1),
        "k_distances": sc.k_distances(points),
    }


def _members(thing):
    kind, found = type(thing), {}
    names = [name for name in dir(thing) if name[0] != "_" or name in PROTOCOLS]
    for name in names:
        member = inspect.getattr_static(kind, name, None)
        if inspect.isfunction(member) and name[0] != "_":
            found[f"{kind.__name__}.{name}"] = _parameters(member)
    bases = [f"is {base.__name__}" for base in kind.__mro__ if base.__name__ in sc.__all__]
    return found | {kind.__name__: [*names, *bases]}


def _flags(command):
    for flag in command.params:
        default = getattr(flag.default, "name", flag.default)
        default = None if default in ("UNSET", (), False) else default
        shown = f"{flag.opts[0]}={default!r}{' needed' * flag.required}"
        yield from (shown, *(f"{flag.opts[0]} {one}" for one in getattr(flag.type, "choices", ())))


def interface():
    found = {"sqlcluster": list(sc.__all__)}
    for name in sc.__all__:
        thing = getattr(sc, name)
        if inspect.isfunction(thing):
            found[name] = _parameters(thing)
        elif issubclass(thing, BaseException):
            found[name] = [f"is {base.__name__}" for base in thing.__mro__]
    with sc.connect() as db:
        for call, thing in quietly(_received, db).items():
            # A subclass serves wherever its base did.
            kinds = [kind.__name__ for kind in type(thing).__mro__ if kind.__name__ in sc.__all__]
            found |= _members(thing) | {f"{call} gives": [type(thing).__name__, *kinds[1:]]}
    context = click.Context(program)
    for name in program.list_commands(context):
        found[f"$ {name}"] = list(_flags(program.get_command(context, name)))
    return found


def lost(recorded, now):
    return [
        f"{name}: {entry}"
        for name, entries in recorded.items()
        for entry in entries
        if entry not in now.get(name, ())
    ]


if __name__ == "__main__":
    now = interface()
    if RECORD.exists() and (gone := lost(json.loads(RECORD.read_text()), now)):
        raise SystemExit("\n".join(["These would be lost:", *gone]))
    lines = (f"{json.dumps(name)}: {json.dumps(now[name])}" for name in sorted(now))
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
