"""Runs in the test's own process, which is far quicker than starting the command."""

from steadyfront.analysis.run_tables import RunTables
from steadyfront.evaluators.studies import open_study
from steadyfront.orchestrator.request import RunRequest
from steadyfront.orchestrator.run import run_study
from steadyfront.orchestrator.start.warm_start import read_warm_start
from tests.orchestrator.world import Notices


def run(study, evaluations, out="out", inline=True, keys=None, warm_start=None, **request):
    """The run's dataset, with its `notices` and `conclusion` attached. `out` is beside the study."""
    opened = open_study(str(study), {"run.evaluations": evaluations, "run.seed": 1, **(keys or {})})
    watcher, folder = Notices(), study.parent / out
    rows = read_warm_start(warm_start, opened.problem, watcher.notice) if warm_start else ()
    with run_study(
        RunRequest(opened, folder, inline=inline, warm_start=rows, **request), watcher
    ) as conclusion:
        tables = RunTables.read(folder)
        tables.write_tables()
    tables.notices, tables.conclusion = "\n".join(watcher.said), conclusion
    return tables


def designs(tables):
    return tables.simulations.genes().tolist()
