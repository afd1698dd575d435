"""Numbers the slots of one machine from 0, however many workers and pools have started them."""

import functools
import itertools
import os
import shutil
import socket
import tempfile
import zlib
from pathlib import Path

from steadyfront.system import posix

_NUMBERS_PER_STUDY = 1 << 20
_held: dict[Path, int] = {}


def slot_number(study_folder: Path) -> int:
    """The lowest that no other process of this study holds. It is ours until it is released, or we end."""
    if study_folder not in _held:
        # Each number is a lock on one byte of an empty file, so a crash frees it.
        first = _key(study_folder) * _NUMBERS_PER_STUDY
        _held[study_folder] = next(number for number in itertools.count() if _claim(first + number))
    return _held[study_folder]


def release_slot_number(study_folder: Path) -> None:
    if (number := _held.pop(study_folder, None)) is not None:
        posix.fcntl.lockf(
            _lock_file(), posix.fcntl.LOCK_UN, 1, _key(study_folder) * _NUMBERS_PER_STUDY + number
        )


def scratch_folder(study_folder: Path) -> Path:
    """A new temporary folder. That of an earlier process in this slot, which was killed, is removed."""
    prefix = f"steadyfront-{_key(study_folder):x}-{slot_number(study_folder)}-"
    for stale in Path(tempfile.gettempdir()).glob(f"{prefix}*"):
        shutil.rmtree(stale, ignore_errors=True)
    return Path(tempfile.mkdtemp(prefix=prefix))


def _key(study_folder: Path) -> int:
    return zlib.crc32(os.fsencode(f"{socket.gethostname()}:{study_folder.resolve()}"))


def _claim(byte: int) -> bool:
    descriptor = _lock_file()
    try:
        posix.fcntl.lockf(descriptor, posix.fcntl.LOCK_EX | posix.fcntl.LOCK_NB, 1, byte)
    except (BlockingIOError, PermissionError):
        return False
    return True


@functools.cache
def _lock_file() -> int:
    """Never closed, as that would free every number."""
    posix.require_posix()
    path = Path(tempfile.gettempdir(), f"steadyfront-slots-{os.getuid()}")
    return os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
