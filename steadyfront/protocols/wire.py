"""Protocol 1 on the wire: one msgpack map a frame. docs/reference/protocol.md is its specification."""

import json
from collections.abc import Mapping, Sized
from typing import Any, TypeAlias

import msgpack

from steadyfront.protocols.outputs import Outputs
from steadyfront.protocols.settings import plain
from steadyfront.protocols.text import MEGABYTE, one_line

Message: TypeAlias = dict[str, Any]

PROTOCOL = 1
LARGEST_MESSAGE = 64 * MEGABYTE
LONGEST_ERROR = 4000
MOST_SLOTS = 100_000
READY_INTERVAL = 3.0
"""Seconds between a full worker's `ready` messages."""
FAST_SECONDS = 0.002
"""Evaluations quicker than this rival a round trip and a commit in cost, and so share them."""

MOST_ITEMS = 2_000_000
"""In all the arrays and maps of a worker's message together. It bounds what a frame can cost to unpack."""

_UNDECODABLE = (ValueError, TypeError, OverflowError, msgpack.UnpackException)
# Making a packer costs more than packing a result. It holds the GIL throughout, so threads can share it.
_PACKER = msgpack.Packer(unicode_errors="replace")


def encode(message: object) -> bytes:
    packed: bytes = _PACKER.pack(message)
    return packed


def decode(frame: bytes) -> Message | None:
    """The message in a frame, or None if there is none. Never raises."""
    try:
        message = _unpack(frame) if len(frame) <= LARGEST_MESSAGE else None
    except _UNDECODABLE:
        return None
    return message if isinstance(message, dict) and isinstance(message.get("type"), str) else None


def why_undecodable(frame: bytes) -> str:
    """What a frame that `decode` refuses is."""
    try:
        _unpack(frame)
    except msgpack.StackError:
        return "arrays and maps that are nested too deeply"
    except _UNDECODABLE as error:
        if "unhashable" in str(error):
            return "a map with a key that is an array or a map"
        if "too many items" in str(error) or "exceeds max" in str(error):
            return f"more than {MOST_ITEMS:,} items in one message, or one that is cut short"
    return f'{one_line(repr(frame[:60]))}, which is not just one msgpack map with a string "type"'


def _unpack(frame: bytes) -> object:
    # Every item takes a byte at least, so a short frame needs no counting.
    limits = _item_limits() if len(frame) > MOST_ITEMS else {}
    return msgpack.unpackb(frame, unicode_errors="replace", strict_map_key=False, **limits)


def _item_limits() -> dict[str, Any]:
    left = MOST_ITEMS

    def count(container: Sized) -> Sized:
        nonlocal left
        # Empty ones count at once, as the container around them may never be completed.
        left -= len(container) or 1
        if left < 0:
            raise ValueError("too many items")
        return container

    return {
        "max_array_len": MOST_ITEMS,
        "max_map_len": MOST_ITEMS,
        "list_hook": count,
        "object_hook": count,
        "ext_hook": lambda code, data: count(b""),
    }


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
        # An array without dimensions may give a scalar that is still NumPy's.
        value = plain(value) if hasattr(value, "tolist") else value
    if isinstance(value, int) and not -(2**63) <= value < 2**64:
        return float(value) if value.bit_length() < 1024 else float("inf")
    if isinstance(value, int | float | str | None):
        return value
    try:
        return json.dumps(_with_plain_keys(value), default=plain, skipkeys=True, ensure_ascii=False)
    except (RecursionError, ValueError):
        return "(nested too deeply)"


def _with_plain_keys(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return {
        key if isinstance(key, int | float | str | None) else _text(key): _with_plain_keys(item)
        for key, item in value.items()
    }


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
