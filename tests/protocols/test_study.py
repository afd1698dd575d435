import codecs
from pathlib import Path

import pytest

from steadyfront.algorithms.registry import create_algorithm
from steadyfront.evaluators.studies import open_study
from steadyfront.protocols.durations import spell, to_seconds
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.study import parse_override

GOOD = """\
# Zündung
[variables]
spark = { low = -10, high = 35 }
fuel = { choices = ["E10", "Süper"] }

[objectives]
nox = "minimize"

[evaluator]
python = "engine.py:simulate"
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def mistake(text):
    Path("study.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError) as raised:
        open_study("study.toml")
    message = str(raised.value)
    assert message.startswith("study.toml: ") and "\n" not in message
    return message.removeprefix("study.toml: ")


@pytest.mark.parametrize(
    ("variable", "expected"),
    [
        ("{ low = 35, high = -10 }", "variables.spark: low (35) is above high (-10). Swap them."),
        ("{ low = 0, hihg = 1 }", "variables.spark.hihg is not a known key. Did you mean high?"),
        ("{ low = 0 }", "variables.spark: needs high"),
        ('{ low = "0", high = 1 }', 'variables.spark.low: must be a number, not "0".'),
        ("{ low = true, high = 1 }", "variables.spark.low: must be a number, not true."),
        ("{ low = 0, high = inf }", "variables.spark: low and high must be finite"),
        ("{ low = nan, high = 1 }", "variables.spark: low and high must be finite"),
        ("{ low = 0, high = 1, log = true }", "variables.spark: log = true needs low above 0"),
        ("{ low = 0, high = 1, step = 0 }", "variables.spark.step: must be above 0"),
        ("{ low = 0, high = 1, step = 2 }", "variables.spark.step: must be above 0 and at most"),
        ('{ type = "int", low = 0.5, high = 3 }', "variables.spark.low: must be a whole number"),
        ('{ type = "integer", low = 0, high = 3 }', 'variables.spark.type: must be "real", "int"'),
        ('{ type = "bool", low = 0 }', "variables.spark: low does not apply to a variable of type bool"),
        ('{ type = "permutation" }', "variables.spark: a permutation needs a size"),
        ("{ choices = [] }", "variables.spark.choices: needs at least one"),
        ('{ choices = ["a", "a"] }', "variables.spark.choices: 'a' is there twice"),
        ('{ choices = [["a"]] }', "variables.spark.choices.0: must be"),
        ("{ low = 0, high = 1, size = 1000000000 }", "variables.spark.size: must be from 1 to 10,000"),
        ("{ min = 0, high = 1 }", "variables.spark.min is not a known key. Did you mean low?"),
        ("{ values = [1, 2] }", "variables.spark.values is not a known key. Did you mean choices?"),
        ("[0, 1]", "variables.spark: must be a table, such as { low = 0, high = 1 } or { choices"),
    ],
)
def test_a_wrong_variable_is_named_with_its_fix(variable, expected):
    assert mistake(GOOD.replace("{ low = -10, high = 35 }", variable)).startswith(expected)


@pytest.mark.parametrize(
    ("addition", "expected"),
    [
        ("[constraint]\np = { max = 1 }", "constraint is not a known key. Did you mean constraints?"),
        ("[constraints]\np = { maximum = 1 }", "constraints.p.maximum is not a known key. Did you mean max?"),
        ("[constraints]\np = {}", "constraints.p: give min, max or both"),
        ("[constraints]\np = { min = 2, max = 1 }", "constraints.p: min (2) is above max (1)"),
        ("[constraints]\nspark = { max = 1 }", "constraints.spark: a variable has this name"),
        ("[constraints]\nid = { max = 1 }", "constraints.id: the result tables use this name"),
        ('timeout = "soon"', "evaluator.timeout: 'soon' is not a length of time"),
        ("timeout = -1", "evaluator.timeout: -1.0 is not a length of time"),
        ("retries = -1", "evaluator.retries: must be greater than or equal to 0"),
        ('command = ["./sim"]', "evaluator: has both python and command"),
        ('command = "./sim --fast"', 'evaluator.command: must be a list, such as ["./simulate", "--fast"]'),
        ('[constraints]\np = "> 5"', "constraints.p: must be a table, such as { min = 5 }"),
        ('[run]\nalgorithm = "nsga2"', "run.algorithm is not a known key. It is a table of its own"),
        ("[run]\nevaluatons = 5", "run.evaluatons is not a known key. Did you mean evaluations?"),
        ("[run]\nbudget = 5", "run.budget is not a known key. Did you mean evaluations?"),
        ("[constraints]\np = { high = 1 }", "constraints.p.high is not a known key. Did you mean max?"),
        ('[rules]\nr = "fuel == E10"', "rules.r: E10 is not a variable. Put a choice in quotes: 'E10'."),
        ("[run]\nrepeats = 5", "run.repeats is not a known key. It belongs in [evaluator]."),
        ("[run]\nevaluations = 0", "run.evaluations: must be greater than or equal to 1"),
        ('[rules]\nr = "sprak < 3"', "rules.r: sprak is not a variable. Did you mean spark?"),
        ('[rules]\nr = "spark <"', "rules.r: cannot read"),
        ('[rules]\nr = "spark + 1"', 'rules.r: "spark + 1" is not true or false'),
        ('[rules]\nr = "spark + fuel < 3"', "rules.r: cannot work out"),
        ('[rules]\nr = "spark ^ 2 < 3"', "rules.r: ^ is not a power"),
        ('[rules]\nr = "spark.__class__ == 1"', "rules.r: a rule cannot use attributes"),
        ("[rules]\nr = \"__import__('os') == 1\"", "rules.r: __import__ is not a variable"),
        ("[rules]\nr = \"fuel == 'E58'\"", "rules.r: 'E58' is not one of the choices"),
    ],
)
def test_a_wrong_table_is_named_with_its_fix(addition, expected):
    assert mistake(GOOD + addition).startswith(expected)


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("timeout = 10m", "Put text in quotes."),
        ("timeout = “10m”", "Use straight quotes."),
        ("timeout = 0,5", "Write decimals with a point."),
        ("retries = True", "lower case"),
        ('command = ["C:\\Users\\sim"]', "Write a path with /"),
    ],
)
def test_a_syntax_error_gives_its_line_and_a_fix(line, fix):
    message = mistake(GOOD + line + "\n")
    assert "line 11" in message and fix in message


def test_missing_tables_and_wrong_senses():
    assert mistake("").startswith("variables: add at least one")
    assert (
        mistake(GOOD.replace("minimize", "min"))
        == 'objectives.nox: must be "minimize" or "maximize", not "min".'
    )
    assert "nested too deeply" in mistake("a = " + "[" * 5000)
    assert "larger than the limit" in mistake("#" * (5 << 20))


def test_a_misspelt_option_names_the_algorithm():
    problem = open_study("zdt1").problem
    with pytest.raises(InputError) as raised:
        create_algorithm({"name": "nsga2", "populaton": 4}, problem, 1)
    assert str(raised.value) == "algorithm.populaton is not an option of nsga2. Did you mean population?"
    with pytest.raises(InputError, match=r"Did you mean nsga2\?"):
        create_algorithm({"name": "NSGA-2"}, problem, 1)


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + GOOD.replace("\n", "\r\n").encode(),
        GOOD.encode("utf-16"),
        GOOD.encode("utf-16-be"),
        GOOD.encode("cp1252") + b"\x1a",
        GOOD.replace("\n", "\r").encode(),
        GOOD.replace("minimize", "Minimise").encode(),
    ],
    ids=["bom-crlf", "utf-16", "utf-16-unmarked", "cp1252", "cr", "letter-case"],
)
def test_a_study_from_a_windows_editor_reads_like_a_clean_one(saved):
    Path("clean.toml").write_text(GOOD, encoding="utf-8")
    Path("saved.toml").write_bytes(saved)
    assert open_study("saved.toml").tables == open_study("clean.toml").tables


def test_overrides_reach_any_key_and_need_no_quotes():
    given = ["problem.size=4", "evaluator.timeout=10m", "algorithm.population = 40", "variables.x.high=0.5"]
    study = open_study("zdt1", dict(map(parse_override, given)))
    assert study.problem.space.high.tolist() == [0.5] * 4
    assert study.tables.evaluator.timeout_seconds == 600
    assert study.tables.algorithm == {"population": 40}
    with pytest.raises(InputError, match="write KEY=VALUE"):
        parse_override("population")


def test_an_unknown_study_suggests_a_near_one():
    Path("study.toml").write_text(GOOD, encoding="utf-8")
    with pytest.raises(InputError, match=r"Did you mean study\.toml\?"):
        open_study("stduy.toml")


def test_durations():
    assert [to_seconds(given) for given in (2, "2", "1h30m", "1.5 min", "250ms", "1D")] == [
        2,
        2,
        5400,
        90,
        0.25,
        86400,
    ]
    assert [spell(seconds) for seconds in (0.012, 1.5, 125, 7300)] == [
        "12 ms",
        "1.5 s",
        "2 min 5 s",
        "2 h 1 min",
    ]


@pytest.mark.parametrize(
    ("given", "expected"), [("engine.py", "is Python, not a study file"), ("out", "run its study with --out")]
)
def test_a_simulator_or_a_run_given_for_a_study_is_recognised(tmp_path, given, expected):
    (tmp_path / "out").mkdir()
    for name in ("engine.py", "out/run.db"):
        (tmp_path / name).touch()
    with pytest.raises(InputError, match=expected):
        open_study(str(tmp_path / given))
