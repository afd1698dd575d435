"""The models over cases and settings."""

import numpy as np
import pytest

from steadyfront.models.across_cases import CaseModels
from steadyfront.protocols.space import Space
from steadyfront.protocols.variables import Variable

COORDINATES = np.linspace(0, 1, 12)[:, None]


def outputs(cases, settings):
    level = COORDINATES[cases, 0] + settings[:, 0]
    return np.column_stack([np.exp(6 * level), -np.exp(-6 * level), level - 1])


def fitted(cases, settings, failed):
    models = CaseModels(Space({"x": Variable(low=0, high=1)}), COORDINATES, 3)
    list(models.fit(cases, settings, outputs(cases, settings), failed.astype(float)))
    return models


@pytest.mark.parametrize("training_size", [360, 30])
def test_a_case_without_simulations_is_foreseen_over_decades(monkeypatch, training_size):
    rng = np.random.default_rng(0)
    monkeypatch.setattr("steadyfront.models.across_cases.TRAINING_SIZE", training_size)
    cases = rng.choice([case for case in range(12) if case != 6], 70)
    models = fitted(cases, rng.random((70, 1)), np.zeros(70))
    unseen = np.full(5, 6), np.linspace(0.1, 0.9, 5)[:, None]
    assert models.predict(*unseen).values() == pytest.approx(outputs(*unseen), rel=0.05, abs=0.01)


def test_a_failing_region_is_a_risk_and_random_failures_are_none():
    rng = np.random.default_rng(0)
    cases, settings = rng.integers(12, size=80), rng.random((80, 1))
    ends = np.array([5, 5]), np.array([[0.2], [0.95]])
    assert fitted(cases, settings, settings[:, 0] > 0.7).predict(*ends).risks == pytest.approx(
        [0, 1], abs=0.2
    )
    assert not fitted(cases, settings, rng.random(80) < 0.2).predict(*ends).risks.any()
