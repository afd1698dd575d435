"""Follows the manual as a reader would: each page's blocks in order, in one empty folder.

`sh` and `python` blocks are run, and `toml` blocks are checked against the study's schema. The line just above
a block may be `<!-- file: NAME -->`, which writes it to that file, or `<!-- not run -->`.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import jsonschema
import pytest

from steadyfront.algorithms.registry import ALGORITHMS
from steadyfront.cli import main
from steadyfront.cli.schema import study_schema
from steadyfront.evaluators.problems import PROBLEMS
from steadyfront.evaluators.studies import open_study

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"(?:^<!-- ([^\n]*?) -->\n)?^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
SHELL_SYNTAX = set(";&|<>()")


def forget_entry_points():
    for registry in (ALGORITHMS, PROBLEMS):
        vars(registry).pop("_all", None)


class Reader:
    def __init__(self, monkeypatch):
        self.monkeypatch = monkeypatch
        self.namespace = {"__name__": "__main__"}

    def follow(self, page):
        for mark, language, text in BLOCK.findall((ROOT / page).read_text(encoding="utf-8")):
            if mark.startswith("file: "):
                self.write(Path(mark.removeprefix("file: ")), text)
            elif mark:
                assert mark == "not run", f"unknown mark {mark}"
            elif language in ("sh", "bash", "shell"):
                for line in text.replace("\\\n", " ").splitlines():
                    self.type(line)
            elif language == "python":
                exec(compile(text, page, "exec"), self.namespace)
            elif language == "toml":
                jsonschema.validate({"problem": {"name": "zdt1"}, **tomllib.loads(text)}, study_schema())

    def write(self, path, text):
        path.write_text(text, encoding="utf-8")
        if path.name == "pyproject.toml":
            self.install(tomllib.loads(text)["project"])

    def install(self, project):
        """Leaves what `pip install -e .` would, without its network or its change to this environment."""
        (folder := Path("installed-1.0.dist-info")).mkdir()
        (folder / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {project['name']}\nVersion: 1.0\n")
        with (folder / "entry_points.txt").open("w") as file:
            for group, points in project["entry-points"].items():
                print(f"[{group}]", *(f"{name} = {to}" for name, to in points.items()), sep="\n", file=file)
        self.monkeypatch.syspath_prepend(Path.cwd())
        forget_entry_points()

    def type(self, line):
        words = list(shlex.shlex(line, posix=True, punctuation_chars=True))
        if not words:
            return
        if words[0] not in ("cd", "steadyfront") or any(set(word) <= SHELL_SYNTAX for word in words):
            subprocess.run(["bash", "-eo", "pipefail", "-c", line], check=True)
        elif words[0] == "cd":
            self.monkeypatch.chdir(words[1])
        else:
            # The command's own entry point, in this process: starting Python anew would treble the test's time.
            self.monkeypatch.setattr(sys, "argv", shlex.split(line, comments=True))
            with pytest.raises(SystemExit) as ended:
                main()
            assert not ended.value.code, line


@pytest.fixture
def reader(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    yield Reader(monkeypatch)
    forget_entry_points()


def test_the_readme(reader):
    reader.follow("README.md")


def test_the_tutorial(reader, tmp_path, capsys):
    reader.follow("docs/guides/tutorial.md")
    assert "after 40 evaluations" in (said := capsys.readouterr()).err
    assert "is the best match for the weights" in said.out
    assert {"front.csv", "evaluations.csv", "report.html", "run.db"} <= {
        path.name for path in tmp_path.glob("runs/sink/*")
    }


@pytest.mark.parametrize(
    ("guide", "expected"),
    [
        ("fitting", "misfit"),
        ("maps", "1 of 6 cells has no case. Values are filled at (rpm, load) = (3000, 2)."),
        ("outputs", "wall_peak: zones_1.dat, line 4: 2 wall 31.5"),
        ("models", "The outputs are predictions by the models of runs/sample"),
        ("noise", "kept only with 95% confidence"),
        pytest.param(
            "simulators",
            "(maximize)",
            marks=pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice"),
        ),
        ("failures", "3 machine failures, 3 health checks"),
        ("bench", "day2.csv: 1 new result, 1 excluded"),
        ("runs", "20 from the warm start"),
        ("report", "the best match for the weights"),
        ("evaluators", "stress = 100"),
        ("design-spaces", "every point of the grid has been evaluated"),
    ],
)
def test_the_examples_of_a_guide(reader, capsys, guide, expected):
    reader.follow(f"docs/guides/{guide}.md")
    assert expected in capsys.readouterr().out


def test_the_studies_of_the_guide_on_measurements(reader):
    """Its data are not ours to include, so its commands cannot be run here."""
    reader.follow("docs/guides/measured-engine.md")
    rig, maps = map(open_study, ("rig.toml", "maps.toml"))
    assert set(rig.problem.variables) == {*maps.tables.variables, *maps.problem.cases.columns}
    assert not maps.problem.warnings


def test_the_python_page(reader):
    pytest.importorskip("pandas")
    pytest.importorskip("pymoo")
    reader.follow("docs/guides/python.md")
    assert len(reader.namespace["frame"]) == 30
    assert reader.namespace["design"]["mass"] < 80


def test_the_page_on_extending(reader, capsys):
    reader.follow("docs/guides/extending.md")
    said = capsys.readouterr().out
    for part in ("algorithm.step = 0.1", "(wander, seed", "stress = 9.0"):
        assert part in said
