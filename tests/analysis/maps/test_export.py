"""`pick --maps` and `run.pick(maps=)`, read back by other programs."""

import io
import json
import pickle

import numpy as np
import openpyxl
import pytest
from dcmReader.dcm_reader import DcmReader
from scipy.interpolate import RegularGridInterpolator
from typer.testing import CliRunner

import steadyfront
from steadyfront.analysis.maps.map import Map
from steadyfront.analysis.maps.spreadsheets import workbook_bytes
from steadyfront.cli import app
from tests.analysis.maps.studies import POINTS, TIMING, calibrate
from tests.analysis.stored import store_points
from tests.support import read_csv


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return calibrate(tmp_path_factory.mktemp("maps") / "run")


def pick(run, *words):
    return CliRunner().invoke(app, ["pick", str(run.folder), *map(str, words)], catch_exceptions=False)


def read_dcm(path):
    reader = DcmReader()
    reader.read(str(path))
    kinds = reader.get_parameters(), reader.get_block_parameters()
    kinds += reader.get_characteristic_lines(), reader.get_characteristic_maps()
    return {entry.name: entry for kind in kinds for entry in kind}


def simulated(run, design):
    return [row for row in run.evaluations if row["id"] in design["simulations"]]


def test_a_dcm_file_holds_exactly_what_was_simulated(run, tmp_path, caplog):
    said = pick(run, "--maps", tmp_path / "out.DCM", "--json")
    design, entries = json.loads(said.stdout), read_dcm(tmp_path / "out.DCM")
    assert not caplog.records
    assert "timing: 1 of 6 cells has no case. Values are filled at (rpm, load) = (3000, 2)." in said.stderr
    timing, boost = entries["timing"], entries["boost"]
    assert (timing.x_dimension, timing.y_dimension, timing.unit_x, timing.unit_values) == (
        3,
        2,
        "1/min",
        "°CA",
    )
    assert list(timing.values) == [2, 8.5] and list(timing.values[2]) == list(boost.values) == [
        1000,
        2000,
        3000,
    ]
    rows = simulated(run, design)
    assert len(rows) == len(POINTS)
    for row in rows:
        assert timing.values[row["load"]][row["rpm"]] == row["timing"]
        assert boost.values[row["rpm"]] == row["boost"]
        assert entries["compression"].value == row["compression"]
        assert entries["valves"].values == [[row["valves[0]"], row["valves[1]"]]]
        assert entries["fuel"].text == row["fuel"].replace('"', "'")
    assert abs(timing.values[2][3000] - timing.values[2][2000]) <= 3 + 1e-9
    assert abs(timing.values[2][3000] - timing.values[8.5][3000]) <= 3.25 + 1e-9


def test_the_csv_file_the_workbook_and_python_agree_to_the_last_digit(run, tmp_path):
    design = run.pick(where="fuel == '=E10'", maps=tmp_path / "out.xlsx")
    pick(run, "--where", "fuel == '=E10'", "--maps", tmp_path / "out.csv")
    timing = design.maps["timing"]
    assert timing.values[0, 1] == design["timing[4]"]

    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert book.sheetnames == ["values", "boost", "timing", "notes"]
    matrix = list(book["timing"].values)[1:4]
    assert matrix[0][1:] == (1000, 2000, 3000) and [row[0] for row in matrix[1:]] == [2, 8.5]
    assert [list(row[1:]) for row in matrix[1:]] == timing.values.T.tolist()
    assert [cell.font.italic for cell in book["timing"][3][1:]] == [False, False, True]
    assert (book["values"]["B2"].value, book["values"]["B2"].data_type) == ("=E10", "s")

    rows = read_csv(tmp_path / "out.csv")
    assert rows[0] == {
        "name": "fuel",
        "rpm": "",
        "load": "",
        "value": "'=E10",
        "unit": "",
        "source": "simulated",
    }
    cells = [row for row in rows if row["name"] == "timing"]
    assert [float(row["value"]) for row in cells] == timing.values.ravel().tolist()
    assert [(row["rpm"], row["load"]) for row in cells if row["source"] == "filled"] == [("3000", "2")]


def test_on_other_breakpoints_interpolation_gives_each_case_its_value(tmp_path):
    calibrate(tmp_path / "run")
    breakpoints = {"rpm": [3500, *range(500, 3500, 230)], "load": [0, 3, 5, 8, 9]}
    run = calibrate(tmp_path / "run", breakpoints=breakpoints)
    design = run.pick(maps=tmp_path / "out.dcm")
    rows = read_dcm(tmp_path / "out.dcm")["timing"].values
    grid = np.array([list(row.values()) for row in rows.values()])
    assert list(rows[0]) == sorted(breakpoints["rpm"])
    interpolate = RegularGridInterpolator((list(rows), list(rows[0])), grid)
    for case in simulated(run, design):
        assert interpolate((case["load"], case["rpm"])) == pytest.approx(case["timing"], abs=1e-7)
    assert max(map(len, (tmp_path / "out.dcm").read_text(encoding="utf-8").splitlines())) <= 132


def test_a_grid_that_misses_a_case_is_refused_or_marked_as_approximate(tmp_path):
    run = calibrate(tmp_path / "run", {"timing": TIMING}, breakpoints={"rpm": [1000, 3000]})
    high = {case["rpm"]: case["timing"] for case in run.pick().cases if case["load"] == 8.5}
    difference = (high[1000] + high[3000] - 2 * high[2000]) / 3
    with pytest.raises(steadyfront.InputError) as refusal:
        pick(run, "--maps", tmp_path / "out.dcm")
    assert "case 0 (rpm = 2000, load = 8.5)" in str(refusal.value)
    assert f"a difference of {difference:.3g}." in str(refusal.value)
    assert not list(tmp_path.glob("out*"))

    assert "APPROXIMATE: timing" in pick(run, "--maps", tmp_path / "out.dcm", "--approximate").stdout
    assert read_dcm(tmp_path / "out.dcm")["timing"].description == "timing (approximate)"
    run.pick(maps=tmp_path / "out.csv", approximate=True)
    assert {row["source"] for row in read_csv(tmp_path / "out.csv")} == {"approximate"}


def test_names_become_identifiers_and_text_maps_stay_out_of_dcm(tmp_path):
    variables = {"Zünd winkel": TIMING, "Zuend_winkel": {"type": "bool", "over": ["load"]}, "2/x": TIMING}
    run = calibrate(tmp_path / "names", variables, evaluations=5)
    design = run.pick(maps=tmp_path / "out.dcm")
    entries = read_dcm(tmp_path / "out.dcm")
    assert {name: entry.description for name, entry in entries.items()} == {
        "Zuend_winkel": None,
        "Zuend_winkel_": "Zünd winkel",
        "_2_x": "2/x",
    }
    assert entries["Zuend_winkel"].values == {8.5: design["Zuend_winkel[0]"], 2: design["Zuend_winkel[1]"]}
    run.pick(maps=tmp_path / "out.xlsx")

    run = calibrate(tmp_path / "text", {"mode": {"choices": ["a", "b"], "over": ["rpm"]}}, evaluations=20)
    with pytest.raises(steadyfront.InputError, match=r"mode holds text.* \.csv or \.xlsx"):
        run.pick(maps=tmp_path / "text.dcm")
    assert run.pick(maps=tmp_path / "text.csv").maps["mode"].values.shape == (3,)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--maps", "out.txt"], ".csv, .xlsx or .dcm"),
        (["--maps", "front.csv"], "the run's own tables"),
        (["--maps", "out.csv", "--count", 2], "one design"),
        (["--maps", "absent/out.csv"], "Cannot write"),
        (["--approximate"], "goes with --maps"),
    ],
)
def test_mistakes_are_named(run, monkeypatch, words, cause):
    monkeypatch.chdir(run.folder)
    with pytest.raises(steadyfront.SteadyfrontError, match=cause):
        pick(run, *words)


def test_a_study_without_cases_gives_its_values(tmp_path):
    run = steadyfront.load(store_points(tmp_path, [(0, 10), (2, 2), (10, 0)]).folder)
    assert type(run.pick(maps=tmp_path / "out.dcm")) is dict
    assert read_dcm(tmp_path / "out.dcm")["n"].value == 2


def test_a_picked_design_is_still_a_plain_row(run):
    design = run.pick()
    assert design in list(run.front) and pickle.loads(pickle.dumps(design)) == design
    assert design.cases["id"] == design["simulations"]


def test_a_workbook_keeps_the_seventeenth_digit():
    content = workbook_bytes([Map.shared("gap", "", 0.1 + 0.2)], notes=[])
    assert openpyxl.load_workbook(io.BytesIO(content))["values"]["B2"].value == 0.30000000000000004
