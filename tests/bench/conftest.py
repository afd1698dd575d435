import csv
import io
import shlex
import sys

import pytest

from steadyfront import load
from steadyfront.cli import main

STUDY = """
[variables]
spark = { low = 0, high = 40, unit = "deg" }
fuel = { choices = ["E10", "E85"] }
[objectives]
use = "minimize"
nox = "minimize"
[algorithm]
name = "nsga2"
population = 6
[run]
seed = 1
"""
WITH_CASES = """
[cases]
rows = [{ rpm = 1000, share = 3 }, { rpm = 2000, share = 1 }]
weight = "share"
[variables]
spark = { low = 0, high = 40, over = ["rpm"] }
[objectives]
use = "minimize"
nox = "minimize"
[algorithm]
name = "nsga2"
population = 6
[run]
seed = 1
"""


class Refused(Exception):
    pass


class Rig:
    """An engineer at a terminal, in this process."""

    def __init__(self, folder, monkeypatch, capsys):
        self.folder, self._monkeypatch, self._capsys = folder, monkeypatch, capsys
        self.study = folder / "rig.toml"
        self.study.write_text(STUDY)
        self.said = ""

    def use_cases(self):
        self.study.write_text(WITH_CASES)

    def edit(self, old, new):
        assert old in self.study.read_text()
        self.study.write_text(self.study.read_text().replace(old, new))

    def type(self, line):
        self._monkeypatch.setattr(sys, "argv", ["steadyfront", *shlex.split(line)])
        with pytest.raises(SystemExit) as ended:
            main()
        printed, self.said = self._capsys.readouterr()
        if ended.value.code:
            raise Refused(self.said)
        return printed

    def ask(self, count, flags=""):
        return list(csv.DictReader(io.StringIO(self.type(f"ask rig.toml --count {count} {flags}"))))

    def write(self, rows):
        if not isinstance(rows, str):
            names = list(dict.fromkeys(name for row in rows for name in row))
            lines = [names, *([str(row.get(name, "")) for name in names] for row in rows)]
            rows = "".join(",".join(line) + "\n" for line in lines)
        (self.folder / "day.csv").write_text(rows)

    def tell(self, rows, flags=""):
        self.write(rows)
        return self.type(f"tell rig.toml day.csv {flags}").partition("\n")[0].removeprefix("day.csv: ")

    def refuses(self, rows, message, flags=""):
        before = self.files()
        with pytest.raises(Refused, match=message):
            self.tell(rows, flags)
        assert self.files() == before

    def files(self):
        tables = {path.name: path.read_bytes() for path in self.folder.glob("runs/rig/*.csv")}
        return tables and (tables, self.type("status runs/rig --json"))

    @staticmethod
    def measured(rows):
        sparks = [(float(row["spark"]), float(row.get("rpm", 0)) / 1000) for row in rows]
        return [
            row | {"use": (s - 30) ** 2 + n, "nox": s + n} for row, (s, n) in zip(rows, sparks, strict=True)
        ]

    @property
    def run(self):
        return load(self.folder / "runs/rig")


@pytest.fixture
def rig(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return Rig(tmp_path, monkeypatch, capsys)
