"""An algorithm of a user's own runs everywhere that ours do."""

import sys
import threading
import time
import tomllib
from pathlib import Path

import numpy as np
import pytest
from builders import MADRID, column, k012, mixed, probe_at, read_csv, table

import vegaview
from vegaview.algorithms import registry
from vegaview.grid.seviri import region_grid
from vegaview.grid.window import Window
from vegaview.processing import plan
from vegaview.processing.strips import Strip
from vegaview.workbench import edits

PLUG = """
from dataclasses import dataclass
import numpy as np
from vegaview.algorithms.protocol import Algorithm, Estimate, Result
from vegaview.algorithms.specs import ParameterSet, parameter

@dataclass(frozen=True, kw_only=True)
class Gain(ParameterSet):
    gain: float = parameter(4.0, 0, 10, "NDVI", "LAI at an NDVI of 1", "m²/m²")

class Ndvi(Algorithm):
    title, revision, parameter_set, variables = "Scaled NDVI", "1", Gain, ("LAI",)

    def run(self, block):
        red, nir, _ = block.brdf.k[0]
        lai = self.parameters.gain * (nir - red) / (nir + red)
        return Result({"LAI": Estimate(lai, lai / 10, np.where(nir < 0.1, -40, 0))}, block.brdf.flag)
"""
NDVI = (0.40 - 0.02) / (0.40 + 0.02)


@pytest.fixture
def plug(tmp_path, monkeypatch):
    (about := tmp_path / "site/plug-1.dist-info").mkdir(parents=True)
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: plug\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[vegaview.algorithms]\nndvi = plug:Ndvi\nbroken = absent:Thing\n")
    (tmp_path / "site/plug.py").write_text(PLUG, "utf-8")
    monkeypatch.syspath_prepend(tmp_path / "site")
    registry.installed.cache_clear()
    yield k012(tmp_path / "in", mixed(np.ones((10, 10))))
    sys.modules.pop("plug", None)
    registry.installed.cache_clear()
    registry.algorithm_named.cache_clear()


def test_on_rasters_tables_and_again_from_provenance(cli, plug, tmp_path):
    method = ["--algorithm", "ndvi", "--set", "gain=2"]
    cli("retrieve", plug, *method, "-o", tmp_path / "out")
    cli("retrieve", "--repeat", next((tmp_path / "out").iterdir()), "-o", tmp_path / "again")
    (row,) = probe_at(cli, tmp_path / "again", MADRID)
    assert (row["product"], row["value"], row["error"]) == ("LAI", round(2 * NDVI, 3), round(0.2 * NDVI, 3))
    spectra = table(tmp_path / "a.csv", "red,nir,swir", [[0.02, 0.4, 0.2], [0.02, 0.05, 0.2]])
    cli("retrieve", spectra, *method, "-o", tmp_path / "b.csv")
    rows = read_csv(tmp_path / "b.csv")
    assert column(rows, "lai") == pytest.approx([2 * NDVI, np.nan], nan_ok=True)
    assert [(row["lai_code"], row["algorithm"]) for row in rows] == [("0", "ndvi"), ("-40", "ndvi")]


def test_in_the_preview_the_explanation_and_a_workspace(bench, plug, tmp_path):
    bench.load(plug)
    bench.do(
        edits.change_settings(lambda old: old.with_algorithm("ndvi")), edits.set_parameter("gain", 3, preview=True)
    )
    bench.save_workspace(tmp_path / "a.vegaview")
    bench.tasks.wait()
    bench.clear()
    bench.load(tmp_path / "a.vegaview")
    assert bench.at() == round(3 * NDVI, 3) and bench.clicked()[1].explanation.verdicts == ("LAI 2.714 ± 0.271",)


def test_what_cannot_be_run_is_named(cli, plug, tmp_path):
    cli("retrieve", plug, "--algorithm", "broken", "-o", tmp_path / "a", ok=False).refused("broken", "absent")
    cli("retrieve", plug, "--algorithm", "none", "-o", tmp_path / "a", ok=False).refused("2.1, 3.0", "ndvi")
    cli("retrieve", plug, "--algorithm", "ndvi", "--set", "b=1", "-o", tmp_path / "a", ok=False).refused(
        "'parameters.b'"
    )


def test_ours_are_declared_under_the_same_entry_point():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))["project"]
    assert project["entry-points"][registry.GROUP] == registry.OURS


def test_only_a_new_revision_of_the_algorithm_repeats_finished_work(cli, tmp_path, monkeypatch):
    words = ["retrieve", k012(tmp_path / "in", mixed([[0.5]])), "-o", tmp_path / "out"]
    cli(*words)
    monkeypatch.setattr(plan, "__version__", vegaview.__version__ + ".1")
    assert "wrote 0 files" in cli(*words).out
    monkeypatch.setattr(registry.algorithm_named("2.1"), "revision", "new")
    assert "wrote 3 files" in cli(*words).out


def test_dates_that_share_a_strip_look_up_its_land_cover_once():
    class SlowMap:
        asked = 0

        def classes(self, lon, lat):
            self.asked += len(lon)
            time.sleep(0.05)
            return np.full(len(lon), 7, np.uint8)

    strip, found = Strip(region_grid("Euro"), Window(500, 200, 4, 4), cover := SlowMap(), None), []
    threads = [threading.Thread(target=lambda: found.append(strip.classes(np.arange(16)))) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert cover.asked == 16 and np.array_equal(found, np.full((4, 16), 7))
