import openpyxl
import pytest

from steadyfront.api.arguments import study_of
from steadyfront.protocols.errors import InputError
from steadyfront.tables.files import read_sheet

ROWS = "10,0.25,4\n20,0.5,6\n30,1.5,11\n"
CLEAN = "spark,egr,nox\n" + ROWS
NAMES = ["spark", "egr", "nox"]
COLUMNS = [[10, 20, 30], [0.25, 0.5, 1.5], [4, 6, 11]]


@pytest.fixture
def read(tmp_path):
    def read_text(text, *names, **keys):
        (tmp_path / "rig.csv").write_text(text, encoding="utf-8")
        return read_sheet(tmp_path / "rig.csv", names, **keys)

    return read_text


WITH_UNITS = [
    "spark,egr,nox\ndeg,-,g/s\n" + ROWS,
    "spark,egr,nox\n[deg],[1],(g/s)\n\n" + ROWS,
    "spark,egr,nox\ndeg,1,g/s\n" + ROWS,
    "Rig 4\nspark [deg],egr [-],NOx (g/s)\n" + ROWS,
    "spark[deg],egr,nox(g/s)\n" + ROWS,
    '"spark\ndeg",egr,nox / g/s\n' + ROWS,
    "spark in deg;egr;nox, g/s\n" + ROWS.replace(",", ";").replace(".", ","),
    "spark,egr,nox\ndeg,,g/s\n10,0.25,4\nspark,egr,nox\ndeg,,g/s\n20,0.5,6\n30,1.5,11\n",
    "# spark sweep\n# spark [deg]  egr  nox [g/s]\n" + ROWS.replace(",", "   "),
    "spark egr nox\ndeg - g/s\n-----------\n" + ROWS.replace(",", " ") + "Total 21\n",
]
WITH_TOTALS = [
    CLEAN + "Total,,21\n",
    CLEAN + "\nSumme:,2.25,21\nMittelwert,0.75,7\nMin,0.25,4\n",
    CLEAN + ",Average,7\n",
    CLEAN + ",,21\n",
    CLEAN + ",0.75,7\n",
    CLEAN + "max,1.5,11\n",
    CLEAN.replace("30,", "Subtotal,,10\n30,"),
    "run,spark,egr,nox\nA,10,0.25,4\nB,20,0.5,6\nC,30,1.5,11\nTotal,60,2.25,21\n",
    "run,spark,egr,nox\nA,10,0.25,4\nB,20,0.5,6\nC,30,1.5,11\nmean,20,0.75,7\n",
    ",spark,egr,nox\n,10,0.25,4\n,20,0.5,6\n,30,1.5,11\nSum,60,2.25,21\n",
]


@pytest.mark.parametrize("text", WITH_UNITS)
def test_units_read_like_a_clean_file(read, text):
    sheet = read(text, *NAMES)
    assert list(map(sheet.numbers, NAMES)) == COLUMNS
    assert list(map(sheet.unit, NAMES)) == ["deg", "", "g/s"]
    assert [name.lower() for name in sheet.header] == NAMES


@pytest.mark.parametrize("text", WITH_TOTALS)
def test_totals_are_left_out_and_named(read, text):
    sheet = read(text, *NAMES)
    assert list(map(sheet.numbers, NAMES)) == COLUMNS
    assert "holds totals" in sheet.notes[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("wind,load\nmin,1\nmax,3\nmean,2\n", []),
        ("wind,load\nidle,1\ncruise,2\nmax,2\n", []),
        ("brand,load\nShell,1\nEsso,2\nTotal,3\n", ["Total"]),
        ("phase,load\nA,1\nB,2\nC,3\n", []),
        ("egr,load\n-,1\n2,2\n3,3\n", []),
        ("egr,load\n1,1\n2,2\n,7\n", []),
    ],
)
def test_data_that_only_resembles_totals_or_units_stays(read, text, words):
    assert len(read(text, "load", words=words).rows) == 3


def test_a_word_among_numbers_is_refused_rather_than_dropped(read):
    with pytest.raises(InputError, match='row 5, column spark: "max" is not a number'):
        read(CLEAN + "max,0.3,5\n", *NAMES).numbers("spark")
    with pytest.raises(InputError, match="row 3 does not fit the header"):
        read("spark egr nox\n1 2 3\n4 5\n", *NAMES)


def test_brackets_that_are_part_of_a_name_stay(read):
    sheet = read("w[0],w[1] [mm],v(out),p (min),p (max),t,T\n1,2,3,4,5,6,7\n")
    assert sheet.header == ["w[0]", "w[1]", "v(out)", "p (min)", "p (max)", "t", "T"]
    assert [sheet.numbers(name)[0] for name in sheet.header] == [1, 2, 3, 4, 5, 6, 7]
    assert not sheet.has("w") and not sheet.has("v")
    with pytest.raises(InputError, match="columns 4 and 5 are both called p"):
        sheet.has("p")


def test_a_workbook_may_have_a_summary_sheet_with_the_same_header(tmp_path):
    book = openpyxl.Workbook()
    for sheet, count in ((book.active, 2), (book.create_sheet("data"), 40)):
        for row in ([None, *NAMES], [], *([n, n, 0.5, 2] for n in range(count))):
            sheet.append(row)
    book.save(tmp_path / "rig.xlsx")
    sheet = read_sheet(tmp_path / "rig.xlsx", NAMES)
    assert sheet.numbers("spark") == list(range(40))
    assert sheet.notes == ["The much shorter sheet Sheet has the same columns, and is left out."]


def test_cases_and_data_come_from_a_rigs_files(tmp_path):
    (tmp_path / "points.csv").write_text("rpm [1/min],load,share\n,bar,%\n1000,2,75\n2000,8,25\nTotal,,100\n")
    (tmp_path / "curve.dat").write_text("% time (s)  p (bar)\n0.0  1.5\n0.1  2.5\n")
    study = study_of(
        "auto",
        cases={"file": str(tmp_path / "points.csv"), "weight": "share"},
        data={"measured": {"file": str(tmp_path / "curve.dat"), "column": "p"}},
        variables={"spark": {"low": 0, "high": 1, "over": ["rpm"]}},
        objectives={"nox": "minimize"},
    )
    assert study.problem.cases.rows == [{"rpm": 1000, "load": 2}, {"rpm": 2000, "load": 8}]
    assert (study.unit_of("rpm"), study.unit_of("load")) == ("1/min", "bar")
    assert list(study.tables.data["measured"]) == [1.5, 2.5]
