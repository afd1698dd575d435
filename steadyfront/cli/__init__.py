"""The `steadyfront` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import atexit
import gc
import sys
from typing import Annotated

import typer

from steadyfront.cli.bench import ask, tell
from steadyfront.cli.check import check
from steadyfront.cli.compare import compare
from steadyfront.cli.explain import explain
from steadyfront.cli.export import export
from steadyfront.cli.init import init
from steadyfront.cli.listing import list_all
from steadyfront.cli.pick import pick
from steadyfront.cli.predict import predict
from steadyfront.cli.report import report
from steadyfront.cli.run import run
from steadyfront.cli.status import status
from steadyfront.cli.worker import worker
from steadyfront.protocols.errors import InputError, SteadyfrontError
from steadyfront.protocols.text import printable

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for command in (init, check, run, ask, tell, status, report, pick, predict, explain, export, worker, compare):
    app.command()(command)
app.command("list")(list_all)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"steadyfront {version('steadyfront')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Find the best trade-offs of an expensive simulator. Start with `steadyfront init`."""


def main() -> None:
    # A terminal that cannot show a user's name must not end a run.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    # A run makes many small objects and hardly any cycles, and what is left at the exit needs no collecting.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    try:
        app(prog_name="steadyfront")
    except SteadyfrontError as error:
        print(printable(str(error)), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
