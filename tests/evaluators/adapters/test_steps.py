"""Steps, standard input, statuses and the environment, which every command that runs once a design has."""

import sys

import pytest

from steadyfront.evaluators.identity import differences, identity_of
from steadyfront.protocols.errors import InputError
from tests.orchestrator.runs import run
from tests.support import write_study

KEEP = "keep = 'all'\n"
FILES = KEEP + "interface = 'files'\noutputs = { f.pattern = 'f=(\\S+)', g.pattern = 'g=(\\S+)' }\n"
# For each interface: its keys, and a script that reports the two values in the file `mesh`.
SOLVERS = {
    "files": (FILES, 'read a b < mesh; echo "f=$a g=$b"'),
    "json": (KEEP, 'read a b < mesh; echo "{\\"f\\": $a, \\"g\\": $b}"'),
    "dakota": (KEEP + "interface = 'dakota'\n", 'cp mesh "$2"'),
    "dakota-aprepro": (KEEP + "interface = 'dakota-aprepro'\n", 'cp mesh "$2"'),
}


@pytest.mark.parametrize("interface", SOLVERS)
def test_the_first_step_that_fails_ends_the_evaluation(simulator, tmp_path, interface):
    keys, solver = SOLVERS[interface]
    files = {
        "case/mesh": "99 99\n",
        "mesher.sh": "[ $1 = 0 ] && { echo 'Error: no volume' >&2; exit 1; }; echo $1 $2 > mesh",
        "solver.sh": f"touch solved; {solver}",
    }
    steps = "template = 'case'\nsteps = [['sh', 'mesher.sh', '{{a}}', '{{b}}'], ['sh', 'solver.sh']]"
    simulate = simulator(keys + steps, files=files)
    assert simulate()["y"] == {"f": 0.25, "g": 0.5}
    assert simulate(a=0, b=1)["error"] == "step 1 (sh) exited with status 1: Error: no volume"
    assert not (tmp_path / "jobs/18/solved").exists()

    before = identity_of(simulate.study)
    (tmp_path / "solver.sh").write_text("edited")
    assert differences(before, identity_of(simulate.study)) == ["the evaluator's file solver.sh has changed"]


@pytest.mark.parametrize("interface", SOLVERS)
@pytest.mark.parametrize("stream", ["", ">&2"])
def test_printed_text_can_mean_failure_and_a_status_success(simulator, interface, stream):
    keys, solver = SOLVERS[interface]
    script = f"echo $A $B > mesh; {solver}; [ $A = 0 ] && echo 'STOP it diverged' {stream}; exit $B"
    keys += "command = ['sh', 's.sh']\nok_status = [0, 2]\nfail_on = 'diverged$'\nenv = { A = '{{a}}', B = '{{b}}' }"
    simulate = simulator(keys, files={"s.sh": script})
    assert simulate(a=1, b=2)["y"] == {"f": 1, "g": 2}
    assert simulate(a=0, b=0)["error"] == 'the command printed "STOP it diverged"'
    assert "exited with status 1" in simulate(a=1, b=1)["error"]


@pytest.mark.parametrize(
    "keys",
    [
        "command = ['cat']\nstdin = 'keys.txt'",
        "command = ['cat']\nstdin = 'keys.txt'\ntemplate = ['keys.txt']",
        "steps = [{ command = ['sh', '-c', 'cat > made; exit 3'], stdin = 'keys.txt', ok_status = [3] },"
        " { command = ['cat'], stdin = 'made' }]",
    ],
)
def test_a_filled_file_is_standard_input(simulator, keys):
    assert simulator(FILES + keys, files={"keys.txt": "f={{a}} g={{b}}"})()["y"] == {"f": 0.25, "g": 0.5}


def test_a_template_may_be_a_list_of_files_and_folders(simulator, tmp_path):
    files = {"decks/a.txt": "f={{a}}\n", "one/system/b": "g={{b}}\n", "two/system/c": "", "notes": "{{no}}"}
    keys = "template = ['decks/a.txt', 'one', 'two']\ncommand = ['cat', 'a.txt', 'system/b', 'system/c']"
    assert simulator(FILES + keys, files=files)()["y"] == {"f": 0.25, "g": 0.5}
    with pytest.raises(InputError, match="two of its entries give a system/b"):
        simulator(FILES + keys, files={"two/system/b": ""})


def test_steps_never_hand_on_a_file_that_all_evaluations_share(simulator, tmp_path):
    keys = "template = 'deck'\nsteps = [['cp', 'deck', 'mesh'], ['cat', 'mesh']]"
    simulate = simulator(FILES + keys, files={"deck": "f={{a}} g={{b}}", "mesh": "from a trial by hand"})
    assert simulate()["y"] == {"f": 0.25, "g": 0.5}
    assert (tmp_path / "mesh").read_text() == "from a trial by hand"


def test_a_step_never_writes_over_a_file_beside_the_study(simulator, tmp_path):
    keys = "template = 'deck'\nsteps = [['sort', 'deck', '-o', 'mesh'], ['sh', '-c', 'cat mesh']]"
    simulate = simulator(FILES + keys, files={"deck": "f={{a}} g={{b}}", "mesh": "from a trial by hand"})
    assert simulate()["y"] == {"f": 0.25, "g": 0.5}
    assert (tmp_path / "mesh").read_text() == "from a trial by hand"


def test_json_is_read_from_the_last_step_only(simulator):
    keys = """steps = [['echo', '{"f": 9, "g": 9}'], ['sed', '/0.25/!d; s/"a"/"f"/; s/"b"/"g"/']]"""
    simulate = simulator(keys)
    assert simulate()["y"] == {"f": 0.25, "g": 0.5}
    assert "printed no JSON object" in simulate(a=1, b=1)["error"]


def test_each_worker_has_a_slot_number_of_its_own(tmp_path):
    script = "cd ../../..; touch at$GPU; until [ -e at0 -a -e at1 ]; do sleep 0.01; done; echo f=$GPU g=$PPID"
    keys = FILES + f"command = ['sh', '-c', '{script}', '{{{{a}}}}{{{{b}}}}']\nenv.GPU = '{{{{job.slot}}}}'"
    study = write_study(tmp_path, evaluator=keys + "\ntimeout = 60")
    (tmp_path / "at1").touch()
    assert {row["f"] for row in run(study, 2, out="inline").evaluations} == {0}
    for name in ("at0", "at1"):
        (tmp_path / name).unlink()
    rows = run(study, 8, inline=False, keys={"run.workers": 2}).evaluations
    assert sorted(slot for slot, _ in {(row["f"], row["g"]) for row in rows}) == [0, 1]


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        (
            "echo 'Fortran runtime error: End of file' >&2; printf '\\nError termination. Backtrace:\\n' >&2;"
            'for i in $(seq 20); do echo "#$i 0x7f00 in ???" >&2; done',
            "Fortran runtime error: End of file",
        ),
        ("echo 'ERROR in card 7'; echo; echo the solver stops.", "ERROR in card 7 … the solver stops."),
        (
            "echo ' *ERROR reading *STEP:'; echo no such set; echo x >&2",
            "*ERROR reading *STEP: no such set … x",
        ),
        ("echo 'error = 1e-3'; echo 0 errors; echo out of steps", "out of steps"),
        (f"{sys.executable} -S -c '[][1]'", "IndexError: list index out of range"),
    ],
)
def test_a_failure_gives_its_cause_rather_than_the_last_line(simulator, script, cause):
    simulate = simulator("command = ['sh', 's.sh']", files={"s.sh": f"{script}\nexit 2"})
    assert simulate()["error"] == f"the command exited with status 2: {cause}"


def test_a_missing_output_comes_with_the_error_that_was_printed(simulator):
    error = simulator(FILES + "command = ['echo', 'ERROR: no mesh for {{a}} {{b}}']")()["error"]
    assert error.startswith('no "f"')
    assert error.endswith('the command printed "ERROR: no mesh for 0.25 0.5"')


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("#!/bin/sh\r\necho\r\n", "has Windows line ends"),
        ("#!/usr/bin/env python3\r\nprint()\r\n", "has Windows line ends"),
        ("\ufeff#!/bin/sh\n", "has a byte-order mark"),
        ("#!/opt/no/python\n", "is to be run by /opt/no/python, which is not there"),
        ("echo\n", "does not say what runs it"),
    ],
)
def test_a_script_that_cannot_start_is_explained_before_the_run(simulator, script, message):
    with pytest.raises(InputError, match=f"./driver {message}"):
        simulator("command = ['./driver']", files={"driver": script})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("command = ['cat']\nsteps = [['cat']]", "has both command and steps"),
        ("command = [['cat'], ['cat']]", "several commands go in steps"),
        ("steps = []", "evaluator.steps: needs a command"),
        ("steps = ['cat', 'a']", r"evaluator.steps.0: must be a list"),
        ("steps = [['cat'], []]", r"evaluator.steps.1: must name a program"),
        (
            "steps = [{ command = ['cat'], stdn = 'a' }]",
            r"steps.0.stdn is not a known key. Did you mean stdin",
        ),
        ("steps = [['cat'], ['no-such-solver']]", "evaluator.steps: there is no program no-such-solver"),
        ("steps = [['cat']]\nstdin = 'a'", "evaluator.stdin: belongs to one step"),
        ("steps = [['cat']]\ninterface = 'lines'", "evaluator.steps: goes with"),
        ("command = ['cat']\nstdin = 'a'", "evaluator.stdin: there is no a,"),
        ("command = ['cat']\nok_status = [256]", "evaluator.ok_status: must list exit statuses"),
        ("command = ['cat']\nfail_on = '*ERROR'", "evaluator.fail_on: is not a regular expression"),
        ("command = ['cat']\nfail_on = 'ERROR|'", "evaluator.fail_on: matches any text"),
        ("command = ['cat']\nenv.A = '{{job.slt}}'", "evaluator.env.A: .* Did you mean job.slot"),
        ("command = ['cat']\nenv.A = '{{a}}'\ninterface = 'lines'", "evaluator.env.A: .* only .*job.slot"),
        ("command = ['cat']\nbrackets = false", 'evaluator.brackets: goes with interface = "lines"'),
        ("env.A = 1", "evaluator.env: applies to a command only"),
    ],
)
def test_mistakes_are_found_before_the_first_run(simulator, keys, message):
    with pytest.raises(InputError, match=message):
        simulator(keys)
