"""Reads what workers say. Nothing in a message is trusted to have its proper type."""

import hmac
import itertools
import math
import re
from collections.abc import Mapping, Sequence

from steadyfront.protocols.outputs import Outcome, fault_in
from steadyfront.protocols.text import one_line
from steadyfront.protocols.wire import (
    LARGEST_MESSAGE,
    LONGEST_ERROR,
    MOST_SLOTS,
    PROTOCOL,
    Message,
    flat_outputs,
    why_undecodable,
)

_TICKET = re.compile(rb"\d{1,10}\.\d{1,10}\.\d{1,12}\.[0-9a-f]{24}")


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


def text_in(message: Message, key: str, longest: int) -> str:
    text = message.get(key)
    return one_line(text, longest) if isinstance(text, str) else ""


def listed(message: Message, key: str) -> list[object]:
    items = message.get(key)
    return items if isinstance(items, list) else []


def results_in(message: Message) -> tuple[list[Message], str]:
    """The entries of `results` that have a ticket, and what is wrong with the rest."""
    given = message.get("results")
    if not isinstance(given, list):
        return [], 'it needs "results": an array of maps, even for a single result.'
    entries = [
        e for e in given if isinstance(e, dict) and type(t := e.get("ticket")) is str and t.count(".") == 3
    ]
    fault = "each result must be a map with the job's ticket, unchanged, as a string."
    return entries, "" if len(entries) == len(given) else fault


def tickets_in(frame: bytes) -> list[str]:
    """Whatever looks like one, for a frame that cannot be unpacked."""
    return [match[0].decode() for match in itertools.islice(_TICKET.finditer(frame), MOST_SLOTS)]


def why_unusable(frames: Sequence[bytes]) -> str:
    frame = frames[0]
    if len(frames) > 1:
        advice = "Send just one." if frame else "Use a DEALER socket, not REQ, and no empty frame."
        return f"it sent a message of several frames. {advice}"
    if frame[:100].lstrip().startswith(b"{"):
        return "it sent JSON. Encode messages with msgpack."
    if len(frame) > LARGEST_MESSAGE:
        return f"it sent {len(frame):,} bytes in one message, and the limit is {LARGEST_MESSAGE:,}."
    if b"\xc4\x04type" in frame:
        return "it packs text as msgpack's bin type. Use its str type."
    return f"it sent {why_undecodable(frame)}."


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
