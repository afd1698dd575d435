"""Lengths of time, as study files and messages write them."""

import math
import re

from steadyfront.protocols.errors import KeyMistake

_UNIT_SECONDS = {"ms": 0.001, "s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_PART = re.compile(r"(\d+(?:\.\d*)?|\.\d+)(ms|sec|s|min|m|h|d|$)")


def to_seconds(duration: float | str | None, key: str = "") -> float | None:
    """Seconds from a number, or from text such as "90s", "10m" or "1h30m"."""
    if duration is None:
        return None
    if isinstance(duration, str):
        text = duration.lower().replace(" ", "")
        parts = _PART.findall(text) if len(text) < 50 else []
        understood = "".join(amount + unit for amount, unit in parts) == text
        seconds = sum(float(amount) * _UNIT_SECONDS[unit or "s"] for amount, unit in parts) * understood
    else:
        seconds = duration
    if not 0 < seconds < math.inf:
        raise KeyMistake(
            f'{duration!r} is not a length of time. Write seconds, or "90s", "10m", "1h30m".', key
        )
    return float(seconds)


def spell(seconds: float) -> str:
    """A length of time for people, to about three digits."""
    if seconds < 0.1:
        return f"{1000 * seconds:.2g} ms"
    if seconds < 100:
        return f"{seconds:.3g} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"
