"""Regions and sites from vector files. All but the province of Henan are invented, and written by GDAL."""

import contextlib
import json
import sqlite3
import zipfile

import netCDF4
import numpy as np
import pyproj
import pytest
import shapely
from builders import netcdf
from hypothesis import given
from hypothesis import strategies as st
from pyogrio import raw

from vegaview.base.errors import FileError, NeedsAnswer
from vegaview.io.tables.sites import read_site_list, read_sites
from vegaview.io.tables.table import TableOptions
from vegaview.io.vectors import is_vector, read_region, read_regions, read_vectors

RING = shapely.box(10, 45, 11, 46).difference(shapely.box(10.3, 45.3, 10.7, 45.7))
AREAS = {"Süd": RING, "Inseln": shapely.MultiPolygon([shapely.box(8, 44, 8.5, 44.5), shapely.box(9, 44, 9.2, 44.2)])}
POINTS = {"Münster": shapely.Point(7.63, 51.96), "Ås": shapely.Point(10.78, 59.66)}
DRIVERS = {".shp": "ESRI Shapefile", ".gpkg": "GPKG", ".kml": "KML", ".geojson": "GeoJSON"}
PARIS_IN_GRADS, TOKYO_DATUM = "EPSG:4807", "EPSG:4301"
pytestmark = pytest.mark.filterwarnings("ignore:'crs' was not provided")


def write(path, shapes, crs="EPSG:4326", field="Name", **options):
    move = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    moved = [shapely.transform(each, lambda xy: np.array(move(*xy.T.tolist())).T) for each in shapes.values()]
    names = [np.array(list(shapes), object)]
    kind = "Unknown" if path.suffix != ".shp" else moved[0].geom_type
    raw.write(
        path, shapely.to_wkb(moved), names, [field], driver=DRIVERS[path.suffix], crs=crs, geometry_type=kind, **options
    )
    return path


def zipped(path, name="packed.zip"):
    with zipfile.ZipFile(path.with_name(name), "w") as archive:
        for part in path.parent.glob(f"{path.stem}.*"):
            archive.write(part, f"folder/{part.name.upper()}")
            archive.writestr(f"__MACOSX/folder/._{part.name}", b"junk")
    return path.with_name(name)


def holds(region, lon, lat):
    return region.contains(*region.projection.from_lonlat(np.array(lon, float), np.array(lat, float))).tolist()


def test_the_real_province(data):
    path = data / "regions/poly_Henan.shp"
    (region,), (site,) = read_regions(path), read_sites(path)
    zhengzhou_nanyang_wuhan_xian = [113.65, 112.53, 114.3, 108.94], [34.76, 33.0, 30.6, 34.26]
    assert holds(region, *zhengzhou_nanyang_wuhan_xian) == [True, True, False, False]
    assert region.name == site.name == "河南省" and holds(region, [site.lon], [site.lat]) == [True]
    assert read_region(path.with_suffix(".dbf")).polygons == region.polygons


@pytest.mark.parametrize("pack", [False, True])
@pytest.mark.parametrize(
    ("suffix", "crs"),
    [
        (".kml", "EPSG:4326"),
        *((suffix, crs) for suffix in (".shp", ".gpkg", ".geojson") for crs in ("EPSG:4326", "EPSG:32632")),
        (".gpkg", "EPSG:3035"),
        (".gpkg", PARIS_IN_GRADS),
        (".shp", "EPSG:31467"),
    ],
)
def test_every_format_and_coordinate_system_gives_the_same_places(tmp_path, suffix, crs, pack):
    areas, points = write(tmp_path / f"areas{suffix}", AREAS, crs), write(tmp_path / f"points{suffix}", POINTS, crs)
    if pack:
        areas, points = zipped(areas, "a.kmz" if suffix == ".kml" else "a.zip"), zipped(points, "b.zip")
    assert is_vector(areas) and is_vector(points)
    probes = [10.1, 10.5, 8.2, 9.1, 12], [45.1, 45.5, 44.2, 44.1, 45]
    south, islands = read_regions(areas)
    assert (south.name, islands.name) == tuple(AREAS)
    assert holds(south, *probes) == [True, False, False, False, False]
    assert holds(read_region(areas), *probes) == [True, False, True, True, False]
    sites = read_sites(points)
    assert [site.name for site in sites] == list(POINTS)
    np.testing.assert_allclose([(each.lon, each.lat) for each in sites], [(7.63, 51.96), (10.78, 59.66)], atol=1e-6)
    assert all(AREAS[site.name].contains(shapely.Point(site.lon, site.lat)) for site in read_sites(areas))


def test_an_old_datum_is_shifted(tmp_path):
    path = write(tmp_path / "a.gpkg", {"a": shapely.box(139.7, 35.6, 139.8, 35.7)}, TOKYO_DATUM)
    assert abs(shapely.from_wkb(raw.read(path)[2][0]).bounds[0] - 139.7) > 0.003
    lon, lat = [139.7001, 139.6999, 139.7999, 139.7999], [35.6001, 35.6001, 35.6999, 35.7001]
    assert holds(read_region(path), lon, lat) == [True, False, True, False]


def test_layers_in_different_systems_make_one_region(tmp_path):
    path = write(tmp_path / "a.gpkg", {"Süd": RING}, "EPSG:32632", layer="one")
    write(path, {"Inseln": AREAS["Inseln"]}, "EPSG:3857", layer="two")
    write(path, POINTS, layer="three")
    assert holds(read_region(path), [10.1, 8.2, 10.5], [45.1, 44.2, 45.5]) == [True, True, False]
    assert read_vectors(path).region_notes == (
        "all 3 layers are read: one, two, three",
        "2 features skipped: no polygon",
    )


def test_the_command_line_names_one_feature_as_its_origin_does(cli, tmp_path):
    path = write(tmp_path / "areas.shp", AREAS, "EPSG:32632")
    islands = read_regions(path)[1]
    assert read_region(type(path)(islands.origin[1])) == islands
    lat, lon = np.array([45.9, 45.5, 45.1, 44.7]), np.array([10.1, 10.5, 10.9, 11.3])
    netcdf(source := tmp_path / "LAI_20200701.nc", {"LAI": (np.ones((4, 4), np.float32), {})}, lat, lon)
    cli("export", source, "--region", f"{path}#süd", "-o", tmp_path / "out.nc")
    with netCDF4.Dataset(tmp_path / "out.nc") as file:
        assert file["LAI"][:].count() == 8  # three by three, without the hole
    cli("export", source, "--region", f"{path}#Nord", "-o", tmp_path / "b.nc", ok=False).refused("Inseln")


def test_names_come_from_the_likeliest_field_or_the_chosen_one(tmp_path):
    def feature(state):
        fields = {"NAME_0": "Italy", "NAME_1": state, "code": state[:2], "IGBP": "GRA"}
        return {"type": "Feature", "properties": fields, "geometry": {"type": "Point", "coordinates": [10, 45]}}

    (path := tmp_path / "a.txt").write_text(
        json.dumps({"type": "FeatureCollection", "features": [feature("Lazio"), feature("Umbria")]})
    )
    sites, notes = read_site_list(path)
    assert [(site.name, site.biome) for site in sites] == [("Lazio", "HER"), ("Umbria", "HER")] and "name_1" in notes[0]
    assert [site.name for site in read_sites(path, TableOptions((("site", "CODE"),)))] == ["La", "Um"]
    with pytest.raises(NeedsAnswer, match="no field 'plot'"):
        read_sites(path, TableOptions((("site", "plot"),)))


@pytest.mark.parametrize(("name", "encoding"), [("Białowieża", "cp1250"), ("Münster", "cp1252"), ("河南省", "utf-8")])
def test_a_shapefile_with_or_without_its_code_page(tmp_path, name, encoding):
    path = write(tmp_path / "a.shp", {name: RING}, encoding=encoding)
    assert read_regions(path)[0].name == name
    path.with_suffix(".cpg").unlink()
    assert read_regions(path)[0].name == name


def test_a_shapefile_that_lacks_a_part(tmp_path):
    degrees, metres = write(tmp_path / "a.shp", AREAS), write(tmp_path / "b.shp", AREAS, "EPSG:32632")
    for name in ("a.prj", "a.dbf", "b.prj"):
        (tmp_path / name).unlink()
    assert [region.name for region in read_regions(degrees)] == ["a 1", "a 2"]
    assert "taken as longitude and latitude" in read_vectors(degrees).notes[-1]
    with pytest.raises(FileError, match=r"b\.shp: states no coordinate system"):
        read_region(metres)
    (tmp_path / "a.shx").unlink()
    with pytest.raises(FileError, match=r"lacks its \.shx"):
        read_region(degrees)


@pytest.mark.parametrize("suffix", [*DRIVERS, ".vrt"])
@pytest.mark.parametrize("pack", [False, True])
def test_a_file_that_points_to_another_is_not_followed(tmp_path, suffix, pack):
    other = write(tmp_path / "other.geojson", AREAS)
    layer = f'<OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    (path := tmp_path / f"link{suffix}").write_text(f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>")
    with pytest.raises(FileError):
        read_region(zipped(path) if pack else path)


def test_links_in_kml_and_geojson_are_not_followed(tmp_path):
    other = write(tmp_path / "other.kml", AREAS)
    linked_crs = {"type": "link", "properties": {"href": str(other)}}
    texts = {
        "not followed": f"<kml><NetworkLink><Link><href>{other}</href></Link></NetworkLink></kml>",
        "entities": f'<!DOCTYPE kml [<!ENTITY x SYSTEM "{other}">]><kml>&x;</kml>',
        "as a link": json.dumps({**RING.__geo_interface__, "crs": linked_crs}),
    }
    for cause, text in texts.items():
        (tmp_path / "link").write_text(text)
        with pytest.raises(FileError, match=cause):
            read_region(tmp_path / "link")


def test_a_geopackages_views_are_not_run_and_the_file_is_not_changed(tmp_path):
    path = write(tmp_path / "a.gpkg", AREAS, layer="areas")
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE VIEW again AS SELECT * FROM areas")
        database.execute("INSERT INTO gpkg_contents (table_name, data_type) VALUES ('again', 'features')")
        database.execute("INSERT INTO gpkg_geometry_columns VALUES ('again', 'geom', 'GEOMETRY', 4326, 0, 0)")
    before, file = path.read_bytes(), read_vectors(path)
    assert len(file.features) == 2 and file.notes == ("the layer again is a view, and is not read",)
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("suffix", DRIVERS)
@pytest.mark.parametrize("limit", ["features.FEATURES", "features.VERTICES", "vector_files.VECTOR_BYTES"])
def test_each_limit_holds_for_each_format(tmp_path, monkeypatch, suffix, limit):
    path = write(tmp_path / f"a{suffix}", AREAS)
    monkeypatch.setattr(f"vegaview.io.vectors.{limit}", 1)
    with pytest.raises(FileError, match="limit"):
        read_region(path)


def test_tables_are_no_vector_files(data):
    names = (
        "awkward/gee_MCD15A3H_sparse.csv",
        "sites/ozflux.grid",
        "field/COPERNICUS_GBOV_RM6_20210312003243.zip",
        "sites",
    )
    assert not any(is_vector(data / name) for name in names)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("vectors")
    for suffix in DRIVERS:
        write(folder / f"a{suffix}", AREAS, "EPSG:4326" if suffix == ".kml" else "EPSG:32632")
    zipped(folder / "a.shp")
    return folder


@pytest.mark.parametrize("name", ["a.shp", "a.shx", "a.dbf", "a.prj", "a.gpkg", "a.kml", "a.geojson", "packed.zip"])
@given(st.floats(0, 1), st.binary(min_size=1, max_size=4) | st.none())
def test_a_damaged_file_is_read_or_refused(samples, name, share, junk):
    whole = (path := samples / name).read_bytes()
    at = int(share * (len(whole) - 1))
    path.write_bytes(whole[:at] if junk is None else whole[:at] + junk + whole[at + len(junk) :])
    try:
        assert np.isfinite(read_region(path).bounds).all() and all(site.placed for site in read_sites(path))
    except FileError as error:
        assert str(error.path).startswith(str(samples))
    finally:
        path.write_bytes(whole)


def test_a_region_is_found_without_its_accents(tmp_path):
    shape = {"type": "Polygon", "coordinates": [[[3, 43], [4, 43], [4, 44], [3, 43]]]}
    features = [{"type": "Feature", "properties": {"name": name}, "geometry": shape} for name in ("B", "Puéchabon")]
    (tmp_path / "a.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert read_vectors(tmp_path / "a.json").region_named("PUECHABON").name == "Puéchabon"
