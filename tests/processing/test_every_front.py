"""Each further algorithm gives the same numbers on rasters, tables, arrays, in the preview and on Dask."""

import csv
import io
from datetime import datetime

import numpy as np
import pytest
from builders import MADRID, column, k012, mixed, read_csv, same_products, table, vega
from pytest import approx
from scenes import SEASON, SITE, season

import vegaview
from vegaview.algorithms.registry import algorithm_named
from vegaview.io.tables.sites import Site
from vegaview.series.catalogue import scan
from vegaview.workbench import edits

KINDS = {"prosail-gp": "effective", "prosail-inversion": "effective", "two-stream": "effective", "field": "true"}
BOX = ("--bbox", 32.5, -24, 33.5, -23)


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    from distributed import LocalCluster

    how = {"n_workers": 1, "threads_per_worker": 2, "processes": False, "protocol": "tcp", "host": "127.0.0.1"}
    with LocalCluster(
        **how, dashboard_address="127.0.0.1:0", local_directory=str(tmp_path_factory.mktemp("dask"))
    ) as cluster:
        yield cluster.scheduler_address


@pytest.mark.parametrize("name", KINDS)
def test_on_real_kernels(name, cli, bench, data, scheduler, tmp_path):
    source = data / "brdf/k012-mozambique"
    cli("retrieve", source, *BOX, "--algorithm", name, "-o", tmp_path / "out")
    with scan([tmp_path / "out"]).choose("LAI").frames[0].open() as scene:
        stored, kind = scene.pixels(None, scene.grid.whole), scene.lai_kind
        lon, lat = scene.grid.centre(*np.nonzero(stored.valid))
    lai = stored.value[stored.valid]
    assert kind == KINDS[name] and len(lai) > 300 and 0.3 < lai.mean() < 3 and (stored.error[stored.valid] > 0).all()

    cli("retrieve", source, *BOX, "--algorithm", name, "-o", tmp_path / "dask", "--scheduler", scheduler)
    assert same_products(tmp_path / "out", tmp_path / "dask")

    with scan([source]).series[0].frames[0].open() as scene:
        rows, cols, _ = scene.grid.locate(lon[::40], lat[::40])
        arrays = {
            f"k{n}_{band}{ending}": scene.sample(f"C{c}/{layer}", rows, cols) / 1e4
            for c, band in enumerate(("red", "nir", "swir"), 1)
            for n in range(3)
            for ending, layer in (("", f"K{n}"), ("_err", f"C{n}{n}"))
        }
    found = vegaview.retrieve_arrays(arrays, algorithm=name)
    assert found["lai"] == approx(lai[::40], abs=0.02) and found["lai_kind"] == kind
    path = table(tmp_path / "a.csv", ",".join(arrays), np.transpose(list(arrays.values())))
    cli("retrieve", path, "--algorithm", name, "-o", tmp_path / "b.csv")
    written = read_csv(tmp_path / "b.csv")
    assert column(written, "lai") == approx(found["lai"], abs=1e-6) and written[0]["lai_kind"] == kind

    bench.load(source)
    bench.do(edits.change_settings(lambda old: old.with_algorithm(name)), edits.preview(True))
    inspected, why = bench.clicked(Site("", lon[0], lat[0]))
    assert inspected.values[0].startswith(f"LAI {lai[0]:.2f} ±") and ("Kind of LAI", kind) in inspected.facts
    assert why.explanation.result.estimates["LAI"].value[0] == approx(lai[0], abs=0.02) and why.explanation.charts


@pytest.mark.parametrize("form", ["hdf5", "hdf5-gzip", "netcdf", "geotiff"])
def test_extras_own_flags_and_codes_are_read_back(form, cli, tmp_path):
    k = mixed([[0.6, 0.6, 0.6]])
    k[0, :, 0, 1] = 0.6, 0.1, 0.65  # no canopy has such a spectrum
    source = k012(tmp_path / "in", k, flags=np.array([5, 5, 37]))
    cli("retrieve", source, "--algorithm", "prosail-inversion", "--format", form, "-o", tmp_path / "out")
    direct = vegaview.retrieve_arrays(*k[:, :, 0, 0], algorithm="prosail-inversion")
    found = vegaview.open_series(tmp_path / "out", "LAI").isel(time=0)
    for name in ("LAI", "LAI_err", "cab", "cab_err", "chi2"):
        assert found[name].values[0, 0] == approx(direct[name.lower()], rel=0.01)
    assert found.lai_kind == "effective" and np.isnan(found.cab.values[0, 1])
    assert found.retrieval_flag.values[0, 1] & 1 and "snow_prior" in found.retrieval_flag.flag_meanings
    with scan([tmp_path / "out"]).choose("LAI").frames[0].open() as scene:
        pixels = scene.pixels(None, scene.grid.whole)
    assert pixels.flag_words((0, 0)) == ["land", "observed"] and "snow" in pixels.flag_words((0, 2))
    assert pixels.reason((0, 1)) == dict(algorithm_named("prosail-inversion").codes)[pixels.code[0, 1]]


@pytest.mark.parametrize("name", ["prosail-inversion", "field"])
def test_on_real_reflectance_beside_version_21(name, data, tmp_path):
    source, box = data / "brdf/mcd43a4-mozambique", (32.5, -24, 34.5, -22)
    for algorithm in ("2.1", name):
        vegaview.retrieve(source, tmp_path / algorithm, algorithm=algorithm, bbox=box)
    first, second = (vegaview.open_series(tmp_path / each, "FAPAR").FAPAR.values.ravel() for each in ("2.1", name))
    both = np.isfinite(first + second)
    assert both.sum() > 0.95 * np.isfinite(first).sum() > 500 and np.corrcoef(first[both], second[both])[0, 1] > 0.8


def test_a_time_window_of_real_months_on_dask_and_again_from_provenance(cli, data, scheduler, tmp_path):
    source, day = data / "brdf/sentinel2-belgium-monthly.nc", "2021-07-01"
    words = ["retrieve", source, "--scale", 1e-4, "--algorithm", "prosail-inversion", "--start", day, "--end", day]
    words += ["--bbox", 5.329, 50.629, 5.331, 50.630]
    cli(*words, "-o", tmp_path / "alone")
    cli(*words, "--set", "window_days=60", "--scheduler", scheduler, "-o", tmp_path / "dask")
    cli("retrieve", "--repeat", next((tmp_path / "dask").iterdir()), "-o", tmp_path / "again")
    alone, dask, again = (vegaview.open_series(tmp_path / name, "LAI") for name in ("alone", "dask", "again"))
    assert dask.LAI.equals(again.LAI) and not dask.LAI.equals(alone.LAI) and "within 30 days" in dask.notes


def compared(cli, *words):
    return list(csv.DictReader(io.StringIO(cli("compare", *words).out)))


def test_all_side_by_side_with_a_product_and_field_data(cli, tmp_path):
    source, day = season(tmp_path / "in"), f"{SEASON[3]:%Y-%m-%d}"
    product = vega(tmp_path / "official", 2345, time=SEASON[3])
    rows = [["near", MADRID[1] + 0.01, MADRID[0], day, 1.5], ["far", 10, 10, day, 6]]
    ground = table(tmp_path / "ground.csv", "site,lat,lon,date,lai", rows)
    place = "--lon", SITE.lon, "--lat", SITE.lat
    found = compared(cli, source, product, ground, *place, "--algorithm", "2.1", "--set", "b=0.7")
    lai = {row["source"]: float(row["value"]) for row in found if (row["variable"], row["time"]) == ("LAI", day)}
    assert (lai.pop("LSA SAF MSG daily"), lai.pop("ground.csv")) == (2.345, 1.5) and set(lai) == {"2.1", "3.0", *KINDS}
    for name, values in (("3.0", {"b": 0.7}), ("field", None)):
        vegaview.retrieve(source, tmp_path / name, algorithm=name, parameters=values, start=day, end=day)
        assert lai[name] == approx(vegaview.open_series(tmp_path / name, "LAI").LAI.values[0, 4, 4])
    one_day = "--start", day, "--end", day
    found = compared(cli, source, ground, "--bbox", -6, 39, -2, 42, *one_day, "--figure", tmp_path / "a.png")
    means = {row["source"]: (float(row["value"]), row["pixels"]) for row in found if row["variable"] == "LAI"}
    assert means["field"] == (approx(float(vegaview.open_series(tmp_path / "field", "LAI").LAI.mean())), "100")
    assert means["ground.csv"] == (1.5, "1") and (tmp_path / "a.png").stat().st_size > 10_000


def test_those_that_do_not_fit_say_why(cli, data):
    ran = cli("compare", data / "brdf/mcd43a4-mozambique", "--lon", 33, "--lat", -23.5)
    assert "two-stream did not run: the input holds neither" in ran.err and "3.0 did not run" in ran.err
    assert "prosail-inversion,algorithm,effective,LAI" in ran.out
    cli("compare", data / "brdf/mcd43a4-mozambique", "--lon", 3, "--lat", 50, ok=False).refused("has no pixel")


def test_a_parameter_varied(cli, tmp_path):
    words = (
        k012(tmp_path / "in", mixed(np.full((10, 10), 0.5)), time=datetime(2020, 6, 1)),
        "--lon",
        SITE.lon,
        "--lat",
        SITE.lat,
    )
    rows = [row for row in compared(cli, *words, "--vary", "b", "--between", 0.5, 1) if row["variable"] == "LAI"]
    b, lai = column(rows, "b"), column(rows, "value")
    assert len(b) == 12 and b * lai == approx(
        b[0] * lai[0], abs=2e-3
    )  # the manual's LAI is inversely proportional to b
    rows = compared(cli, *words, "--algorithm", "two-stream", "--vary", "leaves")
    assert len({row["value"] for row in rows if row["variable"] == "LAI"}) == 2
    cli("compare", *words, "--vary", "a00", ok=False).refused("no parameter 'a00'")
    cli("compare", *words, "--vary", "b", "--between", 0, 9, ok=False).refused("0.5 to 1.5")
