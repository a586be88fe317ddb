"""Turns a function's keyword-only parameters into flags, with help from its docstring."""

import inspect
import json
import re
import types
import typing
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, Literal

import click


def description(function: Callable[..., Any]) -> str:
    """The docstring up to its first section."""
    return re.split(r"\n\w+:\n", inspect.getdoc(function) or "")[0]


def _help(function: Callable[..., Any], name: str) -> str:
    entry = re.search(rf"\n    {name}: (.*(?:\n        .*)*)", inspect.getdoc(function) or "")
    return " ".join(entry[1].split()) if entry else ""


def _alternatives(annotation: Any) -> list[Any]:
    if typing.get_origin(annotation) in (typing.Union, types.UnionType):
        return [member for member in typing.get_args(annotation) if member is not type(None)]
    return [annotation]


class _ChoiceOrNamed(click.Choice):  # type: ignore[type-arg]
    """One choice, or as A=one,B=other a choice for each name."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        choice = super().convert
        if "=" not in value:
            return choice(value, param, ctx)
        pairs = [entry.rpartition("=") for entry in _entries([value])]
        return {name.strip().strip('"'): choice(own.strip(), param, ctx) for name, _, own in pairs}


def _whole_or_text(value: Any) -> Any:
    return int(value) if re.fullmatch(r"\s*[+-]?\d+\s*", str(value)) else value


def _form(annotation: Any) -> dict[str, Any]:
    first, *others = alternatives = _alternatives(annotation)
    if typing.get_origin(first) is Literal and others:
        choices = _ChoiceOrNamed(typing.get_args(first), case_sensitive=False)
        return {"type": choices, "metavar": f"[{'|'.join(choices.choices)}|A=log,B=zscore]"}
    if alternatives == [int, Literal["auto"]]:
        return {"type": _whole_or_text, "metavar": "INTEGER|auto"}
    if typing.get_origin(first) is Literal:
        return {"type": click.Choice(typing.get_args(first), case_sensitive=False)}
    if first is bool:
        return {"is_flag": True}
    if first is object:
        return {"metavar": "NAME"}
    if first == Mapping[str, tuple[float, float]]:
        return _listing("A=0:9,B=0:5", _named_ends)
    if first == Mapping[str, Any]:
        return _listing("A=2,B=text", _named_values)
    if typing.get_origin(first) is Mapping:
        return _listing("A=2,B=1", _named_numbers)
    if Sequence[str] in alternatives:
        return _listing("A,B", list)
    # Where a number or text will do, the function itself reads the text.
    return {"metavar": "VALUE", "type": str} if others else {"type": first}


def _entries(given: Sequence[str]) -> list[str]:
    """Between commas. One that holds a comma goes in double quotes."""
    parts = [part.strip() for text in given for part in re.findall(r'(?:"[^"]*"|[^,])+', text)]
    return [p[1:-1].replace('""', '"') if re.fullmatch('".+"', p) else p for p in parts]


def _listing(metavar: str, read: Callable[[list[str]], Any]) -> dict[str, Any]:
    def callback(_: click.Context, __: click.Parameter, given: Sequence[str]) -> Any:
        return read(_entries(given)) if given else None

    return {"metavar": metavar, "multiple": True, "default": (), "callback": callback}


def names_flag(flag: str, about: str) -> click.Option:
    return click.Option([flag], help=about, **_form(Sequence[str]))


def _named_numbers(entries: list[str]) -> dict[str, float] | None:
    pairs = [entry.rpartition("=") for entry in entries]
    try:
        return {name.strip('"'): float(number) for name, _, number in pairs} or None
    except ValueError:
        raise click.BadParameter("Give a number for each name, as in x=2,y=0.5.") from None


def value_of(text: str) -> Any:
    """A number, true or false if it is one; and else the text."""
    for read in (json.loads, float):
        with suppress(ValueError):
            return read(text)
    return text.strip()


def _named_values(entries: list[str]) -> dict[str, Any] | None:
    pairs = [entry.partition("=") for entry in entries]
    if not all(sign for _, sign, _ in pairs):
        raise click.BadParameter("Give a value for each name, as in linkage=ward,seed=2.")
    return {name.strip().replace("-", "_"): value_of(text) for name, _, text in pairs} or None


def _named_ends(entries: list[str]) -> dict[str, list[float]] | None:
    pairs = [entry.rpartition("=") for entry in entries]
    try:
        return {name.strip('"'): [*map(float, ends.split(":"))] for name, _, ends in pairs} or None
    except ValueError:
        raise click.BadParameter("Give two numbers for each name, as in x=0:100.") from None


def flags_of(function: Callable[..., Any], but: Sequence[str] = ()) -> list[click.Option]:
    annotations = typing.get_type_hints(function)
    flags = []
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY and name not in but:
            form: dict[str, Any] = {"required": True}
            if parameter.default is not parameter.empty:
                form = {"default": parameter.default, "show_default": bool(parameter.default)}
            form |= _form(annotations[name])
            flag = f"--{name.replace('_', '-')}"
            if form.get("is_flag") and parameter.default is not False:
                flag += f"/--no-{flag[2:]}"
            flags.append(click.Option([flag, name], help=_help(function, name), **form))
    return flags
