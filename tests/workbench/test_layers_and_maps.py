"""The stack of layers and the linked maps, drawn without a window. The right values are those put into the files."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from builders import DAY, MADRID, geotiff, k012, mixed, table, vega
from hypothesis import given
from hypothesis import strategies as st

from vegaview.base.errors import VegaviewError
from vegaview.grid.regions import Region
from vegaview.render import colours
from vegaview.render.compose import render_all
from vegaview.workbench import edits, layer_edits, view_edits, workspace
from vegaview.workbench.cursor import reading_at
from vegaview.workbench.layer_rows import drawn_overlays, rows_of
from vegaview.workbench.ordering import Screen, captions_for, orders_for, rows_and_columns

LEFT_HALF = np.tile(np.arange(10) < 5, (10, 1))


def drawn(bench):
    screen = Screen(((200, 160),) * len(bench.maps))
    return render_all(bench.store, orders_for(bench, screen), bench.document.active)


def colour_at(rendered, place):
    sheet = rendered.sheets[0]
    return np.frombuffer(sheet.pixels[sheet.view.pixel_at(*place)].tobytes()[:3], np.uint8).astype(int)


def green(lai):
    return colours.colour_map("vegetation")[int(lai / 7 * colours.STEPS), :3].astype(int)


def rows(bench):
    return [(row.name, row.visible) for row in rows_of(bench)]


def values(bench):
    return [each[0] for each in reading_at(drawn(bench), bench.document.active, *MADRID).values]


@pytest.fixture
def stack(bench, tmp_path):
    """LAI 5 on the left half, over LAI 1 everywhere; and a place in each half."""
    bench.load(vega(tmp_path / "old", 1000))
    bench.load(vega(tmp_path / "new", np.where(LEFT_HALF, 5000, -10)))
    bench.apply(edits.restyle(lambda style: type(style)(coast=False, borders=False, graticule=False)))
    grid = bench.store.scene(bench.frame).grid
    return [tuple(map(float, grid.centre(5, col))) for col in (2, 7)]


def test_order_visibility_and_opacity_give_the_colours(bench, stack):
    left, right = stack
    assert rows(bench) == [("LAI · new", True), ("LAI · old", False)]
    assert (
        "#" + bytes(colour_at(drawn(bench)[0], right).tolist()).hex()
        == drawn(bench)[0].sheets[0].backdrop.inks.land.lower()
    )
    layer_edits.set_visible(bench, 1, True)
    (both,) = drawn(bench)
    assert [*colour_at(both, left), *colour_at(both, right)] == [*green(5), *green(1)]
    layer_edits.set_opacity(bench, 0, 0.25)
    (faded,) = drawn(bench)
    assert colour_at(faded, left) == pytest.approx(0.25 * green(5) + 0.75 * green(1), abs=2)
    assert [picture.legend.title for picture, _ in faded.stacks[0]] == ["LAI (m²/m²)", "LAI (m²/m²), 25% opaque"]
    bench.apply(edits.compare("swipe"))
    assert [stack[-1][1] for stack in drawn(bench)[0].stacks] == [0.25, 0.25]
    layer_edits.move(bench, 0, 1)
    assert [*colour_at(drawn(bench)[0], left)] == [*green(1)] and bench.series.folder == "new"


def test_the_layer_in_sight_is_the_one_that_is_measured(bench, stack):
    box = Region.box(-6, 38, -2, 42)
    layer_edits.set_visible(bench, 1, True)
    means = [bench.measured(box).mean]
    for step in (lambda: layer_edits.set_visible(bench, 0, False), lambda: layer_edits.set_visible(bench, 0, True)):
        step()
        means.append(bench.measured(box).mean)
    assert means == pytest.approx([5, 1, 5])
    for at in (0, 1):
        layer_edits.set_visible(bench, at, False)
    with pytest.raises(VegaviewError, match="no layer"):
        bench.measured(box)
    assert drawn(bench)[0].stacks == ((),) and len(drawn(bench)[0].sheets) == 1


def test_rename_duplicate_and_remove_are_saved_and_undone(bench, stack, tmp_path):
    start = bench.document
    layer_edits.rename(bench, 0, " mine ")
    layer_edits.duplicate(bench, 1)
    assert rows(bench) == [("mine", True), ("LAI · old", True), ("LAI · old", False)]
    workspace.save(bench.document, tmp_path / "a.vegaview")
    saved = bench.document
    for at in (1, 0):
        layer_edits.remove(bench, at)
    assert rows(bench) == [("LAI · old", True)] and bench.at() == 1
    for _ in range(4):
        bench.undo()
    assert bench.document == start
    bench.clear()
    bench.load(tmp_path / "a.vegaview")
    assert bench.document == saved


def test_files_opened_together_are_layers_named_after_them(bench, tmp_path):
    paths = [
        geotiff(tmp_path / f"{name}_LAI_20200615.tif", np.ones((4, 4), "f4"), x, 45, 0.1)
        for name, x in (("a", 1), ("b", 9))
    ]
    bench.load(*paths)
    assert sorted(row.detail for row in rows_of(bench)) == [path.name for path in paths]
    assert len({row.name for row in rows_of(bench)}) == 2 and all(row.visible for row in rows_of(bench))


def test_an_unreadable_layer_leaves_the_active_one_on_the_map(bench, stack, tmp_path):
    layer_edits.set_visible(bench, 1, True)
    next((tmp_path / "old").iterdir()).write_bytes(b"spoilt")
    (rendered,) = drawn(bench)
    assert [*colour_at(rendered, stack[0])] == [*green(5)] and "is not drawn" in rendered.pictures[0].notes[0]
    view_edits.add_view(bench, bench.document.view.below[0])
    good, bad = drawn(bench)
    assert good.pictures and "old" in str(bad)


def test_reflectance_is_in_false_colour_and_one_call_retrieves_from_it(bench, tmp_path):
    k012(tmp_path / "brdf", mixed(np.ones((10, 10)), leaf=(0.05, 0.5, 0.125)))
    bench.load(tmp_path / "brdf")
    (rendered,) = drawn(bench)
    picture = rendered.pictures[0]
    right = [1 + 254 * (band / 0.5) ** 0.8 for band in (0.125, 0.5, 0.05)]
    assert list(picture.rgba[picture.view.pixel_at(*MADRID)].tobytes()[:3]) == pytest.approx(right, abs=1)
    assert values(bench) == ["red 0.05, NIR 0.5, SWIR 0.125"]
    layer_edits.retrieve(bench)
    bench.tasks.wait()
    assert rows(bench) == [("LAI · run 1", True), ("BRDF", True)] and bench.at() > 3
    with pytest.raises(VegaviewError, match="not reflectance"):
        layer_edits.retrieve(bench)


@pytest.mark.parametrize("name", ["k012-mozambique", "mcd43a4-mozambique", "sentinel2-belgium-monthly.nc", "MOD09*"])
def test_real_reflectance_opens_green_and_fills_the_map(bench, data, name):
    bench.load(next((data / "brdf").glob(name)))
    rgba = drawn(bench)[0].pictures[0].rgba
    red, plants, blue = np.median(rgba[rgba != 0].view(np.uint8).reshape(-1, 4)[:, :3], axis=0)
    assert 240 > plants > red > blue > 20
    assert max(np.ptp(np.flatnonzero(rgba.any(axis))) / rgba.shape[1 - axis] for axis in (0, 1)) > 0.8


@pytest.mark.parametrize("layer, mode", [(None, "quality"), (None, "why"), ("LAI_QF", "value"), (None, "value")])
def test_every_colour_is_in_the_legend(bench, tmp_path, layer, mode):
    ramp = np.arange(100).reshape(10, 10)
    gap = ramp % 7 == 0
    bench.load(vega(tmp_path, np.where(gap, -10, 70 * ramp), np.where(gap, -30, 20 * ramp), 1 + 4 * (ramp % 40)))
    marks = edits.restyle(
        lambda s: type(s)(layer, mode, overlays=(("snow", "#aa00ff"),), expression="flag < 9", highlight=True)
    )
    bench.apply(marks)
    picture = drawn(bench)[0].pictures[0]
    named = {int(colours.packed(colour)) for colour, _ in picture.legend.items}
    bar = (
        colours.colour_map(picture.legend.colour_map).view(np.uint32).ravel().tolist() if picture.legend.limits else []
    )
    used = set(np.unique(picture.rgba).tolist()) - {0}
    assert len(used) > 3 and used <= named | set(bar)


def test_tables_alone_get_a_base_map_around_their_sites(bench, tmp_path):
    bench.load(
        table(
            tmp_path / "plots.csv",
            "site,lat,lon,date,lai",
            [["A", 40, -4, "2020-06-15", 1], ["B", 50, 10, "2020-06-15", 2]],
        )
    )
    view = drawn(bench)[0].sheets[0].view
    assert view.pixel_at(-4, 40) and view.pixel_at(10, 50) and not view.pixel_at(30, 45)
    (row,) = rows_of(bench)
    row.show(False)
    assert row.name == "plots.csv" and not drawn_overlays(bench.document) and not bench.document.drawn_sites
    row.remove()
    assert not bench.document.sites


def test_a_list_of_sites_opens_as_an_overlay_without_a_question(bench, data):
    bench.load(data / "sites/LANDVAL_v1.1.csv")
    assert [row.detail for row in rows_of(bench)] == ["720 sites · sites"] and bench.has_content and not bench.warnings


def test_figure_3_shows_each_product_and_its_error_and_they_step_together(bench, tmp_path):
    for day in (0, 1):
        for n, name in enumerate(("LAI", "FVC", "FAPAR"), 1):
            vega(tmp_path, 1000 * n + 500 * day, 100 * n, variable=name, time=DAY + timedelta(day))
    bench.load(tmp_path)
    start = bench.document
    view_edits.figure_3(bench)
    assert captions_for(bench) == [[f"{name}{end}"] for name in ("LAI", "FVC", "FAPAR") for end in ("", " error")]
    assert [each.pictures[0].style.mode for each in drawn(bench)] == ["value", "error"] * 3
    bench.step(1)
    assert values(bench)[::2] == ["LAI 1.50 ± 0.10 m²/m²", "FVC 0.250 ± 0.020", "FAPAR 0.350 ± 0.030"]
    view_edits.activate_view(bench, 4)
    assert bench.at() == pytest.approx(0.35) and len({each.camera for each in drawn(bench)}) == 1
    with pytest.raises(VegaviewError, match="six maps"):
        view_edits.add_view(bench)
    bench.apply(edits.filter_by("error < 0.025"))
    view_edits.same_filter(bench)
    assert [bool(each.pictures[0].rgba.any()) for each in drawn(bench)] == [False, False, True, True, False, False]
    for _ in range(5):
        bench.undo()
    assert bench.document == start


def test_years_keep_their_day_over_a_leap_day_and_an_unlinked_map_moves_alone(bench, tmp_path):
    for year in (2019, 2020, 2021):
        for month, day in ((2, 27), (3, 1), (3, 2)):
            vega(tmp_path, 1000 * (year - 2018) + 100 * month + 10 * day % 100, time=datetime(year, month, day))
    bench.load(tmp_path)

    def shown():
        return [f"{each.pictures[0].time:%y-%m-%d}" for each in drawn(bench)]

    view_edits.over_years(bench)
    bench.step(1)
    assert shown() == ["19-03-01", "20-03-01", "21-03-01"]
    assert [each[:8] for each in values(bench)] == ["LAI 1.31", "LAI 2.31", "LAI 3.31"]
    view_edits.link_dates(bench, False)
    view_edits.activate_view(bench, 1)
    bench.step(1)
    assert shown() == ["19-03-01", "20-03-02", "21-03-01"]
    view_edits.close_view(bench, 0)
    view_edits.same_date(bench)
    assert shown() == ["20-03-02"] * 2 and bench.document.active == 0
    view_edits.over_dates(bench)
    assert shown() == ["20-02-27", "20-03-01", "20-03-02"]


def test_maps_of_other_periods_each_step_by_one_date(bench, tmp_path):
    for year in (2004, 2020):
        for day in (1, 2, 3):
            vega(tmp_path, 1000 * day, variable="LAI" if year == 2004 else "FVC", time=datetime(year, 6, day))
    bench.load(tmp_path)
    bench.show(bench.named("LAI"))
    bench.step(-9)
    view_edits.add_view(bench, bench.named("FVC"))
    bench.step(1)
    assert [each.pictures[0].time for each in drawn(bench)] == [datetime(2004, 6, 2), datetime(2020, 6, 2)]


def test_maps_share_the_limits_that_none_was_given(bench, tmp_path):
    for day in (1, 2):
        geotiff(tmp_path / f"height_2020060{day}.tif", day * np.arange(100, dtype="f4").reshape(10, 10), 1, 45, 0.1)
    bench.load(tmp_path)
    view_edits.over_dates(bench)
    first, second = (each.pictures[0].legend.limits for each in drawn(bench))
    assert first == second == pytest.approx((2, 97), abs=0.1)
    with pytest.raises(VegaviewError, match="near 1 June in only one year"):
        view_edits.over_years(bench)


def test_a_map_whose_files_are_gone_closes(bench, stack, tmp_path):
    view_edits.add_view(bench, bench.document.view.below[0])
    view_edits.activate_view(bench, 0)
    next((tmp_path / "old").iterdir()).unlink()
    bench.opener.refresh()
    bench.tasks.wait()
    assert len(bench.maps) == 1 and len(bench.document.view.layers) == 1 and "no longer holds" in bench.warnings[-1]


@given(st.integers(1, 6), st.sampled_from([0, 2]), st.integers(200, 3000), st.integers(200, 2000))
def test_each_map_has_a_cell_of_its_own_and_no_row_or_column_is_empty(count, columns, width, height):
    cells = rows_and_columns(count, columns, width, height)
    assert len(set(cells)) == count
    assert all(set(axis) == set(range(max(axis) + 1)) for axis in zip(*cells, strict=True))
