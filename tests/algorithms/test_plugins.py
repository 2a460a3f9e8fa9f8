"""The manual's plug-in, really installed; and plug-ins that are broken."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import dask  # noqa: F401 - it fails to load once the damaged entry points below are on the path
import numpy as np
import pytest
import spy
from builders import column, geotiff, k012, mixed, read_csv, table
from pytest import approx

import vegaview
from vegaview import plugin
from vegaview.algorithms import registry
from vegaview.processing import settings
from vegaview.workbench import edits

PAGE = (Path(__file__).parents[2] / "docs/plugins.md").read_text("utf-8")
BLOCKS = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE, re.DOTALL))


@pytest.fixture(autouse=True)
def _forget():
    yield
    registry.installed.cache_clear()
    registry.algorithm_named.cache_clear()


def test_the_example_of_the_manual(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("ndvi_cover.py").write_text(BLOCKS["python"])
    Path("pyproject.toml").write_text(BLOCKS["toml"])
    offline = "--quiet --no-index --no-build-isolation --no-deps --no-cache-dir --disable-pip-version-check"
    subprocess.run([sys.executable, "-m", "pip", "install", *offline.split(), "--target", "site", "."], check=True)
    Path("ndvi_cover.py").unlink()
    (damaged := Path("site/other-1.dist-info")).mkdir()
    (damaged / "entry_points.txt").write_text("[vegaview.algorithms]\nno equals sign\n")
    monkeypatch.syspath_prepend(tmp_path / "site")
    registry.installed.cache_clear()
    table(Path("plots.csv"), "red,nir", [[0.1, 0.4]])
    listed, _ = (cli(*shlex.split(line)[1:]).out for line in BLOCKS["sh"].splitlines())
    assert all(words in listed for words in ("in red, NIR", "FVC, effective LAI", "soil = 0.15", "ndvi:"))
    (row,) = rows = read_csv("result.csv")
    cover = (0.6 - 0.2) / (0.95 - 0.2)
    assert [column(rows, name)[0] for name in ("ndvi", "fvc", "lai")] == approx([0.6, cover, -2 * np.log(1 - cover)])
    assert row["lai_kind"] == "effective" and "fapar" not in row and len(BLOCKS["python"].splitlines()) <= 30

    Path("scene").mkdir()
    for band, value in (("red", 0.1), ("nir", 0.4)):
        geotiff(Path(f"scene/{band}_20200615.tif"), np.full((2, 2), value, "f4"), 10, 50, 0.01)
    assert len(vegaview.retrieve("scene", "out", algorithm="ndvi-cover").files) == 2
    assert vegaview.open_series("out", "LAI").ndvi.values == approx(0.6)


class Fails(spy.Spy):
    def run(self, block):
        return 1 / 0


class TooShort(spy.Spy):
    def run(self, block):
        return plugin.Result({"LAI": plugin.Estimate.of(np.ones(7))})


class Untitled(plugin.ReflectanceAlgorithm):
    pass


class BadExtra(spy.Spy):
    extras = (plugin.Extra("flag", "Mine"),)


BROKEN = {
    "absent": ("nowhere:Thing", "No module named"),
    "exits": ("exits:Thing", "SystemExit"),
    "other": ("json:loads", "not a subclass"),
    "untitled": (f"{__name__}:Untitled", "title"),
    "extra": (f"{__name__}:BadExtra", "flag is taken"),
}
FAILING = {"fails": (f"{__name__}:Fails", "ZeroDivisionError"), "short": (f"{__name__}:TooShort", "shape (7,)")}


@pytest.fixture
def broken(monkeypatch, tmp_path):
    (tmp_path / "exits.py").write_text("raise SystemExit(3)")
    monkeypatch.syspath_prepend(tmp_path)
    spy.enlist(monkeypatch, **{name: target for name, (target, _) in (BROKEN | FAILING).items()})


def test_broken_ones_are_reported_and_the_rest_is_listed(cli, broken):
    ran = cli("algorithms", "--json")
    assert {each["name"] for each in json.loads(ran.out)} >= {*registry.OURS, "spy"}
    for line, (name, (_, words)) in zip(ran.err.splitlines(), BROKEN.items(), strict=True):
        assert f"'{name}'" in line and words in line
    cli("algorithms", "absent", ok=False).refused("nowhere")


@pytest.mark.parametrize("name", BROKEN | FAILING)
def test_a_broken_one_ends_its_own_run_in_one_line(cli, broken, tmp_path, name):
    for source in (
        table(tmp_path / "a.csv", "red,nir,swir", [[0.05, 0.3, 0.2]]),
        k012(tmp_path / "in", mixed([[0.5]])),
    ):
        cli("retrieve", source, "--algorithm", name, "-o", tmp_path / "out", ok=False).refused(
            (BROKEN | FAILING)[name][1]
        )
        assert not list((tmp_path / "out").glob("*"))


def test_a_workspace_opens_without_its_plugin(bench, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        spy.enlist(patch)
        bench.load(k012(tmp_path / "in", mixed([[0.5]])))
        bench.do(edits.change_settings(lambda old: old.with_algorithm("spy")), edits.preview(True))
        bench.save_workspace(tmp_path / "a.vegaview")
        bench.tasks.wait()
        bench.clear()
    registry.algorithm_named.cache_clear()
    bench.load(tmp_path / "a.vegaview")
    assert bench.series.product == "BRDF" and "'spy'" in bench.warnings[0]


def test_a_model_file_is_part_of_the_run_and_moves_with_the_workspace(cli, bench, tmp_path, monkeypatch):
    spy.enlist(monkeypatch)
    source = k012(tmp_path / "here/in", mixed([[0.5]]))
    (model := tmp_path / "here/model").write_text("one")
    words = ["retrieve", source, "--algorithm", "spy", "--model", model, "-o", tmp_path / "out"]
    assert "wrote 1 file" in cli(*words).out and "wrote 0 files" in cli(*words).out
    model.write_text("two")
    assert "wrote 1 file" in cli(*words).out
    (file := tmp_path / "here/p.toml").write_text(
        'format = "vegaview-parameters"\nversion = 1\nalgorithm = "spy"\n[parameters]\nmodel = "model"\n'
    )
    bench.load(source)
    bench.do(edits.change_settings(lambda _: settings.load(file)))
    assert f"model={model}" in bench.command("x")
    bench.save_workspace(tmp_path / "here/a.vegaview")
    bench.tasks.wait()
    bench.clear()
    (tmp_path / "here").rename(tmp_path / "there")
    bench.load(tmp_path / "there/a.vegaview")
    assert bench.document.draft.settings.files == {"model": tmp_path / "there/model"}
    cli("retrieve", tmp_path / "there/in", *words[2:], ok=False).refused(model, "no such file")
