import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from steadyfront.models.features import Features
from steadyfront.models.gaussian_process import GaussianProcess, TrainingInputs
from steadyfront.models.regression import Regression, Warp
from steadyfront.models.surrogate import Surrogate
from steadyfront.protocols.problem import Problem

MEAN = np.zeros((1, 1))


def space_of(variable):
    return Problem.of(variables={"x": variable}, objectives={"f": "minimize"}).space


def wave(points):
    return np.sin(5 * points[:, 0]) * (1 + points[:, 1])


def trained(count=70, columns=8, iterations=25, alike=False, slanted=False, function=wave):
    points = np.random.default_rng(0).random((count, columns))
    inputs, process = (
        TrainingInputs(points, columns, alike),
        GaussianProcess(np.arange(columns), slanted=slanted),
    )
    for _ in range(iterations):
        process.fit(inputs, function(points))
    return inputs, process


def predict(inputs, process, points):
    centred = inputs.centred(points)
    return process.predict(centred, inputs.kernels_to(centred))


def test_learning_finds_the_two_variables_that_matter_and_knows_its_error():
    points = np.random.default_rng(1).random((200, 8))
    untaught = predict(*trained(iterations=1), points)[0] - wave(points)
    mean, deviation = predict(*trained(), points)
    errors = mean - wave(points)
    assert errors.std() < 0.1 * untaught.std()
    assert (np.abs(errors) < 3 * deviation).mean() > 0.9
    assert (np.abs(errors) > 0.1 * deviation).mean() > 0.3


def test_it_agrees_with_scikit_learn_for_the_same_kernel():
    """The first fit uses the first hyperparameters. Without numeric columns the rough kernel is a constant."""
    points, others = np.random.default_rng(6).random((2, 40, 3))
    inputs, process = TrainingInputs(points, 0), GaussianProcess(np.arange(3))
    process.fit(inputs, wave(points))
    smooth = kernels.RationalQuadratic(length_scale=np.sqrt(np.exp(1.5) / 2), alpha=1)
    kernel = smooth + kernels.ConstantKernel(0.03) + 0.1 * kernels.DotProduct(0, "fixed")
    library = GaussianProcessRegressor(kernel, alpha=1e-3, optimizer=None).fit(inputs.points, wave(points))
    their_mean, their_deviation = library.predict(inputs.centred(others), return_std=True)
    mean, deviation = predict(inputs, process, others)
    assert mean == pytest.approx(their_mean, abs=1e-8)
    assert deviation == pytest.approx(their_deviation * np.sqrt(wave(points) @ library.alpha_ / 40), rel=1e-6)


def test_an_exponential_output_is_modelled_by_its_logarithm():
    space, rng = space_of({"low": 0, "high": 1, "size": 3}), np.random.default_rng(7)
    genes, others, features = space.sample(rng, 20), space.sample(rng, 100), Features(space)
    regression = Regression(features)
    regression.fit(genes, {0: np.exp(3 * genes.sum(axis=1)), 1: genes.sum(axis=1)}, iterations=16)
    forecasts = {
        key: regression.warps[key].undo(mean) for key, (mean, _) in regression.predict(others).items()
    }
    assert np.median(np.abs(forecasts[0] / np.exp(3 * others.sum(axis=1)) - 1)) < 0.05
    assert np.median(np.abs(forecasts[1] - others.sum(axis=1))) < 0.005


def slanted_wave(points):
    return np.sin(3 * points[:, :4] @ [1, -1, 1, 0.5]) + 0.3 * points[:, 0]


def test_a_slant_learns_the_direction_in_which_variables_act_together():
    points = np.random.default_rng(1).random((200, 4))
    upright, slanted = (
        predict(*trained(40, 4, 60, slanted=slanted, function=slanted_wave), points)[0] - slanted_wave(points)
        for slanted in (False, True)
    )
    assert slanted.std() < 0.3 * upright.std()


@pytest.mark.parametrize(("alike", "slanted"), [(False, False), (True, False), (True, True)])
def test_slopes_are_the_gradient_of_the_mean(alike, slanted):
    inputs, process = trained(alike=alike, slanted=slanted, function=slanted_wave if slanted else wave)
    points = np.random.default_rng(2).random((20, 8))
    steps = 1e-4 * np.eye(8)
    differences = np.transpose(
        [predict(inputs, process, points + h)[0] - predict(inputs, process, points - h)[0] for h in steps]
    )
    slopes = process.slopes(inputs, inputs.centred(points))
    assert np.corrcoef(slopes.ravel(), differences.ravel())[0, 1] > 0.999


def test_identical_designs_with_different_values_are_noise():
    inputs, process = TrainingInputs(np.full((20, 3), 0.5), 3), GaussianProcess(np.arange(3))
    for _ in range(10):
        process.fit(inputs, np.tile([-1.0, 1.0], 10))
    assert predict(inputs, process, np.full((1, 3), 0.5))[0] == pytest.approx(0, abs=1e-3)


def test_a_penalty_value_leaves_the_other_values_apart():
    values = np.append(np.linspace(0, 1, 30), 1e12)
    warp = Warp(values)
    assert np.ptp(warp(values[:-1])) > 0.05
    assert warp.undo(warp(values)) == pytest.approx(values, rel=1e-9, abs=1e-9)


def test_the_length_of_a_tour_is_learnt_from_its_edges():
    space, rng = space_of({"type": "permutation", "size": 8}), np.random.default_rng(3)
    distances = rng.random((8, 8))
    tours = space.sample(rng, 160)
    lengths = (distances + distances.T)[tours.astype(int), np.roll(tours, 1, axis=1).astype(int)].sum(axis=1)
    surrogate = Surrogate(Features(space), 1)
    surrogate.fit(tours[:60], lengths[:60, None], iterations=20)
    assert np.corrcoef(surrogate.forecast(tours[60:], MEAN)[0][0, :, 0], lengths[60:])[0, 1] > 0.98


@pytest.mark.parametrize("constraints", [1, 12])
def test_the_chance_falls_where_designs_fail_or_break_any_constraint(constraints):
    space, rng = space_of({"low": 0, "high": 1, "size": 3}), np.random.default_rng(4)
    genes = space.sample(rng, 80)
    objectives = np.where(genes[:, :1] > 0.7, np.nan, genes[:, 2:])
    # With 12, the one on x[1] is the least often broken, and has no model of its own.
    excess = np.column_stack([genes[:, 1] - 0.8] + [genes[:, 2] - 0.5] * (constraints - 1))
    surrogate = Surrogate(Features(space), 1)
    surrogate.fit(genes, np.hstack([objectives, excess]), iterations=8)
    designs = np.array([[0.3, 0.3, 0.2], [0.95, 0.3, 0.2], [0.3, 0.97, 0.2]])
    fine, fails, breaks = np.exp(surrogate.forecast(designs, MEAN)[1])
    assert fine > 0.8
    assert max(fails, breaks) < 0.2


def test_failures_at_random_discourage_no_design():
    space, rng = space_of({"low": 0, "high": 1, "size": 3}), np.random.default_rng(5)
    genes = space.sample(rng, 120)
    surrogate = Surrogate(Features(space), 1)
    surrogate.fit(genes, np.where(rng.random((120, 1)) < 0.4, np.nan, genes[:, :1]), 8)
    assert np.exp(surrogate.forecast(space.sample(rng, 100), MEAN)[1]).min() > 0.8
