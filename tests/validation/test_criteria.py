"""The criteria's numbers on simulated tracks and pairs, against paper and scipy."""

from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial import distance

from vegaview.io.tables.sites import Site
from vegaview.product.requirements import Level
from vegaview.validation.criteria.accuracy import accuracy
from vegaview.validation.criteria.completeness import completeness
from vegaview.validation.criteria.conformity import acceptance, conformity
from vegaview.validation.criteria.cover_classes import values_by_class
from vegaview.validation.criteria.fire import fire_response
from vegaview.validation.criteria.outcomes import Counted, NotEnough
from vegaview.validation.criteria.precision import Yearly, complete_years, deltas, inter_annual, intra_annual
from vegaview.validation.criteria.spatial import NoMajorAxis, spatial_consistency
from vegaview.validation.criteria.stability import precision_trend, site_trend, stability, yearly_slope
from vegaview.validation.criteria.temporal import temporal_consistency
from vegaview.validation.criteria.uncertainty import normality, uncertainty_check
from vegaview.validation.evidence import Comparison, Fire
from vegaview.validation.matching import match
from vegaview.validation.protocol_options import Options
from vegaview.validation.report.accuracy_section import accuracy_section
from vegaview.validation.report.wording import not_enough
from vegaview.validation.spool import Thinning
from vegaview.validation.tracks import DAY, NOWHERE, YEAR, Track, Tracks

OPTIONS = Options(replicates=20)
KEEP_ALL = Thinning(1, 0)
NAN = np.nan


def track(values, error=NAN, days=None):
    """Every ten days from 1 January 1970, unless the days are given."""
    days = 10 * np.arange(len(values)) if days is None else np.array(days)
    return Track(days * DAY, np.array(values, float), np.full(len(values), error))


def sites_of(*biomes):
    return [Site(f"s{at}", biome=biome) for at, biome in enumerate(biomes)]


def compared(y, x, biomes=None, errors=(NAN, NAN), options=OPTIONS):
    """A row of candidate and of reference values for each site."""
    candidate, reference = Tracks([track(row, errors[0]) for row in y]), Tracks([track(row, errors[1]) for row in x])
    matched, _ = match(candidate, reference, True, options)
    return Comparison("ground", True, matched, sites_of(*(biomes or ["" for _ in y])), options)


def test_errors_on_paper_and_a_biome_with_too_few_pairs():
    """d is −1, 0, 1, 2, 3 in the forest, and 8 at the crop."""
    comparison = compared([[0, 2, 4, 6, 8], [9]], [[1, 2, 3, 4, 5], [1]], ["DBF", "CUL"])
    found = accuracy(comparison)
    forest = found.biomes["DBF"]
    assert (forest.n, forest.bias, forest.md, forest.mad, forest.r) == pytest.approx((5, 1, 1, 1, 1))
    assert (forest.std**2, forest.rmsd**2, forest.mar_slope, forest.mar_offset) == pytest.approx((2.5, 3, 2, -2))
    assert (found.overall.n, found.overall.bias, found.overall.intervals) == (6, pytest.approx(13 / 6), {})
    assert found.biomes["CUL"] == NotEnough(1, 5, Counted.SAMPLES_OF_A_BIOME)
    table = accuracy_section(found, comparison).tables[0]
    assert table.rows[-1][:4] == ["CUL", "1", "not enough data (5 needed)", ""]
    assert {len(row) for row in table.rows} == {len(table.header)}


@pytest.mark.parametrize(
    "criterion", [accuracy, conformity, spatial_consistency, temporal_consistency, uncertainty_check]
)
def test_four_pairs_are_too_few(criterion):
    assert criterion(compared([[1, 2, 3, 4]], [[1, 2, 3, 5]])) == NotEnough(4, 5, Counted.MATCHED_PAIRS)


def test_each_lack_of_data_is_counted():
    row, short, site = [1, 2, 3, 4, 5], track([1, 2, 3, 4]), sites_of("DBF")
    one_site, two_short = compared([row], [row]), compared([row[:3], row[:4]], [row[:3], row[:4]])
    two_years = [Yearly(np.array([2001, 2003]), np.ones((2, 2)))]
    assert spatial_consistency(one_site) == NotEnough(1, 2, Counted.SITES)
    assert uncertainty_check(one_site) == NotEnough(0, 5, Counted.PAIRS_WITH_UNCERTAINTY)
    assert temporal_consistency(two_short) == NotEnough(4, 5, Counted.PAIRS_AT_A_SITE)
    assert completeness([NOWHERE], site, None, OPTIONS) == NotEnough(0, 1, Counted.COVERED_SITES)
    assert intra_annual([short], site, KEEP_ALL, OPTIONS) == NotEnough(2, 3, Counted.TRIPLETS)
    assert inter_annual(two_years, site, OPTIONS) == NotEnough(1, 2, Counted.CONSECUTIVE_YEARS)
    assert stability([short], two_years, site, OPTIONS) == NotEnough(2, 5, Counted.COMPLETE_YEARS)
    assert values_by_class([track(row), short], ["a", "b"], KEEP_ALL) == NotEnough(1, 2, Counted.CLASSES)


@pytest.mark.parametrize("counted", Counted)
def test_the_report_can_word_every_lack(counted):
    sentence = not_enough(NotEnough(1, 7, counted))
    assert sentence.startswith("Not enough data: 7 ") and sentence.endswith(" needed, and there is 1.")


def test_completeness_on_paper():
    tracks = [track([1, NAN, NAN, 1, NAN]), NOWHERE, track([1, 1, 1, 1, 1])]
    found = completeness(tracks, sites_of("EBF", "EBF", "HER"), None, OPTIONS)
    overall = found.groups.overall
    assert (overall.sites, overall.expected, overall.missing, overall.longest_gap_days) == (2, 10, 0.3, 20)
    assert overall.by_month[:2] == [2 / 8, 1 / 2] and found.groups.biomes["HER"].median_gap_days is None
    assert (found.covered.tolist(), found.percent_by_site.tolist()) == ([0, 2], [60, 0])
    assert found.gap_days.tolist() == [20, 10]


@given(st.lists(st.integers(1, 40), min_size=3, max_size=20), st.floats(-1, 1), st.floats(0, 3))
def test_delta_is_the_height_of_a_spike_on_any_line(steps, slope, spike):
    days = np.cumsum(steps)
    values = 2 + slope * days
    values[1] += spike
    found = deltas(track(values, days=days))
    assert len(found) == len(days) - 2
    assert found[0] == pytest.approx(spike, abs=1e-9) and found[2:] == pytest.approx(0, abs=1e-9)


def test_only_complete_years_get_percentiles():
    days = np.arange(180, 1300, 10)  # from the middle of 1970 to that of 1973
    values = np.random.default_rng(0).uniform(0, 6, len(days))
    found = complete_years(track(values, days=days))
    assert found.years.tolist() == [1971, 1972]
    assert found.percentiles[0] == pytest.approx(np.percentile(values[(days >= 365) & (days < 730)], [5, 95]))


def test_inter_annual_precision_skips_crops_and_years_apart():
    own = Yearly(np.array([2001, 2002, 2004]), np.array([[1, 4], [1.25, 3], [9, 9]]))
    found = inter_annual([own, own], sites_of("SHR", "CUL"), OPTIONS)
    assert (found.median_p05, found.median_p95, found.groups.overall.value) == (0.25, 1, 0.625)
    assert (found.levels.tolist(), list(found.groups.biomes)) == ([1, 4], ["SHR"])


@given(st.floats(-1, 1), st.floats(0, 3), st.integers(0, 365))
def test_no_season_or_starting_day_changes_a_trend(slope, amplitude, start):
    days = np.arange(start, 2300, 10)
    years = days * DAY / YEAR
    values = 4 + slope * years / 10 + amplitude * np.sin(2 * np.pi * years + 1)
    assert site_trend(track(values, days=days))[0] == pytest.approx(slope, abs=1e-8)


def test_the_yearly_slope_agrees_with_scipy():
    years, values = np.array([2001, 2002, 2004, 2005, 2009, 2010]), np.array([1.0, 1.3, 1.1, 1.6, 1.5, 2.0])
    line = stats.linregress(years / 10, values)
    assert yearly_slope(years, values) == pytest.approx((line.slope, line.stderr * stats.t.ppf(0.975, 4)))


def test_the_trend_of_the_precision_on_paper():
    """The percentiles lie 0, 0.1, 0.2 and 0.3 from their means of 1 and 3."""
    found = precision_trend([Yearly(np.arange(2001, 2005), np.array([[0], [0.1], [0.2], [-0.3]]) + np.array([1, 3]))])
    assert (found.per_decade, found.percent_per_decade, *found.interval) == pytest.approx((1, 50, 1, 1))


def test_guarded_acceptance_on_paper():
    """The tolerance is 1 at x = 2 and 2 at x = 8. The guard is k·√(0.12² + 0.16²) = 0.4."""
    y, x, levels = [[2.5, 3, 3.5, 9.5, 9.75]], [[2, 2, 2, 8, 8]], (Level("ours", 1, 0.25),)
    found = acceptance(compared(y, x, errors=(0.12, 0.16)).pairs, levels, 2)
    assert (found.simple, found.guarded, found.n_guarded) == ({"ours": 0.8}, {"ours": 0.4}, 5)
    assert acceptance(compared(y, x).pairs, levels, 2).guarded == NotEnough(0, 5, Counted.PAIRS_WITH_UNCERTAINTY)


def test_a_linear_relation_leaves_differences_but_no_residuals():
    x = np.array([[1, 2, 3], [4, 5, 6]])
    found = spatial_consistency(compared(2 * x + 1, x))
    assert found.site_differences == pytest.approx([3, 6]) and found.site_residuals == pytest.approx([0, 0], abs=1e-9)
    assert (found.groups.overall.residual["optimal"], found.groups.overall.difference["threshold"]) == (1, 0)
    assert spatial_consistency(compared(np.ones((2, 3)), np.ones((2, 3)))) == NoMajorAxis()


def test_profile_distances_agree_with_scipy():
    x, y = np.random.default_rng(1).uniform(0, 5, (2, 3, 12))
    found = temporal_consistency(compared(y, x)).groups.overall
    assert found.r == pytest.approx([stats.pearsonr(a, b)[0] for a, b in zip(x, y, strict=True)])
    assert found.de == pytest.approx(distance.cdist(x, y, "euclidean").diagonal() / 12)
    assert found.dm == pytest.approx(distance.cdist(x, y, "cityblock").diagonal() / 12)


def test_the_distribution_test_agrees_with_scipy():
    z = np.random.default_rng(2).normal(0.1, 1.1, 300)
    found, expected = normality(z, 2), stats.kstest(z, "norm")
    assert found.ks_distance == pytest.approx(expected.statistic)
    assert found.ks_p == pytest.approx(expected.pvalue, rel=0.03)


def test_the_mismatch_widens_the_uncertainty():
    """√(0.3² + 0.4²) is 0.5."""
    found = uncertainty_check(compared([[1, 2, 2.5, 3.5, 4]], [[2] * 5], None, (0.3, NAN), Options(mismatch_sigma=0.4)))
    assert found.z == pytest.approx([-2, 0, 1, 3, 4]) and found.expected == pytest.approx(0.9545, abs=1e-4)
    assert found.reference_is_exact and not found.candidate_is_exact


def test_a_fire_is_judged_by_the_days_around_it():
    """It burns on day 50. That day itself, and those more than 45 days away, do not count."""
    fire = Fire(Site("fire"), datetime(1970, 2, 20))
    burnt, clouded = track([9, 4, 4, 2, 2, 9, 1, 1, 1, 1, 9]), track([3, 3, 3])
    found = fire_response([clouded, *[burnt] * 5], [fire] * 6, OPTIONS)
    assert (found.before, found.after, found.change, found.decreased) == (3, 1, -2, 1)
    assert found.fire_numbers.tolist() == [1, 2, 3, 4, 5]
    assert fire_response([clouded, burnt], [fire] * 2, OPTIONS) == NotEnough(1, 5, Counted.BURNT_PIXELS)
