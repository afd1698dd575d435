"""Real FMUs, built by pythonfmu (FMI 2) and pythonfmu3 (FMI 3), and one for model exchange in C."""

import json
import math
import shutil
import subprocess
import sys
import zipfile

import pytest

from steadyfront.protocols.errors import InputError
from tests.orchestrator.runs import run
from tests.support import write_study

fmpy = pytest.importorskip("fmpy")

TANK = """
import math
from {package} import *

class Tank{version}(Fmi{version}Slave):
    def __init__(self, **options):
        super().__init__(**options)
        self.default_experiment = DefaultExperiment(start_time=0, stop_time=2, step_size=0.1)
        self.leak, self.pumps, self.is_open, self.level, self.inflow = 1.0, 0, False, 1.0, 0.0
        given = dict(causality=Fmi{version}Causality.parameter, variability=Fmi{version}Variability.fixed)
        {time}
        self.register_variable({real}("leak", **given))
        self.register_variable({integer}("pumps", **given))
        self.register_variable(Boolean("is_open", **given))
        self.register_variable({real}("level", causality=Fmi{version}Causality.output))
        self.register_variable({real}("inflow", causality=Fmi{version}Causality.local))

    def do_step(self, time, step):
        if self.leak == 7 and time > 0.95:
            return {gives_up}
        self.level *= math.exp(-self.leak * step)
        self.inflow = self.pumps * self.is_open
        return True
"""
BUILDS = {
    2: {"package": "pythonfmu", "real": "Real", "integer": "Integer", "time": "", "gives_up": "False"},
    3: {
        "package": "pythonfmu3",
        "real": "Float64",
        "integer": "Int32",
        "time": "self.time = 0.0; self.register_variable(Float64('time', causality=Fmi3Causality.independent))",
        "gives_up": "Fmi3StepResult(terminateSimulation=True)",
    },
}
PROBLEM = """
[variables]
leak = { low = 0, high = 9 }
pumps = { type = "int", low = 0, high = 3 }
is_open = { type = "bool" }
[objectives]
level = "minimize"
[constraints]
inflow = { max = 2 }
"""
# d(level)/dt = -leak * level. It reports an error once the level is below a tenth.
DECAY_SOURCE = r"""
typedef void (*Logger)(void *, const char *, int, const char *, const char *, ...);
static Logger logger;
static double values[3];
int fmi2Reset() { values[0] = 1; return 0; }
void *fmi2Instantiate(char *name, int type, char *guid, char *resources, Logger *callbacks) {
    logger = *callbacks; fmi2Reset(); return values;
}
int fmi2SetReal(void *c, unsigned *at, long n, double *v) { while (n--) values[at[n]] = v[n]; return 0; }
int fmi2GetReal(void *c, unsigned *at, long n, double *v) { while (n--) v[n] = values[at[n]]; return 0; }
int fmi2SetContinuousStates(void *c, double *x) { values[0] = *x; return 0; }
int fmi2GetContinuousStates(void *c, double *x) { *x = values[0]; return 0; }
int fmi2GetNominalsOfContinuousStates(void *c, double *x) { *x = 1; return 0; }
int fmi2GetDerivatives(void *c, double *slope) {
    if (values[0] < 0.1) { logger(0, "decay", 3, "error", "the tank is %s", "dry"); return 3; }
    *slope = -values[2] * values[0];
    return 0;
}
"""
DECAY_DESCRIPTION = """
<fmiModelDescription fmiVersion="2.0" modelName="decay" guid="1" numberOfEventIndicators="0">
  <ModelExchange modelIdentifier="decay"/>
  <ModelVariables>
    <ScalarVariable name="level" valueReference="0" causality="output"><Real/></ScalarVariable>
    <ScalarVariable name="der(level)" valueReference="1"><Real derivative="1"/></ScalarVariable>
    <ScalarVariable name="pipe.leak" valueReference="2" causality="parameter" variability="fixed">
      <Real start="1"/>
    </ScalarVariable>
  </ModelVariables>
  <ModelStructure><Derivatives><Unknown index="2"/></Derivatives></ModelStructure>
</fmiModelDescription>
"""


@pytest.fixture(scope="module")
def fmus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fmus")
    for version, build in BUILDS.items():
        pytest.importorskip(build["package"])
        (folder / f"tank{version}.py").write_text(TANK.format(version=version, **build))
        command = [sys.executable, "-m", build["package"], "build", "-f", f"tank{version}.py"]
        subprocess.run(command, cwd=folder, check=True)
    return {version: folder / f"Tank{version}.fmu" for version in BUILDS}


def series(reply):
    return {name: json.loads(values) for name, values in reply["y"].items()}


@pytest.mark.parametrize("version", BUILDS)
def test_one_instance_is_reset_for_each_design(simulator, fmus, monkeypatch, version):
    instances, instantiate = [], fmpy.instantiate_fmu
    monkeypatch.setattr(fmpy, "instantiate_fmu", lambda *a, **k: instances.append(1) or instantiate(*a, **k))
    simulate = simulator(f"fmu = '{fmus[version]}'\nstop_time = 1.5", PROBLEM)
    for leak, pumps, is_open in [(0.5, 2, True), (2.0, 3, False), (0.5, 1, True)]:
        outputs = series(simulate(leak=leak, pumps=pumps, is_open=is_open))
        assert (outputs["time"][0], outputs["time"][-1]) == (0, 1.5)
        assert outputs["level"] == pytest.approx([math.exp(-leak * time) for time in outputs["time"]])
        assert outputs["inflow"][-1] == pumps * is_open
    assert len(instances) == 1


@pytest.mark.parametrize("version", BUILDS)
def test_a_simulation_that_stops_early_is_a_failure(simulator, fmus, version):
    simulate = simulator(f"fmu = '{fmus[version]}'", PROBLEM)
    assert simulate(leak=7.0, pumps=0, is_open=False)["error"].startswith("the FMU stopped at time 1")
    assert series(simulate(leak=1.0, pumps=0, is_open=False))["level"][-1] == pytest.approx(math.exp(-2))


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_an_error_during_model_exchange_is_a_failure(simulator, tmp_path):
    compiler = ["cc", "-shared", "-fPIC", "-x", "c", "-", "-o", tmp_path / "library"]
    others = [
        name for name in dir(fmpy.fmi2.FMU2Model) if name.startswith("fmi2") and name not in DECAY_SOURCE
    ]
    source = DECAY_SOURCE + "".join(f"int {name}() {{ return 0; }}" for name in others)
    subprocess.run(compiler, input=source, text=True, check=True)
    with zipfile.ZipFile(tmp_path / "decay.fmu", "w") as fmu:
        fmu.writestr("modelDescription.xml", DECAY_DESCRIPTION)
        fmu.write(tmp_path / "library", f"binaries/{fmpy.platform}/decay{fmpy.sharedLibraryExtension}")
    problem = 'variables."pipe.leak" = { low = 0, high = 9 }\nobjectives.level = "minimize"'
    with pytest.raises(InputError, match="has no stop time of its own"):
        simulator("fmu = 'decay.fmu'", problem)
    simulate = simulator("fmu = 'decay.fmu'\nstop_time = 1", problem)
    error = simulate(**{"pipe.leak": 3.0})["error"]
    assert error == "the FMU failed: fmi2GetDerivatives failed with status 3 (error): the tank is dry"
    assert series(simulate(**{"pipe.leak": 2.0}))["level"][-1] == pytest.approx(math.exp(-2), rel=1e-3)


def test_cases_set_parameters_and_an_objective_is_a_last_value(fmus, tmp_path):
    problem = PROBLEM.replace('pumps = { type = "int", low = 0, high = 3 }', "") + (
        "[cases]\nrows = [{ name = 'a', pumps = 1, seen = 0.5 }, { name = 'b', pumps = 2, seen = 0.25 }]\n"
        "[formulas]\nmiss = 'first(level) - seen'"
    )
    done = run(write_study(tmp_path, problem, evaluator=f"fmu = '{fmus[3]}'"), 6, inline=False)
    assert "Warning" not in done.notices
    assert len(done.evaluations) == 6
    for row in done.evaluations:
        assert row["level"] == pytest.approx(math.exp(-2 * row["leak"]))
        assert (row["inflow"], row["miss"]) == (row["pumps"] * row["is_open"], 1 - row["seen"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("leak =", "leek =", "variables.leek: .* has no parameter leek. Did you mean leak"),
        ("level =", "levels =", "has no output levels. Did you mean level"),
        ('type = "int", ', "", "pumps is of type Integer, which takes no fractions"),
        ('type = "bool"', 'choices = ["yes", "no"]', "is_open is a number"),
        ("high = 9", "high = 9, size = 2", "its size is not that of leak"),
        ("[objectives]\nlevel", "level = { low = 0, high = 1 }\n[objectives]\ninflow", "level cannot be set"),
    ],
)
def test_a_name_or_type_that_the_fmu_lacks_is_reported_before_the_run(simulator, fmus, old, new, message):
    with pytest.raises(InputError, match=message):
        simulator(f"fmu = '{fmus[2]}'", PROBLEM.replace(old, new))


def test_a_file_that_is_no_fmu_for_this_system_is_refused(simulator, fmus, tmp_path):
    with zipfile.ZipFile(fmus[2]) as whole, zipfile.ZipFile(tmp_path / "windows.fmu", "w") as part:
        for name in whole.namelist():
            if not name.endswith((".so", ".dylib")) and "linux" not in name:
                part.writestr(name, whole.read(name))
    for name, message in [("windows", "has no binary for"), ("text", "cannot be read"), ("no", "no file")]:
        with pytest.raises(InputError, match=message):
            simulator(f"fmu = '{name}.fmu'", PROBLEM, {"text.fmu": "text"})
