"""Keeps a process that the user's code has forked out of ours."""

import os
import sys
import traceback
from typing import NoReturn


class ending_forked_children:
    """A child that was forked inside ends as it leaves the block, where it would go on as our twin."""

    # A class, since a generator would cost more than a quick simulator does.
    def __enter__(self) -> None:
        self._pid = os.getpid()

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if os.getpid() != self._pid:
            _end(error or SystemExit())


def _end(error: BaseException) -> NoReturn:
    """With the status that a script would have had, and none of the parent's clean-up."""
    status = 1
    try:
        if isinstance(error, SystemExit) and isinstance(error.code, int | None):
            status = error.code or 0
        else:
            traceback.print_exception(error)
        sys.stdout.flush()
        sys.stderr.flush()
    finally:
        os._exit(status & 0xFF)
