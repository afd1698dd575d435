"""`auto` with one part taken out at a time. The parts are patched here, so that users get no such options."""

from contextlib import ExitStack
from unittest.mock import patch

from ours import run_steadyfront

from steadyfront.algorithms.auto.steady import STEPS


def never(step):
    return {"algorithms.auto.steady.STEPS": STEPS | {step: 10**9}}


RUGGED = ("zdt1-rotated", "zdt4-shifted", "wing-22")
SMALL = ("sphere+ellipsoid-5", "rosenbrock+ridge-10", "cantilever-20", "heat-sink")
# What to patch, and the tuning problems of the kind that the part is for.
PARTS = {
    "local-steps": (never("local"), ("rosenbrock-8", "valley-10", "battery", "tyre")),
    "end-steps": (never("end"), ("pipes-30",)),
    "near-steps": (never("near"), RUGGED),
    "probes": (never("probe"), RUGGED),
    "logarithms": ({"models.regression.MOST_DESIGNS_FOR_LOG": 0}, SMALL),
}


def auto_without(part):
    def run(case, recorder, seed):
        with ExitStack() as patches:
            for target, value in PARTS[part][0].items():
                patches.enter_context(patch(f"steadyfront.{target}", value))
            run_steadyfront({"name": "auto"}, 1, case, recorder, seed)

    return run
