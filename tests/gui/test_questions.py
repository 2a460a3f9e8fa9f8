"""What a file does not say is asked in a small form."""

import json

from builders import table
from PySide6.QtWidgets import QDialogButtonBox

from vegaview.gui.dialogs.question_form import QuestionForm

HERE = (10.25, 45.25)


def form_of(app):
    (form,) = [each for each in app.window.findChildren(QuestionForm) if each.isVisible()]
    assert "--" not in form.question.text()
    return form


def confirm(app, form):
    app.press(form.buttons.button(QDialogButtonBox.StandardButton.Ok))


def test_a_stated_scale_changes_the_map_and_its_remark(app, data):
    app.open(data / "awkward/S2_LAI_20200701_x1000.tif")
    assert any("physical" in note for note in app.picture.notes)
    app.do("state")
    form = form_of(app)
    app.type(form.fields["scale"], "a thousandth")
    assert form.isVisible() and "must be a number" in form.problem.text()
    app.type(form.fields["scale"], "0,001")
    assert app.hover(app.point(*HERE))[2].startswith("LAI 2.50")
    assert not any("physical" in note for note in app.picture.notes)
    app.do("undo")
    assert app.hover(app.point(*HERE))[2].startswith("LAI 2500")


def test_a_table_asks_for_the_order_of_its_dates(app, tmp_path):
    app.open(table(tmp_path / "g.csv", "site,lat,lon,date,lai", [["a", 45.25, 10.25, "03/04/2020", 2]]))
    form = form_of(app)
    form.fields["date_order"].setCurrentText("mdy")
    confirm(app, form)
    assert str(app.bench.catalogue.tables[0].time[0]).startswith("2020-03-04")


def test_sentinel_2_offers_its_likely_scale(app, data):
    app.open(data / "brdf/sentinel2-belgium-monthly.nc")
    panel = app.bring(app.window.reprocess)
    assert [choice.value for choice in panel.inputs.bands.values()] == ["S2-L2A-B04", "S2-L2A-B08", "S2-L2A-B11"]
    app.press(panel.run_button)
    form = form_of(app)
    assert "without a scale" in form.question.text() and form.fields["scale"].text() == "0.0001"
    confirm(app, form)
    assert app.bench.series.product == "LAI" and app.picture.grid.width == 100
    assert "--scale 0.0001" in panel.command.toPlainText()


def test_an_opened_vector_file_gives_named_sites(app, demo, tmp_path):
    point = {"type": "Point", "coordinates": [22, 0.5]}
    features = [{"type": "Feature", "properties": {"name": "Équateur"}, "geometry": point}]
    (tmp_path / "s.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    app.open(demo, tmp_path / "s.geojson")
    app.type(app.window.toolbar.place, "equateur")
    assert app.bench.document.picked.name == "Équateur"
