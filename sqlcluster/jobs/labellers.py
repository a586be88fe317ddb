"""Finds the class of a saved labeller. A model names one of these, and never any other code."""

from __future__ import annotations

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from sqlcluster.errors import InputError
from sqlcluster.results.labeller import Labeller

_HOMES = {
    "nearest_row": ("results.nearest_row", "NearestRow"),
    "cells": ("methods.grid.labeller", "ByCells"),
    "leaves": ("methods.hierarchy.features.labelling", "ByLeaves"),
    "centres": ("methods.partition.labellers", "ByCentres"),
    "mixture": ("methods.partition.labellers", "ByMixture"),
    "medoids": ("methods.partition.labellers", "ByMedoids"),
    "kernel": ("methods.partition.labellers", "ByKernel"),
}


def labeller_of(saved: Mapping[str, Any], tables: Mapping[str, str]) -> Labeller:
    if saved["kind"] not in _HOMES:
        raise InputError(
            f"This release has no model of the kind {saved['kind']!r}. Upgrade sqlcluster."
        )
    module, name = _HOMES[saved["kind"]]
    kind: type[Labeller] = getattr(import_module(f"sqlcluster.{module}"), name)
    return kind.restored(saved["state"], tables)
