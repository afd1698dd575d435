"""`steadyfront export`."""

import sys
from pathlib import Path
from typing import Annotated

from steadyfront.cli.options import FolderArgument, JsonFlag, option
from steadyfront.protocols.errors import InputError, RunError


def export(
    folder: FolderArgument,
    front: Annotated[bool, option("--front", None, "Only the front, not every evaluation.")] = False,
    out: Annotated[
        Path | None, option("--out", "FILE", "A .csv or .json file. Default: standard output.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write the results of a live, finished or crashed run as CSV or JSON."""
    from steadyfront.analysis.run_tables import RunTables
    from steadyfront.tables.table import write_csv, write_json

    if out and out.suffix.lower() not in (".csv", ".json"):
        raise InputError(f"--out {out}: name a .csv or .json file.")
    run = RunTables.read(folder)
    table = run.front if front else run.evaluations
    write = write_json if as_json or (out and out.suffix.lower() == ".json") else write_csv
    if out is None:
        write(table, sys.stdout)
        return
    try:
        with out.open("w", encoding="utf-8", newline="") as file:
            write(table, file)
    except OSError as error:
        raise RunError(f"Cannot write {out}: {error.strerror}.") from error
