"""Charts of the quality control."""

from datetime import datetime

import numpy as np

from vegaview.base import times
from vegaview.base.findings import Chart, Mark
from vegaview.processing.quality_control import CLASSES, Quality
from vegaview.render import colours


def monthly_shares(quality: Quality) -> list[Chart]:
    """The manual's Figure 6: a chart for each region."""
    charts = []
    for region in quality.counts:
        months = [(month, shares) for name, month, shares in quality.shares() if name == region]
        if not months:
            continue
        serial = [int(month[:4]) * 12 + int(month[5:]) - 1 for month, _ in months]
        edges = np.array([times.seconds(datetime(n // 12, n % 12 + 1, 1)) for n in range(serial[0], serial[-1] + 2)])
        tops = np.zeros((len(CLASSES) + 1, len(edges) - 1))
        tops[1:, np.subtract(serial, serial[0])] = 100 * np.cumsum([shares for _, shares in months], axis=1).T
        marks = [
            Mark("bars", edges, tops[at + 1], name, colour, low=tops[at])
            for at, (name, colour) in enumerate(zip(CLASSES, (*colours.QUALITY, colours.NO_DATA), strict=True))
        ]
        title = f"{quality.mean.product}, {region}"
        if quality.mean.simulated:
            title += " (simulated)"
        charts.append(Chart(title, "", "% of land pixels", marks, dates=True))
    return charts
