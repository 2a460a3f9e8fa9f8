import numpy as np
import pandas as pd
from builders import table

from vegaview.algorithms.learned.model_file import load_model
from vegaview.workbench import edits


def test_a_model_is_trained_on_plots_saved_and_used(app, tmp_path):
    rows = [
        [f"S{at % 4}", 16 - 13 * cover, 24 + 21 * cover, 33 - 16 * cover, 2 * cover]
        for at, cover in enumerate(np.linspace(0, 1, 32))
    ]
    app.do("train_model")
    dialog = app.window.model_training
    app.press(dialog.train_button)
    assert "Choose a table" in dialog.report.text()
    app.press(dialog.table_button, table(tmp_path / "plots.csv", "site,red,nir,swir,field_lai", rows))
    app.press(dialog.train_button)
    assert "scaled" in dialog.report.text() and not dialog.save_button.isEnabled()
    app.choose(dialog.scale, "percent")
    app.choose(dialog.lai_kind, "Effective")
    app.press(dialog.train_button)
    assert "32 plots at 4 sites" in dialog.report.text() and len(dialog.charts.views) == 1 and app.bench.unsaved
    app.press(dialog.save_button, tmp_path / "m.npz")
    assert not app.bench.unsaved

    app.do("retrieve_table", table(tmp_path / "a.csv", "red,nir,swir", [[0.03, 0.45, 0.17]]), tmp_path / "b.csv")
    (found,) = pd.read_csv(tmp_path / "b.csv").itertuples()
    assert abs(found.lai - 2) < 0.2 and (found.algorithm, found.lai_kind) == ("field", "effective")


def test_the_priors_of_the_panel_are_saved_as_a_model(app, tmp_path):
    own = {"lai_max": 3, "cases": 300}
    app.bench.apply(edits.change_settings(lambda settings: settings.with_algorithm("prosail-gp").with_values(own)))
    app.do("train_model")
    dialog = app.window.model_training
    app.choose(dialog.source, "Simulations")
    app.choose(dialog.sensor, "MODIS")
    app.press(dialog.train_button)
    assert "300 simulated cases for MODIS" in dialog.report.text()
    app.press(dialog.save_button, tmp_path / "m.npz")
    assert load_model(tmp_path / "m.npz").about["priors"]["lai_max"] == 3
    assert app.bench.document.draft.settings.parameters.model == str(tmp_path / "m.npz")
