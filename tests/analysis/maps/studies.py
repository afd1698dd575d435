"""A small study with a value, a list, a curve and a map, whose cases are in no order and leave a gap."""

import steadyfront

POINTS = [(2000, 8.5, 25), (1000, 2, 30), (3000, 8.5, 10), (2000, 2, 20), (1000, 8.5, 15)]
TIMING = {
    "low": -6,
    "high": 12,
    "unit": "°CA",
    "over": ["rpm", "load"],
    "max_slope": {"rpm": 0.003, "load": 0.5},
}
VARIABLES = {
    "fuel": {"choices": ["=E10", 'E "85"']},
    "valves": {"type": "int", "low": 1, "high": 4, "size": 2},
    "compression": {"low": 14, "high": 20},
    "boost": {"low": 1, "high": 2.4, "unit": "bar", "over": ["rpm"]},
    "timing": TIMING,
}


def simulate(x):
    timing = x.get("timing", 0)
    return {"use": (12 - timing) ** 2, "nox": 2 ** (timing / 4), "noise": 74 + x["load"] + 0.6 * timing}


def calibrate(
    folder, variables=VARIABLES, points=POINTS, evaluations=60, noise=88, simulate=simulate, **cases
):
    rows = [dict(zip(("rpm", "load", "share"), point, strict=True)) for point in points]
    return steadyfront.optimize(
        simulate,
        variables=variables,
        cases={"rows": rows, "weight": "share", **cases},
        objectives={"use": "minimize", "nox": "minimize"},
        constraints={"noise": {"max": noise}},
        units={"rpm": "1/min", "nox": "g/h"},
        algorithm="random",
        evaluations=evaluations,
        seed=1,
        inline=True,
        quiet=True,
        out=folder,
    )
