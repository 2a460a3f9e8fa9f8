"""The quality control as files."""

from pathlib import Path

from vegaview.base.output import whole_file
from vegaview.export.exporting import Export, save_figure, scene_figure
from vegaview.io import stamp
from vegaview.io.tables.table import write_csv
from vegaview.io.writers.fields import fields_for, pack
from vegaview.processing.derived.recipes import recipe_of
from vegaview.processing.quality_control import CLASSES, Quality
from vegaview.processing.run_files import raster_writer, writing
from vegaview.render.quality_charts import monthly_shares
from vegaview.render.style import QUALITY, Style
from vegaview.series.scene import ArrayScene


def _in_memory(quality: Quality) -> ArrayScene:
    """The means at the pixels that were counted."""
    with quality.mean.frames[0].open() as mean:
        whole = mean.grid.whole
        fields = [(layer, mean.read(name, whole, quality.step)) for name, layer in mean.layers.items()]
        scene = ArrayScene(mean.grid.cut(whole, quality.step), mean.time, fields, mean.simulated)
        scene.notes, scene.period = mean.notes, mean.period
    return scene


def save_quality(quality: Quality, folder: Path) -> list[Path]:
    """Writes the map of mean error (the manual's Figures 4 and 5) and the monthly shares (6), drawn and as data."""
    from vegaview.render import chart_figures, figures

    series = quality.mean
    scene = _in_memory(quality)
    paths = [
        folder / f"{series.product}-{name}"
        for name in ("mean-error.png", "mean-error.nc", "monthly-shares.png", "monthly-shares.csv")
    ]
    save_figure(scene_figure(scene, Export(series, Style(mode=QUALITY)), 200), paths[0], 200)
    fields = fields_for(scene.pixels(None, scene.grid.whole))
    with writing(raster_writer(paths[1], scene.grid, fields, [scene.time])) as writer:
        for strip in scene.grid.whole.strips():
            writer.write(strip, pack(scene.pixels(None, strip), fields))
        marks = stamp.make(
            {"mean of": series.label, "recipe": recipe_of(series.ref)}, series.simulated, list(scene.notes)
        )
        writer.finish(marks | {stamp.SOURCE: f"{series.source} (period mean)"})
    if shares := monthly_shares(quality):
        with whole_file(paths[2]) as stream:
            figures.save(chart_figures.chart_figure(shares, min(len(shares), 2), (5.2, 2.8)), stream, "png", 150)
    heading, mark = (["simulated"], ["true"]) if series.simulated else ([], [])
    rows = ((region, month, *parts.round(6).tolist(), *mark) for region, month, parts in quality.shares())
    write_csv(paths[3], ("region", "month", *CLASSES, *heading), rows)
    return [path for path in paths if path.exists()]
