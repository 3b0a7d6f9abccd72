"""Reaching Earth Engine and the STAC catalogue, and checking that they answer."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from pydantic_settings import BaseSettings, SettingsConfigDict
from sqlalchemy.orm import Session

from dustline.errors import InputError, SourceError
from dustline.services.access import Actor
from dustline.store import encryption, options
from dustline.store.base import now

if TYPE_CHECKING:
    from dustline.sources.archive import SceneArchive

SOURCE_NAMES = {"earth-engine": "Earth Engine", "stac": "the STAC catalogue"}
#: 300 m of the Bhadla solar park in a dry month, which every sensor has seen clearly.
CHECK_BOUNDS = (71.934, 27.500, 71.937, 27.503)
CHECK_MONTH = dt.date(2024, 3, 1)
MAX_KEY_BYTES = 20_000

_OPTION = "earth-engine"


class SatelliteSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="DUSTLINE_SATELLITE_", env_ignore_empty=True)

    stac_url: str = "https://earth-search.aws.element84.com/v1"
    earth_engine_url: str | None = None


def saved_account(db: Session) -> dict[str, str] | None:
    """The `email` and `project` of the saved service account, and when it was `saved_at`."""
    saved = options.get(db, _OPTION)
    return {name: saved[name] for name in ("email", "project", "saved_at")} if saved else None


def save_key(db: Session, key_file: bytes, project: str = "", *, by: Actor) -> None:
    from dustline.sources.earth_engine_session import ServiceAccount

    by.require_admin()
    if len(key_file) > MAX_KEY_BYTES:
        raise InputError("That file is too large to be a service account's key.")
    account = ServiceAccount.from_key_file(key_file, project.strip())
    saved = {"private_key": encryption.encrypt(account.private_key), "saved_at": now().isoformat()}
    options.put(db, _OPTION, vars(account) | saved)
    db.commit()


def forget_key(db: Session, *, by: Actor) -> None:
    by.require_admin()
    options.put(db, _OPTION, {})
    db.commit()


@contextmanager
def connect(db: Session, source: str) -> Iterator["SceneArchive"]:
    settings, saved = SatelliteSettings(), options.get(db, _OPTION)
    db.commit()  # No transaction stays open while a service answers.
    if source == "stac":
        from dustline.sources.stac import Catalogue

        yield Catalogue(settings.stac_url)
        return
    if not saved:
        raise SourceError(
            "No Earth Engine key is saved. A site admin can add one on the Earth Engine page, or "
            "with `dustline satellite key FILE`."
        )
    from dustline.sources import earth_engine
    from dustline.sources.earth_engine_session import ServiceAccount

    private_key = encryption.decrypt(saved["private_key"], "The Earth Engine key")
    account = ServiceAccount(saved["email"], saved["project"], private_key)
    with earth_engine.connect(account, settings.earth_engine_url) as archive:
        yield archive


def check(db: Session, source: str, *, by: Actor) -> list[str]:
    """Pull one known month of each sensor, store nothing, and say what came; or `SourceError`."""
    import numpy as np

    from dustline.sources.archive import MonthRequest, sensors_of

    by.require_admin()
    findings = []
    with connect(db, source) as archive:
        for sensor in sensors_of(source, CHECK_MONTH):
            request = MonthRequest(sensor, CHECK_BOUNDS, CHECK_MONTH, single_dates=False)
            what = f"{sensor} over Bhadla in {CHECK_MONTH:%B %Y}"
            month = archive.fetch(request)
            if not month.scenes:
                why = "".join(f" {note}" for note in month.left_out[:1])
                raise SourceError(f"The service answers, but gave no clear view from {what}.{why}")
            (median,) = month.scenes
            red = float(np.nanmedian(median.bands["red"]))
            if not 0.03 < red < 0.5:
                raise SourceError(f"The red reflectance of {what} is {red:.3f}, which cannot be.")
            findings.append(f"{what}: {median.seen.mean():.0%} clear, red reflectance {red:.3f}")
    return findings
