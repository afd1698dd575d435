"""Protocol 1 on the wire: one msgpack map a frame. docs/protocol.md is its specification."""

import json
from collections.abc import Mapping
from typing import Any, TypeAlias

import msgpack

from steadyfront.protocols.outputs import Outputs
from steadyfront.protocols.settings import plain
from steadyfront.protocols.text import MEGABYTE

Message: TypeAlias = dict[str, Any]

PROTOCOL = 1
LARGEST_MESSAGE = 16 * MEGABYTE
LONGEST_ERROR = 4000
MOST_SLOTS = 100_000
READY_INTERVAL = 3.0
"""Seconds between a full worker's `ready` messages."""
FAST_SECONDS = 0.002
"""Evaluations quicker than this rival a round trip and a commit in cost, and so share them."""

# Bounds what a frame of empty containers can cost to unpack.
_MOST_ITEMS = 200_000


def encode(message: object) -> bytes:
    return bytes(msgpack.packb(message, unicode_errors="replace"))


def decode(frame: bytes) -> Message | None:
    """The message in a frame, or None if there is none. Never raises."""
    if len(frame) > LARGEST_MESSAGE:
        return None
    try:
        message = msgpack.unpackb(
            frame, unicode_errors="replace", max_array_len=_MOST_ITEMS, max_map_len=_MOST_ITEMS
        )
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException):
        return None
    return message if isinstance(message, dict) and isinstance(message.get("type"), str) else None


def flat_outputs(outputs: Mapping[Any, Any]) -> Outputs:
    """Outputs with text keys and one table cell a value. Lists and maps become JSON text."""
    return {
        name if type(name) is str else _text(name): value if type(value) is float else _cell(value)
        for name, value in outputs.items()
    }


def _cell(value: Any) -> Any:
    if isinstance(value, bytes):
        return _text(value)
    if not isinstance(value, int | float | str | list | tuple | dict | None):
        value = plain(value)
    if isinstance(value, int) and not -(2**63) <= value < 2**64:
        return float(value) if value.bit_length() < 1024 else float("inf")
    if isinstance(value, int | float | str | None):
        return value
    try:
        return json.dumps(value, default=plain, skipkeys=True, ensure_ascii=False)
    except (RecursionError, ValueError):
        return "(nested too deeply)"


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
