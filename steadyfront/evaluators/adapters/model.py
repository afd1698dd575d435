"""`model = DIR`: the models of another run's results stand in for a simulator."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from steadyfront.evaluators.adapters.base import Adapter
from steadyfront.evaluators.job import Job
from steadyfront.evaluators.setup import Setup
from steadyfront.models.run_models import RunModels
from steadyfront.protocols.errors import InputError, suggest
from steadyfront.protocols.outputs import EXTRAPOLATION, STD
from steadyfront.protocols.study import blamed_on
from steadyfront.storage.reader import read_run


class RunModel(Adapter):
    """Gives the outputs that the study needs, their standard deviations, and the design's `extrapolation`."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._models = _models(setup)
        self._names = _needed(setup, self._models)
        # Fitted now, so that it counts against no evaluation's time-out.
        for name in self._names:
            self._models[name]

    @classmethod
    def check(cls, setup: Setup) -> None:
        models = _models(setup)
        _needed(setup, models)
        known = models.inputs.space.variables
        for name, variable in models.inputs.varying.variables.items():
            if name not in setup.inputs:
                raise InputError(
                    f"evaluator.model: the models need {name}. Add it as a variable or a case column; "
                    "low equal to high holds it fixed."
                )
            if setup.inputs[name].size != variable.size:
                raise InputError(f"variables.{name}: its size must be as in {setup.table.model}.")
        in_formulas = {name for formula in setup.formulas.expressions.values() for name in formula.names}
        for name in setup.variables:
            if name not in known and name not in in_formulas:
                raise InputError(
                    f"variables.{name}: {setup.table.model} has no such input. {suggest(name, known)}"
                )
        for name in filter(known.__contains__, setup.inputs):
            ours = setup.inputs[name]
            for value in ours.choices or ours.values([ours.bounds[0] * (not ours.levels)]):
                try:
                    known[name].gene(value)
                except ValueError as error:
                    raise InputError(f"evaluator.model: the models cannot take {name}: {error}.") from None

    @classmethod
    def warnings(cls, setup: Setup) -> Iterable[str]:
        models = _models(setup)
        yield from filter(None, map(models.doubt, _needed(setup, models)))
        inputs = models.inputs
        for name, values in setup.case_columns.items():
            if name in inputs.space.columns and inputs.space.real[gene := inputs.space.columns.index(name)]:
                low, high = inputs.low[gene], inputs.high[gene]
                if beyond := [value for value in values if not low <= float(value) <= high]:
                    yield (
                        f"a case has {name} = {beyond[0]}, beyond the measured range, {low:.6g} to {high:.6g}, "
                        "so the data support no design."
                    )

    @classmethod
    def digests(cls, setup: Setup) -> dict[str, str]:
        try:
            return {"evaluator.model's data": _models(setup).digest()}
        except InputError:
            return {}

    def evaluate(self, x: dict[str, Any], job: Job) -> object:
        genes = self._models.inputs.encode(x)[None]
        outputs = {EXTRAPOLATION: self._models.support.extrapolation(genes)}
        for name in self._names:
            outputs[name], outputs[name + STD] = self._models.predict(name, genes)
        return {name: float(values[0]) for name, values in outputs.items()}


def _models(setup: Setup) -> RunModels:
    with blamed_on("evaluator.model"):
        stored = read_run(setup.folder / Path(setup.table.model or "").expanduser())
        if stored.study.tables.evaluator.model is not None:
            raise InputError(
                f"{setup.table.model} holds predictions. Name the run that holds the measurements."
            )
        return RunModels(stored)


def _needed(setup: Setup, models: RunModels) -> list[str]:
    wanted = [name for name in (*setup.outputs, *setup.used) if name != EXTRAPOLATION]
    names = [name if name in models.values else name.removesuffix(STD) for name in wanted]
    for name in names:
        if name not in models.values:
            raise InputError(
                f"evaluator.model: {setup.table.model} has too few numbers, or none, for the output {name}. "
                f"{suggest(name, models.values)}"
            )
    return list(dict.fromkeys(names))
