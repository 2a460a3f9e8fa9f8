import bz2
import gzip
import os
import struct
import subprocess
import sys
import zipfile
from datetime import timedelta

import h5py
import numpy as np
import pytest
from builders import DAY, MADRID, geotiff, k012, mixed, netcdf, probe_at, vega

from vegaview.base.errors import FileError
from vegaview.cli import display
from vegaview.io.raster import Raster
from vegaview.series.catalogue import scan
from vegaview.series.store import Store

NAME = "HDF5_LSASAF_MSG_LAI_Euro_202001010000"
SCENE = mixed(np.full((10, 10), 0.5))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda good: b"", "empty"),
        (lambda good: good[: len(good) // 2], "incomplete"),
        (lambda good: bz2.compress(good)[:-40], "incomplete bz2"),
        (lambda good: bz2.compress(good[:3000]), "incomplete"),
        (lambda good: bz2.compress(good)[:50] + bytes(20) + bz2.compress(good)[70:], "bz2"),
        (lambda good: bz2.compress(b"hello" * 50), "not HDF5"),
        (lambda good: b"\n<!DOCTYPE html><html>Please log in</html>", "web page"),
        (lambda good: bytes(5000), "still being downloaded"),
        (lambda good: b"\x89PNG\r\n\x1a\n" + bytes(range(200)), "not a format"),
        (lambda good: good[:200] + bytes(len(good) - 200), "damaged"),
    ],
)
def test_a_bad_file_is_named_and_the_others_still_open(cli, tmp_path, content, cause):
    good, bad = vega(tmp_path, 1000), tmp_path / NAME
    bad.write_bytes(content(good.read_bytes()))
    cli("info", bad, ok=False).refused(NAME, cause)
    both = cli("probe", tmp_path, "--lon", MADRID[0], "--lat", MADRID[1], ok=False)
    both.refused(NAME, cause)
    assert ",1,0.3," in both.out


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC", "tif"])
def test_half_a_raster_never_gives_a_number(cli, tmp_path, kind):
    values, axis = np.ones((200, 200), "f4"), np.arange(200) * 0.1 + 0.05
    path = (
        geotiff(tmp_path / "lai.tif", values, 0, 20, 0.1)
        if kind == "tif"
        else netcdf(tmp_path / "a.nc", {"LAI": (values, {})}, axis, axis, form=kind)
    )
    path.write_bytes(path.read_bytes()[:60_000])
    ran = cli("probe", path, "--lat", 0.1, "--lon", 1, ok=False)
    ran.refused(path.name, "incomplete")
    assert not ran.out


@pytest.mark.parametrize(
    "name", ["my data ä.H5", "download (1)", "LAI.NC", "HDF5_LSASAF_MSG_FVC_NAfr_199901010000.BZ2"]
)
def test_content_counts_before_the_name(cli, tmp_path, name):
    path = vega(tmp_path / "a folder ä", 1500, suffix=".bz2" * ("BZ2" in name))
    (row,) = probe_at(cli, path.rename(path.with_name(name)), MADRID)
    assert (row["product"], row["time"][:10], row["value"]) == ("LAI", "2020-06-15", 1.5)


def test_the_same_date_twice_is_used_once_and_explained(cli, tmp_path):
    vega(tmp_path, 1000)
    vega(tmp_path, 2000, suffix=" (1)")
    assert [row["value"] for row in probe_at(cli, tmp_path, MADRID)] == [1]
    assert "same product and date" in cli("info", tmp_path).out


def test_a_file_that_vanishes_or_changes_while_open(tmp_path):
    path, store = vega(tmp_path, 1000), Store()
    frame = scan([path]).series[0].frames[0]

    def value():
        scene = store.scene(frame)
        return scene.read("LAI", scene.grid.whole)[0, 0]

    assert value() == 1000
    vega(tmp_path, 2000)
    assert value() == 2000
    with Raster(path) as file:
        os.truncate(path, 100)
        with pytest.raises(FileError, match="incomplete"):
            file.read("LAI", file.info.grid.whole)
    path.unlink()
    with pytest.raises(FileError, match="moved or deleted"):
        value()


def test_nothing_is_written_beside_the_data_and_no_lock_is_needed(cli, tmp_path):
    packed, plain = vega(tmp_path, 1000, suffix=".bz2"), vega(tmp_path, 1000, variable="FVC")
    before = {path: path.stat().st_mtime_ns for path in (tmp_path, packed, plain)}
    with open(plain) as held:
        pytest.importorskip("fcntl").flock(held, 2)
        assert len(probe_at(cli, tmp_path, MADRID)) == 2
    assert before == {path: path.stat().st_mtime_ns for path in (tmp_path, *tmp_path.iterdir())}


def test_a_missing_channel(cli, tmp_path):
    next(k012(tmp_path / "in", SCENE).glob("*C3-CK*")).unlink()
    cli("retrieve", tmp_path / "in", "-o", tmp_path / "out", ok=False).refused(
        "HDF5_LSASAF", "channel is missing", "AL-C3-CK"
    )
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ({"coff": 50}, "another place"),
        ({"time": DAY + timedelta(1)}, "another date"),
        ({"region": "NAfr"}, "another grid"),
        ({"k": SCENE[..., :5]}, "5 × 10"),
    ],
)
def test_mismatched_grids_and_dates(cli, tmp_path, other, cause):
    k012(tmp_path / "in", SCENE)
    for path in (tmp_path / "in").glob("*C2*"):
        path.unlink()
    for path in k012(tmp_path / "other", **{"k": SCENE} | other).glob("*C2*"):
        path.rename(tmp_path / "in" / path.name)
    ran = cli("retrieve", tmp_path / "in", "-o", tmp_path / "out", ok=False)
    assert ran.status == 1 and cause in ran.err and "AL-C2" in ran.err and not list(tmp_path.glob("out/*"))


@pytest.mark.parametrize(
    ("box", "cause"),
    [((150, 0, 170, 10), "off the disk"), ((20, -20, 30, -10), "outside its grid"), ((0, 50, 10, 40), "not a box")],
)
def test_a_box_that_misses(cli, tmp_path, box, cause):
    cli("retrieve", k012(tmp_path / "in", SCENE), "-o", tmp_path / "out", "--bbox", *box, ok=False).refused(cause)
    assert not (tmp_path / "out").exists()


def test_probes_that_miss(cli, tmp_path):
    path = vega(tmp_path, 1000)
    cli("probe", path, "--lat", 0, "--lon", 180, ok=False).refused("off the disk")
    cli("probe", path, "--col", 11, "--line", 1, ok=False).refused("no column 11")
    cli("probe", path, "--lat", 3, ok=False).refused("--lon")
    cli("probe", tmp_path / "nothing", "--col", 1, "--line", 1, ok=False).refused("nothing", "no such file")


@pytest.mark.parametrize("how", ["link", "storage", "virtual"])
def test_references_to_other_files_are_not_followed(cli, tmp_path, how):
    other, path = vega(tmp_path / "other", 1234), vega(tmp_path, 1000)
    with h5py.File(path, "r+") as file:
        del file["LAI"]
        if how == "link":
            file["LAI"] = h5py.ExternalLink(str(other), "LAI")
        elif how == "storage":
            file.create_dataset("LAI", (10, 10), "i2", external=[(str(other), 0, 200)])
        else:
            layout = h5py.VirtualLayout((10, 10), "i2")
            layout[:] = h5py.VirtualSource(str(other), "LAI", (10, 10))
            file.create_virtual_dataset("LAI", layout)
    cli("info", path, ok=False).refused(path.name, "other files")


def _huge_grid(folder):
    with h5py.File(path := vega(folder, 1), "r+") as file:
        file.create_dataset("FVC", (2_000_000, 2_000_000), "i2", chunks=(64, 64))
    return path


def _bz2_bomb(folder, stated):
    head = bytearray(vega(folder, 1).read_bytes())
    head[40:48] = struct.pack("<Q", stated or len(head))
    (folder / "bomb.bz2").write_bytes(bz2.compress(head) + bz2.compress(bytes(10 << 20)) * 500)
    return folder / "bomb.bz2"


def _written(path, content):
    path.write_bytes(content)
    return path


def _zip_bomb(folder):
    with zipfile.ZipFile(folder / "a.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", bytes(260 << 20))
    return folder / "a.xlsx"


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's")
@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (_huge_grid, "past the limit"),
        (lambda folder: _bz2_bomb(folder, 5 << 30), "past the limit"),
        (lambda folder: _bz2_bomb(folder, 0), "far more"),
        (lambda folder: _written(folder / "a.csv.gz", gzip.compress(b"1,2\n" * (1 << 20)) * 2000), "limit of 256 MiB"),
        (lambda folder: _written(folder / "a.csv", b"site,date,lai\n" + b"a,b,1\n" * 2_000_010), "2,000,000 rows"),
        (_zip_bomb, "limit of 256 MiB"),
    ],
)
def test_past_the_limits_comes_a_refusal_under_a_memory_cap(tmp_path, make, cause):
    capped = "import resource as r, runpy; r.setrlimit(r.RLIMIT_DATA, (400 << 20,) * 2); runpy.run_module('vegaview')"
    ran = subprocess.run(
        [sys.executable, "-c", capped, "info", make(tmp_path)], capture_output=True, text=True, timeout=60
    )
    assert ran.returncode == 1 and cause in ran.stderr and len(ran.stderr.splitlines()) == 1, ran.stderr


def test_missing_qt_libraries_are_named_as_packages(monkeypatch):
    monkeypatch.setattr(
        display, "_absent", lambda names: [n for n in names if n in ("libxcb-cursor.so.0", "libxkbcommon-x11.so.0")]
    )
    message = str(display.explain_import_error(ImportError("libEGL.so.1: cannot open shared object file")))
    assert message.endswith("sudo apt install libegl1 libxcb-cursor0 libxkbcommon-x11-0")


def test_an_unexpected_error_is_one_line_and_goes_to_the_log(cli, own_cache, monkeypatch, tmp_path):
    monkeypatch.setattr("vegaview.cli.info.run", lambda *_: 1 / 0)
    ran = cli("info", tmp_path, ok=False)
    assert ran.status == 70 and len(ran.err.splitlines()) == 1 and str(own_cache / "vegaview.log") in ran.err
    assert "Traceback" in (own_cache / "vegaview.log").read_text()
