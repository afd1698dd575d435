"""What the page needs to show any of its designs case by case."""

import base64
from typing import Any

import numpy as np

from steadyfront.analysis.binding import binding_limits
from steadyfront.analysis.report.designs import MOST_CASE_OUTPUTS, limit_traits, page_samples
from steadyfront.analysis.report.encoding import packed_column, shortened
from steadyfront.analysis.run_tables import RunTables

_MOST_WHOLE_FIGURES = 12


def cases(run: RunTables) -> dict[str, Any] | None:
    """Designs are in the order of the `designs` section."""
    own, problem, tables = run.problem.cases, run.problem, run.study.tables
    if not own or not len(run.designs.ids):
        return None
    rows = np.concatenate([sample.rows for sample in page_samples(run).values()])
    used, places = np.unique(run.setting_rows[rows], return_inverse=True)
    settings, limits = run.settings.table[used], binding_limits(run, rows)
    outputs = [name for name in run.settings.outputs if not isinstance(settings[:1][name][0], list)]
    shared = [column for column in own.space.columns if column not in own.cells]
    whole = [*problem.objectives, *(name for name in problem.constraints if name in tables.totals), *shared]

    def column(name: str, values: list[Any]) -> dict[str, Any]:
        return {"name": shortened(name), "unit": run.study.unit_of(name), **packed_column(values)}

    def cells(name: str) -> list[str]:
        return [
            shortened(problem.space.columns[gene]) for gene in own.gene_index[:, own.space.spans[name].start]
        ]

    return {
        "columns": [column(name, values) for name, values in own.columns.items()],
        "weights": own.weights.tolist(),
        "maps": [
            {"name": shortened(name), "axes": list(map(shortened, variable.over)), "cells": cells(name)}
            for name, variable in tables.variables.items()
            if variable.over
        ],
        "whole": list(map(shortened, dict.fromkeys(whole)))[:_MOST_WHOLE_FIGURES],
        "outputs": [
            column(name, settings[name]) | limit_traits(problem.simulated.constraints.get(name))
            for name in outputs[:MOST_CASE_OUTPUTS]
        ],
        "settings": _text(places.astype("<i4")),
        "limits": [
            {
                "name": shortened(name),
                "text": shortened(text),
                "kind": kind,
                "isLocal": is_local,
            }
            for name, text, kind, is_local, _ in limits
        ],
        # One bit for each design, limit and case.
        "reached": _text(np.packbits(np.stack([limit.reached for limit in limits], axis=1)))
        if limits
        else "",
    }


def _text(array: Any) -> str:
    return base64.b64encode(array.tobytes()).decode()
