"""`steadyfront init`."""

from pathlib import Path
from typing import Annotated

import typer

from steadyfront.protocols.errors import InputError

_STARTER = Path(__file__).with_name("starter")


def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write them.")] = Path(),
) -> None:
    """Write a commented study and evaluator that run as they are."""
    files = {name: (_STARTER / name).read_text(encoding="utf-8") for name in ("study.toml", "simulator.py")}
    if existing := [str(folder / name) for name in files if (folder / name).exists()]:
        raise InputError(f"{existing[0]} is there already, and was left alone. Name another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from error
    study = folder / "study.toml"
    print(
        f"Wrote {study} and {folder / 'simulator.py'}. Next:\n  steadyfront check {study}\n  steadyfront run {study}"
    )
