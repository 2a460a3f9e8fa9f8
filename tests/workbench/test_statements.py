"""What the user states, and what vegaview infers, goes wherever the data are used."""

import json
from datetime import date

import numpy as np
import pytest
import rasterio
import xarray
from builders import DAY, MADRID, k012, mixed, probe_at, read_csv, table, vega

import vegaview
from vegaview.base.errors import VegaviewError
from vegaview.grid.regions import Region
from vegaview.io.tables.sites import Site
from vegaview.series.stated import Stated
from vegaview.workbench import edits
from vegaview.workbench.answers import statement

PLACE = Site("Here", 10.25, 45.25)
AROUND = Region.box(9, 44, 12, 47)


@pytest.fixture
def counts(data):
    """LAI of 2.5, stored as 2500 with no scale anywhere."""
    return data / "awkward/S2_LAI_20200701_x1000.tif"


def plain(path, value):
    transform = rasterio.Affine(0.5, 0, 10, 0, -0.5, 45.5)
    with rasterio.open(path, "w", "GTiff", 2, 1, 1, "EPSG:4326", transform, "int16") as file:
        file.write(np.array([[[value, 77]]], np.int16))
    return path


def test_counts_without_a_scale_are_remarked_by_every_command(cli, counts, tmp_path):
    probed = cli("probe", counts, "--lat", 45.25, "--lon", 10.25, "--json")
    assert "physical" in probed.err and "physical" in json.loads(probed.out)[0]["notes"]
    assert "physical" in cli("export", counts, "-o", tmp_path / "a.nc").err
    assert "physical" in cli("info", tmp_path / "a.nc").out
    ground = table(tmp_path / "g.csv", "site,lat,lon,date,lai", [["a", 45.25, 10.25, "2020-07-01", 2]])
    cli("validate", counts, "--reference", ground, "-o", tmp_path / "report")
    assert "outside its physical range" in (tmp_path / "report/report.html").read_text("utf-8")


def test_a_stated_scale_holds_in_every_command(cli, counts, tmp_path):
    (row,) = probe_at(cli, counts, (10.25, 45.25), "--scale", 0.001)
    assert row["value"] == 2.5 and "stated by the user" in row["notes"] and "physical" not in row["notes"]
    assert vegaview.open_series(counts, scale=0.001).LAI.max().item() == pytest.approx(2.5)
    cli("export", counts, "--scale", 0.001, "-o", tmp_path / "a.nc")
    with xarray.open_dataset(tmp_path / "a.nc") as file:
        assert file.LAI.max().item() == pytest.approx(2.5)
    ground = table(tmp_path / "g.csv", "site,lat,lon,date,lai", [["a", 45.25, 10.25, "2020-07-01", 2]])
    cli("validate", counts, "--scale", 0.001, "--reference", ground, "-o", tmp_path / "report")
    cli("validate", "--settings", tmp_path / "report/settings.toml", "-o", tmp_path / "again")
    cli("validate", ground, "--reference", counts, "--for-references", "scale=1/1000", "-o", tmp_path / "reverse")
    for name, bias in (("report", 0.5), ("again", 0.5), ("reverse", -0.5)):
        (pair,) = read_csv(tmp_path / name / "pairs.csv")
        assert float(pair["candidate"]) - float(pair["reference"]) == pytest.approx(bias)


def test_variable_offset_fill_and_date_can_be_stated(cli, tmp_path):
    path = plain(tmp_path / "mystery.tif", 60)
    stated = ["--variable", "FAPAR", "--scale", 0.01, "--offset", -0.1, "--fill", 77, "--date", "2019-05-04"]
    (row,) = probe_at(cli, path, (10.25, 45.25), *stated)
    assert (row["product"], row["time"][:10], row["value"]) == ("FAPAR", "2019-05-04", 0.5)
    assert probe_at(cli, path, (10.75, 45.25), *stated)[0]["value"] is None
    cli("probe", path, "--lat", 45.25, "--lon", 10.25, "--scale", 0, ok=False).refused("scale")


def test_a_statement_reaches_the_map_is_undone_and_is_kept_by_the_workspace(bench, cli, counts, tmp_path):
    bench.load(counts)
    bench.do(edits.pick(PLACE))
    assert bench.at(PLACE) == 2500 and any("physical range" in note for note in bench.clicked(PLACE)[0].notes)
    mean_count = bench.measured(AROUND).mean
    bench.opener.state(bench.series.ref, statement({"scale": "1/1000", "day": "2020-07-02"}))
    bench.tasks.wait()
    assert bench.at(PLACE) == 2.5 and bench.profiled() == [[2.5]] and bench.frame.time.date() == date(2020, 7, 2)
    assert bench.measured(AROUND).mean == pytest.approx(mean_count / 1000, abs=0.01)
    bench.undo()
    bench.tasks.wait()
    assert bench.at(PLACE) == 2500
    bench.redo()
    bench.tasks.wait()
    bench.save_workspace(work := tmp_path / "work.vegaview")
    bench.tasks.wait()
    bench.clear()
    bench.load(work)
    assert bench.at(PLACE) == 2.5 and probe_at(cli, work, (10.25, 45.25))[0]["value"] == 2.5


def test_a_date_cannot_be_stated_for_several_dates(bench, tmp_path):
    for day in (15, 16):
        vega(tmp_path, 1000, time=DAY.replace(day=day))
    bench.load(tmp_path)
    with pytest.raises(VegaviewError, match="date"):
        bench.opener.state(bench.series.ref, Stated(day=date(2020, 1, 1)))


def test_a_table_asks_for_its_scale_and_the_workspace_keeps_the_answer(bench, tmp_path):
    rows = [["a", 45.25, 10.25, f"2020-07-0{day}", 250 * day] for day in (1, 2)]
    bench.asked.connect(lambda question, answered: answered({"scale": "0,01"}))
    bench.load(table(tmp_path / "g.csv", "site,lat,lon,date,lai", rows))
    bench.save_workspace(tmp_path / "work.vegaview")
    bench.tasks.wait()
    bench.clear()
    bench.asked.disconnect_all()
    bench.load(tmp_path / "work.vegaview")
    assert bench.catalogue.tables[0].pixels.value.ravel().tolist() == [2.5, 5]


def test_outputs_of_different_settings_in_one_series_are_flagged(bench, cli, tmp_path):
    for day, b in ((15, 0.945), (16, 0.7)):
        k012(tmp_path / f"in {day}", mixed(np.full((10, 10), 0.5)), time=DAY.replace(day=day))
        cli("retrieve", tmp_path / f"in {day}", "--set", f"b={b}", "-o", tmp_path / "out")
        info = cli("info", tmp_path / "out")
        assert ("different settings" in info.out + info.err) == (day == 16)
    bench.load(tmp_path / "out")
    assert "different settings" in bench.warnings[0]
    assert "different settings" in cli("probe", tmp_path / "out", "--lon", MADRID[0], "--lat", MADRID[1]).err
    assert "different settings" in cli("export", tmp_path / "out", "--product", "LAI", "-o", tmp_path / "a.nc").err


@pytest.mark.parametrize(
    ("name", "place"),
    [
        ("reference/MOD15A2H-arcachon-2004.nc", (-1.1, 44.6)),
        ("awkward/stamp_at_end.nc", (10.25, 45.25)),
        ("awkward/MCD15A3H_Lai_stack.tif", (10.25, 45.25)),
        ("awkward/cgls-layers", (-0.99, 39.99)),
    ],
)
def test_an_export_keeps_dates_periods_and_values(cli, data, tmp_path, name, place):
    cli("export", data / name, "--product", "LAI", "-o", tmp_path / "a.nc")
    before, after = (probe_at(cli, path, place, "--product", "LAI") for path in (data / name, tmp_path / "a.nc"))
    assert any(row["period"] for row in before) and any(row["value"] for row in before)
    for key in ("time", "period", "value", "error"):
        assert [row[key] for row in after] == [row[key] for row in before]


def test_an_exported_modis_flag_keeps_its_names(cli, data, tmp_path):
    source = sorted(data.glob("reference/*_LU.tif"))
    cli("export", *source, "--product", "LAI", "-o", tmp_path / "a.nc")
    for name, paths in (("own", source), ("again", [tmp_path / "a.nc"])):
        cli("export", *paths, "--product", "LAI", "--filter", "clear", "-o", tmp_path / f"{name}.nc")
    own, again = (vegaview.open_series(tmp_path / f"{name}.nc").LAI.values for name in ("own", "again"))
    assert np.isfinite(own).any() and again == pytest.approx(own, nan_ok=True)


def test_a_shapefile_becomes_a_region(bench, data):
    bench.load(*data.glob("regions/poly_Henan.*"))
    zhengzhou, beijing = bench.document.region.contains(np.array([113.6, 116.4]), np.array([34.7, 39.9]))
    assert zhengzhou and not beijing
    assert not bench.warnings and not bench.document.files
