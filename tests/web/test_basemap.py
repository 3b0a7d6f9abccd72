import io
import math
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from PIL import Image

from dustline.services import basemap
from dustline.services.access import SYSTEM
from tests.support.browser import watched_page
from tests.support.estimates import save_estimate
from tests.support.servers import in_background

pytestmark = pytest.mark.sqlite_only


class Tiles(BaseHTTPRequestHandler):
    def do_GET(self):
        picture = io.BytesIO()
        Image.new("RGB", (256, 256), "tan").save(picture, "png")
        self.send_response(200)
        self.send_header("Content-Type", "image/png")
        self.end_headers()
        self.wfile.write(picture.getvalue())


@pytest.fixture
def tiles():
    with in_background(ThreadingHTTPServer(("127.0.0.1", 0), Tiles)) as server:
        yield f"http://127.0.0.1:{server.server_port}"


def test_only_an_admins_basemap_opens_the_policy_to_its_host(client, db, park):
    save_estimate(db, park, [[0.9]] * 3)
    root = client("root")
    assert root.post("/admin/basemap", data={"url": "https://a; script-src *"}).status_code == 422
    root.post("/admin/basemap", data={"url": "https://tiles.example/{z}/{x}/{y}.png"})
    policy = root.get("/parks/thar").headers["content-security-policy"]
    assert "img-src 'self' data: blob: https://tiles.example;" in policy


def test_a_plot_lies_where_the_tiles_have_its_place(browser, site, page_as, db, park, tiles):
    save_estimate(db, park, [[0.9]] * 3)
    basemap.choose(db, tiles + "/{z}/{x}/{y}.png", "Test tiles", by=SYSTEM)
    with watched_page(browser, site, others=[tiles]) as page:
        page.context.add_cookies(page_as("viewer").context.cookies())
        with page.expect_response(f"{tiles}/**") as answered:
            page.goto("/parks/thar")
        assert answered.value.ok

        # A1's north-west corner, in tiles, by the usual formula for web maps.
        zoom = int(answered.value.url.split("/")[-3])
        east = 2**zoom * (71.9 + 180) / 360
        south = 2**zoom * (1 - math.asinh(math.tan(math.radians(27.504))) / math.pi) / 2
        address = f"{tiles}/{zoom}/{int(east)}/{int(south)}.png"
        tile, plot = page.evaluate(
            "(all) => all.map((each) => document.querySelector(each).getBBox())"
            ".map(({ x, y, width }) => ({ x, y, width }))",
            [f'.tiles image[href="{address}"]', ".map path[data-name=A1]"],
        )
        assert (plot["x"] - tile["x"]) / tile["width"] == pytest.approx(east % 1, abs=0.01)
        assert (plot["y"] - tile["y"]) / tile["width"] == pytest.approx(south % 1, abs=0.01)
