"""One evaluation as an evaluator sees it, and its working folder."""

import itertools
import shutil
from collections.abc import Iterator
from pathlib import Path

from steadyfront.system.slot_numbers import slot_number

LOG_NAME = "stderr.txt"


class EvaluationFailed(Exception):
    """An adapter's own account of why a simulation failed. It needs no traceback."""


class Job:
    """What a `python` evaluator gets as its parameter `job`."""

    __slots__ = ("_folder", "_jobs", "_study", "id", "seed")

    def __init__(self, id: int, seed: int, jobs: Path, study_folder: Path | None = None) -> None:
        self.id = id
        self.seed = seed
        self._jobs = jobs
        self._study = study_folder
        self._folder: Path | None = None

    @property
    def slot(self) -> int:
        """Counts this study's slots on this machine from 0, so that each can have a GPU or a port of its own."""
        return slot_number(self._study) if self._study else 0

    @property
    def folder(self) -> Path:
        """An empty folder for this attempt alone, made on first use."""
        if self._folder is None:
            self._jobs.mkdir(parents=True, exist_ok=True)
            # Never reused: a worker that was given up for lost may still be writing to an earlier one.
            self._folder = next(filter(_claim, _attempt_folders(self._jobs, self.id)))
        return self._folder


def discard_folder(job: Job) -> None:
    if job._folder:
        shutil.rmtree(job._folder, ignore_errors=True)


def latest_folder(jobs: Path, id: int) -> Path | None:
    """The folder of an evaluation's last attempt, if it has been kept."""
    folders = list(itertools.takewhile(Path.is_dir, _attempt_folders(jobs, id)))
    return folders[-1] if folders else None


def append_log(folder: Path, text: bytes) -> None:
    with (folder / LOG_NAME).open("ab") as log:
        log.write(text)


def _attempt_folders(jobs: Path, id: int) -> Iterator[Path]:
    yield jobs / str(id)
    for attempt in itertools.count(2):
        yield jobs / f"{id}-{attempt}"


def _claim(folder: Path) -> bool:
    try:
        folder.mkdir()
    except FileExistsError:
        return False
    return True
