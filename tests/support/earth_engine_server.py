"""A loopback Earth Engine for the real client.

It checks the signature of the token request and evaluates the posted expression on images that a
test provides, so a wrong collection, band, date or grid fails or gives other pixels. The few
algorithms here follow Google's reference; whether Google's servers do is not tested.
"""

import datetime as dt
import io
import json
import socket
import warnings
from contextlib import contextmanager
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from unittest import mock
from urllib.parse import parse_qs, urlsplit

import ee
import numpy as np
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from google.auth import jwt
from pyproj import Transformer

from tests.support.servers import in_background

PROJECT = "solar-project"
EMAIL = f"dustline@{PROJECT}.example"
SHIPPED = Path(ee.__file__).parent / "tests"
CLOUD_SCORE = "GOOGLE/CLOUD_SCORE_PLUS/V1/S2_HARMONIZED"

_SENTINEL = [f"B{n}" for n in (1, 2, 3, 4, 5, 6, 7, 8, "8A", 9, 11, 12)]
CATALOGUE = {
    "COPERNICUS/S2_HARMONIZED": [*_SENTINEL, "B10"],
    "COPERNICUS/S2_SR_HARMONIZED": [*_SENTINEL, "SCL"],
    CLOUD_SCORE: ["cs", "cs_cdf"],
}
for _craft in ("LC08", "LC09"):
    CATALOGUE[f"LANDSAT/{_craft}/C02/T1_TOA"] = [*(f"B{n}" for n in range(1, 12)), "QA_PIXEL"]
    CATALOGUE[f"LANDSAT/{_craft}/C02/T1_L2"] = [
        *(f"SR_B{n}" for n in range(1, 8)),
        "ST_B10",
        "QA_PIXEL",
    ]


@cache
def _private_key(name):
    return rsa.generate_private_key(65537, 2048)


def key_file(name="known", **fields):
    """A service account's key file. The server knows only the key named "known"."""
    pem = _private_key(name).private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    key = {"type": "service_account", "project_id": PROJECT, "client_email": EMAIL}
    return json.dumps({**key, "private_key": pem.decode(), **fields})


class Refusal(Exception):
    pass


class Evaluation:
    """An image is a dict of arrays (NaN = masked), with its time under "time"."""

    def __init__(self, server, values, longitude, latitude):
        self.server, self.values, self.where = server, values, (longitude, latitude)

    def value(self, node, scope):
        ((kind, content),) = node.items()
        if kind == "constantValue":
            return content
        if kind == "valueReference":
            return self.value(self.values[content], scope)
        if kind == "argumentReference":
            return scope[content]
        if kind == "arrayValue":
            return [self.value(item, scope) for item in content["values"]]
        if kind == "functionDefinitionValue":
            body, (name,) = self.values[content["body"]], content["argumentNames"]
            return lambda argument: self.value(body, scope | {name: argument})
        arguments = {name: self.value(item, scope) for name, item in content["arguments"].items()}
        return self.call(content["functionName"], arguments)

    def call(self, name, a):
        match name:
            case "ImageCollection.load":
                return self.load(a["id"])
            case "DateRange":
                return a["start"], a["end"]
            case "Filter.dateRangeContains":
                return lambda image: a["leftValue"][0] <= image["time"] < a["leftValue"][1]
            case "GeometryConstructors.Polygon":
                self.server.regions.append(a["coordinates"][0])
                return None
            case "Feature":
                return None
            case "Filter.intersects":
                return lambda image: True
            case "Collection.filter":
                return list(filter(a["filter"], a["collection"]))
            case "Collection.map":
                return list(map(a["baseAlgorithm"], a["collection"]))
            case "AggregateFeatureCollection.array" if a["property"] == "system:time_start":
                return [image["time"] for image in a["collection"]]
            case "Image.linkCollection":
                twins = [i for i in a["imageCollection"] if i["time"] == a["input"]["time"]]
                if not twins:
                    return a["input"] | {band: self.filled(np.nan) for band in a["linkedBands"]}
                return a["input"] | self.select(twins[0], a["linkedBands"])
            case "Image.select":
                chosen = self.select(a["input"], a["bandSelectors"]).values()
                return dict(zip(a.get("newNames") or a["bandSelectors"], chosen, strict=True))
            case "Image.constant":
                return {"constant": self.filled(a["value"])}
            case "Image.gte" | "Image.eq" | "Image.bitwiseAnd":
                (left,), (right,) = a["image1"].values(), a["image2"].values()
                bits = np.nan_to_num(left).astype(int) & right.astype(int)
                result = {"gte": left >= right, "eq": left == right, "bitwiseAnd": bits}[name[6:]]
                return {"result": np.where(np.isnan(left), np.nan, result)}
            case "Image.updateMask":
                (mask,) = a["mask"].values()
                bands = {band: v for band, v in a["image"].items() if band != "time"}
                return {band: np.where(mask > 0, v, np.nan) for band, v in bands.items()}
            case "reduce.median":
                if not a["collection"]:
                    raise Refusal("Image has no bands.")
                with warnings.catch_warnings(action="ignore"):
                    views = a["collection"]
                    return {b: np.nanmedian([view[b] for view in views], axis=0) for b in views[0]}
            case "Image.toFloat":
                return a["value"]
            case "Image.unmask" if a["sameFootprint"] is False:
                (fill,) = a["value"].values()
                return {band: np.where(np.isnan(v), fill, v) for band, v in a["input"].items()}
        raise Refusal(f"Unknown algorithm {name} with {sorted(a)}.")

    def filled(self, value):
        return np.broadcast_to(
            value(*self.where) if callable(value) else value, self.where[0].shape
        )

    def load(self, collection):
        if collection not in CATALOGUE:
            raise Refusal(f"ImageCollection asset '{collection}' not found.")
        return [
            {"time": time} | {b: self.filled(bands.get(b, 0.0)) for b in CATALOGUE[collection]}
            for time, bands in self.server.images.get(collection, [])
        ]

    def select(self, image, names):
        if unknown := set(names) - set(image):
            raise Refusal(f"Band pattern {unknown} did not match any bands.")
        return {name: image[name] for name in names}


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def reply(self, status, body):
        content = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    def refuse(self, status, message):
        self.reply(status, {"error": {"code": status, "message": message}})

    def do_GET(self):
        path = urlsplit(self.path).path
        if path == "/$discovery/rest":
            text = (SHIPPED / "cloud_api_discovery_document.json").read_text()
            document = json.loads(text.replace("v1alpha", "v1"))
            root = self.server.url + "/"
            return self.reply(200, document | dict.fromkeys(("rootUrl", "baseUrl"), root))
        if path == f"/v1/projects/{PROJECT}/algorithms":
            return self.reply(200, (SHIPPED / "algorithms.json").read_bytes())
        return self.refuse(403, "Project is not registered to use Earth Engine.")

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        path = urlsplit(self.path).path
        if path == "/token":
            return self.grant_token(parse_qs(body.decode())["assertion"][0])
        if self.headers["Authorization"] != "Bearer granted":
            return self.refuse(401, "Request had invalid authentication credentials.")
        if self.server.statuses and (status := self.server.statuses.pop(0)) != 200:
            return self.refuse(status, "Too many concurrent aggregations.")
        try:
            answer = {"value:compute": self.compute, "image:computePixels": self.pixels}
            method = path.removeprefix(f"/v1/projects/{PROJECT}/")
            return self.reply(200, answer[method](json.loads(body)))
        except Refusal as refusal:
            return self.refuse(400, str(refusal))

    def grant_token(self, assertion):
        public = _private_key("known").public_key()
        pem = public.public_bytes(serialization.Encoding.PEM, serialization.PublicFormat.PKCS1)
        try:
            jwt.decode(assertion, certs=pem, clock_skew_in_seconds=10**9)
        except ValueError:
            refusal = {"error": "invalid_grant", "error_description": "Invalid JWT Signature."}
            return self.reply(400, refusal)
        return self.reply(200, {"access_token": "granted", "expires_in": 3600})

    def evaluate(self, expression, longitude, latitude):
        evaluation = Evaluation(self.server, expression["values"], longitude, latitude)
        return evaluation.value({"valueReference": expression["result"]}, {})

    def compute(self, request):
        return {"result": self.evaluate(request["expression"], np.zeros(1), np.zeros(1))}

    def pixels(self, request):
        grid = request["grid"]
        self.server.grids.append(grid)
        size, affine = grid["dimensions"], grid["affineTransform"]
        rows, columns = np.mgrid[: size["height"], : size["width"]] + 0.5
        x = affine["translateX"] + affine["scaleX"] * columns + affine["shearX"] * rows
        y = affine["translateY"] + affine["scaleY"] * rows + affine["shearY"] * columns
        where = Transformer.from_crs(grid["crsCode"], 4326, always_xy=True).transform(x, y)
        image = self.evaluate(request["expression"], *where)
        array = np.empty(x.shape, [(name, "<f4") for name in image])
        if request["fileFormat"] != "NPY" or array.nbytes > 48 * 2**20:
            raise Refusal("Total request size must be less than or equal to 50331648 bytes.")
        for name, values in image.items():
            array[name] = values
        np.save(content := io.BytesIO(), array)
        return content.getvalue()


class EarthEngineServer(ThreadingHTTPServer):
    """`statuses` are the answers to the next computations; `grids` and `regions` record."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.images, self.statuses, self.grids, self.regions = {}, [], [], []

    def add(self, collection, time, **bands):
        """An image at a UTC `time`. A band is a number or a function of longitude and latitude."""
        stamp = dt.datetime.fromisoformat(time).replace(tzinfo=dt.UTC).timestamp() * 1000
        self.images.setdefault(collection, []).append((int(stamp), bands))

    def add_sentinel(self, time, clear=1.0, collection="COPERNICUS/S2_SR_HARMONIZED", **bands):
        usual = {"B2": 1150, "B3": 1370, "B4": 1620, "B8": 1980, "B11": 3160, "B12": 2420}
        self.add(collection, time, **usual | bands)
        self.add(CLOUD_SCORE, time, cs_cdf=clear)


@contextmanager
def serving(server):
    """Run `server`, and fail any attempt by Python code to look up another host meanwhile."""
    resolve, strays = socket.getaddrinfo, []

    def loopback_only(host, *args, **kwargs):
        if host not in ("127.0.0.1", "localhost"):
            strays.append(host)
            raise OSError(f"A test tried to reach {host}")
        return resolve(host, *args, **kwargs)

    with in_background(server), mock.patch("socket.getaddrinfo", loopback_only):
        yield server
    assert not strays
