"""Undo restores each document, and saving and loading changes nothing."""

import json
import shutil
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from builders import probe_at, table, vega
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import SEASON, Bench, season
from test_released import PLACES, RELEASE

from vegaview.algorithms.bands import BandChoice
from vegaview.algorithms.vega import endmembers
from vegaview.base.errors import FileError
from vegaview.grid.projections import Geostationary, LatLon, Sinusoidal, projection_from
from vegaview.grid.regions import Region
from vegaview.io.tables.sites import Site
from vegaview.processing.derived.period_mean import MeanRef
from vegaview.render.style import MODES, Scale
from vegaview.render.view import PROJECTIONS, Camera, EqualEarth
from vegaview.series.catalogue import table_ref
from vegaview.series.cover_map import LandCover
from vegaview.workbench import edits, selection, workspace
from vegaview.workbench.map_views import MapOverlay
from vegaview.workbench.overlay_edits import with_overlay

NUMBER, TEXT = st.floats(-80, 80), st.text(max_size=8)
SITES = st.builds(Site, TEXT, NUMBER, NUMBER, st.sampled_from(["", "HER"])) | st.builds(Site, TEXT)
GRIDS = st.sampled_from([LatLon(), Geostationary(41.5), Sinusoidal(), projection_from("EPSG:32630")])
REGIONS = st.builds(lambda name, grid, x: Region.rectangle(name, grid, x, 1, x + 2, 3), TEXT, GRIDS, NUMBER)
CAMERAS = st.builds(Camera, GRIDS | st.sampled_from([EqualEarth(), LatLon(0.0)]), NUMBER, NUMBER, st.floats(1e-4, 1e4))


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    season(folder / "data/brdf")
    for name in ("old", "new"):
        vega(folder / "data" / name, 1000 + len(name) + ord(name[0]))
    table(folder / "data/plots.csv", "site,date,lai", [["A", "2020-06-15", 1]])
    return folder


def any_edit(bench, folder):
    catalogue = bench.catalogue
    refs = st.sampled_from([each.ref for each in catalogue.series])
    means = st.builds(MeanRef, st.just(bench.named("LAI", "old")), region=st.none() | REGIONS, expression=TEXT)
    dates, flag = st.datetimes(datetime(1990, 1, 1), datetime(2030, 1, 1)), st.booleans()

    def showing(ref):
        return edits.Edit("show", lambda document: selection.showing(document, catalogue, ref))

    def drafting(**changes):
        return edits.change_draft("draft", lambda draft: replace(draft, **changes))

    def method(**changes):
        return edits.change_settings(lambda old: replace(old, **changes))

    def stacking(ref, name, visible, opacity):
        def change(document):
            view = selection.on_top(document, catalogue, ref, name).view
            layers = [replace(view.first, visible=visible, opacity=opacity), *view.below]
            return replace(document, view=view.with_layers(layers, 0))

        return edits.Edit("stack", change)

    def arranging(count, active, linked):
        def change(document):
            views = (document.views * 6)[:count]
            return replace(document.with_views(views, active % count, active % 3), dates_linked=linked)

        return edits.Edit("arrange", change)

    overlays = st.builds(MapOverlay, st.just(folder / "a.shp"), st.tuples(SITES), st.tuples(REGIONS), name=TEXT)
    return st.one_of(
        st.builds(stacking, refs, TEXT, flag, st.floats(0, 1)),
        st.builds(arranging, st.integers(1, 6), st.integers(0, 5), flag),
        st.builds(with_overlay, st.just(edits.clear_marks()), overlays),
        st.builds(showing, refs | means),
        st.builds(edits.compare_with, refs),
        st.builds(lambda time: edits.change_second(lambda layer: replace(layer, time=time)), dates),
        st.builds(edits.compare, st.sampled_from(["off", "side", "swipe", "difference"])),
        st.builds(edits.go_to_date, dates),
        st.builds(edits.move_camera, st.none() | CAMERAS),
        st.builds(edits.project, st.sampled_from(list(PROJECTIONS))),
        st.builds(edits.shift, flag),
        st.builds(edits.show_layer, st.none() | TEXT, st.sampled_from(list(MODES))),
        st.builds(edits.filter_by, TEXT),
        st.builds(lambda on: edits.restyle(lambda s: replace(s, coast=on, overlays=(("snow", "#aa00ff"),))), flag),
        st.builds(lambda key, a, b: edits.rescale(key, lambda _: Scale("grey", (a, b))), TEXT, NUMBER, NUMBER),
        st.builds(edits.pick, SITES),
        st.builds(edits.pin, SITES),
        st.just(edits.clear_marks()),
        st.builds(edits.load_sites, st.lists(SITES, max_size=3).map(tuple)),
        st.builds(edits.plot, refs | st.just(table_ref(catalogue.tables[0])), flag),
        st.builds(lambda size: edits.change_plotted(lambda p: replace(p, size=size, region=True)), st.integers(1, 51)),
        st.builds(edits.add_regions, REGIONS),
        st.just(edits.remove_region()),
        st.builds(edits.choose_bands, st.builds(BandChoice, TEXT, scale=st.none() | st.floats(1e-5, 1))),
        st.builds(edits.set_parameter, st.sampled_from(["b", "clumping"]), st.floats(0.5, 1.5), flag),
        st.builds(edits.preview, flag),
        st.builds(method, algorithm=st.sampled_from(["auto", "2.1", "3.0"])),
        st.builds(method, endmembers=st.floats(0.01, 0.2).map(lambda s: replace(endmembers.default(), sigma=s))),
        st.builds(method, land_cover=st.just(LandCover(folder / "cover.tif"))),
        st.builds(drafting, dates=st.just("range"), start=st.just(SEASON[1].date()), end=st.dates()),
        st.builds(drafting, output=st.just(folder / "out"), composites=st.just(folder / "data/c.nc")),
    )


@settings(max_examples=25)
@given(st.data())
def test_undo_restores_each_document_and_a_workspace_holds_it_whole(project, data):
    bench = Bench()
    try:
        bench.load(project / "data")
        seen, last = [(bench.document, [each.series.ref for each in bench.shown])], None
        for edit in data.draw(st.lists(any_edit(bench, project), min_size=1, max_size=14)):
            bench.apply(edit)
            if bench.document != seen[-1][0]:
                if edit.merges and edit.title == last:
                    seen.pop()
                seen.append((bench.document, [each.series.ref for each in bench.shown]))
                last = edit.title
                workspace.save(bench.document, project / "a.vegaview")
                assert workspace.load(project / "a.vegaview") == (bench.document, [])
        for step, states in ((bench.undo, seen[-2::-1]), (bench.redo, seen[1:])):
            for state in states:
                step()
                assert (bench.document, [each.series.ref for each in bench.shown]) == state
        assert not bench.history.redo_title
    finally:
        bench.close()


def test_the_released_workspace_opens_whole(bench, cli, tmp_path):
    bench.load(shutil.copytree(RELEASE, tmp_path / "moved") / "work.vegaview")
    document, view = bench.document, bench.document.view
    assert not bench.warnings and [path.name for path in document.paths] == ["brdf", "hdf5", "netcdf", "ground.csv"]
    assert [each.series.folder for each in bench.compared] == ["hdf5", "netcdf"]
    assert (view.comparison, view.projection, view.shift) == ("difference", "latlon", True)
    assert view.time == view.second.time == datetime(2021, 5, 15) and view.camera == Camera(LatLon(), 29, -15, 0.03)
    assert view.scales == {"LAI:value": Scale("viridis", (0.5, 4))} and view.first.style == view.second.style
    style = view.first.style
    assert (style.overlays, style.expression) == ((("snow", "#7f6bc4"),), "land and error < 5")
    assert (style.uncertainty, style.borders, style.coast) == ("fade", False, True)
    assert document.marked == (Site("pin", *PLACES[0]), Site("picked", *PLACES[1]))
    assert document.sites[0] == Site("placed", *PLACES[2], "HER") and not document.sites[1].placed
    assert (document.plotted.size, document.plotted.others) == (3, (view.second.series,))
    assert bench.catalogue.table(document.plotted.tables[0]).pixels.value[0] == 0.1
    assert [each.name for each in document.regions] == ["triangle", "box 25 -19 32 -10"]
    assert document.region == document.regions[1]
    chosen = document.draft.settings
    assert (chosen.algorithm, chosen.parameters.a0, len(chosen.endmembers.soil)) == ("3.0", 1.1, 2)
    day = ["--product", "LAI", "--start", "2021-05-15", "--end", "2021-05-15"]
    a, b = (probe_at(cli, RELEASE / name, PLACES[1], *day)[0]["value"] for name in ("hdf5", "netcdf"))
    assert bench.at(document.picked) == pytest.approx(b - a) and not np.isnan(b - a)
    workspace.save(document, tmp_path / "again.vegaview")
    assert workspace.load(tmp_path / "again.vegaview") == (document, [])


@pytest.mark.parametrize(
    "where, value, cause",
    [
        (["version"], 3, "newer"),
        (["document", "pins"], 3, "'pins' is missing or malformed"),
        (["document", "pinns"], [], "pinns"),
        (["document", "view", "shift"], "no", "view.shift"),
        (["document", "view", "projection"], "mercator", "mercator"),
        (["document", "view", "comparison"], "blend", "view.comparison"),
        (["document", "view", "first", "series", "kind"], "os.system", "os.system"),
        (["document", "view", "first", "series", "homes"], [], "no place"),
        (["document", "view", "first", "opacity"], 1.5, "opacity must be from 0 to 1"),
        (["document", "view", "below"], [{}], "a layer has no series"),
        (["document", "after"], [{}] * 6, "at most 6 maps"),
        (["document", "draft"], {"format": "zip"}, "zip"),
        (["document", "draft"], {"settings": {"format": "vegaview-parameters", "version": 1, "a9": 1}}, "'a9'"),
    ],
)
def test_a_damaged_workspace_names_the_entry(bench, tmp_path, where, value, cause):
    bench.load(vega(tmp_path / "data", 1000))
    workspace.save(bench.document, path := tmp_path / "a.vegaview")
    entry = saved = json.loads(path.read_text("utf-8"))
    for key in where[:-1]:
        entry = entry[key]
    entry[where[-1]] = value
    path.write_text(json.dumps(saved, indent=1).replace("\n", "\r\n"), "utf-16")
    with pytest.raises(FileError, match=cause):
        workspace.load(path)
