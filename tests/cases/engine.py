"""A made-up engine with six operating points, whose simulator logs every call, and an audit of its fronts."""

import itertools
import json

import numpy as np
import pytest

from tests.support import read_csv, write_study

POINTS = [(1000, 2, 20), (2000, 2, 30), (3000, 2, 5), (1000, 6, 10), (2000, 6, 25), (3000, 6, 10)]
STUDY = """
[cases]
file = "points.csv"
weight = "share"

[variables]
compression = { low = 14, high = 22, step = 4 }
boost = { low = 1, high = 2.4, over = ["rpm"] }
timing = { low = -12, high = 8, over = ["rpm", "load"], max_slope = { rpm = 0.004, load = 1.5 } }

[formulas]
power = "rpm * load / 1000"

[totals]
worst_soot = "max(soot)"
nox_per_kwh = "mean(nox) / mean(power)"

[objectives]
fuel = "minimize"
nox_per_kwh = "minimize"

[constraints]
noise = { max = 88 }
worst_soot = { max = 5 }

[rules]
safe = "timing + load <= 13"
"""
SIMULATOR = """
import json, math, os, pathlib, time

def simulate(x, job):
    time.sleep(float(os.environ.get("SIMULATION_SECONDS", 0)))
    late = x["timing"] - x["rpm"] / 1000
    if late < -13.5:
        raise RuntimeError("misfire")
    y = {
        "fuel": x["load"] * (1 + late**2 / 200 + (x["boost"] - 1.6) ** 2 + 4 / x["compression"]),
        "nox": x["load"] * math.exp(x["timing"] / 8) * x["boost"] + job.id % 2 * float(os.environ.get("NOISE", 0)),
        "soot": x["load"] / x["boost"],
        "noise": 80 + x["timing"] + x["load"] / 2,
    }
    with open(pathlib.Path(__file__).with_name("calls.log"), "a") as log:
        log.write(json.dumps({"id": job.id, "x": x, "y": y}) + "\\n")
    return y
"""


def write_engine(folder, algorithm="nsga2", evaluator=""):
    write_points(folder, POINTS)
    return write_study(folder, STUDY, SIMULATOR, evaluator, algorithm)


def write_points(folder, points):
    (folder / "points.csv").write_text("rpm,load,share\n" + "".join(f"{r},{b},{w}\n" for r, b, w in points))


def logged(folder):
    log = folder / "calls.log"
    return list(map(json.loads, log.read_text().splitlines())) if log.exists() else []


def audit(front, log, points=POINTS, by_id=True):
    """Every row of a front, worked out again from nothing but the simulator's log."""
    assert len(front)
    calls, settings = {call["id"]: call for call in log}, {json.dumps(call["x"]): call for call in log}
    weights, speeds = [point[2] for point in points], list(dict.fromkeys(point[0] for point in points))
    for row in front:
        ids, outputs = np.reshape(row["simulations"], (len(points), -1)).tolist(), []
        for case, (rpm, load, _) in enumerate(points):
            x = {"compression": row["compression"], "boost": row[f"boost[{speeds.index(rpm)}]"]}
            x |= {"timing": row[f"timing[{case}]"], "rpm": rpm, "load": load}
            behind = [calls[id] for id in ids[case]] if by_id else [settings[json.dumps(x)]]
            assert all(call["x"] == x for call in behind) and x["timing"] + load <= 13
            outputs.append({name: np.mean([call["y"][name] for call in behind]) for name in behind[0]["y"]})
        fuel, nox, soot, noise = ([y[name] for y in outputs] for name in ("fuel", "nox", "soot", "noise"))
        power = np.average([rpm * load / 1000 for rpm, load, _ in points], weights=weights)
        assert row["fuel"] == pytest.approx(np.average(fuel, weights=weights), rel=1e-12)
        assert row["nox_per_kwh"] == pytest.approx(np.average(nox, weights=weights) / power, rel=1e-12)
        assert row["worst_soot"] == max(soot) <= 5 and row["noise"] == max(noise) <= 88
        for (i, a), (j, b) in itertools.combinations(enumerate(points), 2):
            allowed = 0.004 * abs(a[0] - b[0]) + 1.5 * abs(a[1] - b[1])
            assert abs(row[f"timing[{i}]"] - row[f"timing[{j}]"]) <= allowed + 1e-9


def front_in(path):
    return [{k: v if k == "status" else json.loads(v) for k, v in row.items()} for row in read_csv(path)]
