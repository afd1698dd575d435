"""Runs in the test's own process, which is far quicker than starting the command."""

from steadyfront.analysis.dataset import Dataset
from steadyfront.analysis.warm_start import read_warm_start
from steadyfront.evaluators.studies import open_study
from steadyfront.orchestrator.plan import Plan
from steadyfront.orchestrator.run import run_study
from tests.orchestrator.world import Notices


def run(study, evaluations, out="out", inline=True, keys=None, warm_start=None, **plan):
    """The run's dataset, with its `notices` and `conclusion` attached. `out` is beside the study."""
    opened = open_study(str(study), {"run.evaluations": evaluations, "run.seed": 1, **(keys or {})})
    watcher, folder = Notices(), study.parent / out
    rows = read_warm_start(warm_start, opened.problem, watcher.notice) if warm_start else ()
    with run_study(Plan(opened, folder, inline=inline, warm_start=rows, **plan), watcher) as conclusion:
        dataset = Dataset.read(folder)
        dataset.write_tables()
    dataset.notices, dataset.conclusion = "\n".join(watcher.said), conclusion
    return dataset


def designs(dataset):
    return dataset.simulations.genes().tolist()
