"""Runs written straight into run.db, so that tests choose their results and pay for no search."""

import contextlib

import numpy as np

from steadyfront.analysis.run_tables import RunTables
from steadyfront.orchestrator.request import RunRequest
from steadyfront.orchestrator.start.reconcile import first_facts
from steadyfront.protocols.outputs import Outcome
from steadyfront.protocols.results import Design, WholeDesign
from steadyfront.protocols.study import Study
from steadyfront.storage.writer import RunWriter


def store(folder, simulate, designs, *, adopted=0, workers=("w1", "w2"), learnt=None, whole=(), **tables):
    """`designs` is a list of designs, or how many to draw. Each simulation takes one second.

    With cases, they are simulations, and `whole` has the ids that make each design.
    """
    study = Study.of(tables, "study.toml", folder)
    space, repeats = study.problem.space, study.tables.evaluator.repeats
    if isinstance(designs, int):
        designs = list(map(space.decode, space.sample(np.random.default_rng(1), designs)))
    folder.mkdir(parents=True, exist_ok=True)
    RunWriter.create(folder / "run.db", first_facts(RunRequest(study, folder)))
    with contextlib.closing(RunWriter(folder / "run.db")) as writer:
        for row, x in enumerate(designs):
            writer.add_designs([Design(1 + row * repeats, study.problem.simulated.genes_of(x))], repeats)
            for index in range(row * repeats, (row + 1) * repeats):
                turn, worker = divmod(index - adopted * repeats, len(workers))
                seconds, name, end = (
                    (None, "warm-start", None) if turn < 0 else (1.0, workers[worker], turn + 1.0)
                )
                try:
                    outcome = Outcome("ok", simulate(x), "", seconds, name)
                except RuntimeError as error:
                    outcome = Outcome("failed", None, str(error), seconds, name)
                writer.add_result(index + 1, outcome, end)
        writer.add_whole_designs([WholeDesign(n, ids) for n, ids in enumerate(whole, 1)], epoch=0)
        if learnt:
            writer.add_snapshot(len(designs), {"population": [], "archive": [], "learnt": learnt})
        writer.set_facts(ending={"reason": "evaluations", "message": "the budget is spent"})
        writer.commit()
    return RunTables.read(folder)


def store_points(folder, points, names=None, senses=None):
    """A run whose design with id n has the objectives `points[n - 1]`."""
    points = np.asarray(points, dtype=float)
    names = names or [f"f{i + 1}" for i in range(points.shape[1])]
    return store(
        folder,
        lambda x: dict(zip(names, points[x["n"] - 1].tolist(), strict=True)),
        [{"n": n + 1} for n in range(len(points))],
        variables={"n": {"type": "int", "low": 1, "high": len(points) + 1}},
        objectives=dict(zip(names, senses or ["minimize"] * len(names), strict=True)),
    )


def store_sphere(folder, objectives, designs=60, size=None, **more):
    """Objectives on or beyond the unit sphere. Designs whose last variable is high fail."""

    def simulate(x):
        if x["x"][-1] > 0.85:
            raise RuntimeError(f"diverged at {x['x'][-1]:.3f}")
        direction = np.array(x["x"][:objectives]) + 0.05
        point = direction / np.linalg.norm(direction) * (1 + x["x"][objectives])
        return {**{f"f{i + 1}": value for i, value in enumerate(point.tolist())}, "load": x["x"][0]}

    tables = {
        "variables": {"x": {"low": 0, "high": 1, "size": size or objectives + 2}},
        "objectives": {f"f{i + 1}": "minimize" for i in range(objectives)},
        "constraints": {"load": {"max": 0.8}},
    }
    return store(folder, simulate, designs, **tables | more)
