"""Keeps a run that the window made in its scratch folder."""

from pathlib import Path

from vegaview.base.output import copy_whole
from vegaview.base.progress import Progress
from vegaview.processing.run_files import is_complete


def save_run(source: Path, target: Path, progress: Progress) -> None:
    """Nothing is copied if a file that vegaview did not retrieve stands in the way."""
    files = sorted(path for path in source.iterdir() if path.is_file())
    for path in files:
        is_complete(target / path.name, "")
    for done, path in enumerate(files):
        progress.report(done / len(files), f"Saving {path.name}")
        copy_whole(path, target / path.name)
