"""A piece of work in progress. The window, scripts and tests all drive it, and it knows nothing of Qt."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from vegaview.base.errors import VegaviewError
from vegaview.base.progress import Progress
from vegaview.base.text import counted
from vegaview.demo.year import SHOWN_FIRST, make_demo
from vegaview.grid.regions import Region
from vegaview.io.tables.sites import SiteList, read_site_list
from vegaview.io.tables.table import TableOptions
from vegaview.workbench import edits, workspace
from vegaview.workbench.answers import table_answers
from vegaview.workbench.desk import Desk
from vegaview.workbench.document import Document
from vegaview.workbench.edits import Edit
from vegaview.workbench.events import Event
from vegaview.workbench.map_views import MapOverlay
from vegaview.workbench.opening import Opener, adding
from vegaview.workbench.overlay_edits import with_overlay
from vegaview.workbench.runs import Runs, copy_run, unused_name

_VECTORS = (".shp", ".gpkg", ".kml", ".kmz", ".geojson")
_MOST_REGIONS = 500


def _is_vector(path: Path) -> bool:
    return path.suffix.lower() in _VECTORS


def _is_part(path: Path, paths: Sequence[Path]) -> bool:
    """A shapefile is often dropped together with its other files."""
    return path.suffix.lower() in (".dbf", ".shx", ".prj", ".cpg") and path.with_suffix(".shp") in paths


class Workbench(Desk):
    """A desk that also opens files and workspaces, and makes runs. Call `tasks.wait()` to let the background finish."""

    def __init__(self) -> None:
        super().__init__()
        self.opener = Opener(self)
        self.opener.found_sites.connect(self.open_sites)
        self.runs = Runs(self, self.opener)
        self.opened = Event[list[Path]]()
        """Paths that belong in the list of recent files."""
        self.cleared, self.closed = Event[*tuple[()]](), Event[*tuple[()]]()
        self.other_results: dict[object, str] = {}
        """What each holder of an unsaved result, such as a validation, calls it."""

    @property
    def unsaved(self) -> list[str]:
        """Every result that closing would lose, in words."""
        return [*(f"the run “{run.name}”" for run in self.runs.unsaved), *self.other_results.values()]

    def open(self, paths: Sequence[Path], table: TableOptions | None = None, remember: bool = True) -> None:
        """Opens files, folders or a workspace."""
        paths = [Path(os.path.abspath(path)) for path in paths]
        if saved := next(filter(workspace.is_workspace, paths), None):
            paths = [saved]
            self.tasks.start("files", lambda _: workspace.load(saved), self._restore, f"Opening {saved.name}")
        else:
            for path in filter(_is_vector, paths):
                self.open_vectors(path)
            if others := [path for path in paths if not _is_vector(path) and not _is_part(path, paths)]:
                self.opener.open(others, table)
        if remember and paths:
            self.opened.emit(paths)

    def open_sites(self, path: Path, options: TableOptions | None = None) -> None:
        """Puts the sites of a table or a vector file on the map."""

        def loaded(found: SiteList) -> None:
            sites = tuple(found.sites)
            self.apply(with_overlay(edits.load_sites(sites), MapOverlay(path.absolute(), sites)))
            told = f"{counted(len(found.sites), 'site')}: click one on the map, or search for its name"
            self.told.emit("; ".join([told, *found.notes]) + ".")

        def failed(error: VegaviewError) -> None:
            self.fail(error, lambda answers: self.open_sites(path, table_answers(options or TableOptions(), answers)))

        self.tasks.start("files", lambda _: read_site_list(path, options), loaded, failed=failed)

    def open_vectors(self, path: Path, then: Callable[[Region], object] = lambda _: None) -> None:
        """Adds each named polygon of a vector file as a region, and all of them as one; or else its points as sites."""

        def read(_: Progress) -> tuple[list[Region], tuple[str, ...]]:
            from vegaview.io.vectors import read_vectors

            file = read_vectors(path)
            if not any(feature.polygons for feature in file.features):
                return [], ()
            each = file.regions()
            return each if len(each) == 1 else [*each[:_MOST_REGIONS], file.region()], file.region_notes

        def loaded(found: tuple[list[Region], tuple[str, ...]]) -> None:
            regions, notes = found
            if not regions:
                self.open_sites(path)
                return
            overlay = MapOverlay(path.absolute(), regions=tuple(regions[:-1] or regions), whole=regions[-1].name)
            self.apply(with_overlay(edits.add_regions(*regions), overlay))
            then(regions[-1])
            self.told.emit("; ".join([f"{path.name}: the region is now {regions[-1].name}", *notes]) + ".")

        self.tasks.start("files", read, loaded, f"Reading {path.name}")

    def open_demo(self) -> None:
        """Opens the simulated year, which is made on first use."""

        def show(folder: Path) -> None:
            self.amend(edits.go_to_date(self.document.view.time or SHOWN_FIRST))
            self.open([folder], remember=False)

        self.tasks.start("files", make_demo, show, "Making the demo")

    def _restore(self, loaded: tuple[Document, list[str]]) -> None:
        """The unsaved runs stay open."""
        (saved, problems), kept = loaded, self.runs.unsaved
        restored = replace(adding(saved, [run.folder for run in kept]), runs=(*saved.runs, *kept))
        self.opener.apply(Edit("the opening of the workspace", lambda _: restored), saved.paths, turn=False)
        for problem in problems[:1]:
            self.warned.emit(problem)

    def save_workspace(self, path: Path, then: Callable[[], object] = lambda: None) -> None:
        """Saves the document. Unsaved runs are saved too, in a folder beside it that is named after it."""
        document, unsaved, path = self.document, self.runs.unsaved, path.absolute()
        folder = path.with_name(f"{path.stem}-runs")

        def work(progress: Progress) -> dict[Path, Path]:
            moves = {}
            for run in unsaved:
                moves[run.folder] = folder / unused_name(run.folder.name, lambda name: (folder / name).exists())
                copy_run(run.folder, moves[run.folder], progress)
            workspace.save(document.relocated(moves), path)
            return moves

        def done(moves: dict[Path, Path]) -> None:
            self.told.emit(
                f"Saved {path}, and {counted(len(moves), 'run')} in {folder}." if moves else f"Saved {path}."
            )
            self.opened.emit([path])
            if moves:
                self.runs.moved(moves, then)
            else:
                then()

        self.tasks.start("files", work, done, "Saving the workspace")

    def clear(self) -> None:
        """Closes everything and stops every task. Unsaved results are lost, so the caller asks first."""
        self.opener.forget()
        self.other_results.clear()
        super().clear()
        self.runs.forget()
        self.cleared.emit()

    def close(self) -> None:
        """Stops the threads, and removes the scratch files."""
        self.changed.disconnect_all()
        self.tasks.close()
        Desk.clear(self)
        self.runs.forget(at_once=True)
        self.closed.emit()
