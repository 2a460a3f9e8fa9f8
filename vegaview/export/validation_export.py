"""A finished validation as files: the report, its metrics, the pairs, and the settings that repeat it."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from vegaview.base.errors import FileError
from vegaview.base.output import refuse_input, write_text
from vegaview.base.progress import Progress
from vegaview.base.version import __version__
from vegaview.io.tables.table import write_csv
from vegaview.validation.job import Result

OUTPUTS = ("report.html", "metrics.json", "pairs.csv", "settings.toml")
PAIR_COLUMNS = (
    "source", "site", "lat", "lon", "biome", "date", "reference", "candidate", "reference_err", "candidate_err",
)  # fmt: skip


def _pairs(result: Result) -> Iterator[Sequence[object]]:
    for comparison in result.findings.comparisons:
        for pairs in comparison.matched.every_pair():
            days = pairs.time.astype("datetime64[s]").astype("datetime64[D]").astype(str).tolist()
            numbers = (np.round(each.astype(float), 6).tolist() for each in (pairs.x, pairs.y, pairs.ux, pairs.uy))
            for at, day, *values in zip(pairs.site.tolist(), days, *numbers, strict=True):
                site = comparison.sites[at]
                yield comparison.reference, site.name, site.lat, site.lon, site.biome, day, *values


def save_validation(result: Result, folder: Path, progress: Progress) -> Path:
    """Writes the four files of OUTPUTS into a folder, and returns the report's path."""
    from vegaview.render.report_page import report_html

    asked = result.validation
    if folder.exists() and not folder.is_dir():
        raise FileError(folder, "is a file, but the output must be a folder")
    inputs = [path for each in (asked.candidate, asked.sites, *asked.references) if each for path in each.paths]
    for name in OUTPUTS:
        refuse_input(folder / name, inputs)
    period = f"{asked.start or 'the first date'} to {asked.end or 'the last date'}"
    about = {
        "candidate": f"{asked.options.variable} from {result.candidate}",
        "simulated": result.simulated,
        "subtitle": f"By the CEOS and ESA CCI protocol, from {period}. "
        f"Made with vegaview {__version__}. Intervals in brackets are 95 %.",
        "warnings": result.findings.warnings,
        "settings": asked.to_toml(),
    }
    report = report_html(about, result.findings.sections, progress)
    if result.simulated:
        write_csv(folder / "pairs.csv", (*PAIR_COLUMNS, "simulated"), ((*row, "true") for row in _pairs(result)))
    else:
        write_csv(folder / "pairs.csv", PAIR_COLUMNS, _pairs(result))
    metrics = json.dumps(result.metrics, indent=1, ensure_ascii=False, allow_nan=False)
    write_text(folder / "metrics.json", metrics + "\n")
    write_text(folder / "settings.toml", asked.to_toml())
    write_text(folder / "report.html", report)
    return folder / "report.html"
