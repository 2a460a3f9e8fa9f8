import json
import shutil

import numpy as np
import pytest
from builders import table

import vegaview
from vegaview.algorithms.vega import endmembers
from vegaview.algorithms.vega.endmembers import Endmembers, Mixture

SOILS, LEAF = np.array([[0.12, 0.2, 0.28], [0.3, 0.38, 0.5]]), np.array([0.02, 0.45, 0.18])


def test_em_and_bic_recover_planted_components(cli, tmp_path):
    rng = np.random.default_rng(3)
    rows = [
        [name, *rng.normal(mean, 0.01)]
        for name, mean in (("Soil", SOILS[0]), ("bare", SOILS[1]), ("vegetation", LEAF))
        for _ in range(300)
    ]
    path = table(tmp_path / "a.csv", "class,red,nir,swir", rows)
    for name in ("a", "b"):
        cli("train", path, "-o", tmp_path / f"{name}.toml", "--seed", 4, "--plot", tmp_path / "a.png")
    found = endmembers.load(tmp_path / "a.toml")
    assert found.soil.means == pytest.approx(SOILS, abs=0.003) and found.vegetation.means == pytest.approx(
        LEAF[None], abs=0.003
    )
    assert (tmp_path / "a.toml").read_bytes() == (tmp_path / "b.toml").read_bytes() and found.provenance["seed"] == 4
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_library_spectra_by_their_own_columns(cli, data, tmp_path):
    columns = ("red=seviri_c1", "nir=seviri_c2", "swir=seviri_c3", "class=LEVEL_2")
    cli(
        "train",
        data / "training/earthlib-spectra.csv",
        "-o",
        tmp_path / "e.toml",
        *(word for each in columns for word in ("--column", each)),
    )
    found = endmembers.load(tmp_path / "e.toml")
    soil, leaf = (each.weights @ each.means for each in (found.soil, found.vegetation))
    assert soil[0] < soil[1] < soil[2] and leaf[1] > 4 * leaf[0]


def test_polygons_and_land_cover(cli, demo, tmp_path):
    for name, (west, south) in {"sahara": (5, 20), "congo": (20, -2)}.items():
        ring = [[west, south], [west + 5, south], [west + 5, south + 4], [west, south + 4], [west, south]]
        (tmp_path / name).write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    common = (demo / "brdf", "--series", "10-day", "--soil-components", 2, "--vegetation-components", 1)
    cli("train", *common, "-o", tmp_path / "a.toml", "--soil", tmp_path / "sahara", "--vegetation", tmp_path / "congo")
    cli("train", *common, "-o", tmp_path / "b.toml", "--vegetation-ndvi-min", 0.84)
    for found in map(endmembers.load, (tmp_path / "a.toml", tmp_path / "b.toml")):
        assert (
            found.vegetation.means[0] == pytest.approx([0.025, 0.37, 0.175], abs=0.02)
            and found.soil.means[-1, 0] > 0.25
        )
        assert found.provenance["simulated"]
    cli("train", *common, "-o", tmp_path / "c.toml", "--vegetation-ndvi-min", 0.999, ok=False).refused(
        "0 vegetation samples"
    )


def test_calibration_recovers_a_product_of_hidden_endmembers(cli, demo, tmp_path):
    spread = np.array([[4, 3, 3], [3, 5, 4], [3, 4, 7]]) * 1e-4
    soil = Mixture(
        np.array([0.5, 0.3, 0.2]),
        np.array([[0.1, 0.15, 0.27], [0.22, 0.27, 0.38], [0.36, 0.42, 0.58]]),
        np.tile(spread, (3, 1, 1)),
    )
    leaf = Mixture(np.array([0.6, 0.4]), np.array([[0.04, 0.46, 0.2], [0.03, 0.34, 0.17]]), np.tile(spread, (2, 1, 1)))
    Endmembers(soil, leaf, 0.025).save(tmp_path / "hidden.toml")
    (tmp_path / "in").mkdir()
    for path in demo.glob("brdf/*D10*20210[1479]15*"):
        shutil.copy(path, tmp_path / "in")

    def fvc(name, *words):
        cli("retrieve", tmp_path / "in", "-o", tmp_path / name, "--algorithm", "2.1", *words)
        return vegaview.open_series(tmp_path / name, "FVC").FVC.values

    official = fvc("official", "--endmembers", tmp_path / "hidden.toml")
    ran = cli("train", tmp_path / "in", "--calibrate", tmp_path / "official", "-o", tmp_path / "found.toml")
    ours, default = fvc("ours", "--endmembers", tmp_path / "found.toml"), fvc("default")
    rmsd, before = (np.sqrt(np.nanmean((each - official) ** 2)) for each in (ours, default))
    held_out = endmembers.load(tmp_path / "found.toml").provenance["held_out"]
    assert (
        rmsd <= 0.03
        and rmsd < before / 2
        and held_out["rmsd"] == pytest.approx(rmsd, rel=0.2)
        and "left out" in ran.out
    )
