"""`steadyfront ask` and `steadyfront tell`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from steadyfront.cli.options import CarryOverFlag, OutOption, SetOption, StudyArgument, option, study_from
from steadyfront.cli.run import default_folder
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.text import counted, printable

if TYPE_CHECKING:
    from steadyfront.orchestrator.bench.intake import Receipt
    from steadyfront.orchestrator.bench.session import Bench

MOST_ASKED = 10_000
_MOST_NOTES = 10


def ask(
    study: StudyArgument,
    out: OutOption = None,
    count: Annotated[int, option("--count", "N", "How many; 0 prints those still open. Default: 1.")] = 1,
    assignments: SetOption = None,
    carry_over: CarryOverFlag = False,
) -> None:
    """Print what to measure next on a test bench, as CSV."""
    from steadyfront.analysis.overview import open_table
    from steadyfront.analysis.run_tables import RunTables
    from steadyfront.tables.table import write_csv

    if not 0 <= count <= MOST_ASKED:
        raise InputError(f"--count must be from 0 to {MOST_ASKED:,}, not {count:,}.")
    bench = _bench(study, out, assignments, carry_over)
    ids = {job["id"] for job in bench.ask(count)}
    run, ending = RunTables(bench.stored()), bench.ending
    table = open_table(run, ids if count else None)
    # A file that this is sent to must hold any name, whatever the terminal's code page.
    if not sys.stdout.isatty() and hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")
    write_csv(table, sys.stdout)
    if ending:
        _say(f"{f'Only {len(ids):,} of {count:,}' if ids else 'Nothing new'} to measure: {ending.message}.")
    if count and (earlier := len(run.stored.open_simulations()) - len(ids)):
        _say(
            f"{earlier:,} from earlier {'is' if earlier == 1 else 'are'} still open. --count 0 prints all that are."
        )


def tell(
    study: StudyArgument,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The measurements, as CSV or .xlsx.")],
    out: OutOption = None,
    replace: Annotated[
        bool, option("--replace", None, "Let the file correct results that are already stored.")
    ] = False,
    assignments: SetOption = None,
    carry_over: CarryOverFlag = False,
) -> None:
    """Store a file of measurements from a test bench. After a mistake in it, nothing is stored."""
    from steadyfront.analysis.noise_signs import noise_notice
    from steadyfront.analysis.run_tables import RunTables
    from steadyfront.cli.summary import print_summary
    from steadyfront.tables.measurements import BenchSheet

    bench = _bench(study, out, assignments, carry_over)
    try:
        sheet = BenchSheet(file, bench.request.study)
        receipt = bench.tell(lambda known, _: sheet.measurements(known), replace)
    except InputError as error:
        is_outside = "outside the range" in str(error)
        advice = " If that is what was measured, widen the range and add --carry-over." * is_outside
        raise InputError(f"{error}{advice} Nothing was stored.") from None
    notes = [*(f"{sheet.source}: {note}" for note in sheet.notes), *receipt.notes]
    for note in notes[:_MOST_NOTES]:
        _say(note)
    if more := len(notes[_MOST_NOTES:]):
        _say(f"There {'is' if more == 1 else 'are'} {counted(more, 'more such remark')}.")
    print(printable(f"{sheet.source}: {_in_words(receipt, sheet.row_count)}.\n"))
    run = RunTables(bench.stored())
    run.folder = bench.request.out  # as the user wrote it; the stored path is absolute
    print_summary(run, as_json=False)
    # Said once: when this file makes it show.
    before = len(run.evaluations) - len(receipt.asked) - len(receipt.unasked)
    if (notice := noise_notice(run)) and not noise_notice(run, before):
        _say(notice)


def _bench(source: str, out: Path | None, assignments: list[str] | None, carry_over: bool) -> "Bench":
    from steadyfront.api.execution import write_tables
    from steadyfront.api.progress_lines import PlainLines
    from steadyfront.orchestrator.bench.session import Bench
    from steadyfront.orchestrator.request import RunRequest
    from steadyfront.storage.reader import BENCH_WORKER

    study = study_from(source, assignments)
    for warning in study.problem.warnings:
        _say(warning)
    request = RunRequest(study, out or default_folder(study.source), carry_over=carry_over, by_hand=True)
    return Bench(request, PlainLines(), BENCH_WORKER, write_tables)


def _in_words(receipt: "Receipt", rows: int) -> str:
    new = len(receipt.asked) + len(receipt.unasked)
    counts = {
        "corrected": len(receipt.corrected),
        "excluded": len(receipt.excluded),
        "known already": receipt.known,
    }
    counts["without outputs"] = rows - new - sum(counts.values())
    unasked = f" ({len(receipt.unasked):,} not asked for)" * bool(receipt.unasked)
    return ", ".join(
        [counted(new, "new result") + unasked, *(f"{n:,} {word}" for word, n in counts.items() if n)]
    )


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr)
