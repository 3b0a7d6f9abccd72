"""Plot statistics of one simulated scene, beside masking plot by plot with rasterio.

The park has 1,000 plots on 60 km², at 10 m. Both sides start from the same GeoTIFF on disk and
outlines in longitude and latitude, and compute the same indices, means and spreads.
"""

import datetime as dt
from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import rasterio
import rasterio.mask
import shapely
from rasterio.transform import Affine
from shapely import Geometry

from benchmarks.report import peak_memory_mb, stopwatch, target
from dustline.imagery import Grid, Zones, layers, plot_statistics
from dustline.imagery.grid import LON_LAT, project, surroundings
from dustline.readers.scenes import Hints, read_scene

GRID = Grid("EPSG:32642", Affine(10, 0, 790_000, 0, -10, 3_046_000), 1000, 600)
COUNTS = {"blue": 1150, "green": 1370, "red": 1620, "nir": 1980, "swir1": 3160, "swir2": 2420}
NAMES = ("ndsi", "rndsi", "dbsi", "ndvi", "brightness")
REPEATS = 5


def plots() -> list[Geometry]:
    """Forty by twenty-five slanted blocks, with roads between them."""
    block = np.array([(0.6, 0.6), (23.7, 1.1), (24.3, 23.4), (1.2, 22.9)])
    corners = [block + np.array([25 * i, 24 * j]) for i in range(40) for j in range(25)]
    shapes = [shapely.Polygon(np.transpose(GRID.transform @ tuple(c.T))) for c in corners]
    return list(project(shapes, GRID.crs, LON_LAT))


def write_scene(path: Path) -> None:
    rng = np.random.default_rng(0)
    bands = np.stack([rng.normal(count, 0.08 * count, GRID.shape) for count in COUNTS.values()])
    size = {"width": GRID.width, "height": GRID.height, "count": len(bands), "dtype": "uint16"}
    with rasterio.open(path, "w", crs=GRID.crs, transform=GRID.transform, **size) as file:
        file.write(bands.astype("uint16"))
        file.descriptions = tuple(COUNTS)


def plot_by_plot(path: Path, outlines: Sequence[Geometry]) -> np.ndarray:
    rows = []
    with rasterio.open(path) as file:
        for shape in project(outlines, LON_LAT, GRID.crs):
            window, _ = rasterio.mask.mask(file, [shape], crop=True, filled=False)
            inside = window.data[:, ~window.mask[0]].astype(np.float32) / 10_000
            values = layers(dict(zip(COUNTS, inside, strict=True)))
            moments = [f(values[name]) for name in NAMES for f in (np.mean, np.std)]
            rows.append([*moments, (values["dbsi"] >= 0.26).mean()])
    return np.array(rows)


def one_pass(path: Path, outlines: Sequence[Geometry], zones: Zones | None = None) -> np.ndarray:
    scene = read_scene(path, surroundings(outlines, 0), Hints("sentinel-2", dt.date(2025, 3, 10)))
    table = plot_statistics(scene, zones or Zones.of(outlines, scene.grid))
    columns = [name + ending for name in NAMES for ending in ("", "_std")]
    return table[[*columns, "soiled_fraction"]].to_numpy()


def fastest(run: Callable[[], np.ndarray]) -> tuple[float, np.ndarray]:
    seconds = []
    for _ in range(REPEATS):
        with stopwatch() as elapsed:
            result = run()
        seconds.append(elapsed.cpu)
    return min(seconds), result


def main() -> None:
    outlines = plots()
    with TemporaryDirectory() as folder:
        write_scene(path := Path(folder) / "scene.tif")
        zones = Zones.of(outlines, GRID.around(surroundings(outlines, 0)))
        peer, expected = fastest(lambda: plot_by_plot(path, outlines))
        first, found = fastest(lambda: one_pass(path, outlines))
        later, _ = fastest(lambda: one_pass(path, outlines, zones))
    print(f"Simulated scene; CPU seconds, best of {REPEATS}. rasterio, plot by plot: {peer:.3f}")
    difference = np.abs(found - expected).max()
    target("the same answers", f"largest difference {difference:.1e}", met=difference < 1e-5)
    for what, seconds in (("first scene", first), ("later scenes on the same grid", later)):
        ratio = peer / seconds
        target(f"10× faster, {what}", f"{seconds:.3f} s, {ratio:.1f}×", met=ratio >= 10)
    target("under 1 GB", f"{peak_memory_mb():.0f} MB", met=peak_memory_mb() < 1024)


if __name__ == "__main__":
    main()
