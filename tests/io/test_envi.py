"""ENVI rasters, written here byte by byte from the header's description. All values are simulated."""

import gzip
from datetime import datetime

import numpy as np
import pyproj
import pytest
import rasterio
from builders import probe_at

from vegaview.io.formats import is_table
from vegaview.io.raster import Raster
from vegaview.io.signatures import signature
from vegaview.series.catalogue import scan

DEGREES = "{Geographic Lat/Lon, 1, 1, 10.0, 46.0, 0.5, 0.5, WGS-84, units=Degrees}"
PLACE = 10.75, 45.25  # row 1, column 1
COUNTS = np.arange(36).reshape(3, 3, 4) * 10 + 100


def envi(path, data, interleave="bsq", order=0, header=None, **fields):
    stored = data.astype(">i2" if order else "<i2")
    stored = stored.transpose({"bsq": (0, 1, 2), "bil": (1, 0, 2), "bip": (1, 2, 0)}[interleave])
    path.write_bytes(bytes(7) + stored.tobytes())
    bands, lines, samples = data.shape
    usual = {"samples": samples, "lines": lines, "bands": bands, "header_offset": 7, "data_type": 2}
    usual |= {"interleave": interleave, "byte_order": order, "map_info": DEGREES}
    lines = [f"{name.replace('_', ' ')} = {value}" for name, value in (usual | fields).items() if value is not None]
    (header or path.with_suffix(".hdr")).write_text("\n".join(["ENVI", *lines, ""]))
    return path


@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("interleave", ["bsq", "bil", "bip"])
def test_bands_named_by_dates_are_a_series(cli, tmp_path, interleave, order):
    counts = COUNTS.copy()
    counts[2, 1, 1] = -9
    path = envi(
        tmp_path / "LAI_stack.img", counts, interleave, order, band_names="{\n2020-07-11,\n 2020-07-01, 2020-07-21}",
        data_gain_values="{0.01, 0.01, 0.01}", data_offset_values="{0.5, 0.5, 0.5}", data_ignore_value=-9,
    )  # fmt: skip
    rows = [(row["product"], row["time"][:10], row["value"]) for row in probe_at(cli, path, PLACE)]
    assert rows == [("LAI", "2020-07-01", 3.2), ("LAI", "2020-07-11", 2.0), ("LAI", "2020-07-21", None)]


@pytest.mark.parametrize(
    ("data", "header"), [("a.img", "a.hdr"), ("a.img", "a.img.hdr"), ("a", "a.hdr"), ("a.v2.lai", "a.v2.hdr")]
)
def test_either_file_or_the_folder_opens_it_once(tmp_path, data, header):
    path = envi(tmp_path / data, COUNTS[:1] * 0, header=tmp_path / header, band_names="{LAI}")
    (tmp_path / f"{data}.aux.xml").write_text("<PAMDataset/>")
    assert not is_table(path) and not is_table(tmp_path / header)
    for given in ([path], [tmp_path / header], [tmp_path], sorted(tmp_path.iterdir())):
        catalogue = scan(given)
        assert [len(series.frames) for series in catalogue.series] == [1] and not catalogue.skipped


def test_names_time_reflectance_scale_and_a_reference_pixel_in_utm(tmp_path):
    path = envi(
        tmp_path / "scene.dat", COUNTS, band_names="{red, nir, swir}", reflectance_scale_factor=10000,
        acquisition_time="2020-07-01T12:30:15.5+02:00", wavelength="{665, 842, 1610}",
        map_info="{UTM, 1.5, 1.5, 500015, 7999985, 30, 30, 36, South, WGS-84, units=Meters}",
    )  # fmt: skip
    with Raster(path) as file:
        info, window = file.info, file.info.grid.whole
        assert list(info.layers) == ["red", "nir", "swir"] and info.times == (datetime(2020, 7, 1, 10, 30, 15),)
        assert np.array_equal(info.layers["nir"].packing.decode(file.read("nir", window)), COUNTS[1] / 10000)
        assert np.array_equal(file.read("swir", window, step=2), COUNTS[2, ::2, ::2])
    corner = pyproj.Transformer.from_crs(32736, 4326, always_xy=True).transform(500000, 8000000)
    assert info.grid.lonlat(0, 0) == pytest.approx(corner, abs=1e-7)


def test_as_gdal_writes_it(cli, tmp_path):
    values, fill = np.array([[2.5, np.finfo("f4").min]], "f4"), float(np.finfo("f4").min)
    place = {"crs": "EPSG:3035", "transform": rasterio.Affine(1000, 0, 4321000, 0, -1000, 3210000)}
    path = tmp_path / "LAI_20200701.bin"
    with rasterio.open(path, "w", "ENVI", 2, 1, 1, dtype="float32", nodata=fill, **place) as file:
        file.write(values, 1)
    found = [probe_at(cli, path, (lon, 51.996))[0] for lon in (10.007, 10.02)]  # the corner is at 10°E 52°N
    assert [row["value"] for row in found] == [2.5, None] and found[0]["time"][:10] == "2020-07-01"


def test_a_header_in_latin_1(cli, tmp_path):
    path = envi(tmp_path / "a.img", COUNTS[:1], band_names="{végétation}", description="{Côte}", wavelength_units="µm")
    (tmp_path / "a.hdr").write_bytes((tmp_path / "a.hdr").read_text().encode("latin-1"))
    assert probe_at(cli, path, PLACE)[0]["value"] == COUNTS[0, 1, 1]


def test_compressed(tmp_path):
    path = envi(tmp_path / "a.dat", COUNTS[:1], band_names="{LAI}", file_compression=1)
    path.write_bytes(gzip.compress(path.read_bytes()))
    with Raster(path) as file:
        assert np.array_equal(file.read("LAI", file.info.grid.whole), COUNTS[0])


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"lines": 4}, "incomplete: 79 of the 103 bytes"),
        ({"map_info": None}, "without georeferencing"),
        ({"map_info": DEGREES[:-1] + ", rotation=30}"}, "rotated"),
        ({"map_info": "{Arbitrary, 1, 1, 5, 5, 2, 2, 0, North}"}, "not tied to the Earth"),
        ({"bands": 30000}, "limit of 20,000"),
        ({"samples": "many"}, "no usable 'samples'"),
        ({"acquisition_time": "noon"}, "is no date"),
    ],
)
def test_what_cannot_be_read_is_named(cli, tmp_path, fields, cause):
    cli("info", envi(tmp_path / "a.img", COUNTS, **fields), ok=False).refused("a.img", cause)


@pytest.mark.parametrize(("lost", "cause"), [("a.img", "data file is missing"), ("a.hdr", "a.hdr is missing")])
def test_half_a_pair(cli, tmp_path, lost, cause):
    envi(tmp_path / "a.img", COUNTS)
    (tmp_path / lost).unlink()
    cli("info", tmp_path, ok=False).refused(cause)


def test_an_edited_header_changes_the_signature(tmp_path):
    path = envi(tmp_path / "a.img", COUNTS)
    before = signature(path)
    with open(tmp_path / "a.hdr", "a") as header:
        header.write("data ignore value = 100\n")
    assert signature(path) != before
