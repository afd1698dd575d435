"""Which model an output gets, and whether its scores and deviations are honest."""

import numpy as np
import pytest

from steadyfront.models.regressors import QUICK, THOROUGH
from steadyfront.models.selection import OutputModel
from steadyfront.models.threads import one_thread


def fitted(points, values, effort=THOROUGH):
    with one_thread():
        return OutputModel(points, np.arange(points.shape[1]), values, effort)


@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("Gaussian process", lambda x, noise: np.sin(4 * x[:, 0]) + x[:, 1] ** 2 + 0.1 * noise),
        ("tree ensemble", lambda x, noise: (x[:, 0] > 0.3) + 2.0 * (x[:, 1] > 0.6) + 0.05 * noise),
        (
            "Gaussian process of the logarithm",
            lambda x, noise: np.exp(5 * x[:, 0] + 3 * x[:, 1] + 0.1 * noise),
        ),
    ],
)
def test_the_model_suits_the_output_and_covers_new_measurements(rng, name, function):
    points, new = rng.random((160, 3)), rng.random((1000, 3))
    model = fitted(points, function(points, rng.normal(size=160)))
    assert model.name == name
    mean, deviation = model.predict(new)
    errors = np.abs(function(new, rng.normal(size=1000)) - mean)
    assert 0.9 < np.mean(errors < 2 * deviation) < 0.99
    assert (model.predict(new + 2)[1] > 2 * np.median(deviation)).all()


def test_noise_is_not_explained_by_many_inputs_or_by_its_own_replicates(rng):
    assert not fitted(rng.random((30, 25)), rng.normal(size=30)).explains_enough
    points, values = rng.random((25, 2)).repeat(4, axis=0), rng.normal(size=25).repeat(4)
    assert fitted(points, values, QUICK).r2 < 0.3


@pytest.mark.parametrize("unit", [1e-250, 1e250])
def test_units_change_nothing(rng, unit):
    points = rng.random((25, 2))
    values = points[:, 0] - points[:, 1] ** 2 + 0.05 * rng.normal(size=25)
    plain, scaled = (np.array(fitted(points, values * u, QUICK).predict(points)) / u for u in (1, unit))
    assert scaled == pytest.approx(plain, abs=1e-3)
