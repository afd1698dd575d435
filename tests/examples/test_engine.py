"""The engine example obeys physics, and its short cuts change no answer."""

import importlib.util
import tomllib
from pathlib import Path

import pytest

pytest.importorskip("cantera")

FOLDER = Path(__file__).parents[2] / "examples" / "engine"
STUDY = tomllib.loads((FOLDER / "study.toml").read_text(encoding="utf-8"))
DESIGN = {
    "intake_temperature": 470,
    "equivalence_ratio": 0.35,
    "boost": 1.5,
    "egr": 0.1,
    "compression_ratio": 18,
    "fuel": "natural-gas",
}


@pytest.fixture(scope="module")
def engine():
    spec = importlib.util.spec_from_file_location("engine", FOLDER / "engine.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.mark.parametrize("fuel", STUDY["variables"]["fuel"]["choices"])
def test_every_fuel_has_a_feasible_design_below_the_otto_efficiency(engine, fuel):
    y = engine.simulate(DESIGN | {"fuel": fuel})
    assert y.keys() >= STUDY["objectives"].keys()
    assert all(y[name] <= limit["max"] for name, limit in STUDY["constraints"].items())
    assert 35 < y["efficiency"] < 100 * (1 - DESIGN["compression_ratio"] ** -0.4)


def test_more_fuel_trades_nox_for_load(engine):
    lean, rich = engine.simulate(DESIGN), engine.simulate(DESIGN | {"equivalence_ratio": 0.5})
    assert rich["imep"] > 1.2 * lean["imep"]
    assert rich["nox"] > 5 * lean["nox"]


def test_a_cold_charge_misfires_and_leaves_no_trace(engine):
    before = engine.simulate(DESIGN)
    with pytest.raises(RuntimeError, match="misfire"):
        engine.simulate(DESIGN | {"intake_temperature": 400, "compression_ratio": 14})
    assert engine.simulate(DESIGN) == pytest.approx(before, rel=1e-3)


@pytest.mark.parametrize("change", [{}, {"fuel": "propane", "intake_temperature": 440}])
def test_short_cuts_agree_with_full_chemistry_at_tight_tolerances(engine, monkeypatch, change):
    quick = engine.simulate(DESIGN | change)
    monkeypatch.setattr(engine, "INERT_BEFORE_BURN", 0)
    monkeypatch.setattr(engine, "FROZEN_AFTER_BURN", 0)
    monkeypatch.setattr(engine, "TOLERANCES", (1e-9, 1e-15))
    assert quick == pytest.approx(engine.simulate(DESIGN | change), rel=0.02)
