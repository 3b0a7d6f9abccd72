"""A stored scene's pixels: as map layers, as a GeoTIFF, and at one point."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sqlalchemy.orm import Session

from dustline.errors import NotFoundError
from dustline.imagery import Scene, geotiff, layers, rendering
from dustline.imagery.grid import Pixels
from dustline.imagery.scene import WAVELENGTHS
from dustline.services.satellite import scenes
from dustline.services.satellite.survey import Survey
from dustline.store.parks import Park
from dustline.store.satellite import StoredScene


@dataclass(frozen=True)
class Spectrum:
    """Reflectance by band and the value of each layer; both are empty where nothing was seen."""

    reflectance: dict[str, float]
    layers: dict[str, float]


def true_colour(db: Session, park: Park, scene_id: int) -> bytes:
    """A PNG in Web Mercator that fills the survey's bounds."""
    scene = scenes.load(db, scenes.get(db, park, scene_id))
    return rendering.true_colour(scene, rendering.map_grid(scene.grid, Survey(db, park).bounds))


def coloured(
    db: Session,
    park: Park,
    scene_id: int,
    layer: str,
    scale: tuple[float, float],
    colours: Sequence[str],
) -> bytes:
    """As `true_colour`, for one of the layers or for the mask "soiled"."""
    scene, survey = scenes.load(db, scenes.get(db, park, scene_id)), Survey(db, park)
    values = _layers(scene, survey if layer == "soiled" else None).get(layer)
    if values is None:
        raise NotFoundError("This scene lacks the bands for that layer.")
    target = rendering.map_grid(scene.grid, survey.bounds)
    return rendering.coloured(values, scene.grid, target, *scale, colours)


def spectrum(db: Session, park: Park, scene_id: int, longitude: float, latitude: float) -> Spectrum:
    scene = scenes.load(db, scenes.get(db, park, scene_id))
    if scene.is_reference:
        return Spectrum({}, {})
    bands = {name: scene.grid.sample(b, longitude, latitude) for name, b in scene.bands.items()}
    reflectance = {name: bands[name] for name in WAVELENGTHS if name in bands}
    return Spectrum(_finite(reflectance), _finite(layers(bands)))


def as_geotiff(db: Session, park: Park, scene_id: int) -> tuple[str, bytes]:
    """A file name, and the bands with every layer and the soiled mask on the scene's own grid."""
    row = scenes.get(db, park, scene_id)
    scene = scenes.load(db, row)
    tags = {
        "sensor": row.sensor,
        "level": row.level,
        "date": row.date.isoformat(),
        "source": "simulated" if row.source == "demo" else row.source,
        "dbsi_threshold": str(park.config.satellite.dbsi_threshold),
    }
    bands = {**scene.bands, **_layers(scene, Survey(db, park))}
    return _file_name(park, row), geotiff.export(bands, scene.grid, tags)


def _file_name(park: Park, row: StoredScene) -> str:
    simulated = "_simulated" if row.source == "demo" else ""
    return f"{park.slug}_{row.date}_{scenes.SceneKind.of(row).key}{simulated}.tif"


def _layers(scene: Scene, survey: Survey | None) -> dict[str, Pixels]:
    """With a survey, also "soiled": 1 or 0 by the DBSI rule within the plots, and NaN elsewhere."""
    if scene.is_reference:
        return {}
    found = layers(scene.bands)
    if survey is not None:
        inside = survey.zones(scene.grid).pixels
        dbsi = found["dbsi"].ravel()[inside]
        soiled = np.full(scene.seen.size, np.nan, np.float32)
        soiled[inside] = np.where(np.isnan(dbsi), np.nan, dbsi >= survey.config.dbsi_threshold)
        found["soiled"] = soiled.reshape(scene.grid.shape)
    return found


def _finite(values: dict[str, Pixels]) -> dict[str, float]:
    return {name: round(float(v[0]), 4) for name, v in values.items() if np.isfinite(v[0])}
