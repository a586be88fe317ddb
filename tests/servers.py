"""A throwaway PostgreSQL server, from the programs that are installed."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
import sqlalchemy


def missing(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@contextmanager
def running_postgres(port=None):
    """Yields its URL. It listens on a socket file, and on TCP too if it is given a port."""
    debian = max(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"), default=None)
    if not (program := shutil.which("pg_ctl") or debian):
        missing("This needs PostgreSQL's pg_ctl, which is missing")
    user = "nobody" if os.geteuid() == 0 else None  # The server refuses to run as root.
    # Not under pytest's folder, which that user may not enter.
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def pg_ctl(*arguments):
            command = [program, "--silent", "-D", f"{folder}/data", *arguments]
            subprocess.run(command, check=True, user=user, cwd=folder, stdout=subprocess.DEVNULL)

        pg_ctl("initdb", "-o", "--username postgres --auth trust --encoding utf8 --no-sync")
        address = f"-h 127.0.0.1 -p {port}" if port else "-h ''"
        pg_ctl("start", "-l", f"{folder}/log", "-o", f"{address} -k {folder} -c fsync=off")
        try:
            place = f"127.0.0.1:{port}/postgres" if port else f"/postgres?host={folder}"
            yield sqlalchemy.make_url(f"postgresql+psycopg://postgres@{place}")
        finally:
            pg_ctl("stop", "--mode", "immediate")
