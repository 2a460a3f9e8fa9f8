"""A series is the same whatever else is open, and a workspace brings back what it showed."""

import json
import shutil
from datetime import timedelta

import numpy as np
import pytest
from builders import DAY, k012, mixed, same_products, table, vega
from scenes import SITE

from vegaview.base.progress import Progress
from vegaview.grid.regions import Region
from vegaview.series.catalogue import scan
from vegaview.validation.job import validate
from vegaview.validation.settings_file import Validation
from vegaview.workbench import edits, queries


def version(folder, counts, days=range(3)):
    for day in days:
        vega(folder, counts + np.arange(100).reshape(10, 10) * 10, time=DAY + timedelta(10 * day))
    return folder


def test_a_recipe_means_the_same_files_whatever_else_is_open(tmp_path):
    old, later = version(tmp_path / "old" / "2020", 1000), version(tmp_path / "later", 1000, [5])
    (alone,) = scan([tmp_path / "old"]).series
    for others in ([version(tmp_path / "new", 2000)], [later], [version(tmp_path / "old/rival", 3000)], [tmp_path]):
        found = scan([*others, tmp_path / "old"]).resolve(alone.ref)
        assert found.paths == sorted(old.iterdir())


@pytest.mark.parametrize("names", [("old", "new"), ("data", "data/new"), ("a/v1", "b/v1")])
def test_two_versions_of_one_product_are_validated_against_each_other(bench, tmp_path, names):
    old, new = (version(tmp_path / name, counts) for name, counts in zip(names, (1000, 1250), strict=True))
    bench.load(old)
    bench.load(new)
    by_folder = {series.paths[0].parent: series for series in bench.catalogue.series}
    candidate, reference = queries.validation_inputs(bench, [by_folder[new], by_folder[old]])()
    result = validate(Validation(candidate, (reference,)), Progress())
    assert result.metrics["error"]["bias"] == pytest.approx(0.25, abs=1e-6)
    assert result.candidate != result.findings.comparisons[0].reference


def test_two_tables_of_one_name_are_two_tables(bench, tmp_path):
    for name, value in (("a", 1), ("b", 2)):
        (tmp_path / name).mkdir()
        bench.load(table(tmp_path / name / "plots.csv", "site,date,lai", [["Madrid", "2020-06-15", value]]))
    assert bench.profiled() == [[1], [2]]


@pytest.mark.parametrize("names", [("one", "two"), ("brdf", "brdf/again")])
def test_the_shown_command_repeats_the_run_with_two_inputs_open(bench, cli, tmp_path, names):
    for name, cover in zip(names, (0.3, 0.7), strict=True):
        bench.load(k012(tmp_path / name, mixed(np.full((10, 10), cover))))
    results = []
    for at, source in enumerate(list(bench.catalogue.series)):
        bench.show(source.ref)
        cli(*bench.command(tmp_path / f"again {at}"))
        bench.run()
        assert same_products(bench.document.runs[-1].folder, tmp_path / f"again {at}")
        results.append(bench.at())
        assert bench.explained_lai() == pytest.approx(bench.at(), abs=6e-4)
    bench.show(bench.named("LAI", "run 1"))  # its own input explains it, not the one that was chosen last
    assert bench.explained_lai() == pytest.approx(results[0], abs=6e-4) and abs(results[0] - results[1]) > 1


def two_runs(bench, tmp_path):
    bench.load(k012(tmp_path / "project/in", mixed(np.full((10, 10), 0.5))))
    first = bench.run()
    bench.do(edits.set_parameter("b", 0.945 / 1.5))
    second = bench.run()
    bench.show(first)
    bench.do(edits.compare_with(second), edits.compare("difference"))


def test_a_workspace_keeps_the_difference_of_two_unsaved_runs(bench, tmp_path):
    two_runs(bench, tmp_path)
    before, label = bench.on_the_map(), bench.series.label
    bench.save_workspace(tmp_path / "project/work.vegaview")
    bench.tasks.wait()
    assert not bench.unsaved and np.array_equal(bench.on_the_map(), before)
    bench.undo()  # no earlier step goes back to the scratch folder
    assert bench.at() == pytest.approx(2 * before[4, 4], abs=2e-3)  # LAI is inversely proportional to b
    bench.clear()
    bench.load(shutil.move(tmp_path / "project", tmp_path / "moved") / "work.vegaview")
    assert np.array_equal(bench.on_the_map(), before) and bench.series.label == label and not bench.warnings
    assert [run.name for run in bench.document.runs] == ["run 1", "run 2"] and bench.runs.next_name() == "run 3"


def test_saving_over_a_workspace_leaves_the_runs_of_the_one_before(bench, tmp_path):
    for _ in range(2):
        bench.clear()
        two_runs(bench, tmp_path)
        bench.save_workspace(tmp_path / "work.vegaview")
        bench.tasks.wait()
    assert len(list((tmp_path / "work-runs").iterdir())) == 4


def test_a_workspace_whose_run_is_gone_says_so(bench, tmp_path):
    two_runs(bench, tmp_path)
    bench.save_workspace(tmp_path / "work.vegaview")
    bench.tasks.wait()
    bench.clear()
    shutil.rmtree(tmp_path / "work-runs/run 2")
    bench.load(tmp_path / "work.vegaview")
    assert "run 2: no such file" in bench.warnings[-1] and bench.document.view.comparison == "off"


def test_a_released_workspace_on_unsaved_runs_says_what_is_missing(bench, tmp_path):
    from test_released import RELEASE

    saved = json.loads((RELEASE / "work.vegaview").read_text("utf-8"))
    saved["files"] = [saved["files"][0] | {"relative": str(RELEASE / "brdf")}]
    (tmp_path / "a.vegaview").write_text(json.dumps(saved))
    bench.load(tmp_path / "a.vegaview")
    assert "never saved" in bench.warnings[0] and bench.series.product == "BRDF" and len(bench.compared) == 1


def test_a_series_grows_with_the_files_that_are_opened(bench, tmp_path):
    bench.load(version(tmp_path / "a", 1000))
    bench.do(edits.pin(SITE), edits.add_regions(Region.box(0, 0, 1, 1)))
    bench.load(version(tmp_path / "b", 1000, [5]))
    assert len(bench.series.frames) == 4
    bench.undo()
    bench.tasks.wait()
    assert len(bench.series.frames) == 3 and bench.document.paths == (tmp_path / "a",) and bench.document.pins
