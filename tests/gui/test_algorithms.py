"""Other algorithms in the window."""

import numpy as np
import pytest
from builders import MADRID, geotiff, k012, mixed, table, vega

import vegaview
from vegaview.gui.dialogs.algorithm_studies import AllAlgorithms, VaryParameter

K = mixed(np.full((10, 10), 0.6))


def lai_by(algorithm, **values):
    return float(vegaview.retrieve_arrays(*K[..., 0, 0], algorithm=algorithm, parameters=values)["lai"])


def test_choose_preview_explain_compare_vary_and_run(app, tmp_path):
    ground = table(tmp_path / "ground.csv", "site,lat,lon,date,lai", [["plot", *MADRID[::-1], "2020-06-12", 1.75]])
    app.open(k012(tmp_path / "in", K), vega(tmp_path / "official", 2340), ground)
    method = app.bring(app.window.reprocess).method
    app.choose(method.version, "two-stream")
    assert "effective LAI" in method.about.text() and not method.members.isVisible()
    app.choose(method.editor.rows["leaves"].choice, "green")
    expected = lai_by("two-stream", leaves="green")
    assert abs(expected - lai_by("two-stream")) > 0.1

    app.click(*MADRID)
    pixel = app.bring(app.window.pixel)
    assert float(pixel.sentence.split("LAI is ")[1].split()[0]) == pytest.approx(expected, abs=0.02)
    assert "by two-stream" in pixel.why.text() and pixel.charts.views[0].isVisible()

    app.press(pixel.all_button)
    study = app.window.findChild(AllAlgorithms)
    assert all(words in study.text.text() for words in ("2.34 ± 0.30", "1.75", "prosail-gp", "3.0 did not run"))
    points = [mark.y[0] for mark in study.charts.views[0].chart.marks if mark.kind == "points"]
    wanted = [lai_by("prosail-gp"), lai_by("prosail-inversion"), expected, lai_by("field"), 2.34, 1.75]
    assert points[1:] == pytest.approx(wanted, abs=0.02)
    study.close()

    app.choose(app.bring(app.window.reprocess).method.version, "prosail-inversion")
    app.do("vary")
    study = app.window.findChild(VaryParameter)
    app.choose(study.parameter, "Chlorophyll")
    app.type(study.high.lineEdit(), "60")
    line = study.charts.views[0].chart.marks[1]
    assert line.x[-1] == 60 and line.y[-1] == pytest.approx(lai_by("prosail-inversion", prior_chlorophyll=60), abs=0.01)
    study.close()

    app.do("run")
    (run,) = app.bench.document.runs
    assert vegaview.open_series(run.folder, "LAI").LAI.values == pytest.approx(lai_by("prosail-inversion"), abs=0.01)


def test_the_list_says_which_cannot_run(app, tmp_path):
    for band, value in (("vis", 0.04), ("nir", 0.30)):
        geotiff(tmp_path / f"bhr_{band}_20200615.tif", np.full((4, 4), value, "f4"), 10, 50, 0.01)
    app.open(*tmp_path.glob("*.tif"))
    app.do("algorithms")
    assert "click a pixel" in app.message.lower()
    method = app.bring(app.window.reprocess).method
    labels = [method.version.itemText(at) for at in range(method.version.count())]
    assert [label for label in labels if "cannot run" not in label] == ["two-stream"]
    assert "holds albedo" in method.about.text()
    app.choose(method.version, "two-stream")
    app.click(10.02, 49.98)
    assert "LAI is 2.4" in app.bring(app.window.pixel).sentence  # the worked value is 2.45
