"""Writes a result file whole or not at all, so that a crash or a full disk leaves the last one standing."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from steadyfront.protocols.errors import RunError


@contextlib.contextmanager
def replacing(path: Path, advice: str = "") -> Iterator[TextIO]:
    draft = path.with_name(f"{path.name}.new")
    try:
        with draft.open("w", encoding="utf-8", newline="") as file:
            yield file
        draft.replace(path)
    except OSError as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        raise RunError(f"Cannot write {path}: {error.strerror}. {advice}".strip()) from error
