"""The validation report: one HTML file that needs nothing else."""

import base64
import io
from collections.abc import Sequence
from typing import Any

import jinja2

from vegaview.base.findings import Chart, Section
from vegaview.base.folders import bundled
from vegaview.base.progress import Progress
from vegaview.render.chart_figures import chart_figure


def report_html(about: dict[str, Any], sections: Sequence[Section], progress: Progress) -> str:
    """The report's page. Everything from users' files is escaped; charts are pictures, so their text is no markup."""
    total, done = sum(len(section.charts) for section in sections), iter(range(10**9))

    def picture(chart: Chart) -> str:
        progress.report(next(done) / total, "Drawing the report")
        png = io.BytesIO()
        chart_figure([chart]).savefig(png, format="png", dpi=140, pil_kwargs={"compress_level": 3})
        return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()

    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    template = environment.from_string(bundled("resources/report.html").read_text(encoding="utf-8"))
    return template.render(sections=sections, picture=picture, **about)
