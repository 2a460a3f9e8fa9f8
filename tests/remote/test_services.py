"""What each service gives opens in vegaview with the right values, place, date, quality and credit."""

import json
from datetime import date, datetime

import numpy as np
import pyproj
import pytest
import rasterio
from builders import probe_at, table, vega
from mock_fixtures import *  # noqa: F403
from mock_server import Reply, Server, as_json, data_files
from mock_services import Stac, cog, lai_count, modis_count, modis_pixel

import vegaview
from vegaview.series.catalogue import scan

JULY = ("--start", "2020-07-01", "--end", "2020-07-31")
BARRAX = (-2.1, 39.06)
AT_BARRAX = ("--lon", BARRAX[0], "--lat", BARRAX[1])


def july(*days):
    return [date(2020, 7, day) for day in days]


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def test_whole_files_gaps_and_credit(cli, lsasaf, tmp_path, out):
    for day in (1, 2, 4):
        made = vega(tmp_path / "made", np.full((4, 4), 1000 + day), time=datetime(2020, 7, day))
        lsasaf.add("MSG/MDLAI/HDF5", made.name, made.read_bytes())
    words = ("download", "lsasaf", "--product", "MDLAI", "--start", "2020-06-30", "--end", "2020-07-04")
    dry = cli(*words, "-o", out, "--url", lsasaf.url, "--dry-run")
    assert "Would fetch 3 files, about" in dry.out and not out.exists() and not lsasaf.asked("HDF5_")
    ran = cli(*words, "-o", out, "--url", lsasaf.url)
    assert "2020-06-30, 2020-07-03" in ran.err
    assert {name: (out / name).read_bytes() for name in data_files(out)} == {
        path.name: path.read_bytes() for path in (tmp_path / "made").iterdir()
    }
    info = cli("info", out).out
    assert "Trigo" in info and lsasaf.url in info and "skipped" not in info
    assert "Trigo" in vegaview.open_series(out).credit and "Trigo" in (out / "vegaview-credit.txt").read_text()
    assert "3 files already there" in cli(*words, "-o", out, "--url", lsasaf.url).out
    assert len(lsasaf.asked("HDF5_")) == 3


@pytest.mark.parametrize(
    ("product", "folder", "name", "place", "source"),
    [
        ("MDLAI", "MSG/MDLAI", "MSG_LAI_MSG-Disk", (-2.1, 39.05), "LSA SAF MSG"),
        ("MTLAI", "MSG/MTLAI", "MSG_LAI-D10_MSG-Disk", (20.35, -12.6), "10-day"),
        ("ETLAI", "EPS/ETLAI", "M03-AVHR_ETLAI_GLOBE", (146.57, -35.02), "LSA SAF EPS"),
        ("MSG-IODC/MDLAI", "MSG-IODC/MDLAI", "MSG-IODC_LAI_IODC-Disk", (85.4, 22.15), "IODC"),
    ],
)
def test_a_box_through_opendap(cli, lsasaf, out, product, folder, name, place, source):
    for day in (5, 15):
        lsasaf.add(f"{folder}/NETCDF", f"NETCDF4_LSASAF_{name}_202007{day:02}0000.nc")
    (lon, lat), words = place, ("--product", product, *JULY, "-o", out, "--url", lsasaf.url)
    cli("download", "lsasaf", *words, "--bbox", lon - 0.1, lat - 0.3, lon + 0.2, lat + 0.1)
    rows = probe_at(cli, out, place)
    assert [row["time"][:10] for row in rows] == ["2020-07-05", "2020-07-15"]
    for row, day in zip(rows, july(5, 15), strict=True):
        count = lai_count(lat, lon, day)
        assert (row["lon"], row["lat"], row["flag"]) == (lon, lat, 5) and source in row["series"]
        assert (row["value"], row["error"]) == pytest.approx((count / 1000, count // 10 / 1000))
    assert probe_at(cli, out, (lon + 0.2, lat - 0.3))[0]["value"] == lai_count(lat - 0.3, lon + 0.2, july(5)[0]) / 1000
    assert not lsasaf.asked(r"\.nc$")


def test_a_request_that_is_too_big_is_split_and_axes_may_be_refused(lsasaf, out):
    lsasaf.add_netcdf(*july(1))
    lsasaf.most_values, lsasaf.has_axes = 3000, False
    vegaview.download("lsasaf", "MDLAI", "2020-07-01", "2020-07-01", out, bbox=(0, 0, 5, 5), url=lsasaf.url)
    lai = vegaview.open_series(out).LAI[0]
    assert lai.shape == (101, 101)
    assert np.allclose(lai, lai_count(lai.lat.values[:, None], lai.lon.values, date(2020, 7, 1)) / 1000)


def test_a_grid_that_is_not_the_described_one_is_never_misplaced(cli, lsasaf, out):
    lsasaf.add_netcdf(*july(1))
    lsasaf.axes["MSG"], lsasaf.has_axes = lsasaf.axes["MSG-IODC"], False
    words = ("--product", "MDLAI", *JULY, *AT_BARRAX, "-o", out, "--url", lsasaf.url)
    cli("download", "lsasaf", *words, ok=False).refused("not on the grid")
    assert data_files(out) == []


def test_sites_are_series_of_their_own(cli, lsasaf, tmp_path, out):
    lsasaf.add_netcdf(*july(1, 2))
    rows = [["../Las Tiesas", 39.05, -2.1], ["20190612", 10, 10], ["Darwin", -12, 131]]
    sites = table(tmp_path / "sites.csv", "site,lat,lon", rows)
    ran = cli("download", "lsasaf", "--product", "MDLAI", *JULY, "--sites", sites, "-o", out, "--url", lsasaf.url)
    assert "at Darwin (the place is outside" in ran.err and len(lsasaf.asked(r"\.das")) == 2
    assert {name.partition("/")[0] for name in data_files(out)} == {"Las-Tiesas", "10N10E"}
    assert [row["value"] for row in probe_at(cli, out, (10, 10))] == [4.05, 4.1]
    assert vegaview.open_series(out, series=["Las-Tiesas"]).LAI.shape == (2, 3, 3)


@pytest.mark.parametrize(
    ("product", "suffix", "end", "dates"), [("MCD15A3H", "_500m", "2020-02-14", 10), ("VNP15A2H", "", "2020-01-25", 2)]
)
def test_ornl(cli, ornl, out, product, suffix, end, dates):
    ornl.unlisted, ornl.empty = {date(2020, 1, 9)}, {date(2020, 1, 17)}
    words = ("--product", product, "--start", "2020-01-01", "--end", end, *AT_BARRAX, "-o", out)
    assert "2020-01-09, 2020-01-17" in cli("download", "ornl", *words, "--url", ornl.root).err
    beside = (BARRAX[0] + 0.006, BARRAX[1] + 0.004)
    rows = probe_at(cli, out, beside, "--product", "LAI")
    assert len(rows) == dates and product in rows[0]["series"]
    pixel, day = modis_pixel(*beside), date(2020, 1, 1)
    assert rows[0]["value"] == pytest.approx(modis_count(f"Lai{suffix}", *pixel, day) / 10)
    assert rows[0]["error"] == pytest.approx(modis_count(f"LaiStdDev{suffix}", *pixel, day) / 10)
    assert rows[0]["flag"] == 0 and rows[0]["period"].startswith("2020-01-01 to 2020-01-0")
    fapar = probe_at(cli, out, beside, "--product", "FAPAR")[0]["value"]
    assert fapar == pytest.approx(modis_count(f"Fpar{suffix}", *pixel, day) / 100)
    assert "ORNL" in cli("info", out).out
    ornl.log.clear()
    cli("download", "ornl", *words, "--url", ornl.root)
    assert [(each.query["startDate"], each.query["endDate"]) for each in ornl.asked("subset")] == [("A2020017",) * 2]


def test_ornl_covers_the_corners_of_a_box(cli, ornl, out):
    words = ("download", "ornl", "--product", "MCD15A3H", "--start", "2020-01-01", "--end", "2020-01-01", "-o", out)
    cli(*words, "--bbox", 140, -35.051, 140.05, -35.001, "--url", ornl.root)
    for corner in ((140, -35.001), (140.05, -35.001), (140, -35.051), (140.05, -35.051)):
        expected = modis_count("Lai_500m", *modis_pixel(*corner), date(2020, 1, 1)) / 10
        assert probe_at(cli, out, corner, "--product", "LAI")[0]["value"] == pytest.approx(expected)
    cli(*words, "--bbox", 0, 0, 5, 5, "--url", ornl.root, ok=False).refused("100 km")


def test_ornl_recorded_replies(cli, serve, data, out):
    def recorded(name):
        return Reply((data / "services" / f"ornl-{name}.json").read_bytes())

    server = serve(Server)
    server.fail("bands", as_json({"bands": [{"band": "LST_Day_1km", "scale_factor": "0.02", "fill_value": "0"}]}))
    server.fail("dates", as_json({"dates": [{"modis_date": "A2001001", "calendar_date": "2001-01-01"}]}))
    server.fail("subset", recorded("subset-MOD11A2"))
    vegaview.download("ornl", "MOD11A2", "2001-01-01", "2001-01-01", out, lat=39.56499, lon=-121.55527, url=server.url)
    (row,) = probe_at(cli, out, (-121.55527, 39.56499))
    assert (row["value"], row["col"], row["line"]) == (pytest.approx(14270 * 0.02), 2, 2)
    server.fail("bands", recorded("bands-MCD15A3H"))
    server.fail("dates", recorded("dates-MOD11A2"))
    server.fail("subset", Reply(recorded("400-no-data").body, 400))
    done = vegaview.download("ornl", "MCD15A3H", "2000-02-18", "2000-02-18", out, lat=0, lon=0, url=server.url)
    assert (done.gaps, done.problems) == ((date(2000, 2, 18),), ())


def test_modis_is_chosen_and_dated_by_id_and_tiles_join(cli, serve, out):
    pc, day = serve(Stac, "planetary-computer"), date(2020, 7, 3)
    _, col = modis_pixel(*BARRAX)
    pc.add_modis("MYD15A2H", day)
    pc.add_modis("MOD15A2H", date(2020, 6, 25))  # its period reaches into July
    pc.add_modis("MOD15A2H", day, "h17v05", (9300, col - 159))
    pc.add_modis("MOD15A2H", day, "h18v05", (9300, col + 1))
    words = ("--product", "MOD15A2H", *JULY, "--bbox", -2.15, 39, -2.05, 39.1, "-o", out, "--url", pc.root)
    assert "2020-07-11, 2020-07-19, 2020-07-27" in cli("download", "planetary-computer", *words).err
    assert len(data_files(out)) == 12 and pc.issued == 1
    for place in ((-2.14, 39.01), (-2.06, 39.09)):
        (found,) = probe_at(cli, out, place, "--product", "LAI")
        assert found["value"] == pytest.approx(modis_count("Lai_500m", *modis_pixel(*place), day) / 10)
        assert found["error"] == pytest.approx(modis_count("LaiStdDev_500m", *modis_pixel(*place), day) / 10)
        assert (found["time"][:10], found["flag"]) == ("2020-07-03", 0)
    assert "mosaic" in vegaview.open_series(out, "FAPAR").source
    assert not any(b"TOKEN" in path.read_bytes() for path in out.rglob("*.*") if path.is_file())


def test_modis_at_several_sites_is_one_source(serve, out, tmp_path):
    pc = serve(Stac, "planetary-computer")
    pc.add_modis("MCD15A3H", date(2020, 7, 3))
    sites = table(tmp_path / "sites.csv", "site,lat,lon", [["A", 39.06, -2.1], ["B", 39.0, -2.15]])
    vegaview.download("planetary-computer", "MCD15A3H", *july(3, 3), out, sites=sites, url=pc.root)
    found = {(each.origin, each.region) for each in scan([out]).series}
    assert found == {("MODIS MCD15A3H 061", place) for place in ("39.06°N 2.10°W", "39.00°N 2.15°W")}


def test_nadir_reflectance_is_dated_by_its_id(cli, serve, out):
    pc = serve(Stac, "planetary-computer")
    for day in july(1, 2, 3):
        pc.add_modis("MCD43A4", day)
    vegaview.download("planetary-computer", "MCD43A4", *july(2, 2), out, lon=-2.1, lat=39.06, url=pc.root)
    rows = probe_at(cli, out, BARRAX)
    assert [(row["product"], row["time"][:10]) for row in rows] == [
        (f"Nadir_Reflectance_Band{band}", "2020-07-02") for band in "126"
    ]
    assert rows[0]["value"] == pytest.approx(modis_count(rows[0]["product"], *modis_pixel(*BARRAX), july(2)[0]) / 1e4)
    assert vegaview.open_series(out).source.startswith("BRDF")


def add_scene(server, collection, day, counts, tile="30SWJ", asset=(), **properties):
    """Barrax lies in the middle. Red is `counts`, and the other bands more by 2000 and 1000."""
    x, y = np.round(np.array(pyproj.Proj("EPSG:32630")(*BARRAX)) / 60) * 60
    keys = ("B04", "B08", "B8A", "B11", "SCL") if server.style[0] == "p" else ("red", "nir", "nir08", "swir16", "scl")
    layers = zip(keys, (10, 10, 20, 20, 20), (counts, counts + 2000, counts + 2000, counts + 1000, 4), strict=True)
    files = {
        key: cog(
            np.full((3600 // size,) * 2, value, "u1" if value == 4 else "u2"), "EPSG:32630", x - 1800, y + 1800, size
        )
        for key, size, value in layers
    }
    name = f"S2A_{tile}_{day.replace('-', '')}_{len(server.items)}_L2A"
    server.add(collection, name, {"datetime": f"{day}T10:50:31Z"} | properties, files, **dict(asset))


STATED = {"raster:bands": [{"nodata": 0, "scale": 0.0001, "offset": -0.1}]}


@pytest.mark.parametrize(
    ("source", "product", "counts", "asset", "properties"),
    [
        ("planetary-computer", "sentinel-2-l2a", 1500, {}, {"s2:processing_baseline": "04.00"}),
        ("planetary-computer", "sentinel-2-l2a", 500, {}, {"s2:processing_baseline": "03.01"}),
        ("earth-search", "sentinel-2-c1-l2a", 1500, STATED, {"s2:processing_baseline": "05.00"}),
        ("earth-search", "sentinel-2-l2a", 500, STATED, {"earthsearch:boa_offset_applied": True}),
        ("earth-search", "sentinel-2-l2a", 500, STATED, {"earthsearch:boa_offset_applied": False}),
    ],
)
def test_sentinel_offsets(cli, serve, out, source, product, counts, asset, properties):
    server = serve(Stac, source)
    add_scene(server, product, "2022-06-15", counts, asset=asset, **properties)
    vegaview.download(source, product, "2022-06-01", "2022-06-30", out, lon=-2.1, lat=39.06, url=server.root)
    bands = vegaview.open_series(out)
    assert [np.unique(bands[name].values.astype(float).round(6)).tolist() for name in ("B04", "B08", "B11")] == [
        [0.05], [0.25], [0.15],
    ]  # fmt: skip
    (row,) = probe_at(cli, out, BARRAX)
    assert (row["flag"], row["time"]) == (4, "2022-06-15T10:50:00") and "Sentinel-2 L2A" in row["series"]
    with rasterio.open(next(out.rglob("*B04*"))) as file:
        assert file.read(1)[0, 0] * file.scales[0] + file.offsets[0] == pytest.approx(0.05)


def test_sentinel_clouds_editions_and_overlapping_tiles(cli, serve, out):
    es, product = serve(Stac, "earth-search"), "sentinel-2-c1-l2a"
    add_scene(es, product, "2020-07-01", 900, **{"s2:processing_baseline": "02.14"})
    add_scene(es, product, "2020-07-01", 1500, **{"s2:processing_baseline": "05.00"})
    add_scene(es, product, "2020-07-01", 700, "30SXJ")
    add_scene(es, product, "2020-07-06", 700, **{"eo:cloud_cover": 35})
    add_scene(es, product, "2020-07-11", 600, **{"eo:cloud_cover": 5})
    words = ("--product", product, *JULY, *AT_BARRAX, "--max-cloud", 20, "-o", out, "--url", es.root)
    assert "limit of 20 %): 2020-07-06" in cli("download", "earth-search", *words).err
    assert [row["value"] for row in probe_at(cli, out, BARRAX)] == pytest.approx([0.05, 0.06])


def test_recorded_catalogues(serve, data, out):
    """Only the lists are asked for, so the recorded addresses of files are never used."""

    def recorded(name):
        return json.loads((data / "services" / f"{name}.json").read_text())

    server = serve(Server)
    server.fail("search", as_json(recorded("earthsearch-search-page1")))
    server.fail("search", as_json(recorded("earthsearch-search-last-page")))
    place = {"lon": -105.1, "lat": 40.17, "url": server.url, "dry_run": True}
    planned = vegaview.download("earth-search", "sentinel-2-l2a", "2023-10-08", "2023-10-08", out, **place)
    assert planned.files[1].name == "T13TDE_20231008T180255_B04_10m.tif"
    assert json.loads(server.log[1].body) == recorded("earthsearch-search-page1")["links"][0]["body"]
    for item, product, day, count, last in (
        ("pc-item-sentinel-2-l2a", "sentinel-2-l2a", "2019-06-29", 5, "T06VVN_20190629T212529_B11_20m.tif"),
        ("stactools-item-MOD15A2H", "MOD15A2H", "2022-02-02", 6, "MOD15A2H.A2022033.h13v10.061_Fpar_500m.tif"),
        (
            "stactools-item-MCD43A4",
            "MCD43A4",
            "2022-02-01",
            14,
            "MCD43A4.A2022032.h14v10.061_Nadir_Reflectance_Band7.tif",
        ),
    ):
        server.fail("search", as_json({"features": [recorded(item)]}))
        planned = vegaview.download("planetary-computer", product, day, day, out, **place)
        assert (len(planned.files), planned.files[-1].name) == (count, last)


def add_dekad(server, last_day, stage, count, version=2):
    counts = {"lai": count, "rmse": 15, "qflag": 1}
    files = {
        key: cog(np.full((336, 336), n, "u1"), "EPSG:4326", -2.5, 39.5, 1 / 336, nodata=255)
        for key, n in counts.items()
    }
    name = f"c_gls_LAI300-RT{stage}_202007{last_day}0000_GLOBE_OLCI_V{version}.0.1_cog"
    about = {"datetime": f"2020-07-{last_day - 9:02}T00:00:00Z"}
    server.add(f"clms_lai_global_300m_10daily_v{version}_cog", name, about, files)


@pytest.mark.parametrize("version", [1, 2])
def test_copernicus_takes_the_highest_stage_and_stays_one_series(cli, serve, logged_in, out, version):
    server = serve(Stac, "copernicus")
    for last_day, stage, count in ((10, 6, 90), (10, 1, 30), (20, 0, 60)):
        add_dekad(server, last_day, stage, count, version)
    words = ("--product", "LAI", "--start", "2020-07-05", "--end", "2020-07-31", *AT_BARRAX, "-o", out)
    assert "2020-07-31" in cli("download", "copernicus", *words, "--url", server.root).err
    rows = probe_at(cli, out, BARRAX)
    assert [(row["value"], row["error"], row["flag"]) for row in rows] == [(3, 0.5, 1), (2, 0.5, 1)]
    assert rows[0]["period"] == "2020-07-01 to 2020-07-10" and rows[0]["series"] == rows[1]["series"]
    add_dekad(server, 20, 2, 75, version)
    cli("download", "copernicus", *words, "--url", server.root)
    assert [row["value"] for row in probe_at(cli, out, BARRAX)] == [3, 2.5] and len(data_files(out)) == 6


@pytest.mark.parametrize("ranges", [True, False])
def test_only_the_tiles_under_a_box_travel(serve, out, ranges):
    server, values = serve(Stac, "earth-search"), np.random.default_rng(1).integers(1, 9999, (1536, 1536), "u2")
    red, server.ranges = cog(values, "EPSG:32630", 570_000, 4_330_000, 10), ranges
    server.add("sentinel-2-c1-l2a", "S2A_30SWJ_20200701_0_L2A", {"datetime": "2020-07-01T10:00:00Z"}, {"red": red})
    box = (-2.1, 39.06, -2.098, 39.062) if ranges else (-3, 38, -1, 40)
    done = vegaview.download("earth-search", "sentinel-2-c1-l2a", *july(1, 1), out, bbox=box, url=server.root)
    with rasterio.open(done.files[0]) as cut:
        row, col = round((4_330_000 - cut.bounds.top) / 10), round((cut.bounds.left - 570_000) / 10)
        assert np.array_equal(cut.read(1), values[row : row + cut.height, col : col + cut.width])
    assert sum(each.sent for each in server.asked("red")) <= len(red) * (0.02 if ranges else 1)
    assert len(server.asked("red")) == (2 if ranges else 1)


def test_check_passes_on_each_service_and_names_what_fails(cli, serve, lsasaf, ornl, monkeypatch):
    lsasaf.add_netcdf(*july(1, 9))
    pc, es, cdse = (serve(Stac, style) for style in ("planetary-computer", "earth-search", "copernicus"))
    pc.add_modis("MOD15A2H", date(2020, 7, 3))
    add_scene(es, "sentinel-2-c1-l2a", "2020-07-01", 500)
    add_dekad(cdse, 10, 6, 90)
    roots = {"lsasaf": lsasaf.url, "ornl": ornl.root} | {each.style: each.root for each in (pc, es, cdse)}
    reports = {source: cli("download", source, "--check", "--url", root).out for source, root in roots.items()}
    assert all("reading   ok" in report and "s3cret" not in report for report in reports.values()), reports
    assert "LAI is 3 to 3" in reports["copernicus"] and "2020-07-09" in reports["lsasaf"]
    monkeypatch.setenv("LSASAF_PASSWORD", "mistaken")
    ran = cli("download", "lsasaf", "--check", "--url", lsasaf.url, ok=False)
    ran.refused("password")
    assert "listing   ok" in ran.out and "file      FAILED" in ran.out and "mistaken" not in ran.out + ran.err
