"""Zarr folders as xarray writes them. All values are simulated."""

import json
import os

import numpy as np
import pytest
import xarray
from builders import probe_at

from vegaview.io import signatures
from vegaview.io.raster import Raster
from vegaview.series.catalogue import scan

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated", "ignore:.*Zarr (V|format )3")
LAI = np.arange(3 * 5 * 8).reshape(3, 5, 8) / 20
LAI[2, 1, 6] = np.nan
PLACE = -90, -30  # row 1 from the south, column 6
PACKED = {"dtype": "u1", "scale_factor": 0.05, "_FillValue": 255, "chunks": (2, 2, 3)}


def dataset():
    axes = {"time": np.array(["2020-07-01", "2020-07-11", "2020-07-21"], "M8[ns]")}
    axes |= {"lat": np.arange(-60.0, 61, 30), "lon": np.arange(0.0, 360, 45)}
    return xarray.Dataset({"LAI": (tuple(axes), LAI)}, axes | {"sensor": "simulated"})


def store(path, version=2, encoding=PACKED, **options):
    dataset().to_zarr(path, zarr_format=version, encoding={"LAI": encoding}, **options)
    return path


@pytest.mark.parametrize(
    ("version", "encoding"),
    [
        *[(version, each) for version in (2, 3) for each in (PACKED, {}, {"dtype": "f4", "_FillValue": -999.9})],
        (3, PACKED | {"shards": (2, 4, 6)}),
    ],
)
def test_dates_packing_fill_and_longitudes_to_360(cli, tmp_path, version, encoding):
    path = store(tmp_path / "a.zarr", version, encoding)
    rows = [(row["time"][:10], row["value"]) for row in probe_at(cli, path, PLACE)]
    assert rows == [("2020-07-01", pytest.approx(0.7)), ("2020-07-11", pytest.approx(2.7)), ("2020-07-21", None)]
    with Raster(path) as file:
        for step in (1, 2):
            found = file.info.layers["LAI"].packing.decode(file.read("LAI", file.info.grid.whole, 1, step))
            assert np.allclose(found, LAI[1, ::-step, ::step])


@pytest.mark.parametrize("version", [2, 3])
def test_a_folder_is_one_file_whatever_its_name_and_groups(tmp_path, version):
    path = store(tmp_path / "cube", version, group="vegetation")
    for given in (tmp_path, path, path / (".zgroup" if version == 2 else "zarr.json")):
        catalogue = scan([given])
        assert [len(series.frames) for series in catalogue.series] == [3] and not catalogue.skipped


def test_a_copy_of_a_real_utm_scene_is_the_same(data, tmp_path):
    source = data / "brdf" / "sentinel2-belgium-monthly.nc"
    with xarray.open_dataset(source) as file:
        file.to_zarr(tmp_path / "a.zarr")
    with Raster(source) as original, Raster(tmp_path / "a.zarr") as copy:
        assert copy.info.grid == original.info.grid and copy.info.times == original.info.times
        for name, layer in original.info.layers.items():
            expected = layer.packing.decode(original.read(name, original.info.grid.whole, 3))
            found = copy.info.layers[name].packing.decode(copy.read(name, copy.info.grid.whole, 3))
            assert np.array_equal(found, expected, equal_nan=True)


@pytest.mark.parametrize("version", [2, 3])
def test_the_signature_follows_a_chunk_that_is_overwritten_in_place(tmp_path, version):
    path = store(tmp_path / "a.zarr", version)
    before, chunk = signatures.signature(path), path / "LAI" / ("0.0.0" if version == 2 else "c/0/0/0")
    assert signatures.signature(path) == before
    chunk.write_bytes(chunk.read_bytes() + b" ")
    assert signatures.signature(path) != before


def test_a_large_folder_is_not_listed_for_every_date(tmp_path, monkeypatch):
    path, clock, listed, scandir = store(tmp_path / "a.zarr"), iter([0, 1, 2, 22, 23]), [], os.scandir
    monkeypatch.setattr(signatures, "_ALWAYS_LISTED", 5)
    monkeypatch.setattr(signatures, "monotonic", lambda: next(clock))
    before = signatures.signature(path)
    monkeypatch.setattr(os, "scandir", lambda folder: listed.append(folder) or scandir(folder))
    assert signatures.signature(path) == before and len(listed) == 1
    (path / "LAI" / "0.0.0").write_bytes(b"changed")
    assert signatures.signature(path) != before


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"compressor": {"id": "pickle"}}, "pickle"),
        ({"filters": [{"id": "base64"}]}, "'base64', which vegaview does not run"),
        ({"chunks": [2000, 2000, 2000]}, "limit of 1024 MiB"),
        ({"shape": [4, 5, 8]}, "differ in length"),
        ({"compressor": {"id": "unheard-of"}}, "unheard-of"),
        ({"dtype": 7}, "damaged"),
    ],
)
def test_what_cannot_be_read_is_named(cli, tmp_path, change, cause):
    described = store(tmp_path / "a.zarr") / "LAI" / ".zarray"
    described.write_text(json.dumps(json.loads(described.read_text()) | change))
    cli("info", tmp_path, ok=False).refused("a.zarr", cause)


@pytest.mark.parametrize("version", [2, 3])
def test_a_damaged_chunk_gives_no_number(cli, tmp_path, version):
    path = store(tmp_path / "a.zarr", version, {"chunks": (3, 5, 8)})
    chunk = path / "LAI" / ("0.0.0" if version == 2 else "c/0/0/0")
    chunk.write_bytes(chunk.read_bytes()[:-20])
    cli("probe", path, "--col", 1, "--line", 1, ok=False).refused("a.zarr", "damaged")
    cli("info", path / "LAI", ok=False).refused("open the folder around it")
