"""Imitations of the data services, after their descriptions and recorded replies. All their numbers are made up."""

import base64
import json
import math
import re
import time
from datetime import UTC, date, datetime, timedelta
from urllib.parse import parse_qsl, unquote, urlsplit

import numpy as np
import rasterio
import rasterio.shutil
from mock_server import PAGE, Reply, Server, as_file, as_json
from rasterio.io import MemoryFile

USER, PASSWORD = "ada", "s3cret-pässword"
RADIUS, PIXEL = 6371007.181, 463.312716528
SINUSOIDAL = f"+proj=sinu +lon_0=0 +R={RADIUS} +units=m +no_defs"


def lai_count(lat, lon, day):
    """What the LSA SAF imitation holds at a pixel's centre, in thousandths."""
    return (np.rint(lat * 100) * 7 + np.rint(lon * 100) * 3 + day.day * 50).astype(int) % 6000


class LsaSaf(Server):
    """h5ai listings, files behind HTTP Basic, and THREDDS."""

    def __init__(self, tls=None):
        super().__init__(tls)
        self.files, self.ranges, self.most_values, self.has_axes = {}, True, math.inf, True
        self.axes = {
            "MSG": (80 - 0.05 * np.arange(3201), -80 + 0.05 * np.arange(3201)),
            "MSG-IODC": (80 - 0.05 * np.arange(3201), -34.5 + 0.05 * np.arange(3201)),
            "EPS": (-90 + 0.01 * np.arange(18001), -180 + 0.01 * np.arange(36000)),
        }

    def add(self, folder, name, data=b"\x89HDF\r\n\x1a\n" + bytes(900)):
        day = re.search(r"_(\d{4})(\d\d)(\d\d)\d{4}", name)
        self.files[f"/PRODUCTS/{folder}/{day[1]}/{day[2]}/{day[3]}/{name}"] = data

    def add_netcdf(self, *days):
        for day in days:
            self.add("MSG/MDLAI/NETCDF", f"NETCDF4_LSASAF_MSG_LAI_MSG-Disk_{day:%Y%m%d}0000.nc")

    def answer(self, asked):
        if asked.path.endswith("/"):
            return self._listing(asked.path)
        if asked.headers.get("Authorization") != "Basic " + base64.b64encode(f"{USER}:{PASSWORD}".encode()).decode():
            return Reply(PAGE, 401, {"WWW-Authenticate": "Basic"})
        if asked.path in self.files:
            return as_file(asked, self.files[asked.path], self.ranges)
        path, _, ending = asked.path.replace("/thredds/dodsC/", "/PRODUCTS/").rpartition(".")
        return self._dap(asked, path, ending) if path in self.files else Reply(PAGE, 404)

    def _listing(self, folder):
        inside = {path[len(folder) :].partition("/")[0] for path in self.files if path.startswith(folder)}
        rows = ['<tr><td class="fb-n"><a href="..">Parent Directory</a></td><td class="fb-s"></td></tr>']
        for name in sorted(inside):
            data = self.files.get(folder + name)
            link, size = (f"{name}/", "") if data is None else (name, f"{round(len(data) / 1000)} KB")
            rows.append(
                f'<tr><td class="fb-i"><img src="/_h5ai/file.png"/></td><td class="fb-n"><a href="{folder}{link}">'
                f'{name}</a></td><td class="fb-d">2021-01-02 00:33</td><td class="fb-s">{size}</td></tr>'
            )
        return Reply(f"<html><body><table>{''.join(rows)}</table></body></html>".encode(), 200 if inside else 404)

    def _dap(self, asked, path, ending):
        lat, lon = self.axes[path.split("/")[2]]
        day = datetime.strptime(re.search(r"_(\d{8})\d{4}", path)[1], "%Y%m%d")
        names, constraint = ("LAI", "standard_error", "quality_flag"), urlsplit(asked.target).query
        if ending == "das":
            return Reply(_DAS.encode())
        if "[" in constraint or not (self.has_axes or "LAI" in constraint or "_" in constraint):
            return Reply(PAGE, 400)
        if ending == "dds":
            return Reply(_dds(names, len(lat), len(lon)).encode())
        wanted = re.findall(r"(\w+)((?:\[[\d:]+\])+)", unquote(constraint))
        spans = [slice(int(a), int(b) + 1) for a, b in re.findall(r"\[(\d+):(\d+)\]", wanted[0][1])]
        if (axis := wanted[0][0]) in ("lat", "lon"):
            own = (lat if axis == "lat" else lon)[spans[0]]
            head = f"Dataset {{\n    Float32 {axis}[{axis} = {len(own)}];\n}} x;"
            return Reply(f"{head}\n{'-' * 45}\n{_vector(axis, own)}".encode())
        lat, lon = lat[spans[0]], lon[spans[1]]
        if len(wanted) * len(lat) * len(lon) > self.most_values:
            return Reply(b'Error {\n    code = 403;\n    message = "Request too big";\n};', 403)
        counts = lai_count(lat[:, None], lon, day)
        layers = dict(zip(names, (counts, counts // 10, np.full(counts.shape, 5)), strict=True))
        text = f"{_dds([name for name, _ in wanted], len(lat), len(lon))}{'-' * 45}\n"
        for name, _ in wanted:
            rows = [f"[0][{at}], {', '.join(map(str, row))}" for at, row in enumerate(layers[name].tolist())]
            text += "\n".join([f"{name}.{name}[1][{len(lat)}][{len(lon)}]", *rows, "", f"{name}.time[1]", "0", "", ""])
            text += _vector(f"{name}.lat", lat) + _vector(f"{name}.lon", lon)
        return Reply(text.encode())


def _vector(name, values):
    return f"{name}[{len(values)}]\n{', '.join(map(str, values.astype('f4')))}\n\n"


def _dds(names, rows, cols):
    grids = (
        f"    Grid {{\n     ARRAY:\n        Int16 {name}[time = 1][lat = {rows}][lon = {cols}];\n     MAPS:\n"
        f"        Int16 time[time = 1];\n        Float32 lat[lat = {rows}];\n        Float32 lon[lon = {cols}];\n"
        f"    }} {name};\n"
        for name in names
    )
    return f"Dataset {{\n{''.join(grids)}}} file.nc;\n"


_DAS = """Attributes {
    time { String units "days since 2019-12-01"; }
    lat { String units "degrees_north"; }
    lon { String units "degrees_east"; }
    crs { String grid_mapping_name "latitude_longitude"; }
    LAI {
        Int16 _FillValue -10;
        String long_name "LAI";
        String grid_mapping "crs";
        Float64 scale_factor 0.001;
        Int16 valid_min 0;
        Int16 valid_max 7000;
        UInt32 _ChunkSizes 1, 100, 100;
    }
    standard_error { Int16 _FillValue -10; Float64 scale_factor 1.0E-3; }
    quality_flag { Int16 _FillValue -9999; String long_name "Q_FLAGS"; Float64 scale_factor 1.0; }
    NC_GLOBAL {
        String parent_product_name "AL-C1-K012;AL-C1-CK;-;-";
        String easternmost_longitude "-80.0";
        String algorithm_version "1.3.3";
        String institution "IM-PT";
        String comment "a \\"made-up\\" {file}";
    }
    DODS_EXTRA { String Unlimited_Dimension "time"; }
}
"""


def modis_pixel(lon, lat):
    """The row and column of a place in MODIS's grid, counted from where the equator meets Greenwich."""
    x, y = RADIUS * math.radians(lon) * math.cos(math.radians(lat)), RADIUS * math.radians(lat)
    return math.floor(-y / PIXEL), math.floor(x / PIXEL)


def modis_count(band, row, col, day):
    if "QC" in band or "Quality" in band:
        return (row + col) * 0
    return (row * 7 + col * 3 + day.timetuple().tm_yday + len(band)) % 70


_BANDS = {"FparExtra_QC": 0, "FparLai_QC": 0, "FparStdDev_500m": 0.01, "Fpar_500m": 0.01}
_BANDS |= {"LaiStdDev_500m": 0.1, "Lai_500m": 0.1}


class Ornl(Server):
    """Three products of LAI and FPAR in 2020."""

    def __init__(self):
        super().__init__()
        self.root, self.unlisted, self.empty = f"{self.url}/rst/api/v1", set(), set()

    def answer(self, asked):
        product, what = asked.path.split("/")[-2:]
        if product not in ("MCD15A3H", "MCD15A2H", "VNP15A2H"):
            return as_json(f"Product {product} not found", 404)
        bands = {name.removesuffix("_500m") if product[0] == "V" else name: scale for name, scale in _BANDS.items()}
        if what == "bands":
            about = {"units": "percent", "valid_range": "0 to 100", "fill_value": "255"}
            flag = {"units": "class-flag", "valid_range": "0 to 254"}
            listed = [
                {"band": name, **about, **({"scale_factor": str(scale), "add_offset": "0"} if scale else flag)}
                for name, scale in bands.items()
            ]
            for each in listed:
                if each["band"].startswith("Lai"):
                    each["units"] = "m^2/m^2"
            return as_json({"bands": listed})
        days = [date(2020, 1, 1) + timedelta(at) for at in range(0, 366, 4 if "A3" in product else 8)]
        days = [day for day in days if day not in self.unlisted]
        if what == "dates":
            return as_json({"dates": [{"modis_date": f"A{day:%Y%j}", "calendar_date": str(day)} for day in days]})
        query = asked.query
        days = [day for day in days if query["startDate"] <= f"A{day:%Y%j}" <= query["endDate"]]
        period = f"time period {query['startDate']} to {query['endDate']}"
        if len(days) > 10:
            return as_json(f"Subset {period} exceeds maximum subset tiles support of 10.", 400)
        if not (days := [day for day in days if day not in self.empty]):
            return as_json(f"No data available for {period} for {product} combination.", 400)
        row, col = modis_pixel(float(query["longitude"]), float(query["latitude"]))
        down, across = 2 * int(query["kmAboveBelow"]), 2 * int(query["kmLeftRight"])
        rows, cols = np.ogrid[row - down : row + down + 1, col - across : col + across + 1]
        subset = [
            {"modis_date": f"A{day:%Y%j}", "calendar_date": str(day), "band": band, "tile": "h17v05"}
            | {"data": modis_count(band, rows, cols, day).ravel().tolist()}
            for day in days
            for band in ([query["band"]] if "band" in query else bands)
        ]
        corner = {"xllcorner": f"{(col - across) * PIXEL:.2f}", "yllcorner": f"{-(row + down + 1) * PIXEL:.2f}"}
        shape = {"cellsize": PIXEL, "nrows": rows.size, "ncols": cols.size}
        return as_json(corner | shape | {"band": "all", "scale": "Not Available", "subset": subset})


def cog(values, crs, left, top, size, block=128, nodata=None):
    with MemoryFile() as plain, MemoryFile() as packed:
        about = {"driver": "GTiff", "count": 1, "dtype": values.dtype, "crs": crs, "nodata": nodata}
        place = rasterio.Affine(size, 0, left, 0, -size, top)
        with plain.open(height=len(values), width=values.shape[1], transform=place, **about) as file:
            file.write(values, 1)
        rasterio.shutil.copy(plain.name, packed.name, driver="COG", blocksize=block, compress="deflate", level=1)
        return packed.read()


class Stac(Server):
    """A catalogue with its files. `style` is the source whose paging and tokens it has."""

    def __init__(self, style):
        super().__init__()
        self.style, self.items, self.files, self.ranges = style, [], {}, True
        self.root = self.url + ("/api/stac/v1" if style == "planetary-computer" else "/v1")
        self.tokens, self.lifetime, self.issued = set(), 2700, 0

    def add(self, collection, name, properties, files, bbox=(-180, -90, 180, 90), container="data", **asset):
        assets = {}
        for key, data in files.items():
            path = f"/account/{container}/{name}/{key}.tif"
            self.files[path], assets[key] = data, {"href": self.url + path, **asset}
            if self.style == "copernicus":
                assets[key] = {"href": f"s3://eodata{path}", "alternate": {"https": {"href": self.url + path}}}
        west, south, east, north = bbox
        ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
        place = {"bbox": list(bbox), "geometry": {"type": "Polygon", "coordinates": [ring]}}
        self.items.append({"id": name, "collection": collection, "properties": properties, "assets": assets} | place)

    def add_modis(self, product, day, tile="h17v05", corner=(9300, -460), shape=(160, 160), stamp="2021001000000"):
        rows, cols = np.ogrid[-corner[0] - 120 : -corner[0] - 120 + shape[0], corner[1] : corner[1] + shape[1]]
        nadir = [
            f"{kind}_Band{n}" for kind in ("Nadir_Reflectance", "BRDF_Albedo_Band_Mandatory_Quality") for n in "126"
        ]
        files = {
            band: cog(
                modis_count(band, rows, cols, day).astype("i2" if "Nadir" in band else "u1"),
                SINUSOIDAL, cols.min() * PIXEL, -rows.min() * PIXEL, PIXEL,
            )
            for band in (nadir if "43" in product else _BANDS)
        }  # fmt: skip
        first, last = (day - timedelta(8), day + timedelta(7)) if "43" in product else (day, day + timedelta(7))
        about = {"datetime": None, "start_datetime": f"{first}T00:00:00Z", "end_datetime": f"{last}T23:59:59Z"}
        name = f"{product}.A{day:%Y%j}.{tile}.061.{stamp}"
        self.add(f"modis-{product[3:]}-061", name, about | {"platform": ""}, files, container="modis-061-cogs")

    def answer(self, asked):
        if asked.path.endswith("/v1/search"):
            return self._search(json.loads(asked.body))
        if asked.path.startswith("/api/sas/v1/token/") and asked.path.count("/") == 6:
            expiry = datetime.fromtimestamp(time.time() + self.lifetime, UTC)
            return as_json({"msft:expiry": f"{expiry:%Y-%m-%dT%H:%M:%SZ}", "token": f"se=1&sig={self._token()}"})
        if asked.path == "/auth/realms/CDSE/protocol/openid-connect/token":
            form = dict(parse_qsl(asked.body.decode()))
            if (form["username"], form["password"], form["client_id"]) != (USER, PASSWORD, "cdse-public"):
                return as_json({"error": "invalid_grant", "error_description": "Invalid user credentials"}, 401)
            return as_json({"access_token": self._token(), "expires_in": 600})
        if self.style == "planetary-computer" and asked.query.get("sig") not in self.tokens:
            return Reply(b"<?xml version='1.0'?><Error>AuthenticationFailed</Error>", 403)
        if self.style == "copernicus" and asked.headers.get("Authorization", "")[7:] not in self.tokens:
            return as_json({"detail": "Expired signature!"}, 401)
        if asked.path not in self.files:
            return as_json({"code": "NotFound", "description": "Not Found"}, 404)
        return as_file(asked, self.files[asked.path], self.ranges)

    def _token(self):
        self.issued += 1
        self.tokens.add(token := f"TOKEN{self.issued}x")
        return token

    def _search(self, body):
        start, end = body.get("datetime", "0/9").split("/")
        west, south, east, north = body.get("bbox", (-180, -90, 180, 90))

        def fits(item):
            about, box = item["properties"], item["bbox"]
            first, last = (about.get(key) or about["datetime"] for key in ("start_datetime", "end_datetime"))
            meets = box[0] <= east and west <= box[2] and box[1] <= north and south <= box[3]
            return item["collection"] in body["collections"] and first <= end and start <= last and meets

        key = "next" if self.style == "earth-search" else "token"
        found, at = list(filter(fits, self.items)), int(body.get(key, 0))
        page, links = found[at : at + 2], []
        if at + 2 < len(found) or (page and self.style == "earth-search"):  # whose last page is empty
            links = [{"rel": "next", "method": "POST", "href": f"{self.root}/search", "body": body | {key: at + 2}}]
        return as_json({"type": "FeatureCollection", "features": page, "links": links})
