"""Seeded generated tables: any mixture of habits reads back as written, and any damage gives a clear error."""

import csv
import io
import math
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vegaview.base.errors import FileError
from vegaview.grid.coordinates import parse_angle
from vegaview.io.tables import cells
from vegaview.io.tables.points import read_records
from vegaview.io.tables.sites import read_sites

PLACES = {"Münster": (51.96, 7.63), "Le Bray, north": (44.7175, -0.77), 'the "old" plot': (-35.65, 148.15)}
ROWS = st.lists(
    st.tuples(
        st.sampled_from(list(PLACES)),
        st.dates(date(1990, 1, 1), date(2040, 1, 1)),
        st.none() | st.integers(0, 999).map(lambda hundredths: hundredths / 100),
    ),
    min_size=1,
    max_size=8,
)
HABITS = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from(",;\t|"),
        "mark": st.sampled_from(".,"),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "newline": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "dates": st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%b %d, %Y", "%Y%m%d", "%Y_%m_%d", "%d-%b-%Y 00:00"]),
        "missing": st.sampled_from(["", "NA", "#N/A", "#DIV/0!", "-9999", "NaN"]),
        "order": st.permutations(range(5)),
        **dict.fromkeys(("title", "units", "total", "capitals", "minutes"), st.booleans()),
    }
)


def sexagesimal(degrees, letters):
    minutes, seconds = divmod(round(abs(degrees) * 3600), 60)
    return f"{minutes // 60}°{minutes % 60}'{seconds}\"{letters[degrees < 0]}"


def written(rows, habit):
    def number(value):
        return habit["missing"] if value is None else str(value).replace(".", habit["mark"])

    header = ["site", "date", "lat", "lon", "lai"]
    lines = [[each.upper() for each in header] if habit["capitals"] else header]
    if habit["units"]:
        lines.append(["", "-", "deg", "deg", "m2/m2"])
    for name, day, value in rows:
        lat, lon = PLACES[name]
        place = (sexagesimal(lat, "NS"), sexagesimal(lon, "EW")) if habit["minutes"] else (number(lat), number(lon))
        lines.append([name, day.strftime(habit["dates"]), *place, number(value)])
    if habit["total"]:
        lines.append(["Total", "", "", "", number(99.5)])
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=habit["delimiter"], quoting=habit["quoting"], lineterminator=habit["newline"])
    if habit["title"]:
        writer.writerows([["Invented plots, for a test"], []])
    writer.writerows([line[at] for at in habit["order"]] for line in lines)
    return stream.getvalue().encode(habit["encoding"])


@settings(max_examples=300)
@given(ROWS, HABITS)
def test_any_mixture_of_habits_reads_back_as_written(tmp_path_factory, rows, habit):
    (path := tmp_path_factory.getbasetemp() / "habits.csv").write_bytes(written(rows, habit))
    (records,) = read_records(path)
    sites = [records.sites[at] for at in records.site]
    assert [(site.name, time.date()) for site, time in zip(sites, records.time.tolist(), strict=True)] == [
        row[:2] for row in rows
    ]
    np.testing.assert_allclose([(site.lat, site.lon) for site in sites], [PLACES[row[0]] for row in rows])
    np.testing.assert_array_equal(records.pixels.value[:, 0], np.array([row[2] for row in rows], float))
    assert sum(records.dropped.values()) == habit["total"]


SAMPLES = [
    "site,date,lat,lon,fvc (%),fvc_err\n,yyyy-mm-dd,°N,°W,%,%\na,2020-07-03,45°15'N,10.25,45.5,3\nTotal,,,,45.5,\n",
    'system:index,Lai,FparLai_QC,.geo\n2020_07_03_0,25,8,"{""type"":""Point"",""coordinates"":[10.25,45.25]}"\n',
    "system:index,2020_07_03_Fpar,2020_07_07_Fpar\n0,25,31\n1,4,5\n",
    "name,year,doy,lat_deg,lat_min,lon,lai\na,2020,185,45,15,10,1.5\n",
    "nrows,ncols,band,scale,site,product,modis_date,pixel,value\n1,2,Lai_500m,0.1,a,MOD15A2H,A2020185,1,25\n"
    "1,2,Lai_500m,0.1,a,MOD15A2H,A2020185,2,26\n",
    "MOD15A2.A2000049.h09v04.005.1.Lai_1km,MOD15A2,A2000049,Lat44.4Lon-121.5Samp1Line1,2006268184918,9\n",
    "ID,Latitude,Longitude,Date,MCD15A3H_061_Lai_500m\na,43.9,-71.7,2016-12-30,0.5\n",
]
PIECES = st.sampled_from(
    ["", ",", "\n", '"', "0", "-1", "9" * 400, "1e308", "nan", "%", "#REF!", "[]", "²", "\0", "0.5"]
)


@settings(max_examples=700)
@given(st.sampled_from(SAMPLES), st.lists(st.tuples(st.integers(0, 200), st.integers(0, 12), PIECES), max_size=3))
def test_a_damaged_table_is_read_or_refused_in_one_line(tmp_path_factory, text, edits):
    for at, length, piece in edits:
        at %= len(text) + 1
        text = text[:at] + piece + text[at + length :]
    (path := tmp_path_factory.getbasetemp() / "damaged.csv").write_text(text, "utf-8")
    for read in (read_records, read_sites):
        try:
            found = read(path)
        except FileError as error:
            assert error.path == path and (edits or read is read_sites)
            continue
        for records in found if read is read_records else ():
            assert len(records.time) == len(records.site) == records.pixels.shape[0] > 0
            assert not np.isnat(records.time).any() and not np.any(records.pixels.value > 16.5)


@settings(max_examples=300)
@given(
    st.lists(st.text("0123456789.-+eEna ", max_size=6) | st.just("-999"), min_size=1, max_size=3),
    st.sampled_from([".", ",", None]),
)
def test_the_fast_way_to_numbers_agrees_with_the_slow_one(column, mark):
    fast = cells.plain_numbers(column, mark)
    if fast is not None:
        np.testing.assert_array_equal(fast, [cells.parse_number(cell, mark) for cell in column])


@given(
    st.tuples(st.integers(0, 89), st.integers(0, 59), st.integers(0, 599).map(lambda tenths: tenths / 10)),
    st.sampled_from(["{}°{}'{}\"S", "S {} {} {}", "-{}:{}:{}", "{}d {}m {}s S", "−{}° {}′ {}″", "{}°{}'{}'' south"]),
)
def test_angles_survive_any_spelling(parts, pattern):
    expected = -math.fsum([parts[0], parts[1] / 60, parts[2] / 3600])
    assert parse_angle(pattern.format(*parts), "NS") == pytest.approx(expected)
