"""Puts the content, the scripts and Plotly into one HTML file."""

from pathlib import Path
from typing import Any

import jinja2

from steadyfront.analysis.pages import PLOT_CONFIG, plotly_script
from steadyfront.analysis.report.content import content
from steadyfront.analysis.report.encoding import to_script
from steadyfront.analysis.run_tables import RunTables
from steadyfront.tables.writing import replacing

_ASSETS = Path(__file__).with_name("assets")
# They share one scope, and main.js starts them.
_SCRIPTS = (
    *("text", "plots", "designs", "axes", "scatter", "space", "parallel", "explorer", "table", "csv"),
    *("maps", "cases"),
    *("overview", "convergence", "suspects", "models", "slices", "failures", "timeline", "linkage", "main"),
)


def render(page_content: dict[str, Any], is_live: bool = False) -> str:
    """A live page asks its server for new content."""
    template = jinja2.Environment(autoescape=True).from_string(_asset("page.html"))
    return template.render(
        title=page_content["title"],
        is_live=is_live,
        style=_asset("style.css"),
        content=to_script(page_content),
        plot_config=to_script(PLOT_CONFIG),
        plotly=plotly_script(),
        scripts=[_asset(f"{name}.js") for name in _SCRIPTS + ("live",) * is_live],
    )


def write_report(run: RunTables, path: Path, is_running: bool = False) -> None:
    page = render(content(run, is_running))
    with replacing(path) as file:
        file.write(page)


def _asset(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")
