import openpyxl
import pytest

from steadyfront.orchestrator.start.warm_start import read_warm_start
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.problem import Problem
from steadyfront.tables import grid
from tests.orchestrator.runs import run
from tests.support import PLANE, calls, write_study

PROBLEM = Problem.of(
    variables={
        "spark": {"low": -10, "high": 3500},
        "fuel": {"choices": ["Süper", "-O2", "Łódź", 2.5]},
        "valves": {"type": "bool", "size": 2},
    },
    objectives={"nox": "minimize"},
    constraints={"peak": {"max": 180}},
)
CLEAN = (
    "spark,fuel,valves[0],valves[1],nox,peak\n-1.25,Süper,true,false,1e-05,170\n1234.5,-O2,false,false,,\n"
)
EXPECTED = [
    ({"spark": -1.25, "fuel": "Süper", "valves": [True, False]}, {"nox": 1e-5, "peak": 170}),
    ({"spark": 1234.5, "fuel": "-O2", "valves": [False, False]}, None),
]
GERMAN = CLEAN.replace(",", ";").replace(".", ",").replace("true", "WAHR").replace("false", "FALSCH")


@pytest.fixture
def read(tmp_path):
    def read_file(content, name="old.csv"):
        if content is not None:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        rows = read_warm_start(tmp_path / name, PROBLEM, print)
        return [(PROBLEM.space.decode(genes), outcome and outcome.outputs) for genes, outcome, _ in rows]

    return read_file


SAVED_AS = {
    "clean": CLEAN,
    "bom and crlf": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "german excel": ("sep=;\n" + GERMAN).encode("cp1252"),
    "german thousands": GERMAN.replace("1234,5", "1.234,5"),
    "english thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "mac": CLEAN.replace("\n", "\r").encode("mac_roman"),
    "title and empty rows": "Runs of May, spark sweep\n\n"
    + CLEAN.replace("\n", "\n,,,,,\n\n")
    + "# checked\n",
    "case and padding": CLEAN.upper().replace(",", " , "),
    "guarded and typeset": CLEAN.replace("-O2", "'-O2").replace("-1.25", "−1.25").replace(",,", ",NaN,#N/A"),
    "other order and columns": (
        'peak,note,valves[1],valves[0],fuel,nox,spark\n170,=1+1,0,1,Süper,1.0D-5,-1.25\n,"a,b",no,no,-O2,,1234.5'
    ),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_table_as_people_save_it_reads_like_a_clean_one(read, form):
    assert read(SAVED_AS[form]) == EXPECTED


def test_the_code_page_is_the_one_that_spells_the_study(read):
    assert read(CLEAN.replace("Süper", "Łódź").encode("cp1250"))[0][0]["fuel"] == "Łódź"


def test_a_workbook_with_a_cover_sheet_and_a_title(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on spark"])
    sheet = book.create_sheet("Runs")
    for row in (
        ["May"],
        [],
        [None, "Spark ", "FUEL", "valves[0]", "valves[1]", "nox", "peak"],
        [None, -1.25, "Süper", True, 0, 1e-5, 170],
        [None, "1234,5", "-O2", False, False],
    ):
        sheet.append(row)
    book.save(tmp_path / "old.xlsx")
    assert read(None, "old.xlsx") == EXPECTED
    book.copy_worksheet(sheet)
    book.save(tmp_path / "old.xlsx")
    with pytest.raises(InputError, match="Runs, Runs Copy all have the variables"):
        read(None, "old.xlsx")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "Title\n" + CLEAN.replace("1234.5", "3600"),
            "row 4, column spark: 3600.0 is outside the range -10 to 3500",
        ),
        (CLEAN.replace("-O2", "Diesel"), "row 3, column fuel: 'Diesel' is not one of"),
        (CLEAN.replace("true", "maybe"), r"row 2, column valves\[0\]: 'maybe' is neither true nor false"),
        (CLEAN.replace("170", "170 bar"), 'row 2, column peak: "170 bar" is not a number'),
        (CLEAN.replace("-1.25", ""), "row 2, column spark: the cell is empty"),
        (GERMAN.replace("1234,5", "1.234"), 'row 3, column spark: "1.234" may mean 1.234 or 1234'),
        (CLEAN.replace("-1.25", "-1,25"), "row 2 has more cells than the header"),
        (CLEAN.replace("spark", "sparc"), 'there is no column spark. Rename "sparc"'),
        (CLEAN.replace("peak", "peek"), 'there is no column peak. Rename "peek"'),
        (CLEAN.replace("peak", "peak,NOX"), "columns 5 and 7 are both called nox"),
        (CLEAN.partition("\n")[0], "no rows below the header"),
        ("", "there is no column spark"),
        (b"PK\x03\x04 cut short", "not a readable .xlsx workbook"),
        (b"\xd0\xcf\x11\xe0", "Save it as .xlsx or CSV"),
        (None, "cannot be read: No such file"),
    ],
)
def test_what_cannot_be_read_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_table_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(grid, "MOST_ROWS", 1)
    with pytest.raises(InputError, match="more than the limit"):
        read(CLEAN)


def test_results_are_adopted_free_and_once_and_designs_are_evaluated_first(tmp_path):
    study, table = write_study(tmp_path, PLANE + '[rules]\nr = "a < 0.95"'), tmp_path / "old.csv"
    table.write_text("a,b,f,g\n0.5,0.5,,\n0.1,0.2,-5,-5\n0.1,0.2,-5,-5\n0.99,0,0,0\n0.3,0.3,0.3,\n")
    run(study, 5, warm_start=table)
    tables = run(study, 10, warm_start=table)
    rows = tables.evaluations
    assert len(rows) == 11 and calls(tmp_path) == [1, *range(3, 12)] and "diverged" not in tables.notices
    assert rows["a"][:3] == [0.5, 0.1, 0.3] and tables.front["worker"] == ["warm-start"]


@pytest.mark.parametrize("source", ["old", "old/evaluations.csv"])
def test_an_earlier_run_comes_along_exactly_with_its_failures(tmp_path, source):
    study = write_study(
        tmp_path, simulator="def simulate(x): return {'f': x['a'] / 3, 'g': 1 / (x['b'] < 0.7)}"
    )
    old = run(study, 30, "old")
    new = run(study, 5, keys={"variables.a.high": 2}, warm_start=tmp_path / source)
    assert "failed" in old.evaluations["status"] and len(new.evaluations) == 35
    for column in ("a", "b", "f", "g", "status", "error"):
        assert new.evaluations[column][:30] == old.evaluations[column]


def test_a_narrower_study_takes_what_fits_from_a_run_and_says_what_does_not(tmp_path):
    study = write_study(tmp_path)
    outside = sum(a > 0.5 for a in run(study, 30, "old").evaluations["a"])
    new = run(study, 1, keys={"variables.a.high": 0.5}, warm_start=tmp_path / "old")
    assert f"left out {outside} results" in new.notices and len(new.evaluations) == 31 - outside
