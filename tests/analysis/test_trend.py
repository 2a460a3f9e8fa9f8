import numpy as np
import pymannkendall
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from seasons import bell, calendar, derived

from vegaview.analysis.trend import discovery_level


@given(st.integers(0, 10_000), st.integers(4, 40), st.sampled_from([0, 1, 4]))
def test_yearly_values_with_ties_and_gaps_agree_with_scipy_and_pymannkendall(seed, years, decimals):
    rng = np.random.default_rng(seed)
    value = np.round(rng.normal(0, 2, years) + rng.normal(0, 0.2) * np.arange(years), decimals).astype("f4")
    value[4:][rng.random(years - 4) < 0.2] = np.nan
    found, there = derived("trend", calendar("years", 1980, 1979 + years), value), ~np.isnan(value)
    line = stats.theilslopes(value[there].astype(float), np.flatnonzero(there))
    ours = [found[name].item() for name in ("slope", "slope_low", "slope_high")]
    assert ours == pytest.approx([line.slope, line.low_slope, line.high_slope], abs=1e-5)
    assert found["p_value"].item() == pytest.approx(pymannkendall.original_test(value).p, abs=1e-6)


@pytest.mark.parametrize("kind, period", [("months", 12), ("dekads", 36), ("modis", 46)])
def test_seasons_agree_with_pymannkendall(kind, period):
    dates, rng = calendar(kind), np.random.default_rng(1)
    value = bell(dates, 190, 40)[:, None] + rng.normal(0, 0.3, (len(dates), 5))
    value = np.round(value + 0.02 * np.arange(len(dates))[:, None] / period, 2).astype("f4")
    value[period * 2 :][rng.random(value[period * 2 :].shape) < 0.2] = np.nan
    found = derived("trend", dates, value, serial="independent")
    for at, own in enumerate(value.T.astype(float)):
        test = pymannkendall.seasonal_test(own, period)
        assert (found["slope"][0, at], found["p_value"][0, at]) == pytest.approx((test.slope, test.p), abs=1e-6)


def test_correlated_seasons_get_the_variance_of_hirsch_and_slack():
    dates, rng = calendar("months", 2001, 2011), np.random.default_rng(2)
    years = np.arange(132) // 12
    value = (2 + 0.05 * years + rng.normal(0, 0.3, 11)[years] + rng.normal(0, 0.1, 132)).astype("f4")
    found = derived("trend", dates, value)
    score = pymannkendall.seasonal_test(value, 12).s
    variance = pymannkendall.correlated_seasonal_test(value - found["slope"].item() * years, 12).var_s * 10 / 9
    assert found["p_value"].item() == pytest.approx(2 * stats.t.sf((abs(score) - 1) / variance**0.5, 9), 1e-3)


@pytest.mark.parametrize("kind", [1, 10, 16, 30, "modis", "dekads", "months"])
def test_neither_the_cycle_nor_gaps_nor_incomplete_years_fake_a_trend(kind):
    dates = [each for each in calendar(kind, 2003, 2011) if (2003, 7) <= (each.year, each.month) <= (2011, 3)]
    rng, years = np.random.default_rng(3), np.array([(each - dates[0]).days / 365.25 for each in dates])
    value = (1 + bell(dates, 150, 25) + bell(dates, 210, 50, 2))[:, None] + rng.normal(0, 0.05, (len(dates), 200))
    value[[each.month in (6, 7, 8) and each.year > 2006 for each in dates]] = np.nan
    value[rng.random(value.shape) < 0.2] = np.nan
    none, some = derived("trend", dates, value), derived("trend", dates, value + 0.03 * years[:, None])
    assert abs(none["slope"].mean()) < 0.001 and (none["p_value"] < 0.05).mean() < 0.07
    assert some["slope"].mean() == pytest.approx(0.03, abs=0.001) and (some["p_value"] < 0.01).mean() > 0.9
    assert ((some["slope_low"] < 0.03) & (some["slope_high"] > 0.03)).mean() > 0.92


def test_good_and_bad_years_are_no_trend():
    dates, rng = calendar("dekads", 2001, 2010), np.random.default_rng(4)
    value = 3 + np.repeat(rng.normal(0, 0.3, (10, 600)), 36, axis=0) + rng.normal(0, 0.1, (360, 600))
    assert (derived("trend", dates, value)["p_value"] < 0.05).mean() < 0.08
    assert (derived("trend", dates, value, serial="independent")["p_value"] < 0.05).mean() > 0.5


def test_a_constant_has_no_trend_and_two_years_give_none():
    value = np.full((72, 2), 2.0)
    value[24:, 1] = np.nan
    found = derived("trend", calendar("months"), value)
    np.testing.assert_array_equal([found["slope"][0], found["p_value"][0]], [[0, np.nan], [1, np.nan]])


@given(st.integers(0, 10_000))
def test_discoveries_are_scipys(seed):
    p = np.random.default_rng(seed).random(300) ** (1 + seed % 4)
    level = discovery_level(np.append(p, [np.nan] * 100), 0.1)
    assert np.array_equal(p <= level, stats.false_discovery_control(p) <= 0.1)
