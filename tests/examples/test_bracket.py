import shutil
from pathlib import Path

import pytest
from scipy.integrate import quad

from tests.orchestrator.runs import run

EXAMPLE = Path(__file__).parents[2] / "examples/bracket"
LENGTH, YOUNG = 200, 210e3


def beam_theory(row, down, sideways):
    """The deflection of a tapered Euler-Bernoulli cantilever, and its greatest bending stress."""

    def section(x):
        height = row["root"] + (row["tip"] - row["root"]) * x / LENGTH
        return (row["thickness"], height) if down else (height, row["thickness"])

    def curvature(x):
        width, depth = section(x)
        return (down + sideways) * (LENGTH - x) / (YOUNG * width * depth**3 / 12)

    deflection = quad(lambda x: curvature(x) * (LENGTH - x), 0, LENGTH)[0]
    return deflection, max(YOUNG * curvature(x) * section(x)[1] / 2 for x in range(LENGTH))


@pytest.mark.skipif(not (shutil.which("gmsh") and shutil.which("ccx")), reason="needs gmsh and calculix-ccx")
def test_calculix_agrees_with_beam_theory_in_both_load_cases(tmp_path):
    study = (
        shutil.copytree(EXAMPLE, tmp_path / "bracket", ignore=shutil.ignore_patterns("runs")) / "study.toml"
    )
    done = run(study, 8, keys={"algorithm.name": "random"})
    simulations = list(done.evaluations)
    assert sorted(row["down"] for row in simulations) == [0] * 4 + [2000] * 4
    for row in simulations:
        deflection, stress = beam_theory(row, row["down"], row["sideways"])
        assert row["deflection"] == pytest.approx(deflection, rel=0.05)
        # The clamp raises the stress at the wall's corners.
        assert 0.98 * stress < row["stress"] < 1.35 * stress
    assert len(done.front) >= 1
    for design in done.front:
        worst = max(beam_theory(design, *loads)[0] for loads in [(2000, 0), (0, 200)])
        assert design["worst_deflection"] == pytest.approx(worst, rel=0.05)
