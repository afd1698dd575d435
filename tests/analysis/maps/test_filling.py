"""Grids are checked with SciPy's interpolation, which shares no code with ours."""

import itertools
import math

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from steadyfront.analysis.maps.grid import Axis
from steadyfront.analysis.maps.map import fill_map
from steadyfront.protocols.errors import InputError
from steadyfront.protocols.variables import Variable

WIDE = Variable(low=-50, high=50)
RPM, LOAD = [1000, 1500, 2500, 3000], [2, 6, 12]


def fill(points, values, breakpoints=None, variable=WIDE, **slopes):
    breakpoints = breakpoints or [sorted(set(column)) for column in zip(*points, strict=True)]
    axes = [Axis(name, "", own) for name, own in zip("xyz", breakpoints, strict=False)]
    return fill_map("timing", variable, "", axes, points, values, slopes)


def read(one, points):
    return RegularGridInterpolator([axis.breakpoints for axis in one.axes], one.values.astype(float))(points)


def slopes_of(one, along):
    gaps = np.diff(one.axes[along].breakpoints)
    return np.moveaxis(np.diff(one.values, axis=along), along, -1) / gaps


def test_a_full_grid_keeps_every_digit_whatever_the_order_of_the_cases():
    rng = np.random.default_rng(0)
    points = [tuple(point) for point in rng.permutation(list(itertools.product(RPM, LOAD))).tolist()]
    values = rng.uniform(-50, 50, len(points)).tolist()
    one = fill(points, values)
    assert [one.values[RPM.index(rpm), LOAD.index(load)] for rpm, load in points] == values
    assert not one.filled.any() and not one.misses


def test_gaps_in_a_plane_are_filled_with_that_plane():
    gaps = [(1500, 6), (3000, 12)]
    points = [point for point in itertools.product(RPM, LOAD) if point not in gaps]
    one = fill(points, [rpm / 200 - load for rpm, load in points])
    assert [tuple(place.values()) for place, _, filled in one.cells() if filled] == gaps
    assert read(one, gaps) == pytest.approx([1.5, 3], abs=0.15)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("is_on_cells", [True, False])
def test_cases_from_a_map_at_its_limits_give_a_map_within_them(seed, is_on_cells):
    rng = np.random.default_rng(seed)
    breakpoints = [np.sort(rng.uniform(0, size, rng.integers(2, 8))).tolist() for size in (5000, 20)]
    x, y = np.meshgrid(*breakpoints, indexing="ij")
    # As steep as it may be wherever it is not at a bound.
    steep = np.clip(0.004 * np.abs(x - rng.uniform(0, 5000)) + 0.5 * y - 4, 0, 8)
    points = np.column_stack([x.ravel(), y.ravel()])[rng.permutation(x.size)[: x.size // 2]]
    if not is_on_cells:
        points = rng.uniform(points.min(axis=0), points.max(axis=0), points.shape)
    values = RegularGridInterpolator(breakpoints, steep)(points).clip(0, 8)
    variable = Variable(low=0, high=8)
    one = fill(points.tolist(), values.tolist(), breakpoints, variable, x=(-0.004, 0.004), y=(0, 0.5))
    assert not one.misses
    assert read(one, points) == pytest.approx(values, abs=2e-8)
    assert one.values.min() >= 0 and one.values.max() <= 8
    assert np.abs(slopes_of(one, 0)).max() <= 0.004 + 1e-9
    assert -1e-7 <= slopes_of(one, 1).min() <= slopes_of(one, 1).max() <= 0.5 + 1e-7


def test_a_curve_that_meets_its_bound_levels_off():
    one = fill([(0,), (1,)], [0.0, 4.0], [list(range(8))], Variable(low=0, high=10))
    assert one.values[:2].tolist() == [0, 4] and one.values.max() == pytest.approx(10, abs=1e-4)
    assert (np.diff(one.values, 2) < 1e-4).all()


def test_a_grid_that_is_too_coarse_gives_the_least_squares_fit_and_names_the_worst_case():
    one = fill([(0,), (1,), (2,)], [0.0, 3.0, 0.0], [[0, 2]])
    assert one.values == pytest.approx([1, 1], abs=1e-4)
    assert one.misses[0] == (1, {"x": 1}, 3.0, pytest.approx(1, abs=1e-4))
    assert len(one.misses) == 3


def test_an_approximate_fit_is_exact_wherever_it_can_be():
    one = fill([(0,), (1,), (2,), (3,), (5,)], [0.0, 3.0, 0.0, 0.1, 7.7], [[0, 2, 3, 4, 5]])
    assert sorted(miss.case for miss in one.misses) == [0, 1, 2]
    assert one.values[[2, 4]].tolist() == [0.1, 7.7]


def test_slopes_win_over_cases_that_the_grid_cannot_give_within_them():
    # The peak between two breakpoints could be had only with a steeper map.
    one = fill([(0,), (1,), (3,)], [0.0, 1.0, -1.0], [[0, 2, 3]], x=(-1, 1))
    assert one.misses and np.abs(slopes_of(one, 0)).max() <= 1 + 1e-9


def test_beyond_its_breakpoints_a_curve_holds_its_end():
    assert not fill([(0,), (1,), (5,)], [2.0, 2.0, 3.0], [[1, 5]]).misses
    assert fill([(0,), (1,), (5,)], [1.0, 2.0, 3.0], [[1, 5]]).misses


def test_breakpoints_that_nearly_touch_are_no_harder():
    rng = np.random.default_rng(3)
    points = [(rpm + rng.normal(0, 0.5), load + rng.normal(0, 0.001)) for rpm in RPM for load in LOAD]
    values = [rpm / 200 - load for rpm, load in points]
    one = fill(points, values, x=(-0.005, 0.005), y=(-1, 1))
    x, y = np.meshgrid(*(axis.breakpoints for axis in one.axes), indexing="ij")
    assert not one.misses and one.values == pytest.approx(x / 200 - y, abs=0.05)


def test_cells_of_a_stepped_map_lie_on_its_steps():
    one = fill(
        [(0,), (2.5,), (6,)], [0.1, 0.4, 0.9], [list(range(7))], Variable(low=0, high=1, step=0.1), x=(0, 0.2)
    )
    assert set(one.values.tolist()) <= {n / 10 for n in range(11)}
    assert not one.misses and one.values[2] + one.values[3] == pytest.approx(0.8)
    whole = fill([(0,), (4,)], [1, 4], [list(range(5))], Variable(type="int", low=1, high=9))
    assert whole.values.dtype.kind == "i" and whole.values[[0, 4]].tolist() == [1, 4]


def test_slopes_that_allow_no_whole_step_put_cells_between_steps():
    one = fill([(0,), (2,)], [1, 2], [[0, 1, 2]], Variable(type="int", low=1, high=9), x=(-0.5, 0.5))
    assert one.values.tolist() == pytest.approx([1, 1.5, 2])


def test_choices_are_never_blended():
    variable = Variable(choices=(1, 2, 8))
    one = fill([(0,), (3.5,)], [1, 8], [[0, 1, 2, 3, 4]], variable)
    assert one.values.tolist() == [1, 1, 8, 8, 8] and not one.misses
    assert [miss.case for miss in fill([(0,), (0.5,)], [1, 8], [[0, 1]], variable).misses] == [1]


def test_text_axes_three_axes_and_axes_of_one_breakpoint():
    points = [("E10", 1, 5), ("E10", 2, 5), ("E85", 1, 5)]
    one = fill(points, [1.0, 2.0, 7.0], y=(-1, 1))
    assert one.values.shape == (2, 2, 1) and one.values.ravel()[:3].tolist() == [1, 2, 7]
    assert 6 <= one.values[1, 1, 0] <= 8
    assert fill([(1, 1)], [3.0]).values.tolist() == [[3]]


def test_a_grid_that_cannot_be_or_is_too_large_is_refused():
    with pytest.raises(InputError, match="no map on these breakpoints keeps its slopes"):
        fill([(0,), (1,)], [0.0, 1.0], [[0, 1, 500]], x=(1, math.inf))
    with pytest.raises(InputError, match="500 × 500 is beyond the limit"):
        fill([(n, n) for n in range(500)], [0.0] * 500)
