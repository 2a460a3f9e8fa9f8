"""Files whose blocks hold many dates, read date after date."""

import numpy as np
import pytest
from builders import netcdf

from vegaview.grid.window import Window
from vegaview.io import read_ahead
from vegaview.io.containers import container, hdf5
from vegaview.io.raster import Raster


@pytest.mark.parametrize(("room", "most_loads"), [(1 << 20, 27), (1500, 45)])
def test_any_order_gives_the_files_numbers_and_a_block_is_unpacked_seldom(tmp_path, monkeypatch, room, most_loads):
    raw = np.random.default_rng(1).integers(0, 700, (20, 12, 12), "i2")
    axis, storage = np.arange(0.5, 12), {"chunksizes": (10, 4, 4), "zlib": True}
    path = netcdf(tmp_path / "a.nc", {"LAI": (raw, {"scale_factor": 0.01})}, axis, axis, np.arange(20), **storage)
    loads, load, own = [], hdf5._Deflated.load, raw[:, ::-1]
    monkeypatch.setattr(container.Chunks, "KEPT_BYTES", 1)
    monkeypatch.setattr(read_ahead, "AHEAD_BYTES", room)
    monkeypatch.setattr(hdf5._Deflated, "load", lambda *given: loads.append(1) or load(*given))
    rows, cols = np.array([11, 0, 5, 5]), np.array([3, 9, 0, 11])
    with Raster(path) as file:
        for time in range(20):
            file.read("LAI", Window(0, 0, 12, 12), time)[:] = -1
        assert 0 < len(loads) <= most_loads  # one date at a time takes 180
        for time in (*range(20), 3, 19, 4, 5, 5, 0, 12):
            assert np.array_equal(file.read("LAI", Window(0, 0, 12, 12), time), own[time])
            assert np.array_equal(file.read("LAI", Window(1, 2, 9, 7), time, 2), own[time, 1:10:2, 2:9:2])
            assert np.array_equal(file.sample("LAI", rows, cols, time), own[time, rows, cols])


def test_a_long_file_that_is_replaced_is_described_anew(tmp_path):
    for first in (0, 100):
        lai, axis = {"LAI": (np.ones((40, 2, 2), "f4"), {})}, np.arange(2)
        netcdf(tmp_path / "new.nc", lai, axis, axis, first + np.arange(40)).replace(tmp_path / "a.nc")
        for _ in range(2):
            with Raster(tmp_path / "a.nc") as file:
                assert file.info.times[0].timetuple().tm_yday == first + 1
