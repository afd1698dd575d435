"""Case columns and formulas, as each interface gives them to a program."""

import pytest

from steadyfront.evaluators.adapters import check_with_warnings
from steadyfront.evaluators.setup import Setup
from steadyfront.protocols.errors import InputError
from tests.orchestrator.runs import run
from tests.support import write_study

PUMP = """
[cases]
weight = "share"
rows = [{ flow = 2.5, share = 1, stages = 1 }, { flow = 1.2345678901234567e-5, share = 3, stages = 2 }]
[variables]
blades = { type = "int", low = 3, high = 9 }
gap = { low = 1e-5, high = 2e-5, over = ["flow"] }
[formulas]
pitch = "360 / blades"
loss = "head * stages"
[objectives]
loss = "minimize"
[constraints]
noise = { max = 100 }
"""
RETURNS = "returns = ['seen_stages', 'noise', 'head', 'seen_flow']\n"
READINGS = "".join(
    f"outputs.{name}.pattern = '^{name} (\\S+)'\n" for name in ("head", "noise", "seen_flow", "seen_stages")
)
FILES = "interface = 'files'\ntemplate = 'deck'\ncommand = ['cat', 'deck']\n" + READINGS
DECK = "head {{gap}}\nnoise {{360 / pitch:.0f}}\nseen_flow {{flow}}\nseen_stages {{stages}}\n"
# Each reads by position, and gives back what it got.
PROGRAMS = {
    "lines": 'while read blades gap flow stages && [ "$gap" ]; do echo $stages $blades $gap $flow; done',
    "dakota": "set -- $(cat params.in); echo $9 $5 $3 $7 > results.out",
    "dakota-aprepro": "set -- $(sed 's/.*=//; s/}//' params.in); echo $5 $3 $2 $4 > results.out",
}


@pytest.mark.parametrize("interface", ["files", *PROGRAMS])
def test_a_program_gets_its_case_and_formulas_get_its_outputs(tmp_path, interface):
    (tmp_path / "deck").write_text(DECK)
    (tmp_path / "s.sh").write_text(PROGRAMS.get(interface, ""))
    keys = (
        FILES if interface == "files" else f"interface = '{interface}'\ncommand = ['sh', 's.sh']\n{RETURNS}"
    )
    done = run(write_study(tmp_path, PUMP, evaluator=keys), 6)
    assert "Warning" not in done.notices
    assert sorted(row["stages"] for row in done.evaluations) == [1, 1, 1, 2, 2, 2]
    for row in done.evaluations:
        assert (row["seen_flow"], row["seen_stages"]) == (row["flow"], row["stages"])
        assert (row["noise"], row["loss"]) == (row["blades"], row["gap"] * row["stages"])


@pytest.mark.parametrize(
    ("deck", "keys", "message"),
    [
        (DECK + "{{2 * loss}}", FILES, "needs head, which is known only after the simulation"),
        (DECK + "{{share}}", FILES, "is not a variable"),
        (DECK + "{{flow:d}}", FILES, "has a format that cannot write 2.5"),
        (DECK, FILES.replace("outputs.head", "outputs.heads"), "where to find head. Rename heads"),
    ],
)
def test_mistakes_are_found_before_the_first_run(simulator, deck, keys, message):
    with pytest.raises(InputError, match=message):
        simulator(keys, PUMP, {"deck": deck})


def test_an_input_that_the_template_lacks_gets_a_warning(simulator, tmp_path):
    study = simulator(FILES, PUMP, {"deck": "{{gap}}"}).study
    warnings = check_with_warnings(Setup.of(study, tmp_path / "jobs"))
    assert [warning.split(": ")[1] for warning in warnings] == ["variables.blades", "cases, column flow"]
