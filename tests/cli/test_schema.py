import json
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

from steadyfront.cli.init import init

EXAMPLES = sorted(Path(__file__).parents[2].glob("examples/**/study*.toml"))
BASE = 'variables.x = { low = 0, high = 1 }\nobjectives.f = "minimize"\n'


@pytest.fixture(scope="module")
def starter(tmp_path_factory):
    folder = tmp_path_factory.mktemp("starter")
    init(folder)
    return folder / "study.toml"


@pytest.fixture(scope="module")
def validator(starter):
    """From the schema that the starter's first line points to."""
    pointer = starter.read_text().partition("\n")[0]
    assert pointer.startswith("#:schema ")
    schema = json.loads((starter.parent / pointer.split()[1]).read_text())
    Draft7Validator.check_schema(schema)
    return Draft7Validator(schema)


def test_the_starter_and_the_examples_are_valid(validator, starter):
    assert EXAMPLES
    for path in (starter, *EXAMPLES):
        validator.validate(tomllib.loads(path.read_text(encoding="utf-8")))


@pytest.mark.parametrize(
    "text",
    [
        BASE + 'algorithm = { name = "nsga2", population = 40 }',
        BASE
        + 'variables.order = { type = "permutation", size = 4 }\nvariables.title = { choices = [1, "a"] }',
        BASE + 'evaluator = { command = ["./a"], timeout = "10m" }\nrun.time = 60',
        'problem = { name = "zdt1", size = 5 }',
    ],
)
def test_what_is_right_passes(validator, text):
    validator.validate(tomllib.loads(text))


@pytest.mark.parametrize(
    "text",
    [
        BASE + 'algorithm = { name = "nsga2", populaton = 40 }',
        BASE + 'algorithm = { name = "nsga2", population = "many" }',
        BASE + 'algorithm = { name = "random", population = 40 }',
        BASE + 'algorithm.name = "nsga3"',
        BASE + "algorithm.no_such_option = 1",
        BASE + "variables.y = { low = 0 }",
        BASE + "variables.y = { low = 0, high = 1, stpe = 0.1 }",
        BASE + 'objectives.g = "minimise"',
        BASE + "constraints.c = {}",
        BASE + "run.evaluations = 0",
        BASE + 'evaluator.command = "./simulate"',
        BASE + "runs.seed = 1",
        'objectives.f = "minimize"',
        'problem = { name = "zdt1", sise = 5 }',
    ],
)
def test_mistakes_are_caught(validator, text):
    assert not validator.is_valid(tomllib.loads(text))


def test_keys_are_described_for_completion(validator):
    assert "logarithmic" in validator.schema["$defs"]["Variable"]["properties"]["log"]["description"]
    assert "null" not in json.dumps(validator.schema["$defs"])


def test_the_schema_alone_can_be_refreshed(tmp_path):
    (tmp_path / "study.toml").write_text("mine")
    init(tmp_path, only_schema=True)
    assert (tmp_path / "study.toml").read_text() == "mine"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["study.schema.json", "study.toml"]
