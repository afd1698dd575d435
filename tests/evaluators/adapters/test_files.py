import json

import pytest

from steadyfront.evaluators.adapters.outputs import readings
from steadyfront.evaluators.adapters.outputs.readings import find, read_chunks
from steadyfront.evaluators.identity import differences, identity_of
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.readings import Reading
from steadyfront.tables.lines import NotFound

EVERY_TYPE = """
[variables]
"größe" = { low = 0, high = 1 }
count = { type = "int", low = 1, high = 9 }
fuel = { choices = ["E10", "$(touch hacked); 'a b' {{count}}"] }
valves = { type = "bool", size = 2 }
order = { type = "permutation", size = 3 }
[objectives]
f = "minimize"
"""
DESIGN = {"größe": 0.1 + 0.2, "count": 7, "fuel": "E10", "valves": [True, False], "order": [2, 0, 1]}
DECK = "{{größe}} {{ größe:.2e}}|{{count:03d}}|{{fuel:>4}}|{{valves}}|{{valves[1]:d}}|{{order}}\r\n"
DECK += "{{job.id}} {{job.seed}} {{{count}}} {{1, 2}} {{!count}} 100% f=1\r\n"
FILLED = (
    "0.30000000000000004 3.00e-01|007| E10|true false|0|2 0 1\r\n17 5 {7} {{1, 2}} {{count}} 100% f=1\r\n"
)
FILES = 'interface = "files"\nkeep = "all"\n'
OUTPUTS = "\noutputs = { f = { pattern = 'f=(\\S+)' }, g = { file = 'out.csv', column = 'g' } }"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be", "utf-32"])
def test_a_template_is_filled_and_otherwise_keeps_its_bytes(simulator, tmp_path, encoding):
    simulate = simulator(
        FILES + "template = 'deck.txt'\ncommand = ['cat', 'deck.txt']\noutputs.f.pattern = 'f=(.*)'",
        EVERY_TYPE,
        {"deck.txt": DECK.encode(encoding)},
    )
    assert simulate(**DESIGN)["y"] == {"f": 1}
    assert (tmp_path / "jobs/17/deck.txt").read_bytes() == FILLED.encode(encoding)


def test_values_are_arguments_and_never_reach_a_shell(simulator, tmp_path):
    simulate = simulator(
        FILES
        + "command = ['printf', '<%s>', 'f={{größe}}', '{{fuel}}', '{{order}}', '-v{{valves}}', '{{count}}']\n"
        "outputs.f.pattern = 'f=(.*?)>'",
        EVERY_TYPE,
    )
    fuel = "$(touch hacked); 'a b' {{count}}"
    assert simulate(**DESIGN | {"fuel": fuel})["y"] == {"f": 0.1 + 0.2}
    assert (tmp_path / "jobs/17/stdout.txt").read_text().endswith(f"<{fuel}><2><0><1><-vtrue false><7>")


def test_a_folder_is_copied_or_linked_without_old_results_and_is_part_of_the_study(simulator, tmp_path):
    files = {
        "case/Allrun": "#!/bin/sh\ncat system/a; [ {{b}} = 0.5 ] && printf 'g\\n{{b}}\\n' > $1; exit 0",
        "case/system/a": "f={{a}}\n",
        "case/mesh/points": "{{not for us}}",
        "case/table.bin": b"\0\1{{x}}\xff",
        "case/out.csv": "g\n99\n",
        "out.csv": "g\n98\n",
    }
    simulate = simulator(
        FILES + "template = 'case'\nlink = ['mesh/']\ncommand = ['./Allrun', 'out.csv']" + OUTPUTS,
        files=files,
    )
    assert simulate()["y"] == {"f": 0.25, "g": 0.5}
    assert (tmp_path / "jobs/17/mesh").readlink() == tmp_path / "case/mesh"
    assert (tmp_path / "jobs/17/table.bin").read_bytes() == files["case/table.bin"]
    assert simulate(a=0, b=0)["error"] == 'no "g": out.csv was not written'

    before = identity_of(simulate.study)
    for name in ("case/system/a", "case/mesh/points", "case/out.csv", "case/.Allrun.swp"):
        (tmp_path / name).write_text("edited")
    assert differences(before, identity_of(simulate.study)) == [
        "the evaluator's file case/system/a has changed",
        "the evaluator's file case/mesh/points has changed",
    ]


def test_a_bad_status_fails_though_the_outputs_are_there(simulator):
    command = "command = ['sh', '-c', 'echo f={{a}}; echo g >out.csv; echo {{b}} >>out.csv; echo diverged >&2; exit 3']"
    assert simulator(FILES + command + OUTPUTS)()["error"] == "the command exited with status 3: diverged"


@pytest.mark.parametrize(
    ("deck", "keys", "message"),
    [
        ("{{a}}\n{{b}} {{aa}}", "", r"case/deck, line 2: \{\{aa\}\} is not a variable"),
        ("{{a}} {{b:d}}\n", "", "has a format that cannot write 0.0"),
        ("{{a}} {{b:99999999999}}\n", "", "asks for more than 999"),
        ("{{a}} {b}\n", "", r"variables.b: the simulator would never get it. Write \{\{b\}\}"),
        ("{{a}}{{b}}", "command = ['cat', '{{job.sed}}']", "evaluator.command: .* Did you mean job.seed"),
        ("{{a}}{{b}}", "link = ['mesh']", "nothing in case matches mesh"),
        ("{{a}}{{b}}", "template = 'cases'", "there is no cases"),
        ("{{a}}{{b}}", "template = '.'", "holds the study too"),
        ("{{a}}{{b}}", "interface = 'json'", 'outputs: goes with interface = "files"'),
        ("{{a}}{{b}}", "outputs = { f.key = 'f', G.key = 'g' }", "where to find g. Rename G"),
        ("{{a}}{{b}}", "outputs.f.pattern = 'f='", "needs exactly one group"),
        ("{{a}}{{b}}", "outputs.f.pattern = '('", "is not a regular expression"),
        ("{{a}}{{b}}", "outputs.f = { key = 'f', file = '../f' }", "inside the evaluation's own folder"),
        ("{{a}}{{b}}", "outputs.f = { column = 0 }", "counts from 1"),
        ("{{a}}{{b}}", "outputs.f = { column = 2, row = { at = 1 } }", "must count its columns too"),
        ("{{a}}{{b}}", "outputs.f = { key = 'f', rows = 'all' }", "goes with a column or a pattern"),
        ("{{a}}{{b}}", "outputs.f = { key = 'f', file = '{{job.di}}' }", "outputs.f.file: .*job.id"),
        ("{{a}}{{b}}", "outputs.f.file = 'f'", "give one of pattern, key and column"),
    ],
)
def test_mistakes_are_found_before_the_first_run(simulator, deck, keys, message):
    usual = ["interface = 'files'", "template = 'case'", "command = ['cat']", OUTPUTS.strip()]
    lines = [line for line in usual if line[:4] != keys[:4]]
    with pytest.raises(InputError, match=message):
        simulator("\n".join([*lines, keys]), files={"case/deck": deck})


@pytest.mark.parametrize(
    ("way", "text", "value"),
    [
        ({"pattern": r"^cd = (\S+)"}, "cd = 9\nold cd = 8\ncd = -1.5D-01\n", -0.15),
        ({"pattern": r"cd =(.*)"}, "cd = 0.15-100 ", 0.15e-100),
        ({"pattern": r"cd = (\S+)"}, "cd = *****", "*****"),
        ({"key": "modes[-1].hz"}, '{"modes": [{"hz": 1}, {"hz": 2.5}]}', 2.5),
        ({"key": "a.b"}, 'Solver 1.0\n{"a.b": "3"}\ndone', 3),
        ({"column": "Cd"}, "t,Cd\n1,9\n2,0.5\n\n,\n", 0.5),
        ({"column": "Cd"}, "Cd report\nRun 7\n\nt; CD \n1;9\n2;0,5\n", 0.5),
        ({"column": "drag, total"}, '"t","drag, total"\n"2","0.5"', 0.5),
        (
            {"column": "Cd"},
            "# Cd of the wing\n# Time   \tCd  \tCl\n1 \t9\t9\n2  \t0.5\t9\n# Cd converged\n",
            0.5,
        ),
        ({"column": "Cd"}, "#  Time   Cd   Cl\n  ---- ---- ----\n   2   0.5   9\n", 0.5),
        ({"column": "Cd"}, "Cd\n9\n0.5\n", 0.5),
    ],
)
def test_an_output_is_found(way, text, value):
    assert find(Reading(**way), [text]).value == value


@pytest.mark.parametrize(
    ("way", "text", "message"),
    [
        ({"pattern": "cd=(.)"}, "", "has no match"),
        ({"key": "a.c"}, '{"a": {"b": 1}}', r"has no key a.c \(there it has b\)"),
        ({"key": "a"}, '{"a": 1', "holds no JSON"),
        ({"column": "drag"}, "t,drags\n1,2", r"has no column drag \(it has drags\)"),
        ({"column": "Cd"}, "t,Cd\n", "has no row"),
        ({"column": "Cd"}, "t,Cd,Cl\n1,9,9\n2,0.", "does not fit its header"),
        ({"column": "Cd"}, "t,Cd\n2,0,5", "does not fit its header"),
        ({"column": "Cd"}, "CD,cd\n1,2", "more than one column"),
    ],
)
def test_an_output_is_never_guessed(way, text, message):
    with pytest.raises(NotFound, match=message):
        find(Reading(**way), [text])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_huge_table_is_read_in_chunks(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(readings, "LONGEST_READ", 1000)
    (tmp_path / "table").write_text(
        "t,Δp\n" + "".join(f"é,{row}\n" for row in range(5000)), encoding=encoding
    )
    assert find(Reading(column="Δp"), read_chunks(tmp_path / "table")).value == 4999


def test_file_names_have_wildcards_and_placeholders(simulator):
    script = "for t in $2; do mkdir -p post/$t; printf 'g\\n7\\n' > post/$t/g.dat; done; echo 1 $1 > f_$3.xy"
    simulate = simulator(
        FILES + "command = ['sh', 'solve.sh', '{{a}}', '{{b}}', '{{job.id}}']\n"
        "outputs = { f = { file = 'f_{{job.id}}.xy', column = 2 }, g = { file = 'post/*/g.dat', column = 'g' } }",
        files={"solve.sh": script.replace("$2", "0 $(echo $2 | grep -v 0.5)")},
    )
    assert simulate()["y"] == {"f": 0.25, "g": 7}
    assert simulate(a=0, b=1)["error"] == (
        'no "g": post/*/g.dat matches 2 files (post/0/g.dat, post/1/g.dat), and must match one'
    )


LADDER = """ladder
V1 n0 0 {{a}}
R1 n0 n1 1k
R2 n1 n2 1k
R3 n2 n3 1k
R4 n3 n4 1k
R5 n4 0 1k
V2 sweep 0 0
R6 sweep 0 {{b}}
.dc V2 0 12 0.1
.print dc v(n1) v(n2) v(n3) v(n4) v(sweep) i(V2)
.end
"""


def test_ngspice_prints_wide_output_as_several_tables_of_several_pages(simulator, tmp_path):
    simulate = simulator(
        FILES + "template = 'ladder.cir'\ncommand = ['ngspice', '-b', 'ladder.cir']\n"
        "outputs = { f.column = 'v(n1)', g.column = 'v2#branch', h = { column = 'v(sweep)', rows = 'all' } }",
        files={"ladder.cir": LADDER},
    )
    outputs = simulate()["y"]
    assert (tmp_path / "jobs/17/stdout.txt").read_text().count("Index") > 4
    assert (outputs["f"], outputs["g"]) == pytest.approx((0.25 * 4 / 5, -12 / 0.5))
    assert json.loads(outputs["h"]) == pytest.approx([step / 10 for step in range(121)])
