"""An experiment spelt out as single runs, every one of them checked before the first starts."""

import hashlib
import itertools
import json
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from annotated_types import Ge, Le

from steadyfront.algorithms.registry import create_algorithm
from steadyfront.analysis.compare.experiment import Durations, Experiment, Table
from steadyfront.evaluators.adapters import check_evaluator
from steadyfront.evaluators.identity import identity_of
from steadyfront.evaluators.setup import Setup
from steadyfront.evaluators.studies import complete_study, open_study
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.settings import Settings, validate
from steadyfront.protocols.study import DEFAULT_EVALUATIONS, Document, Study, blamed_on

_MOST_RUNS = 100_000


@dataclass(frozen=True)
class _OwnKeys(Settings):
    """The keys of a problem's table that belong to the comparison."""

    study: str | None = None
    evaluations: Annotated[int, Ge(1), Le(100_000_000)] | None = None
    reference_point: tuple[float, ...] | None = None


class Configuration(NamedTuple):
    """An algorithm under one load: a row of the table."""

    algorithm: str
    in_flight: int
    durations: Durations

    @property
    def load(self) -> str:
        return f"{self.in_flight} in flight" + ("" if self.durations == "random" else f", {self.durations}")

    def __str__(self) -> str:
        return self.algorithm + ("" if self.in_flight == 1 else f" ({self.load})")


@dataclass(frozen=True)
class Trial:
    """One run, as plain data for another process."""

    document: Document
    source: str
    folder: Path
    algorithm: Table
    configuration: Configuration
    evaluations: int
    seed: int
    file: Path
    """Named after all that decides the run, so that a changed experiment repeats only what has changed."""


@dataclass(frozen=True)
class ProblemPlan:
    """All runs on one problem."""

    label: str
    study: Study
    evaluations: int
    reference_point: tuple[float, ...] | None
    trials: dict[Configuration, list[Trial]]


def plan(experiment: Experiment, folder: Path, out: Path) -> list[ProblemPlan]:
    """Paths in the experiment are relative to `folder`."""
    loads = dict.fromkeys(
        (count, durations if count > 1 else "equal")
        for durations, count in itertools.product(experiment.durations, experiment.in_flight)
    )
    configurations = [Configuration(label, *load) for label in experiment.algorithms for load in loads]
    if len(configurations) * len(experiment.problems) * experiment.seeds > _MOST_RUNS:
        raise InputError(f"a comparison may have at most {_MOST_RUNS:,} runs.")
    return [_problem_plan(experiment, label, configurations, folder, out) for label in experiment.problems]


def _problem_plan(
    experiment: Experiment, label: str, configurations: list[Configuration], folder: Path, out: Path
) -> ProblemPlan:
    options = dict(experiment.problems[label])
    with blamed_on(label):
        own = validate(_OwnKeys, {key: options.pop(key) for key in vars(_OwnKeys()) if key in options})
    if own.study is None:
        study = complete_study({"problem": {"name": label, **options}}, label, folder)
    else:
        study = open_study(str(folder / own.study), options)
    algorithms = {
        name: {"name": name, **experiment.options, **t} for name, t in experiment.algorithms.items()
    }
    evaluations = own.evaluations or experiment.evaluations or study.tables.run.budget or DEFAULT_EVALUATIONS
    with blamed_on(label):
        check_evaluator(Setup.of(study, out))
        count = len(study.problem.objectives)
        if own.reference_point is not None and len(own.reference_point) != count:
            raise InputError(f"reference_point: needs {count} numbers, one for each objective.")
        if evaluations < study.tables.evaluator.repeats:
            raise InputError("evaluations: must be at least evaluator.repeats.")
    for name, table in algorithms.items():
        with blamed_on(f"{name} on {label}"):
            create_algorithm(table, study.problem, 0)

    identity = {key: value for key, value in identity_of(study).items() if not key.startswith("algorithm.")}
    common = [version("steadyfront"), identity, evaluations]

    def trial(configuration: Configuration, seed: int) -> Trial:
        table = algorithms[configuration.algorithm]
        file = out.absolute() / "trials" / f"{_digest([*common, table, *configuration[1:]])}-{seed}.npz"
        return Trial(
            study.document, study.source, study.folder, table, configuration, evaluations, seed, file
        )

    trials = {each: [trial(each, seed + 1) for seed in range(experiment.seeds)] for each in configurations}
    return ProblemPlan(label, study, evaluations, own.reference_point, trials)


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:16]
