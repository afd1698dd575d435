"""`auto` with one part taken out at a time. The parts are patched here, so that users get no such options."""

from dataclasses import replace
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from ours import run_steadyfront

from steadyfront.algorithms.auto.breeding import OPERATORS
from steadyfront.algorithms.auto.effort import FULL

WITHOUT = {
    "nothing": {},
    "models": {"algorithms.auto.algorithm.affordable": lambda *_: None},
    "rounds-on-the-models": {"algorithms.auto.effort.FULL": replace(FULL, rounds=1)},
    "gradient-steps": {"algorithms.auto.breeding.Breeder.descend": lambda self, x, _: self.vary("gauss", x)},
    "probes": {"algorithms.auto.steady.SOURCES": ("model", "unscreened")},
    "unscreened-offspring": {"algorithms.auto.steady.SOURCES": ("model", "probe")},
    "bold-steps": {
        "algorithms.auto.steady.EXPLORING_SHARE": 0,
        "algorithms.auto.steady.STAGNANT_EXPLORING_SHARE": 0,
    },
    "credit": {"algorithms.auto.credit.EVEN_SHARE": 1},
    "floors": {"algorithms.screening.archive.Archive.floors": lambda *_, **__: np.array(-np.inf)},
    "failure-model": {
        "models.surrogate.Surrogate.log_chance_to_run": lambda _, points: np.zeros(len(points))
    },
    "centroid": {
        "algorithms.auto.breeding.OPERATORS": tuple(name for name in OPERATORS if name != "centroid")
    },
    "operators-but-crossover": {"algorithms.auto.breeding.OPERATORS": ("crossover",)},
}


class Stage(NamedTuple):
    prefix: str
    parts: tuple[str, ...]
    budgets: tuple[int, ...]
    problems: tuple[str, ...]


STAGES = {
    # Tuning problems of each sort, among those where the cap hides no loss.
    "ablation": Stage(
        "without", tuple(WITHOUT), (300,),
        ("zdt1-rotated", "zdt4-shifted", "dtlz2-shifted", "dtlz2-failing", "wfg2", "wfg9", "uf1", "maxcut"),
    ),
    # The parts that so short a run leaves in doubt get a longer one, on more problems.
    "long-ablation": Stage(
        "long-without", ("nothing", "rounds-on-the-models", "gradient-steps", "unscreened-offspring"),
        (100, 500, 2000),
        ("zdt1-rotated", "zdt4-shifted", "dtlz2-shifted", "dtlz2-50-shifted", "dtlz2-5-rotated",
         "dtlz2-failing", "wfg2", "wfg4", "wfg9", "kursawe", "zdt2-mixed", "maxcut"),
    ),
}  # fmt: skip


def run_without(part, case, recorder, seed):
    try:
        for target, value in WITHOUT[part].items():
            patch(f"steadyfront.{target}", value).start()
        run_steadyfront({"name": "auto"}, 1, case, recorder, seed)
    finally:
        patch.stopall()
