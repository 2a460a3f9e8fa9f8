"""Whose fault a failure to read is said to be."""

import gc

import h5py
import numpy as np
import pytest
from builders import netcdf, vega

from vegaview.base.errors import FileError
from vegaview.io import formats, stamp
from vegaview.io.faults import ReaderBug
from vegaview.io.raster import Raster
from vegaview.series.catalogue import scan


@pytest.mark.parametrize(
    "bug", [lambda: 1 / 0, lambda: {}["it is"], lambda: int("it is"), lambda: np.zeros(3).reshape(2), lambda: len(5)]
)
def test_our_bug_is_logged_and_owned_and_the_other_files_are_listed(tmp_path, own_cache, monkeypatch, bug):
    unlucky, opener = vega(tmp_path / "in", 1000), formats.open_container
    vega(tmp_path / "in", 1000, variable="FVC")
    monkeypatch.setattr(formats, "open_container", lambda path: bug() if path == unlucky else opener(path))
    catalogue = scan([tmp_path / "in"])
    (problem,) = catalogue.skipped
    assert [series.product for series in catalogue.series] == ["FVC"]
    assert isinstance(problem, ReaderBug) and problem.path == unlucky
    assert "fault in vegaview" in problem.cause and "damaged" not in problem.cause
    log = (own_cache / "vegaview.log").read_text()
    assert "Traceback" in log and str(unlucky) in log


@pytest.mark.parametrize("where", ["structure", "block"])
def test_damage_is_the_files_fault_and_is_not_logged(tmp_path, own_cache, where):
    path = vega(tmp_path, 1000, compression="gzip")
    with h5py.File(path) as file:
        start = file["LAI"].id.get_chunk_info(0).byte_offset if where == "block" else 96
    content = bytearray(path.read_bytes())
    content[start : start + 12] = b"\xff" * 12
    path.write_bytes(content)
    with pytest.raises(FileError, match="is damaged or incomplete"), Raster(path) as file:
        file.read("LAI", file.info.grid.whole)
    assert not (own_cache / "vegaview.log").exists()


def test_a_newer_format_has_a_class_of_its_own(tmp_path):
    with h5py.File(path := vega(tmp_path, 1000), "r+") as file:
        file.attrs[stamp.MARK] = "99"
    with pytest.raises(stamp.NewerFormat, match=f"{path.name}: has format version 99"):
        Raster(path)


@pytest.mark.filterwarnings("error")
def test_half_a_classic_netcdf_leaves_no_warning(tmp_path):
    axis = np.arange(50.0)
    path = netcdf(tmp_path / "a.nc", {"LAI": (np.ones((50, 50), "f4"), {})}, axis, axis, form="NETCDF3_CLASSIC")
    path.write_bytes(path.read_bytes()[:5000])
    assert "incomplete" in scan([path]).skipped[0].cause
    gc.collect()
