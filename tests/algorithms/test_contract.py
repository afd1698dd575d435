import pytest

from steadyfront.algorithms.contract import CHECKS
from steadyfront.algorithms.registry import ALGORITHMS


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)
@pytest.mark.parametrize("name", ALGORITHMS.built_in)
def test_every_algorithm_keeps_the_contract(name, check):
    check({"name": name})
