"""`auto` with one part taken out at a time. The parts are patched here, so that users get no such options."""

from contextlib import ExitStack
from unittest.mock import patch

from ours import run_steadyfront

from steadyfront.algorithms.auto.steady import STEPS

STEADY = "algorithms.auto.steady"


def never(step):
    return {f"{STEADY}.STEPS": STEPS | {step: 10**9}}


RUGGED = ("zdt4-shifted", "wfg4", "wfg9", "kursawe", "uf1")
SMALL = ("sphere+ellipsoid-5", "rosenbrock+ridge-10", "powers+wells-3", "spring")
# What to patch, and the tuning problems of the kind that the part is for.
PARTS = {
    "local": (never("local"), ("rosenbrock-8", "ellipsoid-10", "battery", "tyre")),
    "floor": ({f"{STEADY}.FLOOR_SHARE": 0}, ("pipes-30", "pipes-20")),
    "explore": ({f"{STEADY}.EXPLORING_SHARE": 0, f"{STEADY}.STAGNANT_EXPLORING_SHARE": 0}, RUGGED),
    "probe": (never("probe"), RUGGED),
    "logarithms": ({"models.regression.MOST_DESIGNS_FOR_LOG": 0}, SMALL),
    "slant": ({"models.slant.MOST_VARIABLES": 0}, SMALL),
}


def auto_without(part):
    def run(case, recorder, seed):
        with ExitStack() as patches:
            for target, value in PARTS[part][0].items():
                patches.enter_context(patch(f"steadyfront.{target}", value))
            run_steadyfront({"name": "auto"}, 1, case, recorder, seed)

    return run
