"""`predict` and `explain`: what a run's models say, and how far that can be trusted."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from steadyfront.analysis.result_rows import column_of
from steadyfront.models.run_models import RunModels
from steadyfront.models.threads import one_thread
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.outputs import STD
from steadyfront.protocols.space import Floats
from steadyfront.protocols.text import counted
from steadyfront.tables.table import Table

MOST_OUTPUTS = 40
_MOST_ROWS_NAMED = 5
_SOBOL_PREDICTIONS = 40_000
_NOTABLE_SHARE_OUTSIDE = 0.1


class Prediction(NamedTuple):
    table: Table
    warnings: list[str]


def predict(
    models: RunModels, genes: Floats, given: Mapping[str, list[Any]], row_numbers: Sequence[int]
) -> Prediction:
    """The `given` columns, and each output at these points with its standard deviation."""
    names, warnings = _outputs(models)
    columns: dict[str, Any] = {
        name + "_measured" * (name in names): values
        for name, values in given.items()
        if name.removesuffix(STD) not in names or name in names
    }
    if not len(genes):
        columns |= {name + suffix: [] for name in names for suffix in ("", STD)}
    else:
        for name in names:
            columns[name], columns[name + STD] = models.predict(name, genes)
        warnings += _outside(models.support.objections(genes), row_numbers)
        warnings += filter(None, map(models.doubt, names))
    table = Table({name: column_of(values) for name, values in columns.items()}, np.arange(len(genes)))
    return Prediction(table, [f"Warning: {warning}" for warning in warnings])


def predict_rows(models: RunModels, rows: Sequence[object]) -> Prediction:
    genes = np.empty((len(rows), models.inputs.space.length))
    for place, row in enumerate(rows):
        if not isinstance(row, Mapping):
            raise InputError("predict takes a dict of inputs, a list of such dicts, or a data frame.")
        try:
            genes[place] = models.inputs.encode(row)
        except ValueError as error:
            subject = f"Row {place + 1}: " * (len(rows) > 1)
            raise InputError(f"{subject}{error}. {models.inputs.describe()}") from None
    space = models.inputs.space
    given = {
        name: space.owners[gene].values(genes[:, gene].tolist()) for gene, name in enumerate(space.columns)
    }
    return predict(models, genes, given, range(1, len(rows) + 1))


def explain(models: RunModels) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """By output: its model, that model's cross-validated error, and Sobol indices if it explains enough."""
    from steadyfront.models.sensitivity import Sensitivity

    names, warnings = _outputs(models)
    sensitivity, explanations = Sensitivity(models.inputs, _SOBOL_PREDICTIONS), {}
    for name in names:
        model, indices = models[name], None
        if model.explains_enough:
            with one_thread():
                indices = {key: effect._asdict() for key, effect in sensitivity.effects(model).items()}
        facts = {"model": model.name, "results": len(model.rows), "r2": model.r2, "rmse": model.rmse}
        explanations[name] = {**facts, "sobol": indices}
    outside = float(np.mean(models.support.extrapolation(sensitivity.sample) > 1))
    if outside > _NOTABLE_SHARE_OUTSIDE and any(facts["sobol"] for facts in explanations.values()):
        warnings.append(
            f"the indices are taken over the inputs' whole measured ranges, and {outside:.0%} of that space is "
            "outside the data."
        )
    return explanations, [f"Warning: {warning}" for warning in warnings]


def _outputs(models: RunModels) -> tuple[list[str], list[str]]:
    names = [name for name in models.values if name.removesuffix(STD) not in models.values.keys() - {name}]
    if len(names) <= MOST_OUTPUTS:
        return names, []
    return names[:MOST_OUTPUTS], [
        f"only the first {MOST_OUTPUTS} of the {len(names):,} outputs are modelled."
    ]


def _outside(objections: list[str], row_numbers: Sequence[int]) -> list[str]:
    if len(objections) == 1:
        return [f"this is outside the data: {objection}." for objection in objections if objection]
    rows = [(number, text) for number, text in zip(row_numbers, objections, strict=True) if text]
    warnings = [f"row {number} is outside the data: {text}." for number, text in rows[:_MOST_ROWS_NAMED]]
    if rest := len(rows[_MOST_ROWS_NAMED:]):
        warnings.append(f"{counted(rest, 'more row')} outside the data.")
    return warnings
