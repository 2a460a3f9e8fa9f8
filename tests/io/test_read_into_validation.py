"""What the readers know of periods, clouds and odd values reaches a validation."""

import json

import numpy as np
from builders import read_csv, table
from cf_files import tiff


def validated(cli, folder, days):
    """The pairs' candidate values and the warnings, against ground values on these days of July 2020."""
    ground = table(folder / "ground.csv", "site,lat,lon,date,lai", [("A", 46, 10, f"2020-07-{d:02}", 2) for d in days])
    cli("validate", folder / "maps", "--reference", ground, "-o", folder / "report")
    warnings = json.loads((folder / "report/metrics.json").read_text())["warnings"]
    return [float(row["candidate"]) for row in read_csv(folder / "report/pairs.csv")], " ".join(warnings)


def maps(folder, layers):
    (folder / "maps").mkdir()
    for name, count in layers.items():
        tiff(folder / "maps" / name, np.full((2, 3), count))
    return folder


def test_a_composite_is_matched_by_its_centre(cli, tmp_path):
    counts = {f"MOD15A2H.A2020{day}.h18v04.061_Lai_500m.tif": np.uint8(n) for day, n in ((185, 10), (193, 20))}
    values, warnings = validated(cli, maps(tmp_path, counts), [10, 19])  # the composites start on the 3rd and 11th
    assert values == [1, 2] and "centres" in warnings


def test_viirs_is_screened_for_cloud(cli, tmp_path):
    layers = {
        f"VNP15A2H.A2020{day}.h18v04.002_{layer}.tif": np.uint8(count)
        for day, lai, sky in ((185, 10, 0x11), (193, 20, 0x13), (201, 30, 0x14))
        for layer, count in (("Lai", lai), ("FparLai_QC", 0x10), ("FparExtra_QC", sky))
    }
    assert validated(cli, maps(tmp_path, layers), [7, 15, 23])[0] == [1]


def test_an_undeclared_fill_is_a_warning(cli, tmp_path):
    layers = {"LAI_20200701.tif": np.float32(2), "LAI_20200711.tif": np.float32(-9999)}
    assert "-9999 may be a fill" in validated(cli, maps(tmp_path, layers), [1, 11])[1]
