"""Keeps a process that the user's code has forked out of ours."""

import contextlib
import os
import sys
import traceback
from collections.abc import Iterator
from typing import NoReturn


@contextlib.contextmanager
def ending_forked_children() -> Iterator[None]:
    """A child that was forked inside ends as it leaves the block, where it would go on as our twin."""
    pid = os.getpid()
    try:
        yield
    except BaseException as error:
        if os.getpid() != pid:
            _end(error)
        raise
    if os.getpid() != pid:
        _end(SystemExit())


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
