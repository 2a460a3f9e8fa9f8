"""GRIB files that ecCodes (see grib/make_samples.py) and GDAL wrote. All values are simulated."""

from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from builders import probe_at
from hypothesis import given, settings
from hypothesis import strategies as st

from vegaview.base.errors import FileError
from vegaview.io.faults import ReaderBug
from vegaview.io.raster import Raster
from vegaview.series.catalogue import scan

VALUES = np.arange(7 * 12).reshape(7, 12) / 16
editions = pytest.mark.parametrize("edition", [1, 2])


def sample(name, edition):
    return Path(__file__).with_name("grib") / f"simulated-{name}.grib{edition}"


def value_at(path, layer, lon, lat, time=0):
    with Raster(path) as file:
        return file.read(layer, file.info.grid.whole, time)[file.info.grid.pixel_at(lon, lat)]


@editions
def test_era5s_two_lai_fields_with_their_dates_and_gaps(cli, edition):
    for word, more in (("lai_hv", 0), ("lai_lv", 0.5)):
        rows = probe_at(cli, sample("era5", edition), (-30, 30), "--series", word)
        found = [(row["product"], row["time"][:10], row["value"]) for row in rows]
        assert found == [
            ("LAI", "2020-07-01", pytest.approx(VALUES[2, 11] + more, abs=1e-3)),
            ("LAI", "2020-08-01", None),
        ]


@pytest.mark.parametrize(("edition", "name"), [(1, "2T"), (2, "TMP")])
def test_other_fields_keep_their_units(edition, name):
    with Raster(sample("era5", edition)) as file:
        assert file.info.layers[name].units == "K"
    assert value_at(sample("era5", edition), name, 0, 90) == 280


@editions
@pytest.mark.parametrize("name", ["era5", "backwards"])
def test_every_pixel_is_in_its_place_whichever_way_it_is_stored(name, edition):
    with Raster(sample(name, edition)) as file:
        rows, cols, _ = file.info.grid.locate(*np.meshgrid(np.arange(0, 360, 30), np.linspace(89, -89, 7)))
        assert np.array_equal(file.read("lai_hv", file.info.grid.whole)[rows, cols], VALUES)


@editions
def test_a_forecast_across_greenwich(edition):
    assert value_at(sample("europe", edition), "lai_hv", -4, 44) == VALUES[2, 1]
    with Raster(sample("europe", edition)) as file:
        assert file.info.times == (datetime(2020, 7, 2, 12),)


@editions
def test_a_download_of_one_site(edition):
    assert value_at(sample("site", edition), "lai_hv", 10.3, 45.2) == 2.5


@editions
def test_a_mean_has_its_period(edition):
    with Raster(sample("mean", edition)) as file:
        assert file.info.periods == ((datetime(2020, 7, 1), datetime(2020, 7, 11)),)


@editions
def test_a_regular_gaussian_grid(edition):
    latitudes = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(64)[0]))[::-1]
    with Raster(sample("gaussian", edition)) as file:
        assert file.info.grid.axes()[1] == pytest.approx(latitudes, abs=0.02 * file.info.grid.dy)
    assert value_at(sample("gaussian", edition), "lai_hv", 100, latitudes[20]) == 20 / 16


@editions
@pytest.mark.parametrize(("name", "cause"), [("reduced", "a reduced Gaussian grid"), ("rotated", "a rotated grid")])
def test_other_grids_are_refused_by_name(cli, name, cause, edition):
    cli("info", sample(name, edition), ok=False).refused(name, cause)


@pytest.mark.parametrize("packing", ["SIMPLE_PACKING", "PNG", "JPEG2000"])
def test_a_lambert_grid_with_wmos_lai(tmp_path, packing):
    crs = "+proj=lcc +lat_1=40 +lat_2=50 +lat_0=45 +lon_0=10 +R=6371229"
    place = {"crs": crs, "transform": rasterio.Affine(3000, 0, -4500, 0, -3000, 7500)}
    with rasterio.open(tmp_path / "a.tif", "w", "GTiff", 12, 7, 1, dtype="float32", **place) as file:
        file.write(VALUES, 1)
    options = {"DISCIPLINE": 2, "IDS": "REF_TIME=2020-07-01T00:00:00Z", "PDS_PDTN": 0, "DATA_ENCODING": packing}
    options |= {"PDS_TEMPLATE_ASSEMBLED_VALUES": "0 28 0 0 0 0 0 1 0 1 0 0 255 0 0", "DECIMAL_SCALE_FACTOR": 4}
    rasterio.shutil.copy(tmp_path / "a.tif", tmp_path / "a.grb2", driver="GRIB", **options)
    assert value_at(tmp_path / "a.grb2", "LAI", 10, 45) == pytest.approx(VALUES[2, 1], abs=1e-3)


def test_mixed_editions_grids_repeats_padding_and_an_index(tmp_path):
    parts = sample("era5", 1), sample("europe", 2), sample("backwards", 2)
    (tmp_path / "download").write_bytes(bytes(120).join(part.read_bytes() for part in parts) + bytes(9))
    (tmp_path / "download.5b7b6.idx").write_bytes(b"cfgrib's index")
    catalogue = scan([tmp_path])
    lengths = sorted(len(series.frames) for series in catalogue.series if series.product == "LAI")
    assert lengths == [1, 1, 2, 2] and not catalogue.skipped


@editions
def test_half_a_file(cli, tmp_path, edition):
    (tmp_path / "a.grib").write_bytes(sample("era5", edition).read_bytes()[:-30])
    cli("info", tmp_path, ok=False).refused("a.grib", "incomplete", "message 6")


@editions
@settings(max_examples=60)
@given(at=st.integers(4, 190), byte=st.integers(0, 255))
def test_an_altered_header_is_read_or_is_the_files_fault(tmp_path, edition, at, byte):
    content = bytearray(sample("europe", edition).read_bytes())
    content[at] = byte
    (path := tmp_path / f"{at}-{byte}.grib").write_bytes(content)
    try:
        with Raster(path) as file:
            for name in file.info.layers:
                assert file.read(name, file.info.grid.whole).shape == file.info.grid.whole.shape()
    except FileError as error:
        assert not isinstance(error, ReaderBug), error
