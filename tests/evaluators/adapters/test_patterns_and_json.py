import pytest

from steadyfront.evaluators.adapters.outputs import readings
from steadyfront.evaluators.adapters.outputs.json_text import json_objects
from steadyfront.evaluators.adapters.outputs.readings import find, read_chunks
from steadyfront.protocols.readings import Reading
from steadyfront.tables.lines import NotFound

DIGITS = r"lift = ([0-9.]+)"
EARLIER = "it 1 lift = 0.75\nit 2 lift = 0.25\n"


def read(text, **keys):
    return find(Reading(**keys), [text]).value


@pytest.mark.parametrize(
    "last",
    [
        "NaN",
        "-nan",
        "   Infinity",
        "*******",
        "1.#QNAN",
        "-0.5",
        "+0.5",
        "unstable",
        "",
        "nan, drag = 2",
        "n/a",
    ],
)
@pytest.mark.parametrize("keys", [{}, {"default": 0}, {"rows": "all"}])
def test_an_earlier_iteration_never_stands_in_for_the_last(last, keys):
    with pytest.raises(NotFound, match="in line 3: it 3 lift"):
        read(f"{EARLIER}it 3 lift = {last}\ndone\n", pattern=DIGITS, **keys)


@pytest.mark.parametrize(
    ("pattern", "text", "message"),
    [
        (r"lift = (\S+)", EARLIER + "it 3 lift =-0.5\n", "does not take"),
        (r"lift = (\S+)", EARLIER + "final lift =     NaN\n", "does not take"),
        (r"lift = (\S+)", EARLIER + "it 3 lift = 0.", "is cut off"),
        (r"lift = (\S+) N", "lift = 2 N\nlift = 3", "does not take"),
        (r"lift = (\d+) N", "lift = 2 N\nlift = 3.5 N\n", "does not take"),
        (r"([\d.]+) Pa", "12 Pa\nNaN Pa\n", "does not take"),
        (r"([\d.]+) Pa", "p 1.5e-3 Pa\n", "takes only 3"),
        (r"(\d+) Pa", "p 1,500 Pa\n", "takes only 500"),
        (r"lift.*(\d\.\d+)", "lift 12.5\n", "takes only 2.5"),
        (r"lift.*?([\d.]+)", "lift -2.5\n", "takes only 2.5"),
        (r"lift (\d+).*N", "lift 2.5 N\n", "takes only 2"),
        (DIGITS, "lift = 0,75\n", "takes only 0"),
        (DIGITS, "lift = 1,234.5\n", "takes only 1"),
        (DIGITS, "lift = 0.15-100\n", "takes only 0.15"),
        (DIGITS, "lift = 1.5 x 10^-3\n", "takes only 1.5"),
        (DIGITS, "lift = NaN\n", "does not take"),
        (DIGITS, "lift = -3\n", "does not take"),
    ],
)
def test_a_stale_or_partial_number_is_an_error_even_with_a_default(pattern, text, message):
    with pytest.raises(NotFound, match=message):
        read(text, pattern=pattern, default=0)


@pytest.mark.parametrize(
    ("pattern", "text", "value"),
    [
        (r"lift = ([-+0-9.eE]+)", "lift = 0.2500D-03\n", 0.25e-3),
        (DIGITS, "lift = 2.5e+04\n", 25000),
        (r"lift = (\d+)", "lift = 12.75\n", 12.75),
        (DIGITS, "lift = NaN\nlift = 2\n", 2),
        (DIGITS, "lift = 2\nwhere lift = force over area\n", 2),
        (r"it 1 lift = (\S+)", EARLIER.strip(), 0.75),
        (r"x = (\S+) mm", "x = 2 mm\nx = 3 kg\n", 2),
        (r"(\d+\.\d+)", "result 2.5\nused 4 cores - fine\n", 2.5),
        (r"lift\.*\s*([\d.]+)", "lift......25\n", 25),
        (r"run-(\d+)", "run-7\n", 7),
        (r"v(\d+)\.", "v3.11\n", 3),
        (r"^a,([\d.]+)", "a,1.234,5.5\n", 1.234),
        (r"^a,\d+,(\d+)", "a,1,2,3\n", 2),
        (r"^.{6}(.{6})$", "1.23456.7890\n", 6.789),
        (r"(?i)(?:LIFT|[(]x\))=(?P<v>-?(?:\d|\.)+)", "lift=-2.5\n", -2.5),
        (r"TIP.*\n\s*\d+\s+(\S+)", "set TIP\n\n  12  2.5E-03 1.0\n", 2.5e-3),
        (r"Time (\d+)", "Time 5\nTime stepping is done\n", 5),
        (r"state: (ok|bad)", "state: ok\n", "ok"),
    ],
)
def test_a_pattern_gives_the_whole_number_and_keeps_its_meaning(pattern, text, value):
    assert read(text, pattern=pattern) == value


def test_every_match_and_the_default():
    assert read(EARLIER, pattern=DIGITS, rows="all") == [0.75, 0.25]
    assert read("Spill Summary\nnothing spilled\n", pattern=r"Spill\s+([\d.]+)", default=0) == 0
    assert read('{"a": 1}', key="b", default=2) == 2
    assert read("lift = ***\n", pattern=r"lift = (\S+)", default=0) == "***"
    with pytest.raises(NotFound, match="in line 1"):
        read("lift = NaN\n" + EARLIER, pattern=DIGITS, rows="all")
    for text in ('{"a": null}', '{"a": {"b": 1', "no JSON"):
        with pytest.raises(NotFound):
            read(text, key="a.b", default=0)


@pytest.mark.parametrize(
    "broken",
    [
        '{"f": oops, "start": {"f": 9}}',
        '{"f": 2,, "start": {"f": 9}, "g": 1}',
        '{"note": "a "quoted" word", "start": {"f": 9}}',
        '{f: 2, "start": {"f": 9}}',
        "{'f': 2}",
        '{"log": [{"f": 8}, {"f": 9}',
        '{\n"f": 1.e,\n"log": [\n{"f": 9}\n',
        '[{"f": 8}, {"f": 9}',
        '[1, {"f": 9}',
        '{"f": 9}, "f": 2}',
        '"f": 2, "start": {"f": 9}',
        '{"f": 9}}',
        "{",
    ],
)
@pytest.mark.parametrize("before", ["", '{"f": 7}\n'])
def test_no_part_of_malformed_json_passes_for_the_result(before, broken):
    assert json_objects(before + broken) == []


@pytest.mark.parametrize(
    "text",
    [
        '[INFO] result: {"f": 2}\n[INFO] done, {3} cores',
        '{"progress": 0.5\n{"f": 2}',
        "{'settings': {'a': 1}}\nresult {\"f\": 2}",
        '[{"f": 1}, {"f": 2}]\ndone',
        '{"f": 1}{"f": 2}',
        'Step 3, {"f": 2}',
    ],
)
def test_whole_json_is_found_among_other_text(text):
    assert json_objects(text)[-1] == {"f": 2}


def test_the_middle_of_a_huge_file_counts(tmp_path, monkeypatch):
    monkeypatch.setattr(readings, "LONGEST_READ", 500)
    path, noise = tmp_path / "log", "solving\n" * 300
    path.write_text(f"lift = 1\nt u\n1 2\n{noise}lift = 2\n\nt i\n1 9\n{noise}")
    assert find(Reading(pattern=DIGITS), read_chunks(path)) == (2, 304, "lift = 2")
    assert find(Reading(pattern=DIGITS, rows="all"), read_chunks(path)).value == [1, 2]
    assert find(Reading(column="u"), read_chunks(path)).value == 2
