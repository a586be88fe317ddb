"""`sqlcluster warm`: no later run waits for the compiler."""

import time

import click

from sqlcluster.warming import warm


@click.command("warm")
def warm_command() -> None:
    """Compile every inner loop now, and keep it on disk, as for a container image.

    Else the first large table waits some seconds for each method. The loops are kept in
    NUMBA_CACHE_DIR if that is set, and suit this model of CPU only.
    """
    began = time.perf_counter()
    count, folder = warm()
    click.echo(
        f"{count} compiled loops are in {folder}, after {time.perf_counter() - began:.0f} s."
    )
