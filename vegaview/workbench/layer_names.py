"""Short names for layers, which say no more than it takes to tell the open series apart."""

from collections.abc import Callable, Sequence
from itertools import takewhile

from vegaview.base.text import counted
from vegaview.render.style import ERROR, QUALITY, WHY, Style
from vegaview.series.series import Series

_TELLING = 12
"""A pattern of fewer characters than this says too little."""
_MODES = {ERROR: "error", QUALITY: "quality", WHY: "gaps"}


def _file(series: Series) -> str:
    """The name of its file, where it has only one."""
    first, last = series.frames[0].paths, series.frames[-1].paths
    return first[0].name if len(first) == 1 and first == last else ""


_TRAITS: tuple[Callable[[Series], str], ...] = (
    lambda series: series.source,
    lambda series: series.cadence,
    lambda series: series.region if "°" not in series.region else "",
    _file,
    lambda series: series.region,
)


def distinction(series: Series, listed: Sequence[Series]) -> str:
    """What sets a series apart from the other open ones of its product, such as the name of its run."""
    alike = [each for each in listed if each.product == series.product and each.ref != series.ref and not each.computed]
    parts = [series.folder] if series.folder else []
    alike = [each for each in alike if each.folder == series.folder or not series.folder]
    for trait in _TRAITS:
        own = trait(series)
        if own and any(trait(each) != own for each in alike):
            parts.append(own)
            alike = [each for each in alike if trait(each) == own]
    return " · ".join(parts)


def layer_name(series: Series, style: Style, listed: Sequence[Series]) -> str:
    """Such as "LAI", "LAI error · run 2" or "BRDF: C1/K0"."""
    name = series.title or series.product
    if style.layer and style.layer != series.product:
        name = f"{name}: {style.layer}"
    if style.mode in _MODES:
        name = f"{name} {_MODES[style.mode]}"
    return " · ".join(filter(None, [name, "" if series.computed else distinction(series, listed)]))


def _shared_start(texts: Sequence[str]) -> str:
    return "".join(letters[0] for letters in takewhile(lambda each: len(set(each)) == 1, zip(*texts, strict=False)))


def whereabouts(series: Series) -> str:
    """Its file, or the pattern of one date's files, or else its folder and how many dates it has."""
    dates = counted(len(series.frames), "date")
    if series.computed:
        return f"Computed · {dates}"
    names = [path.name for path in series.frames[0].paths]
    if len(series.frames) == 1 and len(names) > 1:
        start, end = _shared_start(names), _shared_start([name[::-1] for name in names])[::-1]
        if len(start + end) > _TELLING:
            return f"{start}*{end}"
    return _file(series) or f"{series.frames[0].paths[0].parent.name} · {dates}"
