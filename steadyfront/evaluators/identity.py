"""What makes a study the same study: the settings and files on which its results depend."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from steadyfront.evaluators.adapters import adapter_type
from steadyfront.evaluators.function_identity import FUNCTION_KEYS, function_change
from steadyfront.evaluators.setup import Setup
from steadyfront.protocols.study import Study
from steadyfront.protocols.text import MEGABYTE, counted

Identity: TypeAlias = dict[str, str]
"""Dotted study keys, and "file NAME" for each of the evaluator's files, with their values as text."""

_FREE_TO_CHANGE = ("timeout", "retries", "keep")
# Beyond this, reading a file would hold up the start, and its size stands in for its content.
_LARGEST_HASHED = 256 * MEGABYTE


def identity_of(study: Study, seed: int | None = None) -> Identity:
    """Defaults are left out, so that a later release's new keys change no stored run's identity."""
    tables = study.tables
    identity = {"the order of the variables": _text(list(tables.variables))}
    identity["the order of the objectives"] = _text(list(tables.objectives))
    for section in ("variables", "objectives", "constraints", "rules", "formulas", "totals", "problem"):
        for name, value in (getattr(tables, section) or {}).items():
            identity[f"{section}.{name}"] = _text(value)
    for name, values in tables.data.items():
        identity[f"data.{name}"] = _summary(values, "number")
    if cases := study.problem.cases:
        identity["the table of cases"] = _summary([sorted(row.items()) for row in cases.rows], "case")
        identity["cases.weight"] = _summary(cases.weights.tolist(), "weight")
    for key, value in _given(tables.evaluator).items():
        if key not in _FREE_TO_CHANGE:
            identity[f"evaluator.{key}"] = _text(value)
    for key, value in {"name": "auto", **tables.algorithm}.items():
        identity[f"algorithm.{key}"] = _text(value)
    if seed is not None:
        identity["run.seed"] = str(seed)
    setup = Setup.of(study, Path())
    if tables.evaluator.interface in ("lines", "dakota", "dakota-aprepro"):
        identity["evaluator.interface's order of values"] = _text([*setup.inputs, *setup.returned])
    if kind := adapter_type(setup):
        identity |= kind.identity(setup)
        for name, path in kind.sources(setup).items():
            if digest := _digest(path):
                identity[f"file {name}"] = digest
        identity |= kind.digests(setup)
    return identity


def fingerprint(identity: Identity) -> dict[str, str]:
    """Digests of the parts that a worker's study must share with the run's."""
    parts = {
        "variables": ("variables.",),
        "objectives": ("objectives.",),
        "formulas": ("formulas.", "data."),
        "evaluator": ("evaluator.", "problem."),
        "evaluator's files": ("file ",),
    }
    shared = {key: value for key, value in sorted(identity.items()) if key != "evaluator.repeats"}
    texts = {
        part: json.dumps([item for item in shared.items() if item[0].startswith(starts)])
        for part, starts in parts.items()
    }
    return {
        part: hashlib.sha256(text.encode()).hexdigest()[:16] for part, text in texts.items() if text != "[]"
    }


def differences(old: Identity, new: Identity) -> list[str]:
    """What has changed, in words."""
    changes = [change] if (change := function_change(old, new)) else []
    for key in {**old, **new}:
        before, after = old.get(key), new.get(key)
        if before == after or key in FUNCTION_KEYS:
            continue
        if key.startswith("file "):
            changes.append(
                f"the evaluator's {key} {'is gone' if not after else 'has changed' if before else 'is new'}"
            )
        elif before and after and key.startswith("the order"):
            if sorted(json.loads(before)) == sorted(json.loads(after)):
                changes.append(f"{key} has changed")
        elif before and after:
            changes.append(f"{key} was {before} and is now {after}")
        else:
            changes.append(f"{key} is {'new' if after else 'gone'}")
    return changes


def _given(settings: Any) -> dict[str, Any]:
    values = {}
    for field in dataclasses.fields(settings):
        default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
        if field.compare and getattr(settings, field.name) != default:
            values[field.name] = getattr(settings, field.name)
    return values


def _text(value: Any) -> str:
    if dataclasses.is_dataclass(value):
        value = _given(value)
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_text(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return json.dumps(value, default=str, ensure_ascii=False)


def _summary(values: Any, noun: str) -> str:
    return f"{counted(len(values), noun)} ({hashlib.sha256(_text(values).encode()).hexdigest()[:12]})"


def _digest(path: Path) -> str | None:
    try:
        if not path.is_file():
            return None
        if (size := path.stat().st_size) > _LARGEST_HASHED:
            return f"{size} bytes"
        # Saving a script with other line ends changes none of its results.
        return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
    except OSError:
        return None
