import pytest

from steadyfront.protocols.errors import InputError
from tests.support import PLANE

ENGINE = """
[variables]
fuel = { choices = ["E10", "E85"] }
bore = { choices = [80, 82.5] }
spark = { low = -10, high = 35 }
pulses = { type = "int", low = 1, high = 4 }
egr = { low = 0, high = 0.4 }
valves = { type = "bool", size = 2 }
[objectives]
fuel_use = "minimize"
[constraints]
balance = { equals = 0 }
knock = { max = 1 }
"""
PARAMETERS = """\
                     7 variables
 1.250000000000000e+01 spark
3.0000000000000004e-01 egr
                     3 pulses
                     1 valves[0]
                     0 valves[1]
                   E10 fuel
 8.000000000000000e+01 bore
                     3 functions
                     1 ASV_1:fuel_use
                     1 ASV_2:knock
                     1 ASV_3:balance
                     2 derivative_variables
                     1 DVV_1:spark
                     2 DVV_2:egr
                     0 analysis_components
                    17 eval_id
                     0 metadata
"""
DAKOTA = "interface = 'dakota'\nkeep = 'all'\ncommand = ['./driver', '-q']\n"


def test_a_driver_gets_dakotas_files_in_dakotas_order(simulator, tmp_path):
    driver = '#!/bin/sh\necho "$@" $DAKOTA_PARAMETERS_FILE $DAKOTA_RESULTS_FILE; cat deck; echo 1 2 3 >> $3'
    files = {"driver": driver, "case/deck": "{{spark}}", "case/results.out": "old", "params.in": "old"}
    simulate = simulator(DAKOTA + "template = 'case'", ENGINE, files)
    reply = simulate(fuel="E10", bore=80, spark=12.5, pulses=3, egr=0.1 + 0.2, valves=[True, False])
    assert reply["y"] == {"fuel_use": 1, "knock": 2, "balance": 3}
    assert (tmp_path / "jobs/17/params.in").read_text() == PARAMETERS
    printed = "-q params.in results.out params.in results.out\n{{spark}}"
    assert (tmp_path / "jobs/17/stdout.txt").read_text() == printed


@pytest.mark.parametrize(
    ("results", "ending", "expected"),
    [
        ("  1.5D+00 obj\r\n -2d-1 con\r\n", "exit 1", {"f": 1.5, "g": -0.2}),
        ("1 f[0] 2 [ 3 4 ] [[ 5 ]]", "", {"f": 1, "g": 2}),
        ("\n FAILED to mesh", "", "results.out reports a failure: FAILED to mesh"),
        ("1 f", "", "results.out has 1 value for f, g"),
        ("1 2 3", "", "results.out has 3 values for f, g"),
        ("1 f ***** g 3", "", 'results.out has "*****" where a number should be'),
        ("1 NaN", "", 'the evaluator returned NaN for "g"'),
        ("1 2", "exit 255", "the command exited with status 255"),
        ("1 2", "kill -9 $$", "the command was killed by SIGKILL (Killed)"),
        (
            "",
            "rm $3; echo no licence; exit 4",
            "results.out was not written; the command exited with status 4: no licence",
        ),
    ],
)
def test_results(simulator, tmp_path, results, ending, expected):
    files = {"driver": f"#!/bin/sh\ncp ../../canned $3\n{ending}", "canned": results}
    reply = simulator(DAKOTA, files=files)()
    assert reply.get("y", reply.get("error")) == expected


def test_a_name_with_a_space_is_refused(simulator):
    with pytest.raises(InputError, match="allow no space"):
        simulator(DAKOTA, PLANE.replace("a =", '"a b" ='), {"driver": ""})


@pytest.mark.parametrize(
    ("results", "expected"),
    [
        ("2 g\n1 f", {"f": 1, "g": 2}),
        ('2 "G"\n1 "F"', {"f": 1, "g": 2}),
        ("1 obj_fn_2\n2 obj_fn_1", {"f": 1, "g": 2}),
        ("1 f\n2 f", {"f": 1, "g": 2}),
        ("2 g\n1", "results.out labels value 1 as g, where f belongs."),
        ("2 drag\n1 f", "results.out labels value 2 as f, where g belongs."),
    ],
)
def test_labels_that_are_the_studys_names_are_never_ignored(simulator, results, expected):
    reply = simulator(DAKOTA, files={"driver": "#!/bin/sh\ncp ../../canned $3", "canned": results})()
    assert reply["y"] == expected if isinstance(expected, dict) else reply["error"].startswith(expected)


def test_the_aprepro_format(simulator, tmp_path):
    files = {"driver": "#!/bin/sh\necho 1 2 3 > $3"}
    simulate = simulator(DAKOTA.replace("dakota", "dakota-aprepro"), ENGINE, files)
    reply = simulate(fuel="E10", bore=80, spark=12.5, pulses=3, egr=0.1 + 0.2, valves=[True, False])
    assert reply["y"] == {"fuel_use": 1, "knock": 2, "balance": 3}
    lines = (tmp_path / "jobs/17/params.in").read_text().splitlines()
    assert lines[1] == "                    { spark           =  1.250000000000000e+01 }"
    assert "".join(" ".join(line.split()) for line in lines) == (
        "{ DAKOTA_VARS = 7 }{ spark = 1.250000000000000e+01 }{ egr = 3.0000000000000004e-01 }{ pulses = 3 }"
        '{ valves[0] = 1 }{ valves[1] = 0 }{ fuel = "E10" }{ bore = 8.000000000000000e+01 }'
        "{ DAKOTA_FNS = 3 }{ ASV_1:fuel_use = 1 }{ ASV_2:knock = 1 }{ ASV_3:balance = 1 }"
        "{ DAKOTA_DER_VARS = 2 }{ DVV_1:spark = 1 }{ DVV_2:egr = 2 }"
        "{ DAKOTA_AN_COMPS = 0 }{ DAKOTA_EVAL_ID = 17 }{ DAKOTA_METADATA = 0 }"
    )


def test_a_driver_and_its_helpers_are_found_by_bare_name(simulator):
    files = {
        "driver": '#!/bin/sh\n{ in_template; beside_study; } > "$2"',
        "case/in_template": "#!/bin/sh\necho 1",
        "beside_study": "#!/bin/sh\necho 2",
    }
    keys = "interface = 'dakota'\ncommand = ['driver']\ntemplate = 'case'"
    assert simulator(keys, files=files)()["y"] == {"f": 1, "g": 2}
