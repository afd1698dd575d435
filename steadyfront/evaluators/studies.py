"""Opens a study from its file or from the name of a built-in problem."""

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from steadyfront.evaluators.problems import PROBLEMS, create_benchmark
from steadyfront.evaluators.study_files import study_with_files
from steadyfront.protocols.errors import InputError, closest
from steadyfront.protocols.outputs import EXTRAPOLATION
from steadyfront.protocols.study import Document, Study, blamed_on, overridden, read_document
from steadyfront.storage.folder import DATABASE


def open_study(source: str, overrides: Mapping[str, Any] | None = None) -> Study:
    """`overrides` maps dotted keys, such as "run.seed", to values."""
    return complete_study(*find_document(source), overrides)


def find_document(source: str) -> tuple[Document, str, Path]:
    """The unchecked study, its name in messages, and its folder."""
    path = Path(source)
    if source.lower() in PROBLEMS.built_in and not path.is_file():
        return {"problem": {"name": source.lower()}}, source, Path.cwd()
    if (path / "study.toml").is_file():
        path /= "study.toml"
    if path.suffix == ".py" and path.is_file():
        raise InputError(
            f"{source} is Python, not a study file. `steadyfront init` writes one to start from."
        )
    if path.exists() and not path.is_dir():
        return read_document(path), str(path), path.parent
    if source in PROBLEMS:
        return {"problem": {"name": source}}, source, Path.cwd()
    if (path / DATABASE).is_file():
        raise InputError(f"{source} is a run, not a study. To resume it, run its study with --out {source}.")
    match = closest(source, [*map(str, path.parent.glob("*.toml")), *PROBLEMS.names()])
    advice = f"Did you mean {match}?" if match else "`steadyfront init` writes a study to start from."
    raise InputError(f"{source}: there is no such study file or built-in problem. {advice}")


def complete_study(
    document: Document, source: str, folder: Path, overrides: Mapping[str, Any] | None = None
) -> Study:
    """Checks a study, after filling in the tables of the built-in problem that it may name."""
    overrides = overrides or {}
    with blamed_on(source):
        given = overridden(document, overrides)
        if isinstance(given.get("problem"), dict):
            with contextlib.chdir(folder):
                tables = create_benchmark(given["problem"]).tables()
            given = overridden({**tables, **document}, overrides)
    is_predicted = isinstance(given.get("evaluator"), dict) and "model" in given["evaluator"]
    if is_predicted and isinstance(constraints := given.setdefault("constraints", {}), dict):
        # This keeps every algorithm where the data support the model. The study's own limit comes first.
        constraints.setdefault(EXTRAPOLATION, {"max": 1})
    study = study_with_files(given, source, folder)
    evaluator = study.tables.evaluator
    if study.tables.problem and (evaluator.python or evaluator.all_steps or evaluator.fmu or evaluator.model):
        raise InputError(f"{source}: problem: a built-in problem has its own evaluator. Remove one of them.")
    return study
