"""The ratio of deaths to the whole's: crude, shrunk and smoothed, on areas with a known truth."""

import numpy as np
import pytest
from scipy import stats

import mortality_core as mc
from mortality_core.small_areas.period import POOLED, Period
from mortality_core.small_areas.ratios import Deaths, funnel_limits
from mortality_core.small_areas.shrinkage import shrunk
from tests.support.districts import Districts, gamma_shrinkage

DISTRICTS = Districts(150, seed=7)


def two_ages(deaths, exposure, names, total=None):
    counts = {"deaths": np.array(deaths, float)[:, None], "exposure": np.array(exposure, float)[:, None]}
    return mc.from_arrays(years=[2020], ages=[60, 80], populations=names, total=total, **counts)


def test_an_old_area_at_the_usual_rates_has_a_ratio_of_one():
    data = two_ages([[10, 10], [1, 100]], [[1000, 100], [100, 1000]], ["Young", "Old"])
    assert Deaths.from_age(Period(data), 0).crude().value == pytest.approx([1, 1])


def test_the_whole_is_the_total_or_else_the_areas_each_counted_once():
    deaths, exposure = [[10, 30], [25, 20], [5, 11]], [[1000, 300], [1300, 170], [410, 90]]
    plain = Deaths.from_age(Period(two_ages(deaths, exposure, list("ABC"))), 0)
    assert plain.expected.sum() == pytest.approx(101)
    nested = Period(two_ages([*deaths, [35, 50]], [*exposure, [2300, 470]], [*"ABC", "A and B"]))
    assert Deaths.from_age(nested, 0).expected[:3] == pytest.approx(plain.expected) and nested.whole_name == POOLED

    nation = Period(two_ages([*deaths, [100, 200]], [*exposure, [10_000, 2000]], [*"ABC", "Nation"], "Nation"))
    assert Deaths.from_age(nation, 0).expected[0] == pytest.approx(1000 * 0.01 + 300 * 0.1)
    late = Period(two_ages([*deaths, [100, np.nan]], [*exposure, [10_000, 2000]], [*"ABC", "Nation"], "Nation"))
    assert Deaths.from_age(late, 0).expected[:3] == pytest.approx(plain.expected) and late.whole_name == POOLED


def test_the_crude_interval_is_the_exact_poisson_one():
    # Garwood's limits for 0 and for 10 deaths.
    _, lower, upper = Deaths(np.array([0.0, 10.0]), np.array([1.0, 5.0])).crude()
    assert [*lower, *upper] == pytest.approx([0, 4.7954 / 5, 3.6889, 18.3904 / 5], abs=1e-4)


def test_the_marks_are_the_poisson_test_and_the_funnels_limits():
    observed, expected = (grid.ravel() for grid in np.meshgrid(np.arange(200.0), np.geomspace(0.5, 120, 60)))
    marks = Deaths(observed, expected).beyond_chance()
    assert ((marks == 1) == (stats.poisson.sf(observed - 1, expected) < 0.001)).all()
    assert ((marks == -1) == (stats.poisson.cdf(observed, expected) < 0.001)).all()
    (low_x, low_y), (high_x, high_y) = funnel_limits(np.arange(400.0), 0.002)
    assert ((marks == 1) == (observed > np.interp(expected, high_x, high_x * high_y))).all()
    assert ((marks == -1) == (expected > np.interp(observed, low_x * low_y, low_x))).all()


def errors_of_each(alike):
    """Return the errors of the crude, textbook, shrunk and smoothed ratios, and the last's coverage."""
    errors, covered = [], []
    for seed in range(100, 108):
        generator = np.random.default_rng(seed)
        truth = DISTRICTS.true_ratios(generator, alike)
        expected = generator.lognormal(np.log(20), 0.8, DISTRICTS.count)
        observed = generator.poisson(truth * expected).astype(float)
        smoothed = shrunk(observed, expected, DISTRICTS.neighbours)
        plain = [observed / expected, gamma_shrinkage(observed, expected), shrunk(observed, expected).value]
        errors.append([np.mean((estimate - truth) ** 2) for estimate in (*plain, smoothed.value)])
        covered.append(np.mean((smoothed.lower < truth) & (truth < smoothed.upper)))
    return *np.sqrt(np.mean(errors, 0)), np.mean(covered)


def test_smoothing_wins_where_neighbours_are_alike():
    crude, textbook, plain, smoothed, coverage = errors_of_each(alike=1.0)
    assert plain < 0.6 * crude and smoothed < 0.8 * min(plain, textbook) and coverage > 0.92


def test_smoothing_loses_little_where_they_are_not():
    crude, textbook, plain, smoothed, coverage = errors_of_each(alike=0.0)
    assert plain < 0.6 * crude and max(plain, smoothed) < 1.03 * textbook and coverage > 0.9


@pytest.mark.parametrize(
    ("observed", "expected"),
    [([0, 0, 0], [1, 2, 3]), ([5, 5, 5], [5, 5, 5]), ([0, 900, 1], [300, 300, 301]), ([1, 0, 2], [1e-3, 1e-3, 3])],
    ids=["no deaths", "no spread", "wild", "minute"],
)
@pytest.mark.parametrize("pairs", [None, [[0, 1]], [[0, 1], [1, 2]]], ids=["apart", "an island", "a chain"])
def test_awkward_areas_keep_an_interval(observed, expected, pairs):
    value, lower, upper = shrunk(np.array(observed, float), np.array(expected, float), pairs and np.array(pairs))
    assert ((lower > 0) & (lower < 0.99 * value) & (value < upper) & (upper < 100)).all()


def test_large_areas_keep_their_own_ratios():
    expected = np.array([3e6, 1e6, 2e6, 5e5])
    ratios = np.array([0.8, 1.3, 1.0, 1.05])
    assert shrunk(ratios * expected, expected, np.array([[0, 1], [1, 2]])).value == pytest.approx(ratios, rel=1e-4)


def test_neither_the_order_of_the_areas_nor_one_death_moves_the_others():
    generator = np.random.default_rng(3)
    expected = generator.lognormal(3, 0.8, DISTRICTS.count)
    observed = generator.poisson(DISTRICTS.true_ratios(generator, 0.5) * expected).astype(float)
    usual = shrunk(observed, expected, DISTRICTS.neighbours)
    order = generator.permutation(DISTRICTS.count)
    shuffled = shrunk(observed[order], expected[order], np.argsort(order)[DISTRICTS.neighbours])
    assert np.array(shuffled) == pytest.approx(np.array(usual)[:, order], rel=1e-3)
    observed[0] += 1
    assert shrunk(observed, expected, DISTRICTS.neighbours).value[1:] == pytest.approx(usual.value[1:], abs=0.01)
