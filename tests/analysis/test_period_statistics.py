from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from seasons import calendar, derived

from vegaview.analysis.cube import Cube
from vegaview.analysis.operations import OPERATIONS, Options
from vegaview.analysis.procedures import planned
from vegaview.base.errors import VegaviewError
from vegaview.product.packing import Packing

JULYS = [datetime(year, 7, 15) for year in (2001, 2002, 2003, 2004)]


def test_periods_begin_on_their_first_day_also_in_a_leap_year():
    dates = calendar(1, 2004, 2004)
    steps = planned("aggregate", Options(by="dekad"), dates).steps
    assert steps[5] == (datetime(2004, 2, 21), (datetime(2004, 2, 21), datetime(2004, 3, 1)))
    assert steps[35].period == (datetime(2004, 12, 21), datetime(2005, 1, 1))
    counts = derived("aggregate", dates, np.ones(366), by="dekad", statistic="count")["LAI"][:, 0]
    assert counts[:6].tolist() == [10, 10, 11, 10, 10, 9] and counts.sum() == 366


@pytest.mark.parametrize(
    "statistic, value, error",
    [
        ("mean", 3, 0.7 / 3),  # √(0.2² + 0.3² + 0.6²) / 3
        ("median", 2, 0.7 / 3 * (np.pi / 2) ** 0.5),
        ("min", 1, 0.2),
        ("max", 6, 0.6),
        ("std", (14 / 3) ** 0.5, (0.4**2 + 0.3**2 + 1.8**2) ** 0.5 / 3 / (14 / 3) ** 0.5),
    ],
)
def test_statistics_and_their_errors_on_paper(statistic, value, error):
    found = derived("aggregate", JULYS, [1, 2, np.nan, 6], [0.2, 0.3, 9, 0.6], by="all", statistic=statistic)
    assert [found[name].item() for name in ("LAI", "LAI_err", "n_valid")] == pytest.approx([value, error, 3], 1e-5)


@pytest.mark.parametrize("correlation, error", [(0, 0.2), (0.5, 0.1**0.5), (1, 0.4)])
def test_the_error_of_a_mean_follows_the_correlation(correlation, error):
    errors = [0.4, 0.4, np.nan, 0.4]  # a value without an error has the usual one
    found = derived("aggregate", JULYS, [1, 2, 3, 4], errors, by="all", correlation=correlation)
    assert found["LAI_err"].item() == pytest.approx(error)


def test_too_few_valid_dates_give_no_value():
    found = derived("aggregate", JULYS, [[1, 1], [2, 2], [3, np.nan], [np.nan] * 2], by="all", min_valid=3)
    np.testing.assert_array_equal(found["LAI"], [[2, np.nan]])
    assert found["n_valid"].tolist() == [[3, 2]]


@pytest.mark.parametrize(
    "kind, expected", [("difference", -2), ("percent", -200 / 3), ("z", -2 / (2 / 3) ** 0.5), ("vci", -50)]
)
def test_anomalies_on_paper(kind, expected):
    found = derived("anomaly", JULYS, [2, 3, 4, 1], kind=kind, baseline=(2001, 2003))["anomaly"]
    assert found[3, 0] == pytest.approx(expected) and found[1, 0] == (50 if kind == "vci" else 0)


@pytest.mark.parametrize("kind", ["z", "vci"])
def test_a_baseline_without_spread_gives_no_index(kind):
    assert np.isnan(derived("anomaly", JULYS, [0.7, 0.7, 0.7, 1], kind=kind, baseline=(2001, 2003))["anomaly"]).all()


@pytest.mark.parametrize("kind", ["difference", "percent"])
@pytest.mark.parametrize("correlation", [0, 0.6])
def test_the_error_of_an_anomaly_is_that_of_many_trials(kind, correlation):
    rng, truth, error = np.random.default_rng(0), np.array([2, 3, 4, 1.0]), np.array([0.02, 0.05, 0.03, 0.04])
    noise = correlation**0.5 * rng.normal(size=20_000) + (1 - correlation) ** 0.5 * rng.normal(size=(4, 20_000))
    chosen = {"kind": kind, "baseline": (2001, 2003), "correlation": correlation}
    scatter = derived("anomaly", JULYS, truth[:, None] + error[:, None] * noise, **chosen)["anomaly"].std(axis=1)
    assert derived("anomaly", JULYS, truth, error, **chosen)["anomaly_err"][:, 0] == pytest.approx(scatter, 0.03)


def test_a_climatology_has_all_its_steps_though_dates_lack():
    found = derived("climatology", JULYS, [2, 3, 4, 7], by="dekad", baseline=(2001, 2003))
    assert np.flatnonzero(~np.isnan(found["LAI"])).tolist() == [19] and len(found["LAI"]) == 36
    assert (found["LAI"][19, 0], found["LAI_spread"][19, 0]) == pytest.approx((3, (2 / 3) ** 0.5))


@given(st.lists(st.integers(-12, 3000), min_size=1, max_size=200), st.sampled_from(["i2", "f4", "f8"]))
def test_a_cube_decodes_as_its_packing_does(raw, dtype):
    packing, raw = Packing(0.01, -3, (-10,), -11, 2500), np.array(raw, dtype)[:, None]
    expected = packing.decode(raw)
    with np.errstate(all="ignore"):
        cube = Cube(raw, packing)
        np.testing.assert_allclose(cube.value, expected, atol=1e-5)
        np.testing.assert_allclose(cube.extreme(True), np.fmax.reduce(expected), atol=1e-5)
        np.testing.assert_allclose(cube.extreme(False), np.fmin.reduce(expected), atol=1e-5)
        np.testing.assert_allclose(cube.mean, np.nansum(expected) / np.isfinite(expected).sum(), atol=1e-4)


@given(
    st.lists(st.tuples(st.sampled_from([-10, -1, 0, 7, 8]), st.integers(-3, 9)), min_size=1, max_size=6),
    st.sampled_from([min, max]),
    st.sampled_from([None, 100]),
)
def test_an_extreme_has_the_largest_error_of_its_dates_or_else_the_mean_error(dates, pick, high):
    packing, (raw, errors) = Packing(0.5, fills=(-10,), low=0, high=high), np.array(dates, "i2").T[:, :, None]
    with np.errstate(all="ignore"):
        value, error = Cube(raw, packing, errors, packing).extreme_with_error(pick is max)
    valid = [(own / 2, stated / 2) for own, stated in dates if own >= 0]
    extreme, rated = pick([own for own, _ in valid], default=np.nan), [each for _, each in valid if each >= 0]
    np.testing.assert_equal(value, [extreme])
    if valid:
        mean = sum(rated) / len(rated) if rated else np.nan
        expected = max(stated if stated >= 0 else mean for own, stated in valid if own == extreme)
        np.testing.assert_allclose(error, [expected], rtol=1e-6)


@pytest.mark.parametrize(
    "operation, given, words",
    [
        ("trend", {"by": "month"}, "trend has no option --by"),
        ("climatology", {"by": "year"}, "one of dekad, month"),
        ("anomaly", {"baseline": (2010, 2001)}, "earlier year first"),
        ("phenology", {"threshold": 50}, "from 0.01 to 0.99"),
        ("smooth", {"days": float("nan")}, "must be a number"),
        ("aggregate", {"min_valid": 1.5}, "whole number"),
    ],
)
def test_wrong_options_are_refused(operation, given, words):
    with pytest.raises(VegaviewError, match=words):
        OPERATIONS[operation].checked(given)
