"""A transect as a table or a figure. The file's ending says which."""

from dataclasses import replace
from pathlib import Path

from vegaview.base.errors import FileError
from vegaview.base.output import refuse_input, whole_file
from vegaview.base.progress import Progress
from vegaview.export.exporting import FIGURES
from vegaview.export.extraction_export import save_table
from vegaview.export.map_pages import credit
from vegaview.processing.extraction.transects import Diagram
from vegaview.render.style import Style, resolved
from vegaview.render.transect_charts import along_chart, time_chart

SUFFIXES = (".csv", *FIGURES)


def check_suffix(path: Path) -> None:
    """Raises FileError unless a transect can be saved under this name."""
    if path.suffix.lower() not in SUFFIXES:
        raise FileError(path, f"must end in one of {', '.join(SUFFIXES)}")


def save_transect(
    diagram: Diagram, path: Path, progress: Progress, style: Style, at: int | None = None, dpi: int = 300
) -> None:
    """A figure shows the date at the position `at`, and below it the diagram if there are several dates."""
    check_suffix(path)
    series = diagram.series
    refuse_input(path, series.paths)
    if path.suffix.lower() == ".csv":
        save_table(diagram, path, progress)
        return
    from vegaview.render import figures
    from vegaview.render.chart_figures import chart_figure

    charts = [along_chart(diagram, at or 0)] if at is not None or len(series.frames) == 1 else []
    if len(series.frames) > 1:
        with series.frames[at or 0].open() as scene:
            style = resolved(style, scene)
        assert style.colour_map and style.limits
        charts.append(time_chart(diagram, style.colour_map, style.limits))
    charts[0] = replace(charts[0], title=f"{series.label}\n{diagram.where}")
    figure = chart_figure(charts, size=(6.7, 3.6 if len(charts) == 1 else 2.9))
    footnote = f"{'SIMULATED DATA. ' if diagram.simulated else ''}{credit([series.source], base_map=False)}"
    figure.supxlabel(figures.literal(footnote), x=0.01, ha="left", fontsize=7, color="#555555")
    with whole_file(path) as stream:
        figures.save(figure, stream, path.suffix.lower()[1:], dpi)
