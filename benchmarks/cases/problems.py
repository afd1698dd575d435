"""The studies of the benchmark."""

import csv
import importlib
import sys
import tomllib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import simulators

from steadyfront.protocols.case_problem import CaseProblem
from steadyfront.protocols.cases.table import Origin
from steadyfront.protocols.problem_tables import ProblemTables
from steadyfront.protocols.settings import validate

ENGINE = Path(__file__).parents[2] / "examples" / "engine"
AXES = ["rpm", "load"]


class Study(NamedTuple):
    tables: dict
    simulate: Callable
    outputs: tuple[str, str]
    """The outputs that are traded when each case is optimized alone."""
    budget: int = 50
    """In simulations a case."""
    loop_budget: int = 50
    peer_budget: int = 50

    @property
    def problem(self):
        return CaseProblem(validate(ProblemTables, self.tables), Origin())

    def __call__(self, inputs):
        outputs = {name: float(value) for name, value in self.simulate(inputs).items()}
        # Only the search for the true front may know how near a misfire is.
        if outputs.pop("misfire", 0) > 0:
            raise RuntimeError("misfire")
        return outputs


def maps(ranges, slopes=None):
    variables = {name: {"low": low, "high": high, "over": AXES} for name, (low, high) in ranges.items()}
    for name, limits in (slopes or {}).items():
        variables[name]["max_slope"] = dict(zip(AXES, limits, strict=True))
    return variables


def minimize(*names):
    return dict.fromkeys(names, "minimize")


def diesel(slopes=None):
    shares = iter([16, 10, 4, 2, 11, 17, 9, 5, 4, 8, 9, 5])
    rows = [{"rpm": r, "load": b, "share": next(shares)} for r in (1000, 2000, 3000) for b in (2, 6, 11, 16)]
    ranges = {"timing": (-12, 8), "egr": (0, 0.45), "boost": (1, 2.6), "rail": (400, 1800)}
    tables = {
        "cases": {"rows": rows, "weight": "share"},
        "variables": maps(ranges, slopes),
        "objectives": minimize("fuel", "nox"),
        "constraints": {"smoke": {"max": 1.0}, "noise": {"max": 87}},
    }
    return Study(tables, simulators.diesel, ("fuel", "nox"), 50 if slopes else 25)


def petrol(rows, slopes=None, more=None):
    ranges = {
        "spark": (0, 50),
        "egr": (0, 0.25),
        "air_ratio": (1, 1.5),
        "intake_cam": (0, 40),
        "exhaust_cam": (0, 40),
    }
    tables = {
        "cases": {"rows": rows, "weight": "share"},
        "variables": maps(ranges | (more or {}), slopes),
        "totals": {"bsfc": "mean(fuel) / mean(power)", "bsnox": "mean(nox) / mean(power)"},
        "objectives": minimize("bsfc", "bsnox"),
        "constraints": {"knock": {"max": 1}, "bsfc": {"max": 280}},
    }
    return Study(tables, simulators.petrol, ("fuel", "nox"), 50 if slopes else 25)


def scattered_points(count):
    rng = np.random.default_rng(7)
    points = zip(
        rng.uniform(1000, 5000, count), rng.uniform(2, 18, count), rng.lognormal(0, 0.6, count), strict=True
    )
    return [{"rpm": round(r), "load": round(b, 1), "share": round(w * 3e4 / r / b, 2)} for r, b, w in points]


def large():
    """For timing. The sixth map does nothing."""
    rows = [
        {"rpm": 1000 + 440 * r, "load": 2 + 1.7 * b, "share": 20 - r - b}
        for r in range(10)
        for b in range(10)
    ]
    slopes = {"spark": (0.006, 2), "egr": (4e-5, 0.012), "air_ratio": (1e-4, 0.02), "intake_cam": (0.008, 2)}
    return petrol(rows, slopes | {"exhaust_cam": (0.008, 2), "swirl": (3e-4, 0.1)}, {"swirl": (0, 1)})


def bracket():
    loads = [(0, 45), (35, 60), (80, 40), (125, 70), (170, 35), (215, 50), (270, 90), (320, 55)]
    areas = {f"area{bar}": {"low": 0.5, "high": 12} for bar in range(4)}
    tables = {
        "cases": {"rows": [{"angle": angle, "force": force} for angle, force in loads]},
        "variables": areas | {"across": {"low": -0.5, "high": 0.5}, "up": {"low": -0.4, "high": 0.3}},
        "totals": {"worst_deflection": "max(deflection)"},
        "objectives": minimize("mass", "worst_deflection"),
        "constraints": {"stress": {"max": 200}},
    }
    return Study(tables, simulators.bracket, ("mass", "deflection"), 50, 200)


def suspension():
    roads = [(10, 5), (18, 2.5), (28, 1.2), (38, 0.6)]
    rows = [{"speed": v, "roughness": r, "payload": p + v} for v, r in roads for p in (10, 110)]
    ranges = {
        "spring": (10, 50),
        "damping": (400, 4000),
        "mount": (40, 400),
        "inerter": (0, 15),
        "pressure": (1.8, 2.8),
    }
    tables = {
        "cases": {"rows": rows},
        "variables": {name: {"low": low, "high": high} for name, (low, high) in ranges.items()},
        "totals": {"worst_grip_loss": "max(grip_loss)"},
        "objectives": minimize("shake", "worst_grip_loss"),
        "constraints": {"travel": {"max": 130}},
    }
    return Study(tables, simulators.suspension, ("shake", "grip_loss"), 50, 200)


def engine():
    tables = tomllib.loads((ENGINE / "drive-cycle.toml").read_text())
    with (ENGINE / "points.csv").open() as points:
        rows = [{name: float(value) for name, value in row.items()} for row in csv.DictReader(points)]
    tables = {key: tables[key] for key in ("variables", "totals", "objectives", "constraints")}
    sys.path.append(str(ENGINE))
    simulate = importlib.import_module("spark_engine").simulate
    return Study(tables | {"cases": {"rows": rows, "weight": "share"}}, simulate, ("fuel", "nox"), 25)


STUDIES = {
    "maps": diesel,
    "slopes": lambda: diesel(
        {"timing": (0.001, 0.25), "egr": (2e-5, 0.005), "boost": (2e-4, 0.04), "rail": (0.1, 20)}
    ),
    "scattered": lambda: petrol(scattered_points(16)),
    "scattered-slopes": lambda: petrol(
        scattered_points(12), {"spark": (0.003, 1.2), "egr": (2e-5, 0.006), "air_ratio": (4e-5, 0.012)}
    ),
    "bracket": bracket,
    "suspension": suspension,
    "engine": engine,
}


@cache
def load(name):
    return large() if name == "large" else STUDIES[name]()
