"""`vegaview extract` and `vegaview.extract`, against xarray, shapely, pyproj, CDO and sums on paper."""

import json
import shutil
import subprocess
from datetime import datetime

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
import xarray
from builders import MADRID, column, geotiff, netcdf, read_csv, table, vega

import vegaview
from vegaview.processing.extraction import reading_plan

LAT, LON = np.arange(69.5, 30, -1), np.arange(-9.5, 20)
GEOD = pyproj.Geod(ellps="WGS84")
TRIANGLE = shapely.Polygon([(-7.3, 33.2), (15.6, 41.1), (2.2, 66.7)])


def geojson(path, shapes):
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shape.__geo_interface__}
        for name, shape in shapes.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def fields():
    rng = np.random.default_rng(1)
    lai = rng.uniform(0, 2, (5, 40, 30)) + (LAT[:, None] - 30) / 10
    lai[rng.random(lai.shape) < 0.2] = np.nan
    return lai.astype("f4"), rng.uniform(0.1, 0.5, lai.shape).astype("f4")


def cube(path, south_up=False, **storage):
    flip = slice(None, None, -1 if south_up else 1)
    lai, error = (each[:, flip] for each in fields())
    variables = {"LAI": (lai, {"ancillary_variables": "LAI_err", "_FillValue": np.nan}), "LAI_err": (error, {})}
    return netcdf(path, variables, LAT[flip], LON, [0, 10, 20, 31, 41], **storage)


def true_areas(shape):
    x, y = np.meshgrid(LON, LAT)
    parts = shapely.segmentize(shapely.intersection(shape, shapely.box(x - 0.5, y - 0.5, x + 0.5, y + 0.5)), 0.05)
    return np.array([[abs(GEOD.geometry_area_perimeter(p)[0]) / 1e6 if p.area else 0 for p in row] for row in parts])


@pytest.mark.parametrize(
    "storage", [{}, {"south_up": True, "chunksizes": (3, 7, 11), "zlib": True}, {"form": "NETCDF3_CLASSIC"}], ids=str
)
def test_polygons_are_weighted_by_the_true_area_that_they_cover(cli, tmp_path, storage, monkeypatch):
    monkeypatch.setattr(reading_plan, "AHEAD_BYTES", 2000)  # so that blocks of many dates take several passes
    shapes = {
        "triangle": TRIANGLE,
        "overlapping": shapely.box(0, 40, 10, 60),
        "tiny": shapely.box(3.1, 50.1, 3.2, 50.2),
    }
    path, out = cube(tmp_path / "lai.nc", **storage), tmp_path / "o.csv"
    cli("extract", path, "--regions", geojson(tmp_path / "r.geojson", shapes), "-o", out)
    found, (lai, error) = pd.read_csv(out), fields()
    assert list(found)[:5] == ["site", "date", "value", "error", "n"]
    assert found.date[:5].tolist() == ["2020-01-01", "2020-01-11", "2020-01-21", "2020-02-01", "2020-02-11"]
    for name, shape in shapes.items():
        rows, weight = found[found.site == name], true_areas(shape) * ~np.isnan(lai)
        total = np.where(weight.any((1, 2)), weight.sum((1, 2)), np.nan)
        mean = np.nansum(weight * lai, (1, 2)) / total
        expected = {
            "value": mean,
            "error": (weight * error).sum((1, 2)) / total,
            "n": (weight > 0).sum((1, 2)),
            "std": np.sqrt(np.nansum(weight * (lai - mean[:, None, None]) ** 2, (1, 2)) / total),
            "error_if_independent": np.sqrt(((weight * error) ** 2).sum((1, 2))) / total,
            "area_km2": weight.sum((1, 2)),
        }
        for key, numbers in expected.items():
            rtol = 1e-2 if (name, key) == ("tiny", "area_km2") else 3e-4  # a pixel's area counts as evenly spread
            np.testing.assert_allclose(rows[key], numbers, rtol=rtol, atol=1e-9, err_msg=f"{name} {key}")


@pytest.mark.skipif(not shutil.which("cdo"), reason="needs CDO")
def test_a_box_agrees_with_cdos_fldmean(tmp_path):
    path = cube(tmp_path / "lai.nc")
    words = ["cdo", "-s", "outputf,%.8g", "-fldmean", "-sellonlatbox,-5,15,35,65", "-selname,LAI", path]
    expected = list(map(float, subprocess.run(words, capture_output=True, check=True).stdout.split()))
    found = vegaview.extract(path, regions={"box": shapely.box(-5, 35, 15, 65)})
    assert found.value.tolist() == pytest.approx(expected, rel=1e-3)  # CDO's Earth is a sphere
    assert abs(np.nanmean(fields()[0][0, 5:35, 5:25]) / expected[0] - 1) > 0.03  # so a plain mean would fail


def test_thousands_of_sites_get_their_own_pixels(cli, tmp_path):
    rng, path, out = np.random.default_rng(2), cube(tmp_path / "lai.nc"), tmp_path / "o.csv"
    lon, lat = rng.uniform(-10, 20, 2000).round(4), rng.uniform(30, 70, 2000).round(4)
    sites = table(tmp_path / "s.csv", "site,lat,lon", [*zip(range(2000), lat, lon, strict=True), ("far, away", 0, 0)])
    assert "1 site without a pixel" in cli("extract", path, "--sites", sites, "-o", out).err
    with xarray.open_dataset(path) as file:
        expected = file.LAI.sel(lon=xarray.DataArray(lon), lat=xarray.DataArray(lat), method="nearest").T.values
    found = pd.read_csv(out, dtype={"site": str})
    np.testing.assert_allclose(found.value[:-5], expected.ravel(), rtol=1e-7)
    assert found.n[:-5].tolist() == np.isfinite(expected).ravel().tolist()
    assert found.site[-5:].tolist() == ["far, away"] * 5 and not found.n[-5:].any()


def test_the_filter_the_square_the_period_and_a_broken_file(cli, tmp_path):
    value, flag = np.full((10, 10), 2000), np.full((10, 10), 5)
    value[3, 3], value[4, 4], value[5, 5], flag[5, 5] = -10, 4800, 6000, 37
    for day in (14, 15, 16, 17):
        last = vega(tmp_path / "in", value, flag=flag, time=datetime(2020, 6, day))
    last.write_bytes(last.read_bytes()[:900])
    sites, out = table(tmp_path / "s.csv", "name,lon,lat", [("Madrid", *MADRID)]), tmp_path / "o.csv"
    words = "--size", 3, "--filter", "not snow", "--start", "2020-06-15", "-o", out
    ran, rows = cli("extract", tmp_path / "in", "--sites", sites, *words, ok=False), read_csv(out)
    assert ran.status == 1 and last.name in ran.err
    assert [row["date"] for row in rows[:2]] == ["2020-06-15", "2020-06-16"]
    assert column(rows, "value")[:2] == pytest.approx((6 * 2 + 4.8) / 7, abs=1e-3)
    assert (rows[0]["n"], rows[0]["error"]) == ("7", "0.3")
    for flags, count in (("ignore", 8), ("screen", 7)):
        with pytest.warns(UserWarning, match=last.name):
            assert vegaview.extract(tmp_path / "in", sites={"Madrid": MADRID}, size=3, flags=flags).n[0] == count


def test_rows_by_class(tmp_path):
    classes = np.where(LON < 5, 3, 12)[None].repeat(40, 0).astype("u1")
    classes[:10] = 255
    path, cover = cube(tmp_path / "lai.nc"), geotiff(tmp_path / "cover.tif", classes, -10, 70, 1, nodata=255)
    found = vegaview.extract(path, regions={"all": shapely.box(-10, 30, 20, 70)}, classes=cover, end="2020-01-01")
    parts = {3: (-10, 30, 5, 60), 12: (5, 30, 20, 60), None: (-10, 60, 20, 70)}
    apart = vegaview.extract(path, regions={str(k): shapely.box(*box) for k, box in parts.items()}, end="2020-01-01")
    assert found["class"].fillna(-1).tolist() == [3, 12, -1] and found.n.tolist() == apart.n.tolist()
    assert found.value.tolist() == pytest.approx(apart.value.tolist())
    built_in = vegaview.extract(path, regions={"Iberia": shapely.box(-9, 37, 0, 43)}, classes=True)
    assert any("crop" in name.lower() for name in built_in.class_name)


def test_a_site_follows_its_place_across_grids(tmp_path):
    for day, west in ((1, 0), (2, -2)):
        values = (np.arange(6.0) + west)[None].repeat(3, 0).astype("f4") / 10 + 1
        geotiff(tmp_path / f"LAI_2020060{day}.tif", values, west, 50, 1)
    found = vegaview.extract(tmp_path, sites=pd.DataFrame({"Plot": ["a"], "Longitude": [2.9], "Latitude": [48.5]}))
    assert found.value.tolist() == pytest.approx([1.2, 1.2]) and found.site.tolist() == ["a", "a"]


def test_arcachon(data):
    path = data / "reference/MOD15A2H-arcachon-2004.nc"
    with xarray.open_dataset(path, mask_and_scale=False) as file:
        raw, x, y, crs = file.Lai_500m.values, file.x.values, file.y.values, file.crs.crs_wkt
    lai = np.where(raw <= 100, raw / 10, np.nan)
    shape = shapely.Polygon([(-1.2, 44.55), (-0.98, 44.6), (-1.05, 44.78), (-1.25, 44.7)])
    to_grid = pyproj.Transformer.from_crs(pyproj.CRS(crs).geodetic_crs, crs, always_xy=True).transform
    outline, half = shapely.transform(shapely.segmentize(shape, 0.002), to_grid, interleaved=False), (x[1] - x[0]) / 2
    x, y = np.meshgrid(x, y)
    weight = shapely.area(shapely.intersection(outline, shapely.box(x - half, y - half, x + half, y + half)))
    weight = weight * ~np.isnan(lai)  # the projection keeps areas
    found = vegaview.extract(path, regions={"bay": shape})
    np.testing.assert_allclose(found.value, np.nansum(weight * lai, (1, 2)) / weight.sum((1, 2)), rtol=1e-4)
    assert len(found) == 46 and found.error.isna().all() and 1000 < found.n.min() < (shapely.area(outline) / 463**2)


def test_ozflux(data):
    path = data / "reference/OzFlux-sites-LAI-MYD15A2H-006-results.csv.gz"
    found, raw = vegaview.extract(path, sites=data / "sites/ozflux.grid"), pd.read_csv(path)
    raw = raw[raw.site == "Tumbarumba"].sort_values("date").lai
    np.testing.assert_allclose(found[found.site == "Tumbarumba"].value, raw.where(raw <= 10))


def test_refusals(cli, tmp_path):
    path, out = cube(tmp_path / "lai.nc"), tmp_path / "o.csv"
    sites = table(tmp_path / "s.csv", "site,lat,lon", [("a", 50, 3)])
    far = table(tmp_path / "far.csv", "site,lat,lon", [("a", -50, 3)])
    for words, cause in (
        (("--sites", far, "-o", out), "no site lies within"),
        (("--sites", sites, "-o", sites), "is an input"),
        (("--sites", sites, "-o", far), "not an earlier output"),
        (("--sites", sites, "-o", tmp_path / "o.nc"), ".csv"),
        (("--regions", sites, "-o", out), "list of sites"),
        (("--sites", sites, "--layer", "nope", "-o", out), "has no layer"),
        (("--sites", sites, "--filter", "snwo", "-o", out), "snwo"),
        (("--sites", sites, "--start", "2030-01-01", "-o", out), "no date"),
        (("--sites", sites, "--classes", path, "-o", out), "whole numbers"),
    ):
        cli("extract", path, *words, ok=False).refused(cause)
    assert not out.exists()
    for given, cause in (({}, "either"), ({"sites": {"a": (50, 130)}}, "longitude first"), ({"regions": 3}, "a path")):
        with pytest.raises(vegaview.VegaviewError, match=cause):
            vegaview.extract(path, **given)
