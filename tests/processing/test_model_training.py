import importlib
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import vegaview
from vegaview.algorithms.learned import model_store
from vegaview.algorithms.learned.field_fit import folds
from vegaview.algorithms.learned.model_file import load_model
from vegaview.base.progress import Progress
from vegaview.processing.model_training import from_plots

ROOT = Path(__file__).parents[2]


def invented(count=90, seed=0, noise=0.1):
    """Simulated plots at six sites, whose LAI is 2.5 times their cover: far less than PROSAIL would say."""
    rng = np.random.default_rng(seed)
    cover = rng.uniform(size=count)
    spectra = np.outer(cover, [0.03, 0.45, 0.17]) + np.outer(1 - cover, [0.16, 0.24, 0.33])
    plots = pd.DataFrame(spectra * rng.normal(1, 0.02, (count, 3)), columns=["red", "nir", "swir"])
    lai = np.abs(2.5 * cover + rng.normal(0, noise, count))
    return plots.assign(site=[f"Site {at % 6}" for at in range(count)], field_lai=lai)


@pytest.fixture
def train(cli, tmp_path):
    def run(plots, *words, ok=True):
        plots.to_csv(tmp_path / "plots.csv", index=False)
        return cli("train", tmp_path / "plots.csv", "--algorithm", "field", "-o", tmp_path / "m.npz", *words, ok=ok)

    return run


def stated(ran):
    return float(re.search(r"LAI of .*?RMSD ([\d.]+)", ran.out)[1])


def test_a_users_plots_are_learned_and_their_errors_hold_elsewhere(train, cli, tmp_path):
    ran = train(invented(200, noise=0.25), "--lai-kind", "effective", "--plot", tmp_path / "m.png")
    assert "200 plots at 6 sites, cross-validated by site" in ran.out and "FAPAR: not measured" in ran.out
    invented(500, seed=1, noise=0.25).to_csv(tmp_path / "other.csv", index=False)
    cli(
        "retrieve",
        tmp_path / "other.csv",
        "--algorithm",
        "field",
        "--model",
        tmp_path / "m.npz",
        "-o",
        tmp_path / "o.csv",
    )
    out = pd.read_csv(tmp_path / "o.csv")
    misfit = out.lai - out.field_lai
    assert np.sqrt(np.mean(misfit**2)) == pytest.approx(stated(ran), abs=0.05) and stated(ran) < 0.3
    assert 0.9 < np.mean(np.abs(misfit) <= 2 * out.lai_err) < 0.99 and set(out.lai_kind) == {"effective"}
    assert (tmp_path / "m.png").read_bytes().startswith(b"\x89PNG")


def test_whole_sites_are_left_out(train):
    """Each site has a spectrum and an LAI of its own, which only a fit that has seen the site can know."""
    sites = invented(8).assign(site=list("abcdefgh"), field_lai=[4, 0.5, 3, 0.2, 0.4, 5, 0.3, 4.5])
    sites[["red", "nir", "swir"]] = np.random.default_rng(0).uniform([0.02, 0.2, 0.15], [0.12, 0.5, 0.4], (8, 3))
    plots = sites.loc[np.repeat(range(8), 5)]
    assert stated(train(plots)) > 1.5
    assert stated(train(plots.drop(columns="site").assign(lat=plots.index, lon=3))) > 1.5
    by_plot = train(plots.drop(columns="site"))
    assert stated(by_plot) < 0.3 and "too optimistic" in by_plot.out
    assert "says nothing of other sites" in train(plots.assign(site="one")).out


def test_no_site_is_in_two_folds():
    site = np.random.default_rng(0).integers(40, size=300)
    fold = folds(site)
    assert all(len(set(fold[site == each])) == 1 for each in set(site)) and len(set(fold)) == 12


def test_columns_by_other_names_scaled_and_with_gaps(train, tmp_path):
    plots = invented(40)
    train(plots.iloc[2:])
    expected = load_model(tmp_path / "m.npz").about["cross_validation"]["LAI"]
    plots.loc[0, "red"], plots.loc[1, "field_lai"] = np.nan, -999
    plots[["red", "nir", "swir"]] *= 100
    renamed = plots.set_axis(["B4", "B8A", "B11", "site", "Licor"], axis=1)
    ran = train(renamed, "--column", "lai=Licor", "--scale", 0.01)
    assert "1 row without usable reflectance left out" in ran.out and "1 row without a measurement left out" in ran.out
    assert load_model(tmp_path / "m.npz").about["cross_validation"]["LAI"] == pytest.approx(expected, abs=1e-3)


def test_plots_that_cannot_be_trained_on(train, cli, tmp_path):
    plots = invented(30)
    train(plots.iloc[:19], ok=False).refused("plots.csv", "19 plots", "needs 20")
    train(plots.drop(columns="field_lai"), ok=False).refused("field_lai", "--column lai=")
    train(plots.drop(columns="swir"), ok=False).refused("plots.csv")
    train(plots.assign(lai_kind=["true", "effective"] * 15), ok=False).refused("effective and true")
    train(plots.assign(lai_kind="effective"), "--lai-kind", "true", ok=False).refused("effective and true")
    train(plots.assign(weight=[1] * 29 + [-1]), ok=False).refused("line 31", "weight")
    train(plots, "--soil-components", 2, ok=False).refused("--soil-components is for endmembers")
    assert not (tmp_path / "m.npz").exists()
    (tmp_path / "m.npz").write_text("my thesis")
    train(plots, ok=False).refused("left alone")
    cli("train", tmp_path / "plots.csv", "--algorithm", "prosail-gp", "-o", tmp_path / "p.npz", ok=False).refused(
        "alone"
    )
    assert cli("train", "-o", tmp_path / "e.toml", ok=False).status == 2


def test_priors_in_a_file_give_what_the_same_priors_give_as_parameters(cli, tmp_path, own_cache):
    ran = cli(
        "train", "--algorithm", "prosail-gp", "--set", "lai_max=2", "--set", "cases=400", "-o", tmp_path / "p.npz"
    )
    assert "simulated cases" in ran.out and "lai_max 2" in ran.out
    for sensor in ("sentinel-2", "modis"):
        saved, direct = (
            vegaview.retrieve_arrays([0.02, 0.5, 0.18], algorithm="prosail-gp", parameters={"sensor": sensor, **each})
            for each in ({"model": tmp_path / "p.npz"}, {"lai_max": 2, "cases": 400})
        )
        assert saved["lai"] == pytest.approx(direct["lai"]) and saved["lai"] < 2.5


def test_the_shipped_model_is_what_its_script_makes_and_meets_its_targets(data, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "packaging")
    found = importlib.import_module("make_models").shipped_plots(data)
    trained, spectra = from_plots(found, Progress()), (found.plots.reflectance, found.plots.error)
    shipped, again = load_model(model_store.FIELD).predict(*spectra), trained.model.predict(*spectra)
    assert shipped.value == pytest.approx(again.value, abs=0.02) and shipped.error == pytest.approx(
        again.error, abs=0.03
    )
    for name, rmsd in (("LAI", 0.82), ("FAPAR", 0.135)):
        measured, value, error = (each[:200] for each in trained.held_out[name][:3])
        assert np.sqrt(np.mean((value - measured) ** 2)) < rmsd and error.mean() < 0.8
        assert 0.9 < np.mean(np.abs(value - measured) <= 2 * error) < 0.99


def test_the_manual_states_what_the_accuracy_script_prints(data, monkeypatch, capsys):
    monkeypatch.syspath_prepend(ROOT / "packaging")
    script = importlib.import_module("field_accuracy")
    monkeypatch.setattr(script, "installed", lambda: ["2.1", "prosail-gp", "field"])  # the others take long to compile
    script.main(data)

    def figures(text):
        rows = re.findall(r"^\| `(?:2\.1|prosail-gp|field)`[^|]*\| (\d.*)", text.replace("−", "-"), re.MULTILINE)
        return np.array([re.findall(r"[-+]?[\d.]+", row) for row in rows], float)

    printed, stated = figures(capsys.readouterr().out), figures((ROOT / "docs/choosing.md").read_text("utf-8"))
    assert printed.shape == stated.shape == (19, 6)
    assert (np.abs(printed - stated) <= [0, 0, 0.011, 0.011, 2, 0.011]).all()


def test_degenerate_plots_and_priors_still_give_numbers(train, cli, tmp_path):
    plots = invented(21)
    for awkward in (
        plots.assign(field_lai=0),
        plots.assign(site=["a"] * 20 + ["b"]),
        plots.assign(red=0.1, nir=0.3, swir=0.2),
    ):
        assert np.isfinite(stated(train(awkward))) and load_model(tmp_path / "m.npz").corrections
    fixed = [word for each in ("lai_max=0", "soil_sd=0", "cases=200") for word in ("--set", each)]
    cli("train", "--algorithm", "prosail-gp", *fixed, "-o", tmp_path / "p.npz")
    found = vegaview.retrieve_arrays([0.1, 0.2, 0.3], algorithm="prosail-gp", parameters={"model": tmp_path / "p.npz"})
    assert found["lai"] == pytest.approx(0, abs=1e-6)


def test_a_model_names_its_algorithm(train, cli, data, tmp_path):
    train(pd.read_csv(data / "field/grounded-eo-200.csv")[:30])
    cli("retrieve", tmp_path / "plots.csv", "--model", tmp_path / "m.npz", "-o", tmp_path / "out.csv")
    assert set(pd.read_csv(tmp_path / "out.csv").algorithm) == {"field"}
    assert "give --algorithm field" in cli("train", tmp_path / "plots.csv", "-o", tmp_path / "m.json", ok=False).err
