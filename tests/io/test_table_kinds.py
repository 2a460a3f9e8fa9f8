"""Tables as Earth Engine, MODISTools, loggers and spreadsheets write them. All but the `data` files are invented."""

import csv
import json
import math
import zipfile
from datetime import date, datetime

import numpy as np
import openpyxl
import pytest

from vegaview.base.errors import FileError, NeedsAnswer, VegaviewError
from vegaview.io.tables.points import read_records
from vegaview.io.tables.sites import Site, read_site_list, read_sites, unmatched_note
from vegaview.io.tables.table import TableOptions, read_table

NAN = math.nan
POINT = '"{""type"":""Point"",""coordinates"":[10.25,45.25]}"'
JULY = [datetime(2020, 7, day) for day in (3, 7, 11)]


@pytest.fixture
def saved(tmp_path):
    def save(text, name="a.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


def values(records):
    return pytest.approx(records.pixels.value.ravel().tolist(), nan_ok=True)


def told(records, *words):
    return any(all(word in note for word in words) for note in records.notes)


def series(heading, *cells):
    return f"site,date,{heading}\n" + "".join(f"a,2020-07-{day:02},{cell}\n" for day, cell in enumerate(cells, 1))


def asked(path, option):
    with pytest.raises(NeedsAnswer, match=option) as question:
        read_records(path)
    return question.value.asked


def test_a_real_earth_engine_export_is_one_site_of_scaled_counts(data):
    (records,) = read_records(data / "reference/CH-Lae_MCD15A3H_gee_subset.csv")
    (site,), at = records.sites, records.time.tolist().index(datetime(2010, 7, 4))
    assert (round(site.lon, 3), round(site.lat, 3), records.pixels.value[at, 0]) == (8.365, 47.478, 0.92)
    assert (records.product, records.period_days, records.pixel_km) == ("FAPAR", 4, 0.4633)
    assert "backup other" not in records.pixels.flag_words((0, 0)) and "cloudy" in records.pixels.flag_words((0, 0))
    assert told(records, "raw counts", "0.01")


def test_the_awkward_tables(data):
    (sparse,) = read_records(data / "awkward/gee_MCD15A3H_sparse.csv")
    (tidy,) = read_records(data / "awkward/modistools.csv")
    assert values(sparse) == [0.5, 0.8, 0.9] and values(tidy) == [2.5, NAN] and tidy.pixels.reason((1, 0)) == "water"
    assert sparse.sites == tidy.sites == (Site("plot", 10.25, 45.25),) and tidy.time.tolist() == JULY[:2]


@pytest.mark.parametrize(
    "text",
    [
        'system:time_start,Lai\n"Jul 3, 2020",25\n"Jul 7, 2020",31\n"Jul 11, 2020",254\n',
        'system:time_start,Lai\n"Jul 3, 2020",2.5\n"Jul 7, 2020",3.1\n"Jul 11, 2020",25.4\n',
        "system:time_start,Lai_500m\n1593734400000,25\n1.59408E12,31\n1594425600000,\n",
        "id,longitude,latitude,time,Lai\n2020_07_03,10.25,45.25,1593734400000,25\n"
        "2020_07_07,10.25,45.25,1594080000000,31\n2020_07_11,10.25,45.25,1594425600000,255\n",
        f"system:index,Lai_mean,.geo\n2020_07_03_0,25,{POINT}\n2020_07_07_0,31,{POINT}\n2020_07_11_0,,{POINT}\n",
        f"system:index,2020_07_03_Lai,2020_07_07_Lai,2020_07_11_Lai,.geo\n0,25,31,250,{POINT}\n",
    ],
)
def test_earth_engine_in_each_of_its_shapes(saved, text):
    (records,) = read_records(saved(text))
    assert values(records) == [2.5, 3.1, NAN] and records.time.tolist() == JULY
    assert len(records.sites) == 1 and records.period_days == 4 and told(records, "MODIS")
    assert records.sites[0].placed == ("45.25" in text)


def test_means_of_counts_keep_their_fractions_and_lose_their_flag(saved):
    path = saved("system:index,Fpar,FparLai_QC\n2020_07_03,45.5,8.5\n2020_07_07,0.5,0\n")
    (records,) = read_records(path)
    assert values(records) == [0.455, 0.005] and records.pixels.scheme is None and told(records, "screens nothing")


def test_earth_engine_tables_that_need_an_answer(saved):
    assert asked(saved("system:index,Lai\n2020_07_03,5\n"), "--scale 0.1") == {"scale": "0.1"}
    reduced = saved(f"system:index,mean,.geo\n2020_07_03_0,27.5,{POINT}\n", "MCD15A3H.csv")
    assert asked(reduced, "--column") == {"columns": "lai=mean"}
    assert values(read_records(reduced, TableOptions((("lai", "mean"),)))[0]) == [2.75]
    chart = saved('system:time_start,North,South\n"Jul 3, 2020",25,7\n"Jul 7, 2020",31,8\n', "MCD15A3H chart.csv")
    assert asked(chart, "each column is a site") == {"columns": "lai=*"}
    (records,) = read_records(chart, TableOptions((("lai", "*"),)))
    assert [records.sites[at].name for at in records.site] == ["North", "South"] * 2
    assert values(records) == [2.5, 0.7, 3.1, 0.8]


def test_features_without_names_or_places_stay_apart(saved):
    empty = '"{""type"":""MultiPoint"",""coordinates"":[]}"'
    rows = [f"2020_07_0{day}_{feature},{20 + feature},{empty}" for day in (3, 7) for feature in (0, 1)]
    (records,) = read_records(saved("\n".join(["system:index,Lai,.geo", *rows])))
    assert [site.name for site in records.sites] == ["feature 0", "feature 1"] and records.site.tolist() == [0, 1, 0, 1]


def test_a_geometry_is_the_place_even_if_long_or_projected(tmp_path):
    turn = np.linspace(0, 2 * np.pi, 9000)
    circle = {"type": "Polygon", "coordinates": [np.column_stack([10 + np.cos(turn), 45 + np.sin(turn)]).tolist()]}
    utm = {"type": "Point", "coordinates": [500000, 0], "crs": {"type": "name", "properties": {"name": "EPSG:32632"}}}
    with open(tmp_path / "a.csv", "w", newline="") as stream:
        rows = [["c", "POINT (3 4)"], ["b", json.dumps(utm)], ["a", json.dumps(circle)]]
        csv.writer(stream).writerows([["name", ".geo"], *rows])
    places = [(site.lon, site.lat) for site in read_sites(tmp_path / "a.csv")]
    assert np.array(places) == pytest.approx(np.array([(3, 4), (9, 0), (10, 45)]), abs=0.001)


def test_modistools_gives_the_square_around_the_site_with_its_flags(saved):
    lines = ["nrows,ncols,band,scale,latitude,longitude,site,product,calendar_date,pixel,value"]
    for band, scale, first in (("Lai_500m", 0.1, 0), ("FparLai_QC", "Not Available", 100)):
        lines += [f"3,5,{band},{scale},45,10,a,MOD15A2H,2020-07-03,{n},{first + n}" for n in range(15, 0, -1)]
    (records,) = read_records(saved("\n".join(lines)))
    assert values(records) == [0.2, 0.3, 0.4, 0.7, 0.8, 0.9, 1.2, 1.3, 1.4]
    assert records.pixels.raw["flag"][0, 4] == 108 and records.period_days == 8
    assert records.dropped == {"outside the 3 × 3 pixels around the site": 12}


def test_viirs_has_its_own_flags_and_says_that_clouds_remain(saved):
    (records,) = read_records(saved("system:index,Lai,FparLai_QC\n2020_07_03,25,17\n", "VNP15A2H.csv"))
    assert records.pixels.flag_words((0, 0)) == ["saturated", "grasses"] and records.period_days == 8
    assert told(records, "clouds")


def test_real_tables_know_their_periods(data):
    periods = {"appeears*": 4, "Lat44*": 8, "OzFlux*": 8}
    assert {name: read_records(next(data.glob(f"reference/{name}")))[0].period_days for name in periods} == periods
    assert read_records(data / "field/TERNlai_ozflux.csv.gz")[0].period_days is None


def test_ozflux_sites_that_the_grid_lacks_are_named(data):
    (records,) = read_records(next(data.glob("reference/OzFlux*")))
    note = unmatched_note(records.sites, read_sites(data / "sites/ozflux.grid"))
    assert note.startswith("3 sites") and note.endswith("Arcturus, Loxton, Yarramundi")


@pytest.mark.parametrize("units", ["-,dd/mm/yyyy,°N,°W,%", ",(dd/mm/yyyy),[deg],[degrees_west],percent"])
def test_a_row_of_units_is_honoured(saved, units):
    (records,) = read_records(saved(f"site,date,lat,lon,fvc\n{units}\na,03/07/2020,45.25,10.25,45.5\n"))
    assert (records.sites, records.time.tolist(), values(records)) == ((Site("a", -10.25, 45.25),), JULY[:1], [0.455])
    assert told(records, "units") and told(records, "percent") and told(records, "west")


def test_units_and_totals_in_tables_of_spectra_and_sites(saved):
    table = read_table(saved("plot,red,nir\n,%,-\na,5,0.3\nb,6%,0.4\nMean,5.5,0.35\nSD,0.5,0.05\n"))
    assert table.fractions("red").tolist() == [0.05, 0.06] and table.fractions("nir").tolist() == [0.3, 0.4]
    assert "2 rows skipped: a total or an average" in table.notes
    sites, notes = read_site_list(saved("name,lat,lon\n,deg,deg\nLost,,3\nA,1,2\nMean Creek,3,4\n"))
    assert [site.name for site in sites] == ["A", "Mean Creek"] and "1 row skipped: no coordinates (Lost)" in notes


@pytest.mark.parametrize("total", ["Total,,3", ",Mean,1.5", "Grand Total,40400703,3", "a Total,,3", "Summe:,,3"])
def test_a_totals_row_is_counted_and_a_site_named_so_is_kept(saved, total):
    (records,) = read_records(saved(f"site,date,lai\na,2020-07-03,1\nTotal,2020-07-07,2\n{total}\n"))
    assert values(records) == [1, 2] and records.dropped == {"a total or an average": 1}


def test_a_bad_first_row_is_not_taken_for_units(saved):
    with pytest.raises(FileError, match="line 2"):
        read_records(saved("site,date,lai\na,soon,high\nb,2020-07-03,1\n"))


def test_error_cells_are_missing_and_counted(saved):
    (records,) = read_records(saved(series("lai", 1.5, "#DIV/0!", "#N/A", "#WERT!", "Err:502", "-Inf")))
    assert values(records) == [1.5, *[NAN] * 5] and told(records, "5 cells", "#DIV/0!")


def write_xlsx(path):
    book = openpyxl.Workbook()
    for row in (["site", "date", "fvc (%)"], [7, date(2020, 7, 3), 0.455], [7, date(2020, 7, 7), "#DIV/0!"]):
        book.active.append(row)
    book.active["C2"].number_format = "0.0%"
    book.save(path)


def write_xls(path):
    import xlwt

    book = xlwt.Workbook()
    book.add_sheet("About").write(0, 0, "Invented")
    sheet = book.add_sheet("Data")
    for at, heading in enumerate(["site", "date", "fvc (%)"]):
        sheet.write(0, at, heading)
    for line, day in ((1, 3), (2, 7)):
        sheet.write(line, 0, 7)
        sheet.write(line, 1, date(2020, 7, day), xlwt.easyxf(num_format_str="DD/MM/YY"))
    sheet.write(1, 2, 0.455, xlwt.easyxf(num_format_str="0.0%"))
    sheet.row(2).set_cell_error(2, "#DIV/0!")
    book.save(path)


def write_ods(path):
    from odf import opendocument, table, text

    def row(*cells, **attributes):
        made = table.TableRow(**attributes)
        for shown, stored in cells:
            made.addElement(cell := table.TableCell(**stored))
            cell.addElement(text.P(text=shown))
        sheet.addElement(made)

    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Data")
    seven, padding = ("7", {"valuetype": "float", "value": 7}), ("", {"numbercolumnsrepeated": 16000})
    row(("site", {}), ("date", {}), ("fvc (%)", {}), padding)
    share = ("46 %", {"valuetype": "percentage", "value": 0.455})
    row(seven, ("03.07.20", {"valuetype": "date", "datevalue": "2020-07-03"}), share)
    row(seven, ("", {"valuetype": "date", "datevalue": "2020-07-07"}), ("#DIV/0!", {"valuetype": "float", "value": 0}))
    row(padding, numberrowsrepeated=1048000)
    book.spreadsheet.addElement(sheet)
    book.save(str(path))


@pytest.mark.parametrize("write", [write_xlsx, write_xls, write_ods])
def test_workbooks_keep_their_dates_percentages_and_errors(tmp_path, write):
    write(path := tmp_path / "book")
    (records,) = read_records(path)
    assert (records.sites[0].name, records.time.tolist(), values(records)) == ("7", JULY[:2], [0.455, NAN])
    assert told(records, "#DIV/0!")
    with pytest.raises(NeedsAnswer, match="--sheet"):
        read_records(path, TableOptions(sheet="Other"))
    path.write_bytes(path.read_bytes()[:1500].ljust(1500, b"x")[:-400])
    with pytest.raises(FileError, match="damaged"):
        read_records(path)


def test_a_second_sheet_of_data_is_mentioned(tmp_path):
    book = openpyxl.Workbook()
    for year in ("2019", "2020"):
        sheet = book.create_sheet(year)
        sheet.append(["site", "date", "lai"])
        sheet.append(["a", f"{year}-07-03", 1.5])
    book.save(tmp_path / "a.xlsx")
    assert told(read_records(tmp_path / "a.xlsx")[0], "'2019' is read, not 2020")


@pytest.mark.parametrize(("rows", "columns"), [(10**9, 1), (1, 10**9), (10**6, 10**4)])
def test_an_ods_file_that_repeats_itself_past_the_limits_is_refused(tmp_path, rows, columns):
    spaces = " ".join(f'xmlns:{each}="urn:oasis:names:tc:opendocument:xmlns:{each}:1.0"' for each in ("table", "text"))
    cell = f'<table:table-cell table:number-columns-repeated="{columns}"><text:p>1</text:p></table:table-cell>'
    row = f'<table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row>'
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("content.xml", f"<table:table {spaces}>{row}</table:table>")
    with pytest.raises(FileError, match="past the limit"):
        read_table(tmp_path / "a.ods")


def test_an_xls_file_past_its_limit_is_refused(tmp_path, monkeypatch):
    write_xls(tmp_path / "a.xls")
    monkeypatch.setattr("vegaview.io.tables.workbooks.XLS_BYTES", 1000)
    with pytest.raises(FileError, match="limit"):
        read_table(tmp_path / "a.xls")


@pytest.mark.parametrize(
    "text",
    [
        "name;lat;lon\na;45°15'36\"N;0°30'18\"W",
        "name;lat;lon\na;45 15 36 N;W 0 30,3",
        "name;lat;lon\na;45d15m36s;-0d30m18s",
        "name;lat;lon\na;45:15:36;0-30-18W",
        "name;lat;lon\na;45º 15′ 36″ North;0 deg 30 min 18 sec West",
        "name;lat;lon\na;45,260;-0,505",
        "name;Lat (°N);Lon (°W)\na;45.26;0.505",
        "name;lat (ddmmss);lon (dddmm.mm)\na;451536;-30.3",
        "name;lat_deg;lat_min;lat_sec;lon_deg;lon_min;lon_sec\na;45;15;36;-0;30;18",
        "name;lat_deg;lat_min;NS;lon_deg;lon_min;EW\na;45;15.6;N;0;30.3;W",
    ],
)
def test_degrees_in_any_notation(saved, text):
    (site,) = read_sites(saved(text))
    assert (site.lat, site.lon) == pytest.approx((45.26, -0.505))


NAMES = {
    "cp1252": [
        "Münster Ås",
        "Puéchabon Fontainebleau",
        "Sorø Hyytiälä",
        "São_João Cáceres",
        "Þingvellir",
        "20°C m²/m²",
    ],
    "cp1250": ["Łódź Białowieża", "Třeboň Bílý_Kříž", "Kočevje Šibenik", "Braşov Timişoara Brăila"],
    "cp1251": ["Москва Тверь", "Фёдоровское"],
    "cp1253": ["Αθήνα Θεσσαλονίκη"],
    "cp1254": ["Muğla Eskişehir Iğdır"],
    "cp1257": ["Rīga Liepāja Šiauliai"],
    "mac_roman": ["Münster Ås Puéchabon"],
    "cp850": ["Münster Cáceres Sorø"],
    "gbk": ["长白山 千烟洲 鼎湖山"],
    "cp932": ["富士吉田 たかやま"],
    "cp949": ["광릉 해남"],
}


@pytest.mark.parametrize(("encoding", "names"), [(page, each.split()) for page in NAMES for each in NAMES[page]])
def test_a_code_page_is_told_rightly_or_asked_for(saved, encoding, names):
    path = saved("name,lat,lon\n" + "".join(f"{name},1,2\n" for name in names), encoding=encoding)
    try:
        sites, notes = read_site_list(path)
        assert "--encoding" in notes[0]
    except NeedsAnswer as question:
        assert encoding != "cp1252" and list(question.asked) == ["encoding"] and "--encoding" in question.cause
        sites = read_sites(path, TableOptions(encoding=encoding))
    assert [site.name for site in sites] == names


def test_names_match_whatever_their_case_accents_and_punctuation():
    for names in (["Puéchabon", "PUECHABON", "Pue\u0301chabon"], ["St. Jean-d'Arc", "st_jean d’arc"], ["Sorø", "Soro"]):
        assert len({Site(name).key for name in names}) == 1
    assert Site("US-Ha1").key == Site("us_ha 1").key and Site("Plot 1.1").key == Site("plot 1-1").key
    different = ["1.11", "11.1", "111", "N+", "N-", "N", "4.5000 -1.5000", "4.5000 1.5000", "-4.5000 1.5000", "?", "??"]
    assert len({Site(name).key for name in different}) == len(different)


def test_rows_that_are_treated_differently_are_told(saved):
    rows = ["Ås,1,2", "AS,1,2", "Ås,,", "Ås,30,2", "Lost,,2", ",,"]
    (records,) = read_records(saved("site,lat,lon,date,lai\n" + "".join(f"{row},2020-07-03,1.5\n" for row in rows)))
    assert [site.name for site in records.sites] == ["Ås", "Ås (2)", "Lost"]
    assert records.dropped == {"no coordinates and no site name": 1}
    assert told(records, "AS = Ås") and told(records, "Ås (2)")
    assert told(records, "1 row without coordinates", "other rows") and told(records, "name only: Lost")


@pytest.mark.parametrize("text", ["year,doy,lai\n2020,185,1.5", "Year,Month,Day,lai\n2020,7,3,1.5"])
def test_a_date_spread_over_columns(saved, text):
    assert read_records(saved(text))[0].time.tolist() == JULY[:1]


@pytest.mark.parametrize(
    ("heading", "cells"), [("FVC (%)", (45.5, 0.5)), ("fcover_pct", (45.5, 0.5)), ("FVC [%]", ("45.5%", 0.5))]
)
def test_percent_becomes_a_fraction_once(saved, heading, cells):
    assert values(read_records(saved(series(heading, *cells)))[0]) == [0.455, 0.005]


def test_errors_follow_the_unit_of_their_values_unless_they_state_one(saved):
    cover, leaves = read_records(saved(series("fvc (%),fvc_err,lai,lai_err (%)", "40,5,2,10")))
    assert (cover.pixels.error[0, 0], leaves.pixels.error[0, 0]) == (0.05, 0.2)


@pytest.mark.parametrize(
    ("heading", "cells", "likely"),
    [
        ("fvc", (45.5, 60), "0.01"),
        ("lai", (2500, 3100), "0.001"),
        ("lai", (3, 4, 5, 6, 25), "0.1"),
        ("fapar", (4500, 9000), "0.0001"),
        ("LAI (x10)", (5, 8), "0.1"),
        ("fvc (%)", (0.4, 0.6), "1"),
    ],
)
def test_numbers_that_do_not_fit_their_variable_ask_for_a_scale(saved, heading, cells, likely):
    path = saved(series(heading, *cells))
    assert asked(path, "--scale") == {"scale": likely}
    assert values(read_records(path, TableOptions(scale=likely))[0]) == [cell * float(likely) for cell in cells]


def test_a_value_outside_the_physical_range_is_never_used_unremarked(saved):
    (records,) = read_records(saved(series("fapar", 0.5, 0.6, 0.7, 1.02, 7.5, 255, -1)))
    assert values(records) == [0.5, 0.6, 0.7, 1.02, NAN, NAN, NAN]
    assert told(records, "kept", "line 5") and told(records, "missing", "line 6") and told(records, "2 fill values")


def test_the_user_states_column_scale_offset_and_fill(saved):
    path = saved(series("x,fapar_err,lai", "11000,500,2.5", "0,0,3.5"))
    leaves, light = read_records(path, TableOptions((("fapar", "x"),), scale=0.0001, offset=-0.1, fill=0))
    assert values(light) == [1, NAN] and light.pixels.error[0, 0] == 0.05 and values(leaves) == [2.5, 3.5]
    for bad in (0, "much", math.inf):
        with pytest.raises(VegaviewError, match="scale"):
            TableOptions(scale=bad)


def test_a_doubtful_variable_does_not_hold_up_the_others(saved):
    (records,) = read_records(saved(series("lai,fvc", "2.5,45", "3.5,60")))
    assert records.product == "LAI" and told(records, "FVC is left out", "--scale 0.01")


def test_questions_name_the_fields_of_the_options(saved):
    assert asked(saved("site,date,lai\na,03/04/2020,1"), "--date-order") == {"date_order": "dmy"}
    assert asked(saved("site;date;lai\na;2020-04-03;1,234"), "--decimal") == {"decimal": ","}
    assert asked(saved(series("height,field_lai", "3,2")), "--column") == {"columns": "lai=field_lai"}


@pytest.mark.parametrize(
    "text",
    [
        "system:index,Lai,FparExtra_QC\n2020_07_03,25,3\n2020_07_11,35,0\n",
        "ID,Date,VNP15A2H_002_Lai,VNP15A2H_002_FparExtra_QC\na,2020-07-03,2.5,3\na,2020-07-11,3.5,0\n",
        "site,product,band,calendar_date,value\na,VNP15A2H,Lai,2020-07-03,25\na,VNP15A2H,Lai,2020-07-11,35\n"
        "a,VNP15A2H,FparExtra_QC,2020-07-03,3\na,VNP15A2H,FparExtra_QC,2020-07-11,0\n",
    ],
)
def test_viirs_tables_keep_their_clouds(tmp_path, text):
    (tmp_path / "VNP15A2H.csv").write_text(text)
    (records,) = read_records(tmp_path / "VNP15A2H.csv")
    assert records.pixels.flagged("cloudy").ravel().tolist() == [True, False]
    assert not any("screened" in note for note in records.notes)


@pytest.mark.parametrize("day", ["20200703.0", '"{type=Date, value=1593734400000}"'])
def test_dates_and_angles_as_programs_leave_them(tmp_path, day):
    (tmp_path / "a.csv").write_text(f"date,lat,lon,lai\n{day},451500N,0101500W,2.5\n")
    (records,) = read_records(tmp_path / "a.csv")
    assert (records.time.tolist(), records.sites[0].lat, records.sites[0].lon) == (JULY[:1], 45.25, -10.25)
