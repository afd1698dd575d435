"""The live display of a run on a terminal. It is drawn within the socket loop, and so must stay cheap."""

import bisect
import contextlib
import time

import numpy as np
from rich.console import Console
from rich.live import Live
from rich.text import Text

from steadyfront.analysis.trend import Trend
from steadyfront.api.progress_lines import progress_phrases
from steadyfront.cli.glyphs import scatter, sparkline
from steadyfront.orchestrator.progress import Progress, Watcher
from steadyfront.protocols.problem import Problem
from steadyfront.protocols.space import Floats
from steadyfront.protocols.text import counted, one_line, printable

_REPLAY_SECONDS = 0.2
_PLOT_HEIGHT = 7
_PLOT_WIDTHS = (26, 44)
_TICK_WIDTH = 9
_SIDE_WIDTH = 40
_SPARK_WIDTH = 24
_MOST_DOTS = 5000
_MOST_SLOT_MARKS = 12
_MOST_BEST_VALUES = 4
_RECENT_SHARE = 0.25


class Dashboard(Watcher):
    def __init__(self, problem: Problem, console: Console | None = None) -> None:
        self._problem = problem
        self._trend = Trend(len(problem.objectives))
        self._console = console or Console(stderr=True, markup=False, highlight=False, emoji=False)
        self._is_ascii = self._console.options.ascii_only
        self._live = Live(console=self._console, auto_refresh=False, transient=True, redirect_stdout=False)
        self._next_replay = 0.0
        # A terminal that has been closed must not end the run.
        with contextlib.suppress(OSError):
            # From now on, what an inline simulator prints appears above the display.
            self._live.start()
            # It would stay hidden if the run were killed.
            self._console.show_cursor()

    def notice(self, text: str) -> None:
        with contextlib.suppress(OSError):
            self._console.print(Text(printable(text)), soft_wrap=True)

    def replaying(self, done: int, total: int) -> None:
        if time.monotonic() >= self._next_replay:
            self._show([self._bar(done / total, 20) + f" Replaying the stored run: {done / total:.0%}"])
            self._next_replay = time.monotonic() + _REPLAY_SECONDS

    def progress(self, progress: Progress) -> None:
        with np.errstate(all="ignore"):
            self._trend.add(progress.spent, progress.front)
            self._show(self._lines(progress, *self._console.size))

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._live.stop()

    def _show(self, lines: list[Text]) -> None:
        width, height = self._console.size
        for line in lines:
            # Leaves room for an echoed ^C, which would otherwise wrap and shift the display.
            line.truncate(max(1, width - 3), overflow="crop" if self._is_ascii else "ellipsis")
        with contextlib.suppress(OSError):
            self._live.update(Text("\n", no_wrap=True).join(lines[: max(1, height - 1)]), refresh=True)

    def _lines(self, progress: Progress, width: int, height: int) -> list[Text]:
        head = self._head(progress, width - 3)
        side = [self._workers(progress), *self._trend_lines(min(width, _SIDE_WIDTH) - 16)]
        side += self._best_values(progress.front)
        failure = [Text(one_line(progress.latest_failure, 300), "red")] * bool(progress.latest_failure)
        room = width - 3 - _TICK_WIDTH - 2
        is_wide = room - _SIDE_WIDTH >= _PLOT_WIDTHS[0]
        rows = min(_PLOT_HEIGHT, height - 4 - len(head) - len(failure) - len(side) * (not is_wide))
        columns = min(_PLOT_WIDTHS[1], room - _SIDE_WIDTH * is_wide)
        if len(progress.front) < 2 or rows < 3 or columns < 15:
            return [*head, *side, *failure]
        plot = self._plot(progress.front, columns, rows)
        if not is_wide:
            return [*head, *plot, *side, *failure]
        for line, beside in zip(plot[1:], side, strict=False):
            line.truncate(_TICK_WIDTH + 2 + columns, overflow="crop", pad=True)
            line.append_text(Text("   ") + beside)
        return [*head, *plot, *failure]

    def _head(self, progress: Progress, width: int) -> list[Text]:
        phrases = progress_phrases(progress)
        share = progress.spent / progress.budget if progress.budget else None
        if share is None and progress.seconds_left is not None:
            share = progress.seconds / max(progress.seconds + progress.seconds_left, 1e-9)
        bar = Text() if share is None else self._bar(share, max(5, min(30, width // 4))) + " "
        lines = [bar + Text(phrases[0], "bold")]
        for phrase in phrases[1:]:
            if lines[-1].cell_len + len(phrase) + 2 <= width:
                lines[-1].append(f", {phrase}")
            else:
                lines.append(Text(phrase))
        return lines

    def _bar(self, share: float, width: int) -> Text:
        done, (full, empty) = round(min(share, 1) * width), "#-" if self._is_ascii else "━─"
        return Text.assemble((full * done, "blue"), (empty * (width - done), "dim"))

    def _plot(self, front: Floats, width: int, height: int) -> list[Text]:
        """The first two objectives, in the user's signs."""
        rows = np.linspace(0, len(front) - 1, min(len(front), _MOST_DOTS)).astype(np.intp)
        points = front[rows, :2] * self._problem.signs[:2]
        (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
        x, y = (
            f"{one_line(name, width // 2)} ({sense[:3]})"
            for name, sense in list(self._problem.objectives.items())[:2]
        )
        wall, corner, floor = "|+-" if self._is_ascii else "│└─"
        ticks, indent = {0: f"{top:.3g}", height - 1: f"{bottom:.3g}"}, " " * (_TICK_WIDTH + 1)
        ends = f"{left:.3g}", f"{right:.3g}"
        return [
            Text(indent + y),
            *(
                Text.assemble((f"{ticks.get(row, ''):>{_TICK_WIDTH}} {wall}", "dim"), (dots, "bold blue"))
                for row, dots in enumerate(scatter(points, width, height, self._is_ascii))
            ),
            Text(indent + corner + floor * width, "dim"),
            Text.assemble(
                (f"{ends[0]:>{_TICK_WIDTH + 3}}", "dim"),
                x.center(width - 1 - len(ends[1]), " "),
                (ends[1], "dim"),
            ),
        ]

    def _workers(self, progress: Progress) -> Text:
        if not progress.slots:
            return _labelled("workers", "none connected")
        marks, (full, empty) = min(progress.slots, _MOST_SLOT_MARKS), "#." if self._is_ascii else "●○"
        lit = min(marks, round(marks * progress.busy / progress.slots))
        busy = f" {progress.busy:,}/{progress.slots:,} busy"
        return _labelled(
            "workers", Text.assemble((full * lit, "green"), (empty * (marks - lit), "dim"), busy)
        )

    def _trend_lines(self, width: int) -> list[Text]:
        counts, volumes = self._trend.counts, self._trend.volumes
        if len(counts) < 2 or not 0 < volumes[-1] < np.inf:
            return []
        line = sparkline(counts, volumes, max(4, min(width, _SPARK_WIDTH)), self._is_ascii)
        lines = [_labelled("hypervolume" if len(self._problem.signs) > 1 else "progress", Text(line, "blue"))]
        if len(self._problem.signs) > 1:
            then = max(0, bisect.bisect(counts, (1 - _RECENT_SHARE) * counts[-1]) - 1)
            gain = max(0.0, 1 - volumes[then] / volumes[-1])
            lines.append(Text(f"  {gain:.1%} from the last {counted(counts[-1] - counts[then], 'result')}"))
        return lines

    def _best_values(self, front: Floats) -> list[Text]:
        if not len(front):
            return [_labelled("front", "no feasible design yet")]
        names, signs = list(self._problem.objectives)[:_MOST_BEST_VALUES], self._problem.signs
        return [
            _labelled(
                "" if column else "best", f"{one_line(name, 14)} {signs[column] * front[:, column].min():.5g}"
            )
            for column, name in enumerate(names)
        ]


def _labelled(label: str, value: Text | str) -> Text:
    return Text.assemble((f"{label:<13}", "dim"), value)
