"""Why a pixel has its value, or none: the retrieval's own code, run on that pixel of the inputs."""

from dataclasses import dataclass, replace
from datetime import datetime

from vegaview.algorithms.protocol import Explanation
from vegaview.base.errors import VegaviewError
from vegaview.io.tables.sites import Site
from vegaview.processing.derived.live_retrieval import RetrievalFrame
from vegaview.processing.input_series import input_series
from vegaview.processing.request import Request
from vegaview.processing.through_time.pixel_story import Story, story_of
from vegaview.product.variables import VARIABLES
from vegaview.series.catalogue import Catalogue
from vegaview.series.homes import Homes
from vegaview.series.series import Series
from vegaview.workbench.document import Document
from vegaview.workbench.showing import ShownLayer, pending_request, retrieval_on

_KINDS = {
    "true": "it gives true LAI, which allows for the clumping of leaves",
    "effective": "it gives effective LAI, which takes the leaves as randomly placed",
}


@dataclass(frozen=True)
class Why:
    """An explanation with the name of the algorithm that gave it; or only notes on why there is none."""

    explanation: Explanation | None = None
    algorithm: str = ""
    notes: tuple[str, ...] = ()
    story: Story | None = None
    """For a derived series, in place of an explanation."""
    cautions: tuple[str, ...] = ()
    """The algorithm's own flags on the very value that is shown, each as a clause."""
    own: bool = False
    """Whether it explains the very value that is shown, and not only what the inputs would give."""


def _explained(frame: RetrievalFrame, site: Site) -> Why | None:
    scene = frame.open()
    pixel = scene.grid.pixel_at(site.lon, site.lat)
    if pixel is None:
        return None
    explanation, notes = scene.explain(*pixel)
    settings, flag = frame.ref.settings, explanation.result.own_flag
    raised = []
    if not settings.is_vega:
        raised = [
            words for bit, (_, words) in enumerate(settings.kind.own_flags) if flag is not None and flag[0] >> bit & 1
        ]
        kind = [_KINDS[scene.lai_kind]] if "LAI" in settings.kind.variables and scene.lai_kind in _KINDS else []
        notes = (*kind, *notes)
    cautions = tuple(f"the pixel is {words}" if words.startswith("unlike") else words for words in raised)
    return Why(explanation, settings.name, notes, cautions=cautions, own=True)


def _sources(
    document: Document, catalogue: Catalogue, shown: Series, time: datetime, made: Request | None
) -> list[Series]:
    """The inputs that have this day, the likeliest first. For an output of ours, only those that may have made it."""
    found = [each for each in input_series(catalogue) if each.frame_at(time).time.date() == time.date()]
    if made:
        named = Homes(made.inputs)
        own = [each for each in found if named.holds(each.frame_at(time).paths[0])]
        found = own or found  # they may have been moved

    def distance(source: Series) -> tuple[bool, ...]:
        unlike = source.cadence != shown.cadence, source.region != shown.region
        return shown.ref not in source.ref.files, *unlike, source.ref != document.draft.source

    return sorted(found, key=distance)


def why(document: Document, catalogue: Catalogue, layer: ShownLayer, site: Site, made: Request | None) -> Why:
    """Explains a site on a shown layer: by the request that `made` its file, or else by the pending one."""
    frame, shown = layer.frame(document.view.time), layer.series
    if isinstance(frame, RetrievalFrame):
        return _explained(frame, site) or Why()
    if shown.computed:
        return Why(story=story_of(frame, site.lon, site.lat))
    for source in _sources(document, catalogue, shown, frame.time, made):
        draft = document.draft
        if source.ref != draft.source:
            draft = replace(draft, source=source.ref, composites=None, dates="shown")
        try:
            request = made or pending_request(replace(document, draft=draft), catalogue)[0]
            series = catalogue.resolve(retrieval_on(request, source, frame.time)).on(frame.time)
            (own,) = series.shifted(document.view.shift).frames
            assert isinstance(own, RetrievalFrame)
            found = _explained(own, site)
        except VegaviewError as error:
            return Why(notes=(f"the inputs cannot be explained: {error}",))
        if found and not made:  # the flags are not those of the value that is shown
            found = replace(found, notes=(*found.notes, *found.cautions), cautions=(), own=False)
        if found and not made and shown.product in VARIABLES and request.settings.is_vega:
            return replace(
                found, notes=(*found.notes, "with vegaview's endmembers, so FVC and LAI differ from the file's")
            )
        if found:
            return found
    if shown.product in VARIABLES:
        return Why(notes=("open this date's reflectance or BRDF files to see how such a value is retrieved",))
    return Why()
