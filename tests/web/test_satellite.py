import datetime as dt
import io

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from dustline.services import cleanings, plots
from dustline.services.access import SYSTEM
from dustline.services.satellite import labels
from dustline_web.pages.satellite.trends import plot_panel
from tests.support.browser import serious_findings
from tests.support.parks import add_park
from tests.support.scenes import (
    CORNERS,
    DAY,
    GRID,
    add_satellite_park,
    by_plot,
    outline,
    scene,
    store_scenes,
    write_raster,
)

BASE = "/parks/thar/satellite"
TABS = ("", "/trends", "/accuracy", "/labels", "/scenes")
LATER = DAY + dt.timedelta(days=10)
SANDY_NORTH = by_plot(0.40, 0.41, 0.42, 0.25, 0.26, 0.27)


@pytest.fixture
def park(db):
    """Washed on DAY. Ten days later P1 is brighter, and the northern plots are sandy and hot."""
    park = add_satellite_park(db)
    washes = [cleanings.NewCleaning(plot.id, DAY) for plot in plots.of_park(db, park)]
    cleanings.record(db, park, washes, by=SYSTEM)
    later = scene(LATER, green=by_plot(0.167, 0.137), swir1=SANDY_NORTH)
    heat = by_plot(315, 315, 315, 310)
    store_scenes(db, park, scene(), later, scene(LATER, "landsat-8", surface_temperature=heat))
    return park


def points_file():
    rows = ["lon,lat,label"]
    for number, (column, row) in enumerate(CORNERS):
        for step in range(3):
            point = outline(column + step, row + 4, 1, 1).centroid
            rows.append(f"{point.x},{point.y},{'Soiled' if number < 3 else 'clean'}")
    return "\n".join(rows)


@pytest.mark.sqlite_only
def test_every_tab_says_what_to_do_when_there_is_little_to_show(db, client):
    park = add_satellite_park(db)
    for added in ([], [scene(sensor="drone")], [scene().masked(np.ones(GRID.shape, bool))]):
        store_scenes(db, park, *added)
        for path in (*TABS, "/indices.csv"):
            assert client("viewer").get(BASE + path).status_code == 200
    assert "No clear view" in client("viewer").get(f"{BASE}/trends").text
    assert plot_panel(db, park, plots.of_park(db, park)[0]) == {"latest": None}


@pytest.mark.sqlite_only
def test_the_soiled_mask_is_drawn_north_up_and_only_on_the_plots(park, client):
    reply = client("viewer").get(f"{BASE}/scenes/2/image?layer=soiled")
    pixels = np.asarray(Image.open(io.BytesIO(reply.content)).convert("RGBA"))
    north, south = np.array_split(pixels, 2)
    assert {tuple(p) for p in north[north[..., 3] > 0][::50]} == {(0xB4, 0x53, 0x0A, 255)}
    assert {tuple(p) for p in south[south[..., 3] > 0][::50]} == {(0x00, 0x72, 0xB2, 255)}
    assert (pixels[..., 3] > 0).mean() == pytest.approx(600 / (56 * 48), rel=0.1)


def test_a_sentinel_scene_is_judged_by_the_nearest_landsat_temperature(park, client):
    viewer = client("viewer")
    result = viewer.get("/api/v1/parks/thar/scenes/2/assessment").json()
    assert (result["points"], result["fixed"]["scores"]["kappa"]) == (100, 1)
    # Halfway between the sandiest cool plot and the least sandy hot one.
    assert result["rules"][0]["threshold"]["value"] == pytest.approx((0.227 + 0.311) / 2, abs=1e-3)
    assert "No Landsat scene within 8 days" in viewer.get(f"{BASE}/accuracy?scene=1").text
    assert "leaves nothing to tell apart" in viewer.get(f"{BASE}/accuracy?scene=2&hot_c=60").text


def test_uploaded_points_are_assessed(db, park, client):
    operator = client("operator")

    def upload(content):
        files = {"file": ("points.csv", content)}
        return operator.post(f"{BASE}/labels/upload", data={"date": str(LATER)}, files=files)

    assert "No plot holds 1 point" in upload(points_file() + "\n27.5,71.9,clean").text
    assert "Row 20 has the label" in upload(points_file() + "\n71.9,27.5,maybe").text
    assert labels.counts(db, park) == {}
    upload(points_file())
    assert "9 of them soiled" in upload(points_file()).text
    address = f"/api/v1/parks/thar/scenes/2/assessment?labelled_on={LATER}"
    assert operator.get(address).json()["fixed"]["scores"]["accuracy"] == 1
    assert "describe other dust" in operator.get(address.replace("/2/", "/1/")).text
    operator.post(f"{BASE}/labels/delete", data={"date": str(LATER)})
    assert labels.counts(db, park) == {}


@pytest.mark.sqlite_only
def test_the_plot_panel_has_the_latest_change(db, park):
    panel = plot_panel(db, park, plots.of_park(db, park)[0])
    assert panel["latest"]["percent"] == pytest.approx(100 * (0.329 / 0.299 - 1), abs=0.01)
    assert panel["change"]["data"][2]["x"] == [str(DAY), str(LATER)]


@pytest.mark.sqlite_only
def test_dates_are_compared_and_a_click_shows_a_spectrum(park, page_as):
    page = page_as("viewer")
    page.goto(BASE)
    expect(page.locator("#plot-values tbody tr").first).to_contain_text("P1+10.0%")
    page.get_by_label("Layer").select_option("dbsi")
    page.get_by_label("Compare two dates").check()
    expect(page.locator("output")).to_contain_text(["20 Mar 2025", "10 Mar 2025"])
    assert "layer=dbsi" in page.locator("#view-2 image.layer").get_attribute("href")

    page.locator("#view-1 path[data-name=P4]").click()
    expect(page.locator("#pixel")).to_contain_text("(DBSI): 0.192")  # 0.113 / 0.387 − 0.1
    expect(page.locator("#spectrum .scatterlayer .trace")).to_have_count(2)
    page.get_by_role("slider", name="Date", exact=True).fill("0")
    expect(page.locator("#pixel")).to_contain_text("(DBSI): 0.295")
    assert serious_findings(page) == []


@pytest.mark.sqlite_only
def test_a_drone_picture_is_uploaded_and_labelled(db, park, page_as, tmp_path):
    page = page_as("operator")
    page.goto(f"{BASE}/scenes")
    picture = write_raster(tmp_path / "flight_20250320.tif", [90, 80, 70], "uint8")
    page.locator("[name=files]").set_input_files(picture)
    page.get_by_role("button", name="Upload").click()
    expect(page.get_by_role("alert")).to_contain_text("which sensor")
    page.get_by_text("What the file does not say").click()
    page.locator("[name=sensor]").select_option("drone")
    page.get_by_role("button", name="Upload").click()
    expect(page.get_by_text("as a reference")).to_be_visible()

    page.get_by_role("link", name="Labels").click()
    expect(page.locator("#progress")).to_contain_text("Point 1 of 100")
    page.get_by_role("button", name="Soiled S").click()
    expect(page.locator("#progress")).to_contain_text("Point 2 of 100; 1 labelled")
    page.keyboard.press("c")
    expect(page.locator("#progress")).to_contain_text("2 labelled")
    page.reload()
    expect(page.locator("#progress")).to_contain_text("Point 3 of 100; 2 labelled")
    assert sorted(label.soiled for label in labels.on(db, park, LATER)) == [False, True]


@pytest.mark.sqlite_only
def test_a_park_without_plots_refuses_scenes_and_labels(db, client):
    add_park(db, plot_count=0)
    operator, api = client("operator"), "/api/v1/parks/thar"
    point = {"longitude": 71.9, "latitude": 27.5, "soiled": True}
    assert "No plot holds" in operator.post(f"{api}/point-labels/{DAY}", json=[point]).text
    assert "plots first" in operator.post(f"{api}/scenes", files={"files": ("x.tif", b"")}).text
    assert operator.get(f"{api}/indices", params={"first": str(DAY)}).json() == []
    assert all(operator.get(BASE + path).status_code == 200 for path in TABS)
