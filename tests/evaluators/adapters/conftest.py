import itertools

import pytest

from steadyfront.evaluators.adapters import open_evaluator
from steadyfront.evaluators.setup import Setup
from steadyfront.evaluators.studies import open_study
from steadyfront.evaluators.workers.attempt import attempt
from tests.support import PLANE, write_study


@pytest.fixture
def simulator(tmp_path):
    """Opens a study's evaluator, and returns a function from a design to its entry in `results`."""
    adapters, ids = [], itertools.count(17)

    def open_it(evaluator, problem=PLANE, files=None):
        for name, content in (files or {}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
            (tmp_path / name).chmod(0o755)
        study = open_study(str(write_study(tmp_path, problem, evaluator=evaluator)))
        adapters.append(adapter := open_evaluator(Setup.of(study, tmp_path / "jobs")))

        def simulate(**x):
            return attempt(adapter, {"id": next(ids), "seed": 5, "x": x or {"a": 0.25, "b": 0.5}})

        simulate.close, simulate.study, simulate.adapter = adapter.close, study, adapter
        return simulate

    yield open_it
    for adapter in adapters:
        adapter.close()
