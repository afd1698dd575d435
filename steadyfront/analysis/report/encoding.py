"""Values on their way into the page."""

import base64
import json
import math
from typing import Any

import numpy as np

from steadyfront.protocols.text import printable

_LONGEST_TEXT = 500


def to_script(content: dict[str, Any]) -> str:
    """JSON without "<", so that no text in it can end the script element that holds it."""
    return json.dumps(content, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")


def packed_column(values: list[Any]) -> dict[str, Any]:
    """Floats as their bytes, which is exact and half as long as digits; text as codes, since it repeats."""
    kinds = set(map(type, values)) - {type(None)}
    if float in kinds and kinds <= {float, int}:
        return {"floats": base64.b64encode(np.array(values, dtype="<f8").tobytes()).decode()}
    if kinds <= {int}:
        return {"whole": values}
    labels: dict[str, int] = {}
    codes = [labels.setdefault(_label(value), len(labels)) for value in values]
    return {"labels": list(map(shortened, labels)), "codes": codes}


def shortened(text: str) -> str:
    return printable(text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…")


def rounded(values: Any) -> list[float | None]:
    """For drawing only: six digits, and None for what JSON cannot hold."""
    return [float(f"{v:.6g}") if math.isfinite(v) else None for v in np.asarray(values, float).tolist()]


def _label(value: Any) -> str:
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
