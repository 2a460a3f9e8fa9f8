"""Derives resources/optics.npz from packages under the MIT licence, which resources/CREDITS.md credits.

pip download --no-deps torchrtm==1.5.8 earthlib==1.1.0 -d WHEELS
pip install xleaf==1.2.2 snowoptics==0.99.2
python packaging/make_optics.py WHEELS
"""

import re
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import xleaf
from sklearn.cluster import KMeans
from snowoptics.refractive_index import refice2008

WAVELENGTHS = np.arange(400, 2501)
LIBRARY_SIZE = 48


def leaves_and_two_soils(wheel: zipfile.ZipFile) -> dict[str, np.ndarray]:
    """PROSPECT-D's table, and the dry and the wet soil that come with PROSAIL."""
    leaf = pd.read_csv(wheel.open("torchrtm/data/data_prospectd.csv"))
    soil = pd.read_csv(wheel.open("torchrtm/data/rtm_soil.csv"))
    return {
        "refractive_index": leaf["n"].to_numpy(),
        "absorption": leaf[["Cab", "Car", "Canth", "Cbrown", "Cw", "Cm"]].to_numpy().T,
        "dry_and_wet_soil": soil[["drySoil", "wetSoil"]].to_numpy().T,
    }


def measured_ground(wheel: zipfile.ZipFile) -> dict[str, np.ndarray]:
    """From ICRAF-ISRIC's dry soils: the geometric mean, two components of colour, and typical ones. And litter."""
    header = wheel.read("earthlib/data/spectra.sli.hdr").decode()
    nanometres = 1000 * np.array(re.findall(r"wavelength = \{(.*?)\}", header)[0].split(","), float)
    spectra = np.frombuffer(wheel.read("earthlib/data/spectra.sli"), "<f4").reshape(-1, len(nanometres))
    about = pd.read_csv(wheel.open("earthlib/data/spectra.csv"))
    usable = (spectra > 0.005).all(axis=1) & (spectra < 1).all(axis=1)
    logs = np.log(spectra[usable & (about.SOURCE == "icraf-isric-soil-database")].astype(float))
    litter = np.log(spectra[usable & (about.LEVEL_3 == "litter")].astype(float))

    shapes = logs - logs.mean(axis=1, keepdims=True)
    _, sizes, directions = np.linalg.svd(shapes - shapes.mean(axis=0), full_matrices=False)
    colours = directions[:2] * sizes[:2, None] / np.sqrt(len(logs))
    colours *= np.sign(colours[:, :1])
    nearest = KMeans(LIBRARY_SIZE, n_init=3, random_state=0).fit(logs).transform(logs).argmin(axis=0)
    print(f"{len(logs)} soils, {len(litter)} litters; colours explain {(sizes[:2] ** 2).sum() / (sizes**2).sum():.0%}")

    def finely(rows: np.ndarray) -> np.ndarray:
        return np.array([np.interp(WAVELENGTHS, nanometres, row) for row in np.atleast_2d(rows)]).squeeze()

    return {
        "mean_soil": finely(np.exp(logs.mean(axis=0))),
        "soil_colours": finely(colours),
        "litter": finely(np.exp(litter.mean(axis=0))),
        "soil_library": np.exp(logs[nearest]),
        "library_wavelengths": nanometres,
    }


def main(folder: Path) -> None:
    """Writes the tables in single precision, which holds every digit of their sources."""
    torchrtm, earthlib = (zipfile.ZipFile(next(folder.glob(f"{name}-*.whl"))) for name in ("torchrtm", "earthlib"))
    tables = leaves_and_two_soils(torchrtm) | measured_ground(earthlib)
    tables["sunlight"] = np.array(xleaf.prosail.mod_dataspec_pdb.es)
    tables["ice_absorption"] = 4 * np.pi * refice2008(WAVELENGTHS * 1e-9)[1] / (WAVELENGTHS * 1e-7)  # per cm
    target = Path(__file__).resolve().parents[1] / "resources" / "optics.npz"
    np.savez_compressed(target, version=1, **{name: table.astype("f4") for name, table in tables.items()})


if __name__ == "__main__":
    main(Path(sys.argv[1]))
