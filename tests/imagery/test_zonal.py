import json

import numpy as np
import pytest
import shapely
from rasterio.features import geometry_mask

from dustline.imagery import Zones, layers, plot_statistics
from dustline.imagery.grid import LON_LAT, project, surroundings
from dustline.readers.scenes import Hints, parse_bands, read_scene
from tests.support.needs import shared_file
from tests.support.scenes import DAY, GRID, outline, scene


def test_the_mojave_export_gives_the_known_answers():
    features = json.loads(shared_file("plots/mojave.geojson").read_text())["features"]
    outlines = [shapely.geometry.shape(feature["geometry"]) for feature in features]
    hints = Hints("sentinel-2", DAY, parse_bands("green=3,red=4,nir=8,swir1=11,swir2=12"))
    path = shared_file("imagery/s2_mojave/sentinel2_image.tif")
    view = read_scene(path, surroundings(outlines), hints)
    table = plot_statistics(view, Zones.of(outlines, view.grid))
    table.index = [feature["properties"]["name"] for feature in features]

    indices = table.loc[["P1", "P6"], ["dbsi", "ndsi"]]
    np.testing.assert_allclose(indices, [[0.264, 0.250], [0.393, 0.198]], atol=5e-4)
    assert list(table.loc[["P1", "P6"], "soiled_fraction"]) == pytest.approx([0.54, 1], abs=5e-3)


def test_statistics_match_masking_each_plot_even_where_plots_overlap():
    view = scene(swir1=np.random.default_rng(1).uniform(0.2, 0.4, GRID.shape))
    ring = outline(30, 30, 25, 25).difference(outline(35, 35, 8, 8))
    outlines = [outline(2, 2, 20, 20), outline(10, 10, 30, 30), ring, outline(2, 2, 20, 20)]
    table = plot_statistics(view, Zones.of(outlines, GRID))
    for row, shape in zip(table.itertuples(), project(outlines, LON_LAT, GRID.crs), strict=True):
        inside = geometry_mask([shape], GRID.shape, GRID.transform, invert=True)
        values = layers(view.bands)["dbsi"][inside]
        expected = values.size, values.mean(), values.std(), (values >= 0.26).mean()
        assert (row.pixels, row.dbsi, row.dbsi_std, row.soiled_fraction) == pytest.approx(expected)


def test_the_inset_trims_every_edge_and_may_leave_nothing():
    zones = Zones.of([outline(0, 0, 3, 3), outline(10, 10, 10, 10)], GRID, inset_m=20)
    table = plot_statistics(scene(), zones)
    assert list(table["pixels"]) == [0, 36]
    assert list(table["valid_fraction"]) == [0, 1]
    assert np.isnan(table["dbsi"][0])


def test_cloud_is_neither_clean_nor_soiled():
    cloud = np.zeros(GRID.shape, bool)
    cloud[:15] = True
    zones = Zones.of([outline(0, 0, 10, 10), outline(20, 0, 10, 20)], GRID)
    table = plot_statistics(scene().masked(cloud), zones)
    assert list(table["valid_fraction"]) == [0, 0.25]
    np.testing.assert_array_equal(table["soiled_fraction"], [np.nan, 1])
