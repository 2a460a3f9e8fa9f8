import os
import subprocess
import sys
from datetime import timedelta

import numpy as np
import pytest
from builders import DAY, vega

from vegaview.io.cache import repacked
from vegaview.io.containers import unpack
from vegaview.io.raster import Raster

VALUES = np.random.default_rng(1).integers(0, 7000, (300, 300))
pytestmark = pytest.mark.usefixtures("own_cache")


def lai(path):
    with Raster(path) as file:
        return file.info.layers["LAI"].packing.decode(file.read("LAI", file.info.grid.whole))


def test_a_file_is_unpacked_once(tmp_path, monkeypatch):
    path = vega(tmp_path, VALUES, suffix=".bz2")
    lai(path)
    monkeypatch.setattr(unpack, "unpacked", None)
    assert np.array_equal(lai(path), VALUES / 1000)


def test_a_changed_file_is_never_served_even_with_its_old_time(tmp_path):
    path = vega(tmp_path, 1000, suffix=".bz2")
    lai(path)
    before = path.stat()
    vega(tmp_path, 2000, suffix=".bz2")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert lai(path)[0, 0] == 2


@pytest.mark.parametrize("share", [0, 0.3, 0.9, 0.97, 0.985, 0.995, 0.9999, "cut", "empty"])
def test_damage_anywhere_in_an_entry_changes_no_number(tmp_path, share):
    path = vega(tmp_path, VALUES, suffix=".bz2")
    lai(path)
    (entry,) = repacked.folder().iterdir()
    content = bytearray(entry.read_bytes())
    if isinstance(share, str):
        del content[1000 * (share == "cut") :]
    else:
        content[int(share * len(content))] ^= 4
    entry.write_bytes(content)
    assert np.array_equal(lai(path), VALUES / 1000) and np.array_equal(lai(path), VALUES / 1000)


def test_it_is_bounded_and_can_be_cleared(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("VEGAVIEW_CACHE_GB", str(600_000 / 2**30))
    for day in range(8):
        lai(vega(tmp_path, VALUES, time=DAY + timedelta(day), suffix=".bz2"))
        assert 0 < repacked.size() <= 600_000
    cli("cache", "--clear")
    assert repacked.size() == 0


def test_files_open_without_a_writable_cache(tmp_path, own_cache):
    own_cache.write_text("a file in the way")
    assert np.array_equal(lai(vega(tmp_path, VALUES, suffix=".bz2")), VALUES / 1000)


def test_one_huge_chunk_is_repacked(tmp_path):
    values = np.resize(VALUES, (1100, 1000))
    assert np.array_equal(lai(vega(tmp_path, values, compression="gzip", chunks=values.shape)), values / 1000)
    assert repacked.size() > 0


def test_two_copies_at_once(tmp_path):
    for day in range(6):
        vega(tmp_path / "in", VALUES + day, time=DAY + timedelta(day), suffix=".bz2")
    command = [sys.executable, "-m", "vegaview", "probe", tmp_path / "in", "--col", "7", "--line", "9"]
    copies = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    for copy in copies:
        rows = copy.communicate()[0].splitlines()[1:]
        assert [float(row.split(",")[6]) for row in rows] == [(VALUES[8, 6] + day) / 1000 for day in range(6)]
    assert len(list(repacked.folder().iterdir())) == 6
