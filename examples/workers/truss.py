"""The truss for `steadyfront worker`. worker.c and worker.js compute the same."""

import math


def simulate(x):
    long, short = math.hypot(4, x["height"]), math.hypot(1, x["height"])
    return {
        "volume": x["left"] * long + x["right"] * short,
        "stress": max(20 * long / x["left"], 80 * short / x["right"]) / x["height"],
    }
