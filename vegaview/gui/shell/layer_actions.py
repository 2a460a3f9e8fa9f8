"""The entries of the Layers menu: what can be done with the marked layer, and with the set of maps."""

import functools
from collections.abc import Callable
from typing import NamedTuple

from vegaview.gui.panels.layers_panel import LayersPanel
from vegaview.workbench import view_edits
from vegaview.workbench.workbench import Workbench


class Entry(NamedTuple):
    """One command."""

    name: str
    text: str
    tip: str
    run: Callable[[], object]
    keys: str = ""
    icon: str = ""


def layer_entries(panel: LayersPanel) -> list[Entry]:
    """The commands for the marked layer."""

    def toggle() -> None:
        if row := panel.list.current:
            row.show(not row.visible)

    return [
        Entry("add_layer", "&Add a layer…", "Lay an open series over the others", panel.add_button.showMenu),
        Entry("zoom_layer", "&Zoom to the layer", "Show all of its values", panel.zoom_to),
        Entry("hide_layer", "&Hide or show the layer", "The layers under it come into sight", toggle),
        Entry("raise_layer", "Ra&ise the layer", "Move it up the list", lambda: panel.shift(-1), "Ctrl+]", "layer-up"),
        Entry(
            "lower_layer", "&Lower the layer", "Move it down the list", lambda: panel.shift(1), "Ctrl+[", "layer-down"
        ),
        Entry("rename_layer", "Re&name the layer", "Type a name in the list", panel.rename),
        Entry("remove_layer", "&Remove the layer", "Its files stay open", panel.remove, "Ctrl+Del", "layer-remove"),
        Entry("retrieve_layer", "Re&trieve from the layer", "LAI, FVC and FAPAR from reflectance", panel.retrieve),
    ]


def map_entries(bench: Workbench) -> list[Entry]:
    """The commands for the set of maps."""

    def on_bench(act: Callable[[Workbench], object]) -> Callable[[], object]:
        return functools.partial(act, bench)

    def next_map() -> None:
        view_edits.activate_view(bench, (bench.document.active + 1) % len(bench.maps))

    def close_map() -> None:
        view_edits.close_view(bench, bench.document.active)

    figure_3, dates, years = map(on_bench, (view_edits.figure_3, view_edits.over_dates, view_edits.over_years))
    return [
        Entry("figure_3", "LAI, FVC and FAPAR with their &errors", "The manual's Figure 3", figure_3, "Ctrl+3", "maps"),
        Entry("several_dates", "The layer on several &dates", "Up to six, spread over a year", dates, "Ctrl+4"),
        Entry("several_years", "The layer in several &years", "The same day of up to six years", years, "Ctrl+5"),
        Entry("one_map", "&One map", "Close all maps but the active one", on_bench(view_edits.one_view), "Ctrl+1"),
        Entry("add_map", "Add a &map", "A linked copy of the active map", on_bench(view_edits.add_view), "Ctrl+2"),
        Entry("close_map", "&Close the map", "Close the active map", close_map),
        Entry("next_map", "Ne&xt map", "Make the next map the active one", next_map, "M"),
        Entry("same_date", "&Same date in all maps", "That of the active map", on_bench(view_edits.same_date)),
        Entry("same_filter", "Same &filter in all maps", "With its flag overlays", on_bench(view_edits.same_filter)),
    ]
