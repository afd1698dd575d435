"""Reads what workers say. Nothing in a message is trusted to have its proper type."""

import hmac
import math
from collections.abc import Mapping, Sequence

from steadyfront.protocols.outputs import Outcome, fault_in
from steadyfront.protocols.text import one_line
from steadyfront.protocols.wire import LONGEST_ERROR, MOST_SLOTS, PROTOCOL, Message, flat_outputs


def has_token(message: Message, token: str) -> bool:
    given = message.get("token")
    return isinstance(given, str) and hmac.compare_digest(given.encode(errors="replace"), token.encode())


def refusal(ready: Message, tokens: Sequence[str], fingerprint: Mapping[str, str]) -> str | None:
    """Why the sender of this `ready` may not work for the run, or None if it may."""
    if not any(has_token(ready, token) for token in tokens):
        return "its token is wrong. Use the token in this run's connection.json."
    if type(protocol := ready.get("protocol")) not in (int, float) or protocol != PROTOCOL:
        spoken = protocol if isinstance(protocol, int | float) else "no known version"
        return f"it speaks protocol {spoken}, and this run speaks protocol {PROTOCOL}."
    slots = ready.get("slots", 1)
    if type(slots) not in (int, float) or not 0 <= slots <= MOST_SLOTS or slots != int(slots):
        return f"its slots must be a whole number from 0 to {MOST_SLOTS:,}."
    if isinstance(study := ready.get("study"), dict):
        different = [part for part, digest in fingerprint.items() if study.get(part, digest) != digest]
        if different:
            return f"its study differs from the run's in the {' and the '.join(different)}. Give it the same study."
    return None


def worker_name(ready: Message) -> str | None:
    name = ready.get("name")
    return one_line(name, 100) or None if isinstance(name, str) else None


def listed(message: Message, key: str) -> list[object]:
    items = message.get(key)
    return items if isinstance(items, list) else []


def outcome_of(entry: Message, required: Sequence[str], seconds: float, worker: str) -> Outcome:
    """One entry of `results`. `seconds` is our own measure, for a worker that gives none."""
    own = entry.get("seconds")
    if isinstance(own, float | int) and 0 <= own < math.inf:
        seconds = float(own)
    error, outputs = entry.get("error"), entry.get("y")
    if error or (error is not None and outputs is None):
        text = error.decode(errors="replace") if isinstance(error, bytes) else error
        text = text[:LONGEST_ERROR] if isinstance(text, str) and text else "the worker reported an error"
        return Outcome("timeout" if entry.get("timeout") is True else "failed", None, text, seconds, worker)
    if not isinstance(outputs, dict):
        return Outcome("failed", None, 'the result has neither a map "y" nor an "error"', seconds, worker)
    outputs = flat_outputs(outputs)
    if fault := fault_in(outputs, required):
        return Outcome("failed", None, fault, seconds, worker)
    return Outcome("ok", outputs, "", seconds, worker)
