"""The drive-cycle engine obeys physics, and meets its load."""

import csv
import importlib
import sys
from pathlib import Path

import pytest
from dcmReader.dcm_reader import DcmReader
from typer.testing import CliRunner

import steadyfront
from steadyfront.cli import app

cantera = pytest.importorskip("cantera")

FOLDER = Path(__file__).parents[2] / "examples" / "engine"
SETTING = {"rpm": 1300, "load": 11, "compression": 12, "spark": 22, "air_ratio": 1.5, "egr": 0.05}


@pytest.fixture
def engine(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    yield importlib.import_module("spark_engine")
    del sys.modules["spark_engine"], sys.modules["engine"]


def specific(engine, **change):
    y = engine.simulate(SETTING | change)
    return y["fuel"] / y["power"], y["nox"] / y["power"], y["knock"]


def test_the_load_is_met_at_every_point(engine):
    with (FOLDER / "points.csv").open() as file:
        points = [{"rpm": int(row["rpm"]), "load": int(row["load"])} for row in csv.DictReader(file)]
    assert len(points) >= 12
    for point in points:
        y = engine.simulate(SETTING | point)
        # A four-stroke engine of 9.5 litres.
        assert y["power"] == pytest.approx(point["load"] * 9.5 * point["rpm"] / 1200, rel=1e-3)
        assert 0.25 < 3600 * y["power"] / (50 * y["fuel"]) < 0.45


def test_a_quick_burn_without_heat_loss_gives_the_work_of_the_fuel_air_cycle(engine, monkeypatch):
    monkeypatch.setattr(engine, "heat_transfer", lambda *_: 0)
    monkeypatch.setattr(engine, "burn_duration", lambda *_: 10)
    monkeypatch.setattr(engine, "STEP", 1)
    cycle = engine.run_cycle(SETTING | {"spark": 5, "egr": 0}, 1e5)
    gas = cantera.Solution("gri30.yaml")
    gas.set_equivalence_ratio(1 / 1.5, "CH4", "O2: 1, N2: 3.76")
    gas.TP = 330, 1e5
    energy, size, fuel = gas.u, gas.v, gas["CH4"].Y[0]
    gas.SV = gas.s, size / 12
    gas.equilibrate("UV")
    gas.SV = gas.s, size
    gas.equilibrate("SV")
    assert cycle.work / cycle.fuel == pytest.approx((energy - gas.u) / fuel, rel=0.015)


def test_spark_and_dilution_trade_fuel_for_nox_and_compression_trades_it_for_knock(engine):
    fuel, nox, knock = specific(engine)
    for change in ({"spark": 12}, {"air_ratio": 1.7}, {"egr": 0.15}):
        other_fuel, other_nox, _ = specific(engine, **change)
        assert other_fuel > fuel and other_nox < nox / 2
    other_fuel, _, other_knock = specific(engine, compression=14)
    assert other_fuel < fuel and other_knock > 1 > knock


def test_too_much_dilution_misfires_and_leaves_no_trace(engine):
    before = engine.simulate(SETTING)
    with pytest.raises(RuntimeError, match="misfire"):
        engine.simulate(SETTING | {"spark": 4, "air_ratio": 1.9, "egr": 0.25})
    assert engine.simulate(SETTING) == pytest.approx(before, rel=1e-6)


def test_finer_steps_change_little(engine, monkeypatch):
    coarse = specific(engine)
    monkeypatch.setattr(engine, "STEP", 1)
    assert coarse == pytest.approx(specific(engine), rel=0.02)


def test_the_study_runs_through_to_a_dcm_file(engine, tmp_path):
    # Without its limits, so that a few random designs make a front.
    loose = [
        f"--set=constraints.{name}.max=1e4"
        for name in ("bsnox", "knock", "manifold_pressure", "exhaust_temperature")
    ]
    run = [
        "run",
        str(FOLDER / "drive-cycle.toml"),
        "--out",
        str(tmp_path),
        "--algorithm=random",
        "--evaluations=24",
    ]
    assert CliRunner().invoke(app, [*run, "--inline", *loose], catch_exceptions=False).exit_code == 0
    design = steadyfront.load(tmp_path).pick(maps=tmp_path / "engine.dcm")
    (reader := DcmReader()).read(str(tmp_path / "engine.dcm"))
    maps = {entry.name: entry.values for entry in reader.get_characteristic_maps()}
    assert maps.keys() == {"spark", "air_ratio", "egr"}
    for case in design.cases:
        point = {"rpm": case["rpm"], "load": case["load"], "compression": reader.get_parameters()[0].value}
        y = engine.simulate(
            point | {name: values[case["load"]][case["rpm"]] for name, values in maps.items()}
        )
        assert (y["fuel"], y["nox"]) == pytest.approx((case["fuel"], case["nox"]), rel=1e-6)
