"""The front as one Plotly figure, for a notebook or a script."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from steadyfront.analysis.pages import COLOURS, plot_text
from steadyfront.analysis.run_tables import RunTables
from steadyfront.analysis.thinning import sample_designs, wants_log_scale
from steadyfront.tables.table import Table

_MOST_POINTS = 6000


def plot_front(run: RunTables) -> go.Figure:
    samples = sample_designs(run, _MOST_POINTS)
    # The front comes last, and so lies on top.
    tables = {
        kind: run.designs.table[samples[kind].rows]
        for kind in ("infeasible", "dominated", "front")
        if samples[kind].total
    }
    names = list(run.problem.objectives)
    figure = go.Figure(layout={"template": "plotly_white", "margin": {"t": 60, "b": 40}})
    if len(names) <= 3:
        _add_scatter(figure, run, tables, ["id", *names] if len(names) == 1 else names)
    elif tables:
        _add_parallel_coordinates(figure, list(tables.values())[-1], names)
    return figure


def _add_scatter(figure: go.Figure, run: RunTables, tables: dict[str, Table], names: list[str]) -> None:
    is_3d = len(names) == 3
    columns = dict(zip("xyz", names, strict=False))
    for kind, table in tables.items():
        size = (8 if kind == "front" else 5) / (2 if is_3d else 1)
        (figure.add_scatter3d if is_3d else figure.add_scatter)(
            **{letter: table[name] for letter, name in columns.items()},
            name=kind,
            mode="markers",
            marker={"color": COLOURS[kind], "size": size, "opacity": 1 if kind == "front" else 0.6},
            text=[f"id {id}" for id in table["id"]],
        )
    axes: dict[str, Any] = {}
    for letter, name in columns.items():
        sense = run.problem.objectives.get(name)
        is_log = sense and wants_log_scale(np.array(run.front[name], dtype=float))
        unit = run.study.unit_of(name)
        title = f"{plot_text(f'{name} [{unit}]' if unit else name)} ({sense})" if sense else "evaluation"
        axes[f"{letter}axis"] = {"title": title, "type": "log" if is_log else "linear"}
    figure.update_layout({"scene": axes} if is_3d else axes)


def _add_parallel_coordinates(figure: go.Figure, table: Table, names: list[str]) -> None:
    figure.add_parcoords(
        dimensions=[{"label": plot_text(name), "values": table[name]} for name in names],
        line={"color": table[names[0]], "colorscale": "Viridis"},
    )
