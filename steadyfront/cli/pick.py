"""`steadyfront pick`."""

import contextlib
import json
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from steadyfront.cli.options import FolderArgument, JsonFlag, option
from steadyfront.protocols.errors import InputError

if TYPE_CHECKING:
    from steadyfront.analysis.pick import PerObjective


def pick(
    folder: FolderArgument,
    where: Annotated[
        list[str] | None, option("--where", "LIMIT", 'Only designs that keep it: "nox < 50". Repeatable.')
    ] = None,
    weights: Annotated[
        list[str] | None, option("--weights", "NAME=W,...", "How much each objective counts: nox=2,cost=1.")
    ] = None,
    reference: Annotated[
        list[str] | None, option("--reference", "NAME=V,...", "The values that you hope for: nox=40,cost=9.")
    ] = None,
    count: Annotated[
        int | None, option("--count", "K", "K designs: spread over the front, or the K best matches.")
    ] = None,
    as_json: JsonFlag = False,
    maps: Annotated[
        Path | None, option("--maps", "FILE", "Write its values, curves and maps: .csv, .xlsx or .dcm.")
    ] = None,
    approximate: Annotated[
        bool,
        option("--approximate", None, "Write the nearest fit if the grid cannot give every case's value."),
    ] = False,
) -> None:
    """Choose a design from a run's front: the knee, unless you say what matters."""
    from steadyfront.analysis import pick as picking
    from steadyfront.analysis.run_tables import RunTables
    from steadyfront.cli.choice import describe_written, print_choice
    from steadyfront.tables.table import json_row

    preferences = _per_objective(weights, "--weights"), _per_objective(reference, "--reference")
    if approximate and not maps:
        raise InputError("--approximate goes with --maps. Add it, as in --maps maps.dcm.")
    run = RunTables.read(folder)
    choice = picking.pick(run, where or (), *preferences, count)
    written = None
    if maps:
        from steadyfront.analysis.maps.calibration import export_maps

        written = describe_written(maps, export_maps(run, choice.designs, maps, approximate))
    if as_json:
        rows = list(map(json_row, choice.designs))
        print(json.dumps(rows[0] if count is None else rows))
    else:
        print_choice(run, choice)
    if written:
        print(written if as_json else f"\n{written}", file=sys.stderr if as_json else sys.stdout)


def _per_objective(texts: list[str] | None, flag: str) -> "PerObjective | None":
    if not texts:
        return None
    text = ",".join(texts)
    with contextlib.suppress(ValueError):
        if "=" not in text:
            return [float(number) for number in text.split(",")]
        # A name may hold commas, so only one that follows a value ends an entry.
        entries = [entry.rpartition("=") for entry in re.findall(r"([^=]*=[^,]*|.+),?", text)]
        if all(name.strip() for name, _, _ in entries):
            return {name.strip(): float(number) for name, _, number in entries}
    raise InputError(f"{flag} {text}: write NAME=NUMBER with commas between, as in nox=2,cost=1.")
