"""`xarray.open_dataset(path, engine="vegaview")`, against xarray's own reading of the same files."""

import pickle
from datetime import datetime

import numpy as np
import pytest
import xarray
from builders import netcdf, vega

from vegaview import VegaviewError
from vegaview.io.raster import Raster

pytestmark = pytest.mark.usefixtures("xarray_engine")


@pytest.fixture
def years(tmp_path):
    """Two files of 7 dates, south-up, in blocks of 3 × 4 × 5."""
    for year in range(2):
        raw = np.random.default_rng(year).integers(-1, 60, (7, 10, 12), "i2")
        lai = {"LAI": (raw, {"scale_factor": 0.1, "_FillValue": -1})}
        days, storage = 366 * year + 10 * np.arange(7), {"chunksizes": (3, 4, 5), "zlib": True}
        netcdf(tmp_path / f"lai_{2020 + year}.nc", lai, np.arange(40.5, 50), np.arange(0.5, 12), days, **storage)
    return tmp_path


def test_chunks_follow_the_files_and_every_selection_is_xarrays_own(years):
    own = xarray.concat([xarray.load_dataset(path).LAI for path in sorted(years.iterdir())], "time")[:, ::-1]
    chunked = xarray.open_dataset(years, engine="vegaview", chunks={}).LAI
    assert chunked.chunks == ((3, 3, 1, 3, 3, 1), (2, 4, 4), (5, 5, 2))
    np.testing.assert_allclose(pickle.loads(pickle.dumps(chunked)).mean("time"), own.mean("time"), rtol=1e-6)
    lazy, points = xarray.open_dataset(years, engine="vegaview", cache=False).LAI, xarray.DataArray([9, 0, 4])
    back = slice(None, None, -3)
    for key in ((), (8, 3, 11), ([13, 0, 0], back, slice(1, 11, 4)), (back, points, points), (slice(0, 0),)):
        np.testing.assert_allclose(lazy[key], own[key], rtol=1e-6)
    assert np.array_equal(lazy.time, own.time) and np.allclose(lazy.lat, own.lat)


def test_a_folder_of_products_is_one_lazy_dataset(tmp_path, monkeypatch):
    for day in (14, 15, 16):
        vega(tmp_path / "in", 100 * day, time=datetime(2020, 6, day))
        vega(tmp_path / "in", 4000, flag=13, variable="FVC", time=datetime(2020, 6, day))
    reads, read = [], Raster.read
    monkeypatch.setattr(
        Raster, "read", lambda file, *args: reads.append((file.path.name, args[0])) or read(file, *args)
    )
    found = xarray.open_dataset(tmp_path / "in", engine="vegaview", chunks={}, drop_variables="FVC_code")
    assert not reads and found.LAI.chunks == ((1, 1, 1), (10,), (10,)) and "FVC_code" not in found
    assert float(found.LAI.sel(time="2020-06-15").mean()) == pytest.approx(1.5)
    assert reads == [("HDF5_LSASAF_MSG_LAI_Euro_202006150000", "LAI")]
    found.to_netcdf(tmp_path / "copy.nc")
    copy = xarray.load_dataset(tmp_path / "copy.nc").isel(time=0, y=0, x=0)
    assert (copy.FVC_quality_flag, copy.LAI_quality_flag, float(copy.LAI_err)) == (13, 5, pytest.approx(0.3))
    assert "FVC" not in xarray.open_dataset(tmp_path / "in", engine="vegaview", product="LAI")
    vega(tmp_path / "in", 100, time=datetime(2020, 6, 17))
    with pytest.raises(VegaviewError, match="several series"):
        xarray.open_dataset(tmp_path / "in", engine="vegaview")


def test_real_files(data):
    path = data / "reference/MOD15A2H-arcachon-2004.nc"
    raw = xarray.load_dataset(path, mask_and_scale=False).Lai_500m.values
    found = xarray.open_dataset(path, engine="vegaview", chunks="auto")
    np.testing.assert_allclose(found.LAI, np.where(raw <= 100, raw / 10, np.nan), rtol=1e-6)
    (packed,) = (data / "lsasaf").glob("*NAfr_201307251200.bz2")
    assert float(xarray.open_dataset(packed).LST[0, 299, 569]) == pytest.approx(58.56)
