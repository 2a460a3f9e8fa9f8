import numpy as np
import pytest
from seasons import bell, calendar, day_of_year, derived

HALF = (2 * np.log(2)) ** 0.5
STEPS = [1, "modis", "dekads", 10, "months"]


def test_the_smoother_solves_its_equation_and_states_its_error():
    dates, rng = calendar(10, 2003, 2004), np.random.default_rng(0)
    size = len(dates)
    value, error = 1 + bell(dates, 190, 40) + rng.normal(0, 0.2, size), rng.uniform(0.1, 0.4, size)
    value[[0, 20, 21, 22, 50]] = np.nan
    there = ~np.isnan(value)
    typical = 1 / np.mean(1 / error[there])
    weight, second = there * (typical / error) ** 2, np.diff(np.eye(size), 2, axis=0)
    inverse = np.linalg.inv(np.diag(weight) + second.T @ second / (2 - 2 * np.cos(2 * np.pi / 9)) ** 2)
    found = derived("smooth", dates, value, error, days=90)
    np.testing.assert_allclose(found["LAI"][:, 0], inverse @ (weight * np.nan_to_num(value)), atol=1e-5)
    np.testing.assert_allclose(found["LAI_err"][:, 0], typical * np.diag(inverse) ** 0.5, 1e-4)
    assert np.array_equal(found["filled_flag"][:, 0], ~there)


def test_a_swing_of_the_stated_days_is_halved():
    dates = calendar(1, 2003, 2004)
    found = derived("smooth", dates, 3 + np.sin(np.arange(len(dates)) * 2 * np.pi / 40), days=40)["LAI"]
    assert found[200:500].max() == pytest.approx(3.5, abs=0.002)


def test_a_line_on_uneven_dates_stays_a_line():
    dates = [calendar(1)[at] for at in (0, 3, 4, 20, 50, 51, 90, 200, 230)]
    line = 1 + 0.01 * day_of_year(dates)
    np.testing.assert_allclose(
        derived("smooth", dates, np.where(line == line[3], np.nan, line))["LAI"][:, 0], line, 1e-4
    )


@pytest.mark.parametrize("kind, share", [(1, 0.3), ("modis", 0.6), ("dekads", 0.65), ("months", 0.9)])
def test_noise_is_removed_and_a_value_with_a_large_error_is_passed_over(kind, share):
    dates, rng = calendar(kind), np.random.default_rng(1)
    truth = 1 + bell(dates, 190, 55)[:, None]
    value, error = truth + rng.normal(0, 0.2, (len(dates), 70)), np.full(len(dates), 0.2)
    value[30], error[30] = value[30] + 5, 10
    found = derived("smooth", dates, value, error)["LAI"]
    assert np.sqrt(np.mean((found - truth) ** 2)) < share * 0.2 and abs(np.mean(found[30] - truth[30])) < 0.4


def test_long_gaps_stay_and_lai_is_never_negative():
    dates = calendar("dekads")
    value = bell(dates, 190, 15)
    value[40:43], value[100:120] = np.nan, np.nan
    found = derived("smooth", dates, value, max_gap=60, days=120)
    assert np.flatnonzero(np.isnan(found["LAI"])).tolist() == list(range(100, 120))
    assert np.flatnonzero(found["filled_flag"]).tolist() == [40, 41, 42] and np.nanmin(found["LAI"]) == 0


@pytest.mark.parametrize("kind", STEPS)
@pytest.mark.parametrize("peak, threshold", [(190, 0.5), (190, 0.2), (20, 0.5), (345, 0.5)])
def test_a_bell_has_its_known_season(kind, peak, threshold):
    dates, near = calendar(kind), 3 if kind == "months" else 0.7
    found = derived("phenology", dates, 0.5 + bell(dates, peak, 40), threshold=threshold)
    reach = 40 * (-2 * np.log(threshold)) ** 0.5
    day = np.linspace(-reach, reach, 999)
    area = np.trapezoid(0.5 + 4 * np.exp(-0.5 * (day / 40) ** 2), day)
    for name, value in {"start": peak - reach, "peak": peak, "end": peak + reach}.items():
        assert found[name][1:-1, 0] == pytest.approx(value, abs=near)
    assert found["amplitude"][1:-1, 0] == pytest.approx(4, 0.02) and found["integral"][1:-1, 0] == pytest.approx(
        area, 0.02
    )
    assert (found["seasons"][1:-1] == 1).all() and np.isnan(found["start_2"]).all()
    assert np.isnan(found["start"][0, 0]) == (peak == 20) and np.isnan(found["end"][-1, 0]) == (peak == 345)


@pytest.mark.parametrize("kind", STEPS)
def test_the_larger_of_two_seasons_is_the_main_one(kind):
    dates = calendar(kind)
    found = derived("phenology", dates, 0.5 + bell(dates, 100, 25, 2.5) + bell(dates, 270, 25))
    assert (found["seasons"] == 2).all()
    assert found["peak"] == pytest.approx(270, abs=4) and found["start_2"] == pytest.approx(100 - 25 * HALF, abs=4)


def test_a_dip_in_summer_does_not_split_the_season():
    dates = calendar("modis")
    found = derived("phenology", dates, 0.5 + bell(dates, 150, 30) + bell(dates, 235, 30))
    assert (found["seasons"] == 1).all() and (found["end"] - found["start"] > 150).all()


@pytest.mark.parametrize("kind", STEPS)
@pytest.mark.parametrize("level, swing, noise", [(5, 0, 0), (5, 0.4, 0.1), (5, 0, 0.5), (2, 0, 0.3), (0.1, 0.1, 0.03)])
def test_evergreen_and_bare_pixels_have_no_season(kind, level, swing, noise):
    dates, rng = calendar(kind), np.random.default_rng(2)
    found = derived(
        "phenology", dates, level + bell(dates, 190, 60, swing)[:, None] + rng.normal(0, noise, (len(dates), 50))
    )
    assert (found["seasons"] == 0).mean() > 0.98 and np.array_equal(np.isnan(found["peak"]), found["seasons"] == 0)


def test_a_year_without_values_has_no_season_and_spoils_no_other():
    dates = calendar("dekads")
    value = 0.5 + bell(dates, 190, 40)
    value[[each.year == 2005 or (each.year == 2007 and 4 < each.month < 10) or each.month < 3 for each in dates]] = (
        np.nan
    )
    found = derived("phenology", dates, value)
    assert found["seasons"][:, 0].tolist() == [1, 1, -1, 1, 0, 1]
    assert found["start"][[0, 1, 3, 5], 0] == pytest.approx(190 - 40 * HALF, abs=1)


def test_the_errors_of_a_season_are_about_those_of_many_trials():
    dates, rng = calendar("modis"), np.random.default_rng(3)
    found = derived("phenology", dates, 1 + bell(dates, 190, 45)[:, None] + rng.normal(0, 0.2, (len(dates), 200)), 0.2)
    for name in ("start", "end", "amplitude", "integral"):
        assert 0.7 < found[f"{name}_err"].mean() / found[name].std() < 1.8, name
