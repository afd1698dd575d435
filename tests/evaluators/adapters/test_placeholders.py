"""What placeholders become, and the warnings about those that would not carry the design."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from steadyfront.cli.trial import check_study
from steadyfront.evaluators.adapters import check_with_warnings
from steadyfront.evaluators.identity import differences, fingerprint, identity_of
from steadyfront.evaluators.setup import Setup
from steadyfront.evaluators.studies import open_study
from steadyfront.protocols.canonical.short_numbers import shortened_within
from steadyfront.protocols.errors import InputError, RunError
from steadyfront.protocols.study import StudyTables
from tests.orchestrator.runs import run
from tests.support import read_csv, write_study

PLATE = """
[variables]
x = { low = -1, high = 1 }
e = { low = 50000, high = 250000 }
k = { low = 1e-7, high = 1e-5, log = true }
n = { type = "int", low = 1, high = 120 }
w = { low = 0, high = 1, step = 0.05, size = 2 }
[objectives]
f = "minimize"
"""
DESIGN = {"x": 0.25, "e": 6e4, "k": 3e-6, "n": 7, "w": [0.5, 1.0]}
DECK = "interface = 'files'\nkeep = 'all'\ntemplate = 'deck'\noutputs.f.pattern = 'f=(\\S+)'\n"
USES_ALL = "command = ['echo', 'f=1', '{{x}}{{e}}{{k}}{{n}}{{w}}']"


@pytest.fixture
def warnings(simulator, tmp_path):
    def about(deck, keys=DECK + USES_ALL, files=None):
        study = simulator(keys, PLATE, {"deck": deck, **(files or {})}).study
        return check_with_warnings(Setup.of(study, tmp_path / "jobs"))

    return about


@pytest.mark.parametrize(
    ("written", "filled"),
    [
        ("{{1 - x}} {{-x}} {{x*2}} {{(x + 1) / 2}}", "0.75 -0.25 0.5 0.625"),
        ("{{e * 1e-3:.6e}}|{{ 2 * n :4d}}|{{n // 2}}|{{job.id + 1000}}", "6.000000e+01|  14|3|1017"),
        ("{{2 * w}}|{{w[1:]}}|{{sum(w):.2f}}|{{w[-1]}}|{{max(x, k)}}", "1.0 2.0|1.0|1.50|1.0|0.25"),
        ("{{'fine' if n > 5 else 'coarse'}} {{x > 0}}", "fine true"),
        ("{{-k / 7}} {{-k / 7:>21}}", "-4.2857142857143e-07  -4.2857142857143e-07"),
        (
            '{{1, 2}} {{1, x}} {{2 * 3}} {{"x"}} {{}} {{{-x}}}',
            '{{1, 2}} {{1, x}} {{2 * 3}} {{"x"}} {{}} {-0.25}',
        ),
    ],
)
def test_a_placeholder_may_be_an_expression(simulator, tmp_path, written, filled):
    assert simulator(DECK + USES_ALL, PLATE, {"deck": written})(**DESIGN)["y"] == {"f": 1}
    assert (tmp_path / "jobs/17/deck").read_text() == filled


@pytest.mark.parametrize(
    ("deck", "message"),
    [
        ("{{1 - x + y}}", "has y, which is not a variable"),
        ("{{2 * x^2}}", r"\^ is not a power"),
        ("{{1 - x +}}", "is not a variable or an expression"),
        ("{{x, e}}", "give each value braces of its own"),
        ("{{w[2]}}", "whose items count from 0 to 1"),
        ("{{sqrt(-e)}}", "cannot be worked out"),
        ("{{n / 2:d}}", "has a format that cannot write 0.5"),
        ("{{__import__('os').getcwd()}}", "cannot use attributes"),
    ],
)
def test_a_mistake_in_an_expression_is_found_before_the_run(simulator, deck, message):
    with pytest.raises(InputError, match=f"deck, line 2: .*{message}"):
        simulator(DECK + USES_ALL, PLATE, {"deck": f"\n{deck}"})


def test_workers_and_results_from_before_expressions_were_filled_do_not_fit(simulator):
    plain = identity_of(simulator(DECK + USES_ALL, PLATE, {"deck": "{{x}} {{w[0]}} {{1, 2}}"}).study)
    assert not [key for key in plain if "arithmetic" in key]
    now = identity_of(
        simulator(DECK + USES_ALL.replace("{{x}}", "{{-x}}"), PLATE, {"deck": "{{1 - x}}"}).study
    )
    before = {key: value for key, value in now.items() if "arithmetic" not in key}
    assert len(differences(before, now)) == 2
    assert [part for part, digest in fingerprint(now).items() if fingerprint(before)[part] != digest] == [
        "evaluator",
        "evaluator's files",
    ]


def test_an_undefined_placeholder_fails_only_its_design(simulator):
    simulate = simulator(DECK + USES_ALL, PLATE, {"deck": "{{1 / x}}"})
    assert simulate(**DESIGN | {"x": 0.0})["error"].startswith("{{1 / x}} cannot be filled for this design")
    assert "y" in simulate(**DESIGN)


@pytest.mark.parametrize(
    ("deck", "expected"),
    [
        ("{{e:8.2f}}", "can be 250000.00, which is 9 characters wide"),
        ("{{x:5.3f}}", "can be -1.000"),
        ("{{x:8.3g}}", "can be -1.23e-05"),
        ("{{n:2d}}", "can be 120"),
        ("{{x:>10}}", "characters wide"),
        ("{{e / k:12.1f}}", "can be 2500000000000.0"),
        ("{{k:8.4f}}", "writes 1e-05 as 0.0000"),
        ("{{k:.6f}}", "as 0.000000"),
        ("{{k * x:.3f}}", "tells only 2 values apart"),
        ("{{x:.0f}}", "tells only 4 values apart"),
        ("{{w:.1f}}", "tells only 11 values apart"),
        ("{{1 - xx}}", "reaches the simulator as it is, since it names no variable"),
        ("{{$x}}", "though it names x"),
        ("{{x} ", "two braces on each side"),
        ("{x:.3f}}", "two braces on each side"),
        ("\0{{x}}", "a NUL byte makes the file binary"),
        ("{ {x} }", "two braces on each side"),
    ],
)
def test_a_placeholder_that_would_not_carry_the_design_gets_a_warning(warnings, deck, expected):
    (warning,) = warnings(f"title\n{deck}\n")
    assert warning.startswith("Warning: deck, line 2: {")
    assert expected in warning


def test_sound_formats_and_a_simulators_own_braces_get_none(warnings):
    deck = "{{e:9.2f}}{{k:10.3e}}{{x:7.4f}}{{n:3d}}{{w:4.2f}}{{x:20}}{{job.id:4d}}{{k * 1e6:.3f}}\n"
    assert warnings(deck + "{{1, 2}} {{1e-3, 2}, {3, 4}} {x} {{x}, {e}} {{!x}} {{{x}}} {{{x}}, {{e}}}") == []


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("command = ['cat', '{{x}}']", 'evaluator.command: {{x}} is not filled, with interface = "json"'),
        ("command = ['cat']\ninterface = 'dakota'\ntemplate = 'deck'", "deck: {{x}} is not filled"),
        (DECK + USES_ALL + "\nlink = ['deck']", "deck: {{x}} is not filled, since the file is linked"),
        (DECK + USES_ALL[:-1] + ", 'other']", "other: {{n}} is not filled, since the file is not in"),
        ("command = ['sh', 'dos.sh']", "dos.sh has Windows line ends"),
    ],
)
def test_a_placeholder_where_none_is_filled_gets_a_warning(warnings, keys, expected):
    (warning,) = warnings("{{x}}", keys, {"other": "{{n}}", "dos.sh": "echo\r\n"})
    assert expected in warning


def test_run_warns_too(tmp_path):
    (tmp_path / "deck").write_text("{{k:8.4f}}")
    study = write_study(tmp_path, PLATE, evaluator=DECK + USES_ALL)
    assert "Warning: deck: {{k:8.4f}} writes 1e-05 as 0.0000" in run(study, 1).notices


def test_check_shows_what_each_line_became_and_why_it_failed(simulator, capsys):
    script = "echo 'ERROR in card 7'; seq 40; echo 'runtime error: no input' >&2; seq 20 >&2; exit 1"
    keys = DECK + "command = ['sh', 's.sh', '{{w}}']\nenv.N = '{{n}}'"
    study = simulator(
        keys, PLATE, {"deck": "title\n  {{e:8.2f}}{{k:9.1e}} {{1 - x}}\n", "s.sh": script}
    ).study
    with pytest.raises(RunError, match=r"(?s)stdout.txt:\n  ERROR in card 7\n.*stderr.txt:\n  runtime error"):
        check_study(study)
    said = capsys.readouterr().out
    assert "Warning: deck, line 2: {{e:8.2f}} can be" in said
    assert "deck:\n  line 2 |   {{e:8.2f}}{{k:9.1e}} {{1 - x}}\n  became |   150000.00  1.0e-06 1.0\n" in said
    assert "s.sh 0.5 0.5\n" in said
    assert "became | N=61\n" in said


@pytest.mark.parametrize("algorithm", ["nsga2", "auto"])
def test_the_table_holds_what_a_reader_of_20_characters_got(tmp_path, algorithm):
    problem = """
    [variables]
    x = { low = -3.0000000000000004e-5, high = -1e-5 }
    c = { choices = [5.623413251903491e-06, 1.7782794100389229e-06] }
    [objectives]
    f = "minimize"
    g = "maximize"
    """
    (tmp_path / "deck").write_text("f={{x}}\ng={{c}}\n")
    (tmp_path / "first.csv").write_text("x,c\n-1.2345678901234567e-05,5.623413251903491e-06\n")
    keys = DECK + "outputs.g.pattern = 'g=(\\S+)'\ncommand = ['cut', '-c1-22', 'deck']"
    study = write_study(tmp_path, problem, evaluator=keys, algorithm=algorithm)
    run(study, 12, warm_start=tmp_path / "first.csv")
    assert "diverged" not in run(study, 16).notices
    rows = read_csv(tmp_path / "out/evaluations.csv")
    assert len(rows) == 16
    assert [(row["x"], row["c"]) for row in rows] == [(row["f"], row["g"]) for row in rows]
    assert float(rows[0]["x"]) == -1.2345678901235e-05


def test_designs_that_an_older_version_planned_are_rounded_on_resume(tmp_path, monkeypatch):
    problem = 'variables.x = { low = -3e-5, high = -1e-5 }\nobjectives.f = "minimize"'
    (tmp_path / "deck").write_text("f={{x}} id{{job.id}}")
    keys = DECK + "command = ['sh', '-c', 'cat deck; test -e ../../../mended || ! grep -q id[23] deck']"
    study = write_study(tmp_path, problem, evaluator=keys)
    with monkeypatch.context() as older:
        older.setattr(StudyTables, "needs_short_numbers", False)
        before = [row["x"] for row in run(study, 4).evaluations]
    (tmp_path / "mended").touch()
    rows = list(run(study, 8, retry_failed=True).evaluations)
    assert [row["x"] == x for row, x in zip(rows[:4], before, strict=True)] == [True, False, False, True]
    assert all(row["x"] == row["f"] for row in rows[1:3] + rows[4:])


def test_rounded_designs_still_keep_an_equality_rule(tmp_path):
    problem = """
    variables.w = { low = 0, high = 1e-4, size = 4 }
    objectives.f = "minimize"
    rules.whole = "sum(w) == 1e-4"
    """
    study = write_study(tmp_path, problem, evaluator=DECK + "command = ['cat']")
    problem = open_study(str(study)).problem
    for genes in problem.canonical_rows(problem.space.sample(np.random.default_rng(0), 200)):
        assert max(len(repr(gene)) for gene in genes.tolist()) <= 20
        assert not problem.broken_rules(genes)
        assert problem.canonical(genes).tolist() == genes.tolist()


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.floats(-1e300, 1e300, allow_subnormal=False), st.booleans())
def test_a_rounded_number_fits_and_stays_within_its_bounds(value, is_low):
    low, high = (value, 1e301) if is_low else (-1e301, value)
    short = shortened_within(value, low, high)
    assert len(repr(short)) <= 20
    assert low <= short <= high
    assert short == pytest.approx(value, rel=1e-12, abs=0)
    assert shortened_within(short, low, high) == short
    assert short == value or len(repr(value)) > 20
