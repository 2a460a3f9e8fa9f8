import json
from datetime import date, datetime

import openpyxl
import pytest
from builders import column, read_csv, table
from hypothesis import given
from hypothesis import strategies as st

from vegaview.algorithms.vega import endmembers
from vegaview.base.errors import FileError
from vegaview.io.tables import cells
from vegaview.io.tables.points import read_records
from vegaview.io.tables.sites import read_sites
from vegaview.io.tables.table import TableOptions, read_table, write_csv
from vegaview.io.vectors import read_region
from vegaview.processing import settings

PLAIN = "site,date,lat,lon,lai\nMünster,2014-04-03,51.96,7.63,1.25\nÅs,2014-04-23,59.66,-10.78,0.5\n"
EXPECTED = [("Münster", 51.96, 7.63, datetime(2014, 4, 3), 1.25), ("Ås", 59.66, -10.78, datetime(2014, 4, 23), 0.5)]
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


def contents(path, options=None):
    (records,) = read_records(path, options)
    rows = zip(records.site, records.time.tolist(), records.pixels.value[:, 0], strict=True)
    return [
        (records.sites[at].name, round(records.sites[at].lat, 9), records.sites[at].lon, time, value)
        for at, time, value in rows
    ]


def dated(first, second):
    return PLAIN.replace("2014-04-03", first).replace("2014-04-23", second).encode()


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        *(
            PLAIN.replace(*pair).encode()
            for pair in (
                ("\n", "\r\n"),
                ("\n", "\r"),
                (",", "\t"),
                (",", " ; "),
                (",", "|"),
                (",", "  "),
                ("\n", ",,\n\n,,,\n"),
            )
        ),
        GERMAN.encode(),
        f"sep=;\n{GERMAN}".encode(),
        f"Field campaign, spring 2014;;;;\n\n{GERMAN}".encode("cp1252"),
        f"LAI; by site and date\n# a remark\n{PLAIN}".encode(),
        PLAIN.replace("site,date,lat,lon,lai", " Site , DATE,Latitude,Longitude,LAI (m2/m2)").encode(),
        PLAIN.replace("1.25", '"1,25"').replace("0.5", '"0,5"').encode(),
        PLAIN.replace("51.96", "51°57'36N").replace("-10.78", "10.78W").encode(),
        dated("03/04/2014", "23/04/2014"),
        dated("4/3/14", "4/23/14"),
        dated("03.04.2014", "23.04.2014"),
        dated("3 Apr 2014", '"April 23, 2014"'),
        dated("03-Apr-14", "2014/04/23"),
        dated("20140403", "20140423T000000Z"),
        dated("41732", "A2014113"),
        dated("2014-04-03 00:00:00", "2014-04-23T00:00:00+02:00"),
    ],
)
def test_tables_as_people_save_them(tmp_path, content):
    (tmp_path / "a.csv").write_bytes(content)
    assert contents(tmp_path / "a.csv") == EXPECTED


def test_a_workbook_with_a_cover_sheet_and_other_headings(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this workbook"])
    sheet = book.create_sheet("DIRECT")
    for row in (["Ground data"], [], ["Name", "Lat_cen", "Lon_cen", "Date", "Mean LAI"], *EXPECTED):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert contents(tmp_path / "a.xlsx", TableOptions((("lai", "Mean LAI"),))) == EXPECTED
    with pytest.raises(FileError, match="--column lai=HEADING"):
        contents(tmp_path / "a.xlsx")


def test_ambiguous_dates_ask_for_their_order(tmp_path):
    (path := tmp_path / "a.csv").write_bytes(dated("03/04/2014", "05/04/2014"))
    with pytest.raises(FileError, match=r"line 2: '03/04/2014'.*--date-order"):
        contents(path)
    assert [contents(path, TableOptions(date_order=order))[0][3].month for order in ("dmy", "mdy")] == [4, 3]


def test_an_ambiguous_comma_asks_for_the_decimal_mark(tmp_path):
    (path := tmp_path / "a.csv").write_text("site;date;lai\na;2014-04-03;1,234\n")
    with pytest.raises(FileError, match="--decimal"):
        contents(path)
    assert contents(path, TableOptions(decimal=","))[0][4] == 1.234


def test_scaled_reflectance_asks_for_its_scale(cli, tmp_path):
    scaled = table(tmp_path / "scaled.csv", "red,nir,swir", [[500, 3200, 2000]])
    cli("retrieve", scaled, "-o", tmp_path / "a.csv", ok=False).refused("scaled.csv", "--scale 0.0001")
    cli("retrieve", scaled, "-o", tmp_path / "a.csv", "--scale", 0.0001)
    (tmp_path / "plain.csv").write_text("Red;NIR;SWIR\n0,05;0,32;0,2\n", "utf-16")
    cli("retrieve", tmp_path / "plain.csv", "-o", tmp_path / "b.csv")
    a, b = read_csv(tmp_path / "a.csv"), read_csv(tmp_path / "b.csv")
    assert column(a, "lai") == column(b, "lai") > 1 and b[0]["Red"] == "0.05"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (PLAIN.replace("1.25", "high"), "line 2: 'high' in column lai"),
        (PLAIN.replace("2014-04-23", "2014-13-40"), "line 3.*not a date"),
        (PLAIN.replace("51.96", "151.96"), "swapped"),
        (PLAIN.replace("0.5", "0,5"), "line 3.*more cells"),
        ("site,date,lai\n", "no rows"),
        ("site,date,lai,LAI\na,2014-04-03,1,2\n", "two columns"),
    ],
)
def test_bad_tables_name_the_line(tmp_path, content, cause):
    (tmp_path / "a.csv").write_text(content, "utf-8")
    with pytest.raises(FileError, match=cause):
        contents(tmp_path / "a.csv")


def test_published_site_lists(data):
    counts = [len(read_sites(data / "sites" / name)) for name in ("LANDVAL2.csv", "LANDVAL_v1.1.csv")]
    first, grid = read_sites(data / "sites/LANDVAL2.csv")[0], read_sites(data / "sites/ozflux.grid")[1]
    assert sorted(counts) == [720, 725] and (first.name, first.lat, first.lon) == ("ABRACOS_HILL", -10.76, -62.3583)
    assert (grid.name, grid.lat, grid.lon) == ("AdelaideRiver", -13.0769, 131.1178)


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    write_csv(tmp_path / "a.csv", ["site", "lai"], [["=1+1", -1.5], ["@cmd", "-2"]])
    assert (tmp_path / "a.csv").read_text() == "site,lai\n'=1+1,-1.5\n'@cmd,-2\n"
    assert read_table(tmp_path / "a.csv").texts("site") == ["=1+1", "@cmd"]


@given(
    st.lists(st.floats(-99, 99).map(lambda x: round(x, 2)), min_size=1, max_size=6),
    st.sampled_from(";\t|"),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-16"]),
)
def test_numbers_survive_any_dialect(tmp_path_factory, values, delimiter, mark, encoding):
    lines = ["site,lai".replace(",", delimiter)] + [f"a b{delimiter}{value}".replace(".", mark) for value in values]
    (path := tmp_path_factory.getbasetemp() / "dialect.csv").write_text("\n".join(lines), encoding)
    assert read_table(path).numbers("lai").tolist() == values


@given(
    st.dates(date(1971, 1, 1), date(2060, 1, 1)),
    st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%y", "%d %B %Y", "%b %d, %Y", "%Y%m%d", "A%Y%j"]),
)
def test_dates_survive_any_spelling(day, pattern):
    assert cells.parse_date(day.strftime(pattern), "dmy").date() == day


@given(st.binary(max_size=60) | st.text('site,date;lai\n"1.-/ ', max_size=60).map(str.encode))
def test_any_bytes_are_a_table_or_a_clear_error(tmp_path_factory, content):
    (path := tmp_path_factory.getbasetemp() / "any.csv").write_bytes(content)
    try:
        assert read_records(path)
    except FileError as error:
        assert error.path == path


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_our_documents_survive_windows_editors(tmp_path, encoding):
    settings.Settings(algorithm="2.1").save(tmp_path / "p.toml")
    endmembers.default().save(tmp_path / "e.toml")
    polygon = {
        "type": "Feature",
        "properties": {"name": "Süd"},
        "geometry": {"type": "Polygon", "coordinates": [[[0, 0], [2, 0], [2, 1], [0, 0]]]},
    }
    (tmp_path / "r.json").write_text(json.dumps(polygon, indent=1, ensure_ascii=False), "utf-8")
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode(encoding, "replace"))
    assert settings.load(tmp_path / "p.toml").algorithm == "2.1"
    assert endmembers.load(tmp_path / "e.toml").key == endmembers.default().key
    assert read_region(tmp_path / "r.json").bounds == (0, 0, 2, 1)
