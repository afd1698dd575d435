"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from steadyfront.protocols.study import Study


def option(name: str, metavar: str | None, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


StudyArgument = Annotated[
    str, typer.Argument(metavar="STUDY", help="A study file, or a built-in problem's name.")
]
FolderArgument = Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder.")]
OutOption = Annotated[
    Path | None,
    option("--out", "DIR", "The run's folder. Default: runs/wing for wing.toml or wing/study.toml."),
]
CarryOverFlag = Annotated[
    bool, option("--carry-over", None, "Go on with the folder's results though the study has changed.")
]
SetOption = Annotated[
    list[str] | None, option("--set", "KEY=VALUE", "Override a key of the study: algorithm.population=40.")
]
JsonFlag = Annotated[bool, option("--json", None, "Print the result as JSON.")]


def study_from(
    source: str, assignments: list[str] | None, algorithm: str | None = None, **run: Any
) -> "Study":
    """The study with the command line's overrides. `run` holds keys of [run]; None leaves one alone."""
    import dataclasses

    from steadyfront.evaluators.studies import complete_study, find_document
    from steadyfront.protocols.study import parse_override

    document, source, folder = find_document(source)
    overrides = dict(map(parse_override, assignments or ()))
    overrides |= {f"run.{key}": value for key, value in run.items() if value is not None}
    if algorithm is not None:
        from steadyfront.algorithms.registry import ALGORITHMS

        overrides["algorithm.name"] = algorithm
        table = document.get("algorithm")
        if (
            isinstance(table, dict)
            and (own := table.get("name", "auto")) != algorithm
            and str(own) in ALGORITHMS
        ):
            # Options that only the file's algorithm has don't apply; a misspelt one is still a mistake.
            old, new = (
                {f.name for f in dataclasses.fields(ALGORITHMS.load(n).options_type)}
                for n in (own, algorithm)
            )
            document["algorithm"] = {key: value for key, value in table.items() if key not in old - new}
    return complete_study(document, source, folder, overrides)
