"""Shows a run's progress on standard error: live on a terminal, and as plain lines elsewhere."""

import contextlib
import os
import sys
from collections.abc import Iterator

from steadyfront.api.progress_lines import PlainLines
from steadyfront.orchestrator.progress import Watcher
from steadyfront.protocols.study import Study


@contextlib.contextmanager
def watching(study: Study) -> Iterator[Watcher]:
    if sys.stderr.isatty() and os.environ.get("TERM") not in ("dumb", "unknown"):
        from steadyfront.cli.dashboard import Dashboard

        with contextlib.closing(Dashboard(study.problem)) as dashboard:
            yield dashboard
    else:
        yield PlainLines()
