"""Keyword arguments as a study, and the command line's advice in Python's words."""

import copy
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from steadyfront.evaluators.study_files import study_with_files
from steadyfront.protocols.study import Study

Entries: TypeAlias = Mapping[str, Mapping[str, Any]]
"""A table of a study file whose values are tables: variables or constraints."""

_KEYWORDS = {
    "--carry-over": "carry_over=True",
    "--evaluations": "evaluations=",
    "--inline": "inline=True",
    "noisy = true in [evaluator]": "noisy=True",
    "--out": "out=",
    "--reproducible": "reproducible=True",
    "--retry-failed": "retry_failed=True",
    "--warm-start": "warm_start=",
}
_FLAG = re.compile(rf"(?<= )({'|'.join(map(re.escape, _KEYWORDS))})(?![\w-])")


def study_of(algorithm: str | Mapping[str, Any], **tables: Any) -> Study:
    """None stands for a table or a key that is not given."""
    tables["algorithm"] = {"name": algorithm} if isinstance(algorithm, str) else algorithm
    for name in ("evaluator", "run"):
        tables[name] = {key: value for key, value in tables.get(name, {}).items() if value is not None}
    document = {name: _copied(table) for name, table in tables.items() if table is not None}
    return study_with_files(document, "", Path.cwd())


def in_python_words(text: str) -> str:
    return _FLAG.sub(lambda match: _KEYWORDS[match[0]], text)


def _copied(value: Any) -> Any:
    """The caller may go on to change what it passed."""
    if isinstance(value, Mapping):
        return {key: _copied(item) for key, item in value.items()}
    return copy.copy(value)
