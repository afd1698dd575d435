import sys
from pathlib import Path

import pytest

from steadyfront.evaluators.adapters.lines import program as line_program
from steadyfront.evaluators.adapters.lines import replies as line_replies
from steadyfront.evaluators.identity import fingerprint, identity_of
from steadyfront.protocols.errors import InputError
from steadyfront.system import activity
from tests.support import PLANE, wait_for

needs_proc = pytest.mark.skipif(not Path("/proc/self/syscall").exists(), reason="needs Linux's /proc")
LINES = "interface = 'lines'\ncommand = ['sh', 'model.sh']"
EVERY_TYPE = """
[variables]
reals = { low = 0, high = 1, size = 2 }
count = { type = "int", low = 1, high = 9 }
bits = { type = "bool", size = 5 }
order = { type = "permutation", size = 3 }
bore = { choices = [80, 82.5] }
[objectives]
f = "minimize"
[constraints]
c = { equals = 0 }
"""
# Replies with how many designs this process has had. `a` chooses a misdeed.
MOODY = """
echo Model 2.1 starting
while read a b && [ "$a" ]; do
  n=$((n + 1))
  case $a in
    1) echo 1 2 3;;
    2) echo "ERROR: no mesh";;
    3) echo out of memory; exit 7;;
    4) printf "$n 0\\n$n 0\\n";;
    5) printf "$n 0";;
    6) echo "stuck at 1.0"; sleep 100;;
    7) echo 137 137; sleep 0.2; echo $n $b;;
    *) echo; echo step 1 of 1; echo $n $b;;
  esac
done
"""


def test_one_program_gets_every_design_in_order_and_is_asked_to_end(simulator, tmp_path):
    model = 'while read -r line; do echo "$line" >> seen; printf "$$\\t-1D0\\r\\n"; done; echo end >> seen; exit 9'
    simulate = simulator(LINES, EVERY_TYPE, {"model.sh": model})
    design = {
        "reals": [0.1 + 0.2, 1.0],
        "count": 7,
        "bits": [False, True, True, False, True],
        "order": [2, 0, 1],
        "bore": 82.5,
    }
    first, second = simulate(**design)["y"], simulate(**design)["y"]
    assert first == second == {"f": first["f"], "c": -1}
    simulate.close()
    assert (tmp_path / "seen").read_text() == "0.30000000000000004 1.0 7 01101 [2,0,1] 82.5\n" * 2 + "\nend\n"


def test_a_long_request_and_a_long_banner_do_not_block_each_other(simulator):
    problem = PLANE.replace("high = 1 }", "high = 1, size = 5000 }")
    model = "yes banner | head -30000; yes log | head -c 200000 >&2; head -1 | wc -w | sed 's/$/ 0/'"
    assert (
        simulator(LINES, problem, {"model.sh": model})(a=[1 / 3] * 5000, b=[1 / 3] * 5000)["y"]["f"] == 10_000
    )


@pytest.mark.parametrize(
    ("a", "message"),
    [
        (1, 'replied "1 2 3", not a number each for f, g'),
        (2, 'no reply of 2 numbers. Its last line: "ERROR: no mesh"'),
        (3, 'exited with status 7 without a reply. Its last line: "out of memory"'),
        (6, 'Its last line: "stuck at 1.0"'),
    ],
)
def test_a_bad_line_is_quoted_and_the_program_restarted(simulator, monkeypatch, a, message):
    simulate = simulator(LINES, files={"model.sh": MOODY})
    assert [simulate()["y"]["f"] for _ in range(2)] == [1, 2]
    with monkeypatch.context() as hurry:
        hurry.setattr(line_replies, "_LOOK_SECONDS", 0.2)
        hurry.setattr(line_replies, "_PATIENCE_SECONDS", 0.3)
        assert message in simulate(a=a, b=0)["error"]
    assert simulate()["y"] == {"f": 1, "g": 0.5}


@needs_proc
def test_a_second_reply_is_never_taken_for_the_next_designs(simulator):
    simulate = simulator(LINES, files={"model.sh": MOODY})
    assert 'a second reply to one design: "1 0"' in simulate(a=4, b=0)["error"]
    assert simulate()["y"] == {"f": 1, "g": 0.5}


@needs_proc
def test_a_reply_without_its_newline_does_not_hang(simulator, monkeypatch):
    monkeypatch.setattr(line_replies, "_LOOK_SECONDS", 0.1)
    simulate = simulator(LINES, files={"model.sh": MOODY.replace("echo Model", "#")})
    assert "end each reply with a newline, and flush" in simulate(a=5, b=0)["error"]


@needs_proc
def test_a_stray_line_fails_its_own_design_and_no_other(simulator):
    simulate = simulator(LINES, files={"model.sh": MOODY})
    replies = [simulate(a=7 if b == 3 else 0, b=b) for b in range(1, 6)]
    assert [reply.get("y", {}).get("g") for reply in replies] == [1, 2, None, 4, 5]
    assert simulate.adapter.take_suspects() is None


@pytest.mark.parametrize("stray", range(4))
def test_where_a_program_cannot_be_watched_shifted_results_are_withdrawn(simulator, monkeypatch, stray):
    monkeypatch.setattr(line_program, "activity_of", lambda *arguments: activity.UNKNOWN)
    # The stray line takes as long as a reply, so its timing does not give it away.
    model = (
        'while read a b && [ "$a" ]; do sleep 0.05; [ $a = 1 ] && echo -1 -1 && sleep 0.05; echo $a $b; done'
    )
    simulate, kept = simulator(LINES, files={"model.sh": model}), {}

    def withdraw_suspects():
        if suspicion := simulate.adapter.take_suspects():
            for id in suspicion.ids:
                del kept[id]

    for id in range(17, 21):
        if "y" in (reply := simulate(a=int(id - 17 == stray), b=id)):
            kept[id] = reply["y"]["g"]
        withdraw_suspects()
    # On a busy machine the last reply may be later than one wait allows for.
    wait_for(lambda: simulate.adapter.confirm() or withdraw_suspects() or -1 not in kept.values(), 20)
    assert all(id == value for id, value in kept.items())
    assert simulate(a=0, b=9)["y"] == {"f": 0, "g": 9}


@needs_proc
def test_a_program_that_answers_from_another_thread_is_not_taken_for_idle(simulator, monkeypatch):
    monkeypatch.setattr(line_replies, "_LOOK_SECONDS", 0.05)
    relay = (
        "import sys, threading\nfor line in sys.stdin:\n"
        "    threading.Timer(0.5, print, [line], {'flush': True}).start()"
    )
    keys = f"interface = 'lines'\ncommand = ['{sys.executable}', '-S', 'relay.py']"
    assert simulator(keys, files={"relay.py": relay})()["y"] == {"f": 0.25, "g": 0.5}


def test_a_permutation_without_brackets_and_an_environment(simulator, tmp_path):
    model = 'read -r line; echo "$line on $GPU" > seen; echo 1 0'
    keys = LINES + "\nbrackets = false\nenv.GPU = 'cuda:{{job.slot}}'"
    simulate = simulator(keys, EVERY_TYPE, {"model.sh": model})
    assert "y" in simulate(reals=[0.5, 1.0], count=7, bits=[True] * 5, order=[2, 0, 1], bore=80)
    assert (tmp_path / "seen").read_text() == "0.5 1.0 7 11111 2,0,1 80 on cuda:0\n"


def test_text_is_refused_and_order_is_part_of_the_study(simulator):
    with pytest.raises(InputError, match=r"variables\.bore: .* carries no text"):
        simulator(LINES, EVERY_TYPE.replace("80", '"wide"'), {"model.sh": ""})
    swapped = PLANE.replace("a =", "c =").replace("b =", "a =").replace("c =", "b =")
    first, second = (
        fingerprint(identity_of(simulator(LINES, problem).study)) for problem in (PLANE, swapped)
    )
    assert first != second
