"""A comparison as one page that works offline: tables, convergence plots and box plots."""

import itertools
from collections.abc import Sequence
from typing import Any

import jinja2
import numpy as np
import plotly.graph_objects as go
from plotly.colors import hex_to_rgb, qualitative

from steadyfront.analysis.compare.plan import Configuration
from steadyfront.analysis.compare.scoring import HIGHER_IS_BETTER, Scores
from steadyfront.analysis.compare.summary import SIGNIFICANCE, Summary, quartiles
from steadyfront.analysis.compare.tables import grids, heading, titled
from steadyfront.analysis.pages import PLOT_CONFIG, plot_text, plotly_script
from steadyfront.protocols.space import Floats

_COLOURS = (*qualitative.D3, *qualitative.Dark24)
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")
_MOST_BANDS = 8

_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Comparison</title>
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #222; max-width: 62rem; margin: auto; padding: 1rem; }
h2 { margin: 2.5rem 0 0; overflow-wrap: anywhere; }
.table { overflow-x: auto; margin-top: 1.5rem; }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; width: 100%; }
th, td { padding: .25rem .5rem; text-align: left; border-bottom: 1px solid #ddd; white-space: nowrap; }
</style>
<script>{{ plotly | safe }}</script>
<h1>Comparison</h1>
<p>Scored: {{ "the front of each whole run" if score == "front" else "the set that each algorithm kept" }}.
Lines are medians over seeds, and bands span the quartiles. Each p is from a two-sided Mann-Whitney test with
Holm's correction within its table, and a verdict needs p below {{ significance }}.</p>
{% for section in sections %}
<h2>{{ section.heading }}</h2>
<p>{{ section.basis }}</p>
{{ section.convergence | safe }}
{% for grid in section.tables %}
<div class="table"><table>
<tr>{% for cell in grid[0] %}<th>{{ cell }}</th>{% endfor %}</tr>
{% for row in grid[1:] %}<tr>{% for cell in row %}<td>{{ cell }}</td>{% endfor %}</tr>
{% endfor %}</table></div>
{{ section.boxes[loop.index0] | safe }}
{% endfor %}
{% endfor %}
</html>
"""


def render(all_scores: Sequence[Scores], summaries: Sequence[Summary], score: str) -> str:
    sections = [
        {
            "heading": heading(scores),
            "basis": scores.basis,
            "convergence": _convergence(scores) if scores.curves else "",
            "tables": grids(scores, summaries),
            "boxes": [_boxes(scores, indicator) for indicator in scores.finals],
        }
        for scores in all_scores
    ]
    template = jinja2.Environment(autoescape=True).from_string(_PAGE)
    return template.render(sections=sections, score=score, significance=SIGNIFICANCE, plotly=plotly_script())


def _lines(scores: Scores) -> dict[Configuration, dict[str, str]]:
    """A colour for each algorithm, and a kind of dash for each load."""
    colours = dict(zip(dict.fromkeys(row.algorithm for row in scores.results), itertools.cycle(_COLOURS)))
    dashes = dict(zip(dict.fromkeys(row.load for row in scores.results), itertools.cycle(_DASHES)))
    return {row: {"color": colours[row.algorithm], "dash": dashes[row.load]} for row in scores.results}


def _convergence(scores: Scores) -> str:
    figure, indicator = go.Figure(), next(iter(scores.finals))
    for row, line in _lines(scores).items():
        x, (low, median, high) = scores.results[row][0].checkpoints, quartiles(scores.curves[row])
        name, finite = plot_text(str(row)), np.isfinite(high)
        if len(scores.curves) <= _MOST_BANDS:
            figure.add_scatter(
                x=[*x[finite], *x[finite][::-1]],
                y=[*low[finite], *high[finite][::-1]],
                mode="none",
                fill="toself",
                fillcolor="rgba({}, {}, {}, 0.15)".format(*hex_to_rgb(line["color"])),
                legendgroup=name,
                showlegend=False,
                hoverinfo="skip",
            )
        figure.add_scatter(
            x=x.tolist(), y=median.tolist(), name=name, legendgroup=name, line=line, mode="lines"
        )
    values = _axis(indicator, np.concatenate(list(scores.curves.values())))
    return _embedded(figure, 420, xaxis={"title": "evaluations"}, yaxis=values, legend_tracegroupgap=0)


def _boxes(scores: Scores, indicator: str) -> str:
    figure, finals = go.Figure(), scores.finals[indicator]
    for row, line in _lines(scores).items():
        name = plot_text(str(row))
        figure.add_box(x=finals[row].tolist(), name=name, marker_color=line["color"], showlegend=False)
    values = _axis(indicator, np.concatenate(list(finals.values())))
    return _embedded(
        figure, 90 + 30 * len(finals), xaxis=values, yaxis={"autorange": "reversed", "type": "category"}
    )


def _axis(indicator: str, values: Floats) -> dict[str, str]:
    finite = values[np.isfinite(values)]
    is_wide = indicator not in HIGHER_IS_BETTER and len(finite) and 0 < 30 * finite.min() < finite.max()
    return {"title": titled(indicator), "type": "log" if is_wide else "linear", "exponentformat": "power"}


def _embedded(figure: go.Figure, height: int, **layout: Any) -> str:
    figure.update_layout(template="simple_white", height=height, margin={"t": 30, "b": 50, "r": 10}, **layout)
    return str(
        figure.to_html(full_html=False, include_plotlyjs=False, config=PLOT_CONFIG, default_height=height)
    )
