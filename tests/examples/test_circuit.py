import math
import shutil
from pathlib import Path

import pytest

from tests.orchestrator.runs import run

EXAMPLE = Path(__file__).parents[2] / "examples/circuit"


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
def test_ngspice_agrees_with_the_amplifier_worked_by_hand(tmp_path):
    study = (
        shutil.copytree(EXAMPLE, tmp_path / "circuit", ignore=shutil.ignore_patterns("runs")) / "study.toml"
    )
    rows = list(run(study, 20, keys={"algorithm.name": "random"}).evaluations)
    assert len(rows) == 20
    active = [row for row in rows if row["status"] == "ok" and row["headroom"] > 2 and row["power"] > 3]
    assert len(active) >= 3
    for row in active:
        current = (12 - row["headroom"]) / (row["r_collector"] + row["r_emitter"] + row["r_bias"])
        assert row["power"] == pytest.approx(
            12e3 * (current + 12 / (row["r_upper"] + row["r_lower"])), rel=0.05
        )
        emitter = row["r_emitter"] + 0.026 / current
        inward = 1 / (1 / row["r_upper"] + 1 / row["r_lower"] + 1 / (200 * emitter))
        gain = inward / (inward + 600) / (1 / row["r_collector"] + 1 / 10e3) / emitter
        assert row["gain"] == pytest.approx(20 * math.log10(gain), abs=1)
