"""The retrieval on what the map shows, quick enough to follow a slider."""

from collections.abc import Hashable
from dataclasses import replace
from datetime import datetime

import numpy as np

from vegaview.algorithms.bands import BandChoice, Input
from vegaview.algorithms.vega.parameters import SPECS
from vegaview.base.errors import FileError, VegaviewError
from vegaview.base.progress import Progress
from vegaview.grid.grid import Grid
from vegaview.grid.resample import lookup
from vegaview.grid.window import Window
from vegaview.processing.composite_file import read_composites
from vegaview.processing.plan import plan_for
from vegaview.processing.request import Request
from vegaview.processing.run_files import product_layers
from vegaview.processing.runner import Area
from vegaview.product.variables import VARIABLES
from vegaview.series.frames import Frame
from vegaview.series.scene import ArrayScene, Scene
from vegaview.series.series import Series
from vegaview.series.visiting import visit

PIXELS = 256 * 256
SEASON_DATES = 36


class Previewer:
    """Keeps the visible inputs and their composites, so that a changed parameter costs only the kernels."""

    def __init__(self) -> None:
        self._place: Hashable = None
        self._inputs: dict[Frame, ArrayScene] = {}
        self._area: Area | None = None
        self._bands = BandChoice()
        self._composed: Hashable = None
        self._weighed: Hashable = None
        self._view: tuple[Hashable, Grid, Window] | None = None

    def run(
        self, request: Request, series: Series, time: datetime, view: Grid, progress: Progress, dragging: bool = False
    ) -> ArrayScene:
        """While `dragging`, the composites stay as they are even if a parameter that they depend on has changed."""
        frame, settings = series.frames[series.nearest(time)], request.settings
        plan = plan_for(
            replace(request, cadence=None, start=request.start or time.date(), end=request.end or time.date()), series
        )
        if not plan.series.frames:
            plan = plan_for(replace(request, cadence=None, start=frame.time.date(), end=frame.time.date()), series)
        if not self._view or self._view[0] != (frame, view):
            with frame.open() as scene:
                window = lookup(scene.grid, view.cut(view.whole, 4)).window
                if window is None:
                    raise VegaviewError("the map shows no pixel of the input")
                self._view = (frame, view), scene.grid, window
        _, grid, window = self._view
        step = window.step_for(PIXELS)
        season = plan.season[:: -(-len(plan.season) // SEASON_DATES) or 1]
        if self._place != (place := (grid, window, request.bands, settings.land_cover)):
            self._inputs, self._area, self._composed, self._place = {}, None, None, place
        self._inputs = {key: held for key, held in self._inputs.items() if key == frame or key in season}
        self._load([frame, *season], request, (grid, window, step), progress)
        today = self._inputs[frame]
        area = self._area = self._area or Area(today.grid, today.grid.whole, settings, self._bands)
        area.use(settings)
        values = settings.parameters
        weighed = settings.endmembers.key, values.nodes, values.max_red, values.max_nir, values.max_swir
        screening = tuple(getattr(values, name) for name, spec in SPECS.items() if spec.group == "Screening")
        composed = plan.algorithm, season, request.composites, (weighed, screening) if season else None
        if composed != self._composed and not (dragging and self._composed):
            self._composed = None
            if season:
                area.compose([self._inputs[each] for each in season if each in self._inputs], progress)
            else:
                stored = request.composites if plan.algorithm == "3.0" else None
                area.set_composites([read_composites(stored, grid, window, step) if stored else None])
            self._composed = composed
        if weighed != self._weighed:
            area.forget_posterior()
            self._weighed = weighed
        source = area.input(today)
        tiles = [area.retrieve(source, strip)[0] for strip in area.strips]
        fields = [
            (layer, np.concatenate([tile.fields(name)[role] for tile in tiles]))
            for name in VARIABLES
            for role, layer in product_layers(name).items()
        ]
        result = ArrayScene(today.grid, frame.time, fields, today.simulated)
        result.notes = (
            f"Preview, version {plan.algorithm}" + f", one pixel in {step} × {step}" * (step > 1),
            *plan.notes,
        )
        return result

    def _load(self, frames: list[Frame], request: Request, place: tuple[Grid, Window, int], progress: Progress) -> None:
        grid, window, step = place
        wanted = [frame for frame in dict.fromkeys(frames) if frame not in self._inputs]

        def snapshot(scene: Scene) -> ArrayScene:
            source = Input(scene, request.bands, request.settings.parameters)
            if not scene.grid.matches(grid):
                raise FileError(scene.files[0].path, "is on another grid")
            red, nir, swir = (source.values[0, band] for band in range(3))
            self._bands = replace(request.bands, red=red, nir=nir, swir=swir) if source.named_bands else request.bands
            fields = [(scene.layers[name], scene.read(name, window, step)) for name in source.layers]
            return ArrayScene(grid.cut(window, step), scene.time, fields, scene.simulated)

        for done, (frame, result) in enumerate(visit(wanted, snapshot)):
            if isinstance(result, ArrayScene):
                self._inputs[frame] = result
            elif frame == frames[0]:
                raise result
            progress.report(done / len(wanted), "Reading the preview's inputs")
