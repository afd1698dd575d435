"""Code that replaces scikit-learn for speed gives its answers."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sklearn.cluster import KMeans
from sklearn.gaussian_process import GaussianProcessRegressor

from steadyfront.algorithms.clustering import k_means
from steadyfront.models.matern import Hyperparameters, Posterior, Sample, _log_prior
from steadyfront.models.regressors import kernel_of

GROUPS = np.arange(3)
CHOSEN = Hyperparameters(np.log([1.7, 0.04, 0.01, 0.5, 0.8, 0.3, 0.9, 2.0]))


def sample_of(rng, count=40):
    points = rng.random((count, 3))
    values = np.sin(5 * points[:, 0]) + points[:, 1] + 0.1 * rng.normal(size=count)
    return Sample(points, GROUPS, values, np.ones(count))


def test_the_matern_process_has_its_predictions_likelihood_and_gradient(rng):
    sample, new = sample_of(rng), rng.random((20, 3))
    theirs = GaussianProcessRegressor(kernel_of(CHOSEN, GROUPS), optimizer=None).fit(
        sample.points, sample.values
    )
    ours = Posterior(sample, CHOSEN)
    mean, deviation = ours.predict(new)
    their_mean, their_deviation = theirs.predict(new, return_std=True)
    assert mean == pytest.approx(their_mean)
    assert deviation**2 + 0.04 == pytest.approx(their_deviation**2)
    value, slope = ours.log_likelihood()
    their_value, their_slope = theirs.log_marginal_likelihood(theirs.kernel_.theta, eval_gradient=True)
    assert value - 20 * np.log(2 * np.pi) == pytest.approx(their_value)
    assert [slope[0], *slope[5:], slope[1] + slope[2]] == pytest.approx(their_slope)


def test_the_gradient_holds_with_replicates_main_effects_and_priors(rng):
    sample = sample_of(rng)._replace(counts=rng.integers(1, 4, 40) * 1.0, scatter=1.3, freedom=35, numeric=2)
    first = Hyperparameters.first(GROUPS).logs
    for function in (
        lambda logs: Posterior(sample, Hyperparameters(logs)).log_likelihood(),
        lambda logs: _log_prior(logs, first),
    ):
        numeric = approx_fprime(CHOSEN.logs, lambda logs, function=function: function(logs)[0], 1e-6)
        assert function(CHOSEN.logs)[1] == pytest.approx(numeric, abs=1e-4)


@pytest.mark.parametrize("count", [2, 5, 9])
def test_k_means_ends_where_scikit_learns_does_and_about_as_well(rng, count):
    points = rng.random((120, 2))
    labels = k_means(rng, points, count)
    centres = np.array([points[labels == label].mean(axis=0) for label in range(count)])
    settled = KMeans(count, init=centres, n_init=1).fit(points)
    assert settled.labels_.tolist() == labels.tolist()
    assert settled.inertia_ < 1.3 * KMeans(count, n_init=5, random_state=0).fit(points).inertia_
