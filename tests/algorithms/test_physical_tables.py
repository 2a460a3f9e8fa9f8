"""The two inversions as users run them on tables."""

import numpy as np
import pandas as pd
import pytest

from vegaview.cli.main import main


def retrieved(table, folder, *words):
    table.to_csv(folder / "in.csv", index=False)
    (folder / "out.csv").unlink(missing_ok=True)
    assert not main(["retrieve", str(folder / "in.csv"), "-o", str(folder / "out.csv"), "--algorithm", *words])
    return pd.read_csv(folder / "out.csv")


def test_albedo_with_a_snow_column(tmp_path):
    table = pd.DataFrame({"bhr_vis": [0.04, 0.8, None], "bhr_nir": [0.3, 0.55, 0.3], "snow": [0, 1, 0]})
    found = retrieved(table, tmp_path, "two-stream", "--set", "leaves=green")
    np.testing.assert_allclose(found.lai, [1.46, 0, np.nan], atol=0.005)
    assert found.lai_code.tolist() == [0, 0, -10] and found.lai_kind[0] == "effective"


def test_a_time_window_joins_the_near_dates_of_a_site(tmp_path):
    dates = ["2021-06-01", "2021-06-03", "2021-07-01"]
    table = pd.DataFrame({"site": "A", "lat": 45, "lon": 5, "date": dates, "red": [0.06, 0.09, 0.06], "nir": 0.3})
    table = table.assign(swir=0.2, sza=30, vza=0, raa=0)
    alone = retrieved(table, tmp_path, "prosail-inversion").lai
    joined = retrieved(table, tmp_path, "prosail-inversion", "--set", "window_days=10").lai
    assert abs(joined[0] - joined[1]) < 0.3 * abs(alone[0] - alone[1])
    assert joined[2] == pytest.approx(alone[2], abs=1e-3)
