"""Measures speed and memory beside a peer or a baseline in the same run. Linux only; it needs about 8 GB of disk.

python packaging/run.py python -m benchmarks FOLDER [NAME…]
"""

import argparse
import os
from pathlib import Path

from benchmarks import downloads, learned, many_places, physical, profiles, retrieval, through_time, validation, window
from benchmarks.common import Disks

ALL = (
    retrieval.kernel, retrieval.dates, retrieval.preview, retrieval.demo, window.start, window.frames, window.stalls,
    window.six_views, window.viewing_memory, profiles.plain, profiles.packed, validation.extraction, validation.scaling,
    through_time.cubes, through_time.files, through_time.derive_memory,
    many_places.places, many_places.formula, many_places.engine,
    validation.global_grid, retrieval.run_memory, physical.inversion, physical.two_stream,
    learned.learned, learned.retraining,
    downloads.download_year, downloads.download_box, downloads.download_memory,
)  # fmt: skip

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("folder", type=Path, help="for the simulated data, which later runs use again")
parser.add_argument("names", nargs="*", help=", ".join(each.__name__ for each in ALL))
arguments = parser.parse_args()
os.environ |= {f"VEGAVIEW_{name.upper()}": str(arguments.folder.absolute() / name) for name in ("cache", "config")}
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode, as the peers do
if not os.environ.get("DISPLAY"):
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
disks = Disks(arguments.folder.absolute())
for benchmark in ALL:
    if benchmark.__name__ in arguments.names or not arguments.names:
        benchmark(disks)
