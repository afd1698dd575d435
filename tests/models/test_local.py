import numpy as np
import pytest

from steadyfront.models.local import LocalModel, PowerWarp

POINTS, OTHERS = np.random.default_rng(0).normal(size=(2, 40, 3))
NONE = np.empty((0, 3))


def fitted(function, pending=NONE, warp_first=True):
    model = LocalModel()
    for _ in range(40):
        model.fit(POINTS, function(POINTS)[:, None], warp_first, pending)
    return model


def error_of(model, function):
    return np.median(np.abs(model.unwarped(model.predict(OTHERS)[0])[:, 0] - function(OTHERS)))


def bowl(points):
    return ((points - 0.3) ** 2).sum(axis=1) + points[:, 0] * points[:, 1]


def cone(points):
    return np.linalg.norm(points, axis=1)


def test_a_bowl_is_learnt_almost_exactly():
    assert error_of(fitted(bowl), bowl) < 1e-5


def test_the_power_transform_rounds_a_cone():
    assert error_of(fitted(cone), cone) < 0.5 * error_of(fitted(cone, warp_first=False), cone)


@pytest.mark.parametrize("power", [0, 0.5, 1, 2])
def test_a_power_transform_is_undone(power):
    warp = PowerWarp(bowl(POINTS), power)
    assert warp.undo(warp.warped) == pytest.approx(bowl(POINTS))


def test_a_pending_point_will_settle_the_doubt_there_and_changes_no_forecast():
    far = np.array([[3.0, 3, 3], [-3, -3, -3]])
    means, now, later = fitted(cone, far[:1]).predict(far)
    assert later[0] < 0.1 * now[0]
    assert later[1] > 0.5 * now[1]
    assert means == pytest.approx(fitted(cone).predict(far)[0], rel=1e-3)


def test_it_pulls_along_the_direction_in_which_the_output_changes():
    direction = np.array([0.6, 0, -0.8])
    pull = fitted(lambda points: np.sin(points @ direction)).pull
    assert abs(np.linalg.eigh(pull)[1][:, -1] @ direction) > 0.95
