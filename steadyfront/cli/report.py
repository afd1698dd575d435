"""`steadyfront report`."""

import signal
from pathlib import Path
from typing import Annotated

import typer

from steadyfront.cli.options import FolderArgument, option
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.text import printable


def report(
    folder: FolderArgument,
    out: Annotated[Path | None, option("--out", "FILE", "An .html file. Default: DIR/report.html.")] = None,
    live: Annotated[bool, option("--live", None, "Serve it on this machine, and keep it current.")] = False,
    port: Annotated[int | None, option("--port", "N", "The port for --live. Default: any free one.")] = None,
) -> None:
    """Write a run's report: one page that works offline."""
    from steadyfront.analysis.report.page import write_report
    from steadyfront.analysis.run_tables import RunTables
    from steadyfront.api.execution import REPORT
    from steadyfront.storage.folder import holder

    if live and out:
        raise InputError("--live writes no file. Drop it, or --out.")
    if port is not None and not live:
        raise InputError("--port goes with --live. Add it, or drop --port.")
    if out and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {out}: name an .html file.")
    if live:
        _serve(folder, port or 0)
    run = RunTables.read(folder)
    path = out or run.folder / REPORT
    write_report(run, path, is_running=bool(holder(run.folder)))
    print(printable(str(path)))


def _serve(folder: Path, port: int) -> None:
    from steadyfront.analysis.report.live import LiveServer

    with LiveServer(folder, port) as server:
        try:
            print(f"The report is at {server.url} until you press Ctrl-C.", flush=True)
            server.serve_forever()
        except KeyboardInterrupt:
            raise typer.Exit(128 + signal.SIGINT) from None
