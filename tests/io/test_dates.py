"""Dates and periods are read as files state them."""

from datetime import datetime

import cftime
import numpy as np
import pytest
from builders import probe_at, vega
from cf_files import LAT, LON, RAMP, refusal, seen, tiff, write
from hypothesis import given
from hypothesis import strategies as st

from vegaview.io.conventions.cf_time import decode


def cube(path, values, attrs, name="time", **more):
    lai = np.stack([RAMP + at for at in range(len(values))])
    return write(path, lat=LAT, lon=LON, LAI=(f"{name} lat lon", lai, {}), **{name: (name, values, attrs)}, **more)


@pytest.mark.parametrize(
    ("name", "days", "values"),
    [
        ("stamp_at_end.nc", ["2020-07-16", "2020-08-16"], [2.5, 1.5]),
        ("months_since.nc", ["2020-07-01"], [2.5]),
        ("cdo_absolute_time.nc", ["2020-07-01", "2020-07-11"], [2.5]),
        ("era5_date_axis.nc", ["2020-07-01", "2020-08-01"], [2.5, 2.5]),
        ("MCD15A3H_Lai_stack.tif", ["2020-07-03", "2020-07-07", "2020-07-11"], [2.5, 3, 3.5]),
    ],
)
def test_the_awkward_dates(cli, data, name, days, values):
    rows = probe_at(cli, data / "awkward" / name, (10.25, 45.25))
    assert [row["time"][:10] for row in rows] == days and [row["value"] for row in rows][: len(values)] == values


@pytest.mark.parametrize(
    ("value", "attrs", "expected"),
    [
        (277, {"units": "days since 1582-01-01"}, "1582-10-15 00:00"),  # the day after 4 October
        (60, {"units": "days since 1900-01-01", "calendar": "julian"}, "1900-03-01 00:00"),
        (59, {"units": "days since 2020-01-01", "calendar": "noleap"}, "2020-03-01 00:00"),
        (180, {"units": "days since 2020-01-01", "calendar": "360_day"}, "2020-07-01 00:00"),
        (6.5, {"units": "months since 2020-01", "calendar": "360_day"}, "2020-07-16 00:00"),
        (1, {"units": "months since 2020-01-31"}, "2020-02-29 00:00"),
        (20, {"units": "years since 2000-07-01"}, "2020-07-01 00:00"),
        (2, {"units": "weeks since 2020-7-1"}, "2020-07-15 00:00"),
        (1500, {"units": "milliseconds since 2020-07-01T00:00:58.5Z"}, "2020-07-01 00:01"),
        (0, {"units": "Hours since 2020-07-01 00:00:00 -6:00"}, "2020-07-01 06:00"),
        (0, {"units": "hrs since 2020-07-01 12:00 +05:30"}, "2020-07-01 06:30"),
        (np.int16(4), {"units": "days since 2020-07-01", "scale_factor": 0.5, "add_offset": 10}, "2020-07-13 00:00"),
        (20200701.75, {"units": "day as %Y%m%d.%f"}, "2020-07-01 18:00"),
        (202007.0, {"units": "month as %Y%m.%f"}, "2020-07-01 00:00"),
        (2020183, {"units": "YYYYDDD"}, "2020-07-01 00:00"),
        (2020.5, {"units": "year"}, "2020-07-02 00:00"),
        ("2020-07-01T06:00", {}, "2020-07-01 06:00"),
    ],
)
def test_time_axes(tmp_path, value, attrs, expected):
    assert seen(cube(tmp_path / "a.nc", [value], attrs))[0].time == expected


@given(st.sampled_from(["standard", "julian", "noleap", "all_leap", "360_day"]), st.integers(0, 200_000))
def test_days_keep_their_order_and_their_names(calendar, first):
    attrs, days = {"units": "days since 1500-01-01", "calendar": calendar}, list(range(first, first + 400))
    dates, _ = decode("time", days, attrs)
    assert list(dates) == sorted(set(dates))
    for date, stamp in zip(dates, cftime.num2date(days, **attrs), strict=True):
        assert (date.year, date.month) == (stamp.year, stamp.month)
        assert date.day == stamp.day or (stamp.month == 2 and stamp.day > 28)


@pytest.mark.parametrize(
    ("attrs", "words"),
    [
        ({"units": "moons since 2020-01-01"}, "moons"),
        ({"units": "days since 2020-01-01", "calendar": "mayan"}, "mayan"),
        ({"units": "days since 2020-01-01", "_FillValue": 1}, "missing"),
        ({}, "without units"),
    ],
)
def test_an_unknown_time_axis_is_never_passed_over(tmp_path, attrs, words):
    assert words in refusal(cube(tmp_path / "two.nc", [1, 2], attrs))
    assert words in seen(cube(tmp_path / "one.nc", [1], attrs))[0].notes


@pytest.mark.parametrize(("stamp", "date"), [(0, "07-01 00:00"), (14, "07-15 00:00"), (31, "07-16 12:00")])
def test_bounds_give_the_period(tmp_path, stamp, date):
    attrs = {"units": "days since 2020-07-01", "bounds": "edges"}
    (found,) = seen(cube(tmp_path / "a.nc", [stamp], attrs, edges=("time nv", [[0, 31]], {})))
    assert (found.time, found.period) == (f"2020-{date}", ("2020-07-01", "2020-08-01"))


def test_a_forecast_is_dated_by_its_valid_time(tmp_path):
    since = {"units": "days since 2020-07-01"}
    clocks = {"time": ("time", [0, 10], since), "valid_time": ("time step", [[1, 2], [11, 12]], since)}
    lai = np.arange(4, dtype="f4").reshape(2, 2, 1, 1) + RAMP
    found = seen(write(tmp_path / "a.nc", lat=LAT, lon=LON, **clocks, LAI=("time step lat lon", lai, {})))
    assert {each.time[8:10]: each.pixels.value[0, 0] for each in found} == {"02": 1, "03": 2, "12": 3, "13": 4}


def test_era5s_versions_are_joined(data):
    import xarray

    path = data / "reference/era5-victoria.nc"
    with xarray.open_dataset(path) as file:
        for layer in ("lai_hv", "lai_lv"):
            expected = file[layer].sel(expver=1).combine_first(file[layer].sel(expver=5)).values
            assert np.allclose([each.pixels.value for each in seen(path, "LAI", [layer])], expected, atol=1e-6)


@pytest.mark.parametrize("pattern", ["%Y_%m_%d_Lai", "LAI_%Y%m%d", "X%Y.%m.%d", "%Y-%m-%d %H:%M:%S", "A%Y%j", "%Y-%m"])
def test_a_date_in_each_bands_description(tmp_path, pattern):
    names = [f"{datetime(2020, month, 1):{pattern}}" for month in (8, 7)]
    found = seen(tiff(tmp_path / "LAI_stack.tif", [RAMP, RAMP + 1], names), "LAI")
    assert [(each.time[:10], each.pixels.value[0, 0]) for each in found] == [("2020-07-01", 2), ("2020-08-01", 1)]


def test_an_earth_engine_stack_of_several_layers(tmp_path):
    names = [f"2020_07_{day}_{layer}" for day in ("03", "07") for layer in ("Lai", "FparLai_QC")]
    bands = [np.full((2, 3), count, "u1") for count in (25, 0, 30, 8)]
    found = seen(tiff(tmp_path / "export.tif", bands, names))
    assert [(each.pixels.value[0, 0], each.pixels.flagged("cloudy")[0, 0]) for each in found] == [(2.5, 0), (3, 1)]
    assert found[1].period == ("2020-07-07", "2020-07-11")


def test_a_netcdf_cube_translated_by_gdal(tmp_path):
    import rasterio.shutil

    lai = (
        "time lat lon",
        np.stack([RAMP * 100, RAMP * 200]).astype("i2"),
        {"scale_factor": 0.01, "grid_mapping": "crs"},
    )
    time = ("time", [59.0, 90.0], {"units": "days since 2020-01-01", "calendar": "noleap"})
    crs = ("", 0, {"grid_mapping_name": "latitude_longitude", "crs_wkt": rasterio.CRS.from_epsg(4326).to_wkt()})
    rasterio.shutil.copy(write(tmp_path / "a.nc", lat=LAT, lon=LON, time=time, LAI=lai, crs=crs), tmp_path / "a.tif")
    found = seen(tmp_path / "a.tif", "LAI")
    assert [(each.time[:10], each.pixels.value[0, 0]) for each in found] == [("2020-03-01", 1), ("2020-04-01", 2)]


@pytest.mark.parametrize(
    ("name", "period"),
    [
        ("MCD15A3H.A2020185.h18v04.061_Lai_500m.tif", ("2020-07-03", "2020-07-07")),
        ("VNP15A2H.A2021361.h18v04.002_Lai.tif", ("2021-12-27", "2022-01-01")),
        ("MOD13Q1.A2020177.h18v04.061_NDVI.tif", ("2020-06-25", "2020-07-11")),
        ("MOD13A3.A2020183.h18v04.061_NDVI.tif", ("2020-07-01", "2020-08-01")),
        ("MCD43A4.A2020183.h18v04.061_Nadir_Reflectance_Band1.tif", ("2020-06-23", "2020-07-09")),
        ("c_gls_LAI300-LAI-RT6_202002290000_GLOBE_OLCI_V1.1.2.tiff", ("2020-02-21", "2020-03-01")),
        ("LAI_20200701.tif", None),
    ],
)
def test_the_periods_of_products(tmp_path, name, period):
    assert seen(tiff(tmp_path / name, RAMP))[0].period == period


def test_a_period_from_attributes(tmp_path):
    tags = {"time_coverage_start": "2020-07-01", "time_coverage_end": "2020-07-10T23:59:59Z"}
    assert seen(tiff(tmp_path / "LAI.tif", RAMP, tags=tags))[0].period == ("2020-07-01", "2020-07-11")


def test_the_name_of_a_ten_day_hdf5_file_wins(tmp_path):
    start = {"IMAGE_ACQUISITION_TIME": "20200701000000"}
    (found,) = seen(vega(tmp_path, 1000, time=datetime(2020, 7, 15), token="LAI-D10", attrs=start))
    assert (found.time[:10], found.period) == ("2020-07-15", ("2020-06-30", "2020-07-30"))


@pytest.mark.parametrize(
    ("name", "time", "period"),
    [
        ("LC08_193029_20200701_LAI", "2020-07-01 00:00", None),
        ("LC08_L2SP_193029_20200701_20200708_02_T1_LAI", "2020-07-01 00:00", None),
        ("LAI_2020_doy183", "2020-07-01 00:00", None),
        ("LAI_2020_7_1", "2020-07-01 00:00", None),
        ("LAI_01Jul2020", "2020-07-01 00:00", None),
        ("LAI_01.07.2020", "2020-07-01 00:00", None),
        ("LAI_2020070112", "2020-07-01 12:00", None),
        ("LAI_2020-07-01T10-30-00", "2020-07-01 10:30", None),
        ("2020/07/01/LAI", "2020-07-01 00:00", None),
        ("LAI_2020-07-01_2020-07-10", "2020-07-01 00:00", ("2020-07-01", "2020-07-11")),
        ("LAI_2020_02", "2020-02-01 00:00", ("2020-02-01", "2020-03-01")),
        ("LAI_December_2020", "2020-12-01 00:00", ("2020-12-01", "2021-01-01")),
        ("LAI_2020_250m", "2020-01-01 00:00", ("2020-01-01", "2021-01-01")),
        *((name, "1900-01-01 00:00", None) for name in ("LAI_01-07-2020", "LAI_2001-2010", "LAI_x2000", "cover_2020")),
    ],
)
def test_dates_in_the_names_that_researchers_give(tmp_path, name, time, period):
    path = tmp_path / f"{name}.tif"
    path.parent.mkdir(parents=True, exist_ok=True)
    assert seen(tiff(path, [RAMP]))[0][:2] == (time, period)


def test_an_origin_with_the_year_last_is_never_the_year_1(tmp_path):
    assert seen(cube(tmp_path / "a.nc", [0, 1], {"units": "days since 01-01-1970"}))[1].time == "1970-01-02 00:00"
    assert "day first or month first" in refusal(cube(tmp_path / "b.nc", [0, 1], {"units": "days since 01-07-2020"}))
    assert "gives no dates" in refusal(cube(tmp_path / "c.nc", [0, 1], {"units": "dekads since 2020-07-01"}))


@pytest.mark.parametrize("count", [2, 3])
def test_bounds_with_time_as_their_last_dimension(tmp_path, count):
    starts = 10 * np.arange(count)
    attrs = {"units": "days since 2020-07-01", "bounds": "edges"}
    path = cube(tmp_path / "a.nc", starts + 10, attrs, edges=("side time", [starts, starts + 10], {}))
    assert seen(path)[1][:2] == ("2020-07-16 00:00", ("2020-07-11", "2020-07-21"))
