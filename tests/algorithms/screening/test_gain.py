import moocore
import numpy as np
import pytest

from steadyfront.algorithms.screening.gain import LeadGains, Rays, VolumeGains, leads


def on_sphere(rng, count, objectives):
    points = np.abs(rng.normal(size=(count, objectives)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def test_a_lead_is_the_margin_before_a_point_is_dominated():
    front = np.array([[0.0, 1.0], [1.0, 0.0]])
    points = np.array([[0.5, 0.5], [1.0, 0.0], [1.25, 0.5], [-2.0, 9.0]])
    assert leads(points, front).tolist() == [0.5, 0, -0.25, 2]


@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_volume_gains_follow_the_exact_hypervolume(objectives):
    rng = np.random.default_rng(objectives)
    front = on_sphere(rng, 10, objectives)
    points = on_sphere(rng, 60, objectives) * rng.uniform(0.6, 1.1, (60, 1))
    exact = [moocore.hypervolume(np.vstack([front, point]), ref=1.2) for point in points]
    assert np.corrcoef(VolumeGains(Rays(front, 1.2, rng), points).gains, exact)[0, 1] > 0.85


def test_the_gain_of_draws_is_their_expected_improvement():
    front, rng = np.array([[0.0, 1.0], [0.5, 0.5], [1.0, 0.0]]), np.random.default_rng(1)
    draws = rng.random((20, 2)) + rng.uniform(0.05, 0.3, (20, 1)) * rng.normal(size=(30, 20, 2))
    volumes = [[moocore.hypervolume(np.vstack([front, point]), ref=1.5) for point in draw] for draw in draws]
    exact = np.mean(volumes, axis=0) - moocore.hypervolume(front, ref=1.5)
    assert np.corrcoef(np.maximum(VolumeGains(Rays(front, 1.5, rng), draws).gains, 0), exact)[0, 1] > 0.995


@pytest.mark.parametrize("by_volume", [False, True])
def test_a_claim_spoils_its_neighbour_and_not_the_far_side(by_volume):
    front = np.array([[0.0, 1.0], [0.5, 0.5], [1.0, 0.0]])
    points = np.array([[0.2, 0.7], [0.21, 0.69], [0.8, 0.3]])
    rays = Rays(front, 1.1, np.random.default_rng(0))
    gains = VolumeGains(rays, points) if by_volume else LeadGains(front, points)
    before = gains.gains.copy()
    gains.claim(0)
    assert gains.gains[1] < 0.1 * before[1]
    assert gains.gains[2] == pytest.approx(before[2], rel=0.01)
