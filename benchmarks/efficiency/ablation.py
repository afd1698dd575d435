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
    "models": {"auto.algorithm.affordable": lambda *_: None},
    "rounds-on-the-models": {"auto.effort.FULL": replace(FULL, rounds=1)},
    "gradient-steps": {"auto.breeding.Breeder.descend": lambda self, parents, _: self.vary("gauss", parents)},
    "probes": {"auto.steady.SOURCES": ("model", "unscreened")},
    "unscreened-offspring": {"auto.steady.SOURCES": ("model", "probe")},
    "bold-steps": {"auto.steady.BOLD_SHARE": 0, "auto.steady.STAGNANT_BOLD_SHARE": 0},
    "credit": {"auto.credit.EVEN_SHARE": 1},
    "floors": {"models.memory.Memory.floors": lambda *_, **__: np.array(-np.inf)},
    "failure-model": {
        "models.surrogate.Surrogate.log_chance_to_run": lambda _, points: np.zeros(len(points))
    },
    "centroid": {"auto.breeding.OPERATORS": tuple(name for name in OPERATORS if name != "centroid")},
    "operators-but-crossover": {"auto.breeding.OPERATORS": ("crossover",)},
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
            patch(f"steadyfront.algorithms.{target}", value).start()
        run_steadyfront({"name": "auto"}, 1, case, recorder, seed)
    finally:
        patch.stopall()
