"""A piece of work as one frozen value. An edit makes a new one, so undo is a stack and saving is serialising."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from pathlib import Path
from typing import Literal

from vegaview.algorithms.bands import BandChoice
from vegaview.grid.regions import Region
from vegaview.grid.transect_line import Transect
from vegaview.io.tables.sites import Site
from vegaview.io.tables.table import TableOptions
from vegaview.processing.settings import Settings
from vegaview.render.style import Scale, Style
from vegaview.render.view import NATIVE, Camera
from vegaview.series.refs import FileRef, SeriesRef, TableRef

Comparison = Literal["off", "side", "swipe", "difference"]
Dates = Literal["shown", "all", "range"]


@dataclass(frozen=True)
class Opened:
    """A file or folder that is open, with how to read it if it is a table."""

    path: Path
    table: TableOptions = field(default_factory=TableOptions)


@dataclass(frozen=True)
class KeptRun:
    """A result that the window has made. Its folder is also one of the document's files."""

    name: str
    folder: Path


@dataclass(frozen=True)
class MapLayer:
    """A series as a view shows it."""

    series: SeriesRef | None = None
    """For a view's second layer, None means the first's series."""
    style: Style = field(default_factory=Style)
    time: datetime | None = None
    """None follows the view's date."""


@dataclass(frozen=True)
class View:
    """What the map shows: layer A alone, or compared with layer B."""

    first: MapLayer = field(default_factory=MapLayer)
    second: MapLayer = field(default_factory=MapLayer)
    comparison: Comparison = "off"
    time: datetime | None = None
    scales: Mapping[str, Scale] = field(default_factory=dict)
    """By layer and mode, so that each variable keeps its colours from date to date and source to source."""
    projection: str = NATIVE
    camera: Camera | None = None
    """None fits the data."""
    shift: bool = False
    """Move SEVIRI images from before December 2017 by half a pixel."""


@dataclass(frozen=True)
class Plotted:
    """What the profile shows besides the map's layers at the picked and pinned sites."""

    size: int = 1
    """The side, in pixels, of the square that is averaged."""
    others: tuple[SeriesRef, ...] = ()
    tables: tuple[TableRef, ...] = ()
    region: bool = False
    """Also the mean of the chosen region."""


@dataclass(frozen=True)
class Draft:
    """The pending request. The preview, the pixel's explanation, a run and its command line all come from it."""

    source: SeriesRef | None = None
    settings: Settings = field(default_factory=Settings)
    band_choices: tuple[tuple[SeriesRef, BandChoice], ...] = ()
    """For each input that has any, so that one's scale is never applied to another."""
    composites: Path | None = None
    dates: Dates = "shown"
    start: date | None = None
    end: date | None = None
    cadence: str | None = None
    format: str | None = None
    output: Path | None = None
    """None keeps the run in the scratch folder until it is saved."""
    preview: bool = False

    def bands_for(self, source: SeriesRef | None) -> BandChoice:
        """The bands and the scale that were chosen for an input."""
        return dict(self.band_choices).get(source, BandChoice()) if source else BandChoice()


@dataclass(frozen=True)
class Document:
    """All that a workspace file holds."""

    files: tuple[Opened, ...] = ()
    statements: tuple[FileRef, ...] = ()
    """The series about which the user has stated something."""
    runs: tuple[KeptRun, ...] = ()
    derived: tuple[SeriesRef, ...] = ()
    """The derived series that are listed beside the files' own."""
    view: View = field(default_factory=View)
    picked: Site | None = None
    pins: tuple[Site, ...] = ()
    sites: tuple[Site, ...] = ()
    plotted: Plotted = field(default_factory=Plotted)
    regions: tuple[Region, ...] = ()
    region: Region | None = None
    transect: Transect | None = None
    draft: Draft = field(default_factory=Draft)

    @property
    def paths(self) -> tuple[Path, ...]:
        """The files and folders that are open."""
        return tuple(each.path for each in self.files)

    @property
    def sources(self) -> tuple[tuple[Opened, ...], tuple[FileRef, ...]]:
        """All that its catalogue depends on."""
        return self.files, self.statements

    @property
    def marked(self) -> tuple[Site, ...]:
        """The pins, and then the picked site."""
        return tuple(dict.fromkeys([*self.pins, *filter(None, [self.picked])]))

    def with_files(self, change: Callable[[FileRef], FileRef]) -> "Document":
        """The same document, with `change` applied to every series of files that it names."""

        def changed(layer: MapLayer) -> MapLayer:
            return replace(layer, series=layer.series and layer.series.with_files(change))

        view, draft = self.view, self.draft
        others = tuple(ref.with_files(change) for ref in self.plotted.others)
        choices = tuple((ref.with_files(change), bands) for ref, bands in draft.band_choices)
        return replace(
            self,
            statements=tuple(replace(change(ref), stated=ref.stated) for ref in self.statements),
            derived=tuple(ref.with_files(change) for ref in self.derived),
            view=replace(view, first=changed(view.first), second=changed(view.second)),
            plotted=replace(self.plotted, others=others),
            draft=replace(draft, source=draft.source and draft.source.with_files(change), band_choices=choices),
        )

    def relocated(self, moves: Mapping[Path, Path]) -> "Document":
        """The same document after some folders were moved, each from a key to its value."""

        def moved(path: Path) -> Path:
            return next((new / path.relative_to(old) for old, new in moves.items() if path.is_relative_to(old)), path)

        done = self.with_files(lambda ref: replace(ref, homes=tuple(map(moved, ref.homes))))
        return replace(
            done,
            files=tuple(dict.fromkeys(replace(each, path=moved(each.path)) for each in self.files)),
            runs=tuple(replace(run, folder=moved(run.folder)) for run in self.runs),
            draft=replace(done.draft, composites=self.draft.composites and moved(self.draft.composites)),
        )
