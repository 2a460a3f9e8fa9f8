import errno
import shlex
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from datetime import datetime

import h5py
import netCDF4
import numpy as np
import pytest
import rasterio
import xarray
from builders import (
    MADRID,
    column,
    geotiff,
    k012,
    mixed,
    netcdf,
    probe_at,
    products,
    read_csv,
    same_products,
    stored,
    table,
    vega,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from pyhdf.SD import SD, SDC

import vegaview
from vegaview.algorithms.vega import endmembers, fvc
from vegaview.base.errors import Cancelled
from vegaview.base.output import PendingFile
from vegaview.base.progress import Progress
from vegaview.grid.projections import Geostationary
from vegaview.grid.regions import Region
from vegaview.grid.window import Window
from vegaview.io import builtin_maps
from vegaview.processing import runner, strips
from vegaview.processing.command_line import command_line
from vegaview.processing.derived.live_retrieval import RetrievalRef
from vegaview.processing.plan import plan_for
from vegaview.processing.reprocess import reprocess
from vegaview.processing.request import Request
from vegaview.processing.settings import Settings
from vegaview.processing.snow_study import snow_study, two_dates
from vegaview.series.catalogue import scan
from vegaview.series.regridding import pixels_on

DATES = [datetime(2020, month, 15) for month in range(1, 13)]
SEASON = 0.15 + 0.7 * np.sin(np.pi * np.arange(12) / 11.5) ** 2


def year_of_kernels():
    """Pixel (0, 0) is seen once only; on the third date, (4, 4) has thin snow that only Eq. 23 catches."""
    texture = np.random.default_rng(0).uniform(0.7, 1.1, (20, 16))
    kernels = np.array([mixed(cover * texture) for cover in SEASON]).round(4)
    kernels[1:, :, :, 0, 0] = np.nan
    kernels[2, 0, :, 4, 4] = kernels[0, 0, :, 4, 4] + (0.03, 0.12, -0.02)
    return kernels


KERNELS = year_of_kernels()


@pytest.fixture(scope="module")
def year(tmp_path_factory):
    folder = tmp_path_factory.mktemp("year")
    for date, kernels in zip(DATES, KERNELS, strict=True):
        k012(folder, kernels, time=date)
    return folder


@pytest.fixture(scope="module")
def whole(year, tmp_path_factory):
    vegaview.retrieve(year, folder := tmp_path_factory.mktemp("whole"))
    return folder


def cover(folder, month):
    return stored(folder / f"HDF5_LSASAF_MSG_FVC_Euro_2020{month:02}150000")


def notes(folder, month=1):
    with h5py.File(folder / f"HDF5_LSASAF_MSG_FVC_Euro_2020{month:02}150000") as file:
        return file.attrs["PRODUCT_ALGORITHM_VERSION"].decode(), file.attrs.get("VEGAVIEW_NOTES", b"").decode()


def test_version_3_takes_the_posterior_from_the_extremes_of_the_season(whole):
    models, k0 = fvc.prepare(endmembers.default(), 11), KERNELS[:, 0, :, 7, 9, None]
    weights = fvc.posterior(models, k0[SEASON.argmin()], k0[SEASON.argmax()])
    expected = [fvc.unmix(each, each * 0, weights, models).fvc[0] * 1e4 for each in k0]
    assert [cover(whole, month)["FVC"][7, 9] for month in range(1, 13)] == pytest.approx(expected, abs=0.6)


def test_equation_23_and_the_fallback(cli, year, whole, tmp_path):
    cli("retrieve", year, "-o", tmp_path, "--algorithm", "2.1")
    assert cover(tmp_path, 3)["FVC"][4, 4] > 0 and (
        cover(whole, 3)["FVC_err"][4, 4],
        cover(whole, 3)["FVC_QF"][4, 4],
    ) == (-31, 21)
    assert cover(whole, 1)["FVC"][0, 0] == cover(tmp_path, 1)["FVC"][0, 0] > 0
    assert notes(whole) == ("3.0", "1 pixel without composites fell back to version 2.1") and notes(tmp_path) == (
        "2.1",
        "",
    )


def test_a_short_input_runs_2_1_and_says_why(cli, year, tmp_path):
    ran = cli("retrieve", *year.glob("*20200[123]15*"), "-o", tmp_path)
    assert notes(tmp_path)[0] == "2.1" and "3 dates over 60 days" in notes(tmp_path)[1] and "version 2.1 ran" in ran.out


def test_one_date_of_a_long_input_still_gets_its_season(cli, year, whole, tmp_path):
    cli("retrieve", year, "-o", tmp_path, "--start", "2020-06-01", "--end", "2020-06-15")
    assert len(list(tmp_path.iterdir())) == 3 and np.array_equal(cover(tmp_path, 6)["FVC"], cover(whole, 6)["FVC"])


def test_composites_from_a_file(cli, year, whole, tmp_path):
    cli("composite", year, "-o", path := tmp_path / "c.nc")
    with xarray.open_dataset(path) as found:
        assert found.k0_red_vegetated[0, 7, 9] == pytest.approx(KERNELS[SEASON.argmax(), 0, 0, 7, 9])
    cli("retrieve", *year.glob("*20200615*"), "-o", tmp_path / "out", "--composites", path)
    assert np.array_equal(cover(tmp_path / "out", 6)["FVC_err"], cover(whole, 6)["FVC_err"])
    assert scan([path]).series[0].product == "Composites"


def test_a_table_with_site_and_date_gives_what_the_files_give(cli, whole, tmp_path):
    rows = [["a", f"{date:%Y-%m-%d}", *kernels[0, :, 4, 4]] for date, kernels in zip(DATES, KERNELS, strict=True)]
    cli(
        "retrieve",
        table(tmp_path / "a.csv", "site,date,red,nir,swir", [*rows, ["b", *rows[0][1:]]]),
        "-o",
        tmp_path / "b.csv",
    )
    found, expected = (
        read_csv(tmp_path / "b.csv"),
        np.array([cover(whole, month)["FVC"][4, 4] for month in range(1, 13)]),
    )
    assert column(found[:12], "fvc") == pytest.approx(
        np.where(expected < 0, np.nan, expected / 1e4), abs=1e-4, nan_ok=True
    )
    assert [row["algorithm"] for row in found] == ["3.0"] * 12 + ["2.1"] and found[2]["fvc_code"] == "-31"


@settings(max_examples=6)
@given(st.integers(1, 200), st.sampled_from([0, 1 << 30]))
def test_any_tiling_gives_the_same_result(year, whole, tmp_path_factory, pixels, posterior_bytes):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runner, "TILE_PIXELS", pixels)
        patch.setattr(strips, "SHELF_BYTES", posterior_bytes)
        vegaview.retrieve(year, folder := tmp_path_factory.mktemp("tiled"))
    assert same_products(folder, whole)


def test_a_box_is_a_cut_with_its_own_offsets(cli, data, tmp_path):
    inputs, box = data / "brdf/k012-mozambique", (33, -24, 35, -22)
    cli("retrieve", inputs, "-o", tmp_path / "all")
    cli("retrieve", inputs, "-o", tmp_path / "cut", "--bbox", *box)
    name = "HDF5_LSASAF_MSG_LAI_SAfr_201701060000"
    with h5py.File(tmp_path / "cut" / name) as cut, h5py.File(tmp_path / "all" / name) as full:
        (height, width), row, col = cut["LAI"].shape, 8 - cut.attrs["LOFF"], -282 - cut.attrs["COFF"]
        assert (
            np.array_equal(cut["LAI"], full["LAI"][row : row + height, col : col + width])
            and (cut["LAI"][...] > 0).sum() > 1000
        )
        assert 40 < height < 90 and 40 < width < 90


def test_a_country_is_masked(cli, demo, tmp_path):
    cli(
        "retrieve",
        demo / "brdf",
        "-o",
        tmp_path,
        "--country",
        "Angola",
        "--cadence",
        "10-day",
        "--end",
        "2021-01-05",
        "--algorithm",
        "2.1",
    )
    inside, zambia = (probe_at(cli, tmp_path, place, "--product", "LAI")[0] for place in ((17, -12), (23.3, -15)))
    assert inside["value"] > 0 and inside["simulated"] and zambia["value"] is None


def test_ten_day_products_from_daily_inputs(cli, demo, tmp_path):
    cli("retrieve", *demo.glob("brdf/*_Euro_*"), "-o", tmp_path, "--cadence", "10-day")
    assert [path.name for path in tmp_path.glob("*LAI*")] == ["HDF5_LSASAF_MSG_LAI-D10_Euro_202107150000"]


def test_a_glc2000_raster_gives_the_clumping(cli, tmp_path):
    inputs = k012(tmp_path / "in", mixed(np.full((10, 10), 0.5)))
    cli(
        "retrieve",
        inputs,
        "-o",
        tmp_path / "a",
        "--land-cover",
        geotiff(tmp_path / "glc.tif", np.full((4, 4), 4, "u1"), -6, 42, 1),
    )
    cli("retrieve", inputs, "-o", tmp_path / "b", "--clumping", 0.68)
    assert same_products(tmp_path / "a", tmp_path / "b")
    other = geotiff(tmp_path / "cci.tif", np.full((4, 4), 130, "u1"), -6, 42, 1)
    cli("retrieve", inputs, "-o", tmp_path / "c", "--land-cover", other, ok=False).refused("cci.tif", "GLC2000")


def test_provenance_repeats_a_run_bit_for_bit(cli, year, whole, tmp_path):
    replace(endmembers.default(), sigma=0.02).save(tmp_path / "e.toml")
    cli(
        "retrieve",
        year,
        "-o",
        tmp_path / "a",
        "--endmembers",
        tmp_path / "e.toml",
        "--set",
        "a0=1.2",
        "--bbox",
        -4.1,
        40,
        -3.7,
        40.4,
    )
    (tmp_path / "e.toml").unlink()
    cli("retrieve", "--repeat", next((tmp_path / "a").iterdir()), "-o", tmp_path / "b")
    assert same_products(tmp_path / "a", tmp_path / "b") and not same_products(tmp_path / "a", whole)


@pytest.mark.parametrize(
    "region",
    [
        Region.box(-4.1, 40, -3.7, 40.4),
        Region.rectangle("drawn", Geostationary(), -330_000, 3_900_000, -310_000, 3_925_000),
        Region("drawn", ((((-330_000, 3_900_000), (-300_000, 3_900_000), (-320_000, 3_930_000)),),), Geostationary()),
        "Spain",
    ],
)
def test_the_shown_command_repeats_the_run(cli, year, tmp_path, region):
    chosen = Settings(vegaview.Parameters(b=0.9, clumping=0.7, nodes=7), "2.1")
    request = Request(
        (year,), chosen, builtin_maps.country(region) if region == "Spain" else region, end=DATES[1].date()
    )
    reprocess(request, tmp_path / "a")
    cli(*shlex.split(command_line(request, tmp_path / "b"), posix=sys.platform != "win32")[1:])
    assert same_products(tmp_path / "a", tmp_path / "b")


@pytest.mark.parametrize(
    ("option", "edit", "words"),
    [
        ("--params", ("a0 = 1.07", "a00 = 1.07"), "unknown key 'parameters.a00'"),
        ("--params", ("a0 = 1.07", "a0 = 0.9"), "'a0' is 0.9, out of its range"),
        ("--params", ("a0 = 1.07", 'a0 = "x"'), "'a0' must be a number"),
        ("--params", ("nodes = 11", "nodes = 3.5"), "'nodes' must be a whole number"),
        ("--params", ("version = 1", "version = 2"), "newer"),
        ("--params", ("a0 = 1.07", "a0 = "), "not valid TOML"),
        ("--endmembers", ("version = 1", "version = 7"), "newer"),
        (
            "--endmembers",
            ("covariance = [\n    [0.", "covariance = [\n    [-0."),
            "soil[1].covariance' is not positive definite",
        ),
        ("--endmembers", ("mean = [", "mean = [1, "), "'soil[1].mean' must be three numbers"),
        ("--endmembers", ("weight", "wieght"), "unknown key 'soil[1].wieght'"),
    ],
)
def test_bad_parameter_and_endmember_files_name_the_key(cli, year, tmp_path, option, edit, words):
    (Settings() if option == "--params" else endmembers.default()).save(path := tmp_path / "file.toml")
    path.write_text(path.read_text("utf-8").replace(*edit, 1), "utf-8")
    cli("retrieve", year, "-o", tmp_path / "out", option, path, ok=False).refused("file.toml", words)


def test_complete_outputs_are_kept_and_stale_ones_redone(cli, year, tmp_path):
    inputs, words = shutil.copytree(year, tmp_path / "in"), ("-o", tmp_path / "out", "--algorithm", "2.1")
    cli("retrieve", inputs, *words)
    assert "wrote 0 files" in cli("retrieve", inputs, *words).out
    k012(inputs, KERNELS[0], time=DATES[5])
    next(tmp_path.glob("out/*LAI*20200115*")).unlink()
    assert "wrote 6 files" in cli("retrieve", inputs, *words).out
    assert "wrote 36 files" in cli("retrieve", inputs, *words, "--clumping", 0.7).out


def test_a_bad_date_does_not_lose_the_rest(cli, year, tmp_path):
    inputs = shutil.copytree(year, tmp_path / "in")
    bad = next(inputs.glob("*C2-K012*20200415*"))
    bad.write_bytes(bad.read_bytes()[:900])
    ran = cli("retrieve", inputs, "-o", tmp_path / "out", ok=False)
    ran.refused(bad.name, "incomplete")
    assert len(list((tmp_path / "out").iterdir())) == 33


def test_others_files_and_inputs_are_never_overwritten(cli, year, tmp_path):
    official = vega(tmp_path, 1234, time=DATES[0])
    before = official.read_bytes()
    cli("retrieve", year, "-o", tmp_path, "--end", "2020-02-15", ok=False).refused(official.name, "left alone")
    assert official.read_bytes() == before and len(list(tmp_path.iterdir())) == 4
    spectra = table(tmp_path / "a.csv", "red,nir,swir", [[0.1, 0.3, 0.2]])
    cli("retrieve", spectra, "-o", spectra, ok=False).refused("left alone")
    cli("composite", year, "-o", official, ok=False).refused("left alone")


def test_a_killed_run_leaves_whole_files_and_resumes(cli, demo, tmp_path):
    words = ["retrieve", demo / "brdf", "--series", "10-day", "-o"]
    cli(*words, tmp_path / "whole")
    process = subprocess.Popen([sys.executable, "-m", "vegaview", *words, tmp_path / "killed"])
    while process.poll() is None and len(list(tmp_path.glob("killed/HDF5*"))) < 10:
        time.sleep(0.002)
    process.kill()
    process.wait()
    expected, left = products(tmp_path / "whole"), list(tmp_path.glob("killed/HDF5*"))
    assert 10 <= len(left) < 108
    assert all(
        np.array_equal(values, expected[path.name, name]) for path in left for name, values in stored(path).items()
    )
    assert "already complete" in cli(*words, tmp_path / "killed").out
    assert same_products(tmp_path / "killed", tmp_path / "whole")


@pytest.mark.parametrize("form", ["hdf5", "hdf5-bz2", "netcdf", "geotiff"])
@pytest.mark.parametrize("nameless", [True, False])
def test_a_full_disk_leaves_whole_files_and_resumes(cli, year, tmp_path, monkeypatch, form, nameless):
    room, start = [150_000 if form in ("hdf5", "netcdf", "hdf5-bz2") else 50_000], PendingFile.__init__

    class Filling:
        def __init__(self, stream):
            self.stream = stream

        def __getattr__(self, name):
            return getattr(self.stream, name)

        def write(self, content):
            room[0] -= memoryview(content).nbytes
            if room[0] < 0:
                raise OSError(errno.ENOSPC, "No space left on device")
            return self.stream.write(content)

    def filling(pending, path):
        start(pending, path)
        pending.stream = Filling(pending.stream) if tmp_path in path.parents else pending.stream

    monkeypatch.setattr(PendingFile, "__init__", filling)
    if not nameless:
        monkeypatch.setattr("vegaview.base.output._open_nameless", lambda folder: None)
    cli("retrieve", year, "-o", tmp_path, "--format", form, ok=False).refused("no space left")
    found = scan(list(tmp_path.iterdir()))
    assert not found.skipped and len(list(tmp_path.iterdir())) < 36
    room[0] = 10**9
    cli("retrieve", year, "-o", tmp_path, "--format", form)
    assert len(list(tmp_path.iterdir())) == 36


def test_cancel_leaves_nothing_half_written(year, tmp_path):
    progress = Progress(lambda share, text: share > 0.7 and progress.cancel())
    with pytest.raises(Cancelled):
        reprocess(Request((year,)), tmp_path, progress)
    assert 0 < len(list(tmp_path.iterdir())) < 36 and not scan(list(tmp_path.iterdir())).skipped


def test_a_cluster_gives_the_same_numbers_and_survives_a_killed_worker(cli, demo, tmp_path):
    import psutil
    from distributed import Client, LocalCluster

    request, killed = Request((demo / "brdf",), series=("10-day",)), []
    reprocess(request, tmp_path / "threads")
    how = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "silence_logs": 60,
    }
    with LocalCluster(**how, local_directory=str(tmp_path / "dask")) as cluster:
        with Client(cluster, set_as_default=False) as client:
            workers = list(client.run(lambda: psutil.Process().pid).values())

        def kill_one(share, text):
            if share > 0.1 and not killed:
                psutil.Process(workers[0]).kill()
                killed.append(share)

        outcome = reprocess(request, tmp_path / "cluster", Progress(kill_one), scheduler=cluster.scheduler_address)
        assert (
            "wrote 0"
            in cli(
                "retrieve",
                demo / "brdf",
                "--series",
                "10-day",
                "-o",
                tmp_path / "cluster",
                "--scheduler",
                cluster.scheduler_address,
            ).out
        )
    assert killed and not outcome.problems and same_products(tmp_path / "cluster", tmp_path / "threads")


def test_modis_geotiffs_agree_with_the_k012_form_of_the_scene(cli, data, tmp_path):
    for name in ("mcd43a4", "k012"):
        cli("retrieve", data / f"brdf/{name}-mozambique", "-o", tmp_path / name, "--clumping", 0.8)
    for product, tolerance in (("FVC", 0.002), ("LAI", 0.02), ("FAPAR", 0.002)):
        modis, seviri = (scan([tmp_path / name]).choose(product).frames[0] for name in ("mcd43a4", "k012"))
        with modis.open() as a, seviri.open() as b:
            difference = pixels_on(a, None, b.grid, b.grid.whole).value - b.pixels(None, b.grid.whole).value
        difference = np.abs(difference[~np.isnan(difference)])
        assert difference.size > 6000 and np.percentile(difference, 99) < tolerance


def test_the_sentinel_2_year(cli, data, tmp_path):
    path = data / "brdf/sentinel2-belgium-monthly.nc"
    cli("retrieve", path, "-o", tmp_path, ok=False).refused("--scale")
    cli("retrieve", path, "-o", tmp_path, "--scale", 0.0001, "--format", "geotiff")
    with rasterio.open(next(tmp_path.glob("*FAPAR*202106*"))) as june, netCDF4.Dataset(path) as source:
        red, nir = (source[f"S2-L2A-{band}"][7, 20, 30] / 1e4 for band in ("B04", "B08"))
        assert june.read(1)[20, 30] * june.scales[0] == pytest.approx(
            1.81 * (nir - red) / np.sqrt(nir + red) - 0.21, abs=1e-4
        )
        assert june.xy(20, 30) == (source["x"][30], source["y"][20]) and june.crs.to_epsg() == 32631
        assert june.tags()["VEGAVIEW_ALGORITHM"] == "3.0"
    with rasterio.open(next(tmp_path.glob("*FVC*202012*"))) as empty:
        assert empty.read(1, masked=True).count() == 0


WEIGHTS = np.array([[50, 20, 10], [350, 200, 30], [200, 80, 30]], np.int16)


def _mcd43a1(folder, kind):
    names = [f"BRDF_Albedo_Parameters_Band{band}" for band in (1, 2, 6)]
    if kind == "geotiff":
        for name, weights in zip(names, WEIGHTS, strict=True):
            geotiff(
                folder / f"MCD43A1.061_{name}_doy2020167_aid0001.tif",
                np.tile(weights[:, None, None], (1, 2, 2)),
                1,
                46,
                0.5,
                nodata=32767,
            )
    elif kind == "netcdf":
        with netCDF4.Dataset(
            netcdf(folder / "MCD43A1.061_500m_aid0001.nc", {}, [45.75, 45.25], [1.25, 1.75], [166]), "a"
        ) as file:
            file.createDimension("Num_Parameters", 3)
            for name, weights in zip(names, WEIGHTS, strict=True):
                file.createVariable(name, "f4", ("time", "lat", "lon", "Num_Parameters"))[:] = np.tile(
                    weights / 1000, (1, 2, 2, 1)
                )
    else:
        file = SD(str(folder / "MCD43A1.A2020167.h18v04.061.2020176000000.hdf"), SDC.WRITE | SDC.CREATE)
        corners = "UpperLeftPointMtrs=(0.0,5559752.598)\nLowerRightMtrs=(1111950.52,4447802.079)"
        file.attr("StructMetadata.0").set(SDC.CHAR8, f"XDim=2\nYDim=2\n{corners}\nProjection=GCTP_SNSOID")
        for name, weights in zip(names, WEIGHTS, strict=True):
            dataset = file.create(name, SDC.INT16, (2, 2, 3))
            dataset[:], dataset.scale_factor = np.tile(weights, (2, 2, 1)), 0.001
            dataset.endaccess()
        file.end()


@pytest.mark.parametrize("kind", ["hdf4", "geotiff", "netcdf"])
def test_mcd43a1_rasters_give_what_their_table_gives(cli, tmp_path, kind):
    (tmp_path / "in").mkdir()
    _mcd43a1(tmp_path / "in", kind)
    cli("retrieve", tmp_path / "in", "-o", tmp_path / "out", "--clumping", 0.8)
    header = ",".join(f"b{band}_{term}" for band in (1, 2, 6) for term in ("iso", "vol", "geo"))
    cli("retrieve", table(tmp_path / "a.csv", header, [WEIGHTS.ravel() / 1000]), "-o", tmp_path / "b.csv")
    (expected,), rows = read_csv(tmp_path / "b.csv"), probe_at(cli, tmp_path / "out", (1.3, 45.7))
    assert [row["value"] for row in rows] == pytest.approx(
        [float(expected[name]) for name in ("fapar", "fvc", "lai")], abs=1e-3
    )
    assert rows[0]["time"][:10] == "2020-06-15"


def test_any_three_rasters_with_the_bands_asked_for(cli, tmp_path):
    (tmp_path / "in").mkdir()
    for name, value in (("a", 0.05), ("b", 0.32), ("c", 0.2)):
        geotiff(tmp_path / f"in/{name}_2020-06-15.tif", np.full((2, 2), value, "f4"), 1, 46, 0.5)
    cli("retrieve", tmp_path / "in", "-o", tmp_path / "out", ok=False).refused("--red", "a, b, c")
    cli("retrieve", tmp_path / "in", "-o", tmp_path / "out", "--red", "a", "--nir", "b", "--swir", "c")
    assert probe_at(cli, tmp_path / "out", (1.3, 45.7))[0]["value"] == pytest.approx(
        1.81 * 0.27 / 0.37**0.5 - 0.21, abs=1e-4
    )


def test_the_preview_and_the_explanation_give_the_runs_numbers(year, whole):
    catalogue, request = scan([year]), Request((year,))

    def preview(request):
        return catalogue.resolve(RetrievalRef.of(plan_for(request, catalogue.series[0])))

    other = preview(replace(request, settings=Settings(vegaview.Parameters(max_nir=0.3)))).frames[5].open()
    scene = preview(request).frames[5].open()
    assert not np.array_equal(other.read("FVC", scene.grid.whole), cover(whole, 6)["FVC"])
    assert np.array_equal(scene.read("FVC", scene.grid.whole), cover(whole, 6)["FVC"])
    assert np.array_equal(other.read("FVC", Window(1, 2, 9, 7), 3), other.read("FVC", scene.grid.whole)[1:10:3, 2:9:3])
    explained = scene.explain(4, 4)[0].result.estimates["FVC"].value[0]
    assert explained * 1e4 == pytest.approx(cover(whole, 6)["FVC"][4, 4], abs=0.6)
    assert "Eq. 23, SWIR" in preview(request).frames[2].open().explain(4, 4)[0].verdicts[0]


def test_a_stricter_snow_threshold_keeps_fewer_pixels(demo):
    series = scan([demo / "brdf"]).choose("BRDF", ["10-day"])
    with series.frames[0].open() as scene:
        trials = snow_study(Request((demo,)), two_dates(series, series.times[2]), scene.grid, Progress())
    kept = [trial.kept for trial in trials]
    assert kept[0] == 1 and kept == sorted(kept, reverse=True) and kept[3] < 1 and trials[3].rms < trials[0].rms


def test_a_repeat_refuses_changed_inputs_and_other_options(cli, year, tmp_path):
    cli("retrieve", shutil.copytree(year, tmp_path / "in"), "-o", tmp_path / "a", "--end", "2020-01-15")
    words = ("retrieve", "--repeat", next((tmp_path / "a").iterdir()), "-o", tmp_path / "b")
    cli(*words, "--clumping", 0.5, ok=False).refused("leave out")
    for path in tmp_path.glob("in/*20200815*"):
        path.unlink()
    cli(*words, ok=False).refused("other input files")


def test_a_box_within_one_pixel_gives_that_pixel(cli, year, tmp_path):
    cli("retrieve", year, "-o", tmp_path, "--bbox", -3.975, 40.36, -3.974, 40.361)
    assert cover(tmp_path, 1)["FVC"].shape == (1, 1) and probe_at(cli, tmp_path, MADRID)[0]["lat"] == pytest.approx(
        MADRID[1]
    )
