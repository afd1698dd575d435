import math
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.orchestrator.runs import run
from tests.support import read_csv

EXAMPLE = Path(__file__).parents[2] / "examples/oxygen"
# NIST's certified least-squares fit of BoxBOD.
ULTIMATE, RATE, SUM_OF_SQUARES = 213.80940889, 0.54723748542, 1168.0088766


def test_the_fmu_is_fitted_to_the_certified_values(tmp_path):
    pytest.importorskip("fmpy")
    pytest.importorskip("pythonfmu")
    folder = shutil.copytree(EXAMPLE, tmp_path / "oxygen", ignore=shutil.ignore_patterns("runs"))
    subprocess.run([sys.executable, "-m", "pythonfmu", "build", "-f", "bottle.py"], cwd=folder, check=True)
    done = run(folder / "study.toml", 80)

    measured = [(float(row["day"]), float(row["demand"])) for row in read_csv(folder / "measured.csv")]
    for row in done.evaluations:
        errors = [row["ultimate"] * (1 - math.exp(-row["rate"] * day)) - demand for day, demand in measured]
        assert row["worst_error"] == pytest.approx(max(map(abs, errors)), rel=1e-3)
    best = min(done.front, key=lambda row: row["rms_error"])
    assert best["rms_error"] == pytest.approx(math.sqrt(SUM_OF_SQUARES / 6), rel=0.01)
    assert (best["ultimate"], best["rate"]) == pytest.approx((ULTIMATE, RATE), rel=0.06)
