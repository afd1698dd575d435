"""A simulator that waits for a log-normal time, and reports by its own clock when it began and ended."""

import math
import os
import random
import time
from typing import Any

SIGMA = 1.0


def duration(rng: random.Random, mean: float) -> float:
    return rng.lognormvariate(math.log(mean) - SIGMA**2 / 2, SIGMA)


def zdt1(x: list[float]) -> dict[str, float]:
    g = 1 + 9 * sum(x[1:]) / (len(x) - 1)
    return {"f1": x[0], "f2": g * (1 - math.sqrt(x[0] / g))}


def simulate(x: dict[str, Any], job: Any) -> dict[str, float]:
    began = time.time()
    time.sleep(duration(random.Random(job.seed), float(os.environ["MEAN_SECONDS"])))
    return {**zdt1(x["x"]), "began": began, "ended": time.time()}
