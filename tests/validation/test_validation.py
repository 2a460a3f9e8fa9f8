import json
from datetime import date, datetime, timedelta
from html.parser import HTMLParser

import numpy as np
import pandas
import pytest
import xarray
from builders import column, geotiff, netcdf, read_csv, table

import vegaview
from vegaview.io.raster import Raster
from vegaview.series import file_frames, visiting
from vegaview.validation.metrics import major_axis, sums

DEKADS = [date(year, month, day) for year in range(2005, 2015) for month in range(1, 13) for day in (5, 15, 25)]
YEARS = np.array([(day - DEKADS[0]).days / 365.25 for day in DEKADS])
TRUTH = np.linspace(1.5, 4, 12)[:, None] + np.sin(2 * np.pi * YEARS - 1.5)
RNG = np.random.default_rng


def saved(path, values, error=None, dates=DEKADS, biomes=("DBF", "NLF", "HER"), omit=False):
    """A simulated series: a row of `values` for each site."""
    rows = [
        [f"s{site}", biomes[site % len(biomes)], day, "" if np.isnan(value) else value, error, "true"]
        for site, own in enumerate(values)
        for day, value in zip(dates, own, strict=False)
        if not (omit and np.isnan(value))
    ]
    return table(path, "site,biome,date,lai,lai_err,simulated", rows)


def against(tmp_path, candidate, reference, errors=(None, None), **how):
    return vegaview.validate(
        saved(tmp_path / "y.csv", candidate, errors[0], **how), saved(tmp_path / "x.csv", reference, errors[1], **how)
    )


@pytest.mark.parametrize(
    ("name", "x", "y", "expected"),
    [
        ("mod2ex1.csv", "Survival", "Predicted_by_model", (0.7492103, 0.4871990, 0.6216569, 0.8945561)),
        ("mod2ex2.csv", "Predators", "Prey", (3.465907, 13.05968, 2.663101, 4.868572)),
        ("mod2ex3.csv", "Mass", "No_eggs", (2.301728, 6.656633, 1.604304, 3.724398)),
    ],
)
def test_worked_major_axes(data, name, x, y, expected):
    rows = read_csv(data / "statistics" / name)
    assert major_axis(sums(column(rows, x), column(rows, y))) == pytest.approx(expected, rel=1e-6)


def test_worked_gbov_pairs_and_table_3_against_numpy(data, tmp_path):
    rows = read_csv(data / "field/gbov-lp3-modis-pairs-2018.csv")
    x, y = column(rows, "gbov_lai"), column(rows, "modis_lai")
    found, d = against(tmp_path, [y], [x])["error"], y - x
    assert (found["n"], found["bias"], found["rmsd"]) == pytest.approx((307, 0.243, 0.805), abs=5e-4)
    expected = {"md": np.median(d), "std": d.std(ddof=1), "mad": np.median(abs(d)), "r": np.corrcoef(x, y)[0, 1]}
    assert {key: found[key] for key in expected} == pytest.approx(expected)


def test_a_planted_bias_and_noise_come_back(tmp_path):
    found = against(tmp_path, TRUTH + 0.3 + RNG(0).normal(0, 0.2, TRUTH.shape), TRUTH, (0.2, None))
    error, sigma = found["error"], np.hypot(0.3, 0.2)
    assert (error["bias"], error["std"], error["rmsd"], error["mar_slope"]) == pytest.approx(
        (0.3, 0.2, sigma, 1.01), abs=0.015
    )
    assert error["intervals"]["bias"][0] < 0.3 < error["intervals"]["bias"][1] and error["by_biome"]["NLF"]["n"] == 1440
    assert (found["uncertainty"]["z_mean"], found["uncertainty"]["z_std"]) == pytest.approx((1.5, 1), abs=0.05)
    assert found["uncertainty"]["within"] == pytest.approx(0.691, abs=0.02)  # Φ(0.5) − Φ(−3.5)
    assert found["spatial"]["residual_std"] == pytest.approx(0.2, abs=0.01)
    assert found["temporal"]["median_de"] == pytest.approx(sigma / 360**0.5, rel=0.04)
    assert found["temporal"]["median_r"] == pytest.approx((0.5 / 0.54) ** 0.5, abs=0.01)
    assert found["intra_annual"]["median_delta"] == pytest.approx(0.6745 * 0.2 * 1.5**0.5, rel=0.06)
    assert found["simulated"]


def test_honest_uncertainties_pass_the_distribution_test(tmp_path):
    found = against(
        tmp_path, TRUTH + RNG(1).normal(0, 0.3, TRUTH.shape), TRUTH + RNG(2).normal(0, 0.4, TRUTH.shape), (0.3, 0.4)
    )["uncertainty"]
    assert found["within"] == pytest.approx(0.954, abs=0.01) and found["ks_p"] > 0.05


def test_conformity_on_paper(tmp_path):
    """At LAI 2 the tolerances are 0.3, 0.5 and 0.75; the guard takes 2 × 0.1 off them."""
    found = against(tmp_path, [[2.05, 1.7, 2.4, 2.5, 1.3, 3]], [[2.0] * 6], (0.06, 0.08))["conformity"]
    assert [found[level] * 6 for level in ("optimal", "target", "threshold")] == pytest.approx([2, 4, 5])
    assert [found["guarded"][level] * 6 for level in ("optimal", "target", "threshold")] == pytest.approx([1, 2, 4])
    assert found["sets"]["GCOS-245"]["simple"] == pytest.approx({"goal": 1 / 6, "threshold": 0.5})


def test_the_bootstrap_resamples_sites(tmp_path):
    offsets = RNG(3).normal(0, 0.5, (12, 1))
    low, high = against(tmp_path, TRUTH + offsets + 2, TRUTH + 2)["error"]["intervals"]["bias"]
    assert high - low == pytest.approx(3.92 * offsets.std() / 12**0.5, rel=0.15)


def test_a_straight_line_has_no_roughness_whatever_its_steps(tmp_path):
    days = np.cumsum([0, 10, 10, 11, 10, 8, 10, 10, 10])
    dates = [DEKADS[0] + timedelta(int(day)) for day in days]
    line = vegaview.validate(saved(tmp_path / "a.csv", [1 + days / 50], dates=dates))["intra_annual"]
    broken = vegaview.validate(
        saved(tmp_path / "b.csv", [np.where(days == 41, np.nan, np.where(days < 41, 1.0, 5))], dates=dates, omit=True)
    )["intra_annual"]
    assert (line["n"], broken["n"]) == (7, 4) and line["median_delta"] < 1e-9 and broken["median_delta"] == 0


@pytest.mark.parametrize("omit", [False, True])
def test_a_planted_gap_pattern_comes_back(tmp_path, omit):
    values = np.where([day.month in (6, 7, 8) for day in DEKADS], np.nan, TRUTH)
    found = vegaview.validate(saved(tmp_path / "a.csv", values, omit=omit))["completeness"]
    assert (found["missing"], found["gaps"], found["median_gap_days"]) == (0.25, 120, 90)
    assert found["by_month"] == [0] * 5 + [1] * 3 + [0] * 4


def test_most_dates_omitted_still_count(tmp_path):
    values = np.where(RNG(4).random(360) < 0.7, np.nan, TRUTH[:1])
    found = vegaview.validate(saved(tmp_path / "a.csv", values, omit=True))
    assert found["completeness"]["missing"] == pytest.approx(np.isnan(values).mean(), abs=0.02)


@pytest.mark.parametrize("slope", [0, 0.4])
def test_a_planted_trend_comes_back_and_parts_of_years_fake_none(tmp_path, slope):
    values = TRUTH + slope * YEARS / 10 + RNG(5).normal(0, 0.02, TRUTH.shape)
    values[:, (YEARS < 0.45) | (YEARS > 9.2) | ((YEARS < 4) & (YEARS % 1 < 0.1))] = np.nan
    found = vegaview.validate(saved(tmp_path / "a.csv", values, omit=True))["stability"]
    assert found["slope_per_decade"] == pytest.approx(slope, abs=0.005) and found["sites"] == 8
    assert found["meets"]["GCOS-245 goal"] == (slope == 0)


def test_inter_annual_precision_and_its_trend(tmp_path):
    year = np.floor(YEARS + 0.01)
    values = np.repeat(TRUTH[:, :36][:, None], 10, axis=1).reshape(12, -1) + (-1) ** year * (0.1 + 0.02 * year)
    values[2::3] += 5 * (year % 2)
    found = vegaview.validate(saved(tmp_path / "a.csv", values, biomes=("DBF", "SHR", "CUL")))
    assert (
        found["inter_annual"]["median_anomaly"] == pytest.approx(0.38, abs=1e-6)
        and "CUL" not in found["inter_annual"]["by_biome"]
    )
    assert found["stability"]["precision_trend"]["per_decade"] == pytest.approx(0.2, abs=0.02)


def test_too_little_data_says_so_and_gives_no_figure(tmp_path):
    found = against(tmp_path, [[1, 2]], [[1, 2]])
    assert found["error"]["rmsd"] is None and "5 matched pairs" in found["error"]["unsupported"]
    assert found["stability"]["slope_per_decade"] is None and "5 complete years" in found["stability"]["unsupported"]


def test_ground_matching_accounts_for_every_sample(tmp_path):
    candidate = table(
        tmp_path / "y.csv", "site,lat,lon,date,lai", [["A", 10, 10, day, n] for n, day in enumerate(DEKADS[:9])]
    )
    rows = [
        ["a", 10, 10, "2005-01-09", 1],
        ["a", 10, 10, "2005-01-09", 2],
        ["near", "", "", "2005-01-09", 1],
        ["a", 10, 10, "2005-01-21", 3],
    ]
    rows += [["a", 10, 10, "2005-03-31", 1], ["a", 10, 10, "2005-02-05", -9999.9], ["a", -20, 30, "2005-01-15", 7]]
    found = vegaview.validate(
        candidate, table(tmp_path / "x.csv", "site,lat,lon,date,lai", rows), output=tmp_path / "out"
    )
    dropped = {
        "no value": 1,
        "not at one of the sites": 2,
        "averaged with others of the same site and day": 1,
        "no valid candidate within 5 days": 1,
    }
    assert found["references"][0]["samples"] == {"read": 7, "dropped": dropped, "left": 2}
    assert [(row["reference"], row["candidate"]) for row in read_csv(tmp_path / "out/pairs.csv")] == [
        ("1.5", "0"),
        ("3", "2"),
    ]


@pytest.fixture
def rasters(tmp_path):
    """A daily product at 0.05°, and a 10-day one at 0.25° that is its exact mean plus 0.5."""
    fine = RNG(6).uniform(1, 3, (31, 20, 20)).astype("f4")
    lat, lon = 10.975 - 0.05 * np.arange(20), 0.025 + 0.05 * np.arange(20)
    netcdf(tmp_path / "fine.nc", {"LAI": (fine, {})}, lat, lon, np.arange(31))
    for day, days in ((5, slice(10)), (15, slice(10, 20)), (25, slice(20, 31))):
        coarse = fine[days].reshape(-1, 4, 5, 4, 5).mean(axis=(0, 2, 4))[None] + 0.5
        netcdf(
            tmp_path / f"coarse/c3s_LAI_202001{day:02}000000_GLOBE_x.nc",
            {"LAI": (coarse, {})},
            lat[2::5],
            lon[2::5],
            [day - 1],
        )
    return tmp_path / "fine.nc", tmp_path / "coarse"


def test_products_meet_on_the_coarser_grid_and_ten_days(rasters, tmp_path, monkeypatch):
    opened = []
    for module in (file_frames, visiting):
        monkeypatch.setattr(module, "Raster", lambda path: opened.append(path) or Raster(path))
    sites = table(
        tmp_path / "sites.csv",
        "name,lat,lon",
        [[n, *place] for n, place in enumerate(RNG(7).uniform((10, 0), (11, 1), (40, 2)))],
    )
    ground = table(tmp_path / "g.csv", "site,date,lai,lai_kind", [[n, "2020-01-07", 2, "true"] for n in range(40)])
    found = vegaview.validate(rasters[1], [rasters[0], ground], sites=sites)
    product, field = (each["error"] for each in found["references"])
    assert (product["n"], product["bias"], product["std"], field["n"]) == pytest.approx((120, 0.5, 0, 40), abs=1e-5)
    assert any("effective" in warning and "true" in warning for warning in found["warnings"])
    assert len(opened) == 4 + 2  # each file once for all sites, and one of each source for its grid


def test_past_what_memory_holds_the_moments_and_the_pairs_stay_exact(rasters, tmp_path, monkeypatch):
    whole = vegaview.validate(rasters[0], rasters[1], output=tmp_path / "whole")
    monkeypatch.setattr("vegaview.validation.spool.IN_MEMORY", 500)
    thinned = vegaview.validate(rasters[0], rasters[1])
    exact = ("n", "bias", "std", "rmsd", "r", "mar_slope")
    assert [thinned["error"][key] for key in exact] == [whole["error"][key] for key in exact]
    assert thinned["conformity"]["n"] < 600 < whole["error"]["n"] == len(read_csv(tmp_path / "whole/pairs.csv"))
    assert thinned["completeness"] == whole["completeness"]
    assert thinned["intra_annual"]["median_delta"] == pytest.approx(whole["intra_annual"]["median_delta"], rel=0.15)


def test_ground_data_meet_three_by_three_kilometres(tmp_path):
    values = np.tile(np.arange(81, dtype="f4").reshape(9, 9) ** 2 / 1000, (5, 1, 1))
    path = netcdf(tmp_path / "a.nc", {"LAI": (values, {})}, -np.arange(9) / 112, np.arange(9) / 112, np.arange(5) * 10)
    ground = table(
        tmp_path / "g.csv",
        "site,lat,lon,date,lai",
        [["a", -4 / 112, 4 / 112, date(2020, 1, 1) + timedelta(10 * n), 0] for n in range(5)],
    )
    assert vegaview.validate(path, ground)["error"]["bias"] == pytest.approx(values[0, 3:6, 3:6].mean())


def test_site_files_count_as_one_product(tmp_path):
    for site in range(3):
        for year in (2020, 2021):
            days = (datetime(year, 1, 1) - datetime(2020, 1, 1)).days + 5 * np.arange(73)
            fields = {
                "LAI": (np.full((73, 3, 3), 1 + site, "f4"), {}),
                "invcode": (np.where(days % 50 == 0, 512, 0).repeat(9).reshape(73, 3, 3).astype("i4"), {}),
            }
            netcdf(
                tmp_path / f"cci/ESACCI-VEGETATION-site{site}-{year}.nc",
                fields,
                site - np.arange(3) / 112,
                np.arange(3) / 112,
                days,
            )
    sites = table(tmp_path / "sites.csv", "name,lat,lon", [[site, site - 1 / 112, 1 / 112] for site in range(3)])
    found = vegaview.validate(tmp_path / "cci", sites=sites)["completeness"]
    assert (found["sites"], found["expected"], found["missing"]) == (3, 438, pytest.approx(8 / 146))


def test_values_by_class_and_around_a_fire(cli, tmp_path):
    values = np.full((12, 6, 6), 3, "f4")
    values[6:, :3] = 1
    path = netcdf(
        tmp_path / "a.nc",
        {"LAI": (values, {})},
        10.55 - 0.1 * np.arange(6),
        0.05 + 0.1 * np.arange(6),
        10 * np.arange(12),
    )
    north = np.repeat([1, 0], 18).reshape(6, 6).astype("i2")
    burnt, classes = (
        geotiff(tmp_path / "burnt_20200201.tif", north * 56, 0, 10.6, 0.1),
        geotiff(tmp_path / "classes.tif", north + 7, 0, 10.6, 0.1),
    )
    cli("validate", path, "--burnt", burnt, "--classes", classes, "-o", tmp_path / "out")
    found = json.loads((tmp_path / "out/metrics.json").read_text("utf-8"))
    assert (found["fire"]["n"], found["fire"]["change"]) == (18, -2)
    assert {name: each["mean"] for name, each in found["land_cover"].items()} == {"class 7": 3, "class 8": 2}


def test_the_report_stands_alone_keeps_text_as_text_and_repeats(cli, tmp_path):
    name = '=cmd<script>alert("$x$")</script>'
    for file, shift in (("y.csv", 0.2), ("x.csv", 0)):
        table(
            tmp_path / file,
            "site,biome,date,lai",
            [[name, "<b>", day, value + shift] for day, value in zip(DEKADS[:20], TRUTH[0], strict=False)],
        )
    (tmp_path / "own.toml").write_text(
        'format = "vegaview-validation"\nversion = 1\n'
        '[options]\nrequirements = "own"\n[[levels]]\nname = "ours"\nabsolute = 0.25'
    )
    cli(
        "validate",
        tmp_path / "y.csv",
        "--reference",
        tmp_path / "x.csv",
        "--settings",
        tmp_path / "own.toml",
        "-o",
        tmp_path / "a",
    )
    tags, page = [], (tmp_path / "a/report.html").read_text("utf-8")
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attrs: tags.append((tag, dict(attrs)))
    parser.feed(page)
    assert not {"script", "b", "link"} & {tag for tag, _ in tags} and "&lt;b&gt;" in page and "ours 100.0 %" in page
    assert all(attrs.get("src", attrs.get("href", "#")).startswith(("data:", "#")) for _, attrs in tags)
    assert page.index("Table 4") < page.index("<img") and read_csv(tmp_path / "a/pairs.csv")[0]["site"] == f"'{name}"
    cli("validate", "--settings", tmp_path / "a/settings.toml", "-o", tmp_path / "b")
    assert (tmp_path / "a/metrics.json").read_bytes() == (tmp_path / "b/metrics.json").read_bytes()


def test_a_seeded_sample_by_biome(demo):
    first, again = (vegaview.validate(demo / "demo", variable="FVC", end="2021-03-01") for _ in range(2))
    sites = {name: each["sites"] for name, each in first["completeness"]["by_biome"].items()}
    assert (
        first == again and first["sites"] == 720 and sites["EBF"] >= 69 and sites["CUL"] >= 140 and sites["SBA"] < 150
    )


def test_ozflux_against_tern_agrees_with_pandas(data):
    modis, tern = (next(data.glob(pattern)) for pattern in ("reference/OzFlux*", "field/TERN*"))
    found = vegaview.validate(modis, tern)
    y = pandas.read_csv(modis, parse_dates=["date"]).sort_values("date")
    ends = (y.date + pandas.Timedelta(days=8)).clip(upper=y.date + pandas.offsets.YearBegin())
    y["date"] += (ends - y.date) / 2  # a composite is matched by its centre
    x = pandas.read_csv(tern, parse_dates=["Date"]).groupby(["Date", "site"], as_index=False).PAI.mean()
    pairs = pandas.merge_asof(
        x, y, left_on="Date", right_on="date", by="site", direction="nearest", tolerance=pandas.Timedelta(days=5)
    ).dropna()
    assert (found["error"]["n"], found["error"]["bias"]) == pytest.approx((len(pairs), (pairs.lai - pairs.PAI).mean()))
    assert found["completeness"]["missing"] == pytest.approx(1 - len(y) / (36 * 947), abs=1e-3)
    assert abs(found["stability"]["slope_per_decade"]) < 0.1 and found["inter_annual"]["n"] > 500


def test_the_arcachon_cube_agrees_with_numpy(cli, data, tmp_path):
    path = data / "reference/MOD15A2H-arcachon-2004.nc"
    cli("validate", path, "--sample-size", 10000, "--replicates", 20, "-o", tmp_path)
    found, lai = json.loads((tmp_path / "metrics.json").read_text("utf-8")), xarray.open_dataset(path).Lai_500m.values
    lai = np.where(lai > 10, np.nan, lai)[:, (lai <= 10).any(axis=0)]
    assert (found["sites"], found["completeness"]["missing"]) == (lai.shape[1], pytest.approx(np.isnan(lai).mean()))
    assert found["intra_annual"]["median_delta"] == pytest.approx(
        np.nanmedian(np.abs(lai[1:-1] - (lai[2:] + lai[:-2]) / 2)), abs=1e-6
    )


def test_our_lai_at_harvard_forest_meets_gbov_by_its_place(data, tmp_path):
    vegaview.retrieve(data / "brdf/mcd43a1-forest-sites-2017.csv", tmp_path / "ours.csv")
    vegaview.validate(tmp_path / "ours.csv", data / "field/COPERNICUS_GBOV_RM7_20253103525.zip", output=tmp_path)
    pairs = [row for row in read_csv(tmp_path / "pairs.csv") if row["site"] == "US-Ha1"]
    ours = {row["date"]: row["lai"] for row in read_csv(tmp_path / "ours.csv") if row["site"] == "US-Ha1"}
    assert len(pairs) == 10  # GBOV's visits of 2017 that lie within five days of a MODIS date
    for pair in pairs:
        nearest = min(ours, key=lambda day: abs(date.fromisoformat(day) - date.fromisoformat(pair["date"])))
        assert float(pair["candidate"]) == float(ours[nearest])
