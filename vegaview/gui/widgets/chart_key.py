"""The title and the key of a chart, as text above it, where they can cover nothing."""

import html

import numpy as np

from vegaview.base.findings import Chart
from vegaview.render import colours

_SIGNS = {"line": "━", "dashes": "╍", "points": "●"}


def _unbroken(text: str) -> str:
    return html.escape(text).replace(" ", "&nbsp;") if len(text) < 36 else html.escape(text)


def _ramp(name: str, low: float, high: float, label: str) -> str:
    shades = colours.colourise(np.linspace(0, 1, 14), name, (0, 1)).view(np.uint8).reshape(-1, 4)[:, :3]
    blocks = "".join(f'<span style="background:#{each.tobytes().hex()}">&nbsp;</span>' for each in shades)
    return f"{low:.3g}&nbsp;{blocks}&nbsp;{_unbroken(f'{high:.3g} {label}')}"


def heading_of(chart: Chart) -> str:
    """The title, the colour scale and the name of each mark, as HTML. It is empty where there are none."""
    key = [_ramp(*chart.scale)] if chart.scale else []
    key += dict.fromkeys(
        f'<span style="color:{mark.colour}">{_SIGNS.get(mark.kind, "■")}</span>&nbsp;{_unbroken(mark.label)}'
        for mark in chart.marks
        if mark.label and len(mark.x)
    )
    title = f'<div style="font-weight:600">{html.escape(chart.title)}</div>' if chart.title else ""
    return title + (f"<div>{'&nbsp;&nbsp; '.join(key)}</div>" if key else "")
