"""What a comparison stores of one trial."""

import os
import zipfile
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from steadyfront.protocols.space import Floats, Ints


@dataclass(frozen=True)
class TrialResult:
    """The front and the kept set at each checkpoint, with all objectives minimised."""

    checkpoints: Ints
    points: Floats
    """The sets one after the other: each checkpoint's front, then its kept set."""
    sizes: Ints
    evaluations: int
    failures: int
    cache_hits: int
    cpu: float

    def sets(self, score: str) -> list[Floats]:
        return np.split(self.points, self.sizes.cumsum()[:-1])[int(score == "kept") :: 2]

    def save(self, file: Path) -> None:
        # Renamed into place, so that an interruption leaves no half of a file.
        partial = file.with_suffix(f".{os.getpid()}.partial")
        with partial.open("wb") as stream:
            np.savez(stream, **vars(self))
        partial.replace(file)

    @classmethod
    def load(cls, file: Path) -> "TrialResult | None":
        """None if the run has yet to be made, or its file is damaged."""
        try:
            with file.open("rb") as stream, np.load(stream) as stored:
                arrays = [stored[field.name] for field in fields(cls)]
            return cls(*(array if array.ndim else array.item() for array in arrays))
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None
