"""A loopback STAC API that pages its results and serves band files by range, like Earth Search."""

import json
import re
from datetime import datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import shapely

from tests.support.scenes import GRID, MODULES, write_raster

PAGE = 2
ASSETS = {"swir1": "swir16", "swir2": "swir22"}
SPEC = "https://api.stacspec.org/v1.0.0"


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def reply(self, status, body, **headers):
        content = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        for name, value in {"Content_Length": len(content), **headers}.items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(content)

    def do_GET(self):
        if self.path == "/":
            search = {"rel": "search", "type": "application/geo+json", "method": "POST"}
            landing = {"type": "Catalog", "id": "test", "description": "", "stac_version": "1.0.0"}
            landing["conformsTo"] = [f"{SPEC}/core", f"{SPEC}/item-search"]
            landing["links"] = [search | {"href": f"{self.server.url}/search"}]
            return self.reply(200, landing)
        self.server.files_asked.add(self.path[1:])
        file = self.server.folder / self.path[1:]
        if status := self.server.file_statuses.get(file.name):
            return self.reply(status, b"")
        if not file.is_file():
            return self.reply(404, b"")
        content = file.read_bytes()
        if wanted := re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", "")):
            first, last = int(wanted[1]), min(int(wanted[2]), len(content) - 1)
            span = f"bytes {first}-{last}/{len(content)}"
            return self.reply(206, content[first : last + 1], Content_Range=span)
        return self.reply(200, content, Accept_Ranges="bytes")

    do_HEAD = do_GET

    def do_POST(self):
        query = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.searches.append(query)
        if self.server.statuses and (status := self.server.statuses.pop(0)) != 200:
            return self.reply(status, {"description": "Try later."})
        start, end = map(datetime.fromisoformat, query["datetime"].split("/"))
        found = [
            item
            for item in self.server.items
            if item["collection"] in query["collections"]
            and start <= datetime.fromisoformat(item["indexed_at"]) <= end
            and shapely.box(*item["bbox"]).intersects(shapely.box(*query["bbox"]))
        ]
        first, links = query.get("next", 0), []
        if first + PAGE < len(found):
            link = {"rel": "next", "method": "POST", "href": f"{self.server.url}/search"}
            links.append(link | {"body": query | {"next": first + PAGE}})
        features = found[first : first + PAGE]
        return self.reply(200, {"type": "FeatureCollection", "features": features, "links": links})


class StacServer(ThreadingHTTPServer):
    """`statuses` answer the next searches, and `file_statuses` the requests for a named file.

    `searches` and `files_asked` record.
    """

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url, self.folder = f"http://127.0.0.1:{self.server_port}", folder
        self.items, self.statuses, self.searches, self.files_asked = [], [], [], set()
        self.file_statuses = {}

    def add(
        self,
        day,
        collection="sentinel-2-c1-l2a",
        *,
        carried=1000,
        declared=-0.1,
        applied=False,
        scl=5,
        grid=GRID,
        **reflectance,
    ):
        """An item whose counts hold the offset `carried`, whatever it has `declared`."""
        name, assets = f"S2A_{len(self.items)}_L2A", {}
        counts = {b: round(v * 10_000) + carried for b, v in (MODULES | reflectance).items()}
        for band, count in (counts | {"scl": scl}).items():
            asset = ASSETS.get(band, band)
            write_raster(self.folder / f"{name}_{asset}.tif", [count], grid=grid, nodata=0)
            assets[asset] = {
                "href": f"{self.url}/{name}_{asset}.tif",
                "raster:bands": [{"nodata": 0, "scale": 0.0001, "offset": declared}],
            }
        properties = {"datetime": f"{day}T05:50:00Z", "earthsearch:boa_offset_applied": applied}
        item = {"type": "Feature", "stac_version": "1.0.0", "id": name, "collection": collection}
        item["indexed_at"] = properties["datetime"]
        self.items.append(item | {"bbox": grid.bounds, "properties": properties, "assets": assets})
        return self.items[-1]
