import io
import json
import zipfile

import numpy as np
import pyogrio
import pytest
import shapely

from dustline.errors import InputError, TooLargeError
from dustline.readers.plots import read_plots, split_outline, survey_plots
from dustline.readers.plots.layer import area_ha

SQUARE = shapely.box(71.9, 27.5, 71.91, 27.51)
OTHER = shapely.box(71.92, 27.5, 71.93, 27.51)
BOW_TIE = shapely.Polygon([(72, 27), (72.01, 27.01), (72.01, 27), (72, 27.01)])
# One square kilometre on the central meridian of UTM zone 42N, where the scale is 0.9996.
IN_UTM = shapely.box(500_000, 3_000_000, 501_000, 3_001_000)
KML = """<kml xmlns="http://www.opengis.net/kml/2.2"><Folder><Placemark><name>A</name>
<ExtendedData><Data name="DC (MW)"><value>1.5</value></Data></ExtendedData>
<Polygon><outerBoundaryIs><LinearRing><coordinates>71.9,27.5,0 71.91,27.5,0 71.91, 27.51
71.9,27.51</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></Folder></kml>"""


def geojson(*features, **members):
    listed = [{"geometry": g.__geo_interface__, "properties": p} for g, p in features]
    return json.dumps({"type": "FeatureCollection", "features": listed, **members}).encode()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def written(path):
    names = [np.array(["A"], dtype=object)]
    wkb = np.array([IN_UTM.wkb], dtype=object)
    pyogrio.raw.write(str(path), wkb, names, ["name"], geometry_type="Polygon", crs="EPSG:32642")
    return {f"../{part.name}": part.read_bytes() for part in path.parent.glob(f"{path.stem}.*")}


def test_a_stated_coordinate_system_is_converted_in_every_format(tmp_path):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32642"}}
    for data in (
        geojson((IN_UTM, {"name": "A"}), crs=crs),
        zipped(written(tmp_path / "a.shp")),
        written(tmp_path / "b.gpkg")["../b.gpkg"],
    ):
        (outline,) = read_plots(data).outlines
        assert outline.name == "A"
        assert outline.geometry.bounds[0] == pytest.approx(69)
        assert outline.area_ha == pytest.approx(100 / 0.9996**2, rel=1e-5)


def test_a_shapefile_without_its_coordinate_system_is_refused(tmp_path):
    parts = written(tmp_path / "a.shp")
    with pytest.raises(InputError, match="coordinate system"):
        read_plots(zipped(parts | {"../a.prj": parts["../a.prj"].replace(b"UTM", b"\xff")}))
    del parts["../a.prj"]
    with pytest.raises(InputError, match=r"\.prj"):
        read_plots(zipped(parts))


@pytest.mark.parametrize("data", [KML.encode("utf-16"), zipped({"doc.kml": KML})])
def test_kml_gives_its_outline_and_attributes(data):
    (outline,) = read_plots(data).outlines
    assert outline.geometry.equals(SQUARE)
    assert outline.attributes == {"dc_kw": 1500}


def test_lines_and_duplicates_are_left_out_and_ponds_pointed_out():
    plots = read_plots(
        geojson(
            (SQUARE, {"name": "A", "tilt": "20", "mount": "Single-axis"}),
            (SQUARE.reverse(), {"name": "A copy"}),
            (SQUARE.exterior.simplify(0).intersection(SQUARE), {"name": "Fence"}),
            (OTHER, {"name": "Pond"}),
        )
    )
    assert [outline.name for outline in plots.outlines] == ["A", "Pond"]
    assert plots.outlines[0].attributes == {"tilt": 20, "mount": "tracker"}
    assert [warning.rsplit(": ")[-1] for warning in plots.warnings] == [
        "'A copy'.",
        "'Fence'.",
        "'Pond'.",
    ]


def test_a_self_crossing_outline_is_refused_until_it_is_dropped():
    data = geojson((SQUARE, {"name": "A"}), (BOW_TIE, {"name": "B"}))
    with pytest.raises(InputError, match=r"'B' .* crosses itself .* 72.005, 27.005"):
        read_plots(data)
    survey_plots(data, drop=["B"]).require_sound()


@pytest.mark.parametrize(
    ("data", "field", "cause"),
    [
        (geojson((IN_UTM, {})), None, "coordinate system"),
        (geojson((SQUARE, {}), crs={"href": "/some/file"}), None, "EPSG code"),
        (geojson((SQUARE, {"id": 1})), "label", "no field 'label'"),
        (geojson((SQUARE, {"n": "A"}), (OTHER, {"n": "A"})), "n", "same name"),
        (geojson((SQUARE, {"tilt": 120})), None, "tilt .* from 0 to 90"),
        (geojson((SQUARE.centroid, {})), None, "no polygon"),
        (geojson(), None, "no shapes"),
        (b'<!DOCTYPE k [<!ENTITY a "b">]><kml>&a;</kml>', None, "entities"),
        (b"<OGRVRTDataSource/>", None, "no KML placemarks"),
        (
            zipped({f"a.{part}": "<OGRVRTDataSource/>" for part in ("shp", "shx", "prj")}),
            None,
            "not a Shapefile",
        ),
    ],
)
def test_unusable_outlines_are_refused_with_the_cause(data, field, cause):
    with pytest.raises(InputError, match=cause):
        read_plots(data, field)


def test_too_many_vertices_are_refused():
    with pytest.raises(TooLargeError, match="500,000 vertices"):
        read_plots(b'{"coordinates": [[' + b"[1,2]," * 500_001 + b"[1,2]]]}")


def test_blocks_are_equal_and_cover_the_outline():
    outline = SQUARE.difference(shapely.box(71.904, 27.504, 71.92, 27.52))
    blocks = split_outline(outline, 7)
    assert [area_ha(block) for block in blocks] == pytest.approx(
        [area_ha(outline) / 7] * 7, rel=1e-3
    )
    assert shapely.union_all(blocks).symmetric_difference(outline).area < 1e-12


def test_an_outline_across_the_180th_meridian_is_refused():
    ring = b"[[179.99,-17],[-179.99,-17],[-179.99,-16.99],[179.99,-16.99],[179.99,-17]]"
    with pytest.raises(InputError, match="180th meridian"):
        read_plots(b'{"type": "Polygon", "coordinates": [%s]}' % ring)


def placemark(name, west, size=0.003, tag="LineString"):
    corners = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
    points = " ".join(f"{west + size * x},{27.5 + size * y}" for x, y in corners)
    line = f"<{tag}><coordinates>{points}</coordinates></{tag}>"
    return f"<Placemark><name>{name}</name>{line}</Placemark>"


def test_closed_lines_are_outlines_but_a_fence_around_them_is_not():
    marks = placemark("A", 71.9) + placemark("B", 71.904) + placemark("Outer", 71.899, 0.01)
    outlines = read_plots(f"<kml>{marks}</kml>".encode()).outlines
    assert [(one.name, round(one.area_ha, 2)) for one in outlines] == [("A", 9.85), ("B", 9.85)]


def test_names_that_come_again_take_their_folders():
    folders = "".join(
        f"<Folder><name>Block {n}</name>{placemark('Array 1', 71 + n / 10)}</Folder>"
        for n in (1, 2)
    )
    plots = read_plots(f"<kml><Folder><name>Site</name>{folders}</Folder></kml>".encode())
    assert [one.name for one in plots.outlines] == ["Block 1 Array 1", "Block 2 Array 1"]


@pytest.mark.parametrize(
    ("name", "page"), [("Блок 1", "cp1251"), ("光伏方阵", "gbk"), ("북쪽 구역", "cp949")]
)
def test_a_name_in_a_legacy_code_page_is_read_with_a_warning(name, page):
    data = geojson((SQUARE, {"name": "@", "dc_kw": "n/a"})).replace(b"@", name.encode(page))
    plots = read_plots(data)
    assert (plots.outlines[0].name, plots.outlines[0].attributes) == (name, {})
    assert page in plots.warnings[0]
