"""What every Plotly page and figure shares. Nothing here imports Plotly's Python, which is slow to load."""

import html
import importlib.util
from pathlib import Path

# Plotly's tool bar would otherwise offer to upload the user's data.
PLOT_CONFIG = {"displaylogo": False, "showSendToCloud": False, "responsive": True}
COLOURS = {"front": "#1565c0", "dominated": "#9aa7b4", "infeasible": "#e8a33d", "failed": "#c62828"}


def plotly_script() -> str:
    """plotly.js, as the installed Plotly ships it."""
    spec = importlib.util.find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("No module named 'plotly'")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def plot_text(text: str) -> str:
    """Plotly reads tags in its labels, and a notebook reads dollars as mathematics."""
    return html.escape(text, quote=False).replace("$", "&#36;")
