"""`steadyfront init`."""

import json
import shlex
from pathlib import Path
from typing import Annotated

import typer

from steadyfront.cli.options import option
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.text import printable

_STARTER = Path(__file__).with_name("starter")
_SCHEMA = "study.schema.json"


def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write them.")] = Path(),
    only_schema: Annotated[
        bool, option("--schema", None, f"Write or refresh only {_SCHEMA}, which editors complete from.")
    ] = False,
) -> None:
    """Write a commented study and evaluator that run as they are."""
    from steadyfront.cli.schema import study_schema

    names = () if only_schema else ("study.toml", "simulator.py")
    files = {name: (_STARTER / name).read_text(encoding="utf-8") for name in names}
    if existing := [str(folder / name) for name in files if (folder / name).exists()]:
        raise InputError(f"{existing[0]} is there already, and was left alone. Name another folder.")
    files[_SCHEMA] = json.dumps(study_schema(), indent=2) + "\n"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from error
    study = shlex.quote(str(folder / "study.toml"))
    advice = f"Next:\n  steadyfront check {study}\n  steadyfront run {study}"
    if only_schema:
        advice = f"To use it, start a study beside it with the line\n  #:schema ./{_SCHEMA}"
    print(printable(f"Wrote {', '.join(str(folder / name) for name in files)}. {advice}"))
