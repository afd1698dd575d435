"""The live display of a run on a terminal."""

import contextlib

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from steadyfront.analysis.progress_lines import progress_phrases
from steadyfront.orchestrator.progress import Progress, Watcher
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.text import printable


class Dashboard(Watcher):
    def __init__(self, problem: Problem) -> None:
        self._live = Live(
            console=Console(stderr=True), auto_refresh=False, transient=True, redirect_stdout=False
        )

    def notice(self, text: str) -> None:
        with contextlib.suppress(OSError):
            self._live.console.print(Text(printable(text)), soft_wrap=True)

    def replaying(self, done: int, total: int) -> None:
        self._show(Group(ProgressBar(total, done, width=40), Text(" Replaying the journal")))

    def progress(self, progress: Progress) -> None:
        self._show(
            Group(
                ProgressBar(progress.budget, progress.spent, width=20),
                Text(f" {progress_phrases(progress)}"),
            )
        )

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._live.stop()

    def _show(self, content: RenderableType) -> None:
        # A terminal that has been closed must not end the run.
        with contextlib.suppress(OSError):
            self._live.start()
            self._live.update(content, refresh=True)
