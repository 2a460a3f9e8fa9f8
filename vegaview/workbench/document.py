"""A piece of work as one frozen value. An edit makes a new one, so undo is a stack and saving is serialising."""

from collections.abc import Callable, Mapping, Sequence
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
from vegaview.series.refs import FileRef, SeriesRef, TableRef
from vegaview.workbench.map_views import MapLayer, MapOverlay, View
from vegaview.workbench.run_method import RunMethod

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
    method: RunMethod | None = None
    """How it was retrieved; None for other results, such as composites."""


@dataclass(frozen=True)
class MarkedPair:
    """One matched pair of a validation. The profile marks it while its site is picked or pinned."""

    site: Site
    time: datetime
    reference: float
    candidate: float


@dataclass(frozen=True)
class Plotted:
    """What the profile shows besides the map's layers at the picked and pinned sites."""

    size: int = 1
    """The side, in pixels, of the square that is averaged."""
    others: tuple[SeriesRef, ...] = ()
    tables: tuple[TableRef, ...] = ()
    region: bool = False
    """Also the mean of the chosen region."""
    pair: MarkedPair | None = None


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
    """The active map. It also holds what all maps share."""
    before: tuple[View, ...] = ()
    """The maps before the active one, in the order of reading."""
    after: tuple[View, ...] = ()
    columns: int = 0
    """How many maps belong in a row; 0 leaves it to the room that there is."""
    dates_linked: bool = True
    """A change of date moves every map by the same time."""
    overlays: tuple[MapOverlay, ...] = ()
    """From the top down."""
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

    @property
    def loose_sites(self) -> tuple[Site, ...]:
        """The sites, unless an overlay draws or hides them."""
        return () if any(each.sites == self.sites for each in self.overlays) else self.sites

    @property
    def loose_regions(self) -> tuple[Region, ...]:
        """The regions that no overlay draws or hides, and the chosen one."""
        names = set[str]().union(*(each.region_names for each in self.overlays))
        return tuple(each for each in self.regions if each.name not in names or each == self.region)

    @property
    def drawn_sites(self) -> tuple[Site, ...]:
        """Every site that is on the map."""
        return (*self.loose_sites, *(site for each in self.overlays if each.visible for site in each.sites))

    @property
    def views(self) -> tuple[View, ...]:
        """Every map, in the order of reading."""
        before, after = ([view.linked_to(self.view) for view in part] for part in (self.before, self.after))
        return (*before, self.view, *after)

    @property
    def active(self) -> int:
        """The active map's position among them."""
        return len(self.before)

    def with_views(self, views: Sequence[View], active: int, columns: int = 0) -> "Document":
        """The same document with other maps. What the maps share stays as it is."""
        plain = tuple(view.linked_to(View()) for view in views)
        view = views[active].linked_to(self.view)
        return replace(self, view=view, before=plain[:active], after=plain[active + 1 :], columns=columns)

    def with_each_view(self, change: Callable[[View], View]) -> "Document":
        """The same document with a change made to every map."""
        return self.with_views(list(map(change, self.views)), self.active, self.columns)

    def with_files(self, change: Callable[[FileRef], FileRef]) -> "Document":
        """The same document, with `change` applied to every series of files that it names."""

        def changed(layer: MapLayer) -> MapLayer:
            return replace(layer, series=layer.series and layer.series.with_files(change))

        draft = self.draft
        others = tuple(ref.with_files(change) for ref in self.plotted.others)
        choices = tuple((ref.with_files(change), bands) for ref, bands in draft.band_choices)
        return replace(
            self.with_each_view(lambda view: view.with_each(changed)),
            statements=tuple(replace(change(ref), stated=ref.stated) for ref in self.statements),
            derived=tuple(ref.with_files(change) for ref in self.derived),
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
